"""Events from groups that list onsets, and perhaps durations and labels, side by side."""

import re
from collections import defaultdict
from collections.abc import Collection

import numpy as np

from eeg_analyzer.engine.formats.foreign.inventory import Inventory, key_of, leaf, parent
from eeg_analyzer.engine.formats.support import limits
from eeg_analyzer.engine.formats.support.triggers import code_label
from eeg_analyzer.engine.model.events import Event
from eeg_analyzer.engine.model.recording import Recording

_ONSETS = re.compile(r"(start|onset)(time)?s?(ec|s)?")
_TIMES = re.compile(r"times?|timestamps?")
_SAMPLES = re.compile(r"(onset)?samples?|latency|index|indices|pos")
_DURATIONS = re.compile(r"durations?")
_LABELS = re.compile(r"(labels?|descriptions?|types?|names?|codes?|values?|ids?)")
_EVENT_GROUP = re.compile(r"event|annot|marker|trig|stim", re.IGNORECASE)


def find_events(
    inventory: Inventory, recording: Recording, signals: Collection[str]
) -> tuple[list[Event], list[str], set[str]]:
    """The events, what was assumed for them, and the groups that they came from."""
    events, notices, groups = list[Event](), [], set[str]()
    members = defaultdict(list)
    for path in (*inventory.arrays, *inventory.facts):
        members[parent(path)].append(path)
    for path, onsets in inventory.arrays.items():
        group, key = parent(path), key_of(path)
        if not any(keys.fullmatch(key) for keys in (_ONSETS, _TIMES, _SAMPLES)) or path in signals or group in groups:
            continue
        if onsets.size != max(onsets.shape) or onsets.size >= recording.n_samples:
            continue
        durations = _column(inventory, members[group], _DURATIONS, onsets.size)
        if not (_EVENT_GROUP.search(group) or (group and durations)):
            continue
        limits.EVENTS.check(len(events) + onsets.size)
        values, in_samples = onsets.values(), bool(_SAMPLES.fullmatch(key))
        origin, per_second = (int(inventory.axes_reversed), recording.rate_hz) if in_samples else (0, 1.0)
        groups.add(group)
        if not (np.abs(values) <= (recording.stop_s + 1) * per_second).all():
            notices.append(f"The times in {path} do not fit the recording, so those events were left out.")
            continue
        labels = _column(inventory, members[group], _LABELS, onsets.size) or [leaf(group)] * onsets.size
        for onset, duration, label in zip(values.tolist(), durations or [0.0] * onsets.size, labels, strict=True):
            lasts_s = duration / per_second if isinstance(duration, float) and 0 < duration < np.inf else 0.0
            events.append(
                Event(
                    code_label(label) if isinstance(label, float) else str(label),
                    (onset - origin) / per_second,
                    lasts_s,
                )
            )
        unit = f"samples counted from {origin}" if in_samples else "seconds from the first sample"
        notices.append(f"Events were read from {path}, as {unit}.")
    return events, notices, groups


def _column(
    inventory: Inventory, paths: list[str], keys: re.Pattern[str], count: int
) -> list[str] | list[float] | None:
    for path in paths:
        if keys.fullmatch(key_of(path)):
            if len(inventory.facts.get(path, ())) == count:
                return inventory.facts[path]
            if path in inventory.arrays and inventory.arrays[path].size == count <= limits.EVENTS.most:
                return list(inventory.arrays[path].values().tolist())
    return None

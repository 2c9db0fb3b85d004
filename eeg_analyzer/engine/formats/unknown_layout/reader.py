"""Makes a recording, with its events, of the arrays in a file of unknown layout."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence

import numpy as np

from eeg_analyzer.engine.formats import limits
from eeg_analyzer.engine.formats.annotations import code_label, with_annotations, with_gaps, with_trigger_events
from eeg_analyzer.engine.formats.epoched import UNLABELLED, split
from eeg_analyzer.engine.formats.labels import ChannelSetup, kind_of
from eeg_analyzer.engine.formats.options import ImportOptions, chosen_channels, unused_rate
from eeg_analyzer.engine.formats.unknown_layout.inventory import Inventory, key_of, leaf, parent
from eeg_analyzer.engine.formats.unknown_layout.selection import ChannelBlock, Clues, select
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.channels import ChannelKind
from eeg_analyzer.engine.model.epochs import Data, Trial
from eeg_analyzer.engine.model.errors import AmbiguousFileError
from eeg_analyzer.engine.model.events import Event
from eeg_analyzer.engine.model.recording import Recording, SampleSource
from eeg_analyzer.engine.model.wording import listed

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


def read(inventory: Inventory, options: ImportOptions) -> Data:
    clues = Clues(inventory)
    blocks = select(clues, options)
    first, paths = blocks[0], {block.path for block in blocks}
    rate_hz, about_rate = _rate(clues, first, options)
    setup = _channels(clues, blocks, options)
    recording = Recording(
        channels=setup.channels,
        rate_hz=limits.checked_rate(rate_hz),
        n_samples=first.length * first.n_epochs,
        source=_source(clues, blocks, setup, options.scale or 1.0),
        notices=(*_guesses(clues, blocks, options), *about_rate, *setup.notices, *inventory.notices),
    )
    if first.n_epochs > 1:
        limits.EVENTS.check(first.n_epochs)
        epochs = split(recording, [Trial(UNLABELLED)] * first.n_epochs, 0.0)
        return epochs.with_notices(f"{first.path} has three axes; it was read as {first.n_epochs} epochs from 0 s.")
    recording = with_gaps(recording, inventory.gaps)
    events, about_events, event_groups = find_events(inventory, recording, paths)
    unread = [path for path in clues.signals if path not in paths and parent(path) not in event_groups]
    if unread and not options.dataset:
        about_events.append(f"Not read: {listed(unread)}.")
    return with_trigger_events(with_annotations(recording.with_notices(*about_events), events), options.trigger_mask)


def _rate(clues: Clues, block: ChannelBlock, options: ImportOptions) -> tuple[float, list[str]]:
    stated = clues.rate_hz(block.path)
    if stated and options.rate_hz not in (None, stated) and not options.force_rate:
        return stated, [unused_rate(stated, options, can_be_forced=True)]
    if options.rate_hz:
        differs = stated and stated != options.rate_hz
        return options.rate_hz, [
            f"The file gives {stated:g} Hz; {options.rate_hz:g} Hz is used, as chosen."
        ] if differs else []
    if stated:
        return stated, []
    if timed := clues.rate_from_times(block.path, block.length, options.time_unit):
        return timed[0], [f"The sampling rate, {timed[0]:g} Hz, was worked out from {timed[1]}."]
    raise AmbiguousFileError(f"The file does not state the sampling rate of {block.path}.", "Give the rate (--rate).")


def _channels(clues: Clues, blocks: Sequence[ChannelBlock], options: ImportOptions) -> ChannelSetup:
    labels, units, kinds = list[str](), list[str](), list[ChannelKind | None]()
    for block in blocks:
        count, name = block.n_channels, leaf(block.path)
        numbered = [name] if count == 1 else [f"{name if len(blocks) > 1 else 'Ch'}{n}" for n in range(1, count + 1)]
        given = clues.names(block.path, count) or numbered
        labels += given
        units += clues.units(block.path, count)
        kinds += [block.kind if block.kind != "eeg" and kind_of(label) == "eeg" else None for label in given]
    setup = chosen_channels(options.names_for(labels), units, options, kinds)
    if options.unit:  # here the unit found is itself a guess, which the user may overrule
        units = [
            options.unit if c.kind in ("eeg", "eog") else unit for c, unit in zip(setup.channels, units, strict=True)
        ]
        setup = chosen_channels(options.names_for(labels), units, options, [c.kind for c in setup.channels])
    return setup


def _source(clues: Clues, blocks: Sequence[ChannelBlock], setup: ChannelSetup, scale: float) -> SampleSource:
    factors = setup.scales * [scale if channel.kind in ("eeg", "eog") else 1.0 for channel in setup.channels]
    sources, homes = list[SampleSource](), list[tuple[int, int]]()
    for number, block in enumerate(blocks):
        count = block.n_channels
        own = factors[len(homes) : len(homes) + count]
        scales, offsets = clues.calibration(block.path, count) or ([1.0] * count, [0.0] * count)
        sources.append(block.matrix.source(block.channels_first, own * scales, own * offsets))
        homes += [(number, row) for row in range(count)]

    def source(channels: Sequence[int], start: int, stop: int) -> Array:
        out = np.empty((len(channels), stop - start))
        for number in {homes[channel][0] for channel in channels}:
            places = [place for place, channel in enumerate(channels) if homes[channel][0] == number]
            out[places] = sources[number]([homes[channels[place]][1] for place in places], start, stop)
        return out

    return sources[0] if len(sources) == 1 else source


def _guesses(clues: Clues, blocks: Sequence[ChannelBlock], options: ImportOptions) -> list[str]:
    notices = []
    if not options.dataset:
        shapes = (f"{b.path} ({b.n_channels} channels)" if b.n_channels > 1 else b.path for b in blocks)
        notices.append(f"The signals were taken from {listed(shapes)}.")
    counts = [
        b.path
        for b in blocks
        if b.kind == "eeg" and b.matrix.dtype.kind != "f" and not clues.calibration(b.path, b.n_channels)
    ]
    if counts and options.scale is None:
        notices.append(f"{listed(counts)} holds whole numbers; if they are converter counts, give their scale.")
    if clues.inventory.elsewhere:
        notices.append(f"Links to other files are not followed: {listed(clues.inventory.elsewhere)}.")
    return notices

"""XDF, in which Lab Streaming Layer records several streams: one gives the signals, and the markers the events."""

import gzip
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import pairwise
from typing import Any

import numpy as np

from eeg_analyzer.engine.formats import limits
from eeg_analyzer.engine.formats.annotations import code_label, with_annotations, with_gaps, with_trigger_events
from eeg_analyzer.engine.formats.labels import ChannelSetup, kind_by_stated_type
from eeg_analyzer.engine.formats.makers.through_mne import remarks
from eeg_analyzer.engine.formats.options import ImportOptions, chosen_channels
from eeg_analyzer.engine.formats.source_file import Matrix, SourceFile, unsupported
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.channels import with_positions
from eeg_analyzer.engine.model.errors import AmbiguousFileError, FileError, suggestion
from eeg_analyzer.engine.model.events import Event, Gap
from eeg_analyzer.engine.model.info import RecordingInfo
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.engine.model.wording import listed

_RATE_TOLERANCE = 0.02
_SHORTEST_GAP_S = 0.02
_CATCHING_UP_S = 2.0
"""Samples that come late but are back on time within this long were only held up."""


@dataclass(frozen=True)
class _XdfStream:
    name: str
    type: str
    rate_hz: float
    """Zero for one that has samples only now and then."""
    times_s: Array
    values: Any
    description: Any

    @property
    def is_markers(self) -> bool:
        """Texts, what calls itself markers, or whole numbers that come now and then."""
        if isinstance(self.values, list) or "marker" in self.type:
            return True
        return not self.rate_hz and self.values.shape[1] == 1 and bool((self.values == np.rint(self.values)).all())


def read(source: SourceFile, options: ImportOptions) -> Recording:
    streams, header, told = _load(source)
    signals = _chosen([each for each in streams if not each.is_markers], options)
    starts, first_s, period_s = _timeline(signals)
    rate_hz, notices = _rate(signals, period_s)
    setup = _channels(signals, options)
    recording = Recording(
        channels=setup.channels,
        rate_hz=rate_hz,
        n_samples=len(signals.values),
        source=Matrix.in_memory(signals.values).source(False, setup.scales),
        info=_info(signals, header),
        notices=(*setup.notices, *notices, *(f"pyxdf: {text}" for text in told if "clock-segments" not in text)),
    )
    pauses_s = first_s[1:] - first_s[:-1] - np.diff(starts) * period_s[:-1]
    recording = with_gaps(
        recording,
        [Gap(start, max(0.0, round(pause_s, 6))) for start, pause_s in zip(starts[1:], pauses_s.tolist(), strict=True)],
    )
    if others := [each.name for each in streams if not each.is_markers and each is not signals]:
        recording = recording.with_notices(
            f"The signals are those of the stream '{signals.name}'. "
            f"Not read: {listed(others)}; choose one with --dataset."
        )

    def placed(stamp_s: float) -> float:
        """By the samples' own time stamps, since no amplifier runs at exactly its nominal rate."""
        run = max(0, int(np.searchsorted(first_s, stamp_s, "right")) - 1)
        return recording.time_at(starts[run]) + float((stamp_s - first_s[run]) / period_s[run]) / rate_hz

    markers = [each for each in streams if each.is_markers]
    limits.EVENTS.check(sum(len(each.times_s) for each in markers))
    events = [Event(label, placed(stamp_s)) for each in markers for label, stamp_s in _markers(each)]
    return with_trigger_events(with_annotations(recording, events), options.trigger_mask)


def _load(source: SourceFile) -> tuple[list[_XdfStream], Any, list[str]]:
    """The streams that have samples, on the recording computer's clock; the file's header; and pyxdf's remarks."""
    import pyxdf

    limits.UNPACKED_BYTES.check(source.size)
    with remarks("XDF") as told, source.stream() as stream:
        file = stream if source.read(0, 4) == b"XDF:" else gzip.GzipFile(fileobj=stream)
        # Its own smoothing of the time stamps would spread a dropout of under a second over the whole recording.
        found, header = pyxdf.load_xdf(file, dejitter_timestamps=False)
        streams = [
            _XdfStream(
                _text(each, "info", "name"),
                _text(each, "info", "type").casefold(),
                float(_text(each, "info", "nominal_srate")),
                each["time_stamps"],
                each["time_series"],
                _node(each, "info", "desc"),
            )
            for each in found
            if len(each["time_stamps"])
        ]
    return streams, header, told[:5]


def _node(tree: Any, *path: str) -> Any:
    """pyxdf gives XML as dictionaries of lists. This takes the first of each."""
    for name in path:
        tree = tree.get(name) if isinstance(tree, Mapping) else None
        tree = tree[0] if isinstance(tree, list) and tree else tree
    return tree


def _text(tree: Any, *path: str) -> str:
    found = _node(tree, *path)
    return found.strip() if isinstance(found, str) else ""


def _chosen(streams: list[_XdfStream], options: ImportOptions) -> _XdfStream:
    streams = [each for each in streams if len(each.times_s) > 1]
    if not streams:
        raise FileError("The file has no stream with samples, only markers.", "Open the file that holds the EEG.")
    if not options.dataset:
        return max(streams, key=lambda each: (each.type == "eeg", "eeg" in each.name.casefold(), each.values.size))
    wanted = options.dataset[0].strip("/")
    if not (found := [each for each in streams if each.name.casefold() == wanted.casefold()]):
        raise AmbiguousFileError(f"There is no stream '{wanted}'.", suggestion(wanted, [each.name for each in streams]))
    return found[0]


def _timeline(stream: _XdfStream) -> tuple[list[int], Array, Array]:
    """For each run of samples between gaps: its first sample, and the start and period of a line through its stamps."""
    times_s = stream.times_s
    lag = max(1, min(round(stream.rate_hz), len(times_s) // 8))
    period_s = float(np.median(times_s[lag:] - times_s[:-lag])) / lag
    if not (period_s > 0 and np.isfinite(times_s).all()):
        raise FileError(f"The time stamps of the stream '{stream.name}' do not advance.", "Choose another stream.")
    if np.diff(times_s).min() < -_CATCHING_UP_S:
        raise unsupported(f"The time stamps of the stream '{stream.name}' jump back, so its markers cannot be placed.")
    late_s, width = times_s - np.arange(len(times_s)) * period_s, max(2, round(_CATCHING_UP_S / period_s))
    least_s, starts = max(_SHORTEST_GAP_S, 1.5 * period_s), [0]
    for sample in (np.flatnonzero(np.diff(late_s) > least_s) + 1).tolist():
        before, after = late_s[max(starts[-1], sample - width) : sample], late_s[sample : sample + width]
        if after.min() - before.min() > max(least_s, float(np.median(before) - before.min())) and len(after) > 1:
            starts.append(sample)
    first_s, periods_s = [], []
    for start, stop in pairwise([*starts, len(times_s)]):
        run = times_s[start:stop]
        slope = np.polyfit(np.arange(len(run)), run - run[0], 1)[0] if len(run) > 5 * width else period_s
        first_s.append(np.median(run - np.arange(len(run)) * slope))
        periods_s.append(slope)
    return starts, np.array(first_s), np.array(periods_s)


def _rate(stream: _XdfStream, periods_s: Array) -> tuple[float, list[str]]:
    measured_hz = limits.checked_rate(float(f"{1 / np.median(periods_s):.6g}"))
    if abs(measured_hz - stream.rate_hz) <= _RATE_TOLERANCE * stream.rate_hz:
        return stream.rate_hz, []
    stated = f"a rate of {stream.rate_hz:g} Hz" if stream.rate_hz else "no rate"
    return measured_hz, [f"The stream states {stated}, but its time stamps give {measured_hz:g} Hz, which is used."]


def _channels(stream: _XdfStream, options: ImportOptions) -> ChannelSetup:
    count, described = stream.values.shape[1], _node(stream.description, "channels")
    entries = described.get("channel", []) if isinstance(described, Mapping) else []
    entries = (entries + [None] * count)[:count]
    setup = chosen_channels(
        [_text(each, "label") or _text(each, "name") for each in entries],
        [_text(each, "unit") for each in entries],
        options,
        [kind_by_stated_type(_text(each, "type")) for each in entries],
    )
    return replace(setup, channels=with_positions(setup.channels, [_position(each) for each in entries]))


def _position(entry: Any) -> list[float] | None:
    try:
        return [float(_text(entry, "location", axis)) for axis in "XYZ"]
    except ValueError:
        return None


def _markers(stream: _XdfStream) -> list[tuple[str, float]]:
    """A numeric stream with a steady rate is like a trigger channel: only its changes to a code count."""
    if isinstance(stream.values, list):
        labels = ["/".join(filter(None, map(str.strip, sample))) for sample in stream.values]
    else:
        codes = stream.values[:, 0].astype(np.float64)
        is_new = (np.diff(codes, prepend=0) != 0) & (codes != 0) if stream.rate_hz else np.isfinite(codes)
        labels = [code_label(code) if new else "" for code, new in zip(codes.tolist(), is_new.tolist(), strict=True)]
    return [(label, stamp_s) for label, stamp_s in zip(labels, stream.times_s.tolist(), strict=True) if label]


def _info(stream: _XdfStream, header: Any) -> RecordingInfo:
    made_by = (_text(stream.description, "acquisition", field) for field in ("manufacturer", "model"))
    info = RecordingInfo(
        equipment=" ".join(filter(None, made_by)), reference=_text(stream.description, "reference", "label")
    )
    with suppress(ValueError):
        return info.starting(datetime.fromisoformat(_text(header, "info", "datetime")))
    return info

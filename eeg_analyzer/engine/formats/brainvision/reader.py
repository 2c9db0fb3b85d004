"""Opens a BrainVision recording from its header.

Not through MNE-Python, which reads no vectorized ASCII and takes segments and pauses for one continuous recording.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import pairwise

import numpy as np

from eeg_analyzer.engine.formats.brainvision.samples import read_samples
from eeg_analyzer.engine.formats.brainvision.sections import Sections, fields, number
from eeg_analyzer.engine.formats.options import ImportOptions
from eeg_analyzer.engine.formats.support import limits
from eeg_analyzer.engine.formats.support.annotations import with_annotations, with_gaps
from eeg_analyzer.engine.formats.support.choices import chosen_channels
from eeg_analyzer.engine.formats.support.companions import companion
from eeg_analyzer.engine.formats.support.epoched import split_by_events
from eeg_analyzer.engine.formats.support.labels import ChannelSetup
from eeg_analyzer.engine.formats.support.source_file import SourceFile, damaged
from eeg_analyzer.engine.formats.support.triggers import with_trigger_events
from eeg_analyzer.engine.model.channels import MICROVOLT
from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.epochs import Averaging, Epochs
from eeg_analyzer.engine.model.errors import FileError
from eeg_analyzer.engine.model.events import Event, Gap
from eeg_analyzer.engine.model.recording import Recording

_NEW_SEGMENT, _TIME_ZERO, _BAD_INTERVAL = "new segment", "time 0", "bad interval"


@dataclass(frozen=True)
class _Marker:
    kind: str
    label: str
    sample: int
    length: int
    date: str


def read(source: SourceFile, options: ImportOptions) -> Data:
    header = Sections.read(source)
    if header.text("DataType", "TIMEDOMAIN").upper() != "TIMEDOMAIN":
        raise FileError(
            "The file holds spectra or complex values, not waveforms.", "Export the data in the time domain."
        )
    interval_us = header.number("SamplingInterval")
    rate_hz = limits.checked_rate(1e6 / interval_us if interval_us else 0)
    setup = _channels(header, options)
    name = header.text("DataFile").replace("$b", source.path.stem)
    data_file, renamed = companion(source.path, name, (".eeg", ".dat", ".seg"))
    if data_file is None:
        raise FileError(f"Its data file '{name}' is missing.", "Put it in the same folder as the header.")
    matrix, vectorized, about_samples = read_samples(SourceFile(data_file), header, len(setup.channels))
    markers, about_markers = _markers(source, header)
    recording = Recording(
        channels=setup.channels,
        rate_hz=rate_hz,
        n_samples=matrix.shape[vectorized],
        source=matrix.source(vectorized, setup.scales),
        notices=(*renamed, *setup.notices, *about_samples, *about_markers),
    )
    segmented = header.text("SegmentationType", "NOTSEGMENTED").upper() != "NOTSEGMENTED"
    if length := header.count("SegmentDataPoints", 0) * segmented:
        return _epochs(recording, markers, length, header)
    recording = with_gaps(recording, _pauses(markers, rate_hz))
    return with_trigger_events(with_annotations(recording, _events(recording, markers)), options.trigger_mask)


def _channels(header: Sections, options: ImportOptions) -> ChannelSetup:
    count = header.count("NumberOfChannels")
    limits.CHANNELS.check(count)
    entries = [header.text(f"Ch{n}", section="channel infos") for n in range(1, count + 1)]
    if not count or (any(entries) and not all(entries)):
        raise damaged(f"The header counts {count} channels, but describes {sum(map(bool, entries))}.")
    labels, _, resolutions, units = zip(*(fields(entry, 4) for entry in entries), strict=True)
    # By the format's specification an empty unit is microvolts, and an empty resolution is 1.
    setup = chosen_channels(labels, [unit or options.unit or MICROVOLT for unit in units], options)
    steps = [number(text or "1", f"resolution of {label}") for text, label in zip(resolutions, labels, strict=True)]
    if 0 in steps:
        raise damaged(f"The header gives channel {labels[steps.index(0)]} a resolution of zero.")
    return replace(setup, scales=setup.scales * np.array(steps))


def _markers(source: SourceFile, header: Sections) -> tuple[list[_Marker], list[str]]:
    name = header.text("MarkerFile").replace("$b", source.path.stem)
    if not name:
        return [], []
    path, notices = companion(source.path, name, (".vmrk",))
    if path is None:
        return [], [f"The marker file '{name}' is missing, so the recording has no events."]
    entries = Sections.read(SourceFile(path)).entries.get("marker infos")
    if entries is None:
        return [], [f"The marker file '{path.name}' has no list of markers, so the recording has no events."]
    limits.EVENTS.check(len(entries))
    markers = []
    for key, entry in entries.items():
        kind, description, position, size, _, date = fields(entry, 6)
        sample = round(number(position, f"position of marker {key} in {path.name}")) - 1
        length = round(number(size or "1", f"length of marker {key} in {path.name}"))
        label = f"{kind} {description}".strip() if kind.casefold() == _BAD_INTERVAL else description or kind
        markers.append(_Marker(kind.casefold(), label, sample, length, date))
    return sorted(markers, key=lambda marker: marker.sample), notices


def _events(recording: Recording, markers: Sequence[_Marker]) -> list[Event]:
    """A marker of one sample is a point in time."""
    return [
        Event(m.label, recording.time_at(m.sample), (m.length > 1) * m.length / recording.rate_hz)
        for m in markers
        if m.kind not in (_NEW_SEGMENT, _TIME_ZERO)
    ]


def _pauses(markers: Sequence[_Marker], rate_hz: float) -> list[Gap]:
    """Each new segment follows a pause, whose length the dates of the two segments give."""
    starts = [marker for marker in markers if marker.kind == _NEW_SEGMENT]
    gaps = []
    for earlier, later in pairwise([_Marker(_NEW_SEGMENT, "", 0, 1, ""), *starts]):
        try:
            first, second = (datetime.strptime(each.date.strip(), "%Y%m%d%H%M%S%f") for each in (earlier, later))
            pause_s = (second - first).total_seconds() - (later.sample - earlier.sample) / rate_hz
        except ValueError:
            pause_s = 0.0
        gaps.append(Gap(later.sample, max(0.0, round(pause_s, 6))))
    return gaps


def _epochs(recording: Recording, markers: Sequence[_Marker], length: int, header: Sections) -> Epochs:
    count, spare = divmod(recording.n_samples, length)
    zeros = {marker.sample % length for marker in markers if marker.kind == _TIME_ZERO}
    if not count or len(zeros) > 1:
        raise damaged("Its segments differ in their time zero." if count else "It holds not one whole segment.")
    if spare:
        recording = recording.with_notices(f"The last segment has only {spare} of {length} samples and is left out.")
    events = _events(recording, [marker for marker in markers if marker.kind != _BAD_INTERVAL])
    epochs = split_by_events(
        replace(recording, n_samples=count * length, events=tuple(events)), count, min(zeros, default=0)
    )
    if header.text("Averaged").upper() == "YES":
        trials = tuple(replace(trial, n_epochs=header.count("AveragedSegments", 1)) for trial in epochs.trials)
        return replace(epochs, trials=trials, averaging=Averaging(method="mean"))
    bad = {
        number
        for m in markers
        if m.kind == _BAD_INTERVAL
        for number in range(max(0, m.sample // length), min(count, (m.sample + max(1, m.length) - 1) // length + 1))
    }
    marked = (replace(t, dropped="marked bad in the file") if n in bad else t for n, t in enumerate(epochs.trials))
    return replace(epochs, trials=tuple(marked))

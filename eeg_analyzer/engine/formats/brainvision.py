"""BrainVision recordings: a header, a marker file and the samples.

Not through MNE-Python, which reads no vectorized ASCII and takes segments and pauses for one continuous recording.
"""

import codecs
import math
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any, Self

import numpy as np

from eeg_analyzer.engine.formats import limits
from eeg_analyzer.engine.formats.annotations import (
    ON_SOME_CHANNELS,
    on_channels,
    with_annotations,
    with_gaps,
    with_trigger_events,
)
from eeg_analyzer.engine.formats.epoched import as_averages, split_by_events
from eeg_analyzer.engine.formats.labels import ChannelSetup, decoded
from eeg_analyzer.engine.formats.options import ImportOptions, chosen_channels
from eeg_analyzer.engine.formats.source_file import Matrix, SourceFile, companion, damaged, unsupported
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.channels import MICROVOLT, Channel, Position, with_positions
from eeg_analyzer.engine.model.epochs import Data, Epochs
from eeg_analyzer.engine.model.errors import FileError
from eeg_analyzer.engine.model.events import Event, Gap
from eeg_analyzer.engine.model.info import RecordingInfo
from eeg_analyzer.engine.model.progress import report
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.engine.model.wording import counted, listed


@dataclass(frozen=True)
class Sections:
    """Entries by section and key, both without regard to case."""

    entries: dict[str, dict[str, str]]

    @classmethod
    def read(cls, source: SourceFile) -> Self:
        limits.HEADER_BYTES.check(source.size)
        entries: dict[str, dict[str, str]] = {}
        section: dict[str, str] = {}
        for raw in source.read(0, source.size).removeprefix(codecs.BOM_UTF8).splitlines():
            line = decoded(raw).strip()
            if line.startswith("[") and line.endswith("]"):
                section = entries.setdefault(line[1:-1].casefold(), {})
            elif "=" in line and not line.startswith(";"):
                key, _, value = line.partition("=")
                key = key.strip().casefold()
                # Editing by hand repeats marker numbers, and no marker may be lost to that.
                section[f"{key} {len(section)}" if key in section else key] = value.strip()
        return cls(entries)

    def text(self, key: str, default: str = "", section: str = "common infos") -> str:
        return self.entries.get(section, {}).get(key.casefold()) or default

    def number(self, key: str, default: float | None = None, section: str = "common infos") -> float:
        text = self.text(key, section=section)
        if not text and default is None:
            raise damaged(f"The header lacks its {key}.")
        return default if not text and default is not None else number(text, key)

    def count(self, key: str, default: int | None = None, section: str = "common infos") -> int:
        value = float(self.number(key, default, section))
        if value < 0 or not value.is_integer():
            raise damaged(f"The header gives {value:g} as its {key}.")
        return int(value)


def fields(entry: str, count: int) -> list[str]:
    """The first `count` comma-separated fields, empty where absent."""
    return [*(field.replace("\\1", ",") for field in entry.split(",")), *[""] * count][:count]


def number(text: str, what: str) -> float:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not abs(value) < 1e15:
        raise damaged(f"'{text[:40]}' cannot be the {what}.")
    return value


_BINARY = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4", "IEEE_FLOAT_64": "f8"}


def read_samples(source: SourceFile, header: Sections, n_channels: int) -> tuple[Matrix, bool, list[str]]:
    """The samples, whether their rows are the channels, and the notices."""
    vectorized = _choice(header, "DataOrientation", ("MULTIPLEXED", "VECTORIZED")) == "VECTORIZED"
    claimed = header.count("DataPoints", 0)
    if _choice(header, "DataFormat", ("BINARY", "ASCII")) == "ASCII":
        matrix, spare = Matrix.in_memory(_ascii(source, header, claimed if vectorized else n_channels)), 0
        if matrix.size and matrix.shape[not vectorized] != n_channels:
            raise damaged(f"{source.path.name} holds {matrix.shape[not vectorized]} channels, not {n_channels}.")
    else:
        matrix, spare = _binary(source, header, n_channels, vectorized)
    found = matrix.shape[vectorized]
    if not matrix.size:
        raise damaged(f"{source.path.name} holds no samples.")
    if not spare and claimed in (0, found):
        return matrix, vectorized, []
    promise = f"the header promises {claimed} samples" if claimed else "it ends within a sample"
    if vectorized:
        raise damaged(f"{source.path.name} has the wrong length ({promise}), so its channels cannot be told apart.")
    fault = "is longer than expected" if 0 < claimed <= found else "is cut short"
    return matrix, vectorized, [f"{source.path.name} {fault}: {promise}; the {found} whole samples in it were read."]


def _choice(header: Sections, key: str, known: tuple[str, ...], section: str = "common infos") -> str:
    value = header.text(key, known[0], section).upper()
    if value not in known:
        raise unsupported(f"The header gives '{value[:40]}' as its {key}, which is none of {', '.join(known)}.")
    return value


def _binary(source: SourceFile, header: Sections, n_channels: int, vectorized: bool) -> tuple[Matrix, int]:
    section = "binary infos"
    code = _BINARY[_choice(header, "BinaryFormat", tuple(_BINARY), section)]
    big_endian = header.text("UseBigEndianOrder", section=section).upper() == "YES" and code[0] != "f"
    dtype: np.dtype[Any] = np.dtype((">" if big_endian else "<") + code)
    offset, trailer = header.count("DataOffset", 0, section), header.count("TrailerSize", 0, section)
    if header.count("SegmentHeaderSize", 0, section) or header.count("ChannelOffset", 0, section):
        raise unsupported("The samples are interleaved with headers of their own, which cannot be read.")
    length, spare = divmod(max(0, source.size - offset - trailer), n_channels * dtype.itemsize)
    return Matrix.in_file(source, offset, dtype, (n_channels, length) if vectorized else (length, n_channels)), spare


def _ascii(source: SourceFile, header: Sections, per_line: int) -> Array:
    section = "ascii infos"
    skip_lines, skip_columns = header.count("SkipLines", 0, section), header.count("SkipColumns", 0, section)
    comma = header.text("DecimalSymbol", ".", section).casefold() in (",", "comma")
    limits.UNPACKED_BYTES.check(source.size)
    values = bytearray()
    with source.stream() as stream:
        for number, line in enumerate(iter(lambda: stream.readline(limits.LINE_BYTES.most + 1), b""), 1):
            limits.LINE_BYTES.check(len(line))
            cells = (line.replace(b",", b".") if comma else line).removeprefix(codecs.BOM_UTF8).split()
            if number <= skip_lines or not cells:
                continue
            per_line = per_line or len(cells) - skip_columns
            # A name that is skipped may hold spaces, and so be several cells.
            extra = len(cells) - per_line
            if per_line < 1 or extra < skip_columns or (extra > skip_columns and not _is_name(cells[:skip_columns])):
                raise damaged(
                    f"Line {number} of {source.path.name} has {len(cells) - skip_columns} values, not {per_line}."
                )
            values += _numbers(cells, extra, f"Line {number} of {source.path.name}").data
            report(stream.tell() / source.size, "Reading")
    return np.frombuffer(values, np.float64).reshape(-1, max(1, per_line))


def _is_name(cells: list[bytes]) -> bool:
    return any(cell[:1].isalpha() for cell in cells)


def _numbers(cells: list[bytes], first: int, where: str) -> Array:
    values: list[float] = []
    try:
        values.extend(map(float, cells[first:]))
    except ValueError:
        column = first + len(values)
        raise damaged(
            f"{where}, column {column + 1}, holds '{decoded(cells[column][:40])}', which is no number."
        ) from None
    return np.array(values)


_NEW_SEGMENT, _TIME_ZERO, _BAD_INTERVAL = "new segment", "time 0", "bad interval"
_DATE = "%Y%m%d%H%M%S%f"


@dataclass(frozen=True)
class _Marker:
    kind: str
    label: str
    sample: int
    length: int
    date: str
    channel: int = 0
    """From 1; 0 for all."""


def read(source: SourceFile, options: ImportOptions) -> Data:
    header = Sections.read(source)
    if header.text("DataType", "TIMEDOMAIN").upper() != "TIMEDOMAIN":
        raise FileError(
            "The file holds spectra or complex values, not waveforms.", "Export the data in the time domain."
        )
    interval_us = header.number("SamplingInterval")
    rate_hz = limits.checked_rate(1e6 / interval_us if interval_us else 0)
    setup, reference = _channels(header, options)
    name = header.text("DataFile").replace("$b", source.path.stem)
    data_file, renamed = companion(source.path, name, (".eeg", ".dat", ".seg"))
    if data_file is None:
        raise FileError(f"Its data file '{name}' is missing.", "Put it in the same folder as the header.")
    stored = SourceFile(data_file)
    n_stored = len(setup.channels) + _has_extra_value(source, stored, header, len(setup.channels))
    matrix, vectorized, about_samples = read_samples(stored, header, n_stored)
    markers, about_markers = _markers(source, header)
    markers, about_types = _with_types(markers)
    markers, channels, about_intervals = _with_channel_intervals(markers, setup.channels, matrix.shape[vectorized])
    if matrix.dtype.kind != "f":
        steps = np.abs(setup.scales).tolist()
        channels = tuple(replace(each, resolution=step) for each, step in zip(channels, steps, strict=True))
    recording = Recording(
        channels=channels,
        rate_hz=rate_hz,
        n_samples=matrix.shape[vectorized],
        source=matrix.source(vectorized, setup.scales),
        info=RecordingInfo(reference=reference).starting(_start(markers, rate_hz)),
        notices=(*renamed, *setup.notices, *about_samples, *about_markers, *about_types, *about_intervals),
    )
    segmented = header.text("SegmentationType", "NOTSEGMENTED").upper() != "NOTSEGMENTED"
    if length := header.count("SegmentDataPoints", 0) * segmented:
        return _epochs(recording, markers, length, header)
    recording = with_gaps(recording, _pauses(markers, rate_hz))
    return with_trigger_events(with_annotations(recording, _events(recording, markers)), options.trigger_mask)


def _has_extra_value(source: SourceFile, stored: SourceFile, header: Sections, n_channels: int) -> bool:
    """The V-Amp's own files, .ahdr, hold one more value with each sample. The length decides where it can."""
    is_ahdr = source.path.suffix.lower() == ".ahdr"
    if not is_ahdr and b"v-amp" not in source.read(0, 80).lower():
        return False
    width = int(_BINARY.get(header.text("BinaryFormat", section="binary infos").upper(), "i2")[1])
    without, with_it = (stored.size % (count * width) == 0 for count in (n_channels, n_channels + 1))
    return with_it if without != with_it else source.path.suffix.lower() != ".vhdr"


def _channels(header: Sections, options: ImportOptions) -> tuple[ChannelSetup, str]:
    """With the reference that the EEG channels share, if the header names one."""
    count = header.count("NumberOfChannels")
    limits.CHANNELS.check(count)
    entries = [header.text(f"Ch{n}", section="channel infos") for n in range(1, count + 1)]
    if not count or (any(entries) and not all(entries)):
        raise damaged(f"The header counts {count} channels, but describes {sum(map(bool, entries))}.")
    labels, references, resolutions, units = zip(*(fields(entry, 4) for entry in entries), strict=True)
    # By the format's specification an empty unit is microvolts, and an empty resolution is 1.
    setup = chosen_channels(labels, [unit or options.unit or MICROVOLT for unit in units], options)
    steps = [number(text or "1", f"resolution of {label}") for text, label in zip(resolutions, labels, strict=True)]
    if 0 in steps:
        raise damaged(f"The header gives channel {labels[steps.index(0)]} a resolution of zero.")
    places = [_position(header.text(f"Ch{n}", section="coordinates")) for n in range(1, count + 1)]
    setup = replace(setup, channels=with_positions(setup.channels, places), scales=setup.scales * np.array(steps))
    used = {name.strip() for name, channel in zip(references, setup.channels, strict=True) if channel.kind == "eeg"}
    return setup, used.pop() if len(used) == 1 else ""


def _position(entry: str) -> Position | None:
    """From radius, inclination and azimuth, in degrees."""
    try:
        radius, theta, phi = map(float, fields(entry, 3))
        across = radius * math.sin(math.radians(theta))
        return (
            across * math.cos(math.radians(phi)),
            across * math.sin(math.radians(phi)),
            radius * math.cos(math.radians(theta)),
        )
    except ValueError:
        return None


def _start(markers: Sequence[_Marker], rate_hz: float) -> datetime | None:
    for marker in [each for each in markers if each.kind == _NEW_SEGMENT][:1]:
        with suppress(ValueError, OverflowError):
            return datetime.strptime(marker.date.strip(), _DATE) - timedelta(seconds=marker.sample / rate_hz)
    return None


def _markers(source: SourceFile, header: Sections) -> tuple[list[_Marker], list[str]]:
    name = header.text("MarkerFile").replace("$b", source.path.stem)
    if not name:
        return [], []
    path, notices = companion(source.path, name, (".vmrk", ".amrk"))
    if path is None:
        return [], [f"The marker file '{name}' is missing, so the recording has no events."]
    entries = Sections.read(SourceFile(path)).entries.get("marker infos")
    if entries is None:
        return [], [f"The marker file '{path.name}' has no list of markers, so the recording has no events."]
    limits.EVENTS.check(len(entries))
    markers = []
    for key, entry in entries.items():
        kind, description, position, size, channel, date = fields(entry, 6)
        sample = round(number(position, f"position of marker {key} in {path.name}")) - 1
        length = round(number(size or "1", f"length of marker {key} in {path.name}"))
        label = f"{kind} {description}".strip() if kind.casefold() == _BAD_INTERVAL else description or kind
        on = int(channel) if channel.strip().isdecimal() and len(channel) < 9 else 0
        markers.append(_Marker(kind.casefold(), label, sample, length, date, on))
    return sorted(markers, key=lambda marker: marker.sample), notices


def _with_types(markers: Sequence[_Marker]) -> tuple[list[_Marker], list[str]]:
    """Where types share a description, all but the stimuli are named for their type too: '1' and 'Response/1'."""
    used = {(each.kind, each.label) for each in markers if each.kind not in (_NEW_SEGMENT, _TIME_ZERO)}
    types = Counter(label for _, label in used)
    names = {
        (kind, label): f"{kind.title()}/{label}"
        for kind, label in used
        if types[label] > 1 and kind not in ("stimulus", "")
    }
    renamed = [replace(m, label=names[m.kind, m.label]) if (m.kind, m.label) in names else m for m in markers]
    told = f"Markers of different types share a description, and are told apart as {listed(sorted(names.values()))}."
    return renamed, [told] if names else []


def _with_channel_intervals(
    markers: Sequence[_Marker], channels: Sequence[Channel], n_samples: int
) -> tuple[list[_Marker], tuple[Channel, ...], list[str]]:
    """A bad interval on some channels is no bad span. One that lasts throughout makes its channel bad."""
    signals = {number for number, each in enumerate(channels, 1) if each.kind == "eeg"}
    spans: dict[tuple[int, int], set[int]] = {}
    for marker in markers:
        if marker.kind == _BAD_INTERVAL and 0 < marker.channel <= len(channels):
            spans.setdefault((marker.sample, marker.length), set()).add(marker.channel)
    partial = {span: on for span, on in spans.items() if not (signals and on >= signals)}
    bad = {
        number for (first, length), on in partial.items() if first <= 0 and first + length >= n_samples for number in on
    }
    kept, n_shown = [], 0
    for marker in markers:
        if marker.kind != _BAD_INTERVAL or marker.channel not in partial.get((marker.sample, marker.length), ()):
            kept.append(marker)
        elif marker.channel not in bad:
            kept.append(replace(marker, kind="", label=on_channels(marker.label, [channels[marker.channel - 1].name])))
            n_shown += 1
    notices = [ON_SOME_CHANNELS.format(counted(n_shown, "bad interval"))] if n_shown else []
    if bad:
        notices.append(f"The file marks {listed(channels[n - 1].name for n in sorted(bad))} as bad throughout.")
    return kept, tuple(replace(each, bad=n in bad) for n, each in enumerate(channels, 1)), notices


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
            first, second = (datetime.strptime(each.date.strip(), _DATE) for each in (earlier, later))
            pause_s = (second - first).total_seconds() - (later.sample - earlier.sample) / rate_hz
        except ValueError:
            pause_s = 0.0
        gaps.append(Gap(later.sample, max(0.0, round(pause_s, 6))))
    return gaps


def _epochs(recording: Recording, markers: Sequence[_Marker], length: int, header: Sections) -> Epochs:
    count, spare = divmod(recording.n_samples, length)
    zeros = {marker.sample % length for marker in markers if marker.kind == _TIME_ZERO}
    if not count:
        raise damaged("It holds not one whole segment.")
    if len(zeros) > 1:
        raise unsupported("Its segments differ in their time zero.")
    if spare:
        recording = recording.with_notices(f"The last segment has only {spare} of {length} samples and is left out.")
    events = _events(recording, [marker for marker in markers if marker.kind != _BAD_INTERVAL])
    epochs = split_by_events(
        replace(recording, n_samples=count * length, events=tuple(events)), count, min(zeros, default=0)
    )
    if header.text("Averaged").upper() == "YES":
        trials = tuple(replace(trial, n_epochs=header.count("AveragedSegments", 1)) for trial in epochs.trials)
        return as_averages(replace(epochs, trials=trials))
    bad = {
        number
        for m in markers
        if m.kind == _BAD_INTERVAL
        for number in range(max(0, m.sample // length), min(count, (m.sample + max(1, m.length) - 1) // length + 1))
    }
    marked = (replace(t, dropped="marked bad in the file") if n in bad else t for n, t in enumerate(epochs.trials))
    return replace(epochs, trials=tuple(marked))

"""Our own text files: a table that any spreadsheet can read, under comments that hold all else.

    # EEG Analyzer text format 1
    # signal recording|256.0|0.0|5120|
    # channels Fz|eeg|uV|0 EOG|eog|uV|0

A line is a key and records of fields. Whatever a spreadsheet would split at or take for a formula is written as %XX.
"""

import codecs
import dataclasses
import gzip
import json
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar, get_args, get_type_hints
from urllib.parse import quote, unquote

import numpy as np

from eeg_analyzer.engine.about import NAME, __version__
from eeg_analyzer.engine.formats import limits
from eeg_analyzer.engine.formats.atomic import replacing
from eeg_analyzer.engine.formats.options import KINDS
from eeg_analyzer.engine.formats.source_file import damaged
from eeg_analyzer.engine.formats.text.cells import DELIMITERS, Dialect
from eeg_analyzer.engine.formats.text.columns import column_source, epoch_source, mark_missing
from eeg_analyzer.engine.formats.text.layout import Content, Heading, TableLayout
from eeg_analyzer.engine.formats.text.lines import Head
from eeg_analyzer.engine.formats.text.table import TextTable
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.channels import MICROVOLT, Channel, ChannelKind
from eeg_analyzer.engine.model.epochs import Averages, Data, Epochs, Trial
from eeg_analyzer.engine.model.errors import FileError
from eeg_analyzer.engine.model.events import Event, Gap
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.engine.model.signal import Stage

FORMAT = 1
T = TypeVar("T")
_SIGNATURE = re.compile(r"# EEG Analyzer text format (\d{1,9})\b")
_UNSAFE = re.compile(r"[^\w.()'/:-]|^-(?![\d.e-]*$)")
_LINE_CHARACTERS = 4000


@dataclass(frozen=True)
class EpochShape:
    stage: str
    rate_hz: float
    start_s: float
    n_samples: int
    method: str = ""
    """How averages were made."""


@dataclass(frozen=True)
class _Text:
    text: str


@dataclass(frozen=True)
class _ChannelRecord:
    name: str
    kind: ChannelKind
    unit: str
    bad: bool


@dataclass(frozen=True)
class Description:
    shape: EpochShape
    channels: tuple[Channel, ...]
    events: tuple[Event, ...] = ()
    bad_spans: tuple[Event, ...] = ()
    gaps: tuple[Gap, ...] = ()
    trials: tuple[Trial, ...] = ()
    notices: tuple[str, ...] = ()
    history: tuple[Mapping[str, Any], ...] = ()

    def lines(self) -> Iterator[str]:
        yield f"# EEG Analyzer text format {FORMAT}"
        # Plain letters, so that the usual file is ASCII and opens alike everywhere.
        channels = [
            _ChannelRecord(c.name, c.kind, "uV" if c.unit == MICROVOLT else c.unit, c.bad) for c in self.channels
        ]
        yield from _lines("signal", [self.shape])
        yield from _lines("channels", channels)
        for key in ("events", "bad_spans", "gaps", "trials"):
            yield from _lines(key, getattr(self, key))
        yield from _lines("notices", map(_Text, self.notices))
        yield from _lines("steps", (_Text(json.dumps(dict(step), separators=(",", ":"))) for step in self.history))


def read_description(head: Head) -> Description | None:
    """None if the file is not ours."""
    # A spreadsheet that saves the file again may quote the comments and pad them with separators.
    lines = [line.text.strip(' \t,;"') for line in head.comments]
    if not lines or not (signed := _SIGNATURE.match(lines[0])):
        return None
    if int(signed[1]) > FORMAT:
        raise FileError(
            f"This file has text format {signed[1]}, from a newer {NAME}; "
            f"version {__version__} reads up to format {FORMAT}.",
            f"Update {NAME} to open it.",
        )
    records: dict[str, list[str]] = defaultdict(list)
    for words in (line.split() for line in lines[1:]):
        records["".join(words[1:2])] += words[2:]
    try:
        return _checked(_described(records))
    except (ValueError, TypeError, RecursionError) as error:
        raise FileError(
            f"The description in the comments at the top of the file is damaged ({str(error)[:100]}).",
            "Delete the lines that start with #, and the table will be read by itself.",
        ) from error


def _described(records: Mapping[str, list[str]]) -> Description:
    (shape,) = _parsed(EpochShape, records["signal"])
    channels = _parsed(_ChannelRecord, records["channels"])
    return Description(
        shape,
        tuple(Channel(c.name, c.kind, MICROVOLT if c.unit == "uV" else c.unit, c.bad) for c in channels),
        _parsed(Event, records["events"]),
        _parsed(Event, records["bad_spans"]),
        _parsed(Gap, records["gaps"]),
        _parsed(Trial, records["trials"]),
        tuple(each.text for each in _parsed(_Text, records["notices"])),
        tuple(dict(json.loads(each.text)) for each in _parsed(_Text, records["steps"])),
    )


def _checked(found: Description) -> Description:
    limits.CHANNELS.check(len(found.channels))
    limits.checked_rate(found.shape.rate_hz)
    edges = [0, *(gap.sample for gap in found.gaps), found.shape.n_samples]
    if found.shape.stage not in get_args(Stage) or any(each.kind not in KINDS for each in found.channels):
        raise ValueError("an unknown stage or kind of channel")
    if edges != sorted(edges) or any(gap.duration_s < 0 for gap in found.gaps):
        raise ValueError("gaps out of order")
    if not found.channels:
        raise damaged("The description at the top of the file names no channel.")
    return found


def _lines(key: str, records: Iterable[Any]) -> Iterator[str]:
    line = ""
    for record in records:
        line += " " + ("|".join(_written(value) for value in vars(record).values()) or "|")
        if len(line) > _LINE_CHARACTERS:
            yield f"# {key}{line}"
            line = ""
    if line:
        yield f"# {key}{line}"


def _written(value: object) -> str:
    if isinstance(value, str):
        return _UNSAFE.sub(lambda found: "%2D" if found[0] == "-" else quote(found[0], "", errors="replace"), value)
    return "" if value is None else str(int(value) if isinstance(value, bool) else value).replace("e+", "e")


def _parsed(kind: type[T], records: Sequence[str]) -> tuple[T, ...]:
    limits.EVENTS.check(len(records))
    hints = get_type_hints(kind)
    types = [hints[field.name] for field in dataclasses.fields(kind)]  # type: ignore[arg-type]
    return tuple(kind(*map(_value, record.split("|"), types)) for record in records)


def _value(text: str, hint: Any) -> object:
    if not text and type(None) in get_args(hint):
        return None
    if hint in (float, float | None):
        if not math.isfinite(value := float(text)):
            raise ValueError(f"the number {text}")
        return value
    return hint(int(text)) if hint in (int, bool) else unquote(text)


TIME, MARKER, EPOCH, CONDITION = "time_s", "marker", "epoch", "condition"
EDITED = (
    "The table no longer matches the description at the top of the file, so it is read by itself: "
    "check the channels' types and units, and the events."
)


def as_cell(text: str) -> str:
    """On one line, and with a quote before it where a spreadsheet would take it for a formula."""
    plain = "".join(letter if letter.isprintable() else " " for letter in text).strip()
    return f"'{plain}" if re.match(r"(?!-\d+$)[-+=@]", plain) else plain


def header_cells(described: Description) -> list[str]:
    names = [TIME, *(as_cell(channel.name) for channel in described.channels)]
    if described.shape.stage != "recording":
        return [*names, EPOCH, CONDITION]
    return [*names, MARKER] if has_marker_column(described) else names


def has_marker_column(described: Description) -> bool:
    """Where no channel shows the events, a spreadsheet's user would otherwise not see them."""
    return bool(described.events) and all(channel.kind != "event" for channel in described.channels)


def marker_cells(recording: Recording) -> dict[int, str]:
    labels: dict[int, list[str]] = {}
    for event in recording.events:
        if abs(event.time_s) < 1e12 and 0 <= (sample := recording.sample_at(event.time_s)) < recording.n_samples:
            labels.setdefault(sample, []).append(event.label)
    return {sample: cell for sample, each in labels.items() if (cell := as_cell(" + ".join(each)))}


def own_layout(head: Head, described: Description) -> TableLayout | None:
    """None if the columns are no longer the ones described."""
    names = header_cells(described)
    for line in head.lines[:1]:
        for delimiter in DELIMITERS.values():
            dialect = Dialect(delimiter, "." if delimiter == "," else ".,")
            cells = dialect.split(line.text)
            if cells[: len(names)] == names and not any(cells[len(names) :]):
                signals = 1 + len(described.channels)
                contents: list[Content] = ["numbers" if index < signals else "words" for index in range(len(names))]
                return TableLayout(dialect, line.number + 1, tuple(map(Heading, names)), tuple(contents))
    return None


def own_data(table: TextTable, described: Description) -> Data | None:
    """None if rows have been added, removed, sorted or marked since it was written."""
    shape, columns = described.shape, list(range(1, 1 + len(described.channels)))
    is_recording = shape.stage == "recording"
    if table.n_rows != shape.n_samples * (1 if is_recording else len(described.trials)) or not table.n_rows:
        return None
    plain = tuple(replace(each, kind="other") if each.kind == "event" else each for each in described.channels)
    _, notices = mark_missing(table, columns, plain)
    signal = Recording(
        channels=described.channels,
        rate_hz=shape.rate_hz,
        n_samples=shape.n_samples,
        start_s=shape.start_s,
        notices=described.notices,
        history=described.history,
        source=column_source(table.values, columns),
        events=described.events,
        bad_spans=described.bad_spans,
        gaps=described.gaps,
    ).with_notices(*notices)
    if not _times_agree(table, signal):
        return None
    if is_recording:
        return signal if not has_marker_column(described) or _markers_in(table) == marker_cells(signal) else None
    last = len(table.values) - 1
    conditions = [table.words[last][int(place)] for place in table.values[last, :: shape.n_samples]]
    if conditions != [as_cell(trial.label) for trial in described.trials]:
        return None
    epochs = Epochs(
        **signal.inheritance(),
        n_samples=shape.n_samples,
        start_s=shape.start_s,
        trials=described.trials,
        source=epoch_source(table.values, columns, shape.n_samples),
    )
    return Averages.like(epochs, method=shape.method or "mean") if shape.stage == "averages" else epochs


def _times_agree(table: TextTable, signal: Recording) -> bool:
    """To within what a spreadsheet's rounding leaves."""
    rows = np.unique(np.linspace(0, table.n_rows - 1, 200).astype(np.intp))
    expected = [signal.time_at(row % signal.n_samples) for row in rows.tolist()]
    return bool(np.allclose(table.values[0, rows], expected, rtol=1e-6, atol=0.006))


def _markers_in(table: TextTable) -> dict[int, str]:
    last = len(table.values) - 1
    return {row: table.words[last][int(table.values[last, row])] for row in np.flatnonzero(table.values[last]).tolist()}


def write(data: Data, path: Path) -> tuple[str, ...]:
    """Commas for .csv and tabs otherwise, packed if the name ends in .gz. Returns what the file does not hold."""
    name = path.name.lower()
    delimiter = "," if name.removesuffix(".gz").endswith(".csv") else "\t"
    described = _describe(data)
    if not data.n_samples or not data.channels or (isinstance(data, Epochs) and not described.trials):
        raise FileError("There are no samples to save.", "Keep at least one channel and one epoch.", path)
    header = delimiter.join(map(_quoted, header_cells(described)))
    top = "".join(f"{line}\n" for line in (*described.lines(), header))
    rows = _recording_rows(data, described, delimiter) if isinstance(data, Recording) else _epoch_rows(data, delimiter)
    with (
        replacing(path) as partial,
        partial.open("wb") as stored,
        gzip.GzipFile("", "wb", 4, stored, mtime=0) if name.endswith(".gz") else nullcontext(stored) as file,
    ):
        # Excel needs the mark to read other letters; scripts trip over it, so a plain file goes without.
        file.write(codecs.BOM_UTF8 * (not top.isascii()) + top.encode())
        for text in rows:
            file.write(text)
    return _losses(data)


def _describe(data: Data) -> Description:
    method = data.method if isinstance(data, Averages) else ""
    shape = EpochShape(data.stage, float(data.rate_hz), float(data.start_s), data.n_samples, method)
    if isinstance(data, Recording):
        return Description(shape, data.channels, data.events, data.bad_spans, data.gaps, (), data.notices, data.history)
    trials = tuple(data.trials[index] for index in data.kept)
    return Description(shape, data.channels, trials=trials, notices=data.notices, history=data.history)


def _losses(data: Data) -> tuple[str, ...]:
    lost = (["measures"] if data.table.rows else []) + (["components' weights or spectra"] if data.findings else [])
    lost += ["electrode positions"] * any(channel.position for channel in data.channels)
    if isinstance(data, Epochs):
        lost += ["rejected epochs"] if len(data.kept) < len(data.trials) else []
        lost += ["standard errors"] if isinstance(data, Averages) and data.error is not None else []
    return (f"A text file holds the signal, but no {', '.join(lost)}.",) if lost else ()


def _recording_rows(recording: Recording, described: Description, delimiter: str) -> Iterator[bytes]:
    markers = marker_cells(recording)
    marked = np.array(sorted(markers), np.int64)
    gap_samples = [gap.sample for gap in recording.gaps]
    paused_s = np.cumsum([0.0, *(gap.duration_s for gap in recording.gaps)])
    done = 0
    for chunk in recording.chunks(doing="Saving"):
        samples = np.arange(done, done + chunk.shape[1])
        times_s = (
            recording.start_s + samples / recording.rate_hz + paused_s[np.searchsorted(gap_samples, samples, "right")]
        )
        text = _numbers(times_s, chunk, delimiter)
        if has_marker_column(described):
            lines = text.replace(b"\n", f"{delimiter}\n".encode()).split(b"\n")
            for sample in marked[(marked >= done) & (marked <= samples[-1])].tolist():
                lines[sample - done] += _quoted(markers[sample]).encode()
            text = b"\n".join(lines)
        done += chunk.shape[1]
        yield text


def _epoch_rows(epochs: Epochs, delimiter: str) -> Iterator[bytes]:
    for number, (index, values) in enumerate(epochs.each_kept(doing="Saving"), 1):
        ending = delimiter.join(["", str(number), _quoted(as_cell(epochs.trials[index].label))]) + "\n"
        yield _numbers(epochs.times_s, values, delimiter).replace(b"\n", ending.encode())


def _numbers(times_s: Array, values: Array, delimiter: str) -> bytes:
    """Each sample as the shortest text that reads back as the same number."""
    import pyarrow as pa
    from pyarrow import csv

    rows: Sequence[Array] = [times_s.round(9) + 0.0, *np.ascontiguousarray(values, np.float64)]
    # From buffers, since Arrow's own conversion would import pandas wherever that is installed.
    columns = [pa.Array.from_buffers(pa.float64(), len(row), [None, pa.py_buffer(row)]) for row in rows]
    sink = pa.BufferOutputStream()
    table = pa.Table.from_arrays(columns, names=list(map(str, range(len(columns)))))
    csv.write_csv(table, sink, csv.WriteOptions(include_header=False, delimiter=delimiter))
    return bytes(sink.getvalue().to_pybytes())


def _quoted(cell: str) -> str:
    """Whichever separator a spreadsheet expects, no part of the cell then starts a cell of its own."""
    return '"' + cell.replace('"', '""') + '"' if any(each in cell for each in ',;"# ') else cell

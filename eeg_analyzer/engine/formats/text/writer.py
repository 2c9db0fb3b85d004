"""Writes a table that any spreadsheet or script can read, under comments from which we read it back without loss."""

import codecs
import gzip
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from pathlib import Path

import numpy as np

from eeg_analyzer.engine.formats.atomic import replacing
from eeg_analyzer.engine.formats.text.description import Description, Shape
from eeg_analyzer.engine.formats.text.own import as_cell, has_marker_column, header_cells, marker_cells
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.epochs import Epochs
from eeg_analyzer.engine.model.errors import FileError
from eeg_analyzer.engine.model.recording import Recording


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
    method = data.averaging.method if isinstance(data, Epochs) and data.averaging else ""
    shape = Shape(data.stage, float(data.rate_hz), float(data.start_s), data.n_samples, method)
    if isinstance(data, Recording):
        return Description(shape, data.channels, data.events, data.bad_spans, data.gaps, (), data.notices, data.history)
    trials = tuple(data.trials[index] for index in data.kept)
    return Description(shape, data.channels, trials=trials, notices=data.notices, history=data.history)


def _losses(data: Data) -> tuple[str, ...]:
    lost = ["measures"] * bool(data.table.rows) + ["components' weights or spectra"] * bool(data.findings)
    if isinstance(data, Epochs):
        lost += ["rejected epochs"] * (len(data.kept) < len(data.trials))
        lost += ["standard errors"] * bool(data.averaging and data.averaging.error is not None)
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

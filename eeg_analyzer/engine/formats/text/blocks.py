"""One block of lines to numbers.

Three parsers give the same values, and each passes on what it cannot take: one for nothing but numbers, Arrow's CSV
reader for sound rows with text or empty cells, and one that goes cell by cell, knows all spellings and names faults.
"""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from eeg_analyzer.engine.formats.support.source_file import Bytes
from eeg_analyzer.engine.formats.text.cells import MISSING, clock_s, is_missing, number, shown
from eeg_analyzer.engine.formats.text.dialect import is_comment
from eeg_analyzer.engine.formats.text.layout import Layout
from eeg_analyzer.engine.formats.text.lines import Block
from eeg_analyzer.engine.formats.text.plain import plain_numbers
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.errors import FileError

WORTH_ARROW_BYTES = 2**16
"""Less than this is parsed by hand sooner than Arrow is imported."""
_SPACE, _TAB = 32, 9
_ONLY_NUMBERS = re.compile(rb"[-+\d.eE,;| \t]*[\d.] *")
_MAYBE_COMMENT = re.compile(rb'\n[ \t"]*[#%/]')
"""Looked for only where the first column would take any text; among numbers, a comment fails to parse."""


@dataclass
class Rows:
    n_rows: int = 0
    columns: dict[int, Array] = field(default_factory=dict)
    """A column of words holds each one's place in `words`."""
    words: dict[int, list[str]] = field(default_factory=dict)
    other_lines: list[int] = field(default_factory=list)
    """Comments, and the further lines of a cell that holds line breaks."""
    empty_lines: list[int] = field(default_factory=list)
    cut_line: int | None = None


def parse_block(block: Block, layout: Layout) -> Rows:
    fast = len(block.text) >= WORTH_ARROW_BYTES or block.first_line > layout.first_line
    return (fast and (parse_plain(block, layout) or parse_with_arrow(block, layout))) or parse_by_cell(block, layout)


def parse_plain(block: Block, layout: Layout) -> Rows | None:
    """None if any cell is not a number."""
    first = block.text[: block.text.index(b"\n")]
    if "clock" in layout.contents or not _ONLY_NUMBERS.fullmatch(first):
        return None
    if not (found := plain_numbers(block.text, layout.dialect, block.n_lines, len(layout.contents))):
        return None
    rows, (values, edges) = Rows(block.n_lines), found
    for index, content in enumerate(layout.contents):
        column = values[:, index]
        if content == "words":
            if not np.isfinite(column).all():
                return None
            # Markers keep their spelling. They change seldom, so only the changes are sorted.
            changes = np.flatnonzero(np.r_[True, column[1:] != column[:-1]])
            _, firsts, places = np.unique(column[changes], return_index=True, return_inverse=True)
            rows.words[index] = [block.text[start:stop].decode() for start, stop in edges[changes[firsts], index]]
            column = np.repeat(places.astype(np.float64), np.diff(changes, append=len(column)))
        if content != "unread":
            rows.columns[index] = column
    return rows


def parse_with_arrow(block: Block, layout: Layout) -> Rows | None:
    """None if any line is not a sound row."""
    import pyarrow as pa
    from pyarrow import csv

    text, delimiter, quoted = block.text, layout.dialect.delimiter, b'"' in block.text
    if (quoted and delimiter == " ") or (layout.contents[0] != "numbers" and _MAYBE_COMMENT.search(b"\n" + text)):
        return None
    source, delimiter = (_tab_after_each_cell(text), "\t") if delimiter == " " else (text, delimiter)
    first = bytes(source[: text.index(b"\n")])
    # Separators at the ends of the lines make more columns, which must be empty.
    width = len(layout.contents) if quoted else max(len(layout.contents), first.count(delimiter.encode()) + 1)
    contents = [*layout.contents, *["words"] * (width - len(layout.contents))]
    repeating = pa.dictionary(pa.int32(), pa.string())
    types = {
        str(i): pa.float64() if each == "numbers" else repeating for i, each in enumerate(contents) if each != "unread"
    }
    try:
        table = csv.read_csv(
            pa.py_buffer(source),
            csv.ReadOptions(use_threads=False, block_size=len(text) + 1, column_names=list(map(str, range(width)))),
            csv.ParseOptions(delimiter=delimiter, quote_char=quoted and '"'),
            csv.ConvertOptions(
                column_types=types,
                include_columns=list(types),
                null_values=MISSING,
                decimal_point=layout.dialect.decimal_marks[0],
            ),
        )
    except pa.ArrowInvalid:
        return None
    rows = Rows(block.n_lines)
    if table.num_rows != block.n_lines:
        return None
    for name, chunks in zip(types, table.columns, strict=True):
        index, column = int(name), chunks.chunk(0) if chunks.num_chunks == 1 else chunks.combine_chunks()
        if contents[index] == "numbers":
            rows.columns[index] = _floats(column)
            continue
        words = [word.strip() for word in column.dictionary.to_pylist()]
        places = np.frombuffer(column.indices.buffers()[1], np.int32, len(column))
        if (quoted and any('"' in word for word in words)) or (index >= len(layout.contents) and any(words)):
            return None
        if contents[index] == "clock":
            if None in (seconds := [_time_s(word) for word in words]):
                return None
            rows.columns[index] = np.array(seconds)[places]
        elif index < len(layout.contents):
            rows.columns[index], rows.words[index] = places.astype(np.float64), words
    numbers = [table.column(str(index)) for index, each in enumerate(contents) if each == "numbers"]
    return None if all(column.null_count for column in numbers) and _has_empty_row(rows, layout) else rows


def parse_by_cell(block: Block, layout: Layout) -> Rows:
    rows, width = Rows(), len(layout.contents)
    needed = _cells_needed(layout)
    read: dict[int, list[float]] = {index: [] for index, each in enumerate(layout.contents) if each != "unread"}
    places: dict[int, dict[str, int]] = {index: {} for index, each in enumerate(layout.contents) if each == "words"}
    previous = block.first_line - 1
    for line, text in block.numbered():
        rows.other_lines += range(previous + 1, line)
        previous = line
        if is_comment(text):
            rows.other_lines.append(line)
            continue
        cells = layout.dialect.split(text)
        if not any(cells):
            rows.empty_lines.append(line)
            continue
        if len(cells) < needed and block.unfinished and line == block.first_line + block.n_lines - 1:
            rows.cut_line = line
            continue
        if len(cells) < needed or any(cells[width:]):
            raise _ragged(line, cells, layout)
        cells += [""] * (width - len(cells))
        for index, values in read.items():
            if index in places:
                values.append(places[index].setdefault(cells[index], len(places[index])))
            else:
                values.append(_value(cells[index], line, index, layout))
        rows.n_rows += 1
    rows.other_lines += range(previous + 1, block.first_line + block.n_lines)
    rows.columns = {index: np.array(values, np.float64) for index, values in read.items()}
    rows.words = {index: list(words) for index, words in places.items()}
    return rows


def bad_cell(cell: str, line: int, column: str, decimal_marks: str, expected: str = "a number") -> FileError:
    remedy = "Mend that cell, or empty it to mark the sample as missing."
    if number(cell) is not None:
        remedy = f"Elsewhere the decimal mark is '{decimal_marks[0]}': use the same one throughout."
    return FileError(f"Line {line}, {column}: {shown(cell)} is not {expected}.", remedy)


def _cells_needed(layout: Layout) -> int:
    """A row may leave out the markers at its end."""
    columns = enumerate(zip(layout.contents, layout.headings, strict=True), 1)
    needed = [
        count for count, (each, heading) in columns if not heading.is_marker and (heading.name or each != "words")
    ]
    return 1 if layout.ragged else max(needed, default=1)


def _value(cell: str, line: int, index: int, layout: Layout) -> float:
    is_clock, marks = layout.contents[index] == "clock", layout.dialect.decimal_marks
    value = _time_s(cell) if is_clock else number(cell, marks)
    if value is None:
        raise bad_cell(cell, line, layout.title(index), marks, "a time" if is_clock else "a number")
    return value


def _time_s(cell: str) -> float | None:
    seconds = clock_s(cell)
    return np.nan if seconds is None and is_missing(cell) else seconds


def _ragged(line: int, cells: list[str], layout: Layout) -> FileError:
    width = len(layout.contents)
    if len(cells) < width:
        found = f"{layout.title(len(cells))}: the row ends after {len(cells)} of {width} cells"
    else:
        extra = next(index for index in range(width, len(cells)) if cells[index])
        found = f"column {extra + 1}: {shown(cells[extra])} lies beyond the {width} columns of the table"
    return FileError(f"Line {line}, {found}.", "Mend that line; if it is no row of samples, start it with #.")


def _tab_after_each_cell(text: bytes) -> Bytes:
    """Runs of blanks become one tab and spaces, which Arrow trims. Far cheaper than closing the runs up."""
    codes = np.frombuffer(text.replace(b"\t", b" "), np.uint8)
    ends = np.zeros(len(codes), np.bool_)
    np.logical_and(codes[1:] == _SPACE, codes[:-1] > _SPACE, out=ends[1:])
    return codes - ends.view(np.uint8) * np.uint8(_SPACE - _TAB)


def _floats(column: Any) -> Array:
    """Arrow's own conversion would import pandas wherever that is installed."""
    present, stored = column.buffers()
    values = np.frombuffer(stored, np.float64, len(column))
    if not column.null_count:
        return values
    return np.where(
        np.unpackbits(np.frombuffer(present, np.uint8), count=len(values), bitorder="little"), values, np.nan
    )


def _has_empty_row(rows: Rows, layout: Layout) -> bool:
    empty = np.ones(rows.n_rows, np.bool_)
    for index, values in rows.columns.items():
        if layout.contents[index] != "words":
            empty &= np.isnan(values)
    return bool(empty.any())

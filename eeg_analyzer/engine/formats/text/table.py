"""From lines of text to one array of numbers, whether a channel is a column or a line.

Three parsers give the same values for a block of lines, and each passes on what it cannot take:

1. For nothing but numbers, numpy finds all the cells at once, and Arrow converts them where they lie. Arrow's CSV
   reader would spend half its time on finding them byte by byte.
2. Arrow's CSV reader takes sound rows with text or empty cells.
3. The last goes cell by cell, knows all spellings and names faults.
"""

import re
from bisect import bisect_right
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import numpy as np

from eeg_analyzer.engine.dsp.threads import thread_limit
from eeg_analyzer.engine.formats import limits
from eeg_analyzer.engine.formats.source_file import Bytes
from eeg_analyzer.engine.formats.text.cells import (
    MISSING,
    Dialect,
    clock_s,
    is_comment,
    is_missing,
    is_value,
    number,
    shown,
)
from eeg_analyzer.engine.formats.text.layout import Content, Heading, TableLayout, are_ordinals, steps_evenly
from eeg_analyzer.engine.formats.text.lines import BLOCK_BYTES, LineBlock, TextFile
from eeg_analyzer.engine.model.arrays import Array, IntArray
from eeg_analyzer.engine.model.errors import FileError, Remark
from eeg_analyzer.engine.model.events import Event
from eeg_analyzer.engine.model.progress import report

_TAB, _LINE_FEED, _SPACE = 9, 10, 32


def plain_numbers(text: bytes, dialect: Dialect, n_lines: int, width: int) -> tuple[Array, IntArray] | None:
    """The values (lines, width) and where each starts and stops (lines, width, 2); None unless all is plain."""
    import pyarrow as pa

    if dialect.decimal_marks[0] == ",":
        if b"." in text or dialect.delimiter == ",":
            return None
        text = text.replace(b",", b".")
    edges = _cell_edges(np.frombuffer(text, np.uint8), ord(dialect.delimiter), n_lines, width)
    if edges is None:
        return None
    # An array of texts over the block itself, in which every second one, a separator, is null and so is skipped.
    count, every_second = len(edges) - 1, b"\x55" * (len(edges) // 8 + 1)
    buffers = [pa.py_buffer(each) for each in (every_second, edges, text)]
    try:
        numbers = pa.Array.from_buffers(pa.large_string(), count, buffers, count // 2).cast(pa.float64())
    except pa.ArrowInvalid:
        return None
    values = np.frombuffer(numbers.buffers()[1], np.float64, count)[::2]
    return values.reshape(n_lines, width), edges.reshape(n_lines, width, 2)


def _cell_edges(codes: Bytes, delimiter: int, n_lines: int, width: int) -> IntArray | None:
    """The start and the stop of each cell in turn, if each line has `width` of them."""
    blank = np.empty(len(codes) + 1, np.bool_)
    blank[0] = True
    np.equal(codes, delimiter, out=blank[1:])
    if delimiter != _SPACE and np.count_nonzero(blank) - 1 != n_lines * (width - 1):
        return None
    for code in {_TAB, _LINE_FEED, _SPACE} - {delimiter}:
        blank[1:] |= codes == code
    edges = np.flatnonzero(blank[1:] != blank[:-1]).astype(np.int64, copy=False)
    if len(edges) != 2 * n_lines * width:
        return None
    starts, stops = edges[::2].reshape(n_lines, width), edges[1::2].reshape(n_lines, width)
    if delimiter != _SPACE and not (codes[stops[:, :-1]] == delimiter).all():
        return None
    ends_lines = (codes[stops[:, -1]] == _LINE_FEED).all() or (codes[starts[1:, 0] - 1] == _LINE_FEED).all()
    return edges if ends_lines else None


WORTH_ARROW_BYTES = 2**16
"""Less than this is parsed by hand sooner than Arrow is imported."""
_ONLY_NUMBERS = re.compile(rb"[-+\d.eE,;| \t]*[\d.] *")
_MAYBE_COMMENT = re.compile(rb'\n[ \t"]*[#%/]')
"""Looked for only where the first column would take any text; among numbers, a comment fails to parse."""


@dataclass
class ParsedRows:
    n_rows: int = 0
    columns: dict[int, Array] = field(default_factory=dict)
    """A column of words holds each one's place in `words`."""
    words: dict[int, list[str]] = field(default_factory=dict)
    other_lines: list[int] = field(default_factory=list)
    """Comments, and the further lines of a cell that holds line breaks."""
    empty_lines: list[int] = field(default_factory=list)
    cut_line: int | None = None


def parse_block(block: LineBlock, layout: TableLayout) -> ParsedRows:
    fast = len(block.text) >= WORTH_ARROW_BYTES or block.first_line > layout.first_line
    return (fast and (parse_plain(block, layout) or parse_with_arrow(block, layout))) or parse_by_cell(block, layout)


def parse_plain(block: LineBlock, layout: TableLayout) -> ParsedRows | None:
    """None if any cell is not a number."""
    first = block.text[: block.text.index(b"\n")]
    if "clock" in layout.contents or not _ONLY_NUMBERS.fullmatch(first):
        return None
    if not (found := plain_numbers(block.text, layout.dialect, block.n_lines, len(layout.contents))):
        return None
    rows, (values, edges) = ParsedRows(block.n_lines), found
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


def parse_with_arrow(block: LineBlock, layout: TableLayout) -> ParsedRows | None:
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
    rows = ParsedRows(block.n_lines)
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


def parse_by_cell(block: LineBlock, layout: TableLayout) -> ParsedRows:
    rows, width = ParsedRows(), len(layout.contents)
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
    remedy = "Correct that cell, or empty it to mark the sample as missing."
    if number(cell) is not None:
        remedy = f"Elsewhere the decimal mark is '{decimal_marks[0]}': use the same one throughout."
    return FileError(f"Line {line}, {column}: {shown(cell)} is not {expected}.", remedy)


def _cells_needed(layout: TableLayout) -> int:
    """A row may leave out the markers at its end."""
    columns = enumerate(zip(layout.contents, layout.headings, strict=True), 1)
    needed = [
        count for count, (each, heading) in columns if not heading.is_marker and (heading.name or each != "words")
    ]
    return 1 if layout.ragged else max(needed, default=1)


def _value(cell: str, line: int, index: int, layout: TableLayout) -> float:
    is_clock, marks = layout.contents[index] == "clock", layout.dialect.decimal_marks
    value = _time_s(cell) if is_clock else number(cell, marks)
    if value is None:
        raise bad_cell(cell, line, layout.title(index), marks, "a time" if is_clock else "a number")
    return value


def _time_s(cell: str) -> float | None:
    seconds = clock_s(cell)
    return np.nan if seconds is None and is_missing(cell) else seconds


def _ragged(line: int, cells: list[str], layout: TableLayout) -> FileError:
    width = len(layout.contents)
    if len(cells) < width:
        found = f"{layout.title(len(cells))}: the row ends after {len(cells)} of {width} cells"
    else:
        extra = next(index for index in range(width, len(cells)) if cells[index])
        found = f"column {extra + 1}: {shown(cells[extra])} lies beyond the {width} columns of the table"
    return FileError(f"Line {line}, {found}.", "Correct that line; if it is no row of samples, start it with #.")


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


def _has_empty_row(rows: ParsedRows, layout: TableLayout) -> bool:
    empty = np.ones(rows.n_rows, np.bool_)
    for index, values in rows.columns.items():
        if layout.contents[index] != "words":
            empty &= np.isnan(values)
    return bool(empty.any())


@dataclass(eq=False)
class TextTable:
    layout: TableLayout
    values: Array
    """(columns, rows). A column of words holds each one's place in `words`."""
    words: dict[int, list[str]] = field(default_factory=dict)
    passed_lines: list[int] = field(default_factory=list)
    """The lines amid the table that are no rows."""
    notices: list[str] = field(default_factory=list)
    whole: bool = True
    """False for a preview that stops before the file does."""
    dated_events: dict[int, list[tuple[int, Event]]] = field(default_factory=dict)
    """For a column of markers that have their own times: each with its row, and on the clock of the time column."""

    @property
    def n_rows(self) -> int:
        return int(self.values.shape[1])

    @property
    def numeric(self) -> list[int]:
        contents = enumerate(self.layout.contents)
        return [index for index, each in contents if each in ("numbers", "words") and index not in self.words]

    def line_of(self, row: int) -> int:
        first, passed = self.layout.first_line, self.passed_lines
        return first + row + bisect_right(range(len(passed)), row, key=lambda count: passed[count] - first - count)

    def place_of(self, row: int) -> str:
        return f"sample {row + 1}" if self.layout.in_rows else f"line {self.line_of(row)}"

    def settle_words(self) -> None:
        """Turn the columns of words that proved to be all numbers into numbers."""
        marks = self.layout.dialect.decimal_marks
        for index, words in list(self.words.items()):
            heading, numbers = self.layout.headings[index], [number(word, marks) for word in words]
            if index in self.dated_events or (all(map(is_missing, words)) and (heading.is_marker or not heading.name)):
                continue
            places = self.values[index].astype(np.intp)
            if None not in numbers:
                self.values[index] = np.array(numbers)[places]
                del self.words[index]
            elif _should_be_numbers(heading, numbers):
                row = int(np.argmax(places == numbers.index(None)))
                raise bad_cell(words[places[row]], self.line_of(row), self.layout.title(index), marks)


def _should_be_numbers(heading: Heading, numbers: list[float | None]) -> bool:
    mostly = len(numbers) - numbers.count(None) > max(16, numbers.count(None))
    return not heading.is_marker and not heading.is_time and (mostly or heading.is_familiar)


def read_table(
    file: TextFile, layout: TableLayout, empty_is_missing: bool = False, most_blocks: int | None = None
) -> TextTable:
    width = len(layout.contents)
    values, filled = np.empty((width, 0)), 0
    places: dict[int, dict[str, int]] = {
        index: {"": 0} for index, each in enumerate(layout.contents) if each == "words"
    }
    empty, comments, notices = [], [], []
    for rows, share in _parsed(file, layout, most_blocks):
        report(share, "Reading")
        stop = filled + rows.n_rows
        if stop > values.shape[1]:
            if file.packed:
                limits.UNPACKED_BYTES.check(8 * width * stop)
            values = _grown(values[:, :filled], stop, 1.0 if most_blocks else share)
        for index, column in rows.columns.items():
            if index in places:
                known = places[index]
                renumbered = np.array([known.setdefault(word, len(known)) for word in rows.words[index]], np.float64)
                column = renumbered[column.astype(np.intp)]
            values[index, filled:stop] = column
        filled = stop
        empty += rows.empty_lines
        comments += rows.other_lines
        limits.EVENTS.check(max(len(empty) - filled, len(comments) - filled))
        if rows.cut_line:
            notices.append(f"The file ends in the middle of line {rows.cut_line}, which is left out.")
    words = {index: list(known) for index, known in places.items()}
    table = TextTable(layout, values[:, :filled], words, sorted(empty + comments), notices, file.share_read >= 1)
    last_line = table.line_of(filled - 1)
    if amid := [line for line in empty if line < last_line]:
        _deal_with_empty_rows(table, amid, empty_is_missing)
    return table


def _parsed(file: TextFile, layout: TableLayout, most_blocks: int | None) -> Iterator[tuple[ParsedRows, float]]:
    """Each block's rows, in order, with the share of the file up to its end. Only a few blocks are held at once."""
    blocks, threads = islice(file.blocks(layout.first_line), most_blocks), thread_limit()
    if threads == 1:
        yield from ((parse_block(block, layout), file.share_read) for block in blocks)
        return
    with ThreadPoolExecutor(threads, "text") as pool:
        pending: deque[tuple[Future[ParsedRows], float]] = deque()
        for block in blocks:
            pending.append((pool.submit(parse_block, block, layout), file.share_read))
            if len(pending) > threads:
                parsing, share = pending.popleft()
                yield parsing.result(), share
        yield from ((parsing.result(), share) for parsing, share in pending)


def _grown(values: Array, needed: int, share_read: float) -> Array:
    """With room for the whole file, going by the part read. Room that is never written takes no memory."""
    expected = needed if share_read >= 1 else int(1.1 * needed / max(share_read, 1e-9))
    grown = np.empty((len(values), max(needed, min(expected, max(4 * needed, 2**28 // len(values))))))
    grown[:, : values.shape[1]] = values
    return grown


def _deal_with_empty_rows(table: TextTable, lines: list[int], are_missing: bool) -> None:
    if not are_missing:
        table.notices.append(
            f"Empty rows amid the table ({len(lines)}, first at line {lines[0]}) are passed over. "
            "If they stand for lost samples, have empty rows read as missing."
        )
        return
    rows = np.array(lines) - table.layout.first_line - np.searchsorted(table.passed_lines, lines)
    blank = [[0.0 if index in table.words else np.nan] for index in range(len(table.values))]
    table.values = np.insert(table.values, rows, blank, axis=1)
    table.passed_lines = sorted(set(table.passed_lines) - set(lines))


def read_transposed(file: TextFile, layout: TableLayout, only_samples: bool = False) -> TextTable:
    """With `only_samples`, no number is taken for a name."""
    headings, contents, rows, lines = list[Heading](), list[Content](), list[Array](), list[int]()
    words: dict[int, list[str]] = {}
    for block in file.blocks(layout.first_line):
        report(file.share_read, "Reading")
        for line, text in block.numbered():
            if is_comment(text) or not text.strip(' \t,;|"'):
                continue
            limits.CHANNELS.check(len(rows) - 1)
            heading, cells = _without_name(text, layout.dialect)
            content, values, words[len(rows)] = _row(cells, heading, line, layout.dialect)
            headings.append(heading)
            contents.append(content)
            rows.append(values)
            lines.append(line)
            if file.packed:
                limits.UNPACKED_BYTES.check(8 * sum(map(len, rows)))
    if len(rows) > 1 and headings[1].name and not headings[0].name and np.isnan(rows[0][:1]).all():
        rows[0] = rows[0][1:]  # the empty corner above the names
    words = {index: found for index, found in words.items() if contents[index] == "words"}
    notices = [Remark("Each line of the file is read as a channel.")]
    if not only_samples and set(contents) == {"numbers"} and (first := _first_numbered_row(headings, rows)) is not None:
        notices.append(Remark("The number that begins a line is taken as its name."))
        headings[first:] = [Heading(f"{row[0]:g}") for row in rows[first:]]
        rows = [*(row[int(np.isnan(row[0])) :] for row in rows[:first]), *(row[1:] for row in rows[first:])]
        if first and are_ordinals(rows[0]) and not headings[0].is_time:
            del headings[0], contents[0], rows[0], lines[0]
    layout = replace(layout, headings=tuple(headings), contents=tuple(contents))
    return TextTable(layout, _stacked(rows, lines, words), words, notices=[*notices])


def _first_numbered_row(headings: list[Heading], rows: list[Array]) -> int | None:
    """Where lines begin with a number for a name: 1 below a row of times or sample numbers, and 0 without one."""
    if len(rows) < 2 or any(heading.name for heading in headings[1:]) or min(map(len, rows)) < 3:
        return None
    top, firsts = rows[0], np.array([row[0] for row in rows])
    has_corner = np.isnan(top[0]) or len(top) == len(rows[1]) - 1
    if has_corner and steps_evenly(top[1:200]) and not (firsts[1:] % 1).any():
        return 1
    seconds = np.array([row[1] for row in rows])
    is_numbered = len(rows) > 2 and not headings[0].name and are_ordinals(firsts) and not steps_evenly(seconds)
    return 0 if is_numbered else None


def _without_name(text: str, dialect: Dialect) -> tuple[Heading, str]:
    """Between spaces a name may be several words: 'EEG Fz (µV)'."""
    if dialect.delimiter == " ":
        found = re.match(r'\s*("[^"]*"|\S+(\s+[A-Za-z]\w*(?<=[\dz])(?<!S\d)(?=\s))?(\s+[(\[]\S+)?)', text[:300])
        first = dialect.split(text[:300])[:1] or [""]
        name, rest = (found[1].strip('"'), text[found.end() :]) if found and not is_value(first[0]) else ("", text)
        return Heading.of(name), rest
    found = re.match(rf' *("[^"]*" *|[^{dialect.delimiter}]*)[{dialect.delimiter}]', text[:300])
    name = found[1].strip(' "') if found else ""
    return (Heading(), text) if not found or is_value(name) else (Heading.of(name), text[found.end() :])


def _row(text: str, heading: Heading, line: int, dialect: Dialect) -> tuple[Content, Array, list[str]]:
    start = [cell for cell in dialect.split(text[:2000])[:20] if cell]
    if heading.is_marker:
        places = {"": 0}
        found = [[places.setdefault(c, len(places)) for c in dialect.split(each)] for each in _pieces(text, dialect)]
        return "words", np.concatenate(found, dtype=np.float64), list(places)
    is_clock = bool(start) and clock_s(start[0]) is not None
    parts: list[Array] = []
    for piece in _pieces(text, dialect):
        values = None if is_clock else _plain(piece, dialect)
        if values is None:
            cells = dialect.split(piece)
            read = [clock_s(cell) if is_clock and cell else number(cell, dialect.decimal_marks) for cell in cells]
            if None in read:
                column = sum(map(len, parts)) + read.index(None) + 1 + bool(heading.name)
                raise bad_cell(cells[read.index(None)], line, f"column {column}", dialect.decimal_marks)
            values = np.array(read, np.float64)
        parts.append(values)
    return "clock" if is_clock else "numbers", np.concatenate(parts), []


def _pieces(text: str, dialect: Dialect) -> Iterator[str]:
    """A long line in parts, so that its cells are never all held as text."""
    start = 0
    while '"' not in text and (stop := text.find(dialect.delimiter, start + BLOCK_BYTES)) >= 0:
        yield text[start:stop]
        start = stop + 1
    yield text[start:]


def _plain(piece: str, dialect: Dialect) -> Array | None:
    text = piece.encode() + b"\n"
    if len(text) < WORTH_ARROW_BYTES / 16 or not piece.rstrip()[-1:].isdecimal():
        return None
    width = len(text.split()) if dialect.delimiter == " " else piece.count(dialect.delimiter) + 1
    found = plain_numbers(text, dialect, 1, width)
    return found[0][0].copy() if found else None


def _stacked(rows: list[Array], lines: list[int], words: dict[int, list[str]]) -> Array:
    """Empties `rows` as it goes, so that the samples are not held twice."""
    signals = [index for index in range(len(rows)) if index not in words] or [0]
    length = len(rows[signals[0]])
    if all(len(rows[index]) and np.isnan(rows[index][-1]) for index in signals):
        length -= 1  # a separator ends each line
    for index in signals:
        if len(rows[index]) < length or not np.isnan(rows[index][length:]).all():
            raise FileError(
                f"Line {lines[index]} holds {len(rows[index]):,} samples, "
                f"but line {lines[signals[0]]} holds {length:,}.",
                "Make the lines equally long; an empty cell marks a missing sample.",
            )
    values = np.zeros((len(rows), length))
    for index in reversed(range(len(rows))):
        row = rows.pop()[:length]
        values[index, : len(row)] = row
    return values

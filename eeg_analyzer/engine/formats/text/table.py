"""A whole file as one array with a row per column of the file, in memory proportional to its samples."""

from bisect import bisect_right
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from eeg_analyzer.engine.dsp.threads import thread_limit
from eeg_analyzer.engine.formats.support import limits
from eeg_analyzer.engine.formats.text.blocks import Rows, bad_cell, parse_block
from eeg_analyzer.engine.formats.text.cells import is_missing, number
from eeg_analyzer.engine.formats.text.headings import Heading
from eeg_analyzer.engine.formats.text.layout import Layout
from eeg_analyzer.engine.formats.text.lines import TextFile
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.progress import report


@dataclass(eq=False)
class TextTable:
    layout: Layout
    values: Array
    """(columns, rows). A column of words holds each one's place in `words`."""
    words: dict[int, list[str]] = field(default_factory=dict)
    passed_lines: list[int] = field(default_factory=list)
    """The lines amid the table that are no rows."""
    notices: list[str] = field(default_factory=list)
    whole: bool = True
    """False for a preview that stops before the file does."""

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
            if all(map(is_missing, words)) and (heading.is_marker or not heading.name):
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
    file: TextFile, layout: Layout, empty_is_missing: bool = False, most_blocks: int | None = None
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


def _parsed(file: TextFile, layout: Layout, most_blocks: int | None) -> Iterator[tuple[Rows, float]]:
    """Each block's rows, in order, with the share of the file up to its end. Only a few blocks are held at once."""
    blocks, threads = islice(file.blocks(layout.first_line), most_blocks), thread_limit()
    if threads == 1:
        yield from ((parse_block(block, layout), file.share_read) for block in blocks)
        return
    with ThreadPoolExecutor(threads, "text") as pool:
        pending: deque[tuple[Future[Rows], float]] = deque()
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

"""Tables that have a channel on each line."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from eeg_analyzer.engine.formats.support import limits
from eeg_analyzer.engine.formats.text.blocks import WORTH_ARROW_BYTES, bad_cell
from eeg_analyzer.engine.formats.text.cells import clock_s, is_value, number
from eeg_analyzer.engine.formats.text.dialect import Dialect, is_comment
from eeg_analyzer.engine.formats.text.headings import Heading
from eeg_analyzer.engine.formats.text.layout import Content, Layout
from eeg_analyzer.engine.formats.text.lines import BLOCK_BYTES, TextFile
from eeg_analyzer.engine.formats.text.plain import plain_numbers
from eeg_analyzer.engine.formats.text.table import TextTable
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.errors import FileError
from eeg_analyzer.engine.model.progress import report


def read_transposed(file: TextFile, layout: Layout) -> TextTable:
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
    layout = replace(layout, headings=tuple(headings), contents=tuple(contents))
    return TextTable(
        layout, _stacked(rows, lines, words), words, notices=["Each line of the file is read as a channel."]
    )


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

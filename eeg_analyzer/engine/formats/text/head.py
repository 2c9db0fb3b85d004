"""The top of a text file, from which all guesses about its layout are made."""

from collections.abc import Iterator
from dataclasses import dataclass

from eeg_analyzer.engine.formats.support import limits
from eeg_analyzer.engine.formats.text.dialect import is_comment
from eeg_analyzer.engine.formats.text.lines import TextFile

_MOST_LINES = 400
_MOST_CHARACTERS = 2**18
_KEPT_OF_A_LINE = 2**18


@dataclass(frozen=True)
class Line:
    number: int
    text: str
    cut: bool = False
    """Only the start of a very long line is kept."""


@dataclass(frozen=True)
class Head:
    lines: tuple[Line, ...]
    """Those that are neither empty nor comments."""
    comments: tuple[Line, ...]
    likely_rows: float
    """How many such lines the whole file has, going by its size."""


def read_head(file: TextFile, skip_lines: int = 0) -> Head:
    lines, comments, kept, passed = [], [], 0, 0
    for number, text in _lines(file):
        if number <= skip_lines or is_comment(text):
            comments.append(Line(number, text))
        elif text.strip(' \t\f,;|"'):
            lines.append(Line(number, text[:_KEPT_OF_A_LINE], len(text) > _KEPT_OF_A_LINE))
            kept += len(lines[-1].text)
            if len(lines) >= _MOST_LINES or (kept > _MOST_CHARACTERS and len(lines) >= 4):
                return Head(tuple(lines), tuple(comments), len(lines) * max(1, file.likely_bytes / kept))
            continue
        passed += len(text) + 64  # a short line costs more than its letters
        limits.HEADER_BYTES.check(passed)
    return Head(tuple(lines), tuple(comments), len(lines))


def _lines(file: TextFile) -> Iterator[tuple[int, str]]:
    for block in file.blocks():
        yield from block.numbered()

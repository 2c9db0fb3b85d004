"""How a file separates its cells and writes its decimals, and what the text of one cell means."""

import csv
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

from eeg_analyzer.engine.formats.options import ImportOptions
from eeg_analyzer.engine.model.clock import DAY_S
from eeg_analyzer.engine.model.errors import AmbiguousFileError

MISSING = ("", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "None")
"""The spellings of a missing value that are common enough to be worth telling the fast parser."""
UNIX_TIMES_S = (6e8, 5e9)
"""Dates of these decades."""

_MISSING = {text.casefold() for text in MISSING} | {"-", "--", ".", "?", "<na>", "missing", "#nv", "1.#qnan", "-1.#ind"}
_NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity)", re.I)
_PLAINEST = re.compile(r"-?\d+(\.\d+)?", re.A)
_PLAIN = {mark: re.compile(rf"[+-]?(\d+([{mark}]\d*)?|[{mark}]\d+)([eEdD][+-]?\d+)?", re.A) for mark in ".,"}
_GROUPED = {
    mark: re.compile(
        rf"[+-]?[1-9]\d{{0,2}}(([{other} '’\xa0\u202f]\d{{3}})+[{mark}]\d+|(['’\xa0\u202f]\d{{3}})+)", re.A
    )
    for mark, other in (".,", ",.")
}
_CLOCK = re.compile(
    r"(?:(?P<day>\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}|(?:\d\d? [A-Za-z]{3,9}|[A-Za-z]{3,9} \d\d?,?) \d{4})[T\s,_]+)?"
    r"(?P<minute>(?:\d{1,4}:)?\d{1,4}):"
    r"(?P<second>[0-6]\d)(?:[.,:](?P<fraction>\d{1,12}))?\s*(?P<after>[AaPp][Mm]|Z|UTC|[+-]\d\d:?\d\d)?",
    re.A,
)


def is_missing(cell: str) -> bool:
    return cell.casefold() in _MISSING or _NOT_FINITE.fullmatch(cell) is not None


def number(cell: str, decimal_marks: str = ".,") -> float | None:
    """The value under the first of the decimal marks that fits; NaN for a missing one, None for anything else."""
    if _PLAINEST.fullmatch(cell) and "." in decimal_marks:
        return float(cell)
    plain = cell.replace("−", "-").replace("–", "-")
    for mark in decimal_marks:
        if _PLAIN[mark].fullmatch(plain):
            return float(plain.replace(",", ".").lower().replace("d", "e"))
    for mark in decimal_marks:
        if _GROUPED[mark].fullmatch(plain):
            return float(re.sub(rf"[^-\d{mark}]", "", plain).replace(",", "."))
    return math.nan if is_missing(plain) else None


def is_number(cell: str) -> bool:
    """Whether it is a number that is there."""
    value = number(cell)
    return value is not None and not math.isnan(value)


def is_value(cell: str) -> bool:
    """Whether it may stand in a row of samples: a number, a missing one, or a time."""
    return number(cell) is not None or clock_s(cell) is not None


def is_unix_time(cell: str, unit_s: float) -> bool:
    return UNIX_TIMES_S[0] < (number(cell) or 0.0) * unit_s < UNIX_TIMES_S[1]


def clock_s(cell: str) -> float | None:
    """The seconds in '12:00:53.329' and the like; None for anything else.

    A date counts only where the year comes first, since 01/02/2024 may be either of two days.
    """
    found = _CLOCK.fullmatch(cell)
    if not found:
        return None
    day, minute, second, fraction, after = found.groups()
    return _minute_s(day, minute, after) + float(f"{second}.{fraction or 0}")


@lru_cache(maxsize=256)
def _minute_s(day: str | None, minute: str, after: str | None) -> int:
    hours, minutes = map(int, f"0:{minute}".split(":")[-2:])
    after = (after or "").casefold()
    if after in ("am", "pm"):
        hours = hours % 12 + 12 * (after == "pm")
    elif after.startswith(("+", "-")):
        minutes -= int(after[:3]) * 60 + int(after[0] + after[-2:])
    return _days(day or "") * DAY_S + hours * 3600 + minutes * 60


def _days(day: str) -> int:
    try:
        return (date(*map(int, re.split(r"[-/.]", day))) - date(1970, 1, 1)).days if day[:4].isdecimal() else 0
    except (ValueError, TypeError):
        return 0


def as_text(cell: str) -> str:
    """Without padding, and without the quote that keeps a spreadsheet from taking it for a formula."""
    return re.sub(r"^'(?=[-+=@])", "", " ".join(cell.replace("\0", " ").split()))


def shown(cell: str) -> str:
    """A cell as a message quotes it."""
    text = "".join(letter if letter.isprintable() else "�" for letter in cell[:40])
    return f"'{text}{'…' * (len(cell) > 40)}'"


DELIMITERS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " "}
"""In the order in which they are tried. A space stands for any run of spaces and tabs."""
DECIMAL_MARKS = {"point": ".", "comma": ","}

_COMMENT = re.compile(r'\s*"?(#(?![A-Z/]{2,5}0?[!?]?([\s,;|]|$))|%|//)')  # a spreadsheet's #N/A is a cell
_SPACED_CELL = re.compile(r'"((?:[^"]|"")*)"(?![^ \t])|([^ \t]+)')
_SEVERAL_NUMBERS = re.compile(r"[-+.\deE]*\d[-+.\deE]*([\s,;|]+[-+.\deE]+)+")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_CELLS_JUDGED = 40


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    decimal_marks: str = ".,"
    """Both, where the top of the file holds only whole numbers."""

    def split(self, line: str) -> list[str]:
        """The cells, without quotes and padding."""
        if self.delimiter == " ":
            return [bare or quoted.replace('""', '"').strip() for quoted, bare in _SPACED_CELL.findall(line)]
        cells = line.split(self.delimiter)
        if '"' in line:
            with suppress(csv.Error):  # a cell too long to be one; the plain split lets the caller name it
                cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
        return [cell.strip() for cell in cells]


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def find_dialect(body: Sequence[str], above: Sequence[str], options: ImportOptions) -> Dialect:
    """From lines that are mostly rows of samples, and the first lines of the file."""
    marks = DECIMAL_MARKS.get(options.decimal_mark or "", "")
    delimiter = DELIMITERS.get(options.delimiter or "") or _find_delimiter(body, above, marks)
    rows = [Dialect(delimiter).split(line)[:_CELLS_JUDGED] for line in body]
    return Dialect(delimiter, marks or _find_decimal_marks(rows, delimiter))


def _find_delimiter(body: Sequence[str], above: Sequence[str], marks: str) -> str:
    for delimiter in DELIMITERS.values():
        rows = [Dialect(delimiter).split(line)[:_CELLS_JUDGED] for line in body[-12:]]
        if sum(map(_is_well_split, rows)) * 2 >= len(rows):
            if delimiter != ",":
                return delimiter
            quoted = any('"' in line for line in body)
            if quoted or (marks != "," and (marks == "." or not _is_one_column_with_commas(body, above))):
                return delimiter
    # Rows are faulty or have one cell. A fault is best named under the separator that the rows do hold.
    held = (each for each in "\t;|" if sum(each in line.strip() for line in body) * 2 > len(body))
    spaced = sum(all(map(is_value, Dialect(" ").split(line)[:_CELLS_JUDGED])) for line in body) * 2 >= len(body)
    return " " if spaced else next(held, " ")


def _is_well_split(cells: list[str]) -> bool:
    merged = any(_SEVERAL_NUMBERS.fullmatch(cell[:60].rstrip(" \t,;|")) and not is_value(cell) for cell in cells)
    return len(cells) > 1 and not merged and any(cell and is_value(cell) for cell in cells)


def _is_one_column_with_commas(body: Sequence[str], above: Sequence[str]) -> bool:
    """Whether 12,5 is one number rather than two."""
    pairs = [line.strip().split(",") for line in body if re.fullmatch(r"\s*-?\d+,\d+([eE][-+]?\d+)?\s*", line)]
    if len(pairs) * 2 < len(body):
        return False
    if any(whole == "-0" or re.match(r"0\d", part) for whole, part in pairs):
        return True
    if named := [line for line in above if not is_value(Dialect(",").split(line)[0])]:
        return len(Dialect(",").split(named[-1])) == 1
    wholes_swing = any(whole.startswith("-") for whole, _ in pairs)
    if wholes_swing and len(pairs) > 8 and len({part for _, part in pairs}) > 4:
        raise AmbiguousFileError(
            f"'{','.join(pairs[0])}' may be one number or two.", "Choose the decimal mark (--decimal-mark)."
        )
    return False


def _find_decimal_marks(rows: Sequence[list[str]], delimiter: str) -> str:
    cells = [cell for row in rows for cell in row]
    commas = [cell for cell in cells if "," in cell and number(cell, ",") is not None]
    points = [cell for cell in cells if "." in cell and number(cell, ".") is not None]
    if not commas:
        return "." if points or delimiter == "," else ".,"
    if all(map(_MAYBE_THOUSANDS.fullmatch, commas)) and not points and _beside_whole_numbers(rows):
        raise AmbiguousFileError(
            f"The comma in '{commas[0]}' may mark decimals or thousands.",
            "Choose the decimal mark (--decimal-mark), or save the file without thousands separators.",
        )
    return "," if len(commas) > len(points) else "."


def _beside_whole_numbers(rows: Sequence[list[str]]) -> bool:
    """Whether a column holds 1,234 and also 987, as it would if the comma marked thousands."""
    columns = {index for row in rows for index, cell in enumerate(row) if _MAYBE_THOUSANDS.fullmatch(cell)}
    return any(re.fullmatch(r"-?\d{3}", row[index]) for row in rows for index in columns if index < len(row))

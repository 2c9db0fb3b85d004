"""How a file separates its cells and writes its decimals."""

import csv
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from eeg_analyzer.engine.formats.options import ImportOptions
from eeg_analyzer.engine.formats.text.cells import is_value, number
from eeg_analyzer.engine.model.errors import AmbiguousFileError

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

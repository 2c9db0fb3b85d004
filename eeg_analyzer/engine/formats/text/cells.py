"""What the text of one cell means."""

import math
import re
from datetime import date
from functools import lru_cache

MISSING = ("", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "None")
"""The spellings of a missing value that are common enough to be worth telling the fast parser."""
DAY_S = 86_400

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

"""A MATLAB file's variables in one form, whichever version stored them."""

from collections.abc import Collection
from typing import TypeAlias

from eeg_analyzer.engine.formats.support.matrix import Matrix

Value: TypeAlias = "Matrix | str | list[Value] | dict[str, Value] | None"
"""Numbers (with their axes reversed, as they lie in the file), text, a cell or struct array, or a struct.

None stands for what is empty, or of a type that no recording needs.
"""
Wanted: TypeAlias = Collection[str] | None
"""The names of the variables and fields to read, at any depth; None for all."""

MOST_DEPTH = 12


def as_list(value: Value) -> list[Value]:
    """MATLAB does not tell an array of one from its element."""
    return value if isinstance(value, list) else [] if value is None else [value]


def as_number(value: Value) -> float | None:
    if isinstance(value, list) and len(value) == 1:
        return as_number(value[0])
    return float(value.values()[0]) if isinstance(value, Matrix) and value.size == 1 else None


def lines(codes: str, count: int) -> Value:
    """A character matrix of `count` rows, which is stored column by column."""
    rows: list[Value] = [codes[row::count].rstrip(" \0") for row in range(min(count, len(codes)))]
    return rows[0] if len(rows) == 1 else rows or None

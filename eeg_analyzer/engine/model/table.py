"""Results as a row per value, and tables as they are shown."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self, TypeAlias

Cell: TypeAlias = str | int | float | None
_NUMERIC = re.compile(r"(?!\d{4}-\d\d-)([\d.,−–—∞<>≤≥±+%×*▲▼ -]|to |(?<=\d)e|unknown)*")


@dataclass(frozen=True, kw_only=True)
class Row:
    """One measured value; None where it is missing."""

    file: str = ""
    condition: str = ""
    channel: str = ""
    measure: str
    value: float | None
    unit: str = ""
    n_epochs: int | None = None
    epoch: int | None = None
    """Counted from 1, for a measure of an unaveraged epoch."""
    detail: str = ""
    """What tells apart two values of one measure, such as the window or the band."""
    labels: tuple[tuple[str, str], ...] = ()
    """Further columns, such as a study's subject, group and branch."""
    name: str = ""
    """What the user calls the measure, such as 'P300'."""
    edited: str = ""
    """'by hand' where the user has moved the peak, or declared it absent."""

    def __post_init__(self) -> None:
        if self.value is not None:
            object.__setattr__(self, "value", float(self.value) if math.isfinite(self.value) else None)

    def record(self) -> dict[str, Cell]:
        own = {name: value for name, value in vars(self).items() if name != "labels"}
        return own | dict(self.labels)


@dataclass(frozen=True)
class Table:
    rows: tuple[Row, ...] = ()
    stored: bool = field(default=False, compare=False)
    """Read from a file, and so no result of the steps that are applied now."""

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def __add__(self, other: "Table") -> "Table":
        return Table(self.rows + other.rows)

    def records(self) -> list[dict[str, Cell]]:
        """A dictionary per row, as `pandas.DataFrame` takes them."""
        return [row.record() for row in self.rows]

    def where(self, **wanted: Cell) -> "Table":
        """Choose rows.

        Args:
            **wanted: The value that each of some columns must have.

        Example:
            >>> len(Sequence.of(step("power")).run("study/sub-01.h5").table.where(channel="Cz").values())
            1
        """
        return Table(tuple(row for row in self.rows if wanted.items() <= row.record().items()))

    def values(self) -> list[float | None]:
        return [row.value for row in self.rows]


@dataclass(frozen=True)
class Sheet:
    """Cells under a header: the one form in which the window, figures, reports and files show a table."""

    header: tuple[str, ...]
    rows: tuple[tuple[Cell, ...], ...]
    marked: frozenset[int] = frozenset()
    """The rows to stress, such as those with a significant result."""

    @classmethod
    def of(cls, records: Iterable[Mapping[str, Cell]], first: Sequence[str] = ()) -> Self:
        """The columns `first`, then every other that holds something."""
        listed = list(records)
        filled = {name for record in listed for name, cell in record.items() if cell not in (None, "")}
        others = (name for record in listed for name in record if name in filled)
        header = tuple(dict.fromkeys([*first, *dict.fromkeys(others)]))
        return cls(header, tuple(tuple(record.get(name) for name in header) for record in listed))

    def records(self) -> list[dict[str, Cell]]:
        """A dictionary per row, as `pandas.DataFrame` takes them."""
        return [dict(zip(self.header, row, strict=True)) for row in self.rows]

    @cached_property
    def text_rows(self) -> tuple[tuple[str, ...], ...]:
        return tuple(tuple("" if cell is None else str(cell) for cell in row) for row in self.rows)

    def is_numeric(self, column: int) -> bool:
        """Whether it is aligned to the right. The first column names the rows."""
        return column > 0 and all(_NUMERIC.fullmatch("".join(row[column : column + 1])) for row in self.text_rows)

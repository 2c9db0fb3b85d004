"""Results: a row per value."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TypeAlias

Cell: TypeAlias = str | int | float | None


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
        """The rows whose columns have the given values."""
        return Table(tuple(row for row in self.rows if wanted.items() <= row.record().items()))

    def values(self) -> list[float | None]:
        return [row.value for row in self.rows]

"""What the work on one file leaves behind."""

from dataclasses import dataclass, field
from typing import NamedTuple

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.curves import Curves
from eeg_analyzer.engine.model.table import Row


class Count(NamedTuple):
    kept: int
    total: int


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """The small part, which a study holds in memory for all its files."""

    rows: tuple[Row, ...] = ()
    notices: tuple[str, ...] = ()
    counts: dict[str, Count] = field(default_factory=dict)
    """The epochs of each condition."""
    stamps: dict[str, str] = field(default_factory=dict)
    """By path, those of the saved signal and of the companion files. The outcome holds only while they do."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Weights:
    """The rows of a transformation matrix that are in use."""

    method: str
    standardised: bool
    """The weights are those of channels scaled to unit variance."""
    components: tuple[str, ...]
    channels: tuple[str, ...]
    values: Array
    """(components, channels)"""
    shares_percent: Array


@dataclass(frozen=True, eq=False, kw_only=True)
class Details:
    """The large part, which stays on disk until it is needed."""

    waves: Curves | None = None
    weights: Weights | None = None
    collected: tuple[Curves, ...] = ()
    """For each step that spans files."""


@dataclass(frozen=True)
class Failure:
    reason: str
    """The cause and the remedy."""
    kind: type[Exception] = Exception


class Product(NamedTuple):
    outcome: Outcome
    details: Details

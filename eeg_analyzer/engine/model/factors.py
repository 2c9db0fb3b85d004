"""What a PCA over frequencies or time points finds in a set of recordings."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from eeg_analyzer.engine.model.arrays import Array


@dataclass(frozen=True, order=True)
class Observation:
    """One curve: an electrode in a condition of a file."""

    file: str
    subject: str
    group: str
    condition: str
    channel: str
    n_epochs: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Factors:
    """curve ≈ mean curve + loadings @ scores. The factors with the most variance come first."""

    method: str
    axis: Array
    axis_unit: Literal["Hz", "s"]
    unit: str
    """Of the loadings."""
    loadings: Array
    """(points, factors)"""
    scores: Array
    """(observations, factors)"""
    shares_percent: Array
    observations: tuple[Observation, ...]
    rotated: int
    """How many factors were rotated, of which these are the first."""

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(f"F{number + 1}" for number in range(len(self.shares_percent)))

    @property
    def peaks(self) -> Array:
        """The frequency or time of each factor's largest loading."""
        return np.asarray(self.axis[self.loadings.argmax(axis=0)])

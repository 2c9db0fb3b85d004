"""What an averaging method gives, and the plain mean that all others are held against."""

from dataclasses import dataclass, field

import numpy as np

from eeg_analyzer.engine.dsp.running_mean import RunningMean
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.epochs import Epochs


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate:
    """One condition's average."""

    values: Array
    """(channels, samples), for every channel of the epochs."""
    n_epochs: int
    error: Array | None = None
    """Standard error, shaped like the values; NaN where unknown."""
    amplitude_kept: float | None = None
    """The share of the response's size that is left, for a method that shrinks."""

    def known_error(self) -> Array:
        return np.full(self.values.shape, np.nan) if self.error is None else self.error


@dataclass(frozen=True, eq=False)
class Estimates:
    """An estimate for each condition that has a kept epoch."""

    by_condition: dict[str, Estimate] = field(default_factory=dict)
    findings: tuple[object, ...] = ()
    notices: tuple[str, ...] = ()


def plain_means(data: Epochs) -> Estimates:
    """All conditions in one pass, an epoch at a time."""
    sums = {label: RunningMean() for label in data.conditions}
    for index, epoch in data.each_kept(doing="Averaging"):
        sums[data.trials[index].label].add(epoch)
    return Estimates(
        {
            label: Estimate(values=running.mean(), n_epochs=running.count, error=running.standard_error())
            for label, running in sums.items()
            if running.count
        }
    )

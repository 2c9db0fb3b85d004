"""Mean and standard error of arrays that arrive one at a time."""

import numpy as np

from eeg_analyzer.engine.model.arrays import Array


class RunningMean:
    """Sums are taken about the first array, so that a large offset costs no precision."""

    def __init__(self) -> None:
        self.count = 0

    def add(self, values: Array) -> None:
        if not self.count:
            self._origin = values.copy()
            self._sum, self._squares, self._scratch = (np.zeros(values.shape) for _ in range(3))
        self.count += 1
        self._sum += np.subtract(values, self._origin, out=self._scratch)
        self._squares += np.square(self._scratch, out=self._scratch)

    def mean(self) -> Array:
        return self._origin + self._sum / self.count

    def standard_error(self) -> Array:
        """NaN for a single array."""
        if self.count < 2:
            return np.full(self._sum.shape, np.nan)
        variance = np.maximum(self._squares - self._sum**2 / self.count, 0) / (self.count - 1)
        return np.sqrt(variance / self.count)

"""Averaging again on some of the epochs, by whichever method made the averages."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.epochs import Epochs, EpochSource, Trial
from eeg_analyzer.engine.model.errors import DataError
from eeg_analyzer.engine.model.progress import reporting
from eeg_analyzer.engine.steps.average import METHODS, Average, Method
from eeg_analyzer.engine.steps.support.kept_epochs import kept_numbers, one_channel, only, require_singles

SEED = 0
"""Draws are seeded, so that a result is the same each time."""


def method_of(data: Epochs) -> Method:
    """Unaveraged epochs count as the plain mean."""
    name = data.averaging.method if data.averaging else "mean"
    return next((method for known, method in METHODS.items() if known == name), METHODS["mean"]._replace(title=name))


def repeated(data: Epochs, numbers: Sequence[int]) -> Array:
    """The (channels, samples) that the method makes of the numbered epochs, which are of one condition."""
    return _average(data, only(require_singles(data), numbers))


def _average(data: Epochs, epochs: Epochs) -> Array:
    repeat: Callable[[Epochs], Epochs] = (data.averaging and data.averaging.repeat) or Average().apply
    with reporting(None):  # The caller reports the progress of all its repeats together.
        return repeat(epochs).source.read(0)


@dataclass(frozen=True, eq=False)
class Pool:
    """One condition's epochs at one channel, to draw from."""

    data: Epochs
    condition: str
    numbers: list[int]
    row: int
    values: Array
    """(epochs, samples)"""

    @classmethod
    def of(cls, data: Epochs, condition: str, row: int, fewest: int) -> Self:
        singles = require_singles(data)
        numbers = kept_numbers(singles).get(condition, [])
        if len(numbers) < fewest:
            raise DataError(
                f"This needs at least {fewest} epochs, and '{condition}' has {len(numbers)}.",
                "Keep more epochs, or choose another condition.",
            )
        if singles.channels[row].bad or singles.channels[row].kind not in ("eeg", "eog"):
            raise DataError(f"'{singles.channels[row].name}' is not a good EEG or EOG channel.", "Choose one that is.")
        return cls(data, condition, numbers, row, one_channel(singles, numbers, row))

    def average(self, places: Sequence[int]) -> Array:
        """By the data's method, of the epochs at these places in `values`."""
        if not method_of(self.data).by_channel:
            return repeated(self.data, [self.numbers[place] for place in places])[self.row, :]
        epochs = replace(
            self.data,
            channels=(self.data.channels[self.row],),
            source=EpochSource.of(self.values[list(places), None]),
            trials=(Trial(self.condition),) * len(places),
            screens=(),
            averaging=None,
        )
        return _average(self.data, epochs)[0, :]

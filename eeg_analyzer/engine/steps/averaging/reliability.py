"""How far an average can be trusted, found by averaging again on some of the epochs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from eeg_analyzer.engine.dsp.averages import centred
from eeg_analyzer.engine.dsp.matched import cosine
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.epochs import Averages, Epochs, EpochSource, Trial
from eeg_analyzer.engine.model.errors import DataError
from eeg_analyzer.engine.model.progress import reporting, tracked
from eeg_analyzer.engine.steps.averaging.average import METHODS, Average, Method
from eeg_analyzer.engine.steps.replications import replications
from eeg_analyzer.engine.steps.samples import kept_numbers, one_channel, only, require_singles

SEED = 0
"""Draws are seeded, so that a result is the same each time."""


def method_of(data: Epochs) -> Method:
    """Unaveraged epochs count as the plain mean."""
    name = data.method if isinstance(data, Averages) else "mean"
    return next((method for known, method in METHODS.items() if known == name), METHODS["mean"]._replace(title=name))


def repeated(data: Epochs, numbers: Sequence[int]) -> Array:
    """The (channels, samples) that the method makes of the numbered epochs, which are of one condition."""
    singles = require_singles(data)
    label, drawn = singles.trials[numbers[0]].label, list(numbers)
    if method_of(data).pools_conditions:
        # The filter comes from all the conditions, as it would in a test that was shorter by the same share.
        by_label = kept_numbers(singles)
        share = len(numbers) / len(by_label.pop(label))
        for others in by_label.values():
            drawn += [others[int(place)] for place in np.arange(0, len(others) - 0.5, 1 / share)]
    return _average(data, only(singles, drawn), label)


def _average(data: Epochs, epochs: Epochs, label: str) -> Array:
    repeat = data.repeat if isinstance(data, Averages) and data.repeat else Average().apply
    with reporting(None):  # The caller reports the progress of all its repeats together.
        return repeat(epochs).read(label)[0, :]


@dataclass(frozen=True, eq=False)
class ChannelEpochs:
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
            require_singles(self.data),
            channels=(self.data.channels[self.row],),
            source=EpochSource.of(self.values[list(places), None]),
            trials=(Trial(self.condition),) * len(places),
            criteria=(),
        )
        return _average(self.data, epochs, self.condition)[0, :]


FEWEST_FOR_HALVES = 6
FEWEST_FOR_CURVE = 10
_COUNTS = (5, 10, 20, 40, 80, 160, 320, 640)
_DRAWS, _COSTLY_DRAWS = 30, 10
_RESOLVED = 0.6
"""A squared error under this share of that of all the epochs' mean is lost in the noise of the reference."""


def correlation(one: Array, other: Array) -> float:
    """NaN where either is flat."""
    return cosine(centred(one), centred(other))


def halves(pool: ChannelEpochs) -> tuple[Array, Array]:
    """The averages of two replications, each (2, samples): by the plain mean, and by the method."""
    sides = replications(require_singles(pool.data), pool.numbers)
    return np.stack([pool.values[side].mean(axis=0) for side in sides]), np.stack([pool.average(s) for s in sides])


@dataclass(frozen=True, eq=False, kw_only=True)
class ErrorCurve:
    """The arrays have a value per count; errors are root mean squares over the window."""

    noise: float
    """Of one epoch. The plain mean's error is this over the root of the count."""
    response: float | None
    """The root mean square of the response itself; None where it does not stand out from the noise."""
    counts: Array
    errors: Array
    """The method's, its shrinkage included."""
    amplitude_kept: Array
    plain_likeness: Array
    """Correlation with the mean of the epochs left out, which a change of size does not alter."""
    likeness: Array

    def plain_errors(self, counts: Array) -> Array:
        return self.noise / np.sqrt(counts)

    def epochs_for(self, share: float) -> int | None:
        """How many the plain mean needs for its error to fall to this share of the response."""
        return int(np.ceil((self.noise / (share * self.response)) ** 2)) if self.response else None


def error_curve(pool: ChannelEpochs, window: slice) -> ErrorCurve:
    """Averages of random draws, each held against the plain mean of the epochs that were not drawn."""
    values, total = pool.values[:, window], len(pool.values)
    variance = float(values.var(axis=0, ddof=1).mean())
    counts = np.array([count for count in _COUNTS if count <= total - max(5, total // 3)])
    draws = _DRAWS if method_of(pool.data).by_channel else _COSTLY_DRAWS
    rng, scores = np.random.default_rng(SEED), []
    for count in tracked(np.repeat(counts, draws).tolist(), "Averaging random draws"):
        drawn, others = np.split(rng.permutation(total), [count])
        estimate = pool.average(sorted(drawn.tolist()))[window]
        scores.append(_scores(estimate, values[drawn].mean(axis=0), values[others].mean(axis=0)))
    per_draw = np.reshape(scores, (len(counts), draws, -1)).transpose(2, 0, 1)
    overlap, plain_overlap, likeness, plain_likeness = per_draw[2:].mean(axis=2)
    reference_variance = variance / (total - counts)
    squared = (
        _control_variate_mean(per_draw[0], per_draw[1], variance / counts + reference_variance) - reference_variance
    )
    noise_power = float(centred(values).var(axis=0, ddof=1).mean()) / total
    response_power = float(values.mean(axis=0).var()) - noise_power
    clear = response_power > noise_power
    return ErrorCurve(
        noise=variance**0.5,
        response=response_power**0.5 if clear else None,
        counts=counts.astype(np.float64),
        errors=np.sqrt(np.where(squared > _RESOLVED * variance / total, squared, np.nan)),
        amplitude_kept=overlap / np.where(clear & (plain_overlap > 0), plain_overlap, np.nan),
        plain_likeness=plain_likeness,
        likeness=likeness,
    )


def _control_variate_mean(own: Array, plain: Array, expected: Array) -> Array:
    """The mean over draws of `own`, less the luck of the draws, which shows in `plain` against what is expected."""
    spread = plain.var(axis=1)
    slope = (centred(own) * centred(plain)).mean(axis=1) / np.where(spread > 0, spread, np.inf)
    mean: Array = own.mean(axis=1) - slope * (plain.mean(axis=1) - expected)
    return mean


def _scores(estimate: Array, plain: Array, reference: Array) -> list[float]:
    distances = (float(np.mean((each - reference) ** 2)) for each in (estimate, plain))
    overlaps = (float(each @ centred(reference)) for each in (estimate, plain))
    return [*distances, *overlaps, correlation(estimate, reference), correlation(plain, reference)]

"""The standardised measurement error: the standard error of a score that is taken from an average."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.epochs import Epochs
from eeg_analyzer.engine.model.progress import tracked
from eeg_analyzer.engine.steps.averaging.repeats import SEED, repeated
from eeg_analyzer.engine.steps.support.kept_epochs import each_channel, require_singles

Reader: TypeAlias = Callable[[Array], Sequence[Array]]
"""From (..., samples) of whole epochs to an array (...) per quantity; NaN where there is no value."""

RESAMPLES = 1000
HALF_SAMPLES = 50
_AT_ONCE = 100
_FEWEST_TO_HALVE = 6
_LEAST_SCORED = 0.8
"""If fewer resamples than this have a score, those that do are a biased few."""


def is_plain_mean(data: Epochs) -> bool:
    return not data.averaging or data.averaging.method == "mean"


def measurement_errors(data: Epochs, numbers: list[int], rows: list[int], read: Reader, linear: bool) -> Array | None:
    """(quantities, channels) for the average of the numbered epochs; None if they are too few."""
    if len(numbers) < (2 if is_plain_mean(data) else _FEWEST_TO_HALVE):
        return None
    if not is_plain_mean(data):
        return _from_halves(data, numbers, rows, read)
    each = each_channel(require_singles(data), numbers, rows, "Estimating the measurement error")
    if linear:
        return np.stack([_spread(np.stack(read(epochs))) / np.sqrt(len(epochs)) for _, epochs in each], axis=1)
    count = len(numbers)
    weights = np.random.default_rng(SEED).multinomial(count, np.full(count, 1 / count), RESAMPLES) / count
    batches = np.split(weights, RESAMPLES // _AT_ONCE)
    return np.stack([_spread(np.hstack([read(batch @ epochs) for batch in batches])) for _, epochs in each], axis=1)


def _from_halves(data: Epochs, numbers: list[int], rows: list[int], read: Reader) -> Array:
    """Random halves vary about as the whole would from session to session.

    A bootstrap will not do: it repeats epochs, and a method that fits them to each other takes that for a response.
    """
    rng, half = np.random.default_rng(SEED), len(numbers) // 2
    draws = [rng.permutation(numbers)[:half].tolist() for _ in range(HALF_SAMPLES)]
    scores = [read(repeated(data, drawn)[rows]) for drawn in tracked(draws, "Estimating the measurement error")]
    errors: Array = _spread(np.stack(scores, axis=-1)) * np.sqrt(half / (len(numbers) - half))
    return errors


def _spread(scores: Array) -> Array:
    """The standard deviation (N − 1) along the last axis, of the scores that exist."""
    enough = np.isfinite(scores).mean(axis=-1) >= _LEAST_SCORED
    return np.where(enough, np.nanstd(np.where(enough[..., None], scores, 0), axis=-1, ddof=1), np.nan)

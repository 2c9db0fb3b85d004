"""What else an average might have been: its two replications, and bootstrap resamples for confidence intervals."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from eeg_analyzer.engine.dsp.detection import ALPHA
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.epochs import Data, Epochs
from eeg_analyzer.engine.model.table import Row
from eeg_analyzer.engine.steps.averaging.reliability import SEED
from eeg_analyzer.engine.steps.measures.detection import ResponseTest
from eeg_analyzer.engine.steps.measures.sweeps import terms_of
from eeg_analyzer.engine.steps.replications import replications
from eeg_analyzer.engine.steps.samples import kept_numbers, singles_of

RESAMPLES = 400
LOW, HIGH = "_ci_low", "_ci_high"
"""The endings of the measures that hold a value's 95% confidence interval."""
_MOST_GROUPS = 40
"""Of each replication. Resampling groups of neighbouring epochs is quick, and allows for the noise that they share."""


class _Groups(NamedTuple):
    sums: Array
    """(groups, channels, samples), those of the first replication first."""
    counts: Array
    in_first: int


_KNOWN: WeakKeyDictionary[Epochs, dict[str, _Groups]] = WeakKeyDictionary()
"""So that moving a peak does not read the recording again."""


def _groups(singles: Epochs) -> dict[str, _Groups]:
    if singles not in _KNOWN:
        found, homes = dict[str, _Groups](), dict[int, Array]()
        for label, numbers in kept_numbers(singles).items():
            if len(numbers) < 2:
                continue
            first, second = (np.array_split(h, min(len(h), _MOST_GROUPS)) for h in replications(singles, numbers))
            parts = [*first, *second]
            sums = np.zeros((len(parts), len(singles.channels), singles.n_samples))
            found[label] = _Groups(sums, np.array([len(part) for part in parts], np.float64), len(first))
            homes |= {numbers[place]: home for home, part in zip(sums, parts, strict=True) for place in part}
        for index, epoch in singles.each_kept(doing="Averaging replications"):
            if index in homes:
                homes[index] += epoch
        _KNOWN[singles] = found
    return _KNOWN[singles]


def _terms(data: Epochs, condition: str) -> list[tuple[float, int, _Groups]]:
    """The weight, a seed and the groups of each; none if any has too few epochs."""
    singles, weights = singles_of(data), terms_of(data, condition)
    groups = _groups(singles) if singles else {}
    if not all(label in groups for label in weights):
        return []
    return [(weight, list(groups).index(label), groups[label]) for label, weight in weights.items()]


def replicated(data: Epochs, condition: str, row: int) -> Array | None:
    """(2, samples): the plain means of the two replications. None without single epochs."""
    parts = [
        [weight * sums[half, row].sum(axis=0) / counts[half].sum() for half in (slice(first), slice(first, None))]
        for weight, _, (sums, counts, first) in _terms(data, condition)
    ]
    return np.sum(parts, axis=0) if parts else None


def resampled_noise(data: Epochs, condition: str, row: int) -> Array | None:
    """(resamples, samples): how far each bootstrap mean lies from the mean. All channels get the same draws."""
    parts = []
    for weight, seed, (sums, counts, _) in _terms(data, condition):
        size = len(counts)
        draws = np.random.default_rng([SEED, seed]).multinomial(size, np.full(size, 1 / size), RESAMPLES)
        shares = draws / (draws @ counts)[:, None] - 1 / counts.sum()
        parts.append(weight * np.sqrt(size / (size - 1)) * shares @ sums[:, row])
    return np.sum(parts, axis=0) if parts else None


def interval_rows(row: Row, resamples: Array | None) -> Iterator[Row]:
    """The central 95% of the resamples, widened if need be to hold the value itself."""
    known = np.empty(0) if resamples is None else resamples[np.isfinite(resamples)]
    if row.value is None or len(known) < RESAMPLES / 2:
        yield from (replace(row, measure=row.measure + ending, value=None) for ending in (LOW, HIGH))
        return
    low, high = np.quantile(known, [0.025, 0.975]).tolist()
    yield replace(row, measure=row.measure + LOW, value=min(low, row.value))
    yield replace(row, measure=row.measure + HIGH, value=max(high, row.value))


def response_test_rows(place: Row, test: ResponseTest, unit: str) -> list[Row]:
    return [
        replace(place, measure="response_p", value=test.p if test.testable else None),
        replace(place, measure="residual_noise", value=test.residual_noise, unit=unit),
    ]


def no_response_notice(where: str, test: ResponseTest) -> str:
    if not test.testable:
        return f"{where} is not measured: its epochs are too few to tell a response from noise, or flat, or marked bad."
    return f"No response was detected in {where} (p = {test.p:.2f}), so it is not measured."


def found_before(data: Data, condition: str, channel: str) -> bool | None:
    """Whether an earlier step's test found a response; None where no step has tested."""
    tests = [r for r in data.table if (r.measure, r.condition, r.channel) == ("response_p", condition, channel)]
    return tests[-1].value is not None and tests[-1].value < ALPHA if tests else None

"""The plain, robust and adaptive averages of each condition, and the warning that an average is shrunken."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from eeg_analyzer.engine.dsp.adaptive import FEWEST_EPOCHS, FEWEST_SAMPLES, ConditionEpochs, Pair, adaptive_average
from eeg_analyzer.engine.dsp.averages import RunningMean, centred
from eeg_analyzer.engine.dsp.detection import ALPHA, FEWEST_BLOCKS, independent_blocks, onsets_apart, response_p
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.epochs import Averages, Data, Epochs
from eeg_analyzer.engine.model.errors import Advice, DataError
from eeg_analyzer.engine.model.findings import WienerFilters
from eeg_analyzer.engine.model.progress import tracked
from eeg_analyzer.engine.model.wording import listed
from eeg_analyzer.engine.steps.paradigm import pair_interval_s, paired_stimuli
from eeg_analyzer.engine.steps.registry import applied_steps
from eeg_analyzer.engine.steps.samples import MOST_VALUES, each_channel, kept_numbers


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
    wiener_filters: WienerFilters | None = None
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


def channelwise(data: Epochs, combine: Callable[[Array], tuple[Array, Array]]) -> Estimates:
    """`combine` takes (epochs, samples) to an average and its error. Only EEG and EOG channels get it."""
    estimates = plain_means(data).by_condition
    for label, numbers in kept_numbers(data).items():
        values, error = estimates[label].values, estimates[label].known_error()
        for row, epochs in each_channel(data, numbers, data.indices("eeg", "eog", bad=True), "Averaging"):
            values[row], error[row] = combine(epochs)
        estimates[label] = replace(estimates[label], values=values, error=error)
    return Estimates(estimates)


NOTICEABLE = 0.95
"""An average that keeps less than this of the amplitude counts as shrunken."""


def shares_kept(data: Data) -> str:
    """Such as "31% ('target')", for the shrunken averages; empty where there is none."""
    if not isinstance(data, Averages) or not data.amplitude_kept:
        return ""
    shrunken = zip(data.trials, data.amplitude_kept, strict=True)
    return ", ".join(f"{kept:.0%} ('{trial.label}')" for trial, kept in shrunken if kept < NOTICEABLE)


def use_plain_mean(text: str) -> Advice:
    return Advice.of(text, "Use the plain mean", "average", method="mean")


def shrinkage_warnings(data: Data, measure: str) -> list[str]:
    """For a measure of size. It relies only on what a stored file holds too."""
    remedy = "Take amplitudes and powers from the plain mean."
    if isinstance(data, Averages) and data.method == "adaptive":
        remedy = "Compare it only with the conditions that were averaged with it, never with another recording."
    if shares := shares_kept(data):
        text = f"{measure} was measured on a shrunken average, which keeps {shares} of the amplitude. {remedy}"
        return [use_plain_mean(text) if isinstance(data, Averages) and data.members else text]
    if isinstance(data, Averages) and data.method == "adaptive" and not data.amplitude_kept:
        return [f"{measure} was measured on an adaptive average, of which it is unknown how much it keeps. {remedy}"]
    if any(step.shrinks_epochs for step in applied_steps(data)):
        return [f"{measure} was measured after cleaning the epochs, which shrinks them. {remedy}"]
    return []


_FEWEST_BATCHES = 20


def adaptive_means(data: Epochs) -> Estimates:
    """All conditions get one filter: one for the good EEG channels, and one for the good EOG channels."""
    if data.n_samples < FEWEST_SAMPLES:
        raise DataError(
            f"The adaptive average needs {FEWEST_SAMPLES} samples in an epoch, and these have {data.n_samples}.",
            "Cut longer epochs, or use the plain mean.",
            data.file,
        )
    estimates, numbers = plain_means(data).by_condition, kept_numbers(data)
    if max(map(len, numbers.values()), default=0) < FEWEST_EPOCHS:
        few = f"Each condition has fewer than {FEWEST_EPOCHS} epochs, too few for the adaptive average"
        return Estimates(estimates, notices=(f"{few}, so this is the plain mean.",))
    first, lag_s = _paired(data)
    length_s = data.n_samples / data.rate_hz
    pair = Pair(-data.start_s / length_s, lag_s / length_s) if lag_s and first in numbers else None
    p_values = response_p_values(data)
    kinds = [rows for rows in (data.indices("eeg"), data.indices("eog")) if rows]
    for rows in kinds:
        size = _batch_size(data, sum(map(len, numbers.values())), rows)
        conditions = [
            ConditionEpochs(_read(data, own, rows, size), len(own), p_values[label]) for label, own in numbers.items()
        ]
        made = adaptive_average(conditions, data.rate_hz, pair, _baseline(data, conditions[0].epochs))
        for place, label in enumerate(numbers):
            estimates[label] = _with_rows(estimates[label], rows, made.values[place], made.error[place])
            # Where no response stands out, there is nothing of which a share could be known.
            if rows is kinds[0] and any(p < ALPHA for p in p_values.values()):
                estimates[label] = replace(estimates[label], amplitude_kept=float(made.amplitude_kept[place]))
    return Estimates(estimates, notices=tuple(noise_notices(p_values)))


def response_p_values(data: Epochs) -> dict[str, float]:
    """For each condition, the p value of a response in the good EEG channels; NaN if its epochs are too few."""
    rows, p_values = data.indices("eeg") or data.indices("eog"), {}
    length_s = data.n_samples / data.rate_hz
    for label, numbers in kept_numbers(data).items():
        onsets_s = onsets_apart([data.trials[index].time_s for index in numbers], length_s)
        order = np.argsort(onsets_s, kind="stable")
        values = _read(data, [numbers[place] for place in order], rows, _batch_size(data, len(numbers), rows))
        starts = [batch[0] for batch in np.array_split(onsets_s[order], len(values))]
        blocks, present = independent_blocks(np.array(starts), length_s), np.isfinite(values).all(axis=(0, 2))
        values = centred(values if present.all() else values[:, present])
        p_values[label] = response_p(values, blocks) if len(blocks) >= FEWEST_BLOCKS else np.nan
    return p_values


def noise_notices(p_values: dict[str, float]) -> Iterator[str]:
    """For a method that makes noise smooth too."""
    if silent := [f"'{label}'" for label, p in p_values.items() if p >= ALPHA]:
        yield (
            f"No response to {listed(silent)} stands out from the noise, so the smooth waves may be noise too. "
            "Record more epochs."
        )


def unpaired_warnings(data: Epochs) -> list[str]:
    """For a measure that holds the second response of a pair against the first."""
    members = data.members if isinstance(data, Averages) and data.method == "adaptive" else None
    if members is None or _paired(members)[1]:
        return []
    return [
        "The events mark no second stimulus, so the adaptive average has shrunk the weaker response more, and gating "
        "looks too strong. Label the stimuli S1 and S2, or use the plain mean."
    ]


def _with_rows(plain: Estimate, rows: list[int], values: Array, error: Array) -> Estimate:
    all_values, all_errors = plain.values.copy(), plain.known_error().copy()
    all_values[rows], all_errors[rows] = values, error
    return replace(plain, values=all_values, error=all_errors)


def _paired(data: Epochs) -> tuple[str, float | None]:
    """The first label of paired stimuli, and the lag of the second if it is known. Only event times are looked at."""
    if data.source.recording and (pairs := paired_stimuli(data.source.recording.events)):
        return pairs.first, pairs.lag_s
    if not data.source.recording and data.conditions == ("S1",):
        with suppress(DataError):
            return "S1", pair_interval_s(data)
    return "S1", None


def _batch_size(data: Epochs, count: int, rows: list[int]) -> int:
    """How many neighbours to average first, so that `count` epochs do not crowd the memory."""
    return -(-count * len(rows) * data.n_samples // MOST_VALUES)


def _read(data: Epochs, numbers: Sequence[int], rows: list[int], size: int) -> Array:
    """(batches, channels, samples)"""
    batches = np.array_split(numbers, len(numbers) // max(1, min(size, len(numbers) // _FEWEST_BATCHES)))
    values = np.zeros((len(batches), len(rows), data.n_samples))
    for place in tracked(range(len(batches)), "Reading epochs"):
        for index in batches[place].tolist():
            values[place] += data.source.read(index)[rows] / len(batches[place])
    return values


def _baseline(data: Epochs, epochs: Array) -> slice | None:
    """The window in which every epoch has a mean of zero, if a step or another program has made it so."""
    event = data.sample_at(0)
    windows = [(0, event), (0, event + 1), (0, data.n_samples)]
    for start_s, stop_s in filter(None, (step.baseline_s for step in applied_steps(data))):
        last = (event if event > 0 else data.n_samples) if stop_s is None else data.sample_at(stop_s)
        windows.append((0 if start_s is None else data.sample_at(start_s), last))
    few = epochs[:FEWEST_EPOCHS]
    tolerance = 1e-4 * few.std(axis=-1)
    within = (slice(first, last) for first, last in windows if 0 <= first < last <= data.n_samples)
    return next((window for window in within if (np.abs(few[..., window].mean(axis=-1)) <= tolerance).all()), None)

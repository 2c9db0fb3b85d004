"""The adaptive average of each condition."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product

import numpy as np

from eeg_analyzer.engine.dsp.adaptive.average import FEWEST_EPOCHS, FEWEST_SAMPLES, adaptive_average
from eeg_analyzer.engine.dsp.adaptive.restoring import Pair
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.epochs import Epochs
from eeg_analyzer.engine.model.errors import DataError
from eeg_analyzer.engine.model.progress import tracked
from eeg_analyzer.engine.steps.averaging.estimate import Estimate, Estimates, plain_means
from eeg_analyzer.engine.steps.measures.second_stimulus import pair_interval_s
from eeg_analyzer.engine.steps.support.kept_epochs import MOST_VALUES, kept_numbers
from eeg_analyzer.engine.steps.support.paradigm import paired_stimuli

_FEWEST_BATCHES = 20
_ONLY_NOISE = "No response to '{}' stands out from the noise, so its smooth waves may be noise too. Record more epochs."


def adaptive_means(data: Epochs) -> Estimates:
    """The good EEG channels are averaged together, and so are the good EOG channels. Others get the plain mean."""
    if data.n_samples < FEWEST_SAMPLES:
        raise DataError(
            f"The adaptive average needs {FEWEST_SAMPLES} samples in an epoch, and these have {data.n_samples}.",
            "Cut longer epochs, or use the plain mean.",
            data.file,
        )
    estimates, numbers = plain_means(data).by_condition, kept_numbers(data)
    enough = [label for label in numbers if len(numbers[label]) >= FEWEST_EPOCHS]
    notices = [
        f"'{label}' has fewer than {FEWEST_EPOCHS} epochs, too few for the adaptive average, so it is the plain mean."
        for label in numbers
        if label not in enough
    ]
    kinds = [rows for rows in (data.indices("eeg"), data.indices("eog")) if rows]
    for (labels, pair), rows in product(_filter_groups(data, {label: len(numbers[label]) for label in enough}), kinds):
        conditions = [_read(data, numbers[label], rows) for label in labels]
        made = adaptive_average(conditions, data.rate_hz, pair, _baseline(data, conditions[0]))
        for place, label in enumerate(labels):
            estimates[label] = _with_rows(estimates[label], rows, made.values[place], made.error[place])
            if rows is kinds[0]:
                estimates[label] = replace(estimates[label], amplitude_kept=made.amplitude_kept)
                notices += [_ONLY_NOISE.format(label)] * made.only_noise
    return Estimates(estimates, notices=tuple(notices))


def unpaired_warnings(data: Epochs) -> list[str]:
    """For a measure that holds the second response of a pair against the first."""
    members = data.averaging.members if data.averaging and data.averaging.method == "adaptive" else None
    if members is None or _paired(members)[2]:
        return []
    return [
        "The events mark no second stimulus, so the adaptive average has shrunk the weaker response more, and gating "
        "looks too strong. Label the stimuli S1 and S2, or use the plain mean."
    ]


def _with_rows(plain: Estimate, rows: list[int], values: Array, error: Array) -> Estimate:
    all_values, all_errors = plain.values.copy(), plain.known_error().copy()
    all_values[rows], all_errors[rows] = values, error
    return replace(plain, values=all_values, error=all_errors)


def _filter_groups(data: Epochs, counts: Mapping[str, int]) -> list[tuple[Sequence[str], Pair | None]]:
    """The conditions that get one filter, each with the pair of stimuli within its epochs that get one too."""
    first, second, lag_s = _paired(data)
    if first in counts and second in counts and 0.5 < counts[first] / counts[second] < 2:
        return [((first, second), None), *(((label,), None) for label in counts if label not in (first, second))]
    length_s = data.n_samples / data.rate_hz
    pair = Pair(-data.start_s / length_s, lag_s / length_s) if lag_s else None
    return [((label,), pair if label == first else None) for label in counts]


def _paired(data: Epochs) -> tuple[str, str, float | None]:
    """The labels of paired stimuli, and the time between them where it is known. Only event times are looked at."""
    if data.source.recording and (pairs := paired_stimuli(data.source.recording.events)):
        return pairs.first, pairs.second, pairs.lag_s
    if not data.source.recording and data.conditions == ("S1",):
        with suppress(DataError):
            return "S1", "S2", pair_interval_s(data)
    return "S1", "S2", None


def _read(data: Epochs, numbers: Sequence[int], rows: list[int]) -> Array:
    """(epochs, channels, samples). Where they would crowd the memory, neighbours are first averaged in batches."""
    size = -(-len(numbers) * len(rows) * data.n_samples // MOST_VALUES)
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
    for step in data.history:
        if step.get("op") == "baseline":
            start_s, stop_s = step.get("start_s", data.start_s), step.get("stop_s", 0.0 if event > 0 else data.stop_s)
            windows.append((data.sample_at(start_s), data.sample_at(stop_s)))
    few = epochs[:FEWEST_EPOCHS]
    tolerance = 1e-4 * few.std(axis=-1)
    within = (slice(first, last) for first, last in windows if 0 <= first < last <= data.n_samples)
    return next((window for window in within if (np.abs(few[..., window].mean(axis=-1)) <= tolerance).all()), None)

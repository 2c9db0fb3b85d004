"""The samples that steps may use: the clean segments of a recording, and the kept epochs of a condition."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.epochs import Averages, Epochs
from eeg_analyzer.engine.model.errors import DataError
from eeg_analyzer.engine.model.events import Event
from eeg_analyzer.engine.model.progress import report, tracked
from eeg_analyzer.engine.model.recording import Recording


def samples_of(recording: Recording, span: Event) -> slice:
    """Cut to the recording; a span with no length covers one sample."""
    first, last = recording.sample_at(span.time_s), recording.sample_at(span.stop_s)
    return slice(max(first, 0), max(0, min(max(last, first + 1), recording.n_samples)))


def clean_segments(recording: Recording, window: slice) -> list[slice]:
    """The parts of `window` that hold no gap and touch no bad span."""
    bad = sorted((part.start, part.stop) for part in (samples_of(recording, span) for span in recording.bad_spans))
    if window.stop <= window.start:
        return []
    return [
        part
        for first, last in recording.segments_within(window.start, window.stop)
        for part in _without(max(first, window.start), min(last, window.stop), bad)
    ]


def _without(first: int, last: int, holes: Iterable[tuple[int, int]]) -> Iterable[slice]:
    for start, stop in holes:
        if first < start < last:
            yield slice(first, start)
        if start < last:
            first = max(first, stop)
    if first < last:
        yield slice(first, last)


def spread_reads(recording: Recording, rows: Sequence[int], length: int, count: int) -> list[Array]:
    """Up to `count` stretches of `length` samples, evenly spread from the start to the end."""
    starts = np.unique(np.linspace(0, recording.n_samples - length, count).astype(int)).tolist()
    return [recording.read(rows, start, start + length) for start in tracked(starts, "Reading")]


MOST_VALUES = 2**25
"""256 MiB. More than this is read in several passes."""


def kept_numbers(data: Epochs) -> dict[str, list[int]]:
    """For each condition that has any."""
    numbers: dict[str, list[int]] = {label: [] for label in data.conditions}
    for index in data.kept:
        numbers[data.trials[index].label].append(index)
    return {label: found for label, found in numbers.items() if found}


def each_channel(data: Epochs, numbers: Sequence[int], rows: Sequence[int], doing: str) -> Iterator[tuple[int, Array]]:
    """Each row, with the (epochs, samples) of the numbered epochs."""
    at_once = max(1, MOST_VALUES // (len(numbers) * data.n_samples))
    for first in range(0, len(rows), at_once):
        group = list(rows[first : first + at_once])
        values = np.empty((len(group), len(numbers), data.n_samples))
        for place, index in enumerate(numbers):
            report(first / len(rows), doing)
            values[:, place] = data.source.read(index)[group]
        for place, row in enumerate(group):
            report((first + place) / len(rows), doing)
            yield row, values[place]


def one_channel(data: Epochs, numbers: Sequence[int], row: int) -> Array:
    """(epochs, samples)"""
    return next(each_channel(data, numbers, [row], "Reading epochs"))[1]


def only(data: Epochs, numbers: Sequence[int]) -> Epochs:
    """The same epochs with all but the numbered ones dropped."""
    chosen = set(numbers)
    trials = (trial if i in chosen else replace(trial, dropped="not drawn") for i, trial in enumerate(data.trials))
    return replace(data, trials=tuple(trials))


def with_reasons(epochs: Epochs, reasons: Sequence[str | None]) -> Epochs:
    """The same epochs, kept or dropped as `reasons` says and whatever their amplitudes."""
    trials = tuple(replace(trial, dropped=why) for trial, why in zip(epochs.trials, reasons, strict=True))
    return replace(epochs, trials=trials, criteria=())


def singles_of(data: Epochs) -> Epochs | None:
    """Unaveraged epochs themselves, or those behind averages; None for stored averages."""
    return data.members if isinstance(data, Averages) else data


def require_singles(data: Epochs) -> Epochs:
    if singles := singles_of(data):
        return singles
    raise DataError(
        "This needs the single epochs, and the file holds only their averages.", "Start from the recording.", data.file
    )

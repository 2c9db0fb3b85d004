"""Quick looks for the window, which follow the mouse and are never stored."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eeg_analyzer.engine.dsp.filtering import filter_rows
from eeg_analyzer.engine.dsp.fir import extended
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.epochs import Data, Epochs, EpochSource
from eeg_analyzer.engine.model.errors import DataError
from eeg_analyzer.engine.model.progress import tracked
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.engine.steps.averaging.average import Average
from eeg_analyzer.engine.steps.epoch import Epoch
from eeg_analyzer.engine.steps.filters import DrawnFilter
from eeg_analyzer.engine.steps.outcome import Outcome
from eeg_analyzer.engine.steps.registry import step as make_step
from eeg_analyzer.engine.steps.samples import spread_reads, with_reasons
from eeg_analyzer.engine.steps.sequence import Entry

_MOST_LOOKED_AT = 16
_MOST_REMEMBERED = 2**23
_LEAST_MARGIN = 1024


def unprocessed(outcome: Outcome, number: int) -> Data:
    """The file's own samples, cut and averaged like result `number` but not filtered, re-referenced or cleaned."""
    raw = outcome.results[0]
    for entry, before in zip(outcome.entries[:number], outcome.results, strict=False):
        if entry.enabled and entry.step.moves_timeline:
            raw = entry.step.apply(raw)
        elif entry.enabled and entry.step.gives == "averages" and _alike(raw, before):
            assert isinstance(raw, Epochs) and isinstance(before, Epochs)
            raw = Average().apply(with_reasons(raw, before.reasons))
    if not _alike(raw, outcome.results[number]):
        raise DataError("These steps leave nothing that lines up with the raw signal.", "Show an earlier step.")
    return raw


def _alike(one: Data, other: Data) -> bool:
    counts = [len(each.trials) if isinstance(each, Epochs) else 0 for each in (one, other)]
    return (one.stage, one.n_samples, counts[0]) == (other.stage, other.n_samples, counts[1])


def remembering(outcome: Outcome, number: int) -> Outcome:
    """The outcome up to result `number`, which now keeps its latest reads: each move of the mouse asks for the same."""
    data = outcome.results[number]
    if isinstance(data, Recording):
        source, kept, held = data.source, dict[tuple[object, ...], Array](), 0

        def remembered(channels: Sequence[int], start: int, stop: int) -> Array:
            nonlocal held
            if (values := kept.get(key := (*channels, start, stop))) is None:
                values = source(channels, start, stop)
                held += values.size
                if held > _MOST_REMEMBERED:
                    kept.clear()
                    held = values.size
                kept[key] = values
            return values

        data = replace(data, source=remembered)
    return Outcome(outcome.entries[:number], (*outcome.results[:number], data))


def one_channel(epochs: Epochs, name: str) -> Epochs:
    """One channel of all epochs, in memory, so that averaging any choice of them takes no time.

    It judges the epochs on the way, while each is at hand.
    """
    row = epochs.channel_index(name)
    values = np.empty((len(epochs.trials), 1, epochs.n_samples))
    for index in tracked(range(len(values)), "Reading epochs"):
        epochs.reason(index)
        values[index] = epochs.source.read(index)[row]
    return replace(epochs, channels=(epochs.channels[row],), source=EpochSource.of(values), criteria=())


def quick_average(
    recording: Recording, entries: Sequence[Entry], before: Epochs, name: str, window_s: tuple[float, float]
) -> Epochs | None:
    """One channel's average over a window, while a filter changes: only that is filtered, and the epochs keep the
    rejections that they had `before`. `entries` lead from the recording to the epochs. None where they mix channels.
    """
    steps = [entry.step for entry in entries if entry.enabled]
    changing = [step for step in steps if step.changes_samples or step.moves_timeline]
    if name not in recording.channel_names or any(step.mixes_channels for step in changing):
        return None
    window = before.window(*window_s)
    match [step for step in changing if step.changes_samples]:
        case [DrawnFilter() as drawn, Epoch()]:
            return plain_average(_filtered_windows(recording, drawn, before, name, window), before.reasons)
    data: Data = make_step("pick", channels=[name]).apply(recording)
    for step in changing:
        data = step.apply(data)
    return plain_average(data, before.reasons) if isinstance(data, Epochs) and _alike(data, before) else None


def _filtered_windows(recording: Recording, drawn: DrawnFilter, epochs: Epochs, name: str, window: slice) -> Epochs:
    """Each epoch's window, with the filter's reach to either side, is filtered as a channel of its own."""
    row, reach, length = recording.channel_index(name), drawn.taps // 2 + 1, window.stop - window.start
    padded = np.zeros((len(epochs.trials), length + 2 * reach))
    # The taps change as the stroke goes on. Reading to a round length asks for the same samples, which are remembered.
    spare = max(_LEAST_MARGIN, 1 << reach.bit_length()) - reach
    for index in epochs.kept:
        event = recording.sample_at(epochs.trials[index].time_s or 0.0)
        first = event + round(epochs.start_s * epochs.rate_hz) + window.start - reach
        start, stop = recording.segment_at(event)
        low, high = max(start, first - spare), min(stop, first + padded.shape[1] + spare)
        padded[index] = extended(recording.read([row], low, high), first - low, first - low + padded.shape[1])
    filtered = filter_rows(drawn.design(epochs.rate_hz).fir, padded, [True] * len(padded), slice(reach, -reach))
    return replace(
        epochs,
        channels=(recording.channels[row],),
        n_samples=length,
        start_s=float(epochs.times_s[window.start]),
        source=EpochSource.of(filtered[:, None]),
    )


def plain_average(epochs: Epochs, reasons: Sequence[str | None]) -> Epochs | None:
    """The mean of those without a reason; None if there are none."""
    return None if all(reasons) else Average().apply(with_reasons(epochs, reasons))


def activity_profile(recording: Recording, bins: int = 300) -> Array:
    """The typical EEG channel's range in each of `bins` stretches, from 0 to 1; of a long one, its first 2 s."""
    rows = (recording.indices("eeg") or list(range(len(recording.channels))))[:_MOST_LOOKED_AT]
    size = math.ceil(recording.n_samples / bins)
    looked_at = min(size, math.ceil(2 * recording.rate_hz))
    at_once = 25 if looked_at == size else 1
    parts = []
    for start in tracked(range(0, recording.n_samples, size * at_once), "Reading"):
        values = recording.read(rows, start, min(recording.n_samples, start + looked_at * at_once))
        starts = np.arange(0, values.shape[1], size)
        parts.append(np.fmax.reduceat(values, starts, axis=1) - np.fmin.reduceat(values, starts, axis=1))
    ranges = np.nan_to_num(np.concatenate(parts, axis=1), posinf=0).mean(axis=0)
    return np.asarray(np.minimum(ranges / (3 * float(np.median(ranges)) or ranges.max() or 1.0), 1.0))


def quick_spectrum(data: Data, stretches: int = 24) -> tuple[Array, Array]:
    """Frequencies, and the EEG's mean amplitude at each, from a few stretches spread over the signal."""
    rows = (data.indices("eeg") or list(range(len(data.channels))))[:_MOST_LOOKED_AT]
    length = min(data.n_samples, math.ceil(2 * data.rate_hz))
    if isinstance(data, Recording):
        parts = spread_reads(data, rows, length, stretches)
    else:
        numbers = np.unique(np.linspace(0, len(data.trials) - 1, stretches).astype(int)).tolist()
        parts = [data.source.read(number)[rows, :length] for number in tracked(numbers, "Reading")]
    values = np.concatenate(parts)
    values = values[np.isfinite(values).all(axis=1)]
    amplitudes = np.abs(np.fft.rfft((values - values.mean(axis=1, keepdims=True)) * np.hanning(length)))
    return np.arange(length // 2 + 1) * data.rate_hz / length, amplitudes.sum(axis=0) / max(1, len(values))

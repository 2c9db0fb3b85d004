"""Quick looks for the window, which follow the mouse and are never stored."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.epochs import Epochs, EpochSource
from eeg_analyzer.engine.model.errors import DataError
from eeg_analyzer.engine.model.progress import tracked
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.engine.steps.average import Average
from eeg_analyzer.engine.steps.outcome import Outcome
from eeg_analyzer.engine.steps.registry import step as make_step
from eeg_analyzer.engine.steps.sequence import Entry

_MOST_LOOKED_AT = 16
_TIME_GRID_OPS = ("crop", "resample", "annotate", "epoch")
_PER_CHANNEL_OPS = ("epoch", "baseline", "crop")


def unprocessed(outcome: Outcome, number: int) -> Data:
    """The file's own samples, cut and averaged like result `number` but not filtered, re-referenced or cleaned."""
    raw = outcome.results[0]
    for entry, before in zip(outcome.entries[:number], outcome.results, strict=False):
        if entry.enabled and entry.step.op in _TIME_GRID_OPS:
            raw = entry.step.apply(raw)
        elif entry.enabled and entry.step.gives == "averages" and _alike(raw, before):
            assert isinstance(raw, Epochs) and isinstance(before, Epochs)
            raw = Average().apply(with_verdicts(raw, before.reasons))
    if not _alike(raw, outcome.results[number]):
        raise DataError("These steps leave nothing that lines up with the raw signal.", "Show an earlier step.")
    return raw


def _alike(one: Data, other: Data) -> bool:
    counts = [len(each.trials) if isinstance(each, Epochs) else 0 for each in (one, other)]
    return (one.stage, one.n_samples, counts[0]) == (other.stage, other.n_samples, counts[1])


def with_verdicts(epochs: Epochs, reasons: Sequence[str | None]) -> Epochs:
    """The same epochs, kept or dropped as `reasons` says and whatever their amplitudes."""
    trials = tuple(replace(trial, dropped=why) for trial, why in zip(epochs.trials, reasons, strict=True))
    return replace(epochs, trials=trials, screens=())


def one_channel(epochs: Epochs, name: str) -> Epochs:
    """One channel of all epochs, in memory, so that averaging any choice of them takes no time.

    It judges the epochs on the way, while each is at hand.
    """
    row = epochs.channel_index(name)
    values = np.empty((len(epochs.trials), 1, epochs.n_samples))
    for index in tracked(range(len(values)), "Reading epochs"):
        epochs.reason(index)
        values[index] = epochs.source.read(index)[row]
    return replace(epochs, channels=(epochs.channels[row],), source=EpochSource.of(values), screens=())


def one_channel_from(recording: Recording, entries: Sequence[Entry], name: str) -> Epochs | None:
    """The same at a fraction of the cost, since only that channel is filtered. `entries` lead from the recording
    to the epochs; those that choose among epochs are passed over. None where one of them mixes channels.
    """
    data: Data = make_step("pick", channels=[name]).apply(recording)
    for step in (entry.step for entry in entries if entry.enabled):
        if step.op in _PER_CHANNEL_OPS or step.family == "Filter":
            data = step.apply(data)
        elif step.family not in ("Marks", "Measure") and step.op not in ("reject", "limit_epochs"):
            return None
    return data if isinstance(data, Epochs) else None


def plain_average(epochs: Epochs, reasons: Sequence[str | None]) -> Epochs | None:
    """The mean of those without a reason; None if there are none."""
    return None if all(reasons) else Average().apply(with_verdicts(epochs, reasons))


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
        starts = np.unique(np.linspace(0, data.n_samples - length, stretches).astype(int)).tolist()
        parts = [data.read(rows, start, start + length) for start in tracked(starts, "Reading")]
    else:
        numbers = np.unique(np.linspace(0, len(data.trials) - 1, stretches).astype(int)).tolist()
        parts = [data.source.read(number)[rows, :length] for number in tracked(numbers, "Reading")]
    values = np.concatenate(parts)
    values = values[np.isfinite(values).all(axis=1)]
    amplitudes = np.abs(np.fft.rfft((values - values.mean(axis=1, keepdims=True)) * np.hanning(length)))
    return np.arange(length // 2 + 1) * data.rate_hz / length, amplitudes.sum(axis=0) / max(1, len(values))

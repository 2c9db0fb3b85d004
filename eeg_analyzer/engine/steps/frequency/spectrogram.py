"""Power over time and frequency, of one channel, in bounded memory however long the signal is."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from eeg_analyzer.engine.dsp.spectra import frequencies, spectra
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.epochs import Epochs
from eeg_analyzer.engine.model.progress import tracked
from eeg_analyzer.engine.steps.frequency.segments import FEWEST_SAMPLES, Cutting
from eeg_analyzer.engine.steps.support.sound_stretches import sound_stretches

MOST_COLUMNS = 600
_SEGMENT_LIMITS_S = (0.25, 2.0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Spectrogram:
    density: Array
    """(frequencies, times); NaN over gaps, bad spans and missing samples."""
    frequencies_hz: Array
    times_s: Array
    segment_s: float


def spectrogram(data: Data, row: int, window: slice, condition: str | None = None) -> Spectrogram:
    """Each column is the mean of all the segments centred in it; for epochs, over those of `condition`."""
    count = window.stop - window.start
    segment_s = float(np.clip(count / data.rate_hz / 10, *_SEGMENT_LIMITS_S))
    length = Cutting.of(data, window, max(segment_s, FEWEST_SAMPLES / data.rate_hz), 0).length
    cutting = Cutting(length, int(np.clip(count // MOST_COLUMNS, 1, length // 2)))
    first_s, last_s = (_time_at(data, sample) for sample in (window.start, window.stop - 1))
    between = int(np.ceil((last_s - first_s) * data.rate_hz / MOST_COLUMNS / cutting.hop))
    width_s = between * cutting.hop / data.rate_hz  # Whole hops, so that no column is empty by accident.
    n_columns = max(0, int(((last_s - first_s) * data.rate_hz - length + 1.5) / data.rate_hz / width_s)) + 1
    sums, counts = np.zeros((n_columns, length // 2 + 1)), np.zeros(n_columns)
    for start, values in _pieces(data, row, window, cutting, condition):
        density = spectra(cutting.segments(values), data.rate_hz, "hann", "power")
        starts_s = _time_at(data, start) + (np.arange(len(density)) * cutting.hop + 0.25) / data.rate_hz
        sound = np.isfinite(density[:, 0])
        columns = np.minimum((starts_s[sound] - first_s) // width_s, n_columns - 1).astype(np.int64)
        np.add.at(sums, columns, density[sound])
        np.add.at(counts, columns, 1)
    centre_s = first_s + (length + (between - 1) * cutting.hop) / 2 / data.rate_hz
    return Spectrogram(
        density=sums.T / np.where(counts > 0, counts, np.nan),
        frequencies_hz=frequencies(length, data.rate_hz),
        times_s=centre_s + width_s * np.arange(float(n_columns)),
        segment_s=length / data.rate_hz,
    )


def _time_at(data: Data, sample: int) -> float:
    return data.start_s + sample / data.rate_hz if isinstance(data, Epochs) else data.time_at(sample)


def _pieces(data: Data, row: int, window: slice, cutting: Cutting, label: str | None) -> Iterator[tuple[int, Array]]:
    doing = "Computing the spectrogram"
    if isinstance(data, Epochs):
        for _, epoch in data.each_kept(label, doing):
            yield from ((part.start, epoch[row, part]) for part in cutting.reads(window, 1))
        return
    # A step such as a montage reads every channel to give one, so pieces are sized for all of them.
    reads = [part for each in sound_stretches(data, window) for part in cutting.reads(each, len(data.channels))]
    for part in tracked(reads, doing):
        yield part.start, data.read([row], part.start, part.stop)[0]

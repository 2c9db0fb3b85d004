"""Measures of the samples in one window, of a recording, an epoch or an average alike."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.epochs import Epochs
from eeg_analyzer.engine.model.errors import DataError
from eeg_analyzer.engine.model.progress import tracked
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.engine.model.table import Row
from eeg_analyzer.engine.steps.base import ANY_STAGE
from eeg_analyzer.engine.steps.measures.base import Measure, rows_of
from eeg_analyzer.engine.steps.measures.uncertainty import Reader
from eeg_analyzer.engine.steps.support.measure_settings import InWindow
from eeg_analyzer.engine.steps.support.sound_stretches import sound_stretches

MOST_SAMPLES = 2**23
_MARGIN_S = 0.1


class Stretch(NamedTuple):
    """The window, with what lies around it."""

    values: Array
    """(..., samples)"""
    times_s: Array
    window: slice
    rate_hz: float

    @property
    def inside(self) -> Array:
        return self.values[..., self.window]


@dataclass(frozen=True, kw_only=True)
class WindowMeasure(Measure, InWindow, ABC):
    takes = ANY_STAGE

    @abstractmethod
    def measure(self, stretch: Stretch) -> Sequence[Array]:
        """An array (...) per quantity."""

    def reader(self, data: Epochs) -> Reader:
        window = self.window(data)
        times_s = data.times_s.round(9)  # 0.206, not 0.20599999999999996
        return lambda values: self.measure(Stretch(values, times_s, window, data.rate_hz))

    def apply(self, data: Data) -> Data:
        if isinstance(data, Epochs):
            return super().apply(data)
        return self.reported(data, list(self.of_recording(data, self.chosen_channels(data))))

    def of_recording(self, data: Recording, rows: list[int]) -> Iterable[Row]:
        nothing = [np.array(np.nan)] * len(self.quantities)
        stretches = _sound_samples(data, rows, self.window(data))
        values = [self.measure(stretch) if stretch.inside.size else nothing for stretch in stretches]
        return rows_of(data, rows, self.quantities, np.array(values).T)

    def remarks(self, data: Data, rows: Sequence[Row]) -> Iterable[str]:
        if isinstance(data, Recording):
            window = self.window(data)
            sound = sum(part.stop - part.start for part in sound_stretches(data, window))
            if left_out := window.stop - window.start - sound:
                yield f"{self.title} leaves out {left_out / data.rate_hz:.4g} s of bad spans."

    def summary(self) -> str:
        return f"{self.title} {self.span}".strip()


def _sound_samples(data: Recording, rows: list[int], window: slice) -> Iterator[Stretch]:
    """For each channel, the samples that are neither missing nor in a bad span."""
    if window.stop - window.start > MOST_SAMPLES:
        raise DataError(
            "The window is too long for this measure.", f"Choose one of at most {MOST_SAMPLES // data.rate_hz:.0f} s."
        )
    margin = round(_MARGIN_S * data.rate_hz)
    parts = sound_stretches(data, slice(max(0, window.start - margin), min(data.n_samples, window.stop + margin)))
    parts = parts or [slice(0, 0)]
    numbers = np.concatenate([np.arange(part.start, part.stop) for part in parts])
    times_s = np.concatenate([data.time_at(p.start) + np.arange(p.stop - p.start) / data.rate_hz for p in parts])
    at_once = max(1, MOST_SAMPLES // max(1, len(numbers)))
    for first in tracked(range(0, len(rows), at_once), "Measuring"):
        for values in np.hstack([data.read(rows[first : first + at_once], part.start, part.stop) for part in parts]):
            present = np.isfinite(values)
            inside = slice(*np.searchsorted(numbers[present], [window.start, window.stop]).tolist())
            yield Stretch(values[present], times_s[present].round(9), inside, data.rate_hz)

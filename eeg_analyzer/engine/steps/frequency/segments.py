"""Cutting a signal into overlapping segments."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

from eeg_analyzer.engine.dsp.spectra import segments_of
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.errors import DataError
from eeg_analyzer.engine.model.signal import Signal

FEWEST_SAMPLES = 8
_VALUES_AT_ONCE = 2**20


@dataclass(frozen=True)
class Cutting:
    length: int
    hop: int

    @classmethod
    def of(cls, data: Signal, window: slice, segment_s: float, overlap_percent: float) -> Self:
        """A window that is shorter than a segment is taken whole."""
        length = min(round(segment_s * data.rate_hz), window.stop - window.start)
        if length < FEWEST_SAMPLES:
            raise DataError(
                f"A spectrum needs at least {FEWEST_SAMPLES} samples, and would get {length}.",
                "Lengthen the window or the segment.",
                data.file,
            )
        return cls(length, max(1, round(length * (1 - overlap_percent / 100))))

    def segments(self, values: Array) -> Array:
        return segments_of(values, self.length, self.hop)

    def reads(self, part: slice, n_channels: int) -> Iterator[slice]:
        """Pieces of `part`, small enough to read, that together hold each of its segments once."""
        at_once = max(1, _VALUES_AT_ONCE // (self.length * n_channels))
        for first in range(part.start, part.stop - self.length + 1, self.hop * at_once):
            yield slice(first, min(part.stop, first + self.hop * (at_once - 1) + self.length))

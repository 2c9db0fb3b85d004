"""Overlapping frequency bands that add up to the signal again, each sampled in time as finely as its width needs.

They are cut from the cosine transform, which mirrors an epoch at its ends and so makes no step there.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from eeg_analyzer.engine.model.arrays import Array

Complex: TypeAlias = NDArray[np.complex128]

_KNEE_HZ = 6.0
"""Bands are about equally wide below this, and about equally many octaves wide above."""
_FEWEST_BINS_BELOW_KNEE = 10
_STEP = 0.3
"""From one band to the next, in the natural logarithm of frequency."""
_OVERLAP = 3
_FEWEST_TIMES = 16


@dataclass(frozen=True, eq=False)
class Band:
    bins: slice
    taper: Array
    """A weight for each of its bins. The squares of all bands' tapers add up to 1."""

    @cached_property
    def width(self) -> float:
        """In bins."""
        return float(self.taper @ self.taper)

    @cached_property
    def n_times(self) -> int:
        from scipy.fft import next_fast_len

        return int(next_fast_len(max(len(self.taper), _FEWEST_TIMES)))

    def cut(self, spectra: Array) -> Array:
        return spectra[..., self.bins] * self.taper

    def course(self, cut: Array) -> Complex:
        """The complex envelope over the epoch. For steady noise its variance is that of one bin."""
        envelope = np.fft.ifft(cut * self._turn, 2 * self.n_times, norm="forward")
        return np.asarray(envelope[..., : self.n_times] / self.width**0.5)

    def share(self, course: Complex) -> Array:
        """What an envelope adds to the band's bins of the cosine transform."""
        cut = np.fft.fft(course, 2 * self.n_times)[..., : len(self.taper)] / self._turn
        share: Array = cut.real * self.taper * self.width**0.5 / self.n_times
        return share

    @cached_property
    def _turn(self) -> Complex:
        """Puts each time at the middle of its stretch of the epoch."""
        return np.exp(0.5j * np.pi * np.arange(len(self.taper)) / self.n_times)


def bands_for(n_samples: int, rate_hz: float) -> list[Band]:
    knee = max(_KNEE_HZ * 2 * n_samples / rate_hz, _FEWEST_BINS_BELOW_KNEE)
    places = np.log1p(np.arange(n_samples) / knee) / _STEP
    last = max(1, round(places[-1]))
    places = np.minimum(places, last)
    tapers = np.cos(np.pi * np.clip((places - np.arange(last + 1)[:, None]) / _OVERLAP, -0.5, 0.5))
    tapers[tapers < 1e-9] = 0
    tapers /= np.linalg.norm(tapers, axis=0)
    bands = []
    for taper in tapers:
        inside = np.flatnonzero(taper)
        if len(inside):
            bands.append(Band(slice(inside[0], inside[-1] + 1), taper[inside]))
    return bands


def values_at(values: Array, places: Array) -> Array:
    """Values that are spread evenly over the epoch along the last axis, read at `places` from 0 to 1."""
    count = values.shape[-1]
    at = np.clip(places * count - 0.5, 0, count - 1)
    before = at.astype(np.intp)
    left, right = values[..., before], values[..., np.minimum(before + 1, count - 1)]
    between: Array = left + (right - left) * (at - before)
    return between


def middles(count: int) -> Array:
    """The places of `count` values that are spread evenly over the epoch."""
    return (np.arange(count, dtype=np.float64) + 0.5) / count

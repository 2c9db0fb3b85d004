"""Convolution with a linear-phase FIR filter, by overlap-save.

scipy.signal.oaconvolve does the same in several times the time, and takes over a second to import.
"""

import math
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eeg_analyzer.engine.model.arrays import Array, read_only

SINGLE_PRECISION_SWING = 4000.0
"""A block that swings less than this about its first sample is transformed in float32, which is twice as fast.

The error stays below a millionth of the swing. The block's offset is carried past the transform in float64.
"""


class Fir:
    """An odd number of symmetric coefficients, applied without delay."""

    def __init__(self, coefficients: Array) -> None:
        self.coefficients = read_only(coefficients)
        self.reach = len(coefficients) // 2
        self._spectra: dict[tuple[int, np.dtype[Any]], NDArray[Any]] = {}

    def apply(self, values: Array, first: int, out: Array) -> None:
        overlap, count = 2 * self.reach, out.shape[1]
        size = _transform_size(count, overlap)
        scratch = np.empty((len(values), size), dtype=np.float32)
        for start in range(0, count, size - overlap):
            part = out[:, start : start + size - overlap]
            block = extended(values, first + start - self.reach, first + start + part.shape[1] + self.reach)
            offset, length = block[:, :1], block.shape[1]
            with np.errstate(over="ignore"):
                np.subtract(block, offset, out=scratch[:, :length], casting="same_kind")
            scratch[:, length:] = 0
            swing = max(scratch.max(), -scratch.min())
            centred = scratch if swing < SINGLE_PRECISION_SWING else block - offset
            # With its default scaling, numpy would transform float32 in float64.
            spectrum = np.fft.rfft(centred, size, norm="ortho")
            spectrum *= self._spectrum(size, spectrum.dtype)
            part[:] = np.fft.irfft(spectrum, size, norm="ortho")[:, overlap:length]
            if self._gain_at_zero:
                part += offset * self._gain_at_zero

    def gain_at(self, cycles_per_sample: ArrayLike) -> Array:
        """The exact amplitude response."""
        # Writing each lag as coarse + fine takes 2√taps sines per frequency, not one per tap.
        width = math.isqrt(self.reach) + 1
        weights = np.zeros(width * width)
        weights[: self.reach + 1] = 2 * self.coefficients[self.reach :]
        weights[0] /= 2
        fine = 2j * np.pi * np.asarray(cycles_per_sample, dtype=np.float64)[..., None] * np.arange(width)
        sums = (np.exp(fine * width) @ weights.reshape(width, width) * np.exp(fine)).sum(axis=-1)
        return np.asarray(np.abs(sums.real), dtype=np.float64)

    @cached_property
    def _gain_at_zero(self) -> float:
        gain = float(self.coefficients.sum())
        return gain if abs(gain) > 1e-13 else 0.0

    def _spectrum(self, size: int, dtype: np.dtype[Any]) -> NDArray[Any]:
        if (size, dtype) not in self._spectra:
            self._spectra[size, dtype] = np.fft.rfft(self.coefficients, size).astype(dtype)
        return self._spectra[size, dtype]


def extended(values: Array, start: int, stop: int) -> Array:
    """Samples [start, stop), continued past either end by point reflection: an offset or a drift makes no step."""
    before, after = max(0, -start), max(0, stop - values.shape[1])
    inside = values[:, start + before : stop]
    return np.pad(inside, ((0, 0), (before, after)), "reflect", reflect_type="odd") if before or after else inside


@lru_cache(256)
def _transform_size(count: int, overlap: int) -> int:
    """The length with small factors that gives `count` samples in the least time."""

    def cost(size: int) -> float:
        # The constant is a block's overhead; the power makes large blocks pay for leaving the cache.
        return math.ceil(count / (size - overlap)) * (float(size**1.15) + 2000)

    sizes = (factor << power for factor in (4, 5, 6) for power in range(2, 24))
    return min((size for size in sizes if size > overlap), key=cost)

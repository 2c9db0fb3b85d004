"""Convolution with a linear-phase FIR filter, by overlap-save.

scipy.signal.oaconvolve does the same in several times the time, and takes over a second to import.
"""

import math
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from eeg_analyzer.engine.model.arrays import Array, read_only

SINGLE_PRECISION_SWING = 4000.0
"""A block that swings less than this about its first sample is transformed in float32, which is twice as fast.

The error stays below a millionth of the swing. The block's offset is carried past the transform in float64.
"""
_VALUES_AT_ONCE = 2**17


class Fir:
    """An odd number of symmetric coefficients, applied without delay."""

    def __init__(self, coefficients: Array) -> None:
        self.coefficients = read_only(coefficients)
        self.reach = len(coefficients) // 2
        self._spectra: dict[tuple[int, np.dtype[Any]], NDArray[Any]] = {}

    def apply(self, values: Array, first: int, out: Array) -> bool:
        overlap, (rows, count) = 2 * self.reach, out.shape
        size = _transform_size(count, overlap)
        hop = math.ceil(count / math.ceil(count / (size - overlap)))
        # Many blocks go into one transform, which then plans once and works on four in the time of one or two.
        at_once = min(math.ceil(count / hop), max(math.ceil(4 / rows), _VALUES_AT_ONCE // (rows * size)))
        # Fresh arrays for each transform would cost as much in page faults as the transform itself.
        scratch = np.empty((at_once, rows, size), np.float32), np.empty((at_once, rows, size // 2 + 1), np.complex64)
        for start in range(0, count, at_once * hop):
            part = out[:, start : start + at_once * hop]
            whole = math.ceil(part.shape[1] / hop) * hop
            stretch = extended(values, first + start - self.reach, first + start + whole + self.reach)
            filtered = part if whole == part.shape[1] else np.empty((rows, whole))
            blocks = sliding_window_view(stretch, hop + overlap, axis=1)[:, ::hop].swapaxes(0, 1)
            results = filtered.reshape(rows, -1, hop).swapaxes(0, 1)
            if not self._convolve(blocks, results, *(each[: len(blocks)] for each in scratch)):
                return False
            if filtered is not part:
                part[:] = filtered[:, : part.shape[1]]
        return True

    def _convolve(self, blocks: Array, out: Array, centred: NDArray[Any], spectrum: NDArray[Any]) -> bool:
        offset, length, size = blocks[..., :1], blocks.shape[-1], centred.shape[-1]
        with np.errstate(over="ignore", invalid="ignore"):
            np.subtract(blocks, offset, out=centred[..., :length], casting="same_kind")
        centred[..., length:] = 0
        if not (centred.max() < SINGLE_PRECISION_SWING and centred.min() > -SINGLE_PRECISION_SWING):
            if not np.isfinite(blocks).all():
                return False
            centred, spectrum = np.zeros(centred.shape), np.empty(spectrum.shape, np.complex128)
            np.subtract(blocks, offset, out=centred[..., :length])
        # With its default scaling, numpy would transform float32 in float64.
        np.fft.rfft(centred, norm="ortho", out=spectrum)
        spectrum *= self._spectrum(size, spectrum.dtype)
        valid = np.fft.irfft(spectrum, size, norm="ortho", out=centred)[..., 2 * self.reach : length]
        if self._gain_at_zero:
            np.add(valid, offset * self._gain_at_zero, out=out)
        else:
            out[:] = valid
        return True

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

"""Linear-phase FIR filters: convolution, and design by the window method or from a drawn response.

Convolution is by overlap-save. scipy.signal.oaconvolve takes several times as long, and over a second to import.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from eeg_analyzer.engine.model.arrays import Array, BoolArray, read_only

SINGLE_PRECISION_SWING = 4000.0
"""A block that swings less than this about its first sample is transformed in float32, which is twice as fast.

The error stays below a millionth of the swing. The block's offset is carried past the transform in float64.
"""
_VALUES_AT_ONCE = 3 * 2**17
"""Fewer would suit the cache better, but threads would then wait for each other between the many short calls."""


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


MAX_TAPS = 2_000_001
HAMMING_TRANSITION = 3.3
"""A Hamming-windowed edge is this many times rate / taps wide."""


class Edge(NamedTuple):
    """A change of gain between 0 and 1, half done at `middle_hz`."""

    middle_hz: float
    width_hz: float
    rising: bool

    def taps(self, rate_hz: float) -> int:
        return odd(round(min(HAMMING_TRANSITION * rate_hz / self.width_hz, 1e18)))


def odd(count: float) -> int:
    """The first odd number that is no smaller."""
    return math.ceil(count) | 1


def band_edges(low_hz: float | None, high_hz: float | None, rate_hz: float) -> list[Edge]:
    """The edges of a filter that passes all of low to high: the transitions lie outside."""
    edges = []
    if low_hz:
        width = min(max(low_hz / 4, 2.0), low_hz)
        edges.append(Edge(low_hz - width / 2, width, rising=True))
    if high_hz:
        width = min(max(high_hz / 4, 2.0), rate_hz / 2 - high_hz)
        edges.append(Edge(high_hz + width / 2, width, rising=False))
    return edges


def notch_edges(centres_hz: Sequence[float], width_hz: float) -> list[Edge]:
    """The edges of a filter that stops `width_hz` around each centre, with transitions half as wide beside it."""
    return [
        Edge(centre + side * 0.75 * width_hz, width_hz / 2, rising=side > 0)
        for centre in centres_hz
        for side in (-1, 1)
    ]


def windowed_sinc(edges: Sequence[Edge], rate_hz: float, taps: int | None = None) -> Array:
    """A sum of low-pass filters, one per edge, each of `taps` or else as long as its edge needs.

    Each has a gain of exactly 1 at 0 Hz, so even a short high-pass filter removes an offset entirely.
    """
    reaches = [(taps or edge.taps(rate_hz)) // 2 for edge in edges]
    centre = max(reaches)
    coefficients = np.zeros(2 * centre + 1)
    coefficients[centre] = edges[-1].rising
    for edge, reach in zip(edges, reaches, strict=True):
        low_pass = np.sinc(2 * edge.middle_hz / rate_hz * np.arange(-reach, reach + 1)) * np.hamming(2 * reach + 1)
        coefficients[centre - reach : centre + reach + 1] += (-1 if edge.rising else 1) * low_pass / low_pass.sum()
    return coefficients


WindowName: TypeAlias = Literal["none", "hann", "hamming", "blackman"]
Points: TypeAlias = Sequence[tuple[float, float]]


class _Window(NamedTuple):
    shape: Callable[[int], Array]
    blur: int
    """How many further frequency samples to either side an edge spreads over."""
    finest: float
    """The narrowest band that it renders, in frequency samples."""


_WINDOWS: dict[WindowName, _Window] = {
    "none": _Window(np.ones, 0, 3.0),
    "hann": _Window(np.hanning, 1, 3.1),
    "hamming": _Window(np.hamming, 1, HAMMING_TRANSITION),
    "blackman": _Window(np.blackman, 2, 5.5),
}
_FEWEST_TAPS = 51
_STOPPED = 1e-3
"""A gain below this share of the highest is meant to stop."""


@dataclass(frozen=True, eq=False, kw_only=True)
class FilterDesign:
    """A drawn filter at one sampling rate."""

    fir: Fir
    rate_hz: float
    sample_hz: Array
    """Where the drawing was sampled: rate / taps apart, from 0 Hz."""
    sample_gain: Array
    ripple_db: float | None
    """The largest departure from the drawing where that passes, edges apart. None if nothing passes."""
    attenuation_db: float | None
    """How far the worst leak lies below the highest drawn gain, edges apart. None if nothing is stopped."""
    proposed_taps: int | None
    """A length that would do, where the drawing is finer than the samples."""

    @property
    def coefficients(self) -> Array:
        return self.fir.coefficients

    def gain_at(self, hz: ArrayLike) -> Array:
        """The actual amplitude response."""
        return self.fir.gain_at(np.asarray(hz) / self.rate_hz)


@lru_cache(2)  # while a filter is drawn, the board, the traces and the live average each ask for it
def design_from_points(
    points: tuple[tuple[float, float], ...], taps: int, window: WindowName, rate_hz: float
) -> FilterDesign:
    """`taps` is odd. Without a window, the response passes exactly through the samples."""
    sample_hz = np.arange(taps // 2 + 1, dtype=np.float64) * rate_hz / taps
    sample_gain = drawn_gain(points, sample_hz)
    taper = _WINDOWS[window].shape(taps)
    coefficients = np.fft.fftshift(np.fft.irfft(sample_gain, taps)) * taper
    # A window blurs the gain at 0 Hz too, and a thousandth of an amplifier's offset would dwarf the EEG.
    coefficients += (sample_gain[0] - coefficients.sum()) * taper / taper.sum()
    ripple_db, attenuation_db = _quality(coefficients, sample_gain, _WINDOWS[window].blur)
    narrowest_hz = _narrowest_hz(_borders_hz(points, rate_hz / 2), rate_hz / 2)
    needed = odd(min(_WINDOWS[window].finest * rate_hz / narrowest_hz, MAX_TAPS))
    return FilterDesign(
        fir=Fir(coefficients),
        rate_hz=rate_hz,
        sample_hz=read_only(sample_hz),
        sample_gain=read_only(sample_gain),
        ripple_db=ripple_db,
        attenuation_db=attenuation_db,
        proposed_taps=needed if needed > taps else None,
    )


def drawn_gain(points: Points, hz: Array) -> Array:
    """Straight lines between the points, level beyond them. A vertical edge belongs to its higher side."""
    at, gain = np.array(points, dtype=np.float64).T
    from_above: Array = np.interp(hz, at, gain)
    from_below: Array = np.interp(-hz, -at[::-1], gain[::-1])
    return np.maximum(from_above, from_below)


def _quality(coefficients: Array, sample_gain: Array, blur: int) -> tuple[float | None, float | None]:
    highest = sample_gain.max()
    if not highest:
        return None, None
    size = 1 << (8 * len(coefficients)).bit_length()
    actual = np.maximum(np.abs(np.fft.rfft(coefficients, size)), 1e-12 * highest)
    position = np.arange(len(actual)) * len(coefficients) / size
    drawn = np.interp(position, np.arange(len(sample_gain)), sample_gain)

    def well_inside(samples: BoolArray) -> BoolArray:
        outside = np.convolve(np.pad(~samples, (blur, blur + 1), "edge"), np.ones(2 * blur + 2), "valid")
        return np.asarray(outside[position.astype(np.int64)] == 0)

    passing, stopped = well_inside(sample_gain >= highest / 2), well_inside(sample_gain <= _STOPPED * highest)
    if not passing.any():  # the band is all edge: judge it where it comes out best
        passing[np.argmax(actual * (drawn >= highest / 2))] = True
    ripple_db = float(np.abs(20 * np.log10(actual[passing] / drawn[passing])).max())
    return ripple_db, float(20 * np.log10(highest / actual[stopped].max())) if stopped.any() else None


def taps_needed(points: Points, window: WindowName, rate_hz: float) -> int:
    """The length that renders every band of the drawing, with edges as steep as `band_edges` would make them."""
    nyquist_hz, finest_hz = rate_hz / 2, math.inf
    for height in (0.25, 0.5, 0.75):
        borders = _borders_hz(points, nyquist_hz, height)
        finest_hz = min(finest_hz, _narrowest_hz(borders, nyquist_hz), *(max(hz / 4, 2.0) for hz in borders))
    return odd(min(max(_WINDOWS[window].finest * rate_hz / finest_hz, _FEWEST_TAPS), MAX_TAPS))


def _narrowest_hz(borders: list[float], nyquist_hz: float) -> float:
    """The width of the narrowest peak or valley."""
    widths = np.diff([0.0, *borders, nyquist_hz])
    return float(widths[widths > 0].min()) if borders else np.inf


def _borders_hz(points: Points, nyquist_hz: float, height: float = 0.5) -> list[float]:
    """Where the drawing crosses this share of its height. The tremor of a hand does not count."""
    first, last = drawn_gain(points, np.array([0.0, nyquist_hz])).tolist()
    line = [(0.0, first), *(point for point in points if 0 < point[0] < nyquist_hz), (nyquist_hz, last)]
    lowest, highest = min(gain for _, gain in line), max(gain for _, gain in line)
    level, clear = lowest + height * (highest - lowest), min(height, 1 - height) * (highest - lowest) / 2
    borders, crossing_hz, side = [], 0.0, first > level
    for (hz_before, before), (hz, gain) in pairwise(line):
        if (before > level) != (gain > level):
            crossing_hz = hz_before + (hz - hz_before) * (level - before) / (gain - before)
        if (gain > level) != side and abs(gain - level) > clear:
            borders.append(crossing_hz)
            side = not side
    return borders

"""A linear-phase FIR filter from a drawn amplitude response, by frequency sampling."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from eeg_analyzer.engine.dsp.fir import Fir
from eeg_analyzer.engine.dsp.fir_design import HAMMING_TRANSITION, MAX_TAPS, odd
from eeg_analyzer.engine.model.arrays import Array, BoolArray, read_only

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
_STOPPED = 1e-3
"""A gain below this share of the highest is meant to stop."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Design:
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
def design(points: tuple[tuple[float, float], ...], taps: int, window: WindowName, rate_hz: float) -> Design:
    """`taps` is odd. Without a window, the response passes exactly through the samples."""
    sample_hz = np.arange(taps // 2 + 1, dtype=np.float64) * rate_hz / taps
    sample_gain = drawn_gain(points, sample_hz)
    taper = _WINDOWS[window].shape(taps)
    coefficients = np.fft.fftshift(np.fft.irfft(sample_gain, taps)) * taper
    # A window blurs the gain at 0 Hz too, and a thousandth of an amplifier's offset would dwarf the EEG.
    coefficients += (sample_gain[0] - coefficients.sum()) * taper / taper.sum()
    ripple_db, attenuation_db = _quality(coefficients, sample_gain, _WINDOWS[window].blur)
    needed = odd(min(_WINDOWS[window].finest * rate_hz / _narrowest_band_hz(points, rate_hz / 2), MAX_TAPS))
    return Design(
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


def _narrowest_band_hz(points: Points, nyquist_hz: float) -> float:
    """The width, at half height, of the narrowest peak or valley. The tremor of a hand does not count."""
    first, last = drawn_gain(points, np.array([0.0, nyquist_hz])).tolist()
    line = [(0.0, first), *(point for point in points if 0 < point[0] < nyquist_hz), (nyquist_hz, last)]
    gains = [gain for _, gain in line]
    middle, clear = (max(gains) + min(gains)) / 2, (max(gains) - min(gains)) / 4
    borders, crossing_hz, side = [0.0], 0.0, first > middle
    for (hz_before, before), (hz, gain) in pairwise(line):
        if (before > middle) != (gain > middle):
            crossing_hz = hz_before + (hz - hz_before) * (middle - before) / (gain - before)
        if (gain > middle) != side and abs(gain - middle) > clear:
            borders.append(crossing_hz)
            side = not side
    widths = np.diff([*borders, nyquist_hz])
    return float(widths[widths > 0].min()) if len(borders) > 1 else np.inf

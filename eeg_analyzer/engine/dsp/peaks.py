"""Where peaks lie, along the last axis. A place is a sample number, or −1 where there is none."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eeg_analyzer.engine.model.arrays import Array, IntArray


def at(values: Array, places: IntArray) -> Array:
    """The value at each place; NaN where there is none. A single row of values serves all places."""
    rows = np.broadcast_to(values, (*places.shape, values.shape[-1]))
    return np.where(places >= 0, np.take_along_axis(rows, places[..., None], axis=-1)[..., 0], np.nan)


def highest(values: Array, window: slice) -> IntArray:
    """A flat window has no highest sample."""
    within = values[..., window]
    found = (np.ptp(within, axis=-1) > 0) | (within.shape[-1] == 1)
    return np.where(found, within.argmax(axis=-1) + window.start, -1)


def highest_local(values: Array, window: slice, reach: int) -> IntArray:
    """The highest sample from which the signal falls on both sides, and which none within `reach` exceeds."""
    padded = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(reach, reach)], "edge")
    around = sliding_window_view(padded, 2 * reach + 1, axis=-1)[..., window, :]
    within = values[..., window]
    falls = (around[..., :reach].min(axis=-1) < within) & (around[..., reach + 1 :].min(axis=-1) < within)
    peaks = falls & (within >= around.max(axis=-1))
    return np.where(peaks.any(axis=-1), np.where(peaks, within, -np.inf).argmax(axis=-1) + window.start, -1)


def trough_before(values: Array, peaks: IntArray, earliest: int) -> IntArray:
    """Where the unbroken rise to each peak began, though not before `earliest`."""
    places = np.arange(1, values.shape[-1])
    falling = (np.diff(values, axis=-1) < 0) & (places <= peaks[..., None])
    return np.where(peaks >= 0, np.where(falling, places, 0).max(axis=-1, initial=earliest), -1)


def trough_before_wave(values: Array, marks: IntArray, earliest: int) -> IntArray:
    """The same for a mark that may lie past the top of its wave."""
    places = np.arange(1, values.shape[-1])
    rising = (np.diff(values, axis=-1) > 0) & (places <= marks[..., None])
    tops = np.where(rising, places, 0).max(axis=-1, initial=earliest)
    return trough_before(values, np.where(marks >= 0, tops, -1), earliest)


def highest_near(values: Array, centres: IntArray, reach: int) -> IntArray:
    """The highest local maximum within `reach` samples of each centre."""
    is_peak = np.zeros(values.shape, np.bool_)
    is_peak[..., 1:-1] = (values[..., 1:-1] > values[..., :-2]) & (values[..., 1:-1] >= values[..., 2:])
    is_peak &= (np.abs(np.arange(values.shape[-1]) - centres[..., None]) <= reach) & (centres[..., None] >= 0)
    return np.where(is_peak.any(axis=-1), np.where(is_peak, values, -np.inf).argmax(axis=-1), -1)


def smoothed(values: Array, sigma: float) -> Array:
    """By a Gaussian of `sigma` samples, which makes no new peaks and moves no symmetric one."""
    reach = max(1, round(3.5 * sigma))
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    padded = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(reach, reach)], "edge")
    result: Array = sliding_window_view(padded, len(weights), axis=-1) @ (weights / weights.sum())
    return result


def between_samples(values: Array, peaks: IntArray) -> Array:
    """The top of the parabola through each local maximum and its neighbours, in samples; NaN where there is none."""
    before, top, after = (at(values, np.where(peaks >= 0, peaks + step, -1)) for step in (-1, 0, 1))
    bend = before - 2 * top + after
    return peaks + 0.5 * (before - after) / np.where(bend < 0, bend, -np.inf)


class Expected(NamedTuple):
    """What is known of a peak beforehand. Times are in samples."""

    sign: int
    earliest: float
    latest: float
    usual: float
    least_gap: float = 0.0
    """From the peak before it."""
    most_gap: float = np.inf
    is_main: bool = False
    """Without it, the others are not looked for."""


_LEAST_FALL, _LEAST_HEIGHT = 3.0, 2.2
"""In standard errors of the wave. A fall is the difference of two extremes, which noise makes larger."""
_WORTH, _STRAYING = 3.0, 2.0
"""The largest peak's score, and the cost of lying a whole window from the usual time. Both are natural logarithms."""
_MOST_CANDIDATES = 12


def identify(wave: Array, expected: Sequence[Expected], reach: int, noise: float, by_fall: bool) -> list[int]:
    """The place of each expected peak, all chosen together; −1 for one that does not stand out from the noise.

    A choice scores the logarithm of each peak's size, less its distance from where the peak before it, or else the
    stimulus, would put it. So a response that is late as a whole pays once, and large peaks outweigh punctual ripples.
    """
    candidates = [_candidates(each.sign * wave, each, reach, noise, by_fall) for each in expected]
    largest = max((size for found in candidates for size in found.values()), default=1.0)
    main = {number for number, each in enumerate(expected) if each.is_main}
    chains: list[tuple[float, dict[int, int]]] = []
    for number, (peak, found) in enumerate(zip(expected, candidates, strict=True)):
        needed = {earlier for earlier in main if earlier < number}
        shorter = [each for each in chains if needed <= set(each[1])]
        for place, size in found.items():
            options: list[tuple[float, float, dict[int, int]]] = [] if needed else [(0.0, place - peak.usual, {})]
            for score, chain in shorter:
                last = max(chain)
                steps, gap = expected[last + 1 : number + 1], place - chain[last]
                if gap > 0 and sum(each.least_gap for each in steps) <= gap <= sum(each.most_gap for each in steps):
                    options.append((score, gap - (peak.usual - expected[last].usual), chain))
            if not options:
                continue
            cost = _STRAYING / (peak.latest - peak.earliest)
            score, stray, chain = max(options, key=lambda option: option[0] - cost * abs(option[1]))
            chains.append((score - cost * abs(stray) + _WORTH + np.log(size / largest), chain | {number: place}))
    complete = [each for each in chains if main <= set(each[1])]
    best = max(complete, key=lambda each: each[0])[1] if complete else {}
    return [best.get(number, -1) for number in range(len(expected))]


def _candidates(upright: Array, peak: Expected, reach: int, noise: float, by_fall: bool) -> dict[int, float]:
    """The size of each local maximum in the peak's window that stands out from the noise."""
    inner = upright[1:-1]
    places = np.flatnonzero((inner > upright[:-2]) & (inner >= upright[2:])) + 1
    sizes = {}
    for place in places[(places >= peak.earliest) & (places <= peak.latest)].tolist():
        rise, fall = (_descent(side[: reach + 1]) for side in (upright[place::-1], upright[place:]))
        size = fall if by_fall else (upright[place] + (rise + fall) / 2) / 2
        if size > (_LEAST_FALL if by_fall else _LEAST_HEIGHT) * noise:
            sizes[place] = float(size)
    return dict(sorted(sizes.items(), key=lambda item: -item[1])[:_MOST_CANDIDATES])


def _descent(onwards: Array) -> float:
    """How far the wave falls from its first sample before it climbs higher than that."""
    higher = np.flatnonzero(onwards > onwards[0])
    return float(onwards[0] - onwards[: higher[0] if len(higher) else None].min())


def positive_peak_p(epochs: Array, window: slice, sigma: float, flips: int = 1999) -> float:
    """The chance that noise alone gives (epochs, samples) so clear a positive bell of width `sigma` in the window.

    A matched filter that discounts the frequencies where the noise is strong, such as alpha. The noise is learnt from
    each epoch's own power, so turning epochs over at random gives the statistic's exact distribution.
    """
    length = epochs.shape[1]
    centred = epochs - epochs.mean(axis=1, keepdims=True)
    power = smoothed(np.square(np.abs(np.fft.rfft(centred * np.hanning(length)))).mean(axis=0), 1.0)
    if not power.any():
        return 1.0
    bell = np.exp(-0.5 * (2 * np.pi * np.fft.rfftfreq(length) * sigma) ** 2)
    # What a filter has emptied holds no response either.
    gain = bell * power / (power + 0.01 * power.max()) / (power + 0.03 * power.max())
    matched = np.fft.irfft(np.fft.rfft(centred) * gain, length)[:, window]
    signs = np.vstack([np.ones(len(epochs)), np.random.default_rng(0).choice([-1.0, 1.0], (flips, len(epochs)))])
    scores = (signs @ matched / np.maximum(np.linalg.norm(matched, axis=0), 1e-300)).max(axis=1)
    return float(np.mean(scores >= scores[0] - 1e-9))


def fraction_reached(heights: Array, times_s: Array, step_s: float, share: float) -> Array:
    """The time by which `share` of the area has passed. A sample covers half a step on either side of its time."""
    passed = heights.cumsum(axis=-1)
    goal = share * passed[..., -1]
    places = np.where(goal > 0, (passed >= goal[..., None]).argmax(axis=-1), -1)
    latency: Array = at(times_s, places) + step_s * (0.5 - (at(passed, places) - goal) / at(heights, places))
    return latency


_LEAST_CYCLES = 3


@dataclass(frozen=True)
class Readout:
    first: float
    last: float
    peak_to_peak: float
    rhythm_hz: float | None
    """The strongest frequency, where the stretch holds a few cycles of it."""


def readout(values: Array, rate_hz: float) -> Readout:
    spread = float(np.fmax.reduce(values) - np.fmin.reduce(values))
    return Readout(float(values[0]), float(values[-1]), spread, _rhythm_hz(values, rate_hz) if spread > 0 else None)


def _rhythm_hz(values: Array, rate_hz: float) -> float | None:
    if len(values) < 4 * _LEAST_CYCLES or not np.isfinite(values).all():
        return None
    ramp = np.linspace(-1, 1, len(values))
    level = values - values.mean() - ramp * (ramp @ values) / (ramp @ ramp)
    padded = max(16_384, len(values))
    peak_hz = float(np.abs(np.fft.rfft(level * np.hanning(len(level)), padded)).argmax()) * rate_hz / padded
    return peak_hz if peak_hz * len(values) / rate_hz >= _LEAST_CYCLES else None

"""The sampling rate and the gaps that a column of times, or of sample numbers, reveals.

Stamps are rounded, come late, or come in bursts, while the converter ticks evenly. So the rate is the slope of a
line through all of them, and a gap is a step after which the stamps stay late.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from eeg_analyzer.engine.model.arrays import Array, BoolArray, IntArray
from eeg_analyzer.engine.model.errors import AmbiguousFileError
from eeg_analyzer.engine.model.events import Gap

USUAL_RATES_HZ = (100, 125, 128, 160, 200, 220, 250, 256, 300, 400, 500, 512, 600, 1000, 1024, 1200, 2000, 2048, 4096)
DRIFT = 2e-4
JITTERY_DRIFT = 3e-3
"""How far a device's clock may run from its computer's, and how far it may seem to when stamps jitter."""
GIVE_THE_RATE = "Give the sampling rate (--rate)."

_WINDOW = 48
_MOST_GAPS_SHARE = 0.15
_POINTS_JUDGED = 2**16


@dataclass(frozen=True)
class Clock:
    rate_hz: float
    measured_hz: float
    gaps: tuple[Gap, ...]
    jitter_s: float
    """How far the stamps stray from even ticks, at most."""


def rough_period(times: Array) -> float:
    """The usual time from a row to the next, in the column's unit; NaN if the column does not advance."""
    period = _usual_slope(*_ticks(times[: 4 * _POINTS_JUDGED]))
    return period if period > 0 else np.nan


def fit_clock(times_s: Array, place_of: Callable[[int], str]) -> Clock:
    period = rough_period(times_s)
    if np.isnan(period):
        raise AmbiguousFileError("The time column does not advance.", GIVE_THE_RATE)
    rows, stamps = _ticks(times_s)
    stamps = stamps - stamps[0]
    steps = np.diff(stamps)
    usual = float(np.median(steps[:_POINTS_JUDGED]))
    is_even = rows[-1] - rows[0] < 1.01 * len(rows) and steps.min() > 0.55 * usual and not _is_rounding(steps, usual)
    breaks = np.flatnonzero(steps > (np.diff(rows) + 0.55) * usual) if is_even else _lasting_steps(rows, stamps, period)
    if len(breaks) > max(1, _MOST_GAPS_SHARE * len(rows)):
        raise AmbiguousFileError("The times are too uneven to give a sampling rate.", GIVE_THE_RATE)
    if back := [step for step in breaks if steps[step] < 0][:1]:
        raise AmbiguousFileError(
            f"The time runs back by {-steps[back[0]]:.4g} s at {place_of(int(rows[back[0] + 1]))}.",
            "Split the file there, or give the sampling rate (--rate) to read it as one stretch.",
        )
    period, starts, strays, longest = _lines_through(rows, stamps, breaks)
    mostly_gaps = len(breaks) > 10 and stamps[-1] > 20 * rows[-1] * period  # long bursts, stamped as they were stored
    if mostly_gaps or not 0 < period < np.inf:
        raise AmbiguousFileError("The times are too uneven to give a sampling rate.", GIVE_THE_RATE)
    noise = float(np.ptp(strays)) + 4 * float(np.spacing(np.nanmax(np.abs(times_s))))
    rate_hz = _round_rate(1 / period, min(0.02, 2 * noise / (longest * period)), noise > period)
    firsts = rows[breaks + 1]
    pauses = np.diff(starts) + np.diff(firsts, prepend=rows[0]) * (period - 1 / rate_hz) * (noise < period)
    gaps = [Gap(int(row), _tidy(pause, rate_hz, noise)) for row, pause in zip(firsts, pauses, strict=True)]
    return Clock(rate_hz, 1 / period, tuple(gap for gap in gaps if gap.duration_s > 0), float(np.abs(strays).max()))


def counter_gaps(counts: Array, rate_hz: float) -> tuple[Gap, ...] | None:
    """Where a sample counter, which may wrap around, skips; None if the column does not count."""
    steps = np.diff(counts)
    if len(steps) < 2 or not np.isfinite(counts).all() or (step := np.median(steps[:_POINTS_JUDGED])) < 1:
        return None
    odd = np.flatnonzero(steps != step)
    jumps = steps[odd]
    if (jumps < 0).any():
        cycle = np.ptp(counts) + step
        jumps = np.where(jumps < 0, jumps + cycle, jumps)
    lost = jumps / step - 1
    if np.count_nonzero(lost) > _MOST_GAPS_SHARE * len(steps):
        return None
    return tuple(Gap(int(row) + 1, float(n / rate_hz)) for row, n in zip(odd, lost, strict=True) if n >= 1)


def unwrapped(times_s: Array) -> Array:
    """Times of day, or of the hour, made to run on where they start again from zero."""
    known = np.flatnonzero(np.isfinite(times_s))
    steps, turns = np.diff(times_s[known]), np.zeros(len(times_s))
    for cycle in (3600, 43_200, 86_400):
        turns[known[1:][np.abs(steps + cycle) < cycle / 60]] = cycle
    return times_s + np.cumsum(turns) if turns.any() else times_s


def _usual_slope(rows: IntArray, stamps: Array) -> float:
    lag = min(64, max(1, len(rows) // 8))
    return float(np.median((stamps[lag:] - stamps[:-lag]) / (rows[lag:] - rows[:-lag]))) if len(rows) > 1 else np.nan


def _ticks(times: Array) -> tuple[IntArray, Array]:
    """The rows at which the stamp changes, and those stamps. A burst of like ones says nothing after its first."""
    known = np.abs(times) < 1e30
    rows, stamps = (np.arange(len(times)), times) if known.all() else (np.flatnonzero(known), times[known])
    steps = np.abs(np.diff(stamps, prepend=-np.inf))
    new: BoolArray = steps > 0.1 * max(0.0, _usual_slope(rows[:4096], stamps[:4096]))
    if np.count_nonzero(new) > len(new) / 2:
        new = steps > 0
    elif np.count_nonzero(new) > 3:
        new[0] = False  # the file may begin in the middle of a burst
    return (rows, stamps) if new.all() else (rows[new], stamps[new])


def _is_rounding(steps: Array, usual: float) -> bool:
    """Whether double steps come as evenly as those of 800 Hz rounded to 1 ms do: 1, 1, 1, 2."""
    if abs(np.log10(usual) - round(np.log10(usual))) > 1e-3:
        return False
    spacings = np.diff(np.flatnonzero(np.abs(steps[:_POINTS_JUDGED] - 2 * usual) < usual / 4))
    return len(spacings) > 3 and np.median(spacings) < _WINDOW and np.ptp(np.percentile(spacings, [10, 90])) <= 2


def _lasting_steps(rows: IntArray, stamps: Array, period: float) -> IntArray:
    """The steps after which the stamps stay shifted, among stamps that jitter."""
    late = stamps - rows * period
    jumps = np.diff(late)
    least = max(0.9 * period, 4 * float(np.median(np.abs(jumps[:_POINTS_JUDGED]))))
    # What the stamps commonly make up again was jitter, so a delay of that size is no gap either.
    judged = np.sort(jumps[:_POINTS_JUDGED])
    least = max(least, -float(judged[min(len(judged) - 1, 2 + len(judged) // 1000)]))
    candidates = np.flatnonzero(np.abs(jumps) > least)
    found: list[int] = []
    shifts = np.zeros(len(late))
    # The largest first, each taken out of the stamps, so that a late stamp beside a gap is not a second gap.
    for step in candidates[np.argsort(-np.abs(jumps[candidates]), kind="stable")].tolist():
        first, stop = max(0, step + 1 - _WINDOW), step + 1 + _WINDOW
        near = late[first:stop] - np.cumsum(shifts[first:stop])
        before, after = np.sort(near[: step + 1 - first]), np.sort(near[step + 1 - first :])
        # Stamps are never early, so the low quartile is nearest to the converter's clock.
        shift = after[len(after) // 4] - before[len(before) // 4]
        spread = min(side[len(side) * 3 // 4] - side[len(side) // 4] for side in (before, after))
        unmistakable = abs(jumps[step]) > 0.25 + 20 * least and abs(shift) > abs(jumps[step]) / 2
        well_seen = min(len(before), len(after)) >= min(_WINDOW, len(late) // 4) and shift * jumps[step] > 0
        lasting = shift > max(least, 4 * spread) or shift < -max(20 * period, 4 * spread, 0.1)
        if unmistakable or (well_seen and lasting):
            found.append(step)
            shifts[step + 1] = shift
    return np.array(sorted(found), np.int64)


def _lines_through(rows: IntArray, stamps: Array, breaks: IntArray) -> tuple[float, Array, Array, float]:
    """Parallel lines, one per stretch: their slope, their heights, the residuals, and the longest stretch's rows."""
    edges = np.array([0, *(breaks + 1), len(rows)])
    lengths = np.diff(edges)
    mean_rows, mean_stamps = (np.add.reduceat(each, edges[:-1]) / lengths for each in (rows, stamps))
    across, up = rows - np.repeat(mean_rows, lengths), stamps - np.repeat(mean_stamps, lengths)
    period = float(across @ up / (across @ across)) if across.any() else np.nan
    longest = max(rows[stop - 1] - rows[start] for start, stop in pairwise(edges))
    return period, mean_stamps - period * mean_rows, up - period * across, float(longest)


def _round_rate(measured_hz: float, uncertain: float, jittery: bool) -> float:
    """A usual rate if the measured one is near enough, or else the shortest number that the stamps allow."""
    usual = min(USUAL_RATES_HZ, key=lambda rate: abs(rate / measured_hz - 1))
    if abs(usual / measured_hz - 1) <= max(uncertain, JITTERY_DRIFT if jittery else DRIFT):
        return float(usual)
    rounded = (round(measured_hz, digits) for digits in range(12))
    return next((rate for rate in rounded if abs(rate / measured_hz - 1) <= max(uncertain, 1e-12)), measured_hz)


def _tidy(pause_s: float, rate_hz: float, noise_s: float) -> float:
    """A whole number of samples, where the stamps cannot tell it from one."""
    whole = round(pause_s * rate_hz) / rate_hz
    return whole if abs(whole - pause_s) <= noise_s + 1e-9 else float(pause_s)

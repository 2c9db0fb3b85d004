"""When a table's samples were taken: its rate and gaps, from the user, the file's words or its time column.

Stamps are rounded, come late, or come in bursts, while the converter ticks evenly. So the rate is the slope of a
line through all of them, and a gap is a step after which the stamps stay late.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from eeg_analyzer.engine.formats import limits
from eeg_analyzer.engine.formats.labels import seconds_in
from eeg_analyzer.engine.formats.options import ImportOptions, unused_rate
from eeg_analyzer.engine.formats.plausibility import LEAST_RATE_HZ, Doubt
from eeg_analyzer.engine.formats.text.cells import UNIX_TIMES_S, shown
from eeg_analyzer.engine.formats.text.layout import TableLayout, stated_rates_hz
from eeg_analyzer.engine.formats.text.table import TextTable
from eeg_analyzer.engine.model.arrays import Array, BoolArray, IntArray
from eeg_analyzer.engine.model.channels import is_electrode
from eeg_analyzer.engine.model.errors import AmbiguousFileError, Remark
from eeg_analyzer.engine.model.events import Gap
from eeg_analyzer.engine.model.wording import counted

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
    """The largest timestamp jitter."""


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
    stamps, breaks, stall_s = _without_stalls(rows, stamps, breaks, period)
    if len(breaks) > max(1, _MOST_GAPS_SHARE * len(rows)):
        raise AmbiguousFileError("The times are too uneven to give a sampling rate.", GIVE_THE_RATE)
    if back := [step for step in breaks if steps[step] < 0][:1]:
        raise AmbiguousFileError(
            f"The time runs back by {-steps[back[0]]:.4g} s at {place_of(int(rows[back[0] + 1]))}.",
            "Split the file there, or give the sampling rate (--rate) to read it as one stretch.",
        )
    period, starts, residuals, longest = _lines_through(rows, stamps, breaks)
    mostly_gaps = len(breaks) > 10 and stamps[-1] > 20 * rows[-1] * period  # long bursts, stamped as they were stored
    if mostly_gaps or not 0 < period < np.inf:
        raise AmbiguousFileError("The times are too uneven to give a sampling rate.", GIVE_THE_RATE)
    noise = float(np.ptp(residuals)) + 4 * float(np.spacing(np.nanmax(np.abs(times_s))))
    rate_hz = _round_rate(1 / period, min(0.02, 2 * noise / (longest * period)), noise > period)
    firsts = rows[breaks + 1]
    pauses = np.diff(starts) + np.diff(firsts, prepend=rows[0]) * (period - 1 / rate_hz) * (noise < period)
    gaps = [Gap(int(row), _tidy(pause, rate_hz, noise)) for row, pause in zip(firsts, pauses, strict=True)]
    jitter_s = max(stall_s, float(np.abs(residuals).max()))
    return Clock(rate_hz, 1 / period, tuple(gap for gap in gaps if gap.duration_s > 0), jitter_s)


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


def _without_stalls(rows: IntArray, stamps: Array, breaks: IntArray, period: float) -> tuple[Array, IntArray, float]:
    """A logger that stalls and then catches up has lost nothing. Gives even stamps there, and the longest stall."""
    if not 0 < len(breaks) <= max(1, _MOST_GAPS_SHARE * len(rows)):
        return stamps, breaks, 0.0
    late, even, kept = stamps - rows * period, stamps.copy(), list[int]()
    caught_up, longest = 0, 0.0
    for step in breaks.tolist():
        if step < caught_up:
            continue
        on_time = late[max(kept[-1] + 1 if kept else 0, step - _WINDOW) : step + 1]
        level, delay = np.sort(on_time)[len(on_time) // 4], late[step + 1] - late[step]
        # Soon enough that an error in the period cannot pass for catching up, and without the time running back.
        stop = np.searchsorted(rows, rows[step] + min(max(0.0, 8 * delay / period), 2.0**20) + 3)
        ahead = late[step + 1 : stop]
        back = np.flatnonzero(ahead <= level + 0.15 * delay)[:1]
        if delay <= 0 or not len(back) or np.diff(stamps[step : step + 2 + back[0]]).min() < -period:
            kept.append(step)
            continue
        caught_up, longest = step + 1 + int(back[0]), max(longest, float(delay))
        while caught_up + 1 < len(late) and late[caught_up + 1] < late[caught_up] - 0.1 * period:
            caught_up += 1
        ends = [step, caught_up]
        even[step:caught_up] = np.interp(rows[step:caught_up], rows[ends], stamps[ends])
    return even, np.array(kept, np.int64), longest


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


_UNITS = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}
_AGREEING = 0.01
_DRIFTING = 0.05
"""How far a device's time stamps may be from its nominal rate."""


class NoRateError(AmbiguousFileError):
    """All else may be clear, so a preview can still show the samples."""


@dataclass(frozen=True)
class Timing:
    rate_hz: float
    start_s: float = 0.0
    gaps: tuple[Gap, ...] = ()
    notices: tuple[str, ...] = ()
    overruled_hz: float | None = None
    """What the file says, where that is another rate."""
    is_guess: bool = False
    """The file does not clearly state its rate."""


def declared_time_column(layout: TableLayout, options: ImportOptions) -> int | None:
    """The one that the user chose, or that a heading or clock text gives away."""
    if options.time_column:
        return layout.column(options.time_column)
    named = [index for index, heading in enumerate(layout.headings) if heading.is_time]
    clocks = [index for index, content in enumerate(layout.contents) if content == "clock"]
    return min([*named, *clocks], key=lambda index: layout.contents[index] == "words", default=None)


def unnamed_time_column(table: TextTable, options: ImportOptions) -> int | None:
    """A first column without a name that advances as only a clock does, or else any that holds Unix times."""
    if options.time_column or len(table.numeric) < 2 or table.n_rows < 8:
        return None
    if not table.numeric[0] and not table.layout.headings[0].name and _is_first_column_time(table, options):
        return 0
    free = (column for column in table.numeric if not is_electrode(table.layout.headings[column].name))
    return next((column for column in free if _holds_unix_times(table.values[column, :4096])), None)


def _holds_unix_times(times: Array) -> bool:
    if not (unit_s := _unix_unit_s(times)) or not np.isfinite(times).all():
        return False
    mean_step_s = (times[-1] - times[0]) * unit_s / (len(times) - 1)
    return bool(0 < min(rough_period(times) * unit_s, mean_step_s) < 0.1 and np.mean(np.diff(times) >= 0) > 0.9)


def _is_first_column_time(table: TextTable, options: ImportOptions) -> bool:
    times = table.values[0, :4096]
    period = rough_period(times)
    if np.isnan(period) or not np.isfinite(times).all():
        return False
    if _unix_unit_s(times) and period * _unix_unit_s(times) < 0.1:
        return True
    evenly = np.abs(times - times[0] - period * np.arange(len(times))) < max(2 * period, 0.0011)
    if evenly[:256].mean() < 0.9 or np.mean(np.diff(times) >= 0) < 0.99:
        return False
    if options.time_unit or (times[0] < 0 < table.values[0, -1] and evenly.all()):
        return True
    if options.rate_hz:
        fits = any(abs(period * unit_s * options.rate_hz - 1) < _AGREEING for unit_s in (1, 1e-3))
    else:
        fits = period < 0.02 or any(abs(1e3 / period / rate - 1) < _AGREEING for rate in USUAL_RATES_HZ)
    return fits and period != 1


def find_timing(table: TextTable, column: int | None, options: ImportOptions, n_rows: int | None = None) -> Timing:
    """Of the first `n_rows`. A given rate yields to a file that clearly states another, but never to a guess."""
    timing = _timing(table, column, options, n_rows)
    if timing.overruled_hz is None or options.force_rate or not options.rate_hz:
        return timing
    if column is not None and abs(timing.overruled_hz / timing.rate_hz - 1) <= _DRIFTING:
        return timing
    try:
        own = _timing(table, column, replace(options, rate_hz=None), n_rows)
    except NoRateError:
        return timing
    if own.is_guess or own.rate_hz < LEAST_RATE_HZ:
        return timing
    return replace(own, notices=(*own.notices, unused_rate(own.rate_hz, options, can_be_forced=True)))


def _timing(table: TextTable, column: int | None, options: ImportOptions, n_rows: int | None) -> Timing:
    stated = stated_rates_hz(table.layout.preamble, sure=True)
    if column is None:
        return _from_words(stated, stated_rates_hz(table.layout.preamble), options)
    overall_hz = _overall_rate_hz(table, column, n_rows)
    possible = table.layout.rates_hz
    stated = stated or [rate for rate in possible if abs(overall_hz / rate - 1) <= _DRIFTING][:1]
    known_hz = options.rate_hz or (stated[0] if len(stated) == 1 else None)
    # Stamps that come in long bursts say nothing of single samples, but still bear out a rate.
    in_bursts = bool(known_hz and abs(overall_hz / known_hz - 1) <= _DRIFTING)
    try:
        measured = _from_times(table, column, table.values[column, :n_rows], options, known_hz)
        if in_bursts and known_hz and abs(measured.rate_hz / known_hz - 1) > _DRIFTING and not options.rate_hz:
            raise AmbiguousFileError("The time stamps come in bursts.", GIVE_THE_RATE)
    except AmbiguousFileError as error:
        if not known_hz:
            raise NoRateError(error.cause, error.remedy) from error
        told = f"{error.cause} The samples are taken as evenly spaced, at {known_hz:g} Hz."
        return Timing(limits.checked_rate(known_hz), notices=(Remark(told) if in_bursts else told,))
    if not known_hz:
        if possible and all(abs(measured.rate_hz / rate - 1) > _DRIFTING for rate in possible):
            doubt = Doubt(f"That device does not run at {measured.rate_hz:g} Hz: check the rate and the channels.")
            return replace(measured, notices=(*measured.notices, doubt), is_guess=True)
        return measured
    if not options.rate_hz and abs(measured.rate_hz / known_hz - 1) > _DRIFTING:
        raise NoRateError(
            f"The header says {known_hz:g} Hz, but the time column says {measured.rate_hz:g} Hz.", GIVE_THE_RATE
        )
    timing = replace(measured, rate_hz=known_hz, is_guess=measured.is_guess and not stated)
    return _told_if_overruled(timing, measured.rate_hz, "its time column")


def _from_words(sure: list[float], possible: list[float], options: ImportOptions) -> Timing:
    stated = sure or possible
    if options.rate_hz:
        timing = Timing(limits.checked_rate(options.rate_hz))
        return _told_if_overruled(timing, sure[0] if len(sure) == 1 else None, "its header")
    if not stated:
        raise NoRateError("The file states no sampling rate and has no time column.", GIVE_THE_RATE)
    if len(stated) > 1:
        raise NoRateError(f"The file names several rates ({stated[0]:g} and {stated[1]:g} Hz).", GIVE_THE_RATE)
    doubt = Doubt(
        f"The header gives a rate of {stated[0]:g} without saying of what, and it is taken as the sampling rate. "
        "If it is that of the stimuli, give the sampling rate (--rate)."
    )
    return Timing(limits.checked_rate(stated[0]), notices=() if sure else (doubt,), is_guess=not sure)


def _overall_rate_hz(table: TextTable, column: int, n_rows: int | None) -> float:
    """Over long stretches of dates or clock times; 0 for any other column."""
    times = table.values[column, :n_rows][:_POINTS_JUDGED]
    if column in table.words or len(times) < 2:
        return 0.0
    unit_s = 1.0 if table.layout.contents[column] == "clock" else _unix_unit_s(times)
    times, lag = np.where(np.abs(times) < 1e30, times, np.nan), max(1, len(times) // 2)
    spans = (times[lag:] - times[:-lag]) * unit_s
    spans = spans[spans > 0]
    return lag / float(spans.mean()) if len(spans) else 0.0


def gap_notices(gaps: tuple[Gap, ...], table: TextTable) -> list[str]:
    if not gaps:
        return []
    return [
        f"The recording has {counted(len(gaps), 'gap')} of {sum(gap.duration_s for gap in gaps):.4g} s "
        f"in all, first before {table.place_of(gaps[0].sample)}. No filter or epoch crosses a gap."
    ]


def _told_if_overruled(timing: Timing, own_hz: float | None, where: str) -> Timing:
    if own_hz is None or abs(own_hz / timing.rate_hz - 1) <= _AGREEING:
        return timing
    told = f"The file is read at {timing.rate_hz:g} Hz, though {where} says {own_hz:g} Hz."
    return replace(timing, notices=(*timing.notices, told), overruled_hz=own_hz)


def _from_times(table: TextTable, column: int, times: Array, options: ImportOptions, known_hz: float | None) -> Timing:
    layout, notices, is_guess = table.layout, [], False
    heading = layout.headings[column]
    if column in table.words:
        example = shown(table.words[column][-1])
        raise AmbiguousFileError(
            f"In {layout.title(column)}, {example} is no known way to write a time.", GIVE_THE_RATE
        )
    if layout.contents[column] == "clock":
        times, unit_s = unwrapped(times), 1.0
    elif not (unit_s := seconds_in(options.time_unit or "") or seconds_in(heading.unit or heading.name) or 0.0):
        unit_s = _unix_unit_s(times) or _unit_by_step_s(times, known_hz, layout.title(column))
        if not heading.name or (unit_s != 1 and not _unix_unit_s(times)):
            notices.append(Remark(f"The numbers in {layout.title(column)} are taken as the time in {_UNITS[unit_s]}."))
            is_guess = not _unix_unit_s(times)
    first = float(times[np.isfinite(times).argmax()])
    clock = fit_clock(times * unit_s, table.place_of)
    limits.checked_rate(clock.rate_hz)
    # Only a time before zero means something by itself: the table is an average around a stimulus.
    start_s = round(first * unit_s, 9) if first < 0 and np.isfinite(times[0]) else 0.0
    if abs(start_s * clock.rate_hz - round(start_s * clock.rate_hz)) <= 2 * clock.jitter_s * clock.rate_hz:
        start_s = round(start_s * clock.rate_hz) / clock.rate_hz
    return Timing(clock.rate_hz, start_s, clock.gaps, (*notices, *_jitter_notices(clock)), is_guess=is_guess)


def _jitter_notices(clock: Clock) -> list[str]:
    if clock.jitter_s * clock.rate_hz < 1:
        return []
    return [
        Remark(
            f"The time stamps jitter by up to {clock.jitter_s * 1000:.0f} ms, as a computer's do. "
            f"The samples are taken as evenly spaced; the stamps give {clock.measured_hz:.2f} Hz."
        )
    ]


def _unix_unit_s(times: Array) -> float:
    """The unit in which the times are dates of these decades; 0 if there is none."""
    first = times[np.isfinite(times).argmax()]
    return next((unit_s for unit_s in _UNITS if UNIX_TIMES_S[0] < first * unit_s < UNIX_TIMES_S[1]), 0.0)


def _unit_by_step_s(times: Array, known_hz: float | None, title: str) -> float:
    """The only unit that gives a rate at which EEG is recorded."""
    period = rough_period(times)
    if np.isnan(period):
        return 1.0
    if known_hz:
        unit_s = min(_UNITS, key=lambda unit_s: abs(np.log(period * unit_s * known_hz)))
        if period != 1 or abs(unit_s * known_hz - 1) < _AGREEING:
            return unit_s
    elif 4e-6 < period <= 0.0201:
        return 1.0
    elif 0.19 < period < 20.1 and period != 1:
        return 1e-3
    raise AmbiguousFileError(
        f"The time in {title} advances by {period:.4g} a row, in a unit that the file does not give.",
        "Give the time unit (--time-unit) or the sampling rate (--rate).",
    )

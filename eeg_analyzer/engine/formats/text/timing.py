"""When a table's samples were taken: from the user, the file's words or its time column, and never from a guess."""

from dataclasses import dataclass, replace

import numpy as np

from eeg_analyzer.engine.formats.options import ImportOptions
from eeg_analyzer.engine.formats.support import limits
from eeg_analyzer.engine.formats.support.choices import unused_rate
from eeg_analyzer.engine.formats.text.cells import shown
from eeg_analyzer.engine.formats.text.clock import (
    GIVE_THE_RATE,
    USUAL_RATES_HZ,
    Clock,
    fit_clock,
    rough_period,
    unwrapped,
)
from eeg_analyzer.engine.formats.text.headings import seconds_in, stated_rates_hz
from eeg_analyzer.engine.formats.text.layout import Layout
from eeg_analyzer.engine.formats.text.table import TextTable
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.errors import AmbiguousFileError
from eeg_analyzer.engine.model.events import Gap
from eeg_analyzer.engine.model.wording import counted

_UNITS = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}
_UNIX_TIMES_S = (6e8, 5e9)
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


def declared_time_column(layout: Layout, options: ImportOptions) -> int | None:
    """The one that the user chose, or that a heading or clock text gives away."""
    if options.time_column:
        return layout.column(options.time_column)
    named = [index for index, heading in enumerate(layout.headings) if heading.is_time]
    clocks = [index for index, content in enumerate(layout.contents) if content == "clock"]
    return min([*named, *clocks], key=lambda index: layout.contents[index] == "words", default=None)


def unnamed_time_column(table: TextTable, options: ImportOptions) -> int | None:
    """A first column without a name, if it advances as only a clock does."""
    if options.time_column or len(table.numeric) < 2 or table.numeric[0] or table.layout.headings[0].name:
        return None
    times = table.values[0, :4096]
    period = rough_period(times)
    if table.n_rows < 8 or np.isnan(period) or not np.isfinite(times).all():
        return None
    if _unix_unit_s(times) and period * _unix_unit_s(times) < 0.1:
        return 0
    evenly = np.abs(times - times[0] - period * np.arange(len(times))) < max(2 * period, 0.0011)
    if evenly[:256].mean() < 0.9 or np.mean(np.diff(times) >= 0) < 0.99:
        return None
    if options.time_unit:
        return 0
    if options.rate_hz:
        fits = any(abs(period * unit_s * options.rate_hz - 1) < _AGREEING for unit_s in (1, 1e-3))
    else:
        fits = period < 0.02 or any(abs(1e3 / period / rate - 1) < _AGREEING for rate in USUAL_RATES_HZ)
    return 0 if fits and period != 1 else None


def find_timing(table: TextTable, column: int | None, options: ImportOptions, n_rows: int | None = None) -> Timing:
    """Of the first `n_rows`. A given rate yields to a file that clearly states another, unless it is forced."""
    timing = _timing(table, column, options, n_rows)
    if timing.overruled_hz is None or options.force_rate or not options.rate_hz:
        return timing
    if column is not None and abs(timing.overruled_hz / timing.rate_hz - 1) <= _DRIFTING:
        return timing
    try:
        own = _timing(table, column, replace(options, rate_hz=None), n_rows)
    except NoRateError:
        return timing
    return replace(own, notices=(*own.notices, unused_rate(own.rate_hz, options, can_be_forced=True)))


def _timing(table: TextTable, column: int | None, options: ImportOptions, n_rows: int | None) -> Timing:
    stated = stated_rates_hz(table.layout.preamble)
    if len(stated) > 1 and not options.rate_hz and column is None:
        raise NoRateError(f"The file names several rates ({stated[0]:g} and {stated[1]:g} Hz).", GIVE_THE_RATE)
    stated_hz = stated[0] if len(stated) == 1 else None
    known_hz = options.rate_hz or stated_hz
    if column is None:
        if not known_hz:
            raise NoRateError("The file states no sampling rate and has no time column.", GIVE_THE_RATE)
        return _told_if_overruled(Timing(limits.checked_rate(known_hz)), stated_hz, "its header")
    try:
        measured = _from_times(table, column, table.values[column, :n_rows], options, known_hz)
    except AmbiguousFileError as error:
        if not known_hz:
            raise NoRateError(error.cause, error.remedy) from error
        told = f"{error.cause} The samples are taken as evenly spaced, at {known_hz:g} Hz."
        return Timing(limits.checked_rate(known_hz), notices=(told,))
    if not known_hz:
        return measured
    if not options.rate_hz and abs(measured.rate_hz / known_hz - 1) > _DRIFTING:
        raise NoRateError(
            f"The header says {known_hz:g} Hz, but the time column says {measured.rate_hz:g} Hz.", GIVE_THE_RATE
        )
    return _told_if_overruled(replace(measured, rate_hz=known_hz), measured.rate_hz, "its time column")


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
    layout, notices = table.layout, []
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
            notices.append(f"The numbers in {layout.title(column)} are taken as the time in {_UNITS[unit_s]}.")
    first = float(times[np.isfinite(times).argmax()])
    clock = fit_clock(times * unit_s, table.place_of)
    limits.checked_rate(clock.rate_hz)
    # Only a time before zero means something by itself: the table is an average around a stimulus.
    start_s = round(first * unit_s, 9) if first < 0 and np.isfinite(times[0]) else 0.0
    if abs(start_s * clock.rate_hz - round(start_s * clock.rate_hz)) <= 2 * clock.jitter_s * clock.rate_hz:
        start_s = round(start_s * clock.rate_hz) / clock.rate_hz
    return Timing(clock.rate_hz, start_s, clock.gaps, (*notices, *_jitter_notices(clock)))


def _jitter_notices(clock: Clock) -> list[str]:
    if clock.jitter_s * clock.rate_hz < 1:
        return []
    return [
        f"The time stamps stray by up to {clock.jitter_s * 1000:.0f} ms from even ticks at {clock.measured_hz:.2f} Hz; "
        "the samples are taken as evenly spaced."
    ]


def _unix_unit_s(times: Array) -> float:
    """The unit in which the times are dates of these decades; 0 if there is none."""
    first = times[np.isfinite(times).argmax()]
    return next((unit_s for unit_s in _UNITS if _UNIX_TIMES_S[0] < first * unit_s < _UNIX_TIMES_S[1]), 0.0)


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

"""Whether what was read can be EEG: one check for every format, which looks at a few short stretches.

It changes nothing. What it finds is a notice, and a `Doubt` where an import choice would mend it.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from eeg_analyzer.engine.formats.options import ImportOptions
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.channels import MICROVOLT, is_electrode
from eeg_analyzer.engine.model.epochs import Averages, Data
from eeg_analyzer.engine.model.errors import Advice, AnalyzerError
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.engine.model.wording import counted, listed

LEAST_RATE_HZ = 20
_STRETCH = 512
_LEAST_SAMPLES = 16
_USUAL_SPAN_UV = (0.5, 5000.0)
_USUAL_SPAN_OF_AVERAGES_UV = (0.1, 500.0)
"""From trough to peak. Mains hum on unfiltered EEG reaches millivolts."""
_LONGEST_EARLY_RESPONSE_S = 0.5
_LEAST_EARLY_RESPONSE_UV = 0.02
"""A brainstem response near threshold is a tenth of a microvolt."""
_MOST_OFFSET_UV = 1e6
"""Amplifiers that pass direct current show an electrode's offset, which stays below a volt."""
_APART = 100
_MOST_GRADE = 1024
"""Contact quality and battery levels are small whole numbers. A dead electrode may stay at any other."""
_MOST_EVENTS_HZ = 10
_MOST_CODES = 256
_EVENTS_JUDGED = 20_000
_SCALE_FLAGS = " (--scale, with --force-scale)"


class Doubt(str):
    """A notice that the file may have been misread. The window shows the import preview before it opens the file."""

    __slots__ = ()


class _DoubtWithFix(Advice, Doubt):
    __slots__ = ()


def doubts(data: Data) -> list[str]:
    return [notice for notice in data.notices if isinstance(notice, Doubt)]


def checked(data: Data, options: ImportOptions) -> Data:
    """With a notice for whatever is not plausible."""
    found = [*_of_rate(data, options), *(_of_events(data) if isinstance(data, Recording) else ())]
    rows = [row for row in data.indices("eeg") if data.channels[row].unit == MICROVOLT]
    # After a step the sizes may be anything, and a fault in the samples is named when they are asked for.
    if rows and data.n_samples >= _LEAST_SAMPLES and not data.history:
        with suppress(AnalyzerError):
            if stretches := _stretches(data, rows):
                summaries = dict(zip((data.channels[row].name for row in rows), _summaries(stretches), strict=True))
                found += [*_of_size(data, summaries), *_of_channels(summaries)]
    return data.with_notices(*found) if found else data


def is_counting(values: Array) -> bool:
    """Whether it rises as a counter or a clock does, though it may start over, skip or stall."""
    steps = np.diff(values[np.abs(values) < 1e100])
    if len(steps) < _LEAST_SAMPLES - 1:
        return False
    usual = np.median(steps)
    if usual > 0 and np.mean(np.abs(steps - usual) < 1e-3 * usual) > 0.9:
        return True
    # Uneven stamps. An electrode that settles also rises, but not by the same in each half.
    halves = steps[: len(steps) // 2].sum(), steps[len(steps) // 2 :].sum()
    return bool(steps.min() >= 0 and np.count_nonzero(steps) > 10 and min(halves) > 0.8 * max(halves))


@dataclass(frozen=True)
class _ChannelSummary:
    """One channel, as it mostly is in the stretches."""

    span: float
    """From trough to peak, without its drift and its extremes."""
    level: float
    changing: float
    """The share of samples that differ from the one before."""
    counts: bool

    @property
    def is_signal(self) -> bool:
        return self.changing > 0.3 and self.span > 0 and not self.counts


def _stretches(data: Data, rows: list[int]) -> list[Array]:
    """Not from the very start of a recording, where amplifiers settle."""
    if isinstance(data, Recording):
        spare = data.n_samples - _STRETCH
        starts = [spare * sixths // 6 for sixths in (1, 3, 5)] if spare > _STRETCH else []
        return [data.read(rows, start, start + _STRETCH) for start in starts] or [data.read(rows)]
    numbers = sorted({len(data.trials) * sixths // 6 for sixths in (1, 3, 5)}) if data.trials else []
    return [data.source.read(number)[rows, : 8 * _STRETCH] for number in numbers]


def _summaries(stretches: Sequence[Array]) -> Iterator[_ChannelSummary]:
    facts = []
    for stretch in stretches:
        values = np.where(np.abs(stretch) < 1e100, stretch, np.nan)
        for row in np.flatnonzero(np.isnan(values).any(axis=1)):  # a missing sample holds the one before it
            known = np.flatnonzero(~np.isnan(values[row]))
            before = np.maximum(0, np.searchsorted(known, np.arange(values.shape[1]), "right") - 1)
            values[row] = values[row, known[before]] if len(known) else 0.0
        levels, ramp = values.mean(axis=1), np.linspace(-1, 1, values.shape[1])
        around = values - levels[:, None]
        rest = np.sort(around - np.outer(around @ ramp / (ramp @ ramp), ramp), axis=1)
        spans = rest[:, -1 - len(ramp) // 50] - rest[:, len(ramp) // 50]
        spans[spans < 1e-6 * np.ptp(values, axis=1) + 1e-12 * np.abs(levels)] = 0
        steps = np.diff(values, axis=1)
        counts = np.mean(steps < 0, axis=1) < 0.1
        counts[counts] = [is_counting(row) for row in values[counts]]
        facts.append([spans, levels, np.mean(steps != 0, axis=1), counts])
    middle = np.sort(np.array(facts), axis=0)[len(facts) // 2]
    return (_ChannelSummary(span, level, changing, bool(counts)) for span, level, changing, counts in middle.T.tolist())


def _is_named_as_eeg(name: str) -> bool:
    """Not 'Ch3', which is what any column without a name is called."""
    return is_electrode(name) or re.fullmatch(r"(eeg|exg|[a-h])[\s_-]?(channel )?\d+", name.casefold()) is not None


def _usual_span(summaries: dict[str, _ChannelSummary]) -> float:
    """Of the electrodes, if any is named as one; 0 if no channel looks like a signal."""
    signals = {name: summary.span for name, summary in summaries.items() if summary.is_signal}
    spans = sorted([span for name, span in signals.items() if _is_named_as_eeg(name)] or signals.values())
    return spans[len(spans) // 2] if spans else 0.0


def _of_size(data: Data, summaries: dict[str, _ChannelSummary]) -> Iterator[str]:
    is_average = isinstance(data, Averages) or (isinstance(data, Recording) and data.start_s < 0)
    least, most = _USUAL_SPAN_OF_AVERAGES_UV if is_average else _USUAL_SPAN_UV
    if data.stop_s - data.start_s <= _LONGEST_EARLY_RESPONSE_S and data.rate_hz >= 1000:
        least = _LEAST_EARLY_RESPONSE_UV
    span = _usual_span(summaries)
    if span > most:
        yield Doubt(
            f"The EEG swings by about {_rounded(span)} µV, which is far too much. If the values are in a smaller "
            f"unit or in steps of the converter, give the scale{_SCALE_FLAGS}: 0.001 if they are 1,000 times too large."
        )
    elif 0 < span < least:
        unit, scale = ("V", "1000000") if span < 5e-4 else ("mV", "1000")
        yield Doubt(
            f"The EEG swings by only about {_rounded(span)} µV, which is far too little: is the unit {unit}? "
            f"If so, give the scale {scale}{_SCALE_FLAGS}."
        )


def _of_channels(summaries: dict[str, _ChannelSummary]) -> Iterator[str]:
    """Channels are judged against the others, so that a test signal in all of them passes."""
    usual = _usual_span(summaries)
    faults = {name: fault for name, summary in summaries.items() if usual and (fault := _fault(summary, usual, name))}
    if others := [name for name in faults if not _is_named_as_eeg(name)]:
        described = listed((f"{name} ({faults[name]})" for name in others), 5)
        yield _DoubtWithFix.of(
            f"These channels are taken as EEG but do not look like it: {described}. "
            "If they are something else, set their type to other (--kinds).",
            "Treat them as other",
            "channel_kinds",
            other=others,
        )
    if electrodes := [name for name in faults if _is_named_as_eeg(name)]:
        described = listed((f"{name} ({faults[name]})" for name in electrodes), 5)
        yield Advice.of(
            f"These electrodes hold no usable EEG, and would spoil a reference or an average: {described}.",
            "Mark them as bad",
            "bad_channels",
            channels=electrodes,
        )


def _fault(summary: _ChannelSummary, usual: float, name: str) -> str:
    if summary.counts:
        return "rises as a counter or a clock does"
    if abs(summary.level) > max(_MOST_OFFSET_UV, 1e4 * usual):
        return f"lies at {_rounded(summary.level / 1e6)} V"
    if summary.span > max(_USUAL_SPAN_UV[1], _APART * usual):
        return f"swings by {_rounded(summary.span)} µV"
    if _is_named_as_eeg(name):  # a quiet or stuck electrode is for the rejection of epochs to find
        return ""
    if summary.changing < 0.13 and summary.span > 0:
        return "holds each value for many samples"
    if summary.changing == 0 and 0 < summary.level < _MOST_GRADE and summary.level.is_integer():
        return f"stays at {summary.level:.6g}"
    if 0 < summary.span < min(_USUAL_SPAN_UV[0], usual / _APART):
        return "far smaller than the others"
    return ""


def _of_rate(data: Data, options: ImportOptions) -> Iterator[str]:
    if data.rate_hz < LEAST_RATE_HZ and options.rate_hz is None and data.n_samples > 1000 and data.indices("eeg"):
        yield too_slow(data.rate_hz)


def too_slow(rate_hz: float) -> str:
    return Doubt(f"At {rate_hz:g} Hz this is too slow to be EEG; check the rate.")


def _of_events(data: Recording) -> Iterator[str]:
    """Fast stimuli also give many events, but with few labels."""
    events = data.events[:_EVENTS_JUDGED]
    per_second = len(data.events) / max(1.0, data.stop_s - data.start_s)
    codes = {event.label for event in events if event.label[-1:].isdecimal()}
    is_dense = len(data.events) > max(1000, data.n_samples / 8)
    if is_dense or (per_second > _MOST_EVENTS_HZ and len(codes) > _MOST_CODES):
        yield Doubt(
            f"There are {len(data.events):,} events, {per_second:.0f} a second: they may come from a channel that "
            "holds a signal and no codes. If so, choose another event column, or none (--event-column)."
        )
    times = Counter((event.label, event.time_s) for event in events)
    if twice := [label for (label, _), count in times.items() if count > 1]:
        yield (
            f"The file holds {counted(len(twice), 'event')} more than once, with the same label and time: "
            f"{listed(dict.fromkeys(twice), 5)}."
        )


def _rounded(value: float) -> str:
    digits = 1 - math.floor(math.log10(abs(value)))
    return (f"{round(value, digits):,.0f}" if 10 <= abs(value) < 1e12 else f"{value:.2g}").replace("-", "−")

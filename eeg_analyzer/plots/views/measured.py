"""What was measured on a wave, as marks: the measures' windows, and the peaks that they found."""

import re
from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.epochs import Epochs
from eeg_analyzer.engine.model.table import Row
from eeg_analyzer.engine.model.wording import milliseconds, span_ms
from eeg_analyzer.engine.steps.measures.base import InWindow, Measure
from eeg_analyzer.engine.steps.registry import applied_steps
from eeg_analyzer.plots.figure import Points, Shade
from eeg_analyzer.plots.views.common import Wave

_TIME_ON_THE_WAVE = re.compile(r"(?!interpeak_|side_)\w+_latency(_s\d)?")
"""As against an interval between two latencies, or the error or the confidence limits of one."""


class Measurements:
    """A window's handle is its step, and a peak's handle is the row of its latency."""

    def __init__(self, data: Epochs) -> None:
        self._data = data
        steps = list(takewhile(lambda step: step.gives != "epochs", reversed(applied_steps(data))))
        self._steps = [
            step
            for step in steps
            if isinstance(step, InWindow) and isinstance(step, Measure) and (step.start_s, step.stop_s) != (None, None)
        ][::-1]
        self._movable = {"peak_latency"}.union(*(step.movable for step in steps if isinstance(step, Measure)))
        self._rows: dict[tuple[str, str], dict[tuple[str, str, str], Row]] = {}
        for row in data.table:
            if row.epoch is None:
                self._rows.setdefault((row.channel, row.condition), {})[row.name, row.measure, row.detail] = row

    def windows(self, channel: int, named: bool = True) -> list[Shade]:
        """Of the measures that were taken on this channel."""
        data = self._data
        return [
            Shade(
                data.start_s if step.start_s is None else step.start_s,
                data.stop_s if step.stop_s is None else step.stop_s,
                _window_name(step) if named else "",
                handle=step,
            )
            for step in self._steps
            if channel in (map(data.find_channel, step.channels) if step.channels else _measured_unasked(data))
        ]

    @property
    def windows_in_words(self) -> str:
        named = dict.fromkeys(f"{_window_name(step)}, {span_ms(step.start_s, step.stop_s)}" for step in self._steps)
        return f"Shaded: {'; '.join(named)}." if named else ""

    def peaks(self, channel: int, wave: Wave, named: bool = True) -> Iterator[Points]:
        """A marker for each latency in the results, with the amplitude that was measured with it."""
        values, rate_hz = wave.values[channel], self._data.rate_hz
        rows = self._rows.get((self._data.channels[channel].name, wave.condition), {})
        for (name, measure, detail), row in rows.items():
            if not _TIME_ON_THE_WAVE.fullmatch(measure) or row.value is None:
                continue
            at = round((row.value - wave.times_s[0]) * rate_hz)
            amplitude = rows.get((name, measure.replace("latency", "amplitude"), detail))
            if 0 <= at < len(values) and _still_holds(amplitude, values, at):
                time_s, words = np.array([row.value]), _words(row, amplitude, rate_hz)
                yield Points(
                    time_s,
                    np.interp(time_s, wave.times_s, values),
                    ink=wave.ink,
                    texts=(words,) if named else (),
                    tips=(f"{wave.condition}: {words}",),
                    handle=row if measure in self._movable else None,
                )


def _window_name(step: InWindow) -> str:
    return step.result_name or step.title


def _measured_unasked(data: Epochs) -> list[int]:
    return data.indices("eeg", bad=True) or data.indices("eog", "other", bad=True)


def _still_holds(amplitude: Row | None, values: Array, at: int) -> bool:
    """Whether the wave has the peak that was measured: a later step, such as a filter, may have changed it."""
    if amplitude is None or amplitude.value is None:
        return True
    if amplitude.measure == "peak_amplitude":
        return bool(np.isclose(values[at], amplitude.value))
    return bool(amplitude.edited or values[at] == values[max(0, at - 1) : at + 2].max())


def _words(latency: Row, amplitude: Row | None, rate_hz: float) -> str:
    """Such as 'P300: 5.50 µV, 264 ms'. What is not a plain peak says so: 'P50: rise 2.10 µV, 56 ms'."""
    kind = latency.measure.split("_latency")[0]
    name = latency.name or {"peak": "", "p50": "P50"}.get(kind, kind.capitalize())
    size = "" if amplitude is None or amplitude.value is None else f"{amplitude.value:.2f} {amplitude.unit}, "
    value = f"{'rise ' if kind == 'p50' else ''}{size.replace('-', '−')}{milliseconds(latency.value or 0, rate_hz)} ms"
    return ": ".join(filter(None, (name, value))) + (f" ({latency.edited})" if latency.edited else "")

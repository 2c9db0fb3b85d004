"""Averages by condition, and their differences."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.epochs import Epochs
from eeg_analyzer.engine.model.errors import DataError
from eeg_analyzer.engine.model.table import Row
from eeg_analyzer.plots.catalogue import ViewOptions, view
from eeg_analyzer.plots.figure import Axes, Figure, Ink, Mark, Points
from eeg_analyzer.plots.views.common import averages_of, chosen_channel, needs_epochs, time_axis, voltage_axis
from eeg_analyzer.plots.views.waves import MOST_BANDS, Wave, method_words, waves_of, zero_lines

_CLEARLY_MORE = 1.5


@view("averages", "Averages by condition", "Averaging", ("channel", "condition", "page"), needs_epochs)
def averages(data: Epochs, options: ViewOptions) -> Figure:
    """One line of title and no caption, since the live average shows it in a small panel."""
    data, waves = averages_of(data), waves_of(data, options)
    channel = chosen_channel(data, options)
    return Figure(_title(data, channel, waves), (_panel(data, channel, waves, options),))


def _needs_two_conditions(data: Data) -> str | None:
    if isinstance(data, Epochs) and len(data.conditions) < 2:
        return "Cut epochs around two or more kinds of event first."
    return needs_epochs(data)


@view("difference", "Difference waves", "Averaging", ("channel", "condition", "page"), _needs_two_conditions)
def difference(data: Epochs, options: ViewOptions) -> Figure:
    data = averages_of(data)
    waves, channel = waves_of(data, replace(options, condition=None)), chosen_channel(data, options)
    if len(waves) < 2:
        raise DataError("Only one condition has epochs left, so there is no difference.", "Raise the thresholds.")
    if options.condition is None:
        standard = _standard(waves)
        differences = [_minus(wave, standard, wave.ink) for wave in waves if wave is not standard]
    else:
        (chosen,) = waves_of(data, options)
        differences = [_minus(chosen, wave, wave.ink) for wave in waves if wave.condition != chosen.condition]
    if len(differences) == 1:
        differences = [replace(differences[0], ink="foreground")]
    above = _panel(data, channel, waves, options)
    below = Axes(_marks(differences, channel), above.x, voltage_axis(options, data.channels[channel].unit))
    return Figure(_title(data, channel, waves), (replace(above, x=replace(above.x, label="")), below))


def _standard(waves: list[Wave]) -> Wave:
    """What the others are compared with: the frequent stimulus of an oddball task, or else the last condition."""
    second, most = sorted(waves, key=lambda wave: wave.n_epochs)[-2:]
    return most if most.n_epochs >= _CLEARLY_MORE * second.n_epochs else waves[-1]


def _minus(one: Wave, other: Wave, ink: Ink) -> Wave:
    """Its error takes the two conditions' epochs as independent."""
    error = None if one.error is None or other.error is None else np.hypot(one.error, other.error)
    label = f"{one.condition} minus {other.condition}"
    return replace(one, label=label, ink=ink, values=one.values - other.values, error=error)


def _title(data: Epochs, channel: int, waves: list[Wave]) -> str:
    banded = len(waves) <= MOST_BANDS and any(wave.error is not None for wave in waves)
    name = data.channels[channel].name + (" (bad)" if data.channels[channel].bad else "")
    return f"{name}: {method_words(data)}{' ± standard error' if banded else ''}"


def _panel(data: Epochs, channel: int, waves: list[Wave], options: ViewOptions) -> Axes:
    peaks = [points for wave in waves for points in _peaks(data, channel, wave)]
    y = voltage_axis(options, data.channels[channel].unit)
    return Axes((*_marks(waves, channel), *peaks), time_axis(waves[0].times_s), y)


def _marks(waves: list[Wave], channel: int) -> tuple[Mark, ...]:
    marks = [mark for wave in waves for mark in wave.marks(channel, band=len(waves) <= MOST_BANDS)]
    return *zero_lines(wave.values[channel] for wave in waves), *marks


def _peaks(data: Epochs, channel: int, wave: Wave) -> Iterator[Points]:
    """A marker for each latency in the results, with the amplitude that was measured with it."""
    name, values = data.channels[channel].name, wave.values[channel]
    rows = [row for row in data.table if (row.channel, row.condition, row.epoch) == (name, wave.condition, None)]
    latest = {(row.measure, row.detail): row for row in rows if not row.measure.endswith("_sme")}
    for (measure, detail), row in latest.items():
        if "latency" not in measure or row.value is None:
            continue
        at = round((row.value - wave.times_s[0]) * data.rate_hz)
        amplitude = latest.get((measure.replace("latency", "amplitude"), detail))
        if 0 <= at < len(values) and _still_holds(amplitude, values, at):
            time_s = np.array([row.value])
            yield Points(time_s, np.interp(time_s, wave.times_s, values), ink=wave.ink, texts=(_words(row, amplitude),))


def _still_holds(amplitude: Row | None, values: Array, at: int) -> bool:
    """Whether the wave has the peak that was measured: a later step, such as a filter, may have changed it."""
    if amplitude is None or amplitude.value is None:
        return True
    if amplitude.measure == "peak_amplitude":
        return bool(np.isclose(values[at], amplitude.value))
    return bool(values[at] == values[max(0, at - 1) : at + 2].max())


def _words(latency: Row, amplitude: Row | None) -> str:
    """Such as '5.5 µV, 264 ms'. What is not a plain peak is named: 'P50: rise 2.1 µV, 56 ms'."""
    kind = latency.measure.split("_latency")[0]
    name = "" if kind == "peak" else "P50: rise " if kind == "p50" else f"{kind.capitalize()}: "
    size = "" if amplitude is None or amplitude.value is None else f"{amplitude.value:.2f} {amplitude.unit}, "
    return f"{name}{size}{(latency.value or 0) * 1000:.0f} ms".replace("-", "−")

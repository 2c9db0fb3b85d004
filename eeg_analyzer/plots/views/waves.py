"""Averages as the views draw them: a wave per condition, over the part of the epoch on show."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.epochs import Epochs
from eeg_analyzer.engine.model.errors import DataError
from eeg_analyzer.engine.model.wording import counted
from eeg_analyzer.plots.catalogue import ViewOptions
from eeg_analyzer.plots.figure import Band, Ink, Line, Mark, Rule
from eeg_analyzer.plots.views.common import ZERO_LINES, averages_of, chosen_conditions, signal_channels

MOST_BANDS = 4
"""More error bands than these hide each other."""
_MOST_PANELS = 4
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Wave:
    """One condition's average."""

    condition: str
    label: str
    """With its count of epochs."""
    ink: Ink
    n_epochs: int
    times_s: Array
    values: Array
    """(channels, samples)"""
    error: Array | None

    def marks(self, channel: int, band: bool = True) -> tuple[Mark, ...]:
        values = self.values[channel]
        line = Line(self.times_s, values, self.label, self.ink)
        if not band or self.error is None:
            return (line,)
        error = self.error[channel]
        return Band(self.times_s, values - error, values + error, self.label, self.ink), line


def waves_of(data: Epochs, options: ViewOptions, with_error: bool = True) -> list[Wave]:
    """Of the chosen conditions. A condition keeps its colour whichever others are shown, or have no epochs left."""
    averages = averages_of(data)
    assert averages.averaging
    everyone = averages.averaging.members or averages
    wanted, shown = chosen_conditions(everyone, options), samples_on_show(averages, options)
    errors, kept = _errors(averages) if with_error else None, averages.averaging.amplitude_kept
    waves = []
    for index, values in averages.each_kept():
        trial = averages.trials[index]
        if trial.label in wanted:
            shrinkage = f", {kept[index]:.0%} of the amplitude over all channels" if kept else ""
            known = errors is not None and np.isfinite(errors[index]).any()
            waves.append(
                Wave(
                    trial.label,
                    f"{trial.label} ({counted(trial.n_epochs, 'epoch')}{shrinkage})",
                    everyone.conditions.index(trial.label),
                    trial.n_epochs,
                    averages.times_s[shown],
                    values[:, shown],
                    errors[index][:, shown] if errors is not None and known else None,
                )
            )
    if not waves:
        raise DataError(f"No epoch of '{wanted[0]}' is left.", "Choose another condition, or raise the thresholds.")
    return waves


def samples_on_show(data: Epochs, options: ViewOptions) -> slice:
    """The part of the epoch that lies on the user's page, or all of it where the page lies elsewhere."""
    first = 0 if options.start_s is None else max(0, data.sample_at(options.start_s))
    last = data.n_samples if options.stop_s is None else min(data.n_samples, data.sample_at(options.stop_s) + 1)
    return slice(first, last) if last - first >= 2 else slice(0, data.n_samples)


def comparable_channels(data: Epochs) -> list[int]:
    """The channels that can share one axis."""
    channels = signal_channels(data)
    return [index for index in channels if data.channels[index].unit == data.channels[channels[0]].unit]


def bad_channels_note(data: Epochs, shown: list[int]) -> str:
    names = [data.channels[index].name for index in data.indices("eeg", bad=True) if index not in shown]
    return f"Left out as bad: {', '.join(names)}." if names and data.indices("eeg") else ""


def shared_limits(curves: Iterable[Array]) -> tuple[float, float] | None:
    """Limits that hold all of them, with a little room."""
    finite = [found for curve in curves if (found := curve[np.isfinite(curve)]).size]
    if not finite:
        return None
    low, high = min(float(each.min()) for each in finite), max(float(each.max()) for each in finite)
    return low - 0.05 * (high - low), high + 0.05 * (high - low)


def zero_lines(curves: Iterable[Array]) -> tuple[Rule, ...]:
    """The event, and the baseline unless an offset puts it so far off that it would flatten the curves."""
    low, high = shared_limits(curves) or (0.0, 0.0)
    return ZERO_LINES if max(low, -high) <= 2 * (high - low) else (Rule(x=0.0),)


def method_words(averages: Epochs) -> str:
    assert averages.averaging
    method = averages.averaging.method
    return method if method in ("mean", "median") else f"{method.replace('_', '-').replace('wiener', 'Wiener')} average"


def first_few(waves: list[T]) -> tuple[list[T], str]:
    """As many as can have a panel each, and a sentence on the rest."""
    note = f"The first {_MOST_PANELS} of {len(waves)} conditions are shown; choose a condition to see another."
    return waves[:_MOST_PANELS], note if len(waves) > _MOST_PANELS else ""


def sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))


def _errors(averages: Epochs) -> Array | None:
    """After a step such as PCA the error of a mean is found afresh, from the epochs put through the same step."""
    averaging = averages.averaging
    assert averaging
    if averaging.error is None and averaging.method == "mean" and averaging.members:
        return _errors(averages_of(averaging.members))
    return averaging.error

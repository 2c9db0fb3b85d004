"""What many views need: sensible choices for what the user left open, and the usual axes."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.channels import MICROVOLT
from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.epochs import Averaging, Epochs
from eeg_analyzer.engine.model.errors import DataError, suggestion
from eeg_analyzer.engine.steps.average import Average
from eeg_analyzer.plots.catalogue import ViewOptions
from eeg_analyzer.plots.figure import Axis, Rule

ZERO_LINES = (Rule(y=0.0), Rule(x=0.0))
"""The baseline and the event."""
_means: WeakKeyDictionary[Epochs, tuple[Epochs, Averaging]] = WeakKeyDictionary()


def needs_epochs(data: Data) -> str | None:
    """The obstacle of a view that shows epochs or averages."""
    return None if isinstance(data, Epochs) else "Cut epochs first."


def averages_of(data: Epochs) -> Epochs:
    """The data's own averages, or else the plain mean of its kept epochs, remembered while they are in use."""
    if data.averaging:
        return data
    if data not in _means:
        means = Average().apply(data)
        assert means.averaging
        # Remembered without their members, which would otherwise never be freed.
        _means[data] = replace(means, averaging=None), replace(means.averaging, members=None)
    means, averaging = _means[data]
    return replace(means, averaging=replace(averaging, members=data))


def signal_channels(data: Data) -> list[int]:
    """The good EEG channels; where there are none, whatever else can be drawn."""
    return data.indices("eeg") or data.indices("eeg", "eog", "other", bad=True) or list(range(len(data.channels)))


def chosen_channel(data: Data, options: ViewOptions) -> int:
    """The user's channel, or else Cz, or else the largest response of averages, or else the first EEG channel."""
    if options.channel is not None:
        return data.channel_index(options.channel)
    candidates = signal_channels(data)
    vertex = data.find_channel("Cz")
    if vertex is not None and vertex in candidates:
        return vertex
    if isinstance(data, Epochs) and data.averaging:
        swing = np.nan_to_num(np.ptp(data.read()[:, candidates], axis=2)).max(axis=0, initial=0)
        return candidates[int(swing.argmax())]
    return candidates[0]


def chosen_conditions(data: Epochs, options: ViewOptions) -> tuple[str, ...]:
    """The user's condition alone, or else all."""
    if options.condition is None:
        return data.conditions
    if options.condition not in data.conditions:
        raise DataError(f"There is no condition '{options.condition}'.", suggestion(options.condition, data.conditions))
    return (options.condition,)


def voltage_axis(
    options: ViewOptions, unit: str = MICROVOLT, limits: tuple[float, float] | None = None, name: str = "Amplitude"
) -> Axis:
    """With an empty `name` for a low panel, where there is room for the unit alone."""
    notes = ", ".join(filter(None, (unit, "negative up" if options.negative_up else "")))
    return Axis(f"{name} ({notes})" if name and notes else name or notes, limits, inverted=options.negative_up)


def time_axis(times_s: Array) -> Axis:
    """In seconds, so that a click on it can set the cursor."""
    return Axis("Time (s)", (float(times_s[0]), float(times_s[-1])) if len(times_s) > 1 else None)

"""What many views need: choices for what the user left open, and averages as a wave per condition."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.channels import MICROVOLT
from eeg_analyzer.engine.model.decomposition import open_decomposition
from eeg_analyzer.engine.model.epochs import Averages, Data, Epochs
from eeg_analyzer.engine.model.errors import DataError, suggestion
from eeg_analyzer.engine.model.wording import counted
from eeg_analyzer.engine.steps.averaging.average import Average
from eeg_analyzer.engine.steps.averaging.reliability import ChannelEpochs
from eeg_analyzer.engine.steps.derived import Difference, with_difference_errors
from eeg_analyzer.engine.steps.registry import applied_steps
from eeg_analyzer.engine.steps.samples import kept_numbers, require_singles, singles_of
from eeg_analyzer.plots.catalogue import ViewOptions
from eeg_analyzer.plots.figure import Axis, ErrorBand, Ink, Line, Mark, Rule

T = TypeVar("T")


def needs(kind: type, remedy: str) -> Callable[[Data], str | None]:
    """The `disabled_reason` of a view of a finding."""
    return lambda data: None if data.finding(kind) else remedy


def latest(data: Data, kind: type[T]) -> T:
    found = data.finding(kind)
    assert found is not None, "a view's disabled_reason is asked first"
    return found


ZERO_LINES = (Rule(y=0.0), Rule(x=0.0))
"""The baseline and the event."""
_means: WeakKeyDictionary[Epochs, Averages] = WeakKeyDictionary()


def needs_epochs(data: Data) -> str | None:
    """The `disabled_reason` of a view that shows epochs or averages."""
    return None if isinstance(data, Epochs) else "Cut epochs first."


def averages_of(data: Epochs) -> Averages:
    """The data's own averages, or else the plain mean of its kept epochs, remembered while they are in use."""
    if isinstance(data, Averages):
        return data
    if data not in _means:
        # Remembered without their members, which would otherwise never be freed.
        _means[data] = replace(Average().apply(data), members=None)
    return replace(_means[data], members=data)


def signal_channels(data: Data) -> list[int]:
    """The good EEG channels; where there are none, whatever else can be drawn."""
    return data.indices("eeg") or data.indices("eeg", "eog", "other", bad=True) or list(range(len(data.channels)))


def chosen_channel(data: Data, options: ViewOptions) -> int:
    """The user's channel, or else Cz, or else the largest response of averages, or else the first EEG channel.

    Components may all be scaled to one size, so of them it is the first, which has the most power.
    """
    if options.channel is not None:
        return data.channel_index(options.channel)
    candidates = signal_channels(data)
    vertex = data.find_channel("Cz")
    if vertex is not None and vertex in candidates:
        return vertex
    if isinstance(data, Averages) and not open_decomposition(data):
        swing = np.nan_to_num(np.ptp(data.read()[:, candidates], axis=2)).max(axis=0, initial=0)
        return candidates[int(swing.argmax())]
    return candidates[0]


def chosen_conditions(data: Epochs, options: ViewOptions) -> tuple[str, ...]:
    """The user's condition alone, or else all."""
    return _chosen_among(data.conditions, options)


def _chosen_among(conditions: tuple[str, ...], options: ViewOptions) -> tuple[str, ...]:
    if options.condition is None:
        return conditions
    if options.condition not in conditions:
        raise DataError(f"There is no condition '{options.condition}'.", suggestion(options.condition, conditions))
    return (options.condition,)


def voltage_axis(
    options: ViewOptions, unit: str = MICROVOLT, limits: tuple[float, float] | None = None, name: str = "Amplitude"
) -> Axis:
    """With an empty `name` for a low panel, where there is room for the unit alone."""
    notes = ", ".join(filter(None, (unit, "negative up" if options.negative_up else "")))
    return Axis(f"{name} ({notes})" if name and notes else name or notes, limits, inverted=options.negative_up)


def time_axis(times_s: Array, in_epoch: bool = True) -> Axis:
    """Marks and clicks are in seconds. An epoch's axis is numbered in milliseconds, a recording's in seconds."""
    limits = (float(times_s[0]), float(times_s[-1])) if len(times_s) > 1 else None
    return Axis("Time (ms)", limits, factor=1000) if in_epoch else Axis("Time (s)", limits)


def needs_singles(data: Data) -> str | None:
    if isinstance(data, Epochs) and not singles_of(data):
        return "Start from the recording: this file holds only the averages."
    return needs_epochs(data)


def refuse_difference(data: Epochs, options: ViewOptions) -> None:
    """For views of single epochs."""
    if isinstance(data, Averages) and options.condition in data.differences:
        raise DataError("A difference has no single epochs.", "Choose one of the conditions that it was made from.")


def conditions_with_epochs(data: Epochs, options: ViewOptions) -> list[str]:
    """Those of the chosen conditions that have a kept epoch."""
    refuse_difference(data, options)
    wanted = chosen_conditions(data, options)
    if found := [label for label in kept_numbers(data) if label in wanted]:
        return found
    raise DataError(f"No epoch of '{wanted[0]}' is left.", "Choose another condition, or raise the thresholds.")


def chosen_pool(data: Epochs, options: ViewOptions, fewest: int) -> ChannelEpochs:
    """Unless the user says, the rarest condition that has enough epochs: it decides how long a test must last."""
    refuse_difference(data, options)
    numbers = kept_numbers(require_singles(data))
    wanted = conditions_with_epochs(require_singles(data), options)
    enough = [label for label in wanted if len(numbers[label]) >= fewest] or wanted
    return ChannelEpochs.of(
        data, min(enough, key=lambda label: len(numbers[label])), chosen_channel(data, options), fewest
    )


MOST_BANDS = 4
"""More error bands than these hide each other."""
_MOST_PANELS = 4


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
    is_difference: bool = False

    def marks(self, channel: int, band: bool = True) -> tuple[Mark, ...]:
        values = self.values[channel]
        line = Line(self.times_s, values, self.label, self.ink, bold=self.is_difference)
        if not band or self.error is None:
            return (line,)
        error = self.error[channel]
        return ErrorBand(self.times_s, values - error, values + error, self.label, self.ink), line


def waves_of(data: Epochs, options: ViewOptions, with_error: bool = True) -> list[Wave]:
    """Of the chosen conditions. A condition keeps its colour whichever others are shown, or have no epochs left."""
    averages = averages_of(data)
    everyone = averages.members or averages
    conditions = tuple(dict.fromkeys((*everyone.conditions, *averages.conditions)))
    wanted, shown = _chosen_among(conditions, options), samples_on_show(averages, options)
    errors, kept = _errors(averages) if with_error else None, averages.amplitude_kept
    differences, waves = differences_in(averages), []
    for index, values in averages.each_kept():
        trial = averages.trials[index]
        if trial.label in wanted:
            shrinkage = f", {kept[index]:.0%} of the amplitude over all channels" if kept else ""
            known = errors is not None and np.isfinite(errors[index]).any()
            ink: Ink = conditions.index(trial.label)
            about = f"{counted(trial.n_epochs, unit_of_count(averages))}{shrinkage}"
            if trial.n_epochs == 1 and averages.members is None and averages.method != "grand":
                about = ""  # an average from another program, which does not say how many epochs it holds
            if made := differences.get(trial.label):
                about = replace(made, name=None).label if made.name else "difference"
                ink = "foreground" if trial.label == next(iter(differences)) else ink
            waves.append(
                Wave(
                    trial.label,
                    f"{trial.label} ({about})" if about else trial.label,
                    ink,
                    trial.n_epochs,
                    averages.times_s[shown],
                    values[:, shown],
                    errors[index][:, shown] if errors is not None and known else None,
                    made is not None,
                )
            )
    if not waves:
        raise DataError(f"No epoch of '{wanted[0]}' is left.", "Choose another condition, or raise the thresholds.")
    return sorted(waves, key=lambda wave: wave.is_difference)


def waves_with_epochs(data: Epochs, options: ViewOptions, with_error: bool = True) -> list[Wave]:
    """For views that go back to the single epochs, of which a difference has none."""
    refuse_difference(data, options)
    return [wave for wave in waves_of(data, options, with_error) if not wave.is_difference]


def differences_in(data: Averages) -> dict[str, Difference]:
    """The conditions that are differences, with the step that made each."""
    return {step.label: step for step in applied_steps(data) if isinstance(step, Difference)}


def unit_of_count(data: Averages) -> str:
    """What an average's count and its standard error refer to."""
    return "subject" if data.method == "grand" else "epoch"


def with_errors(waves: list[Wave], channels: list[int]) -> list[Array]:
    """The curves of these channels, and the edges of their bands."""
    bands = [(wave.values[channels], wave.error[channels]) for wave in waves if wave.error is not None]
    return [wave.values[channels] for wave in waves] + [mid + way * error for mid, error in bands for way in (-1, 1)]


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


def shared_limits(curves: Iterable[Array], room: float = 0.05) -> tuple[float, float] | None:
    """Limits that hold all of them, with a little room."""
    finite = [found for curve in curves if (found := curve[np.isfinite(curve)]).size]
    if not finite:
        return None
    low, high = min(float(each.min()) for each in finite), max(float(each.max()) for each in finite)
    return low - room * (high - low), high + room * (high - low)


def zero_lines(curves: Iterable[Array]) -> tuple[Rule, ...]:
    """The event, and the baseline unless an offset puts it so far off that it would flatten the curves."""
    low, high = shared_limits(curves) or (0.0, 0.0)
    return ZERO_LINES if max(low, -high) <= 2 * (high - low) else (Rule(x=0.0),)


def method_words(data: Epochs) -> str:
    method = data.method if isinstance(data, Averages) else "mean"
    return method if method in ("mean", "median") else f"{method.replace('_', '-').replace('wiener', 'Wiener')} average"


def method_title(data: Averages, waves: list[Wave]) -> str:
    """Such as 'mean ± standard error', where the waves have bands."""
    if len(waves) > MOST_BANDS or all(wave.error is None for wave in waves):
        return method_words(data)
    return f"{method_words(data)} ± standard error{'' if unit_of_count(data) == 'epoch' else ' over subjects'}"


def first_few(waves: list[T]) -> tuple[list[T], str]:
    """As many as can have a panel each, and a sentence on the rest."""
    note = f"The first {_MOST_PANELS} of {len(waves)} conditions are shown; choose a condition to see another."
    return waves[:_MOST_PANELS], note if len(waves) > _MOST_PANELS else ""


def sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))


def _errors(averages: Averages) -> Array | None:
    """After a step such as PCA the error of a mean is found afresh, from the epochs put through the same step."""
    if averages.error is None and averages.method == "mean" and averages.members:
        means = averages_of(averages.members)
        if means.error is None or not set(averages.labels) <= {*means.labels, *averages.differences}:
            return None
        return with_difference_errors(averages, dict(zip(means.labels, means.error, strict=True)))
    return averages.error

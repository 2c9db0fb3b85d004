"""Views of averages: by condition, as differences, over all channels, and with their single trials."""

import math
from dataclasses import replace

import numpy as np

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.decomposition import open_decomposition
from eeg_analyzer.engine.model.epochs import Averages, Data, Epochs
from eeg_analyzer.engine.model.errors import DataError
from eeg_analyzer.plots.catalogue import ViewOptions, view
from eeg_analyzer.plots.figure import Axes, Axis, Figure, Heatmap, Ink, Line, Mark, Rule
from eeg_analyzer.plots.views.common import (
    MOST_BANDS,
    Wave,
    averages_of,
    bad_channels_note,
    chosen_channel,
    comparable_channels,
    first_few,
    method_title,
    method_words,
    needs_epochs,
    samples_on_show,
    sentences,
    shared_limits,
    time_axis,
    voltage_axis,
    waves_of,
    waves_with_epochs,
    with_errors,
    zero_lines,
)
from eeg_analyzer.plots.views.measured import Measurements

_CLEARLY_MORE = 1.5


@view("averages", "Averages by condition", "Averaging", ("channel", "condition", "page"), needs_epochs)
def averages(data: Epochs, options: ViewOptions) -> Figure:
    """One line of title and no caption, since the live average shows it in a small panel."""
    return channel_figure(averages_of(data), waves_of(data, options), options)


def channel_figure(data: Averages, waves: list[Wave], options: ViewOptions) -> Figure:
    channel = chosen_channel(data, options)
    return Figure(_title(data, channel, waves), (_panel(data, channel, waves, options),))


def _needs_two_conditions(data: Data) -> str | None:
    if isinstance(data, Epochs) and len(data.conditions) < 2:
        return "Cut epochs around two or more kinds of event first."
    return needs_epochs(data)


@view("difference", "Difference waves", "Averaging", ("channel", "condition", "page"), _needs_two_conditions)
def difference(data: Epochs, options: ViewOptions) -> Figure:
    data = averages_of(data)
    every, channel = waves_of(data, replace(options, condition=None)), chosen_channel(data, options)
    waves, differences = ([wave for wave in every if wave.is_difference is wanted] for wanted in (False, True))
    if len(waves) < 2 and not differences:
        raise DataError("Only one condition has epochs left, so there is no difference.", "Raise the thresholds.")
    if differences:  # the user's own, which are what is measured
        differences = [wave for wave in differences if wave.condition == options.condition] or differences
    elif options.condition is None:
        standard = _standard(waves)
        differences = [_minus(wave, standard, wave.ink) for wave in waves if wave is not standard]
    else:
        (chosen,) = waves_of(data, options)
        differences = [_minus(chosen, wave, wave.ink) for wave in waves if wave.condition != chosen.condition]
    if len(differences) == 1:
        differences = [replace(differences[0], ink="foreground")]
    above = _panel(data, channel, waves, options)
    below = _panel(data, channel, differences, options)
    y = replace(above.y, limits=shared_limits(with_errors([*waves, *differences], [channel]), room=0.1))
    above, below = replace(above, x=replace(above.x, label=""), y=y), replace(below, y=y)
    return Figure(_title(data, channel, waves), (above, below))


def _standard(waves: list[Wave]) -> Wave:
    """What the others are compared with: the frequent stimulus of an oddball task, or else the last condition."""
    second, most = sorted(waves, key=lambda wave: wave.n_epochs)[-2:]
    return most if most.n_epochs >= _CLEARLY_MORE * second.n_epochs else waves[-1]


def _minus(one: Wave, other: Wave, ink: Ink) -> Wave:
    """Its error takes the two conditions' epochs as independent."""
    error = None if one.error is None or other.error is None else np.hypot(one.error, other.error)
    label = f"{one.condition} minus {other.condition}"
    return replace(one, condition=label, label=label, ink=ink, values=one.values - other.values, error=error)


def _title(data: Averages, channel: int, waves: list[Wave]) -> str:
    name = data.channels[channel].name + (" (bad)" if data.channels[channel].bad else "")
    return f"{name}: {method_title(data, waves)}"


def _panel(data: Epochs, channel: int, waves: list[Wave], options: ViewOptions) -> Axes:
    measured = Measurements(data)
    peaks = [points for wave in waves for points in measured.peaks(channel, wave)]
    y = voltage_axis(options, data.channels[channel].unit)
    return Axes((*_marks(waves, channel), *measured.windows(channel), *peaks), time_axis(waves[0].times_s), y)


def _marks(waves: list[Wave], channel: int) -> tuple[Mark, ...]:
    marks = [mark for wave in waves for mark in wave.marks(channel, band=len(waves) <= MOST_BANDS)]
    return *zero_lines(wave.values[channel] for wave in waves), *marks


_MOST_WITH_BANDS = 16
_MOST_NAMED = 8
"""As many channels as there are colours."""


@view("all_channels", "Averages of all channels", "Averaging", ("condition", "page"), needs_epochs)
def all_channels(data: Epochs, options: ViewOptions) -> Figure:
    data = averages_of(data)
    channels = comparable_channels(data)
    waves = waves_of(data, options, with_error=len(channels) <= _MOST_WITH_BANDS)
    if len(waves) > MOST_BANDS:
        waves = [replace(wave, error=None) for wave in waves]
    curves = with_errors(waves, channels)
    x = time_axis(waves[0].times_s)
    y = voltage_axis(options, data.channels[channels[0]].unit, shared_limits(curves))
    rules, names = zero_lines(curves), data.channel_names
    panels = tuple(
        Axes((*rules, *(mark for wave in waves for mark in wave.marks(at))), x, y, names[at], key=names[at])
        for at in channels
    )
    return Figure(
        f"All {_things(data)}: {method_title(data, waves)}",
        panels,
        columns=min(8, math.ceil(math.sqrt(len(panels)))),
        caption=bad_channels_note(data, channels),
        small_multiples=True,
    )


@view("butterfly", "Butterfly plot of averages", "Averaging", ("channel", "condition", "page"), needs_epochs)
def butterfly(data: Epochs, options: ViewOptions) -> Figure:
    data = averages_of(data)
    waves, left_out = first_few(waves_of(data, options, with_error=False))
    channels, picked = comparable_channels(data), chosen_channel(data, options)
    if picked not in channels and data.channels[picked].unit == data.channels[channels[0]].unit:
        drawn = [*channels, picked]
    else:
        drawn = channels
    curves, unit = [wave.values[drawn] for wave in waves], data.channels[channels[0]].unit
    x = time_axis(waves[0].times_s)
    y = voltage_axis(options, unit, shared_limits(curves), "Amplitude" if len(waves) == 1 else "")
    panels = [
        Axes((*zero_lines(curves), *_channel_lines(data, wave, drawn, picked)), x, y, wave.label) for wave in waves
    ]
    with_power = len(channels) > 2 and not open_decomposition(data)
    if with_power:
        lines = [Line(wave.times_s, field_power(wave.values[channels]), wave.condition, wave.ink) for wave in waves]
        panels.append(Axes((Rule(x=0.0), Rule(y=0.0), *lines), x, Axis(f"GFP ({unit})"), height=0.5))
    share = 1.0 if len(waves) == 1 else 0.7
    return Figure(
        f"All {_things(data)}: {method_words(data)}",
        (*(replace(panel, x=replace(x, label=""), height=share) for panel in panels[:-1]), panels[-1]),
        caption=sentences(
            "GFP, the global field power, is the standard deviation over channels." if with_power else "",
            bad_channels_note(data, drawn),
            left_out,
        ),
    )


def field_power(values: Array) -> Array:
    """Of (channels, samples)."""
    return np.asarray(values.std(axis=0))


def _channel_lines(data: Epochs, wave: Wave, channels: list[int], picked: int) -> list[Line]:
    """A few channels are all named; of a crowd only the chosen one is."""
    names = data.channel_names
    if len(channels) <= _MOST_NAMED:
        return [Line(wave.times_s, wave.values[at], names[at], ink, at != picked) for ink, at in enumerate(channels)]
    crowd = [Line(wave.times_s, wave.values[at], ink="muted", thin=True) for at in channels if at != picked]
    return crowd + ([Line(wave.times_s, wave.values[picked], names[picked], "bad")] if picked in channels else [])


def _things(data: Epochs) -> str:
    return "components" if open_decomposition(data) else "channels"


_IN_COLOUR_PERCENT = 98
"""Of the samples lie within the colour scale, so that one artefact does not wash out the picture."""


def _needs_single_epochs(data: Data) -> str | None:
    if isinstance(data, Averages) and not data.members:
        return "Open the recording that these averages came from: their single epochs are not stored."
    return needs_epochs(data)


@view("single_trials", "Single trials as an image", "Averaging", ("channel", "condition", "page"), _needs_single_epochs)
def single_trials(data: Epochs, options: ViewOptions) -> Figure:
    data = averages_of(data)
    assert isinstance(data, Averages) and data.members
    waves, left_out = first_few(waves_with_epochs(data, options))
    channel, shown = chosen_channel(data, options), samples_on_show(data, options)
    name, unit = data.channels[channel].name, data.channels[channel].unit
    images = [_rows(data.members, wave.condition, channel, shown) for wave in waves]
    reach, x = _reach(images), time_axis(waves[0].times_s)
    above = [
        Axes(
            (
                Heatmap(wave.times_s, np.arange(1.0, len(rows) + 1), rows, unit, signed=True, limits=(-reach, reach)),
                Rule(x=0.0),
            ),
            replace(x, label=""),
            Axis("Kept epoch", inverted=True, whole=True),
            wave.label,
            height=1.5,
        )
        for wave, rows in zip(waves, images, strict=True)
    ]
    curves = [wave.values[channel] for wave in waves]
    errors = [0.0 if wave.error is None else wave.error[channel] for wave in waves]
    edges = [curve + way * error for curve, error in zip(curves, errors, strict=True) for way in (-1, 1)]
    y = voltage_axis(options, unit, shared_limits(curves + edges), name="")
    below = [Axes((*zero_lines(curves), *replace(wave, label="").marks(channel)), x, y, height=0.8) for wave in waves]
    banded = any(wave.error is not None for wave in waves)
    return Figure(
        f"{name}: single trials",
        (*_labelled_once(above), *_labelled_once(below)),
        columns=len(waves),
        caption=sentences(
            "A row per epoch, in the order recorded.",
            f"Underneath, their {method_words(data)}{' ± standard error' if banded else ''}.",
            left_out,
        ),
    )


def _labelled_once(row: list[Axes]) -> list[Axes]:
    return [row[0], *(replace(panel, y=replace(panel.y, label="")) for panel in row[1:])]


def _rows(epochs: Epochs, condition: str, channel: int, shown: slice) -> Array:
    # Copied, or each row would keep all the channels of its epoch in memory.
    return np.array([values[channel, shown].copy() for _, values in epochs.each_kept(condition)])


def _reach(images: list[Array]) -> float:
    sizes = np.abs(np.concatenate([image[np.isfinite(image)] for image in images]))
    return (float(np.percentile(sizes, _IN_COLOUR_PERCENT)) or float(sizes.max())) if sizes.size else 0.0

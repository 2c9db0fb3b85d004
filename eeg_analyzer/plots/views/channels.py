"""The averages of all channels at once: side by side, and on top of each other."""

import math
from dataclasses import replace

import numpy as np

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.decomposition import open_decomposition
from eeg_analyzer.engine.model.epochs import Epochs
from eeg_analyzer.plots.catalogue import ViewOptions, view
from eeg_analyzer.plots.figure import Axes, Axis, Figure, Line, Rule
from eeg_analyzer.plots.views.common import averages_of, chosen_channel, needs_epochs, time_axis, voltage_axis
from eeg_analyzer.plots.views.waves import (
    MOST_BANDS,
    Wave,
    bad_channels_note,
    comparable_channels,
    first_few,
    method_words,
    sentences,
    shared_limits,
    waves_of,
    zero_lines,
)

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
    curves = [wave.values[channels] for wave in waves]
    edges = [
        wave.values[channels] + way * wave.error[channels]
        for wave in waves
        if wave.error is not None
        for way in (-1, 1)
    ]
    x = time_axis(waves[0].times_s)
    y = voltage_axis(options, data.channels[channels[0]].unit, shared_limits(curves + edges))
    rules, names = zero_lines(curves), data.channel_names
    panels = tuple(
        Axes((*rules, *(mark for wave in waves for mark in wave.marks(at))), x, y, names[at], key=names[at])
        for at in channels
    )
    return Figure(
        f"All {_things(data)}: {method_words(data)}{' ± standard error' if edges else ''}",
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
    panels = [Axes((*zero_lines(curves), *_wings(data, wave, drawn, picked)), x, y, wave.label) for wave in waves]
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


def _wings(data: Epochs, wave: Wave, channels: list[int], picked: int) -> list[Line]:
    """A few channels are all named; of a crowd only the chosen one is."""
    names = data.channel_names
    if len(channels) <= _MOST_NAMED:
        return [Line(wave.times_s, wave.values[at], names[at], ink, at != picked) for ink, at in enumerate(channels)]
    crowd = [Line(wave.times_s, wave.values[at], ink="muted", thin=True) for at in channels if at != picked]
    return crowd + [Line(wave.times_s, wave.values[picked], names[picked], "bad")] * (picked in channels)


def _things(data: Epochs) -> str:
    return "components" if open_decomposition(data) else "channels"

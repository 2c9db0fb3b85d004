"""Every epoch of one channel as a row of an image, over their average."""

from dataclasses import replace

import numpy as np

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.epochs import Epochs
from eeg_analyzer.plots.catalogue import ViewOptions, view
from eeg_analyzer.plots.figure import Axes, Axis, Figure, Heatmap, Rule
from eeg_analyzer.plots.views.common import averages_of, chosen_channel, needs_epochs, time_axis, voltage_axis
from eeg_analyzer.plots.views.waves import (
    first_few,
    method_words,
    samples_on_show,
    sentences,
    shared_limits,
    waves_of,
    zero_lines,
)

_IN_COLOUR_PERCENT = 98
"""Of the samples lie within the colour scale, so that one artefact does not wash out the picture."""


def _needs_single_epochs(data: Data) -> str | None:
    if isinstance(data, Epochs) and data.averaging and not data.averaging.members:
        return "Open the recording that these averages came from: their single epochs are not stored."
    return needs_epochs(data)


@view("single_trials", "Single trials as an image", "Averaging", ("channel", "condition", "page"), _needs_single_epochs)
def single_trials(data: Epochs, options: ViewOptions) -> Figure:
    data = averages_of(data)
    assert data.averaging and data.averaging.members
    waves, left_out = first_few(waves_of(data, options))
    channel, shown = chosen_channel(data, options), samples_on_show(data, options)
    name, unit = data.channels[channel].name, data.channels[channel].unit
    images = [_rows(data.averaging.members, wave.condition, channel, shown) for wave in waves]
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

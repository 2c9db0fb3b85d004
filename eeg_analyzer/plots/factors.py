"""Figures of a frequency or temporal PCA. They need no signal, since a batch's factors belong to no one file."""

from collections import defaultdict

import numpy as np

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.channels import electrode_key
from eeg_analyzer.engine.model.findings import Factors
from eeg_analyzer.engine.model.wording import milliseconds
from eeg_analyzer.plots.figure import Axes, Axis, Figure, Line, Rule, ScalpMap
from eeg_analyzer.plots.views.common import time_axis

MAPS_IN_A_ROW = 4


def figures_of(found: Factors) -> list[Figure]:
    return [loadings_figure(found), scores_figure(found)]


def loadings_figure(found: Factors) -> Figure:
    """A panel per factor, each on its own scale: the first would flatten the rest."""
    x = Axis("Frequency (Hz)", (found.axis[0], found.axis[-1])) if found.axis_unit == "Hz" else time_axis(found.axis)
    y = Axis(f"Loading ({found.unit})" if found.unit else "Loading")
    panels = tuple(
        Axes((Rule(y=0.0), Line(found.axis, loadings)), x, y, f"{name}, {share:.1f}%")
        for name, share, loadings in zip(_titles(found), found.shares_percent, found.loadings.T, strict=True)
    )
    return Figure(
        f"{found.method}: loadings",
        panels,
        columns=min(len(panels), 3 if len(panels) <= 12 else 4),
        caption=f"The first {len(panels)} of {found.rotated} Varimax factors of {len(found.observations)} curves, "
        "each with its peak and its share of the variance.",
    )


def scores_figure(found: Factors) -> Figure:
    """A map per factor, group and condition. The maps of one factor stand side by side and share a scale."""
    cells, titles = _mean_scores(found), _titles(found)
    reach = np.max([np.abs(scores).max(axis=0) for _, scores in cells.values()], axis=0)
    panels = tuple(
        ScalpMap(channels, scores[:, number], limits=(-size, size), title=", ".join(filter(None, (title, cell))))
        for number, (title, size) in enumerate(zip(titles, reach, strict=True))
        for cell, (channels, scores) in cells.items()
    )
    return Figure(
        f"{found.method}: scores",
        panels,
        columns=min(len(panels), len(cells) * max(1, MAPS_IN_A_ROW // len(cells))),
        caption="Mean scores over the recordings, in standard deviations from the mean of all curves.",
    )


def _titles(found: Factors) -> list[str]:
    def place(peak: float) -> str:
        if found.axis_unit == "Hz":
            return f"{peak:.1f} Hz"
        return f"{milliseconds(peak, (len(found.axis) - 1) / np.ptp(found.axis) if len(found.axis) > 1 else None)} ms"

    return [f"{name} at {place(peak)}" for name, peak in zip(found.names, found.peaks, strict=True)]


def _mean_scores(found: Factors) -> dict[str, tuple[tuple[str, ...], Array]]:
    """Per group and condition, its electrodes and their mean (electrodes, factors) scores."""
    rows: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    labels: dict[str, str] = {}
    for row, each in enumerate(found.observations):
        label = labels.setdefault(electrode_key(each.channel), each.channel)
        rows[", ".join(filter(None, (each.group, each.condition)))][label].append(row)
    return {
        cell: (tuple(rows[cell]), np.array([found.scores[members].mean(axis=0) for members in rows[cell].values()]))
        for cell in sorted(rows)
    }

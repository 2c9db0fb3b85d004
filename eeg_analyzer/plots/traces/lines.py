"""Painting the traces themselves."""

import numpy as np
from PySide6.QtGui import QColor, QPainter, QPen

from eeg_analyzer.plots.painting.decimate import runs
from eeg_analyzer.plots.painting.strokes import points_of, polygon, stroke
from eeg_analyzer.plots.traces.layers import Layer
from eeg_analyzer.plots.traces.layout import Layout


def paint_lines(
    painter: QPainter, layout: Layout, layer: Layer, *, first_column: float, pen_width: float = 0.0, scale: float = 1.0
) -> None:
    """A unit of the painter is a column, `scale` to a logical pixel."""
    line, lanes, fits = layer.line, layer.lanes, layer.fits
    if not line.columns.size:
        return
    gains = np.array([layout.px_per_unit(lane, fits[lane]) for lane in lanes]) * scale
    zeros = np.array([layout.y_of(lane, fits[lane], 0.0) for lane in lanes]) * scale
    heights = line.values * gains[:, None]
    heights += zeros[:, None]
    reach = 20 * layout.plot_height * scale
    np.clip(heights, -reach, reach, out=heights)
    broken = np.isnan(heights.sum(axis=1))
    x = line.columns - first_column
    shape = polygon(x, x)
    points, colour_in_use = points_of(shape), None
    for row, colour, has_holes in zip(heights, layer.colours, broken, strict=True):
        if colour != colour_in_use:
            painter.setPen(QPen(QColor(colour), pen_width))
            colour_in_use = colour
        if pen_width or has_holes:
            for run in runs(np.isfinite(row)):
                twice_if_alone = np.arange(run.start, run.stop).repeat(1 + (run.stop - run.start == 1))
                stroke(painter, x[twice_if_alone], row[twice_if_alone])
        else:  # the usual case on screen, where one polygon serves every channel
            points[:, 1] = row
            painter.drawPolyline(shape)

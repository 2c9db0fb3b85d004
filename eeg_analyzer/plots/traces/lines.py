"""Painting the traces themselves."""

from collections.abc import Iterator

import numpy as np
import shiboken6
from PySide6.QtGui import QColor, QPainter, QPen, QPolygonF

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.plots.painting.decimate import runs
from eeg_analyzer.plots.painting.strokes import stroke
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
    polygon, points = _polygon(len(line.columns))
    points[:, 0] = line.columns - first_column
    colour_in_use = None
    for row, colour, has_holes in zip(heights, layer.colours, broken, strict=True):
        if colour != colour_in_use:
            painter.setPen(QPen(QColor(colour), pen_width))
            colour_in_use = colour
        if pen_width:  # on paper
            for run in runs(np.isfinite(row)):
                twice_if_alone = np.arange(run.start, run.stop).repeat(1 + (run.stop - run.start == 1))
                stroke(painter, points[twice_if_alone, 0], row[twice_if_alone])
            continue
        points[:, 1] = row
        for piece in _unbroken_pieces(points) if has_holes else (polygon,):
            painter.drawPolyline(piece)


def _polygon(count: int) -> tuple[QPolygonF, Array]:
    """A polygon, and its points as an array that shares their memory."""
    polygon = QPolygonF()
    polygon.resize(count)
    memory = shiboken6.VoidPtr(polygon.data(), 16 * count, True)  # type: ignore[call-arg, arg-type]
    return polygon, np.frombuffer(memory, np.float64).reshape(count, 2)  # type: ignore[call-overload]


def _unbroken_pieces(points: Array) -> Iterator[QPolygonF]:
    turns = np.flatnonzero(np.diff(np.isfinite(points[:, 1]), prepend=False, append=False))
    for start, stop in zip(turns[::2], turns[1::2], strict=True):
        piece, its_points = _polygon(max(2, int(stop - start)))
        its_points[:] = points[start:stop]
        yield piece

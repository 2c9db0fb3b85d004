"""Drawing a line of many points quickly, on any device.

Qt's time for a smooth line wider than a pixel grows much faster than its length: a page of 64 traces
at 300 dpi takes a minute. In short pieces, or as several lines of one pixel, it takes seconds.
"""

import ctypes

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QPaintEngine, QPainter, QPen, QPixmap, QPolygonF
from shiboken6 import Shiboken

from eeg_analyzer.engine.model.arrays import Array

_PIECE = 24
_SCRIBBLE = 10
_BUNDLES: tuple[tuple[float, list[tuple[float, float]]], ...] = (
    (1.3, [(0, 0)]),
    (1.8, [(-1, 0), (1, 0)]),
    (2.5, [(-1, 0.6), (1, 0.6), (0, -1)]),
    (3.3, [(-1, 0), (1, 0), (0, -1), (0, 1), (0, 0)]),
)
"""Up to a width in pixels, where the lines of one pixel lie that fill it."""


class ArrayEngine(QPaintEngine):
    """Takes a line as an array, where Qt would hand it an object per point."""

    def add_line(self, points: Array) -> None:
        raise NotImplementedError


def polygon(x: Array, y: Array) -> QPolygonF:
    """Filled in place: a QPointF per sample would take a hundred times as long."""
    made = QPolygonF()
    if len(x):
        made.resize(len(x))
        points = points_of(made)
        points[:, 0], points[:, 1] = x, y
    return made


def points_of(shape: QPolygonF) -> Array:
    """(points, 2), in the polygon's own memory: valid only as long as the polygon is."""
    if shape.isEmpty():
        return np.empty((0, 2))
    memory = (ctypes.c_double * (2 * shape.size())).from_address(Shiboken.getCppPointer(shape.data())[0])
    return np.ctypeslib.as_array(memory).reshape(-1, 2)


def is_scribble(y: Array, across: float) -> bool:
    """Whether a line goes up and down so much, over this distance, that neither its width nor its dashes show."""
    return bool(np.abs(np.diff(y)).sum() > _SCRIBBLE * across)


def stroke(painter: QPainter, x: Array, y: Array) -> None:
    """Draw a line through finite points with the painter's pen, which is opaque."""
    engine, pen = painter.paintEngine(), painter.pen()
    if isinstance(engine, ArrayEngine):
        engine.add_line(np.column_stack([x, y]))
        return
    zoom = abs(painter.deviceTransform().m11())
    pixels = pen.widthF() * zoom
    if engine.type() != QPaintEngine.Type.Raster or pixels <= 1 or len(x) <= _PIECE:
        painter.drawPolyline(polygon(x, y))
        return
    if isinstance(painter.device(), QPixmap) and pen.widthF() <= 1 and pixels < 2:  # a fine line on the screen
        _as_bundle(painter, x, y, zoom, 1)
    elif pixels <= _BUNDLES[-1][0] and is_scribble(y, float(np.ptp(x)) / 3):
        _as_bundle(painter, x, y, zoom, pixels)
    else:
        _in_pieces(painter, x, y)
    painter.setPen(pen)


def _as_bundle(painter: QPainter, x: Array, y: Array, zoom: float, pixels: float) -> None:
    pen = QPen(painter.pen())
    if pen.style() != Qt.PenStyle.SolidLine:
        pen.setDashPattern([length * pen.widthF() * zoom for length in pen.dashPattern()])
    pen.setWidthF(0.999 / zoom)
    painter.setPen(pen)
    shifts = next(shifts for widest, shifts in _BUNDLES if pixels <= widest)
    for across, down in np.array(shifts) * (pixels - 1) / 2 / zoom:
        painter.drawPolyline(polygon(x + across, y + down))


def _in_pieces(painter: QPainter, x: Array, y: Array) -> None:
    """Neighbouring pieces share a segment, so that no notch shows between them."""
    pen = QPen(painter.pen())
    dashed = pen.style() != Qt.PenStyle.SolidLine
    along = np.concatenate([[0], np.cumsum(np.hypot(np.diff(x), np.diff(y)))])
    for start in range(0, len(x) - 1, _PIECE):
        if dashed:
            pen.setDashOffset(along[start] / pen.widthF())
            painter.setPen(pen)
        painter.drawPolyline(polygon(x[start : start + _PIECE + 2], y[start : start + _PIECE + 2]))

"""The one painter of figures and traces, for screen and paper: text, pens and symbols, in units of 1/96 inch.

Qt's time for a smooth line wider than a pixel grows much faster than its length: a page of 64 traces
at 300 dpi takes a minute. In short pieces, or as several lines of one pixel, it takes seconds.
"""

import ctypes
import math
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QFont, QFontMetricsF, QPaintEngine, QPainter, QPen, QPixmap, QPolygonF
from shiboken6 import Shiboken

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.plots.figure import Ink
from eeg_analyzer.plots.theme import LineStyle, Theme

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


# Arial is on every computer that a figure may be pasted into; the next two have its widths.
FONT_FAMILIES = ("Arial", "Liberation Sans", "Helvetica", "DejaVu Sans")
_family = ContextVar("font family", default=FONT_FAMILIES[0])
DASHES: dict[LineStyle, tuple[float, ...]] = {
    "solid": (),
    "dashed": (5, 2),
    "dotted": (1.5, 1.5),
    "dash_dot": (6, 1.5, 1.5, 1.5),
    "dash_dot_dot": (6, 1.5, 1.5, 1.5, 1.5, 1.5),
}
# The corners, turn and size of each series' symbol; no corners make a circle.
_SYMBOLS = ((0, 0, 1.0), (4, 45, 1.25), (3, 0, 1.35), (4, 0, 1.3), (3, 180, 1.35), (5, 0, 1.2))
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


@contextmanager
def lettering_in(family: str) -> Iterator[None]:
    """Within this, and in this thread, text is measured and drawn in another font."""
    token = _family.set(family)
    try:
        yield
    finally:
        _family.reset(token)


def font_family() -> str:
    return _family.get()


def font(size: int, bold: bool = False) -> QFont:
    """Unhinted, so that text is as wide on paper as on the screen."""
    made = QFont(list(FONT_FAMILIES) if font_family() == FONT_FAMILIES[0] else [font_family()])
    made.setPixelSize(size)
    made.setBold(bold)
    made.setKerning(False)
    made.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
    made.setFeature(QFont.Tag("liga"), 0)  # a PDF would hold "fi" as one sign, which a search for "filter" misses
    return made


def printable(text: str) -> str:
    """One line, without the control codes that fonts cannot show and XML cannot hold."""
    return _UNPRINTABLE.sub(" ", text)


@dataclass(frozen=True)
class TextStyle:
    size: int
    bold: bool = False

    @property
    def height(self) -> float:
        return self.size * 1.25

    def width(self, text: str) -> float:
        return _width(text, self.size, self.bold, font_family())

    def elided(self, text: str, width: float, at_end: bool = False) -> str:
        """Shortened in the middle, since names tend to differ at their ends; or else `at_end`, as for a sentence."""
        if self.width(text) <= width + 0.1:
            return text
        mode = Qt.TextElideMode.ElideRight if at_end else Qt.TextElideMode.ElideMiddle
        return _metrics(self.size, self.bold).elidedText(printable(text), mode, width)

    def wrapped(self, text: str, width: float, most: int | None = None) -> list[str]:
        """Lines that fit `width`, no more than `most`."""
        lines: list[str] = []
        for paragraph in text.splitlines():
            for number, word in enumerate(paragraph.split()):
                if number and self.width(f"{lines[-1]} {word}") <= width:
                    lines[-1] += f" {word}"
                else:
                    lines.append(word)
        if most is not None and len(lines) > most:
            lines[most - 1 :] = [" ".join(lines[most - 1 :])]
        return [self.elided(line, width) for line in lines]


SMALL, BODY, HEADING, TITLE = TextStyle(10), TextStyle(11), TextStyle(11, bold=True), TextStyle(13, bold=True)


def _metrics(size: int, bold: bool) -> QFontMetricsF:
    """Made anew each time: a font belongs to one thread, and figures are painted in several."""
    return QFontMetricsF(font(size, bold))


@lru_cache(maxsize=4096)
def _width(text: str, size: int, bold: bool, family: str) -> float:
    """`family` only tells apart what is remembered."""
    return _metrics(size, bold).horizontalAdvance(printable(text))


class Canvas:
    def __init__(self, painter: QPainter, theme: Theme) -> None:
        self.painter = painter
        self.theme = theme
        on_pixels = painter.paintEngine().type() == QPaintEngine.Type.Raster
        self.detail = max(1.0, painter.deviceTransform().m11()) if on_pixels else 3.0
        """Pixels to a unit; for vectors, about what a printer resolves."""
        self._fonts: dict[TextStyle, QFont] = {}

    def colour(self, ink: Ink | QColor, opacity: float = 1.0) -> QColor:
        colour = QColor(ink if isinstance(ink, QColor) else self.theme.colour(ink))
        colour.setAlphaF(opacity)
        return colour

    def pen(self, ink: Ink, width: float = 1.0, dashed: bool = False, opacity: float = 1.0) -> QPen:
        """With `dashed`, in the dash of its series."""
        pen = QPen(self.colour(ink, opacity), width, c=Qt.PenCapStyle.FlatCap, j=Qt.PenJoinStyle.RoundJoin)
        styles = self.theme.line_styles
        if dashed and isinstance(ink, int) and (dashes := DASHES[styles[ink % len(styles)]]):
            pen.setDashPattern(dashes)
        return pen

    def line(self, x1: float, y1: float, x2: float, y2: float, pen: QPen) -> None:
        self.painter.setPen(pen)
        self.painter.drawLine(QLineF(x1, y1, x2, y2))

    def lines(self, ends: Iterable[tuple[float, float, float, float]], pen: QPen) -> None:
        """Many at once, each as (x1, y1, x2, y2)."""
        self.painter.setPen(pen)
        self.painter.drawLines([QLineF(*each) for each in ends])

    def fill(self, box: QRectF, ink: Ink, opacity: float = 1.0, hatched: bool = False) -> None:
        self.painter.fillRect(box, self.colour(ink, opacity))
        if hatched:
            self.painter.fillRect(box, QBrush(self.colour(ink), Qt.BrushStyle.BDiagPattern))

    def polyline(self, x: Array, y: Array, pen: QPen) -> None:
        self.painter.setPen(pen)
        stroke(self.painter, x, y)

    def shape(self, outline: QPolygonF | QRectF, fill: QColor | None, pen: QPen | None = None) -> None:
        self.painter.setPen(Qt.PenStyle.NoPen if pen is None else pen)
        self.painter.setBrush(Qt.BrushStyle.NoBrush if fill is None else fill)
        if isinstance(outline, QRectF):
            self.painter.drawRect(outline)
        else:
            self.painter.drawPolygon(outline)

    def oval(self, centre: QPointF, across: float, up: float, fill: QColor | None, pen: QPen | None = None) -> None:
        self.painter.setPen(Qt.PenStyle.NoPen if pen is None else pen)
        self.painter.setBrush(Qt.BrushStyle.NoBrush if fill is None else fill)
        self.painter.drawEllipse(centre, across, up)

    def symbol(self, x: float, y: float, ink: Ink, radius: float = 3.2) -> None:
        """The series' own shape, see-through so that points on top of each other can be told."""
        corners, turn, size = _SYMBOLS[ink % len(_SYMBOLS) if isinstance(ink, int) else 0]
        fill, pen = self.colour(ink, 0.55), self.pen(ink)
        if not corners:
            self.oval(QPointF(x, y), radius, radius, fill, pen)
            return
        angles = math.radians(turn) + np.arange(corners) * 2 * math.pi / corners
        self.shape(polygon(x + radius * size * np.sin(angles), y - radius * size * np.cos(angles)), fill, pen)

    def text(
        self,
        x: float,
        y: float,
        text: str,
        style: TextStyle = BODY,
        align: Literal["left", "centre", "right"] = "left",
        ink: Ink | QColor = "foreground",
        upright: bool = False,
    ) -> None:
        """One line whose middle is level with `y`. Upright text reads from the bottom up, its middle on `x`."""
        if not text:
            return
        along = -style.width(text) * {"left": 0.0, "centre": 0.5, "right": 1.0}[align]
        if style not in self._fonts:
            self._fonts[style] = font(style.size, style.bold)
        self.painter.setFont(self._fonts[style])
        self.painter.setPen(self.colour(ink))
        if not upright:
            self.painter.drawText(QPointF(x + along, y + style.size * 0.35), printable(text))
            return
        with self.saved():
            self.painter.translate(x, y)
            self.painter.rotate(-90)
            self.painter.drawText(QPointF(along, style.size * 0.35), printable(text))

    def paragraph(
        self,
        x: float,
        top: float,
        lines: list[str],
        style: TextStyle = BODY,
        align: Literal["left", "centre", "right"] = "left",
        ink: Ink = "foreground",
    ) -> None:
        for number, line in enumerate(lines):
            self.text(x, top + (number + 0.5) * style.height, line, style, align, ink)

    @contextmanager
    def saved(self, clip: QRectF | None = None) -> Iterator[None]:
        self.painter.save()
        try:
            if clip is not None:
                self.painter.setClipRect(clip, Qt.ClipOperation.IntersectClip)
            yield
        finally:
            self.painter.restore()

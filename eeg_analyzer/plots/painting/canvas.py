"""A painter with the house style: text, pens and symbols, in units of 1/96 inch."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPaintEngine, QPainter, QPen, QPolygonF

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.plots.figure import Ink
from eeg_analyzer.plots.painting.strokes import polygon, stroke
from eeg_analyzer.plots.theme import Theme

# Arial is on every computer that a figure may be pasted into; the next two have its widths.
FONT_FAMILIES = ("Arial", "Liberation Sans", "Helvetica", "DejaVu Sans")
_DASHES: tuple[tuple[float, ...], ...] = ((), (5, 2), (1.5, 1.5), (6, 1.5, 1.5, 1.5), (6, 1.5, 1.5, 1.5, 1.5, 1.5))
# The corners, turn and size of each series' symbol; no corners make a circle.
_SYMBOLS = ((0, 0, 1.0), (4, 45, 1.25), (3, 0, 1.35), (4, 0, 1.3), (3, 180, 1.35), (5, 0, 1.2))
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


def font(size: int, bold: bool = False) -> QFont:
    """Unhinted, so that text is as wide on paper as on the screen."""
    made = QFont(list(FONT_FAMILIES))
    made.setPixelSize(size)
    made.setBold(bold)
    made.setKerning(False)
    made.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
    return without_ligatures(made)


def without_ligatures(chosen: QFont) -> QFont:
    """A PDF would hold "fi" as one sign, which a search for "filter" does not find."""
    chosen.setFeature(QFont.Tag("liga"), 0)
    return chosen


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
        return _width(text, self.size, self.bold)

    def elided(self, text: str, width: float) -> str:
        """Shortened in the middle, since names tend to differ at their ends."""
        if self.width(text) <= width + 0.1:
            return text
        return _metrics(self.size, self.bold).elidedText(printable(text), Qt.TextElideMode.ElideMiddle, width)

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
def _width(text: str, size: int, bold: bool) -> float:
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

    def pen(self, ink: Ink, width: float = 1.0, dashed: bool = False) -> QPen:
        """With `dashed`, in the dash of its series."""
        pen = QPen(self.colour(ink), width, c=Qt.PenCapStyle.FlatCap, j=Qt.PenJoinStyle.RoundJoin)
        if dashed and isinstance(ink, int) and (dashes := _DASHES[ink % len(_DASHES)]):
            pen.setDashPattern(dashes)
        return pen

    def line(self, x1: float, y1: float, x2: float, y2: float, pen: QPen) -> None:
        self.painter.setPen(pen)
        self.painter.drawLine(QLineF(x1, y1, x2, y2))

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

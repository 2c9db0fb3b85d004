"""A panel with two axes."""

import math
from functools import lru_cache
from weakref import WeakKeyDictionary

from PySide6.QtCore import QMarginsF, QRectF
from PySide6.QtGui import QColor, QPen

from eeg_analyzer.plots.figure import Axes, Axis, Heatmap
from eeg_analyzer.plots.painting.canvas import HEADING, Canvas
from eeg_analyzer.plots.painting.colours import colour_scale
from eeg_analyzer.plots.painting.legend import Entry, Legend
from eeg_analyzer.plots.painting.marks import Plot
from eeg_analyzer.plots.painting.panel import PanelPainter
from eeg_analyzer.plots.painting.regions import Regions
from eeg_analyzer.plots.painting.rulers import BottomRuler, LeftRuler
from eeg_analyzer.plots.painting.scales import Scale, limits

_ABOVE, _BESIDE = 5.0, 6.0
"""Room for half a number at the end of an axis."""
# Small multiples have the same rulers many times over, and so has a live average from frame to frame.
_bottom_ruler, _left_ruler = lru_cache(maxsize=64)(BottomRuler), lru_cache(maxsize=64)(LeftRuler)
_limits: WeakKeyDictionary[Axes, tuple[tuple[float, float], tuple[float, float]]] = WeakKeyDictionary()


class AxesPainter(PanelPainter):
    """`entries` make the panel's own legend. `lettered` says whether its x and its y axis carry numbers."""

    def __init__(
        self,
        axes: Axes,
        entries: list[Entry],
        lettered: tuple[bool, bool] = (True, True),
        small: bool = False,
        with_bar: bool = True,
    ) -> None:
        super().__init__(axes.title)
        self._axes, self._entries, self._lettered, self._small = axes, entries, lettered, small
        if axes not in _limits:
            _limits[axes] = limits(axes, "x"), limits(axes, "y")
        self._x_limits, self._y_limits = _limits[axes]
        self._colours = colour_scale(axes) if with_bar else None

    def heights(self, width: float) -> tuple[float, float, float]:
        best = min(max(width * 0.45, 56 if self._small else 120), 260) * self._axes.height
        least = min(best, 44 if self._small else max(56, 84 * self._axes.height))
        if names := self._axes.y.categories:
            best = max(best, min(len(names) * 12, 800))
        margins = self.margins(width, best + 50)
        lettering = margins.top() + margins.bottom()
        return least + lettering, best + lettering, math.inf

    def margins(self, width: float, height: float) -> QMarginsF:
        # The rulers depend on the frame and the frame on the rulers; the second round is close enough.
        margins = QMarginsF(40 if self._lettered[1] else 4, _ABOVE, _BESIDE, 32 if self._lettered[0] else 4)
        for _ in range(2):
            frame = at_least_a_speck(QRectF(0, 0, width, height).marginsRemoved(margins))
            bottom, left = self._rulers(frame)
            right = self._colours.bar_width(frame.height()) if self._colours else _BESIDE
            room = _heading_width(width)
            top = self.title_height(room) + Legend(self._entries, room).height + (1 if self._small else _ABOVE)
            margins = QMarginsF(left.width, top, right, bottom.height)
        return margins

    def paint(self, canvas: Canvas, cell: QRectF, frame: QRectF, regions: Regions) -> None:
        x, y = self._scales(frame)
        bottom, left = self._rulers(frame)
        if not (self._small or self._axes.y.categories or any(isinstance(m, Heatmap) for m in self._axes.marks)):
            for value, _ in left.ticks:
                level = y.at(value)
                canvas.line(frame.left(), level, frame.right(), level, QPen(QColor(canvas.theme.grid), 0.8))
        Plot(canvas, frame, x, y, regions).paint(self._axes.marks)
        bottom.paint(canvas, frame, cell)
        left.paint(canvas, frame, cell)
        if self._colours:
            self._colours.paint_bar(canvas, frame.right(), frame.top(), frame.height())
        self._paint_heading(canvas, cell, frame)
        if not self._axes.x.categories:
            regions.frames.append((frame, x))

    def _paint_heading(self, canvas: Canvas, cell: QRectF, frame: QRectF) -> None:
        room = _heading_width(cell.width())
        title, legend = self.title_lines(room), Legend(self._entries, room)
        widest = max([legend.width, *map(HEADING.width, title)])
        left = min(frame.left(), cell.right() - widest)
        canvas.paragraph(left, cell.top(), title, HEADING)
        legend.paint(canvas, left, cell.top() + self.title_height(room))

    def _scales(self, frame: QRectF) -> tuple[Scale, Scale]:
        return (
            _scale(self._axes.x, self._x_limits, frame.left(), frame.right()),
            _scale(self._axes.y, self._y_limits, frame.bottom(), frame.top()),
        )

    def _rulers(self, frame: QRectF) -> tuple[BottomRuler, LeftRuler]:
        x, y = self._scales(frame)
        return _bottom_ruler(self._axes.x, x, self._lettered[0]), _left_ruler(self._axes.y, y, self._lettered[1])


def at_least_a_speck(frame: QRectF) -> QRectF:
    """Where the lettering leaves no room, the scales must still not divide by zero."""
    return QRectF(frame.left(), frame.top(), max(frame.width(), 4), max(frame.height(), 4))


def _heading_width(cell_width: float) -> float:
    return cell_width - min(30, cell_width * 0.05)


def _scale(axis: Axis, ends: tuple[float, float], start: float, stop: float) -> Scale:
    return Scale(*ends, *((stop, start) if axis.inverted else (start, stop)), axis.logarithmic)

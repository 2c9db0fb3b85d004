"""The marks inside one plotting area."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QPen

from eeg_analyzer.engine.model.arrays import Array, BoolArray
from eeg_analyzer.plots.figure import Band, Bars, ErrorBars, Heatmap, Line, Mark, Points, Rule, Shade
from eeg_analyzer.plots.painting.canvas import SMALL, Canvas
from eeg_analyzer.plots.painting.decimate import BOTH, runs, visible_samples
from eeg_analyzer.plots.painting.heatmap import paint_heatmap
from eeg_analyzer.plots.painting.notes import Notes
from eeg_analyzer.plots.painting.regions import Regions, Spot
from eeg_analyzer.plots.painting.scales import Scale
from eeg_analyzer.plots.painting.strokes import is_scribble, polygon

BAND_OPACITY = 0.2
_BACK_TO_FRONT = (Heatmap, Shade, Band, Bars, Rule, Line, Points, ErrorBars)


def line_pen(canvas: Canvas, mark: Line, small: bool = False) -> QPen:
    """Thin lines come in crowds, where dashes only confuse, unless a legend has to tell them apart."""
    width = 0.8 if mark.thin and not mark.label else 1.0 if small or mark.thin else 1.6
    return canvas.pen(mark.ink, width, dashed=bool(mark.label) or not mark.thin)


def bar_style(canvas: Canvas, mark: Bars) -> tuple[QColor, QPen]:
    """Neighbouring series differ in depth of colour, which shows in grey too."""
    opacity = (0.8, 0.3, 0.55)[mark.ink % 3] if isinstance(mark.ink, int) else 0.55
    return canvas.colour(mark.ink, opacity), canvas.pen(mark.ink, 0.8)


class Plot:
    def __init__(self, canvas: Canvas, frame: QRectF, x: Scale, y: Scale, regions: Regions) -> None:
        self._canvas, self._frame, self._x, self._y, self._regions = canvas, frame, x, y, regions
        self._notes = Notes(frame)

    def paint(self, marks: tuple[Mark, ...]) -> None:
        on_image = any(isinstance(mark, Heatmap) for mark in marks)
        for mark in sorted(marks, key=lambda mark: _BACK_TO_FRONT.index(type(mark))):
            match mark:
                case Heatmap():
                    paint_heatmap(self._canvas, mark, self._x, self._y)
                case Shade():
                    self._shade(mark)
                case Band():
                    self._band(mark)
                case Bars():
                    self._bars(mark)
                case Rule():
                    self._rule(mark)
                case Line():
                    self._line(mark)
                case Points():
                    self._points(mark)
                case ErrorBars():
                    self._error_bars(mark)
        self._notes.paint(self._canvas, on_image)

    def _line(self, mark: Line) -> None:
        x, y = self._x.place(mark.x), self._y.place(mark.y)
        pen = line_pen(self._canvas, mark, small=self._frame.width() < 150)
        for run in runs(np.isfinite(x + y)):
            xs, ys = self._thinned(x[run], y[run])
            if not xs.size:
                continue
            self._notes.cover(xs, ys)
            with self._canvas.saved(self._clip(xs, ys)):
                if np.ptp(xs) + np.ptp(ys) < 0.5:  # a lone sample between holes
                    self._canvas.oval(QPointF(xs[0], ys[0]), pen.widthF(), pen.widthF(), pen.color())
                elif is_scribble(ys, self._frame.width()):
                    # Fine and solid: a gap between dashes might fall on a spike.
                    self._canvas.polyline(xs, ys, self._canvas.pen(mark.ink, min(pen.widthF(), 1.0)))
                else:
                    self._canvas.polyline(xs, ys, pen)

    def _band(self, mark: Band) -> None:
        x, high = self._x.place(mark.x), self._y.place(mark.high)
        low = self._y.place(np.maximum(mark.low, self._y.low) if self._y.logarithmic else mark.low)
        for run in runs(np.isfinite(x + low + high)):
            out_x, out_y = self._thinned(x[run], np.minimum(low[run], high[run]), (np.minimum,))
            back_x, back_y = self._thinned(x[run], np.maximum(low[run], high[run]), (np.maximum,))
            xs = np.concatenate([out_x, back_x[::-1]])
            ys = np.concatenate([out_y, back_y[::-1]])
            if xs.size:
                self._notes.cover(xs, ys, weight=0.3)
            with self._canvas.saved(self._clip(xs, ys)):
                self._canvas.shape(polygon(xs, ys), self._canvas.colour(mark.ink, BAND_OPACITY))

    def _points(self, mark: Points) -> None:
        x, y = self._x.place(mark.x), self._y.place(mark.y)
        radius = 3.2 if len(x) <= 200 and self._frame.width() >= 150 else 2.0
        for index in np.flatnonzero(self._inside(x, y)).tolist():
            point = QPointF(x[index], y[index])
            self._canvas.symbol(point.x(), point.y(), mark.ink, radius)
            self._notes.cover(x[index] + np.array([-3, 3, -3, 3]), y[index] + np.array([-3, 3, 3, -3]))
            text, key = (each[index] if index < len(each) else "" for each in (mark.texts, mark.keys))
            if text:
                self._notes.add_beside(text, mark.ink, point)
            if key or text:
                self._regions.spots.append(Spot(point.x(), point.y(), key or text, key))

    def _error_bars(self, mark: ErrorBars) -> None:
        x, y, low, high = self._x.place(mark.x), *(self._y.place(each) for each in (mark.y, mark.low, mark.high))
        gaps = np.diff(np.unique(x[np.isfinite(x)]))
        half = max(1.5, min(12.0, float(gaps.min(initial=np.inf)) / 4))
        canvas, thin = self._canvas, self._canvas.pen(mark.ink, 1.2)
        with canvas.saved(self._clip(np.tile(x, 3), np.concatenate([y, low, high]))):
            for at, level, bottom, top in zip(x, y, low, high, strict=True):
                if np.isfinite(at + level):
                    canvas.line(at - half, level, at + half, level, canvas.pen(mark.ink, 1.8))
                if np.isfinite(at + bottom + top):
                    canvas.line(at, bottom, at, top, thin)
                    self._notes.cover(np.array([at, at]), np.array([bottom, top]))
                    for end in (bottom, top):
                        canvas.line(at - half / 2, end, at + half / 2, end, thin)

    def _bars(self, mark: Bars) -> None:
        lefts, rights = self._x.place(mark.x - mark.width / 2), self._x.place(mark.x + mark.width / 2)
        foot = self._y.at(self._y.low if self._y.logarithmic else 0.0)
        for left, right, top in zip(lefts, rights, self._y.place(mark.height), strict=True):
            if np.isfinite(left + right + top):
                box = QRectF(QPointF(left, foot), QPointF(right, top)).normalized().intersected(self._frame)
                if not box.isEmpty():
                    self._canvas.shape(box, *bar_style(self._canvas, mark))
                    self._notes.cover(np.array([left, left, right, right]), np.array([foot, top, top, foot]))

    def _rule(self, mark: Rule) -> None:
        frame, pen = self._frame, self._canvas.pen(mark.ink, 0.8)
        if mark.text:
            pen.setDashPattern([5, 3])
        across, up = SMALL.width(mark.text) / 2 + 6, SMALL.height / 2 + 4
        if mark.x is not None and frame.left() - 0.01 <= (x := self._x.at(mark.x)) <= frame.right() + 0.01:
            self._canvas.line(x, frame.top(), x, frame.bottom(), pen)
            self._notes.cover(np.array([x, x]), np.array([frame.top(), frame.bottom()]))
            levels = (frame.top() + up, frame.bottom() - up, frame.top() + 3 * up, frame.bottom() - 3 * up)
            self._notes.add(mark.text, mark.ink, [QPointF(x + way * across, y) for y in levels for way in (1, -1)])
        if mark.y is not None and frame.top() - 0.01 <= (y := self._y.at(mark.y)) <= frame.bottom() + 0.01:
            self._canvas.line(frame.left(), y, frame.right(), y, pen)
            self._notes.cover(np.array([frame.left(), frame.right()]), np.array([y, y]))
            ends = (frame.right() - across, frame.left() + across, frame.center().x())
            self._notes.add(mark.text, mark.ink, [QPointF(x, y + way * up) for x in ends for way in (-1, 1)])

    def _shade(self, mark: Shade) -> None:
        start, stop = max(mark.start, self._x.low), min(mark.stop, self._x.high)
        if not start < stop:
            return
        frame = self._frame
        box = QRectF(QPointF(self._x.at(start), frame.top()), QPointF(self._x.at(stop), frame.bottom())).normalized()
        self._canvas.shape(box, self._canvas.colour(mark.ink, 0.12))
        levels = (frame.top(), frame.bottom(), frame.top() + 1.6 * SMALL.height)
        self._notes.add(mark.text, mark.ink, [QPointF(box.center().x(), y) for y in levels])

    def _thinned(self, x: Array, y: Array, extremes: tuple[np.ufunc, ...] = BOTH) -> tuple[Array, Array]:
        kept = visible_samples(x, y, self._frame.left(), self._frame.right(), self._canvas.detail, extremes)
        return x[kept], y[kept]

    def _inside(self, x: Array, y: Array) -> BoolArray:
        frame = self._frame.adjusted(-0.5, -0.5, 0.5, 0.5)
        return (x >= frame.left()) & (x <= frame.right()) & (y >= frame.top()) & (y <= frame.bottom())

    def _clip(self, x: Array, y: Array) -> QRectF | None:
        """None where nothing sticks out: a clipped shape is awkward to edit once it is pasted."""
        return None if (self._inside(x, y) | np.isnan(x + y)).all() else self._frame

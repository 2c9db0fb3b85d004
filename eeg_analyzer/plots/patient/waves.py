"""A report's waves on a graticule, as an evoked-potential machine draws them, and its scalp maps."""

import math
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QPen

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.channels import scalp_positions
from eeg_analyzer.engine.reports.waves import Curve, MapPanel, PanelRow, PeakMark, WavePanel, lead_name
from eeg_analyzer.plots.figure import Figure, Ink, ScalpMap
from eeg_analyzer.plots.painting import paint_figure
from eeg_analyzer.plots.painting.canvas import Canvas, TextStyle, polygon

TINY, TITLE, LABEL = TextStyle(9), TextStyle(11, bold=True), TextStyle(10, bold=True)
_GAP, _LEFT, _TOP, _BOTTOM = 14.0, 32.0, 17.0, 17.0
_LEGEND_WIDTH, _LEGEND_HEIGHT, _MARK_HEIGHT = 175.0, 12.0, 20.0
_REPLICATION_INKS: tuple[Ink, ...] = (5, 4)
_EARLIER_INKS: tuple[Ink, ...] = (2, 3, 6, 7)


@dataclass(frozen=True)
class Graticule:
    """Where a panel's waves lie on the page."""

    panel: WavePanel
    frame: QRectF

    def x_of(self, values: Array | float) -> Array:
        low, high = self.panel.x_limits
        return np.asarray(self.frame.left() + (values - low) / (high - low) * self.frame.width())

    def y_of(self, values: Array | float) -> Array:
        low, high = self.panel.y_limits
        share = (np.asarray(values) - low) / (high - low)
        return np.asarray(self.frame.top() + (share if self.panel.negative_up else 1 - share) * self.frame.height())

    def value_at(self, x: float) -> float:
        """Held within the wave."""
        low, high = self.panel.x_limits
        value = low + (x - self.frame.left()) / self.frame.width() * (high - low)
        return float(np.clip(value, low, min(high, self.panel.curves[0].x[-1])))

    def point_of(self, value: float) -> QPointF:
        wave = self.panel.curves[0]
        return QPointF(float(self.x_of(value)), float(self.y_of(float(np.interp(value, wave.x, wave.y)))))


def graticules(row: PanelRow, box: QRectF) -> list[Graticule]:
    width = (box.width() + _GAP) / len(row)
    return [
        Graticule(
            panel,
            QRectF(box.left() + n * width, box.top(), width - _GAP, box.height()).adjusted(_LEFT, _TOP, 0, -_BOTTOM),
        )
        for n, panel in enumerate(row)
        if isinstance(panel, WavePanel)
    ]


def paint_row(canvas: Canvas, row: PanelRow, box: QRectF) -> None:
    for number, graticule in enumerate(graticules(row, box)):
        _paint_panel(canvas, graticule, with_legend=not number)
    maps = [panel for panel in row if isinstance(panel, MapPanel)]
    width = box.width() / max(len(maps), 3)
    for number, panel in enumerate(maps):
        names, places = tuple(lead_name(each.name) for each in panel.channels), scalp_positions(panel.channels)
        head = ScalpMap(names, panel.values, panel.unit, not panel.limits, panel.limits, panel.title, positions=places)
        left = box.center().x() + (number - len(maps) / 2) * width
        paint_figure(canvas.painter, QRectF(left, box.top(), width, box.height()), Figure("", (head,)), canvas.theme)


def _division(span: float, most: float) -> float:
    """The smallest of 1, 2, 5, 10 … that cuts the span into no more parts than `most`."""
    decade = 10.0 ** math.floor(math.log10(span / most))
    return next(decade * factor for factor in (1, 2, 5, 10) if span / (decade * factor) <= most * 1.001)


def _ticks(limits: tuple[float, float], step: float) -> list[float]:
    return [step * n for n in range(math.ceil(limits[0] / step - 1e-6), math.floor(limits[1] / step + 1e-6) + 1)]


def _number(value: float) -> str:
    return f"{round(value, 9) + 0.0:g}".replace("-", "−")


def _paint_panel(canvas: Canvas, graticule: Graticule, with_legend: bool) -> None:
    panel, frame = graticule.panel, graticule.frame
    scale, x_unit = (1000, "ms") if panel.x_unit == "s" else (1, "Hz")
    x_step = _division(panel.x_limits[1] - panel.x_limits[0], min(15.0, frame.width() / 20))
    y_step = _division(panel.y_limits[1] - panel.y_limits[0], max(4.0, frame.height() / 19))
    if panel.blanked:
        left, right = np.clip(graticule.x_of(np.array(panel.blanked)), frame.left(), frame.right()).tolist()
        canvas.fill(QRectF(left, frame.top(), right - left, frame.height()), "grid", 0.75)
        canvas.text((left + right) / 2, frame.top() + 22, "blanked", TINY, "centre", "muted", upright=True)
    fine, axis = canvas.pen("muted", 0.5, opacity=0.28), canvas.pen("muted", 0.6)
    every = 1 if x_step / (panel.x_limits[1] - panel.x_limits[0]) * frame.width() >= 26 else 2
    for tick in _ticks(panel.x_limits, x_step):
        x = float(graticule.x_of(tick))
        canvas.line(x, frame.top(), x, frame.bottom(), fine if tick else axis)
        if round(tick / x_step) % every == 0 and x < frame.right() - 22:
            canvas.text(x, frame.bottom() + 8, _number(tick * scale), TINY, "centre", "muted")
    canvas.text(frame.right(), frame.bottom() + 8, x_unit, TINY, "right", "muted")
    for tick in _ticks(panel.y_limits, y_step):
        y = float(graticule.y_of(tick))
        canvas.line(frame.left(), y, frame.right(), y, fine if tick else axis)
        canvas.text(frame.left() - 4, y, _number(tick), TINY, "right", "muted")
    canvas.shape(frame, None, axis)
    divisions = f"{_number(y_step)} {panel.unit}/div   {_number(x_step * scale)} {x_unit}/div"
    divisions += f"   {'−' if panel.negative_up else '+'} up" if panel.x_unit == "s" else ""
    canvas.text(frame.right(), frame.top() - 8, divisions, TINY, "right", "muted")
    canvas.text(
        frame.left(), frame.top() - 9, TITLE.elided(panel.title, frame.width() - TINY.width(divisions) - 6), TITLE
    )
    pens = _pens(canvas, panel.curves)
    with canvas.saved(frame):
        for curve, pen in reversed(list(zip(panel.curves, pens, strict=True))):
            near = (
                (curve.x >= panel.x_limits[0] - x_step) & (curve.x <= panel.x_limits[1] + x_step) & np.isfinite(curve.y)
            )
            canvas.polyline(graticule.x_of(curve.x[near]), graticule.y_of(curve.y[near]), pen)
    for mark in panel.marks:
        _paint_mark(canvas, graticule, mark)
    if with_legend:
        _paint_legend(canvas, graticule, pens)
    if panel.verdict:
        width = LABEL.width(panel.verdict) + 14
        box = QRectF(frame.center().x() - width / 2, frame.top() + 6, width, 17)
        canvas.shape(box, canvas.colour("background"), canvas.pen("bad", 0.9))
        canvas.text(box.center().x(), box.center().y(), panel.verdict, LABEL, "centre", "bad")


def _pens(canvas: Canvas, curves: tuple[Curve, ...]) -> list[QPen]:
    """Width and dash tell them apart on a black-and-white printer."""
    pens = []
    for place, curve in enumerate(curves):
        number = sum(other.style == curve.style for other in curves[:place])
        if curve.style == "replication":
            pen = canvas.pen(_REPLICATION_INKS[number % 2], 0.65)
        elif curve.style == "earlier":
            pen = canvas.pen(_EARLIER_INKS[number % len(_EARLIER_INKS)], 1.1)
            pen.setStyle((Qt.PenStyle.DashLine, Qt.PenStyle.DotLine, Qt.PenStyle.DashDotLine)[number % 3])
        else:
            pen = canvas.pen("foreground", 1.4) if curve.style == "main" else canvas.pen(1 + number, 1.2, dashed=True)
        pens.append(pen)
    return pens


def _room_for_legend(graticule: Graticule) -> tuple[float, float]:
    """The free height in the upper and in the lower corner on the right. A mark takes room for its name."""
    panel, frame, (x, y, *_) = graticule.panel, graticule.frame, graticule.panel.curves[0]
    left = frame.right() - _LEGEND_WIDTH
    levels = graticule.y_of(y[(graticule.x_of(x) >= left) & (x <= panel.x_limits[1]) & np.isfinite(y)]).tolist()
    marks = (graticule.point_of(mark.x) for mark in panel.marks if mark.x is not None)
    levels += [point.y() + by for point in marks if point.x() >= left for by in (-_MARK_HEIGHT, _MARK_HEIGHT)]
    above = 0.0 if panel.verdict and panel.x_unit == "s" else min(levels, default=frame.bottom()) - frame.top()
    return above, frame.bottom() - max(levels, default=frame.top())


def _paint_legend(canvas: Canvas, graticule: Graticule, pens: list[QPen]) -> None:
    frame, curves, (above, below) = graticule.frame, graticule.panel.curves, _room_for_legend(graticule)
    if max(above, below) < _LEGEND_HEIGHT and curves[-1].style == "replication":
        return  # an average and its replications are plain enough without it
    at_top = above > below
    entries: dict[str, list[QPen]] = {}
    for curve, pen in zip(curves, pens, strict=True):
        entries.setdefault(curve.label, []).append(pen)
    x, y = frame.right() - 4, frame.top() + 9 if at_top else frame.bottom() - 7
    for label, own in reversed(entries.items()):
        width = TINY.width(label) + 26
        if x - width < frame.left():
            x, y = frame.right() - 4, y + (11 if at_top else -11)
        x -= width
        for number, pen in enumerate(own):
            level = y + 3 * number - 1.5 * (len(own) - 1)
            canvas.line(x + 6, level, x + 22, level, pen)
        canvas.text(x + 26, y, label, TINY, ink="muted")


def _paint_mark(canvas: Canvas, graticule: Graticule, mark: PeakMark) -> None:
    """A pointer at the peak, with a bar for its latency's confidence interval."""
    if mark.x is None or not graticule.panel.x_limits[0] <= mark.x <= graticule.panel.x_limits[1]:
        return
    point, away = graticule.point_of(mark.x), 1 if (mark.sign > 0) == graticule.panel.negative_up else -1
    x, y = point.x(), point.y()
    canvas.shape(polygon(x + np.array([0, -2.6, 2.6]), y + away * np.array([2.0, 8, 8])), canvas.colour("bad"))
    if mark.interval:
        left, right = graticule.x_of(np.array(mark.interval)).tolist()
        level = y + away * 8
        ends = [(end, level - 1.6, end, level + 1.6) for end in (left, right)]
        canvas.lines([(left, level, right, level), *ends], canvas.pen("bad", 0.8))
    level = y + away * 16
    if not graticule.frame.top() + 6 <= level <= graticule.frame.bottom() - 6:
        level, x = y + away * 4, x + LABEL.width(mark.text) / 2 + 9
    canvas.text(x, level, mark.text, LABEL, "centre")

"""The numbers or names along the bottom and the left of a plotting area."""

import math
from itertools import pairwise

from PySide6.QtCore import QRectF

from eeg_analyzer.plots.figure import Axis
from eeg_analyzer.plots.painting.canvas import BODY, SMALL, Canvas
from eeg_analyzer.plots.painting.scales import Scale
from eeg_analyzer.plots.painting.ticks import Ticks, tick_choices

_TICK, _GAP = 3.5, 2.5
_LONGEST_NAME = 90.0


def _category_ticks(axis: Axis, scale: Scale) -> Ticks:
    """Every name, or every second, third … where a line of text is higher than their spacing."""
    stride = math.ceil((SMALL.size + 1) / max(abs(scale.at(1) - scale.at(0)), 1e-3))
    return [(float(at), name) for at, name in enumerate(axis.categories) if scale.low <= at <= scale.high][::stride]


def _number_ticks(axis: Axis, scale: Scale, spacing: float, level: bool) -> Ticks:
    """The finest round numbers that stand about `spacing` apart and do not touch."""

    def apart(ticks: Ticks) -> bool:
        sizes = [(scale.at(value), SMALL.width(text) + 8 if level else SMALL.height) for value, text in ticks]
        return all(abs(there - here) >= (one + other) / 2 for (here, one), (there, other) in pairwise(sizes))

    most = min(12, int(abs(scale.stop - scale.start) / spacing) + 1)
    choices = tick_choices(scale.low, scale.high, most, scale.logarithmic)
    return next(ticks for ticks in choices if apart(ticks) and (len(ticks) == 1 or not axis.whole or _all_whole(ticks)))


def _all_whole(ticks: Ticks) -> bool:
    return all(abs(value - round(value)) < 1e-9 for value, _ in ticks)


def _label_lines(label: str, room: float, most: int) -> list[str]:
    """Broken before the unit, if it must be broken and that is enough."""
    if BODY.width(label) > room:
        lines = BODY.wrapped(label.replace(" (", "\n(", 1), room)
        if len(lines) == 2:
            return lines
    return BODY.wrapped(label, room, most)


class BottomRuler:
    def __init__(self, axis: Axis, scale: Scale, lettered: bool) -> None:
        self._scale, self._lettered = scale, lettered
        self.ticks = _category_ticks(axis, scale) if axis.categories else _number_ticks(axis, scale, 48, level=True)
        self._label = _label_lines(axis.label, abs(scale.stop - scale.start) + 16, most=2)
        self._lines = [[text] for _, text in self.ticks]
        self._upright = False
        if axis.categories:
            room = abs(scale.at(1) - scale.at(0)) - 4
            self._lines = [SMALL.wrapped(text, room, most=3) for _, text in self.ticks]
            pairs = zip(self._lines, self.ticks, strict=True)
            cut_short = any(" ".join(lines).split() != text.split() for lines, (_, text) in pairs)
            self._upright = cut_short and room < _LONGEST_NAME * 0.7
        if self._upright:
            self._lines = [[SMALL.elided(text, _LONGEST_NAME * 0.7)] for _, text in self.ticks]
            self._names_height = max(SMALL.width(lines[0]) for lines in self._lines) + 2
        else:
            self._names_height = max(map(len, self._lines), default=0) * SMALL.height

    @property
    def height(self) -> float:
        return _TICK + (1 + self._names_height + len(self._label) * BODY.height + 1 if self._lettered else 0)

    def paint(self, canvas: Canvas, frame: QRectF, cell: QRectF) -> None:
        pen, top = canvas.pen("muted", 0.8), frame.bottom() + _TICK + 1
        canvas.line(frame.left(), frame.bottom(), frame.right(), frame.bottom(), pen)
        for (value, _), lines in zip(self.ticks, self._lines, strict=True):
            x = self._scale.at(value)
            canvas.line(x, frame.bottom(), x, frame.bottom() + _TICK, pen)
            if self._lettered and self._upright:
                canvas.text(x, top + 1, lines[0], SMALL, "right", upright=True)
            elif self._lettered:
                half = max(map(SMALL.width, lines), default=0) / 2
                x = max(cell.left() + half - 2, min(x, cell.right() - half + 2))
                canvas.paragraph(x, top, lines, SMALL, "centre")
        if self._lettered:
            canvas.paragraph(frame.center().x(), top + self._names_height + 1, self._label, BODY, "centre")


class LeftRuler:
    def __init__(self, axis: Axis, scale: Scale, lettered: bool) -> None:
        self._scale, self._lettered = scale, lettered
        ticks = _category_ticks(axis, scale) if axis.categories else _number_ticks(axis, scale, 24, level=False)
        self.ticks = [(value, SMALL.elided(text, _LONGEST_NAME)) for value, text in ticks]
        self._label = _label_lines(axis.label, abs(scale.stop - scale.start) + 12, most=3)
        self._names_width = max((SMALL.width(text) for _, text in self.ticks), default=0)

    @property
    def width(self) -> float:
        return _TICK + (_GAP + self._names_width + len(self._label) * BODY.height + 3 if self._lettered else 0)

    def paint(self, canvas: Canvas, frame: QRectF, cell: QRectF) -> None:
        pen = canvas.pen("muted", 0.8)
        canvas.line(frame.left(), frame.top(), frame.left(), frame.bottom(), pen)
        for value, text in self.ticks:
            y = self._scale.at(value)
            canvas.line(frame.left() - _TICK, y, frame.left(), y, pen)
            if self._lettered:
                canvas.text(frame.left() - _TICK - _GAP, y, text, SMALL, "right")
        for number, line in enumerate(self._label if self._lettered else ()):
            x = max(cell.left(), frame.left() - self.width) + (number + 0.5) * BODY.height
            canvas.text(x, frame.center().y(), line, BODY, "centre", upright=True)

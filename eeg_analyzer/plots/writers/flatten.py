"""See-through colours as opaque ones, for a format that has no transparency."""

from dataclasses import dataclass, replace

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath

from eeg_analyzer.plots.painting.strokes import points_of, polygon
from eeg_analyzer.plots.writers.recorder import Box, Item, Picture, Shape, Text

_PALE = 0.5
"""A fill less opaque than this is a tint, which must hide nothing."""
_MOST_OVERLAPS = 15
"""Enough for five error bands that all cross; each further one would double the count."""


def opaque(items: list[Item]) -> list[Item]:
    """Colours are mixed with what lies under them. Tints sink below lines, text and symbols, down to the ground.

    A ground is a plain opaque rectangle, such as the paper. Where tints overlap, the overlap is a shape of its own.
    """
    grounds = [_Ground(None, QColor("white"))]
    for item in items:
        if isinstance(item, Shape) and _is_ground(item):
            grounds.append(_Ground(item, item.fill or QColor("white")))
        elif isinstance(item, Shape) and item.fill is not None and item.fill.alphaF() < _PALE:
            area = _area(item)
            under = next(ground for ground in reversed(grounds) if ground.holds(area.boundingRect()))
            under.add_tint(item, area, item.fill)
            for ground in grounds:
                ground.tint_pictures(area, item.fill)
            if item.stroke:
                grounds[-1].add(replace(item, fill=None), under.colour)
        else:
            under = next(ground for ground in reversed(grounds) if ground.holds(_extent(item)))
            grounds[-1].add(item, under.colour)
    return [item for ground in grounds for item in ground.items()]


@dataclass(frozen=True)
class _Tint:
    shape: Shape
    area: QPainterPath
    colour: QColor


class _Ground:
    """A rectangle, the tints on it, and all that is painted after it."""

    def __init__(self, shape: Shape | None, colour: QColor) -> None:
        self.colour = colour
        self._shape = shape
        self._bounds = None if shape is None else _area(shape).boundingRect().adjusted(-0.5, -0.5, 0.5, 0.5)
        self._tints: list[_Tint] = []
        self._above: list[Item] = []

    def holds(self, rect: QRectF) -> bool:
        return self._bounds is None or (
            self._bounds.contains(rect.topLeft()) and self._bounds.contains(rect.bottomRight())
        )

    def add(self, item: Item, under: QColor) -> None:
        if isinstance(item, Text):
            item = replace(item, colour=_mixed(item.colour, under))
        elif isinstance(item, Shape):
            stroke = item.stroke and replace(item.stroke, colour=_mixed(item.stroke.colour, under))
            item = replace(item, stroke=stroke, fill=None if item.fill is None else _mixed(item.fill, under))
        self._above.append(item)

    def add_tint(self, shape: Shape, area: QPainterPath, colour: QColor) -> None:
        near = [tint for tint in self._tints if tint.area.boundingRect().intersects(area.boundingRect())]
        self._tints.append(_Tint(shape, area, _mixed(colour, self.colour)))
        for earlier in near[:_MOST_OVERLAPS]:
            shared = area.intersected(earlier.area)
            if not shared.isEmpty():
                outlines = [points_of(each).copy() for each in shared.toSubpathPolygons()]
                overlap = Shape(outlines, None, None, shared.fillRule() == Qt.FillRule.OddEvenFill, None)
                self._tints.append(_Tint(overlap, shared, _mixed(colour, earlier.colour)))

    def tint_pictures(self, area: QPainterPath, colour: QColor) -> None:
        for item in self._above:
            if isinstance(item, Picture) and area.intersects(box := _rect(item.box)):
                with QPainter(item.image) as painter:
                    painter.scale(item.image.width() / box.width(), item.image.height() / box.height())
                    painter.translate(-box.topLeft())
                    painter.fillPath(area, colour)

    def items(self) -> list[Item]:
        tints = [replace(tint.shape, stroke=None, fill=tint.colour) for tint in self._tints]
        return [*([self._shape] if self._shape else []), *tints, *self._above]


def _is_ground(shape: Shape) -> bool:
    """Large ones only: a bar or a step of a colour bar is no ground."""
    if shape.fill is None or shape.fill.alpha() < 255 or shape.stroke or [len(each) for each in shape.outlines] != [5]:
        return False
    xs, ys = (set(each) for each in shape.outlines[0].T.tolist())
    return len(xs) == len(ys) == 2 and min(max(xs) - min(xs), max(ys) - min(ys)) > 40


def _area(shape: Shape) -> QPainterPath:
    path = QPainterPath()
    path.setFillRule(Qt.FillRule.OddEvenFill if shape.even_odd else Qt.FillRule.WindingFill)
    for outline in shape.outlines:
        path.addPolygon(polygon(*outline.T))
    if shape.clip is None:
        return path
    clip = QPainterPath()
    clip.addRect(_rect(shape.clip))
    return path.intersected(clip)


def _extent(item: Item) -> QRectF:
    """A place where the item is: enough to tell its ground."""
    x, y = item.origin if isinstance(item, Text) else item.outlines[0][0] if isinstance(item, Shape) else item.box[:2]
    return QRectF(x, y, 0, 0)


def _rect(box: Box) -> QRectF:
    return QRectF(QPointF(*box[:2]), QPointF(*box[2:]))


def _mixed(colour: QColor, under: QColor) -> QColor:
    share = colour.alphaF()
    pairs = ((colour.red(), under.red()), (colour.green(), under.green()), (colour.blue(), under.blue()))
    return QColor(*(round(share * own + (1 - share) * other) for own, other in pairs))

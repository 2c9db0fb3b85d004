"""Enhanced Metafiles, after Microsoft's specification [MS-EMF]: what Word and PowerPoint paste as shapes.

No library writes them on every platform.
"""

import struct
from dataclasses import dataclass, replace
from enum import IntEnum
from itertools import accumulate, pairwise

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPainterPath

from eeg_analyzer.engine.about import NAME
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.plots.painting.canvas import points_of, polygon, printable
from eeg_analyzer.plots.writers.recorder import (
    Box,
    Item,
    Paint,
    Picture,
    Point,
    Shape,
    Size,
    Stroke,
    TextRun,
    is_closed,
    record,
)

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
        if isinstance(item, TextRun):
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
    x, y = (
        item.origin if isinstance(item, TextRun) else item.outlines[0][0] if isinstance(item, Shape) else item.box[:2]
    )
    return QRectF(x, y, 0, 0)


def _rect(box: Box) -> QRectF:
    return QRectF(QPointF(*box[:2]), QPointF(*box[2:]))


def _mixed(colour: QColor, under: QColor) -> QColor:
    share = colour.alphaF()
    pairs = ((colour.red(), under.red()), (colour.green(), under.green()), (colour.blue(), under.blue()))
    return QColor(*(round(share * own + (1 - share) * other) for own, other in pairs))


_DOTS = 2540 / 96
"""Coordinates are whole hundredths of a millimetre, on a device said to have dots of that size."""
_PEN, _BRUSH, _FONT = 1, 2, 3
"""Places in the table of objects."""
_STOCK = {_PEN: 0x80000008, _BRUSH: 0x80000005, _FONT: 0x8000000D}
"""The null pen, the null brush and the system font."""
_CAPS = {Qt.PenCapStyle.RoundCap: 0x0, Qt.PenCapStyle.SquareCap: 0x100}
_JOINS = {Qt.PenJoinStyle.RoundJoin: 0x0, Qt.PenJoinStyle.BevelJoin: 0x1000}
_GEOMETRIC, _FLAT_CAP, _MITRE_JOIN = 0x10000, 0x200, 0x2000
_SOLID, _DASH, _DOT, _DASH_DOT, _DASH_DOT_DOT = range(5)
_MOST_POINTS = 8000
"""In one line: GDI refuses very long wide lines on some devices."""


class Record(IntEnum):
    HEADER = 1
    POLYGON = 3
    POLYLINE = 4
    POLYPOLYGON = 8
    EOF = 14
    SETMAPMODE = 17
    SETBKMODE = 18
    SETPOLYFILLMODE = 19
    SETSTRETCHBLTMODE = 21
    SETTEXTALIGN = 22
    SETTEXTCOLOR = 24
    INTERSECTCLIPRECT = 30
    SAVEDC = 33
    RESTOREDC = 34
    SELECTOBJECT = 37
    CREATEBRUSHINDIRECT = 39
    DELETEOBJECT = 40
    STRETCHDIBITS = 81
    EXTCREATEFONTINDIRECTW = 82
    EXTTEXTOUTW = 84
    EXTCREATEPEN = 95


def emf_bytes(paint: Paint, size: Size, title: str) -> bytes:
    file = _Metafile()
    for item in opaque(record(paint, size)):
        file.clip(item.clip)
        if isinstance(item, Shape):
            file.shape(item)
        elif isinstance(item, TextRun):
            file.text(item)
        else:
            file.picture(item)
    return file.finished(size, title)


class _Metafile:
    def __init__(self) -> None:
        self._records: list[bytes] = []
        self._objects: dict[int, bytes | None] = {}
        self._clip: Box | None = None
        self._add(Record.SETMAPMODE, _words(1))  # a unit is a dot
        self._add(Record.SETBKMODE, _words(1))  # nothing is painted behind text and between dashes
        self._add(Record.SETTEXTALIGN, _words(24))  # by the left end of the baseline
        self._add(Record.SETSTRETCHBLTMODE, _words(3))  # shrinking an image does not darken it

    def clip(self, box: Box | None) -> None:
        if box == self._clip:
            return
        if self._clip:
            self._release_objects()  # restoring would otherwise select objects that have since been deleted
            self._add(Record.RESTOREDC, struct.pack("<i", -1))
        if box:
            self._release_objects()
            self._add(Record.SAVEDC, b"")
            self._add(Record.INTERSECTCLIPRECT, _dots(box).tobytes())
        self._clip = box

    def shape(self, shape: Shape) -> None:
        outlines = [_dots(outline) for outline in shape.outlines]
        closed = all(map(is_closed, shape.outlines))
        if shape.fill is not None or closed:
            self._use(_PEN, Record.EXTCREATEPEN, _pen(shape.stroke) if closed else None)
            brush = None if shape.fill is None else _words(0, _colour(shape.fill), 0)
            self._use(_BRUSH, Record.CREATEBRUSHINDIRECT, brush)
            self._add(Record.SETPOLYFILLMODE, _words(1 if shape.even_odd else 2))
            points = np.concatenate(outlines)
            if len(outlines) == 1:
                self._add(Record.POLYGON, _bounds(points) + _words(len(points)) + points.tobytes())
            else:
                counts = _words(len(outlines), len(points), *map(len, outlines))
                self._add(Record.POLYPOLYGON, _bounds(points) + counts + points.tobytes())
        if shape.stroke and not closed:
            self._use(_PEN, Record.EXTCREATEPEN, _pen(shape.stroke))
            for outline in outlines:
                for start in range(0, len(outline) - 1, _MOST_POINTS):
                    part = outline[start : start + _MOST_POINTS + 1]
                    self._add(Record.POLYLINE, _bounds(part) + _words(len(part)) + part.tobytes())

    def text(self, text: TextRun) -> None:
        self._use(_FONT, Record.EXTCREATEFONTINDIRECTW, _font(text))
        self._add(Record.SETTEXTCOLOR, _words(_colour(text.colour)))
        string = text.text.encode("utf-16-le")
        # Advances are rounded as positions, so that the error does not add up. A surrogate pair takes two.
        steps = pairwise(round(end * _DOTS) for end in accumulate(text.advances, initial=0.0))
        advances = [
            advance
            for character, (start, stop) in zip(text.text, steps, strict=True)
            for advance in ([stop - start, 0] if ord(character) > 0xFFFF else [stop - start])
        ]
        unknown_bounds, string_at = struct.pack("<4i", 0, 0, -1, -1), 76
        self._add(
            Record.EXTTEXTOUTW,
            unknown_bounds
            + struct.pack("<Iff", 1, 1.0, 1.0)
            + _dots(text.origin).tobytes()
            + _words(len(advances), string_at, 0)
            + unknown_bounds
            + _words(string_at + len(_padded(string)))
            + _padded(string)
            + _words(*advances),
        )

    def picture(self, picture: Picture) -> None:
        width, height = picture.image.width(), picture.image.height()
        image = QImage(width, height, QImage.Format.Format_BGR888)
        image.fill(Qt.GlobalColor.white)
        with QPainter(image) as painter:
            painter.drawImage(image.rect(), picture.image)
        # Qt pads rows to four bytes, as a bitmap does, but a bitmap starts at the bottom.
        rows = np.frombuffer(image.constBits(), np.uint8).reshape(height, -1)[::-1].copy()
        rows[:, 3 * width :] = 0
        info = struct.pack("<IiiHHIIiiII", 40, width, height, 1, 24, 0, rows.size, 0, 0, 0, 0)
        left, top, right, bottom = _dots(picture.box).tolist()
        info_at, copy_source = 80, 0x00CC0020
        self._add(
            Record.STRETCHDIBITS,
            struct.pack("<10i", left, top, right, bottom, left, top, 0, 0, width, height)
            + _words(info_at, len(info), info_at + len(info), rows.size, 0, copy_source, right - left, bottom - top)
            + info
            + rows.tobytes(),
        )

    def finished(self, size: Size, title: str) -> bytes:
        self.clip(None)
        self._release_objects()
        self._add(Record.EOF, _words(0, 16, 20))
        body = b"".join(self._records)
        description = f"{NAME}\0{printable(title)}\0\0".encode("utf-16-le")
        width, height = _dots(size).tolist()
        fixed = 108
        length = fixed + len(_padded(description))
        return (
            _words(Record.HEADER, length)
            + _words(0, 0, width - 1, height - 1) * 2  # the bounds in dots, then the frame in 0.01 mm; ends included
            + b" EMF"
            + _words(0x10000, length + len(body), len(self._records) + 1, len(_STOCK) + 1)
            + _words(len(description) // 2, fixed, 0)
            + _words(32000, 24000, 320, 240)  # the device in dots and in millimetres
            + _words(0, 0, 0, 320_000, 240_000)  # no pixel format, no OpenGL; the device in micrometres
            + _padded(description)
            + body
        )

    def _use(self, place: int, create: Record, description: bytes | None) -> None:
        """Select the pen, brush or font so described; with None, the stock one."""
        if place in self._objects and self._objects[place] == description:
            return
        self._release(place)
        if description is not None:
            self._add(create, _words(place) + description)
            self._add(Record.SELECTOBJECT, _words(place))
        self._objects[place] = description

    def _release(self, place: int) -> None:
        self._add(Record.SELECTOBJECT, _words(_STOCK[place]))
        if self._objects.pop(place, None) is not None:
            self._add(Record.DELETEOBJECT, _words(place))

    def _release_objects(self) -> None:
        for place in list(self._objects):
            self._release(place)

    def _add(self, kind: Record, content: bytes) -> None:
        self._records.append(_words(kind, 8 + len(content)) + content)


def _pen(stroke: Stroke | None) -> bytes | None:
    if stroke is None:
        return None
    style = _GEOMETRIC | _CAPS.get(stroke.cap, _FLAT_CAP) | _JOINS.get(stroke.join, _MITRE_JOIN)
    width = max(1, round(stroke.width * _DOTS))
    no_bitmap, solid_brush = _words(0, 0, 0, 0), _words(0, _colour(stroke.colour), 0)
    no_pattern = _words(0, 0)  # readers expect room for one dash even where there is none
    return no_bitmap + _words(style | _dash_style(stroke), width) + solid_brush + no_pattern


def _dash_style(stroke: Stroke) -> int:
    """The nearest standard style, since LibreOffice draws a pattern of one's own as a solid line."""
    if len(stroke.dashes) == 2:
        return _DOT if stroke.dashes[0] <= 2 * stroke.width else _DASH
    return {0: _SOLID, 4: _DASH_DOT}.get(len(stroke.dashes), _DASH_DOT_DOT)


def _font(text: TextRun) -> bytes:
    angle, weight = round(-text.degrees * 10) % 3600, 700 if text.bold else 400
    any_script, true_type, smooth, sans_serif = 1, 4, 4, 0x20
    font = struct.pack("<5i", -round(text.size * _DOTS), 0, angle, angle, weight)
    font += bytes([text.italic, 0, 0, any_script, true_type, 0, smooth, sans_serif])
    # The long form of the record, whose further names and PANOSE numbers are left empty.
    return (font + text.family.encode("utf-16-le")[:62]).ljust(320, b"\0")


def _dots(coordinates: Box | Point | Array) -> NDArray[np.int32]:
    return np.array(np.clip(np.round(np.array(coordinates) * _DOTS), -(2**26), 2**26), dtype="<i4")


def _bounds(points: NDArray[np.int32]) -> bytes:
    return struct.pack("<4i", *points.min(axis=0), *points.max(axis=0))


def _colour(colour: QColor) -> int:
    return colour.red() | colour.green() << 8 | colour.blue() << 16


def _words(*values: int) -> bytes:
    return struct.pack(f"<{len(values)}I", *values)


def _padded(content: bytes) -> bytes:
    return content + b"\0" * (-len(content) % 4)

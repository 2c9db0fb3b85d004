"""Placing the words inside a plot where they cover neither each other nor the data."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.plots.figure import Ink
from eeg_analyzer.plots.painting.canvas import SMALL, Canvas

_CELL = 3.0
_MOST_SAMPLES = 20_000


class Notes:
    """Marks say what they cover and ask for their notes, which are painted last."""

    def __init__(self, frame: QRectF) -> None:
        self._frame = frame
        self._covered: list[tuple[Array, Array, float]] = []
        self._asked: list[tuple[str, Ink, Sequence[QPointF], QPointF | None]] = []

    def cover(self, x: Array, y: Array, weight: float = 1.0) -> None:
        """A line through these places is drawn. `weight` is how much it would matter to hide it."""
        self._covered.append((x, y, weight))

    def add(self, text: str, ink: Ink, centres: Sequence[QPointF], subject: QPointF | None = None) -> None:
        """`centres` are the places that would do, best first. A note far from its `subject` gets a line to it."""
        if text:
            self._asked.append((text, ink, centres, subject))

    def add_beside(self, text: str, ink: Ink, point: QPointF) -> None:
        outwards = -1 if point.y() < self._frame.center().y() else 1
        across = SMALL.width(text) / 2
        centres = [
            point + QPointF(side * (across + 6 + far), way * (SMALL.height / 2 + 4 + far))
            for far in (0, 13, 26, 42)
            for way in (outwards, 0, -outwards)
            for side in (0, 1, -1)
            if side or way
        ]
        self.add(text, ink, centres, point)

    def paint(self, canvas: Canvas, on_image: bool) -> None:
        if not self._asked:
            return
        inked = self._inked()
        taken: list[QRectF] = []
        for whole, ink, centres, subject in self._asked:
            text = SMALL.elided(whole, self._frame.width() - 6)
            boxes = [self._box(centre, SMALL.width(text) + 4) for centre in centres]
            costs = [
                (inked[self._cells(box)].sum() + 0.25 * rank, rank)
                for rank, box in enumerate(boxes)
                if not any(box.intersects(other) for other in taken)
            ]
            if not costs:
                continue  # two notes on top of each other could not be read at all
            box = boxes[min(costs)[1]]
            taken.append(box)
            if subject is not None:
                _paint_leader(canvas, subject, box, ink)
            if on_image or (inked[self._cells(box)] == 1).sum() > 2:
                canvas.shape(box, canvas.colour(QColor(canvas.theme.background), 0.8))
            canvas.text(box.center().x(), box.center().y(), text, SMALL, "centre", ink)

    def _box(self, centre: QPointF, width: float) -> QRectF:
        """Moved, if need be, to lie within the frame."""
        frame = self._frame
        left = max(frame.left() + 1, min(centre.x() - width / 2, frame.right() - width))
        top = max(frame.top(), min(centre.y() - SMALL.height / 2, frame.bottom() - SMALL.height - 1))
        return QRectF(left, top, width, SMALL.height)

    def _cells(self, box: QRectF) -> tuple[slice, slice]:
        within = box.translated(-self._frame.topLeft())
        return (
            slice(int(within.top() / _CELL), int(within.bottom() / _CELL) + 1),
            slice(int(within.left() / _CELL), int(within.right() / _CELL) + 1),
        )

    def _inked(self) -> Array:
        """A coarse picture of the frame: the weight of what is drawn in each cell."""
        inked = np.zeros((int(self._frame.height() / _CELL) + 1, int(self._frame.width() / _CELL) + 1))
        for x, y, weight in sorted(self._covered, key=lambda line: line[2]):
            along = np.concatenate([[0], np.cumsum(np.hypot(np.diff(x), np.diff(y)))])
            even = np.linspace(0, along[-1], min(_MOST_SAMPLES, int(along[-1] / _CELL) + 2))
            rows = ((np.interp(even, along, y) - self._frame.top()) // _CELL).astype(int)
            columns = ((np.interp(even, along, x) - self._frame.left()) // _CELL).astype(int)
            inside = (rows >= 0) & (rows < inked.shape[0]) & (columns >= 0) & (columns < inked.shape[1])
            inked[rows[inside], columns[inside]] = weight
        return inked


def _paint_leader(canvas: Canvas, subject: QPointF, box: QRectF, ink: Ink) -> None:
    x, y = min(max(subject.x(), box.left()), box.right()), min(max(subject.y(), box.top()), box.bottom())
    if np.hypot(x - subject.x(), y - subject.y()) > 10:
        canvas.line(subject.x(), subject.y(), x, y, canvas.pen(ink, 0.5))

"""Legends. They stand above the plotting area, so they hide no data."""

from dataclasses import dataclass

from PySide6.QtCore import QRectF

from eeg_analyzer.plots.figure import Axes, Band, Bars, ErrorBars, Ink, Line, Points
from eeg_analyzer.plots.painting.canvas import BODY, Canvas
from eeg_analyzer.plots.painting.marks import BAND_OPACITY, bar_style, line_pen

_SWATCH, _GAP, _MOST_ROWS = 24.0, 14.0, 4
Labelled = Line | Band | Points | ErrorBars | Bars


@dataclass(frozen=True)
class Entry:
    """Marks with the same label share an entry."""

    label: str
    marks: tuple[Labelled, ...] = ()

    @property
    def width(self) -> float:
        return (_SWATCH + 5 if self.marks else 0) + BODY.width(self.label)

    @property
    def inks(self) -> frozenset[Ink]:
        return frozenset(mark.ink for mark in self.marks)


def entries_of(axes: Axes) -> list[Entry]:
    marks: dict[str, list[Labelled]] = {}
    for mark in axes.marks:
        if isinstance(mark, Labelled) and mark.label:
            marks.setdefault(mark.label, []).append(mark)
    return [Entry(label, tuple(alike)) for label, alike in marks.items()]


class Legend:
    """Entries flowing in rows of a given width. What does not fit is counted."""

    def __init__(self, entries: list[Entry], width: float) -> None:
        self._rows: list[list[Entry]] = []
        for entry in entries:
            entry = Entry(BODY.elided(entry.label, width - _SWATCH - 5), entry.marks)
            if not self._rows or _width([*self._rows[-1], entry]) > width:
                self._rows.append([])
            self._rows[-1].append(entry)
        if len(self._rows) > _MOST_ROWS + 1:
            self._rows[_MOST_ROWS:] = [[Entry(f"and {sum(map(len, self._rows[_MOST_ROWS:]))} more")]]
        self.width = max(map(_width, self._rows), default=0.0)
        self.height = len(self._rows) * (BODY.height + 1) + (3 if entries else 0)

    def paint(self, canvas: Canvas, left: float, top: float) -> None:
        for number, row in enumerate(self._rows):
            x, y = left, top + (number + 0.5) * (BODY.height + 1)
            for entry in row:
                for mark in {(type(mark), mark.ink): mark for mark in entry.marks}.values():
                    _paint_swatch(canvas, mark, x, y)
                canvas.text(x + entry.width, y, entry.label, BODY, "right")
                x += entry.width + _GAP


def _width(row: list[Entry]) -> float:
    return sum(entry.width + _GAP for entry in row) - _GAP


def _paint_swatch(canvas: Canvas, mark: Labelled, x: float, y: float) -> None:
    middle = x + _SWATCH / 2
    if isinstance(mark, Line):
        canvas.line(x, y, x + _SWATCH, y, line_pen(canvas, mark))
    elif isinstance(mark, Band):
        canvas.shape(QRectF(x, y - 4.5, _SWATCH, 9), canvas.colour(mark.ink, BAND_OPACITY))
    elif isinstance(mark, Bars):
        canvas.shape(QRectF(middle - 7, y - 4.5, 14, 9), *bar_style(canvas, mark))
    elif isinstance(mark, Points):
        canvas.symbol(middle, y, mark.ink)
    else:
        canvas.line(middle - 7, y, middle + 7, y, canvas.pen(mark.ink, 1.8))
        canvas.line(middle, y - 5, middle, y + 5, canvas.pen(mark.ink, 1.2))

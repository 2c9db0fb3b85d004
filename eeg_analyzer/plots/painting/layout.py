"""Where the title, legend, panels and caption of a figure go."""

import math
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from PySide6.QtCore import QMarginsF, QRectF
from PySide6.QtGui import QColor

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.plots.figure import Axes, EmptyCell, Figure, Ink, MapSeries, Panel, ScalpMap, TablePanel
from eeg_analyzer.plots.painting.axes import (
    AxesPainter,
    CompactAxesPainter,
    Legend,
    LegendEntry,
    at_least_a_speck,
    entries_of,
)
from eeg_analyzer.plots.painting.canvas import BODY, SMALL, TITLE, Canvas
from eeg_analyzer.plots.painting.colours import colour_scale
from eeg_analyzer.plots.painting.head import HeadPainter, MapSeriesPainter, as_bars
from eeg_analyzer.plots.painting.panel import EmptyPainter, PanelPainter, Regions
from eeg_analyzer.plots.painting.table import TablePainter
from eeg_analyzer.plots.scalp import Sites

BORDER, GAP = 10.0, 12.0
_SMALL_MULTIPLE_WIDTH = 76.0


@dataclass(frozen=True)
class _Cell:
    painter: PanelPainter
    panel: Panel
    column: int
    span: int


_Placed: TypeAlias = tuple[_Cell, QRectF, QRectF]
"""A cell, its box, and the frame within that."""
_LegendKey: TypeAlias = tuple[tuple[str, frozenset[Ink]], ...]
"""What makes two legends the same."""


class FigureLayout:
    """A figure at one width."""

    def __init__(self, figure: Figure, width: float) -> None:
        self._figure, self._width = figure, max(width - 2 * BORDER, 20)
        self._columns = max(1, figure.columns)
        self._gap = GAP
        if figure.small_multiples:
            self._gap = GAP / 3
            if not figure.compact:
                self._columns = max(1, min(self._columns, int((self._width - 40) / _SMALL_MULTIPLE_WIDTH)))
        panels = [_drawable(panel) for panel in figure.panels]
        shared = _shared_entries(panels)
        self._legend = Legend(shared, self._width)
        self._title = TITLE.wrapped(figure.title, self._width, most=3)
        self._caption = SMALL.wrapped(figure.caption, self._width)
        self._rows = self._cells(_rows(panels, self._columns), own_legends=not shared)
        self._head = len(self._title) * TITLE.height + (5 if self._title else 0) + self._legend.height
        self._foot = len(self._caption) * SMALL.height + (6 if self._caption else 0)
        # Small multiples share the labels of their axes, which stand outside them all.
        self._labelled = next((panel for panel in panels if isinstance(panel, Axes) and figure.small_multiples), None)
        self._label_room = BODY.height + 2 if self._labelled else 0.0
        self._row_heights = np.array(
            [np.max([cell.painter.heights(self._cell_width(cell)) for cell in row], axis=0) for row in self._rows]
        ).reshape(-1, 3)

    @property
    def least_height(self) -> float:
        return self._overhead + float(self._row_heights[:, 0].sum())

    @property
    def best_height(self) -> float:
        return self._overhead + float(self._row_heights[:, 1].sum())

    def paint(self, canvas: Canvas, rect: QRectF) -> Regions:
        canvas.shape(rect, QColor(canvas.theme.background))
        left, top = rect.left() + BORDER, rect.top() + BORDER
        canvas.paragraph(left, top, self._title, TITLE)
        self._legend.paint(canvas, left, top + self._head - self._legend.height)
        lettering = [max(cell.painter.lettering_height(self._cell_width(cell)) for cell in row) for row in self._rows]
        heights = _shared_out(self._row_heights, np.array(lettering), rect.height() - self._overhead)
        body = QRectF(left + self._label_room, top + self._head, self._width - self._label_room, 0)
        body.setHeight(sum(heights) + self._gap * max(0, len(heights) - 1))
        regions = Regions()
        for cell, box, frame in self._placed(body, heights):
            cell.painter.paint(canvas, box, frame, regions)
            if cell.panel.key:
                regions.panels.append((box, cell.panel.key))
        if self._labelled:
            x_label, y_label = self._labelled.x.label, self._labelled.y.label
            middle = self._label_room / 2
            canvas.text(body.center().x(), body.bottom() + middle, BODY.elided(x_label, body.width()), BODY, "centre")
            y_label = BODY.elided(y_label, body.height() + 2 * self._label_room)
            canvas.text(left + middle - 2, body.center().y(), y_label, BODY, "centre", upright=True)
        canvas.paragraph(left, body.bottom() + self._label_room + 6, self._caption, SMALL, ink="muted")
        return regions

    @property
    def _overhead(self) -> float:
        return 2 * BORDER + self._head + self._foot + self._label_room + self._gap * max(0, len(self._rows) - 1)

    def _cell_width(self, cell: _Cell) -> float:
        return max(4, (self._width - self._label_room + self._gap) / self._columns * cell.span - self._gap)

    def _placed(self, body: QRectF, heights: list[float]) -> list[_Placed]:
        needs = [
            [cell.painter.margins(self._cell_width(cell), height) for cell in row]
            for row, height in zip(self._rows, heights, strict=True)
        ]
        # Panels of one kind line up their frames: sideways within a column, up and down within a row.
        lefts: dict[tuple[type, int], float] = {}
        rights: dict[tuple[type, int], float] = {}
        for row, margins in zip(self._rows, needs, strict=True):
            for cell, need in zip(row, margins, strict=True):
                first, last = (type(cell.panel), cell.column), (type(cell.panel), cell.column + cell.span - 1)
                lefts[first] = max(lefts.get(first, 0), need.left())
                rights[last] = max(rights.get(last, 0), need.right())
        edges = self._column_edges(body, lefts, rights)
        placed, top = [], body.top()
        for row, margins, height in zip(self._rows, needs, heights, strict=True):
            for cell in row:
                kind, end = type(cell.panel), cell.column + cell.span
                alike = [need for other, need in zip(row, margins, strict=True) if type(other.panel) is kind]
                above, below = max(need.top() for need in alike), max(need.bottom() for need in alike)
                box = QRectF(edges[cell.column], top, edges[end] - edges[cell.column] - self._gap, height)
                frame = box.marginsRemoved(QMarginsF(lefts[kind, cell.column], above, rights[kind, end - 1], below))
                placed.append((cell, box, at_least_a_speck(frame)))
            top += height + self._gap
        return _equally_wide(_equally_wide(placed, ScalpMap), Axes if self._figure.equal_frames else ())

    def _column_edges(
        self, body: QRectF, lefts: dict[tuple[type, int], float], rights: dict[tuple[type, int], float]
    ) -> list[float]:
        """Where every panel is of one kind, a column with more lettering is wider, so that the frames are equal."""
        kinds = {kind for kind, _ in lefts} - {EmptyCell, MapSeries}
        lettering = np.zeros(self._columns)
        if len(kinds) == 1:
            (kind,) = kinds
            lettering += [lefts.get((kind, at), 0) + rights.get((kind, at), 0) for at in range(self._columns)]
        widths = lettering + (body.width() + self._gap - lettering.sum()) / self._columns
        return [body.left(), *(body.left() + np.cumsum(widths)).tolist()]

    def _cells(self, rows: list[list[Panel]], own_legends: bool) -> list[list[_Cell]]:
        cells: list[list[_Cell]] = []
        explained: set[_LegendKey] = set()
        for number, row in enumerate(rows):
            cells.append([])
            column, beneath = 0, rows[number + 1] if number + 1 < len(rows) else []
            for panel, following in zip(row, [*row[1:], None], strict=True):
                painter: PanelPainter
                # Neighbours with the same colours share one bar, at the last of them.
                with_bar = type(following) is not type(panel) or colour_scale(following) != colour_scale(panel)
                if isinstance(panel, TablePanel):
                    painter = TablePainter(panel)
                elif isinstance(panel, ScalpMap):
                    painter = HeadPainter(panel, with_bar)
                elif isinstance(panel, MapSeries):
                    painter = MapSeriesPainter(panel)
                elif isinstance(panel, EmptyCell):
                    painter = EmptyPainter("")
                elif self._figure.small_multiples:
                    bare = replace(panel, x=replace(panel.x, label=""), y=replace(panel.y, label=""))
                    if self._figure.compact:  # numbers only along the outer edges, where they displace no curve
                        painter = CompactAxesPainter(bare, lettered=(not beneath, column == 0))
                    else:
                        painter = AxesPainter(bare, [], lettered=(column >= len(beneath), column == 0), small=True)
                else:
                    entries = entries_of(panel) if own_legends else []
                    entries = [] if _legend_key(entries) in explained else entries
                    explained.add(_legend_key(entries))
                    painter = AxesPainter(panel, entries, with_bar=with_bar)
                cells[-1].append(_Cell(painter, panel, column, _span(panel, self._columns)))
                column += cells[-1][-1].span
        return cells


def _drawable(panel: Panel) -> Panel:
    if isinstance(panel, ScalpMap) and not Sites.of(panel.channels, panel.values, panel.positions).can_be_mapped:
        return as_bars(panel)
    return panel


def _span(panel: Panel, columns: int) -> int:
    return max(1, min(panel.span, columns))


def _rows(panels: list[Panel], columns: int) -> list[list[Panel]]:
    rows: list[list[Panel]] = []
    free = 0
    for panel in panels:
        if _span(panel, columns) > free:
            rows.append([])
            free = columns
        rows[-1].append(panel)
        free -= _span(panel, columns)
    return rows


def _equally_wide(placed: list[_Placed], kind: type | tuple[()]) -> list[_Placed]:
    """A head beside a colour bar, or a panel with a label, would otherwise be smaller than its neighbours."""
    alike = [(cell.span, frame) for cell, _, frame in placed if isinstance(cell.panel, kind)]
    for span, frame in alike:
        spare = (frame.width() - min(other.width() for others_span, other in alike if others_span == span)) / 2
        frame.adjust(spare, 0, -spare, 0)
    return placed


def _shared_entries(panels: list[Panel]) -> list[LegendEntry]:
    """One legend for the whole figure, where several panels would have the same."""
    legends = [entries for panel in panels if isinstance(panel, Axes) and (entries := entries_of(panel))]
    return legends[0] if len(legends) > 1 and len(set(map(_legend_key, legends))) == 1 else []


def _legend_key(entries: list[LegendEntry]) -> _LegendKey:
    return tuple((entry.label, entry.inks) for entry in entries)


def _shared_out(wishes: Array, lettering: Array, room: float) -> list[float]:
    """A height per row, from each row's least, best and greatest. Rows that differ only in lettering stay alike."""
    least, best, greatest = wishes.T
    if room <= least.sum():
        return list(least * max(room, 1) / max(least.sum(), 1))
    if room <= best.sum():
        return list(least + (best - least) * (room - least.sum()) / (best - least).sum())
    heights = best.copy()
    for _ in best:  # what one row cannot use goes to the others
        growing = (best - lettering) * (heights < greatest)
        if not growing.any() or math.isclose(heights.sum(), room):
            break
        heights = np.minimum(greatest, heights + (room - heights.sum()) * growing / growing.sum())
    return list(heights)

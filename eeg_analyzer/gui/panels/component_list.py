"""A row per component: whether it is kept, its share of the power, its scalp map and its time course."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from PySide6.QtCore import QEvent, QModelIndex, QPersistentModelIndex, QRect, QRectF, QSize, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QPainter, QPaintEvent, QPixmap
from PySide6.QtWidgets import QListWidget, QStyle, QStyledItemDelegate, QStyleOptionViewItem, QWidget

from eeg_analyzer.engine.model.decomposition import Decomposition
from eeg_analyzer.gui.appearance import theme_of
from eeg_analyzer.plots.catalogue import ViewOptions
from eeg_analyzer.plots.components import Courses, map_panel, mapping_notice
from eeg_analyzer.plots.figure import Axes
from eeg_analyzer.plots.painting.axes import AxesPainter, at_least_a_speck
from eeg_analyzer.plots.painting.canvas import BODY, TITLE, Canvas
from eeg_analyzer.plots.painting.head import HeadPainter, as_bars
from eeg_analyzer.plots.painting.legend import Legend, entries_of
from eeg_analyzer.plots.painting.panel import PanelPainter
from eeg_analyzer.plots.painting.regions import Regions
from eeg_analyzer.plots.theme import Theme

ROW_HEIGHT, _WORDS_WIDTH, _MAP_WIDTH = 92, 104, 88
_TOGGLING_KEYS = (Qt.Key.Key_Space, Qt.Key.Key_Delete, Qt.Key.Key_Backspace, Qt.Key.Key_Return, Qt.Key.Key_Enter)
_MOVING_KEYS = (Qt.Key.Key_Up, Qt.Key.Key_Down, Qt.Key.Key_Home, Qt.Key.Key_End, Qt.Key.Key_PageUp, Qt.Key.Key_PageDown)


@dataclass(frozen=True, eq=False)
class Rows:
    found: Decomposition
    courses: Courses
    options: ViewOptions
    dropped: frozenset[str] = frozenset()
    suspects: Mapping[str, float] = field(default_factory=dict)
    """The correlation of each component that follows the EOG."""


class ComponentList(QListWidget):
    """Only the rows in sight are painted, so hundreds of components cost no more than six."""

    toggled = Signal(str)

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.rows: Rows | None = None
        self.setAccessibleName("Components")
        self.setItemDelegate(_RowPainter(self))
        self.setUniformItemSizes(True)
        self.setVerticalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.viewport().setCursor(Qt.CursorShape.PointingHandCursor)
        self.clicked.connect(lambda index: self.toggled.emit(index.data()))

    def show_rows(self, rows: Rows | None) -> None:
        names = rows.found.components if rows else ()
        if names != (self.rows.found.components if self.rows else ()):
            self.clear()
            self.addItems(names)
            self.setCurrentRow(0)
        self.rows = rows
        for number, name in enumerate(names):
            state = "dropped" if rows and name in rows.dropped else "kept"
            self.item(number).setData(Qt.ItemDataRole.AccessibleTextRole, f"{name}, {state}")
        self.viewport().update()

    def names_in_sight(self) -> list[str]:
        items = (self.item(number) for number in range(self.count()))
        return [item.text() for item in items if self.visualItemRect(item).intersects(self.viewport().rect())]

    def event(self, event: QEvent) -> bool:
        # These keys also page the traces; while the list has the focus they are its own.
        if (
            event.type() == QEvent.Type.ShortcutOverride
            and isinstance(event, QKeyEvent)
            and event.key() in (*_TOGGLING_KEYS, *_MOVING_KEYS)
        ):
            event.accept()
            return True
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in _TOGGLING_KEYS and self.currentItem():
            self.toggled.emit(self.currentItem().text())
        else:
            super().keyPressEvent(event)


class CourseLegend(QWidget):
    """What the time courses show, said once above the rows."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._panel: Axes | None = None

    def describe(self, panel: Axes | None) -> None:
        self._panel = panel
        self.setFixedHeight(round(self._legend().height))
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            legend = self._legend()
            legend.paint(Canvas(painter, theme_of(self)), self.width() - legend.width - 8, 2)

    def _legend(self) -> Legend:
        return Legend(entries_of(self._panel) if self._panel else [], max(self.width(), 200) - 16)


class _RowPainter(QStyledItemDelegate):
    def __init__(self, view: ComponentList) -> None:
        super().__init__(view)
        self._view = view
        self._maps: dict[str, QPixmap] = {}
        self._maps_of: tuple[Decomposition, Theme, float] | None = None

    def sizeHint(self, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex) -> QSize:
        return QSize(_WORDS_WIDTH + _MAP_WIDTH, ROW_HEIGHT)

    def paint(
        self, painter: QPainter, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex
    ) -> None:
        if not (rows := self._view.rows):
            return
        name, box = index.data(), QRectF(option.rect)
        canvas = Canvas(painter, theme_of(self._view))
        with canvas.saved(box):
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            canvas.shape(box, QColor(canvas.theme.background))
            painter.setOpacity(0.35 if name in rows.dropped else 1)
            painter.drawPixmap(option.rect.left() + _WORDS_WIDTH, option.rect.top() + 2, self._map(rows.found, name))
            if name in rows.courses.marks:
                course = AxesPainter(_unlabelled(rows.courses.panel(name, rows.options)), [], small=True)
                _paint_panel(canvas, course, box.adjusted(_WORDS_WIDTH + _MAP_WIDTH + 2, 8, -6, -2), left=34)
            painter.setOpacity(1)
            self._paint_words(canvas, option.rect, rows, name)
            canvas.shape(QRectF(box.left(), box.bottom() - 1, box.width(), 1), QColor(canvas.theme.grid))
            if option.state & QStyle.StateFlag.State_HasFocus:
                pen = canvas.pen("foreground", 2)
                pen.setColor(QColor(canvas.theme.accent))
                canvas.shape(box.adjusted(1, 1, -1, -1), None, pen)

    def _paint_words(self, canvas: Canvas, box: QRect, rows: Rows, name: str) -> None:
        left, top, is_dropped = box.left() + 8, box.top(), name in rows.dropped
        canvas.shape(QRectF(left + 0.5, top + 9.5, 13, 13), None, canvas.pen("muted"))
        if not is_dropped:
            canvas.polyline(
                left + np.array([3, 6, 11.5]), top + np.array([16, 19.5, 12.5]), canvas.pen("foreground", 2)
            )
        canvas.text(left + 21, top + 16, TITLE.elided(name, _WORDS_WIDTH - 32), TITLE)
        share, length = float(rows.found.shares_percent[rows.found.components.index(name)]), _WORDS_WIDTH - 18
        canvas.text(left, top + 36, f"{share:.1f}% of power", BODY)
        canvas.shape(QRectF(left, top + 45, length, 5), QColor(canvas.theme.grid))
        filled = QRectF(left, top + 45, length * min(share / 100, 1), 5)
        canvas.shape(filled, canvas.colour("muted" if is_dropped else 0))
        if name in rows.suspects:
            canvas.text(left, top + 62, f"EOG, r = {rows.suspects[name]:.2f}", BODY, ink=1)
        if is_dropped:
            canvas.text(left, top + 78, "Dropped", BODY, ink="bad")

    def _map(self, found: Decomposition, name: str) -> QPixmap:
        """Remembered, since contours take far longer to work out than a row may take to scroll by."""
        theme, ratio = theme_of(self._view), self._view.devicePixelRatioF()
        if self._maps_of != (found, theme, ratio):
            self._maps_of, self._maps = (found, theme, ratio), {}
        if name not in self._maps:
            picture = QPixmap(QSize(_MAP_WIDTH, ROW_HEIGHT - 4) * ratio)
            picture.setDevicePixelRatio(ratio)
            picture.fill(Qt.GlobalColor.transparent)
            scalp = map_panel(found, name)
            panel = (
                AxesPainter(as_bars(scalp), [], (False, False), small=True)
                if mapping_notice(found)
                else HeadPainter(scalp, with_bar=False)
            )
            with QPainter(picture) as painter:
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                _paint_panel(Canvas(painter, theme), panel, QRectF(0, 2, _MAP_WIDTH, ROW_HEIGHT - 8))
            self._maps[name] = picture
        return self._maps[name]


def _unlabelled(axes: Axes) -> Axes:
    return replace(axes, x=replace(axes.x, label=""), y=replace(axes.y, label=""))


def _paint_panel(canvas: Canvas, panel: PanelPainter, cell: QRectF, left: float = 0) -> None:
    """`left` is the least margin there, which lines up the rows' frames."""
    margins = panel.margins(cell.width(), cell.height())
    margins.setLeft(max(left, margins.left()))
    panel.paint(canvas, cell, at_least_a_speck(cell.marginsRemoved(margins)), Regions())

"""The report's pages on the screen, with peaks that can be dragged, placed and declared absent."""

from functools import partial

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QContextMenuEvent, QMouseEvent, QPainter, QPaintEvent, QPixmap, QResizeEvent
from PySide6.QtWidgets import QMenu, QWidget

from eeg_analyzer.engine.reports.waves import PeakMark
from eeg_analyzer.gui.text import menu_text
from eeg_analyzer.plots.painting.canvas import Canvas
from eeg_analyzer.plots.patient.pages import ReportPage
from eeg_analyzer.plots.patient.waves import LABEL, Graticule
from eeg_analyzer.plots.theme import LIGHT

_GAP, _GRIP_ACROSS, _GRIP_UP, _LEAST_DRAG, _MOST_ZOOM = 12.0, 11.0, 26.0, 2.0, 1.6


class ReportPreview(QWidget):
    peak_moved = Signal(object, object)
    """The latency's row, and its new time; None for absent."""
    peak_restored = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.pages: list[ReportPage] = []
        self._picture: QPixmap | None = None
        self._held: tuple[Graticule, PeakMark, float] | None = None
        """With where it was gripped."""
        self._dragged_to: float | None = None
        self.setMouseTracking(True)
        self.setAccessibleName("Report")

    def show_pages(self, pages: list[ReportPage]) -> None:
        self.pages, self._picture, self._held, self._dragged_to = pages, None, None, None
        self._fit()
        self.update()

    @property
    def _zoom(self) -> float:
        return min(_MOST_ZOOM, self.width() / (self.pages[0].size.width() + 2 * _GAP)) if self.pages else 1.0

    def _origin(self, number: int) -> QPointF:
        """Of a page, before zooming."""
        size = self.pages[0].size
        return QPointF((self.width() / self._zoom - size.width()) / 2, _GAP + number * (size.height() + _GAP))

    def _fit(self) -> None:
        self.setMinimumHeight(round(self._origin(len(self.pages)).y() * self._zoom) if self.pages else 0)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._picture = None
        self._fit()

    def point_of(self, graticule: Graticule, value: float) -> QPointF:
        number = next(n for n, page in enumerate(self.pages) if any(each is graticule for each in page.graticules))
        return (graticule.point_of(value) + self._origin(number)) * self._zoom

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._picture is None:
            self._picture = QPixmap(self.size() * self.devicePixelRatioF())
            self._picture.setDevicePixelRatio(self.devicePixelRatioF())
            self._picture.fill(QColor("#8b929b"))
            with QPainter(self._picture) as painter:
                for number, page in enumerate(self.pages):
                    painter.resetTransform()
                    painter.scale(self._zoom, self._zoom)
                    painter.translate(self._origin(number))
                    painter.fillRect(QRectF(QPointF(), page.size), Qt.GlobalColor.white)
                    page.paint(painter)
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._picture)
            if self._held and self._dragged_to is not None:
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                canvas, point = Canvas(painter, LIGHT), self.point_of(self._held[0], self._dragged_to)
                canvas.line(point.x(), point.y() - 30, point.x(), point.y() + 30, canvas.pen("accent"))
                canvas.oval(point, 3.5, 3.5, canvas.colour("accent"))
                canvas.text(point.x() + 6, point.y() - 26, f"{1000 * self._dragged_to:.4g} ms", LABEL, ink="accent")

    def _under(self, position: QPointF) -> tuple[Graticule, QPointF] | None:
        for number, page in enumerate(self.pages):
            point = position / self._zoom - self._origin(number)
            for graticule in page.graticules:
                if graticule.frame.contains(point):
                    return graticule, point
        return None

    def _mark_at(self, position: QPointF) -> tuple[Graticule, PeakMark] | None:
        if not (under := self._under(position)):
            return None
        graticule, point = under
        offsets = [(graticule.point_of(m.x) - point, m) for m in graticule.panel.marks if m.row and m.x is not None]
        near = [(abs(off.x()), m) for off, m in offsets if abs(off.x()) <= _GRIP_ACROSS and abs(off.y()) <= _GRIP_UP]
        return (graticule, min(near, key=lambda each: each[0])[1]) if near else None

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and (found := self._mark_at(event.position())):
            self._held = *found, event.position().x()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if not self._held:
            on_mark = self._mark_at(event.position())
            self.setCursor(Qt.CursorShape.SizeHorCursor if on_mark else Qt.CursorShape.ArrowCursor)
            return
        graticule, mark, gripped = self._held
        moved = event.position().x() - gripped
        if abs(moved) >= _LEAST_DRAG or self._dragged_to is not None:
            self._dragged_to = graticule.value_at(float(graticule.x_of(mark.x or 0.0)) + moved / self._zoom)
            self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        held, to, self._held, self._dragged_to = self._held, self._dragged_to, None, None
        if held and to is not None:
            self.peak_moved.emit(held[1].row, held[0].panel.onset_s + to)
            self.update()

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        if not (under := self._under(QPointF(event.pos()))):
            return
        graticule, point = under
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        time_s = graticule.panel.onset_s + graticule.value_at(point.x())
        for row, name in ((mark.row, menu_text(mark.text.rstrip("*"))) for mark in graticule.panel.marks if mark.row):
            menu.addAction(f"Put {name} here", partial(self.peak_moved.emit, row, time_s))
            if row.value is not None:
                menu.addAction(f"{name} is absent", partial(self.peak_moved.emit, row, None))
            if row.edited:
                menu.addAction(f"Find {name} automatically", partial(self.peak_restored.emit, row))
            menu.addSeparator()
        menu.deleteLater() if menu.isEmpty() else menu.popup(event.globalPos())

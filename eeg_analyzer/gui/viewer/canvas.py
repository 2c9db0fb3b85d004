"""The widget that paints a page of traces. Samples are read in a worker; the old page stays until the new is ready."""

import math
from collections.abc import Callable
from dataclasses import replace

from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPixmap
from PySide6.QtWidgets import QWidget

from eeg_analyzer.engine.model.errors import AnalyzerError
from eeg_analyzer.gui.appearance import theme_of
from eeg_analyzer.gui.state.document import STREAM_PATIENCE_S, raise_if_unexpected
from eeg_analyzer.gui.workers import Activity
from eeg_analyzer.plots.traces import furniture
from eeg_analyzer.plots.traces.fitting import with_fitting_sensitivity
from eeg_analyzer.plots.traces.layout import HEADER_PX, Layout
from eeg_analyzer.plots.traces.page import Content, Page
from eeg_analyzer.plots.traces.sheet import Sheet

_PIECES_AHEAD = 4
"""The next page is painted beforehand in this many pieces, so that a key press never waits for much."""


class TraceCanvas(QWidget):
    outdated = Signal()
    """Its size, colours or resolution have changed."""
    page_changed = Signal()
    sensitivity_fitted = Signal(float)

    def __init__(self, activity: Activity, parent: QWidget) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMouseTracking(True)
        self.setMinimumSize(260, 110)
        self.setAccessibleName("Traces")
        self.page: Page | None = None
        self.problem = ""
        self.overlay: Callable[[QPainter, Page], None] = lambda painter, page: None
        self._sheet: Sheet | None = None
        self._newest: Sheet | None = None
        """All that has been painted so far. The worker replaces it, so that its next job can build on it."""
        self._margins: tuple[object, QPixmap] | None = None
        self._requests = 0
        self._direction = 0
        self._lane = activity.lane(self)

    def show_page(self, content: Content, layout: Layout, start: float, *, fit_sensitivity: bool = False) -> None:
        blank = Sheet(content=content, layout=layout, theme=theme_of(self), scale=self.devicePixelRatioF())
        first = round(start / blank.samples_per_column)
        scrolled = self.page is not None and self.page.content is content
        self._direction = 0 if not scrolled and self.page else -1 if self.page and start < self.page.start - 1 else 1
        self._requests += 1
        number = self._requests

        def work() -> tuple[Sheet, Page]:
            fitted = with_fitting_sensitivity(content, layout, start) if fit_sensitivity else layout
            self._newest = sheet = replace(blank, layout=fitted).reusing(self._newest).with_page(first)
            return sheet, sheet.page_at(first)

        def done(result: tuple[Sheet, Page]) -> None:
            self._present(*result)
            if fit_sensitivity and number == self._requests:
                self.sensitivity_fitted.emit(result[1].layout.look.sensitivity)

        ready = blank.reusing(self._newest)
        if fit_sensitivity or content.epochs or ready.unpainted(first, first + ready.page_columns):
            self._lane.submit(work, done, self._fail, patience_s=STREAM_PATIENCE_S)
        else:
            self._lane.cancel()
            self._present(ready, ready.page_at(first))

    def clear(self, problem: str = "") -> None:
        self._lane.cancel()
        self.page = self._sheet = self._newest = None
        self.problem = problem
        self.page_changed.emit()
        self.update()

    def _present(self, sheet: Sheet, page: Page) -> None:
        self._sheet, self.page, self.problem = sheet, page, ""
        self.page_changed.emit()
        self.update()
        self._paint_ahead()

    def _fail(self, error: Exception) -> None:
        self.clear(str(error) if isinstance(error, AnalyzerError) else "This page could not be drawn.")
        raise_if_unexpected(error)

    def _paint_ahead(self) -> None:
        if not (self._sheet and self.page and self._direction) or self._lane.busy:
            return
        sheet = self._sheet.reusing(self._newest)
        first = round(self.page.start / sheet.samples_per_column)
        piece = sheet.piece_beside(first, self._direction, math.ceil(sheet.page_columns / _PIECES_AHEAD) + 1)
        if piece is None:
            return

        def work() -> bool:
            extended = sheet.near(first).extended(*piece)
            self._newest = extended or self._newest
            return extended is not None

        self._lane.submit(
            work, lambda more: self._paint_ahead() if more else None, raise_if_unexpected, patience_s=0.05
        )

    def event(self, event: QEvent) -> bool:
        handled = super().event(event)
        if event.type() in (QEvent.Type.Resize, QEvent.Type.PaletteChange, QEvent.Type.DevicePixelRatioChange):
            self.outdated.emit()
        return handled

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            if self._sheet and self.page:
                self._paint_page(painter, self._sheet, self.page)
                self.overlay(painter, self.page)
            else:
                painter.fillRect(self.rect(), QColor(theme_of(self).background))
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(self.rect().adjusted(40, 0, -40, 0), flags, self.problem)

    def _paint_page(self, painter: QPainter, sheet: Sheet, page: Page) -> None:
        area, scale = furniture.plot_area(page.layout), sheet.scale
        margins = self._margins_of(sheet, page)
        for part in (
            QRectF(0, 0, area.left(), self.height()),
            QRectF(area.right(), 0, self.width() - area.right(), self.height()),
            QRectF(area.left(), 0, area.width(), HEADER_PX),
            QRectF(area.left(), area.bottom(), area.width(), self.height() - area.bottom()),
        ):
            if part.isValid():
                painter.drawPixmap(part, margins, QRectF(part.topLeft() * scale, part.size() * scale))
        painter.save()
        painter.scale(1 / scale, 1 / scale)
        first = round(page.start / sheet.samples_per_column)
        for slab in sheet.slabs:
            left, right = max(slab.first, first), min(slab.last, first + sheet.page_columns)
            if left < right:
                corner = QPointF(round(area.left() * scale) + left - first, round(area.top() * scale))
                painter.drawImage(corner, slab.image, QRectF(left - slab.first, 0, right - left, slab.image.height()))
        painter.restore()
        furniture.paint_over_traces(painter, page, sheet.theme)

    def _margins_of(self, sheet: Sheet, page: Page) -> QPixmap:
        key = (page.layout, page.fits, sheet.theme, sheet.scale, self.size())
        if self._margins is None or self._margins[0] != key:
            picture = QPixmap(self.size() * sheet.scale)
            picture.setDevicePixelRatio(sheet.scale)
            picture.fill(QColor(sheet.theme.background))
            with QPainter(picture) as painter:
                furniture.paint_margins(painter, page, sheet.theme)
            self._margins = key, picture
        return self._margins[1]

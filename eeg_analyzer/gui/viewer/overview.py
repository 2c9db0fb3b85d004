"""The strip beneath the traces that shows the whole signal at a glance, and takes the viewer anywhere in it."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QLineF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen, QPixmap
from PySide6.QtWidgets import QWidget

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.engine.steps.preview import activity_profile
from eeg_analyzer.gui.appearance import theme_of
from eeg_analyzer.gui.state.document import raise_if_unexpected
from eeg_analyzer.gui.state.workspace import Workspace
from eeg_analyzer.gui.viewer.canvas import TraceCanvas
from eeg_analyzer.gui.workers import Lane
from eeg_analyzer.plots.painting.strokes import polygon
from eeg_analyzer.plots.traces import furniture
from eeg_analyzer.plots.traces.page import Page

_EVENT_ROW_PX = 7


class Overview(QWidget):
    moved_to = Signal(float)
    """The position that was pointed at."""

    def __init__(self, canvas: TraceCanvas, workspace: Workspace) -> None:
        super().__init__()
        self._canvas, self._workspace = canvas, workspace
        self._rejected: list[bool] = []
        self._profiled: Data | None = None
        self._profile: Array | None = None
        self._background: tuple[tuple[object, ...], QPixmap] | None = None
        self._lane = Lane(self)
        self.setFixedHeight(38)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setAccessibleName("Overview")
        self.setToolTip(
            "The whole recording. Click or drag to go there.\n"
            "Ticks are events, hatched red is rejected, and grey is the size of the raw EEG."
        )
        canvas.page_changed.connect(self._follow_page)

    def show_rejections(self, reasons: Sequence[str | None]) -> None:
        if (rejected := [bool(reason) for reason in reasons]) != self._rejected:
            self._rejected, self._background = rejected, None
            self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if (page := self._canvas.page) and event.buttons() & Qt.MouseButton.LeftButton:
            track = self._track(page)
            self.moved_to.emit((event.position().x() - track.left()) / track.width() * page.content.strip.length)

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, page = theme_of(self), self._canvas.page
        with QPainter(self) as painter:
            if not page:
                painter.fillRect(self.rect(), QColor(theme.background))
                return
            painter.drawPixmap(0, 0, self._background_of(page))
            window = self._span(page, page.start, page.start + page.layout.page_samples, least_px=4)
            painter.fillRect(window, furniture.translucent(theme.accent, 45))
            painter.setPen(QPen(QColor(theme.accent), 2, j=Qt.PenJoinStyle.MiterJoin))
            painter.drawRect(window)

    def _follow_page(self) -> None:
        document, page = self._workspace.current, self._canvas.page
        source = document.session.outcome.results[0] if document and page else None
        if source is not self._profiled:
            self._profiled, self._profile, self._background = source, None, None
            self._lane.cancel()
            if isinstance(source, Recording):
                self._lane.submit(lambda: activity_profile(source), self._show_profile, raise_if_unexpected)
        self.update()

    def _show_profile(self, profile: Array) -> None:
        self._profile, self._background = profile, None
        self.update()

    def _track(self, page: Page) -> QRectF:
        return QRectF(page.layout.left, 3, page.layout.plot_width, self.height() - 7)

    def _span(self, page: Page, start: float, stop: float, least_px: float = 1) -> QRectF:
        track, length = self._track(page), page.content.strip.length
        left, right = (track.left() + track.width() * min(max(end / length, 0), 1) for end in (start, stop))
        return QRectF(left, track.top(), max(right - left, least_px), track.height())

    def _background_of(self, page: Page) -> QPixmap:
        theme, track, ratio = theme_of(self), self._track(page), self.devicePixelRatioF()
        strip, epochs = page.content.strip, page.content.epochs
        marks = (strip.data.events, strip.data.bad_spans) if isinstance(strip.data, Recording) else strip.data.trials
        placed = epochs and (epochs.trials, epochs.start_s, epochs.stop_s)
        key = (marks, placed, strip.length, strip.data.start_s, theme, track, ratio, self.size())
        if self._background and self._background[0] == key:
            return self._background[1]
        picture = QPixmap(self.size() * ratio)
        picture.setDevicePixelRatio(ratio)
        picture.fill(QColor(theme.background))
        with QPainter(picture) as painter:
            painter.fillRect(track, QColor(theme.grid))
            self._paint_profile(painter, page)
            self._paint_marks(painter, page)
            painter.setFont(furniture.font(11))
            painter.setPen(QColor(theme.muted))
            middle = Qt.AlignmentFlag.AlignVCenter
            painter.drawText(QRectF(0, 0, track.left() - 7, self.height()), middle | Qt.AlignmentFlag.AlignRight, "All")
            if isinstance(strip.data, Recording):
                extent = furniture.clock_text(strip.data.stop_s, 1)
            else:
                extent = "" if strip.data.averaging else str(len(strip.data.trials))
            painter.drawText(QRectF(track.right() + 6, 0, 60, self.height()), middle, extent)
        self._background = key, picture
        return picture

    def _paint_profile(self, painter: QPainter, page: Page) -> None:
        data, source, track = page.content.strip.data, self._profiled, self._track(page)
        if self._profile is None or source is None or data.stage != "recording":
            return
        columns = np.arange(int(track.width()))
        first, last = (source.sample_at(time_s) / source.n_samples for time_s in (data.start_s, data.stop_s))
        bins = np.linspace(first, last, len(columns), endpoint=False) * len(self._profile)
        heights = self._profile[np.clip(bins.astype(int), 0, len(self._profile) - 1)] * (track.height() - _EVENT_ROW_PX)
        outline = polygon(track.left() + np.r_[0, columns, columns[-1]], track.bottom() - np.r_[0, heights, 0])
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(furniture.translucent(theme_of(self).muted, 130))
        painter.drawPolygon(outline)

    def _paint_marks(self, painter: QPainter, page: Page) -> None:
        theme, strip, track, epochs = theme_of(self), page.content.strip, self._track(page), page.content.epochs
        if isinstance(strip.data, Recording):
            for span in strip.data.bad_spans:
                ends = strip.position_at(span.time_s), strip.position_at(span.stop_s)
                painter.fillRect(self._span(page, *ends), furniture.translucent(theme.foreground, 90))
            for gap in strip.data.gaps:
                painter.fillRect(self._span(page, gap.sample, gap.sample), QColor(theme.foreground))
        extents = strip.epoch_extents(epochs) if epochs else np.empty((0, 2))
        if len(extents) == len(self._rejected):
            hatching = furniture.hatching(theme.bad)
            for start, stop in extents[self._rejected].tolist():
                painter.fillRect(self._span(page, start, stop), furniture.translucent(theme.bad, 70))
                painter.fillRect(self._span(page, start, stop), hatching)
        columns = np.unique(np.round(strip.event_positions / strip.length * track.width()))
        painter.setPen(QPen(QColor(theme.accent), 1))
        within = columns[(columns >= 0) & (columns <= track.width())] + track.left()
        painter.drawLines([QLineF(x, track.top(), x, track.top() + _EVENT_ROW_PX - 2) for x in within.tolist()])

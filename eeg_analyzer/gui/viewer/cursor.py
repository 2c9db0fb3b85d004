"""The measuring cursor: a point or a stretch of one channel, and what it reads there."""

from dataclasses import dataclass

from PySide6.QtCore import QLineF, QObject, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter, QPen

from eeg_analyzer.engine.dsp.readout import Readout, readout
from eeg_analyzer.gui.appearance import theme_of
from eeg_analyzer.gui.state.document import STREAM_PATIENCE_S, raise_if_unexpected
from eeg_analyzer.gui.viewer.view import TraceView
from eeg_analyzer.gui.workers import Lane
from eeg_analyzer.plots.traces import furniture
from eeg_analyzer.plots.traces.page import Content, Page
from eeg_analyzer.plots.traces.strip import Strip


@dataclass(frozen=True)
class Selection:
    channel: str
    anchor: int
    reach: int
    """Where the drag has got to; the anchor itself for a click."""

    @property
    def first(self) -> int:
        return min(self.anchor, self.reach)

    @property
    def last(self) -> int:
        return max(self.anchor, self.reach)


class Cursor(QObject):
    def __init__(self, view: TraceView) -> None:
        super().__init__(view)
        self._view = view
        self.selection: Selection | None = None
        self.text = ""
        self._reading: Readout | None = None
        self._content: Content | None = None
        self._lane = Lane(self)
        view.canvas.overlay = self._paint
        view.canvas.page_changed.connect(self._follow_content)

    def select(self, channel: str, anchor: int, reach: int | None = None) -> None:
        """A stretch ends where its epoch does, or at a gap, since the clock jumps there."""
        if not self._content:
            return
        strip = self._content.strip
        anchor = min(max(anchor, 0), strip.length - 1)
        stretch = strip.stretches(anchor, anchor + 1)[0]
        reach = anchor if reach is None else min(max(reach, stretch.start), stretch.stop - 1)
        self.selection = Selection(channel, anchor, reach)
        display = self._view.session.display
        display.channel, display.cursor_s = channel, strip.time_at(reach)
        self._measure()
        self._view.workspace.pointed.emit()

    def place(self, position: int) -> None:
        """On the channel that it was last on."""
        if page := self._view.canvas.page:
            names = [channel.name for channel in page.layout.channels]
            chosen = self._view.session.display.channel
            self.select(chosen if chosen in names else names[0], position)

    def move(self, direction: int, *, stretching: bool = False) -> None:
        """For the keyboard: by a hundredth of a page."""
        view, selection = self._view, self.selection
        if selection and self.on_page():
            reach = selection.reach + direction * max(1, round(view.page_samples / 100))
            self.select(selection.channel, selection.anchor if stretching else reach, reach)
            if not self.on_page():
                view.scroll_pages(direction / 4)
        else:
            self.place(round(view.start + view.page_samples / 2))

    def move_to_lane(self, direction: int) -> None:
        page, selection = self._view.canvas.page, self.selection
        if not (page and selection):
            self.move(0)
            return
        names = page.content.strip.data.channel_names
        row = min(max(names.index(selection.channel) + direction, 0), len(names) - 1)
        self.select(names[row], selection.anchor, selection.reach)
        if row not in page.layout.rows:
            self._view.channel_bar.setValue(self._view.channel_bar.value() + direction)

    def on_page(self) -> bool:
        start = self._view.start
        return self.selection is not None and start - 1 <= self.selection.reach <= start + self._view.page_samples

    def clear(self) -> None:
        self._lane.cancel()
        self.selection, self._reading, self.text = None, None, ""
        self._view.canvas.update()

    def _follow_content(self) -> None:
        page = self._view.canvas.page
        before, self._content = self._content, page.content if page else None
        if self._content is before:
            return
        if before and self._content and _same_grid(before.strip, self._content.strip):
            if self.selection and self.selection.channel in self._content.strip.data.channel_names:
                self._measure()
            else:
                self.clear()
        else:
            self.clear()
            if self._content:
                self._view.session.display.cursor_s = None

    def _measure(self) -> None:
        assert self._content and self.selection
        strip, selection = self._content.strip, self.selection
        row = strip.data.channel_names.index(selection.channel)

        def show(reading: Readout) -> None:
            self._reading, self.text = reading, _in_words(strip, selection, strip.data.channels[row].unit, reading)
            self._view.canvas.setAccessibleDescription(self.text)
            self._view.canvas.update()

        self._lane.submit(
            lambda: readout(strip.read([row], selection.first, selection.last + 1)[0], strip.data.rate_hz),
            show,
            raise_if_unexpected,
            patience_s=STREAM_PATIENCE_S,
        )
        self._view.canvas.update()

    def _paint(self, painter: QPainter, page: Page) -> None:
        selection, theme, area = self.selection, theme_of(self._view), furniture.plot_area(page.layout)
        if not selection:
            return
        left, right = page.x_of(selection.first), page.x_of(selection.last)
        if right < area.left() or left > area.right():
            return
        painter.setClipRect(area)
        painter.fillRect(QRectF(left, area.top(), right - left, area.height()), furniture.translucent(theme.accent, 35))
        painter.setPen(QPen(QColor(theme.foreground), 1, Qt.PenStyle.DashLine))
        painter.drawLines([QLineF(x, area.top(), x, area.bottom()) for x in {round(left), round(right)}])
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        names = [channel.name for channel in page.layout.channels]
        if self._reading and selection.channel in names:
            painter.setPen(QPen(QColor(theme.series[1]), 2))
            for x, value in ((left, self._reading.first), (right, self._reading.last)):
                if value == value:
                    painter.drawEllipse(QPointF(x, page.y_of(names.index(selection.channel), value)), 3.5, 3.5)
        if self.text:
            painter.setFont(furniture.font(12))
            box = QRectF(QPointF(), QFontMetricsF(painter.font()).size(0, self.text)).adjusted(0, 0, 12, 8)
            beside = right + 8 if right + 8 + box.width() < area.right() else left - 8 - box.width()
            box.moveTo(round(max(area.left(), beside)) + 0.5, area.top() + 4.5)
            painter.setPen(QColor(theme.muted))
            painter.setBrush(QColor(theme.background))
            painter.drawRoundedRect(box, 3, 3)
            painter.setPen(QColor(theme.foreground))
            painter.drawText(box.adjusted(6, 4, 0, 0), self.text)


def _same_grid(one: Strip, other: Strip) -> bool:
    return (one.data.stage, one.length, one.data.start_s) == (other.data.stage, other.length, other.data.start_s)


def _in_words(strip: Strip, selection: Selection, unit: str, reading: Readout) -> str:
    def amount(value: float) -> str:
        return f"{value:.{1 if abs(value) >= 10 else 2}f} {unit}".replace("-", "−") if value == value else "missing"

    at = f"{selection.channel} at {furniture.clock_text(strip.time_at(selection.first), 0.001)}"
    duration_s = (selection.last - selection.first) / strip.data.rate_hz
    if not duration_s:
        return f"{at}: {amount(reading.first)}"
    lines = [
        at,
        f"Lasts {duration_s:.3f} s ({1 / duration_s:.3g} Hz, if one wave)",
        f"From {amount(reading.first)} to {amount(reading.last)}",
        f"Peak to peak {amount(reading.peak_to_peak)}",
    ]
    if reading.rhythm_hz:
        lines.append(f"Rhythm {reading.rhythm_hz:.1f} Hz")
    return "\n".join(lines)

"""The mouse on the traces: dragging a threshold, measuring, the wheel and the tooltips."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtCore import QEvent, QObject, QPoint, QPointF, Qt, Signal
from PySide6.QtGui import QContextMenuEvent, QHelpEvent, QMouseEvent, QWheelEvent
from PySide6.QtWidgets import QToolTip

from eeg_analyzer.engine.steps.sequence import Sequence
from eeg_analyzer.gui.state import editing
from eeg_analyzer.gui.text import tooltip_text
from eeg_analyzer.gui.viewer import scales
from eeg_analyzer.gui.viewer.content import thresholds_in
from eeg_analyzer.gui.viewer.cursor import Cursor
from eeg_analyzer.gui.viewer.view import TraceView
from eeg_analyzer.plots.traces import furniture
from eeg_analyzer.plots.traces.page import Page, Threshold

_GRIP_PX = 4
_NOTCH = 120
_MODIFIER = Qt.KeyboardModifier


class Pointer(QObject):
    double_clicked = Signal()
    menu_wanted = Signal(QPoint)

    def __init__(self, view: TraceView, cursor: Cursor) -> None:
        super().__init__(view)
        self._view, self._cursor = view, cursor
        self._drag: Callable[[Page, QPointF], None] | None = None
        self._dragged_to: Sequence | None = None
        self._turned = 0
        view.canvas.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not isinstance(event, QMouseEvent | QWheelEvent | QContextMenuEvent | QHelpEvent):
            return False
        page = self._view.canvas.page
        if event.type() == QEvent.Type.MouseButtonRelease:
            self._release()
        elif not page:
            return False
        elif isinstance(event, QWheelEvent):
            self._turn_wheel(page, event)
        elif isinstance(event, QContextMenuEvent):
            self._offer_menu(page, event)
        elif isinstance(event, QHelpEvent):
            tip = self._tip(page, QPointF(event.pos()))
            QToolTip.showText(event.globalPos(), tip and tooltip_text(tip), self._view.canvas)
        elif event.type() == QEvent.Type.MouseMove:
            self._move(page, event.position())
        elif event.button() == Qt.MouseButton.LeftButton:
            self._press(page, event.position())
            if event.type() == QEvent.Type.MouseButtonDblClick and event.position().x() >= page.layout.left:
                self.double_clicked.emit()
        return True

    def _press(self, page: Page, point: QPointF) -> None:
        channel = page.layout.channels[page.lane_at(point.y())].name
        if point.x() < page.layout.left:
            self._choose_channel(channel)
        elif threshold := _threshold_at(page, point):
            self._drag = lambda _, to: self._drag_threshold(page, threshold, to.y() - point.y())
        else:
            anchor = page.position_at(point.x())
            self._cursor.select(channel, anchor)

            def stretch(now: Page, to: QPointF) -> None:
                if abs(to.x() - point.x()) > 2 and self._cursor.selection:
                    self._cursor.select(channel, anchor, now.position_at(to.x()))

            self._drag = stretch

    def _move(self, page: Page, point: QPointF) -> None:
        if self._drag:
            self._drag(page, point)
        elif _threshold_at(page, point):
            self._view.canvas.setCursor(Qt.CursorShape.SplitVCursor)
        else:
            self._view.canvas.unsetCursor()

    def _release(self) -> None:
        sequence, self._dragged_to, self._drag = self._dragged_to, None, None
        document = self._view.workspace.current
        # Whatever ended the preview meanwhile, such as another file coming to the front, ended the drag too.
        if document and sequence is document.visible_sequence:
            document.edit(sequence, "Drag the threshold")

    def _drag_threshold(self, page: Page, threshold: Threshold, by_px: float) -> None:
        document = self._view.workspace.current
        if not document or not (reject := thresholds_in(document.sequence)):
            return
        moved = threshold.value + by_px / page.layout.px_per_unit(threshold.lane, page.fits[threshold.lane])
        size = moved if threshold.value > 0 else -moved
        limit = max(0.1, round(size, 0 if size >= 10 else 1))
        self._dragged_to = editing.with_only(document.session, replace(reject, **{f"{threshold.kind}_uv": limit}))
        document.preview(self._dragged_to)

    def _choose_channel(self, name: str) -> None:
        if selection := self._cursor.selection:
            self._cursor.select(name, selection.anchor, selection.reach)
        else:
            self._view.workspace.point_at_channel(name)

    def _offer_menu(self, page: Page, event: QContextMenuEvent) -> None:
        if event.reason() == QContextMenuEvent.Reason.Mouse:
            name, position = page.layout.channels[page.lane_at(event.y())].name, page.position_at(event.x())
            selection = self._cursor.selection
            if event.x() < page.layout.left or (selection and selection.first <= position <= selection.last):
                self._choose_channel(name)
            else:
                self._cursor.select(name, position)
        self.menu_wanted.emit(event.globalPos())

    def _turn_wheel(self, page: Page, event: QWheelEvent) -> None:
        view, turn, held = self._view, event.angleDelta().y() or event.angleDelta().x(), event.modifiers()
        over_names = event.position().x() < page.layout.left
        if not (held or over_names):
            view.scroll_pages(-turn / _NOTCH / 10)
            return
        # A touchpad sends many small turns; these act once per notch.
        self._turned += turn
        notches = int(self._turned / _NOTCH)
        self._turned -= notches * _NOTCH
        if not notches:
            return
        if held & _MODIFIER.ControlModifier and over_names:
            scales.change_gain(view, page.layout.channels[page.lane_at(event.position().y())].name, notches)
        elif held & _MODIFIER.ControlModifier:
            scales.step_speed(view, notches, about=(event.position().x() - page.layout.left) / page.layout.plot_width)
        elif held & _MODIFIER.AltModifier:
            scales.step_sensitivity(view, -notches)
        else:
            view.channel_bar.setValue(view.channel_bar.value() - 2 * notches)

    def _tip(self, page: Page, point: QPointF) -> str:
        lane = page.lane_at(point.y())
        channel = page.layout.channels[lane]
        if point.x() < page.layout.left:
            kind = channel.kind.upper() if channel.kind in ("eeg", "eog") else channel.kind
            return ", ".join([channel.name, kind, *furniture.lane_notes(page, lane)])
        if threshold := _threshold_at(page, point):
            beyond = ", beyond this lane" * threshold.parked
            return f"{threshold.kind.upper()} threshold ±{abs(threshold.value):g} µV{beyond}. Drag to change it."
        near = (m for m in page.markers if page.x_of(m.start) - _GRIP_PX <= point.x() <= page.x_of(m.stop) + _GRIP_PX)
        return "\n".join([f"Bad: {m.text}" if m.kind == "bad" else m.text for m in near if m.text][:8])


def _threshold_at(page: Page, point: QPointF) -> Threshold | None:
    if not furniture.plot_area(page.layout).contains(point):
        return None
    grip_px = min(_GRIP_PX, page.layout.lane_height / 6)
    near = [line for line in page.thresholds() if abs(line.y - point.y()) <= grip_px]
    return min(near, key=lambda line: abs(line.y - point.y()), default=None)

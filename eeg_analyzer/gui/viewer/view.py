"""The viewer: which page of which signal is on show, at what scales, and that page as a drawing."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QGridLayout, QScrollBar, QWidget

from eeg_analyzer.engine.model.errors import AnalyzerError
from eeg_analyzer.gui.dialogs.messages import show_failure
from eeg_analyzer.gui.output import Paper, Plot
from eeg_analyzer.gui.state.document import Document
from eeg_analyzer.gui.state.session import Session, Viewpoint, tab_of
from eeg_analyzer.gui.state.workspace import Workspace
from eeg_analyzer.gui.viewer.canvas import OverviewBar, TraceCanvas
from eeg_analyzer.gui.viewer.content import content_of
from eeg_analyzer.gui.viewer.details import DetailsLine
from eeg_analyzer.gui.viewer.trend import TrendBar
from eeg_analyzer.plots.export import Drawing
from eeg_analyzer.plots.traces import decorations
from eeg_analyzer.plots.traces.layout import (
    CLINICAL_UV_PER_MM,
    SENSITIVITIES,
    SPEEDS,
    PageLayout,
    TraceStyle,
    shown_rows,
    signal_unit,
)
from eeg_analyzer.plots.traces.page import Content, fitting_speed, sensitivity_for_limit
from eeg_analyzer.plots.traces.paper import page_drawing, paper_like

_USUAL_LANES, _MOST_LANES_UNASKED = 32, 40
_LEAD_IN = 0.2
"""The share of a page that is shown before a time or an event that the user goes to."""


class TraceView(QWidget):
    scales_changed = Signal()

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        self.canvas = TraceCanvas(workspace.activity, self)
        self.overview = OverviewBar(self.canvas, workspace)
        self.trend = TrendBar(self.canvas, workspace)
        self.details = DetailsLine(workspace.preferences)
        self.channel_bar = QScrollBar(Qt.Orientation.Vertical)
        self.channel_bar.setAccessibleName("Channels")
        self.content: Content | None = None
        self.page_layout: PageLayout | None = None
        self._document: Document | None = None
        self._key = ""
        self._names_width = 0
        self._worker = workspace.activity.worker(self)
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(0)
        grid.addWidget(self.details, 0, 0, 1, 2)
        grid.addWidget(self.canvas, 1, 0)
        grid.addWidget(self.channel_bar, 1, 1)
        grid.addWidget(self.overview, 2, 0)
        grid.addWidget(self.trend, 3, 0)
        grid.setRowStretch(1, 1)
        grid.setColumnStretch(0, 1)
        for signal in (workspace.changed, workspace.preview_shown):
            signal.connect(self.reload)
        for signal in (self.canvas.outdated, workspace.preferences.changed):
            signal.connect(self.redraw)
        self.canvas.sensitivity_fitted.connect(lambda fitted: self.change(sensitivity=fitted))
        for bar in (self.overview, self.trend):
            bar.moved_to.connect(lambda position: self.scroll_to(position - self.page_samples / 2))
        workspace.pointed.connect(self._follow_channel)
        self.channel_bar.valueChanged.connect(self._on_channel_bar)

    @property
    def session(self) -> Session:
        assert self._document
        return self._document.session

    @property
    def viewpoint(self) -> Viewpoint:
        return self.session.viewpoint(self._key)

    @property
    def page_samples(self) -> float:
        return self.page_layout.page_samples if self.page_layout else 0.0

    @property
    def start(self) -> float:
        """The position at the left edge."""
        if not self.content:
            return 0.0
        return self._within_strip(self.viewpoint.position_s * self.content.strip.data.rate_hz)

    def why_no_recording(self) -> str | None:
        is_shown = self.content and self.content.strip.data.stage == "recording"
        return None if is_shown else "Show the continuous recording first."

    def reload(self) -> None:
        """Follow the document in front."""
        document = self.workspace.current
        self._worker.cancel()
        if document is not self._document:
            self._document, self.content, self.page_layout = document, None, None
            self.canvas.clear()
            self.details.show_content(None)
        if not document:
            self.scales_changed.emit()
            return
        session = document.session
        build = partial(
            content_of, *document.shown_outcome, session.outcome, document.visible_sequence, replace(session.display)
        )
        tab = tab_of(document.shown)
        if session.display.compare == "processed" and not session.display.montage:
            self._adopt(tab, build())
        else:
            self._worker.submit(build, partial(self._adopt, tab), self._show_plainly)

    def redraw(self) -> None:
        if not self.content:
            return
        before, self.page_layout = self.page_layout, self._layout(self.content)
        self._show_page(self.content, self.page_layout)
        if self.page_layout != before or not (self._document and self._document.previewing):
            self.scales_changed.emit()

    def change(self, **viewpoint: float | None) -> None:
        if self.content:
            self.session.change_viewpoint(self._key, **viewpoint)
            self.redraw()

    def scroll_to(self, position: float) -> None:
        if self.content and self.page_layout:
            position_s = self._within_strip(position) / self.content.strip.data.rate_hz
            self.session.change_viewpoint(self._key, position_s=position_s)
            self._show_page(self.content, self.page_layout)

    def scroll_pages(self, pages: float) -> None:
        self.scroll_to(self.start + pages * self.page_samples)

    def reveal(self, position: float) -> None:
        """Bring a position on the page, with a little of what led up to it."""
        on_recording = self.content and self.content.strip.data.stage == "recording"
        self.scroll_to(position - _LEAD_IN * self.page_samples * bool(on_recording))

    def neighbouring_event(self, position: float, direction: int) -> float | None:
        events = self.content.strip.event_positions if self.content else np.empty(0)
        beyond = events[events > position] if direction > 0 else events[events < position][::-1]
        return float(beyond[0]) if beyond.size else None

    def _follow_channel(self) -> None:
        if document := self.workspace.current:
            self.canvas.focus_thresholds(document.session.display.channel)

    def _adopt(self, tab: str, content: Content) -> None:
        before, data = self.content, content.strip.data
        clock_s = before.strip.clock_at(round(self.start)) if before else None
        key = f"{tab} {data.stage} {signal_unit(data)}"
        self.content, self._key = content, key
        if not before or (before.strip.data.channels, before.labels) != (data.channels, content.labels):
            self._names_width = decorations.names_width(data.channels, content.labels)
        self.details.show_content(content)
        if before and clock_s is not None and before.strip.data.stage != data.stage != "averages":
            self.session.change_viewpoint(key, position_s=max(0, content.strip.position_at(clock_s)) / data.rate_hz)
        if before and content.limits and not before.limits and not before.montage:
            self._make_room_for(max(content.limits.values()))
        self.redraw()
        if self._document and not self._document.previewing:
            self.session.display.on_screen = content.unfiltered or data
            self.workspace.pointed.emit()

    def _make_room_for(self, limit: float) -> None:
        """Thresholds that have just appeared read best within their lanes, where those are high enough."""
        layout = self.page_layout
        if layout and (sensitivity_for_limit(layout, limit) or 0) > layout.style.sensitivity:
            self.session.change_viewpoint(self._key, sensitivity=None)

    def _show_plainly(self, error: Exception) -> None:
        self.session.display.compare, self.session.display.montage = "processed", None
        if isinstance(error, AnalyzerError):
            self.workspace.changed.emit()
        show_failure(self, error)

    def _show_page(self, content: Content, layout: PageLayout) -> None:
        strip, start = content.strip, self.start
        self.canvas.show_page(content, layout, start, fit_sensitivity=self.viewpoint.sensitivity is None)
        if strip.data.stage == "recording":
            last = min(strip.length, round(start + layout.page_samples))
            self.session.display.page_s = strip.time_at(round(start)), strip.time_at(last)
            self.workspace.paged.emit()

    def _within_strip(self, position: float) -> float:
        assert self.content
        return max(0.0, min(position, self.content.strip.length - self.page_samples))

    def _layout(self, content: Content) -> PageLayout:
        data, display, preferences = content.strip.data, self.session.display, self.workspace.preferences
        rows = self._rows_on_show(shown_rows(data, display.butterfly))
        style = TraceStyle(
            sensitivity=self.viewpoint.sensitivity or CLINICAL_UV_PER_MM,
            gains=dict(display.gains),
            negative_up=preferences.switch("negative_up"),
            voltage_axis=preferences.switch("voltage_axis"),
            grid=preferences.switch("grid"),
            butterfly=display.butterfly,
            time_of_day=preferences.switch("time_of_day"),
        )
        layout = PageLayout(
            width=self.canvas.width(),
            height=self.canvas.height(),
            names_width=self._names_width,
            px_per_mm=preferences.px_per_mm(self.screen()),
            rate_hz=data.rate_hz,
            unit=signal_unit(data),
            rows=tuple(rows),
            channels=tuple(data.channels[row] for row in rows),
            style=style,
            labels=tuple(content.labels[row] for row in rows) if content.labels else (),
        )
        speed = self.viewpoint.mm_per_s or fitting_speed(content.strip, layout)
        if page_s := self.viewpoint.page_s:
            speed = layout.plot_width / layout.px_per_mm / page_s
        elif data.stage == "epochs":  # only averages keep following the window's width, so that all stay in sight
            self.session.change_viewpoint(self._key, mm_per_s=speed)
        return replace(layout, style=replace(style, mm_per_s=speed))

    def _rows_on_show(self, rows: list[int]) -> list[int]:
        display = self.session.display
        usual = len(rows) if len(rows) <= _MOST_LANES_UNASKED else _USUAL_LANES
        count = len(rows) if display.butterfly else min(len(rows), display.lanes or usual)
        first = min(self.viewpoint.first_channel, len(rows) - count)
        bar = self.channel_bar
        bar.blockSignals(True)
        bar.setRange(0, len(rows) - count)
        bar.setPageStep(count)
        bar.setValue(first)
        bar.blockSignals(False)
        bar.setVisible(count < len(rows))
        return rows[first : first + count]

    def _on_channel_bar(self, first: int) -> None:
        self.change(first_channel=first)


_GAINS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0)
_LANE_COUNTS = (1, 2, 4, 8, 12, 16, 24, 32, 48, 64, 96, 128, 256, 4096)


def step_speed(view: TraceView, direction: int, about: float = 0.0) -> None:
    """What lies at the share `about` of the page stays there."""
    if layout := view.page_layout:
        speed = _next(SPEEDS, layout.style.mm_per_s, direction)
        start = view.start + about * layout.page_samples * (1 - layout.style.mm_per_s / speed)
        view.change(mm_per_s=speed, position_s=max(0.0, start) / layout.rate_hz)


def step_sensitivity(view: TraceView, direction: int) -> None:
    if layout := view.page_layout:
        view.change(sensitivity=_next(SENSITIVITIES, layout.style.sensitivity, direction))


def change_gain(view: TraceView, channel: str, direction: int) -> None:
    gains = view.session.display.gains
    gains[channel] = _next(_GAINS, gains.get(channel, 1.0), direction)
    view.redraw()


def step_lanes(view: TraceView, direction: int) -> None:
    if layout := view.page_layout:
        view.session.display.lanes = int(_next(_LANE_COUNTS, len(layout.rows), direction))
        view.redraw()


def _next(steps: Sequence[float], now: float, direction: int) -> float:
    if direction > 0:
        return next((step for step in steps if step > now * 1.001), now)
    return next((step for step in reversed(steps) if step < now / 1.001), now)


def traces_plot(view: TraceView) -> Plot:
    def plot(paper: Paper | None, then: Callable[[Drawing], object]) -> None:
        if not (page := view.canvas.page):
            view.workspace.told.emit("No traces are shown.")
            return
        layout, patient = paper_like(page, paper), view.workspace.preferences.switch("patient_on_paper")
        view.workspace.activity.run(lambda: page_drawing(page.content, layout, page.start, patient=patient), then)

    return plot

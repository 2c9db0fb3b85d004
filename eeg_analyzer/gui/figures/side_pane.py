"""The room beside the traces, for one of the catalogue's views with its choices, or for the component browser."""

from dataclasses import replace

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QComboBox, QDoubleSpinBox, QHBoxLayout, QStackedWidget, QVBoxLayout, QWidget

from eeg_analyzer.engine.model.decomposition import Decomposition, open_decomposition
from eeg_analyzer.engine.model.epochs import Data, Epochs
from eeg_analyzer.engine.model.errors import AnalyzerError
from eeg_analyzer.gui.figures.figure_view import FigurePage
from eeg_analyzer.gui.output import copy_plot, export_plot, plot_of, put_in_front
from eeg_analyzer.gui.panels.component_browser import ComponentBrowser
from eeg_analyzer.gui.state.document import Document, raise_if_unexpected
from eeg_analyzer.gui.state.preferences import Preferences
from eeg_analyzer.gui.state.session import window_of
from eeg_analyzer.gui.state.workspace import Workspace
from eeg_analyzer.gui.text import plain_label
from eeg_analyzer.gui.widgets import narrow_combo, tool_button
from eeg_analyzer.plots.catalogue import View, ViewOptions, all_views
from eeg_analyzer.plots.export import Drawing

_SHORT_EPOCH_S = 0.2
"""As for brainstem and somatosensory responses."""


def data_for(view: View, document: Document) -> Data:
    """What the traces show, where this view can show it; or else the latest result that has something for it."""
    session = document.session
    shown, latest_first = session.outcome.results[session.shown_number], session.outcome.results[::-1]
    if view.section in ("Signals", "Frequency"):
        candidates = [session.display.on_screen or shown, shown, *latest_first]
    elif view.section == "Averaging":  # of single epochs on show, it is the averages further on that are meant
        alike = [data for data in latest_first if bool(open_decomposition(data)) == bool(open_decomposition(shown))]
        candidates = [*([shown] if shown.stage == "averages" else []), *alike, *latest_first]
    else:
        candidates = list(latest_first)
    return next((data for data in candidates if view.disabled_reason(data) is None), document.data)


def options_for(data: Data, document: Document, preferences: Preferences) -> ViewOptions:
    display = document.session.display
    same_clock = (data.stage == "recording") == (document.shown.stage == "recording")
    start_s, stop_s = window_of(data, display.window_s if isinstance(data, Epochs) else display.page_s)
    return ViewOptions(
        channel=display.channel if display.channel in data.channel_names else None,
        time_s=display.cursor_s if same_clock else None,
        start_s=start_s,
        stop_s=stop_s,
        negative_up=preferences.switch("negative_up"),
    )


class ResultPane(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.view: View | None = None
        self._document: Document | None = None
        self._asked: tuple[object, ...] = ()
        self._worker = workspace.activity.worker(self)
        self._worker.cancelled.connect(self._show_cancelled)
        self.page = FigurePage(workspace)
        self.page.view.picked.connect(self._on_pick)
        self.page.view.x_picked.connect(self._move_cursor)
        self.channel, self.condition = narrow_combo("Channel"), narrow_combo("Condition")
        self.channel.activated.connect(lambda: workspace.point_at_channel(self.channel.currentData()))
        self.condition.activated.connect(self._follow)
        self.window_ends = [self._time_box(name) for name in ("From", "To")]
        self._window_row = [plain_label("From"), self.window_ends[0], plain_label("to"), self.window_ends[1]]
        choices = QHBoxLayout()
        for widget in (self.channel, self.condition, *self._window_row):
            choices.addWidget(widget)
        choices.addStretch()
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(3)
        column.addLayout(choices)
        column.addWidget(self.page, 1)
        for signal in (workspace.changed, workspace.pointed, workspace.paged, workspace.preferences.changed):
            signal.connect(self._follow)

    def show_view(self, view: View | None) -> None:
        if view is not self.view:
            self._worker.cancel()
            self.page.show_message("")
            self.view, self._asked = view, ()
        self._follow()

    def _follow(self) -> None:
        view, document = self.view, self._workspace.current
        if not (view and document):
            return
        data = data_for(view, document)
        options = options_for(data, document, self._workspace.preferences)
        if self._asked[:2] != (view, data):
            self._offer_choices(view, data)
        options = self._what_matters(view, options)
        if (asked := (view, data, options)) != self._asked:
            if document is not self._document:  # another patient's figure must not linger
                self.page.show_message("")
            self._asked, self._document = asked, document
            self._worker.submit(lambda: view.figure(data, options), self.page.show_figure, self._fail, patience_s=0.1)

    def _what_matters(self, view: View, options: ViewOptions) -> ViewOptions:
        """Show the options in the controls, and drop those that would only cause needless work."""
        self.channel.setCurrentIndex(max(0, self.channel.findData(options.channel)))
        for box, value in zip(self.window_ends, (options.start_s, options.stop_s), strict=True):
            box.blockSignals(True)
            box.setValue(1000 * (value or 0.0))
            box.blockSignals(False)
        paged = "page" in view.controls
        return replace(
            options,
            channel=options.channel if "channel" in view.controls else None,
            condition=self.condition.currentData() if "condition" in view.controls else None,
            time_s=options.time_s if "time" in view.controls else None,
            start_s=options.start_s if paged else None,
            stop_s=options.stop_s if paged else None,
        )

    def _offer_choices(self, view: View, data: Data) -> None:
        conditions = data.conditions if isinstance(data, Epochs) else ()
        _fill(self.channel, "Auto channel", data.channel_names)
        _fill(self.condition, "All conditions", conditions)
        self.channel.setVisible("channel" in view.controls)
        self.condition.setVisible("condition" in view.controls and len(conditions) > 1)
        short = data.stop_s - data.start_s < _SHORT_EPOCH_S
        for box in self.window_ends:
            with QSignalBlocker(box):
                box.setDecimals(1 if short else 0)
                box.setSingleStep(1 if short else 50)
        for widget in self._window_row:
            widget.setVisible("page" in view.controls and isinstance(data, Epochs))

    def _time_box(self, name: str) -> QDoubleSpinBox:
        box = QDoubleSpinBox(minimum=-99_999, maximum=999_999, decimals=0, singleStep=100, suffix=" ms")
        box.setKeyboardTracking(False)
        box.setAccessibleName(name)
        box.setFixedWidth(box.fontMetrics().horizontalAdvance("-8888 ms") + 30)
        box.valueChanged.connect(self._set_window)
        return box

    def _set_window(self) -> None:
        if document := self._workspace.current:
            document.session.display.window_s = self.window_ends[0].value() / 1000, self.window_ends[1].value() / 1000
            self._workspace.pointed.emit()

    def _on_pick(self, key: str) -> None:
        document = self._workspace.current
        if document and self.view and key in data_for(self.view, document).channel_names:
            self._workspace.point_at_channel(key)

    def _move_cursor(self, time_s: float) -> None:
        if (document := self._workspace.current) and self.view and "time" in self.view.controls:
            document.session.display.cursor_s = time_s
            self._workspace.pointed.emit()

    def _show_cancelled(self) -> None:
        self.page.show_message("Cancelled.")

    def _fail(self, error: Exception) -> None:
        self.page.show_message(error.message if isinstance(error, AnalyzerError) else "")
        raise_if_unexpected(error)


def _fill(box: QComboBox, if_none: str, names: tuple[str, ...]) -> None:
    chosen = box.currentData()
    box.clear()
    box.addItem(if_none, None)
    for name in names:
        box.addItem(name, name)
    box.setCurrentIndex(max(0, box.findData(chosen)))


BROWSER_TITLE = "Component browser"


class SidePane(QWidget):
    opened = Signal()
    closed = Signal()

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._document: Document | None = None
        self.figures, self.browser = ResultPane(workspace), ComponentBrowser(workspace)
        self.copyable = plot_of(self._drawing, workspace)
        self.chooser = narrow_combo("View")
        self.chooser.activated.connect(lambda: self.show_view(all_views().get(self.chooser.currentData())))
        self.buttons = {text: tool_button(text) for text in ("Copy", "Export…", "Close")}
        self.buttons["Copy"].clicked.connect(lambda: copy_plot(self.copyable, workspace))
        self.buttons["Export…"].clicked.connect(lambda: export_plot(self.copyable, workspace, self))
        self.buttons["Close"].clicked.connect(self.close_pane)
        self._pages = QStackedWidget()
        self._pages.addWidget(self.figures)
        self._pages.addWidget(self.browser)
        top = QHBoxLayout()
        top.addWidget(self.chooser, 1)
        for button in self.buttons.values():
            top.addWidget(button)
        column = QVBoxLayout(self)
        column.setContentsMargins(2, 2, 2, 0)
        column.setSpacing(3)
        column.addLayout(top)
        column.addWidget(self._pages, 1)
        workspace.changed.connect(self._follow)
        self.hide()

    def show_view(self, view: View | None) -> None:
        """None stands for the component browser."""
        self._pages.setCurrentWidget(self.figures if view else self.browser)
        self.figures.show_view(view)
        self._document = self._workspace.current
        if self.isHidden():
            self.show()
            self.opened.emit()
        self._follow()
        put_in_front(self)

    def close_pane(self) -> None:
        self.figures.show_view(None)
        self.hide()
        self.closed.emit()

    def _follow(self) -> None:
        document, shown = self._workspace.current, self.figures.view
        if self.isHidden():
            return
        previous, self._document = self._document, document
        if not document or (document is not previous and not self._has_something_for(document)):
            self.close_pane()
            return
        self.chooser.clear()
        if not shown or document.data.finding(Decomposition) is not None:
            self.chooser.addItem(BROWSER_TITLE, "")
        for view in sorted(all_views().values(), key=lambda view: (view.section, view.title)):
            if view is shown or not view.disabled_reason(data_for(view, document)):
                self.chooser.addItem(view.title, view.name)
        self.chooser.setCurrentIndex(self.chooser.findData(shown.name if shown else ""))

    def _has_something_for(self, document: Document) -> bool:
        view = self.figures.view
        return (
            not view.disabled_reason(data_for(view, document)) if view else bool(document.data.finding(Decomposition))
        )

    def _drawing(self) -> Drawing | None:
        return self.figures.page.view.drawing() if self.figures.view else self.browser.drawing()

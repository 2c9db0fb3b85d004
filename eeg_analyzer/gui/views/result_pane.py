"""One of the catalogue's views, with its choices, kept up to date."""

from dataclasses import replace

from PySide6.QtWidgets import QComboBox, QDoubleSpinBox, QHBoxLayout, QVBoxLayout, QWidget

from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.epochs import Epochs
from eeg_analyzer.engine.model.errors import AnalyzerError
from eeg_analyzer.gui.state.document import Document, raise_if_unexpected
from eeg_analyzer.gui.state.workspace import Workspace
from eeg_analyzer.gui.text import plain_label
from eeg_analyzer.gui.views.figure_options import data_for, options_for
from eeg_analyzer.gui.views.figure_page import FigurePage
from eeg_analyzer.gui.widgets import narrow_combo
from eeg_analyzer.plots.catalogue import View, ViewOptions


class ResultPane(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.view: View | None = None
        self._document: Document | None = None
        self._asked: tuple[object, ...] = ()
        self._lane = workspace.activity.lane(self)
        self._lane.cancelled.connect(self._forget)
        self.page = FigurePage(workspace)
        self.page.view.picked.connect(self._on_pick)
        self.page.view.x_picked.connect(self._move_cursor)
        self.channel, self.condition = narrow_combo("Channel"), narrow_combo("Condition")
        self.channel.activated.connect(lambda: workspace.point_at_channel(self.channel.currentData()))
        self.condition.activated.connect(self._follow)
        self.window_ends = [self._seconds_box(name) for name in ("From", "To")]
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
            self._lane.cancel()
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
            self._lane.submit(lambda: view.figure(data, options), self.page.show_figure, self._fail, patience_s=0.1)

    def _what_matters(self, view: View, options: ViewOptions) -> ViewOptions:
        """Show the options in the controls, and drop those that would only cause needless work."""
        self.channel.setCurrentIndex(max(0, self.channel.findData(options.channel)))
        for box, value in zip(self.window_ends, (options.start_s, options.stop_s), strict=True):
            box.blockSignals(True)
            box.setValue(value or 0.0)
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
        _fill(self.channel, "Channel: automatic", data.channel_names)
        _fill(self.condition, "All conditions", conditions)
        self.channel.setVisible("channel" in view.controls)
        self.condition.setVisible("condition" in view.controls and len(conditions) > 1)
        for widget in self._window_row:
            widget.setVisible("page" in view.controls and isinstance(data, Epochs))

    def _seconds_box(self, name: str) -> QDoubleSpinBox:
        box = QDoubleSpinBox(minimum=-999, maximum=999, decimals=2, singleStep=0.1, suffix=" s")
        box.setKeyboardTracking(False)
        box.setAccessibleName(name)
        box.valueChanged.connect(self._set_window)
        return box

    def _set_window(self) -> None:
        if document := self._workspace.current:
            document.session.display.window_s = self.window_ends[0].value(), self.window_ends[1].value()
            self._workspace.pointed.emit()

    def _on_pick(self, key: str) -> None:
        document = self._workspace.current
        if document and self.view and key in data_for(self.view, document).channel_names:
            self._workspace.point_at_channel(key)

    def _move_cursor(self, time_s: float) -> None:
        if (document := self._workspace.current) and self.view and "time" in self.view.controls:
            document.session.display.cursor_s = time_s
            self._workspace.pointed.emit()

    def _forget(self) -> None:
        self.page.show_message("Cancelled.")

    def _fail(self, error: Exception) -> None:
        self.page.show_message(f"{error.cause} {error.remedy}" if isinstance(error, AnalyzerError) else "")
        raise_if_unexpected(error)


def _fill(box: QComboBox, if_none: str, names: tuple[str, ...]) -> None:
    chosen = box.currentData()
    box.clear()
    box.addItem(if_none, None)
    for name in names:
        box.addItem(name, name)
    box.setCurrentIndex(max(0, box.findData(chosen)))

"""The live average, which follows the threshold drag and the filter pencil, and the table of measures."""

from dataclasses import replace
from functools import partial

from PySide6.QtCore import QSize
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QVBoxLayout, QWidget

from eeg_analyzer.engine.formats.tables import write_table
from eeg_analyzer.engine.model.channels import electrode_key
from eeg_analyzer.engine.model.table import Table
from eeg_analyzer.gui.dialogs.saving import ask_to_save_table
from eeg_analyzer.gui.figures.figure_view import FigurePage
from eeg_analyzer.gui.figures.side_pane import options_for
from eeg_analyzer.gui.panels.measure_list import MeasureList
from eeg_analyzer.gui.state.tally import Tally
from eeg_analyzer.gui.state.workspace import Workspace
from eeg_analyzer.gui.text import plain_label
from eeg_analyzer.gui.widgets import hint_within, tool_button
from eeg_analyzer.plots.catalogue import find_view


class LiveAverage(QWidget):
    def __init__(self, workspace: Workspace, tally: Tally) -> None:
        super().__init__()
        self._workspace, self._tally = workspace, tally
        self.page = FigurePage(workspace)
        self.copyable = self.page.copyable
        self.channel = QComboBox(maxVisibleItems=20)
        self.channel.setAccessibleName("Channel of the live average")
        self.channel.textActivated.connect(workspace.point_at_channel)
        self.count = plain_label()
        row = QHBoxLayout()
        row.addWidget(self.channel)
        row.addWidget(self.count, 1)
        column = QVBoxLayout(self)
        column.setContentsMargins(4, 4, 4, 4)
        column.setSpacing(4)
        column.addLayout(row)
        column.addWidget(self.page, 1)
        for signal in (tally.changed, workspace.preferences.changed, workspace.pointed):
            signal.connect(self._follow)

    def sizeHint(self) -> QSize:
        return QSize(320, 300)

    def showEvent(self, event: QShowEvent) -> None:
        self._follow()

    def _follow(self) -> None:
        if not self.isVisible():
            return
        document, count = self._workspace.current, self._tally.count
        epochs = document.session.outcome.last_epochs() if document else None
        self.channel.setVisible(epochs is not None)
        self.count.setText(count.words if count else "")
        names = list(epochs.channel_names) if epochs else []
        if names != [self.channel.itemText(index) for index in range(self.channel.count())]:
            self.channel.clear()
            self.channel.addItems(names)
        if document and count and count.average:
            self.channel.setCurrentText(count.average.channel_names[0])
            options = options_for(count.average, document, self._workspace.preferences)
            figure = find_view("averages").figure(count.average, replace(options, time_s=None))
            self.page.show_figure(figure)
        elif count:
            self.page.show_message("No epoch is kept. Raise the thresholds.")
        else:
            waiting = "Averaging…" if epochs else "Press Average, and it appears here."
            self.page.show_message(self._tally.problem or waiting)


class ResultsPanel(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.table = Table()
        self._first_channel: str | None = None
        self.view = MeasureList()
        self.view.setAccessibleName("Results")
        self._hint = hint_within(self.view, "Press Measure, and the values appear here.")
        self.buttons = {text: tool_button(text) for text in ("Copy table", "Save table…")}
        self.buttons["Copy table"].clicked.connect(self.view.copy_all)
        self.buttons["Save table…"].clicked.connect(self.save)
        row = QHBoxLayout()
        for button in self.buttons.values():
            button.setEnabled(False)
            row.addWidget(button)
        row.addStretch()
        column = QVBoxLayout(self)
        column.setContentsMargins(4, 4, 4, 4)
        column.setSpacing(4)
        column.addWidget(self.view)
        column.addLayout(row)
        workspace.changed.connect(self._follow)
        workspace.pointed.connect(self._follow)

    def save(self) -> None:
        workspace = self._workspace
        ask_to_save_table(self, workspace, workspace.suggested_path("results"), partial(write_table, self.table))

    def _follow(self) -> None:
        document = self._workspace.current
        table = document.data.table if document else Table()
        channel = document.session.display.channel if document else None
        if table is self.table and channel == self._first_channel:
            return
        self.table, self._first_channel = table, channel
        # The panel is small, so the channel that the user looks at comes first, and the counts of cleaning last.
        wanted = electrode_key(channel or "Cz")
        rows = sorted(table, key=lambda row: (electrode_key(row.channel) != wanted, not row.channel))
        self.view.show_rows(rows, document.data.rate_hz if document else None)
        self._hint.setVisible(not table)
        for button in self.buttons.values():
            button.setEnabled(bool(table))

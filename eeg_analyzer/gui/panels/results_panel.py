"""The measures of the recording in front."""

from functools import partial

from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from eeg_analyzer.engine.formats.tables import sheet_of, write_table
from eeg_analyzer.engine.model.table import Table
from eeg_analyzer.gui.dialogs.table_saving import ask_to_save_table
from eeg_analyzer.gui.state.workspace import Workspace
from eeg_analyzer.gui.views.sheet_view import SheetView
from eeg_analyzer.gui.widgets import hint_within, tool_button

_FIRST_COLUMNS = ("condition", "channel", "measure", "value", "unit")


class ResultsPanel(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.table = Table()
        self.view = SheetView()
        self.view.setAccessibleName("Results")
        self._hint = hint_within(self.view, "Choose a measure under Processing > Measure, and its values appear here.")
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

    def save(self) -> None:
        workspace = self._workspace
        ask_to_save_table(self, workspace, workspace.suggested_path("results"), partial(write_table, self.table))

    def _follow(self) -> None:
        table = self._workspace.current.data.table if self._workspace.current else Table()
        if table is self.table:
            return
        self.table = table
        # The panel is narrow, so what is the same in every row goes last.
        several = len({row.condition for row in table}) > 1
        self.view.set_sheet(sheet_of(table), _FIRST_COLUMNS if several else _FIRST_COLUMNS[1:], hidden=("file",))
        self._hint.setVisible(not table)
        for button in self.buttons.values():
            button.setEnabled(bool(table))

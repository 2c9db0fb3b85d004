"""The sequence of the recording in front."""

from PySide6.QtCore import QSize, Signal

from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.steps.filters import DrawnFilter
from eeg_analyzer.engine.steps.sequence import Sequence
from eeg_analyzer.gui.panels.sequence_list import SequenceList
from eeg_analyzer.gui.state.workspace import Workspace
from eeg_analyzer.gui.widgets import tool_button


class SequencePanel(SequenceList):
    designer_wanted = Signal(int)
    """The place of a drawn filter to edit."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__("Each thing that you do is listed here as a step, which you can change later.", self._input_of)
        self._workspace = workspace
        self.buttons["Show"] = show = tool_button("Show", "Show the signal as it is after this step.")
        show.clicked.connect(self._show_result)
        self.row.insertWidget(self.row.count() - 1, show)
        self.edited.connect(self._apply)
        for signal in (workspace.changed, workspace.edited):
            signal.connect(self._follow)

    def sizeHint(self) -> QSize:
        return QSize(320, 220)

    def ask_for_changes(self, index: int) -> None:
        entry = self.sequence.entries[index]
        if isinstance(entry.step, DrawnFilter) and entry.enabled:
            self.designer_wanted.emit(index)
        else:
            super().ask_for_changes(index)

    def _follow(self) -> None:
        document = self._workspace.current
        self.show_sequence(document.sequence if document else Sequence())

    def _apply(self, sequence: Sequence, change: str) -> None:
        if document := self._workspace.current:
            document.edit(sequence, change)

    def _input_of(self, index: int) -> Data | None:
        document = self._workspace.current
        return document.session.outcome.results[index] if document and document.session.settled else None

    def _show_result(self) -> None:
        document = self._workspace.current
        if document and document.session.settled:
            document.show(self.list.currentRow() + 1)

"""The editable table of a study's files, with each one's state while it runs."""

from dataclasses import replace
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt

from eeg_analyzer.engine.study.files.members import StudyFile
from eeg_analyzer.engine.study.work.batch import FileStatus, State
from eeg_analyzer.gui.batch.draft import Draft
from eeg_analyzer.gui.text import tooltip_text

COLUMNS = ("file", "subject", "group", "condition", "state")
_ROLE, _FLAG = Qt.ItemDataRole, Qt.ItemFlag
Index = QModelIndex | QPersistentModelIndex


class FileTable(QAbstractTableModel):
    def __init__(self, draft: Draft) -> None:
        super().__init__(draft)
        self._draft = draft
        self.rows: list[StudyFile] = []
        self._names: list[str] = []
        self.states: dict[str, FileStatus] = {}
        draft.members_changed.connect(self._follow)

    def show_states(self, states: list[FileStatus]) -> None:
        self.states |= {status.path: status for status in states}
        self._refresh()

    def forget_states(self, *states: State) -> None:
        self.states = {path: status for path, status in self.states.items() if status.state not in states}
        self._refresh()

    def set_for(self, rows: list[int], **changes: Any) -> None:
        """Only what is typed is stored, so that the other labels go on following their sources."""
        study = self._draft.study
        own = {each.path: each for each in study.files}
        for row in rows:
            self.rows[row] = file = replace(self.rows[row], **changes)
            own[file.path] = replace(own.get(file.path) or StudyFile(path=file.path), **changes)
        self._draft.change(files=tuple(own.values()))
        self._refresh()

    def rowCount(self, parent: Index | None = None) -> int:
        return len(self.rows)

    def columnCount(self, parent: Index | None = None) -> int:
        return len(COLUMNS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _ROLE.DisplayRole) -> object:
        if role != _ROLE.DisplayRole:
            return None
        return COLUMNS[section].capitalize() if orientation == Qt.Orientation.Horizontal else section + 1

    def flags(self, index: Index) -> Qt.ItemFlag:
        own = {"file": _FLAG.ItemIsUserCheckable, "state": _FLAG.NoItemFlags}
        return super().flags(index) | own.get(COLUMNS[index.column()], _FLAG.ItemIsEditable)

    def data(self, index: Index, role: int = _ROLE.DisplayRole) -> object:
        file, column = self.rows[index.row()], COLUMNS[index.column()]
        if role == _ROLE.CheckStateRole and column == "file":
            return Qt.CheckState.Checked if file.include else Qt.CheckState.Unchecked
        if role == _ROLE.ToolTipRole:
            text = file.path if column == "file" else self._text(index.row(), column)
            return tooltip_text(text) if text else None
        return self._text(index.row(), column) if role in (_ROLE.DisplayRole, _ROLE.EditRole) else None

    def setData(self, index: Index, value: Any, role: int = _ROLE.EditRole) -> bool:
        if role == _ROLE.CheckStateRole:
            self.set_for([index.row()], include=Qt.CheckState(value) == Qt.CheckState.Checked)
        elif value != self.data(index):
            self.set_for([index.row()], **{COLUMNS[index.column()]: value})
        return True

    def _text(self, row: int, column: str) -> str:
        file = self.rows[row]
        if column != "state":
            return self._names[row] if column == "file" else str(getattr(file, column))
        status = self.states.get(file.path)
        return ": ".join(filter(None, (status.state.capitalize(), status.message))) if status else ""

    def _follow(self) -> None:
        members = self._draft.members
        if [file.path for file in members.files] == [file.path for file in self.rows]:
            self.rows = list(members.files)  # the user may be typing in the next cell already
            self._refresh()
        else:
            self.beginResetModel()
            self.rows, self._names = list(members.files), members.names
            self.endResetModel()

    def _refresh(self) -> None:
        if self.rows:
            self.dataChanged.emit(self.index(0, 0), self.index(len(self.rows) - 1, len(COLUMNS) - 1))

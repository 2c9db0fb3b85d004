"""Where a study's files come from, and the table of their subject, group, condition and state."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt, Signal
from PySide6.QtWidgets import QGroupBox, QHBoxLayout, QListWidget, QTableView, QVBoxLayout, QWidget

from eeg_analyzer.engine.formats.files import OPEN_FILTERS
from eeg_analyzer.engine.model.errors import SequenceError
from eeg_analyzer.engine.model.parameters import Settings, param
from eeg_analyzer.engine.model.wording import counted, listed
from eeg_analyzer.engine.study.files.members import StudyFile
from eeg_analyzer.engine.study.runner import FileStatus, State
from eeg_analyzer.engine.study.settings import Labels
from eeg_analyzer.gui.batch.draft import Draft
from eeg_analyzer.gui.dialogs.files import ask_folder, ask_open
from eeg_analyzer.gui.dialogs.messages import inform
from eeg_analyzer.gui.dialogs.settings import SettingsForm, ask_settings
from eeg_analyzer.gui.text import menu_text, plain_label, tooltip_text
from eeg_analyzer.gui.widgets import button_row, hint_within, push_button

COLUMNS = ("file", "subject", "group", "condition", "state")
_ROLE, _FLAG = Qt.ItemDataRole, Qt.ItemFlag
Index = QModelIndex | QPersistentModelIndex


@dataclass(frozen=True, kw_only=True)
class ExclusionReason(Settings):
    """The report lists each excluded recording with its reason. Judge by its quality, never by its result."""

    reason: str = param("", label="Reason", help="Such as: fell asleep, or the reference electrode came loose.")

    def validate(self) -> None:
        if not self.reason.strip():
            raise SequenceError("An exclusion needs a reason.", "Say in a few words what is wrong with the recording.")


def ask_reason(parent: QWidget, name: str, then: Callable[[str], object]) -> None:
    ask_settings(parent, f"Exclude {name}", ExclusionReason, {}, lambda asked: then(asked.reason.strip()))


class FileTable(QAbstractTableModel):
    unticked = Signal(str)
    """The path of a file that the user wants left out. It stays in until there is a reason."""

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
        for row in rows:
            self.rows[row] = replace(self.rows[row], **changes)
        self._draft.set_files([self.rows[row].path for row in rows], **changes)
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
        if role == _ROLE.CheckStateRole and Qt.CheckState(value) == Qt.CheckState.Checked:
            self.set_for([index.row()], include=True, reason="")
        elif role == _ROLE.CheckStateRole:
            self.unticked.emit(self.rows[index.row()].path)
        elif value != self.data(index):
            self.set_for([index.row()], **{COLUMNS[index.column()]: value})
        return True

    def _text(self, row: int, column: str) -> str:
        file = self.rows[row]
        if column != "state":
            return self._names[row] if column == "file" else str(getattr(file, column))
        if not file.include and file.reason:
            return f"Excluded: {file.reason}"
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


_SIDE_PX = 360
_MOST_GROUPS = 4


@dataclass(frozen=True, kw_only=True)
class Pattern(Settings):
    """Every file whose path fits. * stands for any part of a name, as in /data/*/rest*.edf."""

    pattern: str = param(label="Pattern", help="A path with * or ? in it.")


@dataclass(frozen=True, kw_only=True)
class SharedLabels(Settings):
    """For all the selected files. What you leave empty stays as it is."""

    group: str | None = param(None, label="Group", help="Such as patient or control.")
    condition: str | None = param(None, label="Condition", help="Such as eyes closed.")
    subject: str | None = param(None, label="Subject", help="Whose recordings they are, if all are of one person.")


def groups_in_names(files: Sequence[StudyFile]) -> dict[str, list[int]]:
    """The rows of each group, where subjects that have none are named like control07 and patient12."""
    groups: dict[str, list[int]] = {}
    for row, file in enumerate(files):
        if file.group or not (found := re.fullmatch(r"(.*?[^\W\d_])[-_ ]?\d+", file.subject)):
            return {}
        groups.setdefault(found[1], []).append(row)
    differ_in_letters = len({re.sub(r"\d", "", name) for name in groups}) == len(groups)
    plausible = 2 <= len(groups) <= _MOST_GROUPS and all(len(rows) > 1 for rows in groups.values())
    return groups if plausible and differ_in_letters else {}


class FilesPage(QWidget):
    def __init__(self, draft: Draft, folder: Path) -> None:
        super().__init__()
        self._draft, self._folder = draft, folder
        self.model, self.table = FileTable(draft), QTableView()
        self.table.setModel(self.model)
        self.table.setAccessibleName("Files")
        self.table.setTabKeyNavigation(False)
        self.table.setWordWrap(False)
        self.table.horizontalHeader().setStretchLastSection(True)
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self.table.setColumnWidth(0, 190)
        self._hint = hint_within(self.table, "Add files or a folder, or drop them here.")
        self.sources, self.remarks = QListWidget(), plain_label(wrap=True)
        self.sources.setAccessibleName("Sources")
        self.group_by_name = push_button("", self._group_by_name)
        self.group_by_name.hide()
        self.labels = SettingsForm(Labels, draft.study.labels.to_mapping())
        self.labels.edited.connect(self._read_labels)
        self.model.unticked.connect(self._exclude)
        self._lay_out()
        draft.changed.connect(self._follow)
        draft.members_changed.connect(self._follow)

    @property
    def selected_rows(self) -> list[int]:
        return sorted({index.row() for index in self.table.selectedIndexes()})

    def _lay_out(self) -> None:
        add = self._draft.add_sources
        adding = {
            "Add &files…": lambda: ask_open(self, "Add recordings", OPEN_FILTERS, add, self._folder, several=True),
            "Add a f&older…": lambda: ask_folder(
                self, "Add a folder or BIDS tree", lambda path: add([path]), self._folder
            ),
            "Add a &pattern…": self._ask_pattern,
            "&Label the selected…": self._ask_labels,
        }
        left = QVBoxLayout()
        left.addLayout(row := button_row(adding))
        row.addWidget(self.group_by_name)
        left.addWidget(self.table, 1)
        left.addWidget(self.remarks)
        sources, labels = QGroupBox("The files come from"), QGroupBox("Subject, group and condition come from")
        listing = QVBoxLayout(sources)
        listing.addWidget(self.sources)
        listing.addLayout(button_row({"Re&move": self._remove_source}))
        QVBoxLayout(labels).addWidget(self.labels)
        right = QVBoxLayout()
        for box in (sources, labels):
            box.setFixedWidth(_SIDE_PX)
            right.addWidget(box)
        whole = QHBoxLayout(self)
        whole.addLayout(left, 1)
        whole.addLayout(right)

    def _follow(self) -> None:
        draft = self._draft
        if self.sources.count() != len(draft.study.sources):
            self.sources.clear()
            for number, source in enumerate(draft.study.sources):
                self.sources.addItem(str(Path(*Path(source).parts[-2:])))
                self.sources.item(number).setToolTip(tooltip_text(source))
            self.sources.setCurrentRow(self.sources.count() - 1)
        members = draft.members
        empty = [f"No recording was found at {source}." for source in members.empty_sources]
        included = f"{counted(sum(file.include for file in members.files), 'file')}. Untick one to leave it out."
        told = ([included] if members.files else []) + [draft.problem, *empty, *members.notices]
        self.remarks.setText("\n".join(list(filter(None, told))[:4]))
        self._hint.setVisible(not members.files)
        groups = groups_in_names(members.files)
        offer = f"Use {listed(groups)} as groups"
        self.group_by_name.setText(menu_text(offer if len(offer) < 45 else "Take the groups from the names"))
        self.group_by_name.setVisible(bool(groups))

    def _group_by_name(self) -> None:
        for group, rows in groups_in_names(self.model.rows).items():
            self.model.set_for(rows, group=group)

    def take_labels(self) -> None:
        self._draft.change(labels=self.labels.settings())

    def _read_labels(self) -> None:
        try:
            self.take_labels()
        except SequenceError as error:  # perhaps only half typed
            self.remarks.setText(str(error))

    def _exclude(self, path: str) -> None:
        ask_reason(self, Path(path).name, lambda reason: self._draft.set_files([path], include=False, reason=reason))

    def _ask_pattern(self) -> None:
        def add(asked: Pattern) -> None:
            self._draft.add_sources([self._folder / Path(asked.pattern).expanduser()])

        ask_settings(self, "Add a pattern", Pattern, {"pattern": str(self._folder / "*.edf")}, add)

    def _ask_labels(self) -> None:
        def label(shared: SharedLabels) -> None:
            self.model.set_for(self.selected_rows, **shared.to_mapping())

        if self.selected_rows:
            ask_settings(self, "Label the selected files", SharedLabels, {}, label)
        else:
            inform(self, "Select some files in the table first.")

    def _remove_source(self) -> None:
        study, row = self._draft.study, self.sources.currentRow()
        if row >= 0:
            # A row that only corrects a label would otherwise keep its file in the study.
            gone, kept = study.sources[row], study.sources[:row] + study.sources[row + 1 :]
            files = [
                each
                for each in study.files
                if not (Path(each.path).is_relative_to(gone) or Path(each.path).match(gone))
            ]
            self._draft.change(sources=kept, files=tuple(files))

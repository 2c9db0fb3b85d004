"""The conditions editor: name and pool event codes, or choose them by their context, with live counts."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any

from PySide6.QtWidgets import (
    QHBoxLayout,
    QHeaderView,
    QPushButton,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from eeg_analyzer.engine.model.errors import AnalyzerError, SequenceError
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.engine.model.wording import listed, milliseconds, natural_key
from eeg_analyzer.engine.steps.epoch import Epoch
from eeg_analyzer.engine.steps.events import Condition
from eeg_analyzer.engine.steps.suggestion import epoch_defaults
from eeg_analyzer.gui.dialogs.messages import present
from eeg_analyzer.gui.dialogs.settings import Form, SettingsDialog, SettingsForm
from eeg_analyzer.gui.state import editing
from eeg_analyzer.gui.state.document import Document
from eeg_analyzer.gui.text import plain_label
from eeg_analyzer.gui.widgets import button_row

_ABOUT = (
    "Epochs are cut around each of these conditions. Give one several events to pool them, or a rule to choose them "
    "by what comes before or after. Without times, the neighbouring event decides."
)
_COLUMNS = ("Condition", "Made of", "Events", "Reaction time")


@dataclass
class _Draft:
    values: dict[str, Any]
    was_called: str = ""
    unreadable: str = ""
    """What is wrong with the text in one of its fields."""

    def condition(self) -> Condition:
        if self.unreadable:
            raise SequenceError(self.unreadable, "Correct that field.")
        return Condition.from_mapping({name: value for name, value in self.values.items() if value is not None})


class ConditionsForm(Form):
    def __init__(self, recording: Recording, conditions: Sequence[Condition]) -> None:
        """`recording` has only the events that were there before any condition."""
        super().__init__()
        self._recording = recording
        self._drafts = [_Draft(each.to_mapping(), each.name) for each in conditions]
        counts = Counter(event.label for event in recording.events)
        labels = sorted(counts, key=natural_key)
        self.form = SettingsForm(Condition, {}, {"event": labels})
        self.table = QTableWidget(0, len(_COLUMNS))
        self.table.setAccessibleName("Conditions")
        self.table.setHorizontalHeaderLabels(_COLUMNS)
        self.table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.table.setSelectionBehavior(QTableWidget.SelectionBehavior.SelectRows)
        self.table.setSelectionMode(QTableWidget.SelectionMode.SingleSelection)
        self.table.setTabKeyNavigation(False)
        self.table.verticalHeader().hide()
        self.table.horizontalHeader().setHighlightSections(False)
        self.table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.table.horizontalHeader().setSectionResizeMode(1, QHeaderView.ResizeMode.Stretch)
        self.table.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        inventory = listed((f"{label} ({counts[label]:,})" for label in labels), 24)
        left = QVBoxLayout()
        left.addWidget(self.table, 1)
        left.addLayout(button_row({"&Add a condition": self._add, "&Remove": self._remove}))
        left.addWidget(plain_label(f"Events in the recording: {inventory}.", wrap=True))
        whole = QHBoxLayout(self)
        whole.setContentsMargins(0, 0, 0, 0)
        whole.addLayout(left, 1)
        whole.addWidget(self.form)
        self.form.setFixedWidth(350)
        self.setMinimumWidth(900)
        for button in self.findChildren(QPushButton):
            button.setAutoDefault(False)
        self.table.currentCellChanged.connect(self._show_selected)
        self.form.edited.connect(self._take_edit)
        self._show_all(0)

    def settings(self) -> tuple[list[Condition], dict[str, str]]:
        """The conditions, and the new names of those that had one."""
        if not self._drafts:
            raise SequenceError("There is no condition.", "Add one.")
        conditions = []
        for row, draft in enumerate(self._drafts):
            try:
                conditions.append(draft.condition())
            except SequenceError:
                self.table.selectRow(row)
                raise
        pairs = zip(self._drafts, conditions, strict=True)
        return conditions, {draft.was_called: each.name for draft, each in pairs if draft.was_called}

    def _add(self) -> None:
        self._drafts.append(_Draft({"name": f"Condition {len(self._drafts) + 1}", "events": ()}))
        self._show_all(len(self._drafts) - 1)
        self.form.fields["name"].editor.setFocus()

    def _remove(self) -> None:
        if (row := self.table.currentRow()) >= 0:
            del self._drafts[row]
            self._show_all(min(row, len(self._drafts) - 1))

    def _take_edit(self) -> None:
        draft = self._drafts[self.table.currentRow()]
        try:
            draft.values, draft.unreadable = self.form.values(), ""
        except SequenceError as error:
            draft.unreadable = error.cause
        self._show_counts()
        self.edited.emit()

    def _show_all(self, selected: int) -> None:
        self.table.setRowCount(len(self._drafts))
        self._show_counts()
        self.table.setCurrentCell(selected, 0)
        self._show_selected()

    def _show_selected(self) -> None:
        row = self.table.currentRow()
        self.form.setEnabled(0 <= row < len(self._drafts))
        if self.form.isEnabled():
            self._drafts[row].unreadable = ""
            self.form.set_values(self._drafts[row].values)

    def _show_counts(self) -> None:
        """Each condition sees those above it, as in the sequence."""
        recording = self._recording
        for row, draft in enumerate(self._drafts):
            cells = [str(draft.values.get("name", "")), "", "", ""]
            try:
                condition = draft.condition()
                matches, candidates = condition.matches(recording)
                times_s = [each.reaction_time_s for each in matches if each.reaction_time_s is not None]
                count = f"{len(matches):,} of {candidates:,}" if condition.has_rule else f"{len(matches):,}"
                cells[1:] = condition.definition(), count, f"{milliseconds(fmean(times_s), 1000)} ms" if times_s else ""
                recording = condition.apply(recording)
            except AnalyzerError as error:
                cells[1] = error.cause
            for column, text in enumerate(cells):
                self.table.setItem(row, column, QTableWidgetItem(text))


def ask_conditions(parent: QWidget, document: Document) -> None:
    """It starts from the conditions that are defined, and the other events that epochs are cut around."""
    session, sequence = document.session, document.sequence
    defined = [step for step in sequence.steps if isinstance(step, Condition)]
    last = session.outcome.results[session.outcome.last("recording") or 0]
    assert isinstance(last, Recording), "the action is disabled for other files"
    added = {each.name for each in defined if each.name not in each.events}
    recording = replace(last, events=tuple(event for event in last.events if event.label not in added))
    cut = next((step for step in sequence.steps if isinstance(step, Epoch)), None)
    labels = (cut and cut.event) or epoch_defaults(sequence, last).get("event", ())
    plain = [Condition(name=label, events=(label,)) for label in labels if label not in {each.name for each in defined}]

    def take(chosen: tuple[list[Condition], dict[str, str]]) -> None:
        document.edit(editing.with_conditions(session, *chosen), "Conditions")

    present(SettingsDialog(parent, "Conditions", _ABOUT, ConditionsForm(recording, [*defined, *plain]), take))

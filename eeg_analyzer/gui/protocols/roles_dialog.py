"""The one question that a protocol asks: are these the right channels and events?"""

from collections import Counter
from collections.abc import Callable

from PySide6.QtWidgets import QComboBox, QDialog, QDialogButtonBox, QFormLayout, QVBoxLayout, QWidget

from eeg_analyzer.engine.model.errors import AnalyzerError
from eeg_analyzer.engine.model.parameters import parameters_of
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.engine.model.wording import listed, natural_key
from eeg_analyzer.engine.protocols.binding import bind
from eeg_analyzer.engine.protocols.protocol import Protocol, Role
from eeg_analyzer.engine.protocols.roles import Choices, Guess, Slot, slots_in_use, slots_of
from eeg_analyzer.engine.steps.sequence import Sequence
from eeg_analyzer.gui.text import menu_text, plain_label

_NAMES = next(each for each in parameters_of(Role) if each.shape == "texts")
"""Reads and writes a list of names as other dialogs do."""
_HINTS = {
    "channel": "A channel; a lead such as Cz-A1; or several channels, with commas, for their mean.",
    "channels": "Several channels, with commas between them.",
    "events": "One label, or several with commas between them.",
    "spans": "The annotations that start it.",
    "number": "",
}


class RolesDialog(QDialog):
    def __init__(
        self,
        parent: QWidget,
        protocol: Protocol,
        data: Recording,
        guess: Guess,
        then: Callable[[Sequence, Guess], object],
    ) -> None:
        super().__init__(parent)
        self._protocol, self._data, self._guess, self._then = protocol, data, guess, then
        self.setWindowTitle(protocol.title)
        self.setMinimumWidth(500)
        counts = Counter(event.label for event in data.events)
        labels = sorted(counts, key=natural_key)[:500]
        self.fields: dict[str, QComboBox] = {}
        self._form = QFormLayout()
        self._form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        for slot in slots_of(protocol):
            self._add_field(slot, labels)
        inventory = listed((f"{label} ({counts[label]:,})" for label in labels), 8) or "none"
        self.doubts, self.problem = plain_label(" ".join(guess.doubts), wrap=True), plain_label(wrap=True)
        self.problem.setProperty("role", "problem")
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self._ok = buttons.addButton("Make the &report", QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        column = QVBoxLayout(self)
        column.setSpacing(10)
        column.addWidget(plain_label("Check what was guessed from the recording."))
        column.addLayout(self._form)
        for widget in (plain_label(f"Events: {inventory}.", wrap=True), self.doubts, self.problem):
            column.addWidget(widget)
        column.addStretch()
        column.addWidget(buttons)
        self.doubts.setVisible(bool(guess.doubts))
        self._check()
        self._ok.setDefault(True)  # only now that it belongs to the dialog; else Enter in a field would cancel
        self._ok.setFocus()

    def _add_field(self, slot: Slot, labels: list[str]) -> None:
        role, box = slot.role, QComboBox(editable=True, maxVisibleItems=20)
        box.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        box.setCompleter(None)  # type: ignore[arg-type]
        channels = [each.name for each in self._data.channels if each.kind != "event"]
        names = [] if role.kind == "number" else channels if role.kind.startswith("channel") else labels
        guessed = _NAMES.show(self._guess.choices.get(slot.key, ()))
        box.addItems(list(dict.fromkeys([guessed, "", *(_NAMES.show((name,)) for name in names)])))
        box.setToolTip(_HINTS[role.kind])
        if editor := box.lineEdit():
            editor.setPlaceholderText("none")
        unsided = ", side not stated" if role is self._protocol.stimulus and not slot.side else ""
        self._form.addRow(menu_text(slot.label + unsided), box)
        box.setAccessibleName(slot.label + unsided)
        box.currentTextChanged.connect(self._check)
        self.fields[slot.key] = box

    def choices(self) -> Choices:
        numbers = {role.name for role in self._protocol.roles if role.kind == "number"}
        texts = {key: box.currentText().strip() for key, box in self.fields.items()}
        return {key: (text,) if key in numbers and text else _NAMES.parse(text) for key, text in texts.items()}

    def _check(self) -> Sequence | None:
        """Shows only the leads of sides that have stimuli, and says at once what cannot work."""
        sequence, choices, problem = None, self.choices(), ""
        used = slots_in_use(self._protocol, choices)
        for slot in slots_of(self._protocol):
            self._form.setRowVisible(self.fields[slot.key], slot in used or slot.role is self._protocol.stimulus)
        try:
            sequence = bind(self._protocol, self._data, choices)
        except AnalyzerError as error:
            problem = error.cause if "--role" in error.remedy else error.message
        self.problem.setText(problem)
        self.problem.setVisible(bool(problem))
        self._ok.setEnabled(sequence is not None)
        return sequence

    def accept(self) -> None:
        if sequence := self._check():
            choices = self.choices()
            super().accept()
            # What was doubtful about the guess is no longer so once the user has chosen otherwise.
            self._then(sequence, Guess(choices, self._guess.doubts if choices == self._guess.choices else ()))

"""Choosing a step, one of its parameters, and the values to run it with."""

from collections.abc import Callable

from PySide6.QtWidgets import QFormLayout, QLineEdit, QWidget

from eeg_analyzer.engine.model.errors import SequenceError
from eeg_analyzer.engine.model.parameters import Parameter, parameters_of
from eeg_analyzer.engine.steps.sequence import Sequence
from eeg_analyzer.engine.study.branches import Branch
from eeg_analyzer.gui.dialogs.messages import present
from eeg_analyzer.gui.dialogs.settings_dialog import SettingsDialog
from eeg_analyzer.gui.dialogs.settings_form import Form
from eeg_analyzer.gui.widgets import narrow_combo

_ABOUT = "The sequence runs once for each value, which the results name in a column. Put semicolons between values."


class BranchForm(Form):
    def __init__(self, sequence: Sequence) -> None:
        super().__init__()
        self._entries = sequence.entries
        self.step, self.parameter = narrow_combo("Step"), narrow_combo("Parameter")
        self.values, self.name = QLineEdit(), QLineEdit()
        for number, entry in enumerate(sequence.entries, 1):
            if entry.enabled and parameters_of(type(entry.step)):
                self.step.addItem(f"{number}. {entry.step.summary()}", number)
        if not self.step.count():
            raise SequenceError("There is no step to branch.", "Add steps to the sequence first.")
        rows = QFormLayout(self)
        rows.setContentsMargins(0, 0, 0, 0)
        for label, field in (
            ("Step", self.step),
            ("Parameter", self.parameter),
            ("Values", self.values),
            ("Column", self.name),
        ):
            rows.addRow(label, field)
        self.step.activated.connect(self._offer_parameters)
        self.parameter.activated.connect(self._propose)
        for line in (self.values, self.name):
            line.textEdited.connect(self.edited)
        self._offer_parameters()

    def settings(self) -> Branch:
        parameter = self._parameter()
        typed = [text.strip() for text in self.values.text().split(";") if text.strip()]
        switches = {"true": True, "yes": True, "false": False, "no": False} if parameter.shape == "switch" else {}
        values = [switches[text.lower()] if text.lower() in switches else parameter.parse(text) for text in typed]
        return Branch.over(self.name.text().strip(), self.step.currentData(), parameter.name, values)

    def _parameter(self) -> Parameter:
        step = self._entries[self.step.currentData() - 1].step
        return next(each for each in parameters_of(type(step)) if each.name == self.parameter.currentData())

    def _offer_parameters(self) -> None:
        step = self._entries[self.step.currentData() - 1].step
        self.parameter.clear()
        for each in parameters_of(type(step)):
            self.parameter.addItem(f"{each.label} ({each.unit})" if each.unit else each.label, each.name)
        self._propose()

    def _propose(self) -> None:
        parameter, step = self._parameter(), self._entries[self.step.currentData() - 1].step
        every = ("yes", "no") if parameter.shape == "switch" else parameter.choices
        self.values.setText("; ".join(every) or parameter.show(getattr(step, parameter.name)))
        self.name.setText(step.op if parameter.name == "name" else f"{step.op}_{parameter.name}")


def ask_branch(parent: QWidget, sequence: Sequence, then: Callable[[Branch], object]) -> None:
    present(SettingsDialog(parent, "Add a branch", _ABOUT, BranchForm(sequence), then))

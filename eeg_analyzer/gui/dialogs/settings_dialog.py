"""The dialog of a step, or of any other declared settings."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QLayout, QVBoxLayout, QWidget

from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.errors import AnalyzerError
from eeg_analyzer.engine.model.parameters import Refers, Settings
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.engine.steps.base import Step
from eeg_analyzer.gui.appearance import theme_of
from eeg_analyzer.gui.dialogs.messages import present
from eeg_analyzer.gui.dialogs.settings_form import Form, SettingsForm
from eeg_analyzer.gui.text import first_paragraph, plain_label

_WIDTH_PX = 430


class SettingsDialog(QDialog):
    """Stays open, saying what is wrong, until `then` has taken the settings without an error."""

    def __init__(self, parent: QWidget, title: str, about: str, form: Form, then: Callable[[Any], object]):
        super().__init__(parent.window())
        self.setWindowTitle(title)
        self.form, self._then = form, then
        self.problem = plain_label(wrap=True)
        self.problem.setStyleSheet(f"color: {theme_of(self).bad}")
        self.problem.hide()
        self.help = plain_label(wrap=True)
        self.help.setForegroundRole(QPalette.ColorRole.PlaceholderText)
        self.help.setAlignment(Qt.AlignmentFlag.AlignTop)
        explanation = plain_label(about, wrap=True)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        column = QVBoxLayout(self)
        column.setSpacing(12)
        column.setSizeConstraint(QLayout.SizeConstraint.SetFixedSize)
        for widget in (explanation, form, self.help, self.problem, buttons):
            widget.setFixedWidth(_WIDTH_PX)
            column.addWidget(widget)
        form.edited.connect(self.problem.hide)
        self._explain_fields()

    def _explain_fields(self) -> None:
        """Beneath the form stands the help of the field in use, with room for the longest so that nothing jumps."""
        fields = [each for each in self.form.findChildren(QWidget) if each.accessibleDescription()]
        heights = [0]
        for field in reversed(fields):
            field.installEventFilter(self)
            self.help.setText(field.accessibleDescription())
            heights.append(self.help.heightForWidth(_WIDTH_PX))
        self.help.setFixedHeight(max(heights))

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.FocusIn and isinstance(watched, QWidget):
            self.help.setText(watched.accessibleDescription())
        return False

    def accept(self) -> None:
        try:
            self._then(self.form.settings())
        except AnalyzerError as error:
            self.show_problem(error)
        else:
            super().accept()

    def show_problem(self, error: AnalyzerError) -> None:
        self.problem.setText(f"{error.cause} {error.remedy}")
        self.problem.show()


def ask_settings(
    parent: QWidget,
    title: str,
    kind: type[Settings],
    values: Mapping[str, Any],
    then: Callable[[Any], object],
    data: Data | None = None,
) -> SettingsDialog:
    """`data` supplies the channels and events to choose from."""
    form = SettingsForm(kind, values, names_in(data) if data else None)
    present(dialog := SettingsDialog(parent, title, first_paragraph(kind.__doc__), form, then))
    return dialog


def ask_new_step(parent: QWidget, kind: type[Step], data: Data | None, then: Callable[[Step], object]) -> None:
    ask_settings(parent, kind.title, kind, kind.proposal(data) if data else {}, then, data)


def ask_changed_step(parent: QWidget, step: Step, data: Data | None, then: Callable[[Step], object]) -> SettingsDialog:
    return ask_settings(parent, step.title, type(step), step.to_mapping(), then, data)


def names_in(data: Data) -> dict[Refers, Sequence[str]]:
    labels = sorted({event.label for event in data.events}) if isinstance(data, Recording) else data.conditions
    return {"channel": data.channel_names, "event": labels}

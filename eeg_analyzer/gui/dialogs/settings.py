"""The form and the dialog of a step, or of any other declared settings."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QHBoxLayout,
    QLayout,
    QLineEdit,
    QMenu,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from eeg_analyzer.engine.model.clock import parse_time
from eeg_analyzer.engine.model.epochs import Data
from eeg_analyzer.engine.model.errors import AnalyzerError, SequenceError
from eeg_analyzer.engine.model.parameters import Parameter, Refers, Settings, parameters_of
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.engine.steps.base import Phase, Step
from eeg_analyzer.engine.steps.measures.amplitudes import Area, AreaLatency, MeanAmplitude, Peak, PeakToPeak
from eeg_analyzer.gui.dialogs.files import ask_open
from eeg_analyzer.gui.dialogs.messages import failure_line, present
from eeg_analyzer.gui.text import first_paragraph, menu_text, plain_label, tooltip_text
from eeg_analyzer.gui.widgets import tool_button

_MOST_OFFERED = 300
_CLOCK_OR_MINUTES = re.compile(r":|\d *(h|min)\b")


class Form(QWidget):
    """Fields that a `SettingsDialog` can hold."""

    edited = Signal()

    def settings(self) -> Any:
        """Raises `SequenceError` for what cannot be understood."""
        raise NotImplementedError


class SettingsForm(Form):
    """`names` are what the open file offers for fields that refer to a channel or an event. `in_ms` suits epochs.

    With a `recording`, a time in it may also be typed as a time of day.
    """

    def __init__(
        self,
        kind: type[Settings],
        values: Mapping[str, Any] | None = None,
        names: Mapping[Refers, Sequence[str]] | None = None,
        only: Sequence[str] | None = None,
        in_ms: bool = False,
        recording: Recording | None = None,
    ) -> None:
        super().__init__()
        self._kind = kind
        self._hidden: set[str] = set()
        self._rows = QFormLayout(self)
        self._rows.setContentsMargins(0, 0, 0, 0)
        self.fields: dict[str, _Field] = {}
        for parameter in parameters_of(kind):
            if only is None or parameter.name in only:
                offered = (names or {}).get(parameter.refers_to, ()) if parameter.refers_to else ()
                self.fields[parameter.name] = field = _Field(parameter, offered, in_ms, recording)
                field.edited.connect(self._on_edit)
                label = plain_label(parameter.label)
                label.setBuddy(field.editor)
                self._rows.addRow(label, field)
        self.set_values(values or {})

    def set_values(self, values: Mapping[str, Any]) -> None:
        """Fields that are not named return to their defaults."""
        for name, field in self.fields.items():
            field.set_value(values.get(name, field.parameter.default))
        self._show_what_matters()

    def values(self) -> dict[str, Any]:
        """Raises `SequenceError` for a field that cannot be understood."""
        return {name: field.value() for name, field in self.fields.items() if self._matters(field.parameter)}

    def offer_only(self, names: Collection[str]) -> None:
        """Hide the other fields, which do not apply to the file at hand."""
        self._hidden = self.fields.keys() - set(names)
        self._show_what_matters()

    def settings(self) -> Any:
        return self._kind.from_mapping(self.values())

    def _matters(self, parameter: Parameter) -> bool:
        if not parameter.only_for or parameter.only_for[0] not in self.fields:
            return True
        try:
            return self.fields[parameter.only_for[0]].value() in parameter.only_for[1]
        except SequenceError:
            return True

    def _show_what_matters(self) -> None:
        for name, field in self.fields.items():
            self._rows.setRowVisible(field, name not in self._hidden and self._matters(field.parameter))

    def _on_edit(self) -> None:
        self._show_what_matters()
        self.edited.emit()


class _Field(QWidget):
    """The editor of one parameter, with its unit and, where it has some, a list of names to pick from."""

    edited = Signal()

    def __init__(self, parameter: Parameter, offered: Sequence[str], in_ms: bool, recording: Recording | None) -> None:
        super().__init__()
        self.parameter, self._recording = parameter, recording
        self._in_ms = parameter.unit == "s" and (parameter.shown_in == "ms" if parameter.shown_in else in_ms)
        self.editor = self._make_editor()
        self.editor.setObjectName(parameter.name)
        self.editor.setAccessibleName(parameter.label)
        self.editor.setAccessibleDescription(parameter.help)
        self.setToolTip(tooltip_text(parameter.help))
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self.editor, 1)
        if parameter.unit:
            unit = plain_label("ms" if self._in_ms else parameter.unit)
            unit.setMinimumWidth(22)
            row.addWidget(unit)
        if offered or parameter.refers_to == "file":
            row.addWidget(self._make_chooser(offered))

    def value(self) -> Any:
        if isinstance(self.editor, QCheckBox):
            return self.editor.isChecked()
        if isinstance(self.editor, QComboBox):
            return self.editor.currentData()
        typed = self.editor.text()
        if self._recording and self.parameter.unit == "s" and _CLOCK_OR_MINUTES.search(typed):
            is_moment = self.parameter.name in ("start_s", "stop_s")  # a duration of 1:30 is no time of day
            return self.parameter.accept(parse_time(typed, self._recording if is_moment else None))
        return self.parameter.parse(typed, self._in_ms)

    def set_value(self, value: Any) -> None:
        if isinstance(self.editor, QCheckBox):
            self.editor.setChecked(bool(value))
        elif isinstance(self.editor, QComboBox):
            self.editor.setCurrentIndex(max(0, self.editor.findData(value)))
        else:
            self.editor.setText(
                self.parameter.show(None if value is None else self.parameter.accept(value), self._in_ms)
            )
            self.editor.setCursorPosition(0)

    def _make_editor(self) -> QCheckBox | QComboBox | QLineEdit:
        parameter = self.parameter
        if parameter.shape == "switch" and not parameter.optional:
            box = QCheckBox()
            box.clicked.connect(self.edited)
            return box
        if parameter.shape in ("switch", "choice"):
            choices = QComboBox()
            if parameter.optional:
                choices.addItem(parameter.if_empty.capitalize() or "None", None)
            for choice in parameter.choices:
                choices.addItem(parameter.choice_label(choice), choice)
            for text, answer in (("Yes", True), ("No", False)) if parameter.shape == "switch" else ():
                choices.addItem(text, answer)
            choices.activated.connect(self.edited)
            return choices
        line = QLineEdit()
        line.setMaxLength(2**24)  # a drawn filter's points, or a long list of epochs
        line.setPlaceholderText(parameter.if_empty)
        line.textEdited.connect(self.edited)
        return line

    def _make_chooser(self, offered: Sequence[str]) -> QToolButton:
        button = tool_button("Choose")
        button.setAccessibleName(f"Choose {self.parameter.label}")
        if self.parameter.refers_to == "file":
            button.clicked.connect(
                lambda: ask_open(self, self.parameter.label, (), lambda paths: self._pick(str(paths[0])))
            )
            return button
        menu = QMenu(button)
        menu.setStyleSheet("QMenu { menu-scrollable: 1; }")
        menu.aboutToShow.connect(lambda: self._fill(menu, offered))
        button.setMenu(menu)
        button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        return button

    def _fill(self, menu: QMenu, offered: Sequence[str]) -> None:
        menu.clear()
        chosen = self._chosen()
        for name in offered[:_MOST_OFFERED]:
            item = menu.addAction(menu_text(name))
            item.setCheckable(True)
            item.setChecked(name in chosen)
            item.triggered.connect(lambda _=False, name=name: self._pick(name))

    def _chosen(self) -> list[str]:
        try:
            value = self.value()
        except SequenceError:
            return []
        return [value] if isinstance(value, str) else list(value or ())

    def _pick(self, name: str) -> None:
        if self.parameter.shape == "texts":
            chosen = self._chosen()
            self.set_value([each for each in chosen if each != name] if name in chosen else [*chosen, name])
        else:
            self.set_value(name)
        self.edited.emit()


_WIDTH_PX = 430
_CHOOSE_A_WINDOW = (
    "Set From and To to where the wave is expected, such as 70 to 150 ms for an N100 or 300 to 600 ms for a P300. "
    "As they stand, they take in every wave after the event, and the noise between them."
)


class SettingsDialog(QDialog):
    """Stays open, saying what is wrong, until `then` has taken the settings without an error."""

    def __init__(self, parent: QWidget, title: str, about: str, form: Form, then: Callable[[Any], object]):
        super().__init__(parent.window())
        self._width = max(_WIDTH_PX, form.minimumWidth())
        self.setWindowTitle(title)
        self.form, self._then = form, then
        self.problem = plain_label(wrap=True)
        self.problem.setProperty("role", "problem")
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
            widget.setFixedWidth(self._width)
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
            heights.append(self.help.heightForWidth(self._width))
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
        self.problem.setText(failure_line(error))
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
    on_epochs = data.stage != "recording" if data else issubclass(kind, Step) and kind.phase > Phase.EPOCH
    recording = data if isinstance(data, Recording) else None
    form = SettingsForm(kind, values, names_in(data) if data else None, in_ms=on_epochs, recording=recording)
    about = first_paragraph(kind.__doc__)
    is_wide_open = not values.get("start_s") and (values.get("stop_s") or 1) >= 1
    if on_epochs and is_wide_open and issubclass(kind, Peak | PeakToPeak | MeanAmplitude | Area | AreaLatency):
        about += f"\n\n{_CHOOSE_A_WINDOW}"
    present(dialog := SettingsDialog(parent, title, about, form, then))
    return dialog


def ask_changed_step(parent: QWidget, step: Step, data: Data | None, then: Callable[[Step], object]) -> SettingsDialog:
    return ask_settings(parent, step.title, type(step), step.to_mapping(), then, data)


def names_in(data: Data) -> dict[Refers, Sequence[str]]:
    labels = sorted({event.label for event in data.events}) if isinstance(data, Recording) else data.conditions
    return {"channel": data.channel_names, "event": labels}

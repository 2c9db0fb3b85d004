"""The designer's buttons and fields, laid out. The panel gives them their meaning."""

from typing import get_args

from PySide6.QtWidgets import (
    QButtonGroup,
    QCheckBox,
    QComboBox,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QSizePolicy,
    QSpinBox,
    QWidget,
)

from eeg_analyzer.engine.dsp.fir_design import MAX_TAPS
from eeg_analyzer.engine.dsp.frequency_sampling import WindowName
from eeg_analyzer.gui.text import plain_label
from eeg_analyzer.gui.widgets import tool_button
from eeg_analyzer.plots.theme import Theme

_TOOLS = {
    "Pencil": "Draw freehand. With the keyboard: arrows move the pencil, Shift+arrows draw.",
    "Line": "Drag a straight segment.",
    "Eraser": "Rub out frequencies: their gain becomes 0.",
}
_BUTTONS = {
    "Undo": "Take back the last stroke.",
    "Clear": "Start from a filter that passes nothing, and draw what to keep.",
    "Pass all": "Start from a filter that changes nothing.",
    "Keep": "Keep only this band. Leave an edge empty for a high-pass or a low-pass.",
    "Remove": "Take this band out of the drawing.",
    "Load…": "Load a saved filter.",
    "Save…": "Save this filter for other recordings.",
    "Use taps": "The drawing is finer than the frequency samples. A longer filter follows it.",
    "Zoom in": "Show fewer frequencies. The wheel zooms too, and Shift+wheel moves along.",
    "Zoom out": "Show more frequencies.",
}


class Controls:
    def __init__(self, parent: QWidget) -> None:
        self.buttons = {text: tool_button(text, tip) for text, tip in (_TOOLS | _BUTTONS).items()}
        self._tools = QButtonGroup(parent)
        for tool in _TOOLS:
            self.buttons[tool].setCheckable(True)
            self._tools.addButton(self.buttons[tool])
        self.buttons["Pencil"].setChecked(True)
        self.low, self.high = (QLineEdit(placeholderText=name) for name in ("low", "high"))
        for edge in (self.low, self.high):
            edge.setAccessibleName(f"{edge.placeholderText().capitalize()} edge")
            edge.setMaximumWidth(48)
        self.taps = QSpinBox(minimum=3, maximum=MAX_TAPS, singleStep=100)
        self.taps.setKeyboardTracking(False)
        self.taps.setAccessibleName("Taps")
        self.taps.setToolTip("The filter's length. More taps follow the drawing more closely, and ring for longer.")
        self.window = QComboBox()
        self.window.setToolTip("A window leaks less, and has softer edges. None is the original's method.")
        self.window.setAccessibleName("Window")
        for name in get_args(WindowName):
            self.window.addItem(name.capitalize(), name)
        self.decibels = QCheckBox("dB")
        self.legend, self.status, self.pointer = QLabel(), plain_label(), plain_label()
        self.status.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.above = self._row(
            [*_TOOLS, "Undo", "Clear", "Pass all"],
            [self.low, "to", self.high, "Hz", "Keep", "Remove"],
            ["Taps", self.taps, " Window", self.window],
            ["Load…", "Save…"],
        )
        self.below = self._row(
            [self.legend], [self.status, "Use taps"], [self.pointer, self.decibels, "Zoom in", "Zoom out"]
        )
        self.below.setStretchFactor(self.status, 100)

    @property
    def tool(self) -> str:
        return next(tool for tool in _TOOLS if self.buttons[tool].isChecked())

    def colour_legend(self, theme: Theme) -> None:
        keys = (("▬", theme.good, "desired"), ("—", theme.foreground, "actual"), ("●", theme.bad, "samples"))
        parts = [f'<span style="color: {colour}">{sign}</span> {name}' for sign, colour, name in keys]
        self.legend.setText("&nbsp; ".join([*parts, f'<span style="color: {theme.muted}">▒</span> EEG']))

    def _row(self, *groups: list[QWidget | str]) -> QHBoxLayout:
        row = QHBoxLayout()
        row.setSpacing(3)
        for group in groups:
            if row.count():
                row.addSpacing(10)
                row.addStretch(1)
            for item in group:
                row.addWidget(item if isinstance(item, QWidget) else self.buttons.get(item) or plain_label(item))
        return row

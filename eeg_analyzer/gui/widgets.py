"""Small widgets that several panels make alike."""

from collections.abc import Callable, Mapping

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QAbstractScrollArea, QComboBox, QHBoxLayout, QLabel, QPushButton, QToolButton, QVBoxLayout

from eeg_analyzer.gui.dialogs.messages import telling_failures
from eeg_analyzer.gui.text import plain_label


def tool_button(text: str, tip: str = "") -> QToolButton:
    button = QToolButton()
    button.setText(text)
    button.setToolTip(tip)
    return button


def narrow_combo(name: str, letters: int = 9) -> QComboBox:
    """Its width does not depend on its items, which may be long names."""
    box = QComboBox(maxVisibleItems=24, minimumContentsLength=letters)
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setAccessibleName(name)
    return box


def hint_within(area: QAbstractScrollArea, text: str) -> QLabel:
    """For an empty list or table. Its owner hides it once there is something to show."""
    hint = plain_label(text, wrap=True)
    hint.setAlignment(Qt.AlignmentFlag.AlignCenter)
    hint.setForegroundRole(hint.palette().ColorRole.PlaceholderText)
    QVBoxLayout(area.viewport()).addWidget(hint)
    return hint


def button_row(buttons: Mapping[str, Callable[[], object]]) -> QHBoxLayout:
    """Push buttons from the left, by their titles."""
    row = QHBoxLayout()
    for title, act in buttons.items():
        row.addWidget(push_button(title, act))
    row.addStretch()
    return row


def push_button(title: str, act: Callable[[], object]) -> QPushButton:
    """An expected error of `act` is shown to the user."""
    button = QPushButton(title)
    button.clicked.connect(lambda: telling_failures(button, act)())
    return button

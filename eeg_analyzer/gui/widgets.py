"""Small widgets that several panels make alike."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QAbstractScrollArea, QComboBox, QLabel, QToolButton, QVBoxLayout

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

"""Making millimetres true on this screen, with a ruler."""

from PySide6.QtCore import QLineF
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QDoubleSpinBox, QHBoxLayout, QVBoxLayout, QWidget

from eeg_analyzer.gui.state.preferences import Preferences
from eeg_analyzer.gui.text import plain_label

_MARGIN_PX = 14


class _Line(QWidget):
    def __init__(self, length_px: int) -> None:
        super().__init__()
        self.length_px = length_px
        self.setFixedSize(length_px + 2 * _MARGIN_PX, 44)

    def paintEvent(self, event: QPaintEvent) -> None:
        ends = (_MARGIN_PX, _MARGIN_PX + self.length_px)
        with QPainter(self) as painter:
            painter.drawLines([QLineF(ends[0], 22, ends[1], 22), *(QLineF(x, 6, x, 38) for x in ends)])


class CalibrationDialog(QDialog):
    def __init__(self, parent: QWidget, preferences: Preferences) -> None:
        super().__init__(parent.window())
        self.setWindowTitle("Calibrate the screen")
        self._preferences, self._screen = preferences, parent.screen()
        self.line = _Line(round(100 * preferences.px_per_mm(self._screen)))
        self.measured = QDoubleSpinBox(minimum=25, maximum=400, value=100, decimals=1, singleStep=0.5, suffix=" mm")
        self.measured.setAccessibleName("Measured length")
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        row = QHBoxLayout()
        row.addWidget(plain_label("The line measures"))
        row.addWidget(self.measured)
        row.addStretch()
        column = QVBoxLayout(self)
        about = "Hold a ruler to this line, and enter its length. µV/mm and mm/s are then true on this screen."
        column.addWidget(plain_label(about, wrap=True))
        column.addWidget(self.line)
        column.addLayout(row)
        column.addWidget(buttons)
        self.measured.selectAll()

    def accept(self) -> None:
        self.measured.interpretText()
        self._preferences.calibrate(self._screen, self.line.length_px / self.measured.value())
        super().accept()

"""The row above the traces: which stage is on show, the noise thresholds, and how many epochs they keep."""

from dataclasses import replace

from PySide6.QtWidgets import QCheckBox, QDoubleSpinBox, QHBoxLayout, QSizePolicy, QToolButton, QWidget

from eeg_analyzer.engine.steps.reject import Reject
from eeg_analyzer.gui.actions import Actions
from eeg_analyzer.gui.appearance import theme_of
from eeg_analyzer.gui.state import editing
from eeg_analyzer.gui.state.session import LANDMARKS
from eeg_analyzer.gui.state.tally import Tally
from eeg_analyzer.gui.text import plain_label
from eeg_analyzer.gui.viewer.content import thresholds_in
from eeg_analyzer.gui.viewer.view import TraceView

_HIGHEST_UV = 1e7
_COMPARING = {"processed": "", "raw": "Raw signal", "overlay": "Raw in orange"}


class StageBar(QWidget):
    def __init__(self, actions: Actions, view: TraceView, tally: Tally) -> None:
        super().__init__()
        self._actions, self._view, self._workspace, self._tally = actions, view, view.workspace, tally
        row = QHBoxLayout(self)
        row.setContentsMargins(4, 3, 8, 3)
        row.setSpacing(4)
        self.stages: dict[str, QToolButton] = {}
        for landmark in LANDMARKS:
            self.stages[landmark] = button = QToolButton()
            button.setDefaultAction(actions[f"show_{landmark.lower()}"])
            row.addWidget(button)
        self.remark = plain_label()
        self.remark.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        row.addSpacing(6)
        row.addWidget(self.remark, 1)
        self.switch = QCheckBox("Thresholds")
        self.switch.clicked.connect(actions["thresholds"].trigger)
        row.addWidget(self.switch)
        self.limits = {field: self._add_limit(row, field) for field in ("eeg_uv", "eog_uv")}
        self.kept = plain_label()
        font = self.kept.font()
        font.setBold(True)
        self.kept.setFont(font)
        self.kept.setMinimumWidth(self.kept.fontMetrics().horizontalAdvance("888 of 888 epochs kept"))
        row.addSpacing(8)
        row.addWidget(self.kept)
        for signal in (self._workspace.changed, self._workspace.previewed):
            signal.connect(self._follow_thresholds)
        view.scales_changed.connect(self._follow_remark)
        tally.changed.connect(lambda: self.kept.setText(tally.count.words if tally.count else ""))

    def _add_limit(self, row: QHBoxLayout, field: str) -> QDoubleSpinBox:
        kind = field[:3].upper()
        box = QDoubleSpinBox(prefix="±", suffix=" µV", decimals=1, minimum=0.1, maximum=_HIGHEST_UV)
        box.setKeyboardTracking(False)
        box.setAccessibleName(f"{kind} threshold")
        box.setToolTip(f"An epoch is rejected if an {kind} channel passes this. You can also drag the green lines.")
        box.setFixedWidth(box.fontMetrics().horizontalAdvance("±1000.0 µV") + 26)
        box.valueChanged.connect(lambda value: self._set_limit(field, value))
        row.addWidget(plain_label(f" {kind}"))
        row.addWidget(box)
        return box

    def _set_limit(self, field: str, value: float) -> None:
        document = self._workspace.current
        if document and (reject := thresholds_in(document.sequence)):
            document.edit(editing.with_only(document.session, replace(reject, **{field: value})), "Set the threshold")

    def _follow_thresholds(self) -> None:
        document = self._workspace.current
        reject = thresholds_in(document.visible_sequence) if document else None
        obstacle = self._actions.declared["thresholds"].obstacle()
        self.switch.setEnabled(obstacle is None)
        self.switch.setToolTip(self._actions["thresholds"].toolTip())
        self.switch.setChecked(reject is not None)
        for field, box in self.limits.items():
            box.setEnabled(reject is not None)
            if box.value() != (value := getattr(reject or Reject(), field)):
                box.blockSignals(True)
                box.setValue(value)
                box.blockSignals(False)

    def _follow_remark(self) -> None:
        session = self._workspace.current.session if self._workspace.current else None
        remarks = [_COMPARING[session.display.compare]] if session else []
        if session and isinstance(number := session.showing, int):
            remarks.append(f"After step {number}" if number else "Before any step")
        self.remark.setText(". ".join(filter(None, remarks)))
        style = f"color: {theme_of(self).series[1]}; font-weight: bold"
        if self.remark.styleSheet() != style:
            self.remark.setStyleSheet(style)

"""The toolbar: what a reader changes while paging through a recording."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QComboBox, QToolBar, QToolButton

from eeg_analyzer.engine.model.errors import AnalyzerError
from eeg_analyzer.engine.model.parameters import Parameter, parameters_of
from eeg_analyzer.engine.steps.filters import ClinicalFilter, require_below_nyquist
from eeg_analyzer.gui import icons
from eeg_analyzer.gui.actions import Actions
from eeg_analyzer.gui.state.session import Viewpoint
from eeg_analyzer.gui.text import plain_label
from eeg_analyzer.gui.viewer.content import (
    index_of_shown_montage,
    offered_montages,
    screen_filters,
    show_filters,
    show_montage,
    why_no_filters,
)
from eeg_analyzer.gui.viewer.paging import PAGING_MENU
from eeg_analyzer.gui.viewer.view import TraceView
from eeg_analyzer.gui.widgets import narrow_combo
from eeg_analyzer.plots.traces.layout import PAGE_DURATIONS_S, SENSITIVITIES, SPEEDS

_USUAL_HZ = {
    "low_hz": (0.05, 0.1, 0.16, 0.3, 0.5, 1, 1.6, 3, 5, 10),
    "high_hz": (15, 30, 35, 40, 50, 70, 100, 200),
    "notch_hz": (50, 60),
}
_OFF = "Off"


class ValueBox(QComboBox):
    """A number to pick or to type. `take` gets it, and may refuse it with an error."""

    def __init__(self, view: TraceView, parameter: Parameter, widest: str, take: Callable[[Any], object]) -> None:
        super().__init__(editable=True, insertPolicy=QComboBox.InsertPolicy.NoInsert, maxVisibleItems=20)
        self._view, self._parameter, self._take = view, parameter, take
        self._offered: list[str] = []
        self._unit = ""
        self.setAccessibleName(parameter.label)
        self.setToolTip(parameter.label)
        self.setCompleter(None)  # type: ignore[arg-type]
        self.setFixedWidth(self.fontMetrics().horizontalAdvance(widest) + 30)
        self.textActivated.connect(self._entered)
        if line := self.lineEdit():
            line.returnPressed.connect(lambda: self._entered(self.currentText()))

    def show_value(self, value: float | None, unit: str, steps: Sequence[float | None]) -> None:
        def words(number: float | None) -> str:
            return _OFF if number is None else f"{float(f'{number:.3g}'):g} {unit}"

        self._unit = unit
        if (offered := list(map(words, steps))) != self._offered:
            self._offered = offered
            self.clear()
            self.addItems(offered)
        self.setCurrentIndex(self.findText(words(value)))
        self.setEditText(words(value))

    def _entered(self, text: str) -> None:
        typed = text.casefold().removesuffix(self._unit.casefold()).strip()
        is_off = _OFF in self._offered and typed in ("off", "none", "0")
        try:
            self._take(self._parameter.parse("" if is_off else typed.removesuffix("s")))
        except AnalyzerError as error:
            self._view.workspace.told.emit(f"{self._parameter.label} is unchanged. {error.message}")
            self._view.redraw()
        self._view.canvas.setFocus()


class Toolbar(QToolBar):
    def __init__(self, actions: Actions, view: TraceView) -> None:
        super().__init__("Toolbar", movable=False, toolButtonStyle=Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.setIconSize(QSize(icons.SIZE_PX, icons.SIZE_PX))
        self.setObjectName("toolbar")
        self.toggleViewAction().setVisible(False)
        self._actions, self._view = actions, view
        self.duration = self._scale_box("page_s", "12.5 s/page")
        self.speed = self._scale_box("mm_per_s", "30.5 mm/s")
        self.sensitivity = self._scale_box("sensitivity", "0.15 µV/mm")
        self.filters = {
            each.name: ValueBox(view, each, "0.16 Hz", partial(self._set_filter, each.name))
            for each in parameters_of(ClinicalFilter)
            if each.name in _USUAL_HZ
        }
        self.montage = narrow_combo("Montage", 12)
        self.montage.setToolTip("The montage on screen (key M). It changes no result.")
        self.montage.activated.connect(self._choose_montage)
        self.buttons: dict[str, QToolButton] = {}
        self._add_button("open", "Open")
        self.buttons["open"].setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonIconOnly)  # to fit 1280 pixels
        self.addSeparator()
        self.addWidget(self.duration)
        self.addWidget(self.speed)
        self._add_button("play", "Play")
        self.buttons["play"].setMenu(actions.menu(PAGING_MENU))
        self.buttons["play"].setPopupMode(QToolButton.ToolButtonPopupMode.MenuButtonPopup)
        self.addSeparator()
        self.addWidget(self.sensitivity)
        self._add_button("negative_up", "Negative up")
        self.addSeparator()
        for box in self.filters.values():
            self.addWidget(plain_label(f" {box.accessibleName()} "))
            self.addWidget(box)
        self._add_button("screen_filters", "ECG, EMG…")
        self.addSeparator()
        self.addWidget(self.montage)
        self._add_button("copy", "Copy")
        view.scales_changed.connect(self._follow)
        self._follow()

    def _scale_box(self, name: str, widest: str) -> ValueBox:
        parameter = next(each for each in parameters_of(Viewpoint) if each.name == name)
        return ValueBox(self._view, parameter, widest, lambda value: self._view.change(**{name: value}))

    def _set_filter(self, name: str, hz: float | None) -> None:
        if document := self._view.workspace.current:
            require_below_nyquist(document.shown, hz)
            now = screen_filters(document.session.display, document.visible_sequence)
            show_filters(self._view.workspace, replace(now, **{name: hz}))  # type: ignore[arg-type]

    def _add_button(self, action_id: str, title: str) -> None:
        action = self._actions[action_id]
        action.setIconText(title)
        self.addAction(action)
        button = self.widgetForAction(action)
        assert isinstance(button, QToolButton)
        button.setMinimumWidth(26)
        button.setAccessibleName(self._actions.declared[action_id].title.replace("&", ""))
        self.buttons[action_id] = button

    def _follow(self) -> None:
        layout = self._view.page_layout
        for box in (self.duration, self.speed, self.sensitivity):
            box.setEnabled(layout is not None and not self._view.isHidden())
        self.montage.setEnabled(layout is not None)
        self._follow_filters()
        if layout:
            self.duration.show_value(layout.page_samples / layout.rate_hz, "s/page", PAGE_DURATIONS_S)
            self.speed.show_value(layout.style.mm_per_s, "mm/s", SPEEDS)
            usual = [step for step in SENSITIVITIES if 0.01 <= step <= 1000]
            self.sensitivity.show_value(layout.style.sensitivity, f"{layout.unit}/mm", usual)
            offered = offered_montages(self._view.workspace)
            self.montage.clear()
            self.montage.addItems(list(offered))
            self.montage.setCurrentIndex(index_of_shown_montage(self._view.workspace, offered))

    def _follow_filters(self) -> None:
        if not (document := self._view.workspace.current):
            return
        reason, data = why_no_filters(document), document.shown
        filters = screen_filters(document.session.display, document.visible_sequence).fitted_to(data)
        for name, box in self.filters.items():
            possible = [hz for hz in _USUAL_HZ[name] if hz < data.rate_hz / 2]
            box.show_value(None if reason else getattr(filters, name), "Hz", [None, *possible])
            box.setEnabled(reason is None)
            box.setToolTip(reason or f"{box.accessibleName()} filter on screen. It changes no result.")

    def _choose_montage(self, index: int) -> None:
        workspace = self._view.workspace
        show_montage(workspace, offered_montages(workspace).get(self.montage.itemText(index)))
        self._view.canvas.setFocus()

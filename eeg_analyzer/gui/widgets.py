"""Small widgets that several panels make alike, and the order in which the Tab key visits them."""

from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QAbstractScrollArea,
    QComboBox,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMenu,
    QPushButton,
    QScrollArea,
    QSplitter,
    QTabWidget,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from eeg_analyzer.gui.dialogs.messages import telling_failures
from eeg_analyzer.gui.text import plain_label


def order_tab_stops(*panels: QWidget | None) -> None:
    for first, second in pairwise(stop for panel in panels for stop in tab_stops(panel)):
        QWidget.setTabOrder(first, second)


def focus_first(panel: QWidget) -> None:
    if stop := next((each for each in tab_stops(panel) if each.isVisible() and each.isEnabled()), None):
        stop.setFocus(Qt.FocusReason.TabFocusReason)


def tab_stops(within: QWidget | QLayout | None) -> Iterator[QWidget]:
    if isinstance(within, QLayout):
        for item in map(within.itemAt, range(within.count())):
            yield from tab_stops((item.widget() or item.layout()) if item else None)
    elif isinstance(within, QTabWidget | QSplitter):
        yield from [within.tabBar()] if isinstance(within, QTabWidget) else []
        for index in range(within.count()):
            yield from tab_stops(within.widget(index))
    elif within and within.focusPolicy().value & Qt.FocusPolicy.TabFocus.value:
        yield within
        yield from tab_stops(within.widget() if isinstance(within, QScrollArea) else None)
    elif within:
        yield from tab_stops(within.layout())


def tool_button(text: str, tip: str = "") -> QToolButton:
    button = QToolButton()
    button.setText(text)
    button.setToolTip(tip)
    return button


def menu_button(text: str, menu: QMenu, tip: str = "") -> QToolButton:
    button = tool_button(text, tip)
    button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
    button.setMenu(menu)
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

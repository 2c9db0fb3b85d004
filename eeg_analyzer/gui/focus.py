"""The way of the Tab key: through each panel as it is read, rather than as it was built."""

from collections.abc import Iterator
from itertools import pairwise

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLayout, QScrollArea, QSplitter, QTabWidget, QWidget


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

"""A search over all commands."""

from collections.abc import Iterable
from itertools import accumulate

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QDialog, QHeaderView, QLineEdit, QTreeWidget, QTreeWidgetItem, QVBoxLayout, QWidget

from eeg_analyzer.gui.actions import Action, Actions
from eeg_analyzer.gui.text import plain_label, without_menu_letter


def matching(actions: Iterable[Action], typed: str) -> list[Action]:
    """Those that hold every word: in the title first, then in the menu's name, then in the help.

    Of equally near ones, those that can be run come first.
    """
    words = typed.casefold().split()

    def distance(action: Action) -> int | None:
        texts = accumulate(
            f"{without_menu_letter(text)} ".casefold() for text in (action.title, action.menu, action.help)
        )
        return next((number for number, text in enumerate(texts) if all(word in text for word in words)), None)

    found = [(far, action) for action in actions if (far := distance(action)) is not None]
    if words:
        found.sort(key=lambda each: (each[0], bool(each[1].disabled_reason()), len(each[1].title)))
    return [action for _, action in found]


class CommandSearch(QDialog):
    def __init__(self, parent: QWidget, actions: Actions) -> None:
        super().__init__(parent)
        self.setWindowTitle("Search the commands")
        self._actions, self._offered, self._found = actions, actions.every_action(), list[Action]()
        self.field = QLineEdit(placeholderText="Type what you want to do, such as baseline, montage or print")
        self.field.setAccessibleName("Search")
        self.list = QTreeWidget(columnCount=3)
        self.list.setRootIsDecorated(False)
        self.list.setHeaderHidden(True)
        self.list.setAccessibleName("Commands")
        self.list.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.list.header().setStretchLastSection(False)
        self.list.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.list.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.about = plain_label(wrap=True)
        self.about.setFixedHeight(3 * self.fontMetrics().lineSpacing())
        self.about.setAlignment(Qt.AlignmentFlag.AlignTop)
        column = QVBoxLayout(self)
        for widget in (self.field, self.list, self.about):
            column.addWidget(widget)
        self.resize(680, 420)
        self.field.textChanged.connect(self._search)
        self.list.currentItemChanged.connect(self._explain)
        self.list.itemClicked.connect(self._run)
        self._search()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Up, Qt.Key.Key_Down, Qt.Key.Key_PageUp, Qt.Key.Key_PageDown):
            self.list.keyPressEvent(event)
        elif event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._run()
        else:
            super().keyPressEvent(event)

    @property
    def _chosen(self) -> Action | None:
        row = self.list.currentIndex().row()
        return self._found[row] if 0 <= row < len(self._found) else None

    def _search(self) -> None:
        self.list.clear()
        self._found = matching(self._offered, self.field.text())
        for action in self._found:
            item = QTreeWidgetItem(
                self.list,
                [without_menu_letter(action.title), without_menu_letter(action.menu).replace("/", " > "), action.keys],
            )
            for column in range(3):
                if column or action.disabled_reason():
                    item.setForeground(column, self.palette().placeholderText())
        if first := self.list.topLevelItem(0):
            self.list.setCurrentItem(first)
        self._explain()

    def _explain(self) -> None:
        action = self._chosen
        self.about.setText((action.disabled_reason() or action.help) if action else "No command has these words.")

    def _run(self) -> None:
        if (action := self._chosen) and not action.disabled_reason():
            self.accept()
            self._actions.run(action)

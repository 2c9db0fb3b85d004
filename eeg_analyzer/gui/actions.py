"""Commands as data. Menus, toolbars, keys and the list of keys in Help are all made from them."""

import string
from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass, replace

from PySide6.QtCore import QEvent, QKeyCombination, QObject, Qt
from PySide6.QtGui import QAction, QKeyEvent, QKeySequence, QStatusTipEvent
from PySide6.QtWidgets import QApplication, QMainWindow, QMenu, QWidget

from eeg_analyzer.gui import icons
from eeg_analyzer.gui.appearance import theme_of
from eeg_analyzer.gui.dialogs.messages import telling_failures
from eeg_analyzer.gui.text import menu_text, tooltip_text

MENUS = ("&File", "&Edit", "&View", "&Go", "&Signals", "&Processing", "P&rotocols", "&Batch", "&Help")


@dataclass(frozen=True)
class Action:
    id: str
    title: str
    """With & before its menu letter."""
    run: Callable[[], object]
    keys: str = ""
    """Alternatives are separated by ', '."""
    disabled_reason: Callable[[], str | None] = lambda: None
    """Why it is disabled now, which the user is shown."""
    _: KW_ONLY
    menu: str = ""
    """Such as 'View' or 'View/Scales'."""
    detail: Callable[[], str] | None = None
    """Follows the title, as in 'Undo: Average'."""
    checked: Callable[[], bool] | None = None
    help: str = ""
    starts_group: bool = False
    on_traces: bool = False
    """Its keys work only while the traces have the focus, since lists and fields need them too."""


class Actions(QObject):
    """The Qt side of every `Action`."""

    def __init__(self, window: QMainWindow, traces: QWidget) -> None:
        super().__init__(window)
        self._window = window
        self._trace_keys: dict[str, Action] = {}
        traces.installEventFilter(self)
        self._menus = {title.replace("&", ""): window.menuBar().addMenu(title) for title in MENUS}
        for menu in self._menus.values():
            self._prepare(menu)
        self.declared: dict[str, Action] = {}
        self._made: dict[str, QAction] = {}
        self._lists: dict[str, Callable[[], Iterable[Action]]] = {}
        self._icon_colour = ""

    def __getitem__(self, action_id: str) -> QAction:
        return self._made[action_id]

    def add(self, *actions: Action) -> None:
        for action in actions:
            made = QAction(action.title, self)
            made.setIconText(action.title.replace("&", ""))
            keys = [QKeySequence(key) for key in action.keys.split(", ") if key]
            if action.on_traces and keys:
                made.setText(f"{action.title}\t{keys[0].toString(QKeySequence.SequenceFormat.NativeText)}")
                self._trace_keys |= {key.toString(): action for key in keys}
            else:
                made.setShortcuts(keys)
            made.setCheckable(action.checked is not None)
            made.triggered.connect(lambda _=False, action=action: self.run(action))
            menu = self.menu(action.menu)
            if action.starts_group:
                menu.addSeparator()
            menu.addAction(made)
            self.declared[action.id], self._made[action.id] = action, made

    def menu(self, path: str) -> QMenu:
        if path not in self._menus:
            parent, _, title = path.rpartition("/")
            self._menus[path] = self._prepare(self.menu(parent).addMenu(title))
        return self._menus[path]

    def add_list(self, path: str, items: Callable[[], Iterable[Action]], if_empty: str) -> None:
        """A submenu whose items are made anew each time it opens, such as the recent files."""
        menu, self._lists[path] = self.menu(path), items

        def fill() -> None:
            menu.clear()
            for item in items():
                made = menu.addAction(menu_text(item.title))
                made.triggered.connect(lambda _=False, item=item: self.run(item))
                made.setCheckable(item.checked is not None)
                _update(made, item)
            if menu.isEmpty():
                menu.addAction(if_empty).setEnabled(False)

        menu.aboutToShow.connect(fill)

    def listed(self, path: str) -> list[Action]:
        """What that submenu would hold now."""
        return list(self._lists[path]())

    def every_action(self) -> list[Action]:
        """Those that the lists hold just now, too."""
        listed = (
            replace(item, title=menu_text(item.title), menu=path)
            for path, items in self._lists.items()
            for item in items()
        )
        return [*self.declared.values(), *listed]

    def refresh(self) -> None:
        if (colour := theme_of(self._window).accent) != self._icon_colour:
            self._icon_colour = colour
            for action_id in icons.BY_ACTION.keys() & self._made.keys():
                self._made[action_id].setIcon(icons.icon(icons.BY_ACTION[action_id], colour))
        for action_id, action in self.declared.items():
            _update(self._made[action_id], action)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """The traces' keys are no shortcuts, since Qt would let those overrule the letters of an open menu."""
        if event.type() != QEvent.Type.KeyPress or not isinstance(event, QKeyEvent):
            return False
        held = event.modifiers() & ~Qt.KeyboardModifier.KeypadModifier
        pressed = QKeySequence(QKeyCombination(held, Qt.Key(event.key()))).toString()
        # Signs such as + and ] take Shift or AltGr on some keyboards.
        action = self._trace_keys.get(pressed) or self._trace_keys.get(event.text().strip(string.ascii_letters))
        if action and (disabled_reason := action.disabled_reason()):
            QApplication.sendEvent(self._window, QStatusTipEvent(disabled_reason))
        elif action:
            self.run(action)
        return action is not None

    def _prepare(self, menu: QMenu) -> QMenu:
        menu.setToolTipsVisible(True)
        menu.aboutToShow.connect(self.refresh)
        return menu

    def run(self, action: Action) -> None:
        if action.disabled_reason() is None:
            telling_failures(self._window, action.run)()
        if action.checked:
            self.refresh()


def _update(made: QAction, action: Action) -> None:
    disabled_reason = action.disabled_reason()
    made.setEnabled(disabled_reason is None)
    if action.checked:
        made.setChecked(action.checked())
    if action.detail:
        made.setText(": ".join(filter(None, (action.title, menu_text(action.detail())))))
    if made.statusTip() != (told := disabled_reason or action.help):
        made.setStatusTip(told)
        made.setToolTip(tooltip_text(told) if told else "")

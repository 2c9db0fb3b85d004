"""The first screen: open a file or a recent one, make a patient's report, analyse a folder, or try a demo."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, QSize, Qt
from PySide6.QtGui import QIcon, QKeySequence, QShortcut
from PySide6.QtWidgets import (
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QListWidget,
    QListWidgetItem,
    QMenu,
    QPushButton,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from eeg_analyzer.engine.about import NAME, RESOURCES
from eeg_analyzer.gui.actions import Action, Actions
from eeg_analyzer.gui.appearance import theme_of
from eeg_analyzer.gui.icons import icon
from eeg_analyzer.gui.menus.protocols_menu import DEMO_MENUS, offered_protocols
from eeg_analyzer.gui.state.workspace import Workspace
from eeg_analyzer.gui.text import plain_label, tooltip_text, without_menu_letter
from eeg_analyzer.gui.widgets import hint_within

ICON = RESOURCES / "icons" / "eeg-analyzer.png"
_PATH = Qt.ItemDataRole.UserRole
_CHOICES = {
    "open": ("Open a recording…", "folder-open-outline"),
    "batch_of_folder": ("Analyse a folder of recordings…", "folder-multiple-outline"),
    "demo": ("Try the demo", "play-circle-outline"),
    "patients": ("Try a simulated patient", "account-outline"),
    "tutorial": ("Tutorial", "book-open-outline"),
}


def _enlarged(text: str, by: float, bold: bool = False) -> QLabel:
    label = plain_label(text)
    font = label.font()
    font.setPointSizeF(font.pointSizeF() * by)
    font.setBold(bold)
    label.setFont(font)
    return label


def _list_of_choices(name: str, choose: Callable[[], None]) -> QListWidget:
    """One click, or Enter, chooses a line."""
    made = QListWidget()
    made.setAccessibleName(name)
    made.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    made.setTextElideMode(Qt.TextElideMode.ElideRight)
    made.setSpacing(3)
    made.setProperty("role", "roomy")
    made.setCursor(Qt.CursorShape.PointingHandCursor)
    made.setFixedHeight(304)
    made.itemClicked.connect(choose)
    for key in ("Return", "Enter"):
        QShortcut(QKeySequence(key), made, choose).setContext(Qt.ShortcutContext.WidgetShortcut)
    return made


class Welcome(QWidget):
    def __init__(self, actions: Actions, workspace: Workspace) -> None:
        super().__init__()
        self._actions, self._workspace = actions, workspace
        self._offered: list[Action] = []
        self.buttons = {key: QPushButton(f"  {text}", autoDefault=True) for key, (text, _) in _CHOICES.items()}
        choices = QVBoxLayout()
        choices.setSpacing(8)
        for key, button in self.buttons.items():
            button.setMinimumSize(270, 44)
            button.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Preferred)
            button.setIconSize(QSize(22, 22))
            button.setProperty("role", "start")
            choices.addWidget(button)
            if key in actions.declared:
                button.clicked.connect(actions[key].trigger)
        patients = QMenu(self)
        patients.addActions([actions.menu(path).menuAction() for path in DEMO_MENUS])
        self.buttons["patients"].setMenu(patients)
        self.protocols = _list_of_choices("Make a patient's report", self._run_protocol)
        self.recent = _list_of_choices("Recent files", self._open_recent)
        self._no_recent = hint_within(
            self.recent, "Drop a file here:\nEDF, BDF, BrainVision, EEGLAB, FIF, HDF5 or text."
        )
        self._lay_out(choices)
        workspace.preferences.changed.connect(self._list_recent)
        self._list_recent()
        self._colour_icons()

    def _lay_out(self, choices: QVBoxLayout) -> None:
        logo, names, heading = QLabel(), QVBoxLayout(), QHBoxLayout()
        logo.setPixmap(QIcon(str(ICON)).pixmap(64))
        names.setSpacing(0)
        names.addWidget(_enlarged(NAME, 2.2))
        names.addWidget(plain_label("EEG and evoked potentials, from the recording to the report."))
        heading.setSpacing(16)
        heading.setContentsMargins(0, 0, 0, 18)
        heading.addWidget(logo)
        heading.addLayout(names, 1)
        card = QWidget()
        card.setMaximumWidth(1000)
        grid = QGridLayout(card)
        grid.setHorizontalSpacing(28)
        grid.addLayout(heading, 0, 0, 1, 3)
        grid.addWidget(_enlarged("Start", 1.1, bold=True), 1, 0)
        grid.addLayout(choices, 2, 0)
        for column, each in enumerate((self.protocols, self.recent), 1):
            grid.addWidget(_enlarged(each.accessibleName(), 1.1, bold=True), 1, column)
            grid.addWidget(each, 2, column)
            grid.setColumnStretch(column, 1)
        row = QHBoxLayout(self)
        row.addStretch(1)
        row.addWidget(card, 100, Qt.AlignmentFlag.AlignVCenter)
        row.addStretch(1)

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Show, QEvent.Type.WindowActivate):  # a protocol may have been saved meanwhile
            self._list_protocols()
        return super().event(event)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self._colour_icons()
        super().changeEvent(event)

    def _colour_icons(self) -> None:
        for key, button in self.buttons.items():
            button.setIcon(icon(_CHOICES[key][1], theme_of(self).accent))

    def _list_protocols(self) -> None:
        before, self._offered = self._offered, offered_protocols(self._actions)
        if [each.title for each in before] != [each.title for each in self._offered]:
            self.protocols.clear()
            self.protocols.addItems([without_menu_letter(each.title) for each in self._offered])

    def _run_protocol(self) -> None:
        if (row := self.protocols.currentRow()) >= 0:
            self._actions.run(self._offered[row])

    def _open_recent(self) -> None:
        if item := self.recent.currentItem():
            self._workspace.open(item.data(_PATH))

    def _list_recent(self) -> None:
        self.recent.clear()
        for path in self._workspace.preferences.recent_files():
            item = QListWidgetItem(f"{path.name}   in {path.parent.name or path.parent}", self.recent)
            item.setData(_PATH, path)
            item.setToolTip(tooltip_text(str(path)))
        self._no_recent.setVisible(not self.recent.count())

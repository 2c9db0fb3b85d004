"""The first screen: open a file or a recent one, make a patient's report, analyse a folder, or try a demo."""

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
    QVBoxLayout,
    QWidget,
)

from eeg_analyzer.engine.about import NAME, RESOURCES
from eeg_analyzer.gui.actions import Actions
from eeg_analyzer.gui.appearance import theme_of
from eeg_analyzer.gui.icons import icon
from eeg_analyzer.gui.menus.protocols_menu import DEMO_MENUS
from eeg_analyzer.gui.state.workspace import Workspace
from eeg_analyzer.gui.text import plain_label, tooltip_text
from eeg_analyzer.gui.widgets import hint_within

ICON = RESOURCES / "icons" / "eeg-analyzer.png"
_PATH = Qt.ItemDataRole.UserRole
_CHOICES = {
    "open": ("Open a recording…", "folder-open-outline"),
    "protocols": ("Make a patient's report", "file-chart-outline"),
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


class Welcome(QWidget):
    def __init__(self, actions: Actions, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.buttons = {key: QPushButton(f"  {text}", autoDefault=True) for key, (text, _) in _CHOICES.items()}
        choices = QVBoxLayout()
        choices.setSpacing(8)
        for key, button in self.buttons.items():
            button.setMinimumSize(290, 44)
            button.setIconSize(QSize(22, 22))
            button.setProperty("role", "start")
            choices.addWidget(button)
            if key in actions.declared:
                button.clicked.connect(actions[key].trigger)
        protocols, patients = QMenu(self), QMenu(self)
        protocols.addActions(actions.starting_with("protocol_"))
        patients.addActions([actions.menu(path).menuAction() for path in DEMO_MENUS])
        self.buttons["protocols"].setMenu(protocols)
        self.buttons["patients"].setMenu(patients)
        self.recent = QListWidget()
        self.recent.setAccessibleName("Recent files")
        self.recent.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.recent.setTextElideMode(Qt.TextElideMode.ElideRight)
        self.recent.setSpacing(3)
        self.recent.setProperty("role", "roomy")
        self.recent.setCursor(Qt.CursorShape.PointingHandCursor)
        self.recent.setFixedHeight(len(_CHOICES) * 52 - 8)
        self.recent.itemClicked.connect(self._open_recent)
        for key in ("Return", "Enter"):
            QShortcut(QKeySequence(key), self.recent, self._open_recent).setContext(Qt.ShortcutContext.WidgetShortcut)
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
        card.setFixedWidth(720)
        grid = QGridLayout(card)
        grid.setHorizontalSpacing(28)
        grid.addLayout(heading, 0, 0, 1, 2)
        grid.addWidget(_enlarged("Start", 1.1, bold=True), 1, 0)
        grid.addWidget(_enlarged("Recent files", 1.1, bold=True), 1, 1)
        grid.addLayout(choices, 2, 0)
        grid.addWidget(self.recent, 2, 1)
        grid.setColumnStretch(1, 1)
        QVBoxLayout(self).addWidget(card, 0, Qt.AlignmentFlag.AlignCenter)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self._colour_icons()
        super().changeEvent(event)

    def _colour_icons(self) -> None:
        for key, button in self.buttons.items():
            button.setIcon(icon(_CHOICES[key][1], theme_of(self).accent))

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

"""The first screen: open a file, a recent one, or the demo."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QHBoxLayout, QLabel, QListWidget, QListWidgetItem, QPushButton, QVBoxLayout, QWidget

from eeg_analyzer.engine.about import NAME, RESOURCES
from eeg_analyzer.gui.actions import Actions
from eeg_analyzer.gui.state.workspace import Workspace
from eeg_analyzer.gui.text import plain_label, tooltip_text

ICON = RESOURCES / "icons" / "eeg-analyzer.png"
_PATH = Qt.ItemDataRole.UserRole


class Welcome(QWidget):
    def __init__(self, actions: Actions, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        logo, title = QLabel(), plain_label(NAME)
        logo.setPixmap(QIcon(str(ICON)).pixmap(56))
        font = title.font()
        font.setPointSizeF(font.pointSizeF() * 2.2)
        title.setFont(font)
        heading, choices = QHBoxLayout(), QHBoxLayout()
        heading.addWidget(logo)
        heading.addWidget(title, 1)
        self.buttons: dict[str, QPushButton] = {}
        for action_id, text in (("open", "Open a recording…"), ("demo", "Try the demo"), ("tutorial", "Tutorial")):
            self.buttons[action_id] = button = QPushButton(text, autoDefault=True)
            button.setMinimumHeight(40)
            button.clicked.connect(actions[action_id].trigger)
            choices.addWidget(button)
        self._recent_title, self.recent = plain_label("Recent files"), QListWidget()
        self.recent.setAccessibleName("Recent files")
        self.recent.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.recent.setTextElideMode(Qt.TextElideMode.ElideRight)
        self.recent.setSpacing(2)
        self.recent.itemActivated.connect(lambda item: workspace.open(item.data(_PATH)))
        card = QWidget()
        card.setFixedWidth(520)
        column = QVBoxLayout(card)
        column.setSpacing(14)
        column.addLayout(heading)
        formats = "Open or drop a file: EDF, BDF, BrainVision, EEGLAB, FIF, HDF5 or text."
        column.addWidget(plain_label(formats, wrap=True))
        column.addLayout(choices)
        column.addWidget(self._recent_title)
        column.addWidget(self.recent)
        QVBoxLayout(self).addWidget(card, 0, Qt.AlignmentFlag.AlignCenter)
        workspace.preferences.changed.connect(self._list_recent)
        self._list_recent()

    def _list_recent(self) -> None:
        self.recent.clear()
        for path in self._workspace.preferences.recent_files():
            item = QListWidgetItem(f"{path.name}   in {path.parent.name or path.parent}", self.recent)
            item.setData(_PATH, path)
            item.setToolTip(tooltip_text(str(path)))
        for widget in (self._recent_title, self.recent):
            widget.setVisible(self.recent.count() > 0)

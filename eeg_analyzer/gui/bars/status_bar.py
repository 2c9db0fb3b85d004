"""The status bar: passing words, and the progress of work that takes a while."""

from PySide6.QtCore import QTimer
from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QProgressBar, QStatusBar

from eeg_analyzer.gui.state.workspace import Workspace
from eeg_analyzer.gui.text import plain_label
from eeg_analyzer.gui.widgets import tool_button

_UNNOTICED_MS = 400
_TOLD_MS = 8000


class StatusBar(QStatusBar):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._activity = workspace.activity
        self.doing = plain_label()
        self.progress = QProgressBar(textVisible=False)
        self.progress.setMaximumSize(160, 14)
        self.cancel = tool_button("Cancel", "Key: Ctrl+.")
        self.cancel.setShortcut(QKeySequence("Ctrl+."))
        self.cancel.clicked.connect(self._activity.cancel)
        self.setMinimumHeight(self.cancel.sizeHint().height() + 6)
        for widget in (self.doing, self.progress, self.cancel):
            self.addPermanentWidget(widget)
        self._delay = QTimer(self, singleShot=True, interval=_UNNOTICED_MS)
        self._delay.timeout.connect(lambda: self._show_progress(True))
        self._show_progress(False)
        self._activity.busy_changed.connect(self._follow)
        self._activity.progressed.connect(self._advance)
        workspace.told.connect(lambda text: self.showMessage(text, _TOLD_MS))

    def _follow(self) -> None:
        if not self._activity.busy:
            self._delay.stop()
            self._show_progress(False)
        elif self.progress.isHidden():
            self._delay.start()

    def _advance(self, share: float, doing: str) -> None:
        self.doing.setText(doing)
        self.progress.setRange(0, 100)
        self.progress.setValue(round(100 * share))

    def _show_progress(self, shown: bool) -> None:
        if self.progress.isHidden() == shown:
            for widget in (self.doing, self.progress, self.cancel):
                widget.setVisible(shown)
            if not shown:
                self.doing.setText("Working")
                self.progress.setRange(0, 0)

"""The banner that tells what readers and steps have guessed, repaired or left out."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QHBoxLayout, QPushButton, QSizePolicy, QWidget

from eeg_analyzer.gui.appearance import theme_of
from eeg_analyzer.gui.dialogs.reading import show_text
from eeg_analyzer.gui.state.workspace import Workspace
from eeg_analyzer.gui.text import plain_label, tooltip_text
from eeg_analyzer.plots.theme import DARK


class NoticeBar(QWidget):
    """One line high whatever it says, so that the traces do not jump."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.unread: list[str] = []
        self.text = plain_label()
        self.text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.show_all, self.dismiss = QPushButton(), QPushButton("Dismiss")
        self.show_all.clicked.connect(self.show_notices)
        self.dismiss.clicked.connect(self.mark_read)
        row = QHBoxLayout(self)
        row.setContentsMargins(8, 2, 4, 2)
        row.addWidget(self.text, 1)
        row.addWidget(self.show_all)
        row.addWidget(self.dismiss)
        workspace.changed.connect(self._follow)
        self.hide()

    def show_notices(self) -> None:
        if document := self._workspace.current:
            show_text(self, "Notices", "\n\n".join(document.data.notices) or "There is nothing to tell.")

    def mark_read(self) -> None:
        if document := self._workspace.current:
            document.session.display.notices |= dict.fromkeys(self.unread, True)
        self._follow()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor("#4a3f1d" if theme_of(self) is DARK else "#fff3c9"))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit_text()

    def _follow(self) -> None:
        document = self._workspace.current
        notices = document.data.notices if document else ()
        met = document.session.display.notices if document else {}
        met |= {notice: False for notice in notices if notice not in met}
        self.unread = [notice for notice, is_read in met.items() if notice in notices and not is_read]
        self.show_all.setText(f"Read all {len(notices)}" if len(notices) > 1 else "Read")
        self.setVisible(bool(self.unread))
        self._fit_text()

    def _fit_text(self) -> None:
        if self.unread:
            room = self.width() - self.show_all.sizeHint().width() - self.dismiss.sizeHint().width() - 30
            newest = self.unread[-1]
            self.text.setText(self.fontMetrics().elidedText(f"Notice: {newest}", Qt.TextElideMode.ElideRight, room))
            self.text.setToolTip(tooltip_text(newest))

"""A tab for each open recording."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QTabBar

from eeg_analyzer.gui.dialogs.closing import close_documents
from eeg_analyzer.gui.state.workspace import Workspace
from eeg_analyzer.gui.text import menu_text, tooltip_text


class Tabs(QTabBar):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(tabsClosable=True, expanding=False, documentMode=True)
        self._workspace = workspace
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.currentChanged.connect(lambda index: workspace.bring_to_front(workspace.documents[index]))
        self.tabCloseRequested.connect(lambda index: close_documents(self, workspace, [workspace.documents[index]]))
        workspace.changed.connect(self._follow)

    def _follow(self) -> None:
        documents, current = self._workspace.documents, self._workspace.current
        self.blockSignals(True)
        while self.count() > len(documents):
            self.removeTab(0)
        while self.count() < len(documents):
            self.addTab("")
        for index, session in enumerate(document.session for document in documents):
            self.setTabText(index, menu_text(session.path.name) + " *" * session.modified)
            self.setTabToolTip(index, tooltip_text(str(session.path)))
        if current:
            self.setCurrentIndex(documents.index(current))
        self.blockSignals(False)
        self.setVisible(len(documents) > 1)

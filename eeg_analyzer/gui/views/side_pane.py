"""The room beside the traces, for a figure or for the component browser."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QStackedWidget

from eeg_analyzer.gui.views.result_pane import ResultPane
from eeg_analyzer.gui.workspace import Workspace
from eeg_analyzer.plots.catalogue import View


class SidePane(QStackedWidget):
    opened = Signal()
    closed = Signal()

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.figures = ResultPane(workspace)
        self.figures.close_wanted.connect(self.close_pane)
        self.addWidget(self.figures)
        workspace.changed.connect(lambda: workspace.current or self.close_pane())
        self.hide()

    def show_view(self, view: View) -> None:
        self._open_on(self.figures)
        self.figures.show_view(view)

    def close_pane(self) -> None:
        self.figures.show_view(None)
        self.hide()
        self.closed.emit()

    def _open_on(self, widget: ResultPane) -> None:
        self.setCurrentWidget(widget)
        if self.isHidden():
            self.show()
            self.opened.emit()

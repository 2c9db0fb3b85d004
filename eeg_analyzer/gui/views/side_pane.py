"""The room beside the traces, for a figure or for the component browser."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QHBoxLayout, QStackedWidget, QVBoxLayout, QWidget

from eeg_analyzer.engine.model.decomposition import Decomposition
from eeg_analyzer.gui.output import copy_plot, export_plot, plot_of
from eeg_analyzer.gui.panels.component_browser import ComponentBrowser
from eeg_analyzer.gui.state.document import Document
from eeg_analyzer.gui.state.workspace import Workspace
from eeg_analyzer.gui.views.figure_options import data_for
from eeg_analyzer.gui.views.result_pane import ResultPane
from eeg_analyzer.gui.widgets import narrow_combo, tool_button
from eeg_analyzer.plots.catalogue import View, all_views
from eeg_analyzer.plots.export import Drawing

BROWSER_TITLE = "Component browser"


class SidePane(QWidget):
    opened = Signal()
    closed = Signal()

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._document: Document | None = None
        self.figures, self.browser = ResultPane(workspace), ComponentBrowser(workspace)
        self.copyable = plot_of(self._drawing, workspace)
        self.chooser = narrow_combo("View")
        self.chooser.activated.connect(lambda: self.show_view(all_views().get(self.chooser.currentData())))
        self.buttons = {text: tool_button(text) for text in ("Copy", "Export…", "Close")}
        self.buttons["Copy"].clicked.connect(lambda: copy_plot(self.copyable, workspace))
        self.buttons["Export…"].clicked.connect(lambda: export_plot(self.copyable, workspace, self))
        self.buttons["Close"].clicked.connect(self.close_pane)
        self._pages = QStackedWidget()
        self._pages.addWidget(self.figures)
        self._pages.addWidget(self.browser)
        top = QHBoxLayout()
        top.addWidget(self.chooser, 1)
        for button in self.buttons.values():
            top.addWidget(button)
        column = QVBoxLayout(self)
        column.setContentsMargins(2, 2, 2, 0)
        column.setSpacing(3)
        column.addLayout(top)
        column.addWidget(self._pages, 1)
        workspace.changed.connect(self._follow)
        self.hide()

    def show_view(self, view: View | None) -> None:
        """None stands for the component browser."""
        self._pages.setCurrentWidget(self.figures if view else self.browser)
        self.figures.show_view(view)
        self._document = self._workspace.current
        if self.isHidden():
            self.show()
            self.opened.emit()
        self._follow()

    def close_pane(self) -> None:
        self.figures.show_view(None)
        self.hide()
        self.closed.emit()

    def _follow(self) -> None:
        document, shown = self._workspace.current, self.figures.view
        if self.isHidden():
            return
        previous, self._document = self._document, document
        if not document or (document is not previous and not self._has_something_for(document)):
            self.close_pane()
            return
        self.chooser.clear()
        if not shown or document.data.finding(Decomposition) is not None:
            self.chooser.addItem(BROWSER_TITLE, "")
        for view in sorted(all_views().values(), key=lambda view: (view.section, view.title)):
            if view is shown or not view.obstacle(data_for(view, document)):
                self.chooser.addItem(view.title, view.name)
        self.chooser.setCurrentIndex(self.chooser.findData(shown.name if shown else ""))

    def _has_something_for(self, document: Document) -> bool:
        view = self.figures.view
        return not view.obstacle(data_for(view, document)) if view else bool(document.data.finding(Decomposition))

    def _drawing(self) -> Drawing | None:
        return self.figures.page.view.drawing() if self.figures.view else self.browser.drawing()

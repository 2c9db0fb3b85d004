"""A figure that scrolls where it must, or else a sentence on why there is none."""

from PySide6.QtCore import QEvent, Qt
from PySide6.QtWidgets import QScrollArea, QStackedWidget

from eeg_analyzer.gui.appearance import theme_of
from eeg_analyzer.gui.output import offer_output, plot_of
from eeg_analyzer.gui.state.workspace import Workspace
from eeg_analyzer.gui.text import plain_label
from eeg_analyzer.gui.views.figure_view import FigureView
from eeg_analyzer.plots.figure import Figure


class FigurePage(QStackedWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.view = FigureView()
        self.view.set_theme(theme_of(self))
        self.message = plain_label(wrap=True)
        self.message.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.message.setMargin(12)
        self._scroller = QScrollArea(widgetResizable=True)
        self._scroller.setAccessibleName("Plot")
        frame = "QScrollArea { border: 1px solid transparent } QScrollArea:focus { border-color: palette(highlight) }"
        self._scroller.setStyleSheet(frame)
        self._scroller.setWidget(self.view)
        self.addWidget(self.message)
        self.addWidget(self._scroller)
        self.copyable = plot_of(self.view.drawing, workspace)
        offer_output(self.view, self.copyable, workspace)

    def show_figure(self, figure: Figure) -> None:
        self.view.set_figure(figure)
        self.setCurrentWidget(self._scroller)

    def show_message(self, text: str) -> None:
        self.view.set_figure(None)
        self.message.setText(text)
        self.setCurrentWidget(self.message)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self.view.set_theme(theme_of(self))

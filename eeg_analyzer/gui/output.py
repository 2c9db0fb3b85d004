"""Getting a plot out: to the clipboard, a file or the printer. Always as vectors, at its true size."""

from collections.abc import Callable
from pathlib import Path
from typing import Protocol, runtime_checkable

from PySide6.QtCore import QPoint, QRectF, Qt
from PySide6.QtGui import QPageLayout, QPainter
from PySide6.QtPrintSupport import QPrintDialog, QPrinter
from PySide6.QtWidgets import QMenu, QWidget

from eeg_analyzer.engine.model.errors import AnalyzerError
from eeg_analyzer.gui.clipboard import put_on_clipboard, rendered_for_clipboard
from eeg_analyzer.gui.dialogs.files import ask_save
from eeg_analyzer.gui.dialogs.messages import present, telling_failures
from eeg_analyzer.gui.state.workspace import Workspace
from eeg_analyzer.plots.export import UNITS_PER_MM, Drawing, Format, export

FIGURE_FILTERS = ("SVG, for Inkscape (*.svg)", "PDF (*.pdf)", "EMF, for Word and PowerPoint (*.emf)", "PNG (*.png)")

Paper = tuple[float, float]
"""The width and height that there is room for, in mm."""
Plot = Callable[[Paper | None, Callable[[Drawing], object]], None]
"""Makes its drawing, at once or in a worker, and hands it to the callback."""


@runtime_checkable
class HasPlot(Protocol):
    """A panel whose plot Copy, Export and Print act on while it has the focus."""

    copyable: Plot


def plot_of(drawing: Callable[[], Drawing | None], workspace: Workspace) -> Plot:
    """For a widget that has its drawing at hand."""

    def plot(paper: Paper | None, then: Callable[[Drawing], object]) -> None:
        if made := drawing():
            then(made)
        else:
            workspace.told.emit("There is no plot here yet.")

    return plot


def copy_plot(plot: Plot, workspace: Workspace) -> None:
    def copy(drawing: Drawing) -> None:
        def put(rendered: dict[Format, bytes]) -> None:
            put_on_clipboard(rendered)
            workspace.told.emit(f"Copied as vector graphics: {drawing.title}")

        workspace.activity.run(lambda: rendered_for_clipboard(drawing), telling_failures(workspace, put))

    plot(None, copy)


def export_plot(plot: Plot, workspace: Workspace, parent: QWidget) -> None:
    def ask(drawing: Drawing) -> None:
        def save(path: Path) -> None:
            workspace.write(path, lambda: export(drawing, path))

        ask_save(parent, "Export the view", FIGURE_FILTERS, workspace.suggested_path("figure"), save)

    plot(None, ask)


def print_plot(plot: Plot, workspace: Workspace, parent: QWidget) -> None:
    printer = QPrinter(QPrinter.PrinterMode.HighResolution)
    printer.setPageOrientation(QPageLayout.Orientation.Landscape)

    def chosen() -> None:
        room = printer.pageRect(QPrinter.Unit.Millimeter)
        plot((room.width(), room.height()), telling_failures(workspace, lambda drawing: print_on(printer, drawing)))

    dialog = QPrintDialog(printer, parent.window())
    dialog.finished.connect(lambda accepted: chosen() if accepted else None)
    present(dialog)


def print_on(printer: QPrinter, drawing: Drawing) -> None:
    """A figure that is too large shrinks. Traces never are: they are laid out for the paper."""
    room, painter = printer.pageRect(QPrinter.Unit.Millimeter), QPainter()
    if not painter.begin(printer):
        raise AnalyzerError("The printer cannot be used.", "Check it, or export the view as PDF and print that.")
    shrink = min(1.0, room.width() / drawing.width_mm, room.height() / drawing.height_mm)
    scale = shrink * printer.resolution() / 25.4 / UNITS_PER_MM
    painter.scale(scale, scale)
    try:
        drawing.paint(painter, QRectF(0, 0, *drawing.size))
    finally:
        painter.end()


def offer_output(widget: QWidget, plot: Plot, workspace: Workspace) -> None:
    """Give a plot's widget a context menu that copies, exports and prints it."""

    def open_menu(at: QPoint) -> None:
        menu = QMenu(widget)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.addAction("&Copy view", lambda: copy_plot(plot, workspace))
        menu.addAction("&Export view…", lambda: export_plot(plot, workspace, widget))
        menu.addAction("&Print view…", lambda: print_plot(plot, workspace, widget))
        menu.popup(widget.mapToGlobal(at))

    widget.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
    widget.customContextMenuRequested.connect(open_menu)

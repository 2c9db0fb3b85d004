"""The page on show as a drawing: the same stretch and the same millimetres, or as much as the paper holds."""

from collections.abc import Callable

from eeg_analyzer.gui.output import Paper, Plot
from eeg_analyzer.gui.viewer.view import TraceView
from eeg_analyzer.plots.export import Drawing
from eeg_analyzer.plots.traces.paper import page_drawing, paper_layout, size_on_paper


def traces_plot(view: TraceView) -> Plot:
    def plot(paper: Paper | None, then: Callable[[Drawing], object]) -> None:
        if not (page := view.canvas.page):
            view.workspace.told.emit("There are no traces on show.")
            return
        screen = page.layout
        layout = paper_layout(page.content.strip.data, screen.look, *(paper or size_on_paper(screen)), screen.rows)
        view.workspace.activity.run(lambda: page_drawing(page.content, layout, page.start), then)

    return plot

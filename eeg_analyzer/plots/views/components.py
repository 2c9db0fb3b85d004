"""Views of a decomposition."""

from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.decomposition import Decomposition, open_decomposition
from eeg_analyzer.engine.steps.components.remove import OnComponents
from eeg_analyzer.plots.catalogue import ViewOptions, view
from eeg_analyzer.plots.components import Courses, courses_figure, maps_figure, matrix_figure
from eeg_analyzer.plots.figure import Figure
from eeg_analyzer.plots.views.findings import latest, needs

MOST_COURSES = 6
_REMEDY = "Run PCA, eigenbrains or ICA first."


@view("components", "Transformation matrix and shares of power", "Components", obstacle=needs(Decomposition, _REMEDY))
def components(data: Data, options: ViewOptions) -> Figure:
    found = latest(data, Decomposition)
    return matrix_figure(found, found.in_use(data))


@view("component_maps", "Component maps", "Components", obstacle=needs(Decomposition, _REMEDY))
def component_maps(data: Data, options: ViewOptions) -> Figure:
    found = latest(data, Decomposition)
    return maps_figure(found, found.in_use(data))


def _needs_component_signals(data: Data) -> str | None:
    if open_decomposition(data):
        return None
    return "Switch off the step that rebuilds the channels." if data.finding(Decomposition) else _REMEDY


@view("component_courses", "Component time courses", "Components", ("condition", "page"), _needs_component_signals)
def component_courses(data: Data, options: ViewOptions) -> Figure:
    found = OnComponents.decomposition(data)
    kept = found.in_use(data)
    return courses_figure(found, kept, kept[:MOST_COURSES], Courses.of(data, found, options), options)

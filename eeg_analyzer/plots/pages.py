"""Any view of a signal as a drawing, the page of traces among them, for scripts. Importing this loads no Qt."""

from dataclasses import dataclass, replace

from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.epochs import Epochs, EpochSource
from eeg_analyzer.engine.model.errors import SequenceError, naming, suggestion
from eeg_analyzer.plots.catalogue import ViewOptions, all_views
from eeg_analyzer.plots.export import Drawing, drawing_of
from eeg_analyzer.plots.qt import ensure_qt
from eeg_analyzer.plots.traces.fitting import fitting_speed, with_fitting_sensitivity
from eeg_analyzer.plots.traces.layout import Look
from eeg_analyzer.plots.traces.page import Content
from eeg_analyzer.plots.traces.strip import strip_of
from eeg_analyzer.plots.views.common import chosen_conditions

TRACES = "traces"
_A4_WITHIN_MARGINS_MM = 277.0
_LEAST_LANE_MM, _USUAL_LANE_MM, _USUAL_HEIGHT_MM, _MARGINS_MM = 4.0, 30.0, 170.0, 16.0


@dataclass(frozen=True)
class PageOptions:
    """What is None is fitted to the signal."""

    sensitivity: float | None = None
    mm_per_s: float | None = None
    width_mm: float | None = None


def check_view_name(name: str) -> None:
    if name not in (known := (TRACES, *all_views())):
        raise SequenceError(f"There is no view '{name}'.", suggestion(name, known, most=100))


def drawing_for(data: Data, view: str, options: ViewOptions, page: PageOptions) -> Drawing:
    check_view_name(view)
    if view != TRACES:
        return drawing_of(all_views()[view].figure(data, options), page.width_mm)
    with naming(data.file):
        return _traces(data, options, page)


def _traces(data: Data, options: ViewOptions, page: PageOptions) -> Drawing:
    ensure_qt()
    from eeg_analyzer.plots.traces.paper import page_drawing, paper_layout

    if isinstance(data, Epochs):
        data = _chosen_part(data, options)
    window = data.window(None, None) if isinstance(data, Epochs) else data.window(options.start_s, options.stop_s)
    rows = range(len(data.channels)) if options.channel is None else [data.channel_index(options.channel)]
    content = Content(strip=strip_of(data), epochs=data if isinstance(data, Epochs) and not data.averaging else None)
    height_mm = _MARGINS_MM + max(_LEAST_LANE_MM * len(rows), min(_USUAL_LANE_MM * len(rows), _USUAL_HEIGHT_MM))
    look = Look(negative_up=options.negative_up)
    layout = paper_layout(data, look, page.width_mm or _A4_WITHIN_MARGINS_MM, height_mm, tuple(rows))
    speed = fitting_speed(content.strip, layout)
    if options.stop_s is not None and not isinstance(data, Epochs):
        speed = layout.plot_width / layout.px_per_mm * data.rate_hz / (window.stop - window.start)
    look = replace(look, mm_per_s=page.mm_per_s or speed, sensitivity=page.sensitivity or look.sensitivity)
    layout = replace(layout, look=look)
    if page.sensitivity is None:
        layout = with_fitting_sensitivity(content, layout, window.start)
    return page_drawing(content, layout, window.start)


def _chosen_part(data: Epochs, options: ViewOptions) -> Epochs:
    window = data.window(options.start_s, options.stop_s)
    data = data.map(
        lambda epoch: epoch[:, window], n_samples=window.stop - window.start, start_s=float(data.times_s[window.start])
    )
    conditions = chosen_conditions(data, options)
    wanted = [index for index, trial in enumerate(data.trials) if trial.label in conditions]
    if len(wanted) == len(data.trials):
        return data
    trials = tuple(replace(data.trials[index], dropped=data.reason(index)) for index in wanted)
    return replace(data, trials=trials, screens=(), source=EpochSource(lambda index: data.source.read(wanted[index])))

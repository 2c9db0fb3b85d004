"""Views of a decomposition."""

from collections.abc import Mapping, Sequence

import numpy as np

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.decomposition import Decomposition, open_decomposition
from eeg_analyzer.engine.model.epochs import Epochs
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.plots.catalogue import ViewOptions, view
from eeg_analyzer.plots.figure import Axes, Axis, Bars, Figure, Grid, Heatmap, Line, Mark, Panel, Points, ScalpMap
from eeg_analyzer.plots.views.common import ZERO_LINES, averages_of, chosen_conditions, time_axis, voltage_axis
from eeg_analyzer.plots.views.findings import latest, needs

MOST_IN_TABLE = 12
MOST_SHOWN = 20
MOST_COURSES = 8
PAGE_S = 10.0
_REMEDY = "Run PCA, eigenbrains or ICA first."


@view("components", "Transformation matrix and shares of power", "Components", obstacle=needs(Decomposition, _REMEDY))
def components(data: Data, options: ViewOptions) -> Figure:
    found = latest(data, Decomposition)
    kept = found.in_use(data)
    return Figure(
        found.method,
        (_matrix(found), shares_panel(found, kept)),
        caption=f"{kept_sentence(found, kept)} A component is the sum of the channels"
        f"{', less their means,' if found.centred else ''} times these weights.",
    )


@view("component_maps", "Component maps", "Components", obstacle=needs(Decomposition, _REMEDY))
def component_maps(data: Data, options: ViewOptions) -> Figure:
    found = latest(data, Decomposition)
    removed = dict.fromkeys(set(found.components) - set(found.in_use(data)), "removed")
    return maps_figure(found, found.components[:MOST_SHOWN], removed, columns=4)


def _needs_component_signals(data: Data) -> str | None:
    if open_decomposition(data):
        return None
    return "Switch off the step that rebuilds the channels." if data.finding(Decomposition) else _REMEDY


@view("component_courses", "Component time courses", "Components", ("condition", "page"), _needs_component_signals)
def component_courses(data: Data, options: ViewOptions) -> Figure:
    found = open_decomposition(data) or latest(data, Decomposition)
    return courses_figure(data, found, found.in_use(data)[:MOST_COURSES], options)


def kept_sentence(found: Decomposition, kept: Sequence[str]) -> str:
    share = found.shares_percent[np.isin(found.components, kept)].sum()
    return f"{len(kept)} of {len(found.components)} components kept, with {share:.1f}% of the power."


def maps_figure(found: Decomposition, names: Sequence[str], remarks: Mapping[str, str], columns: int) -> Figure:
    """Each map is scaled to its own largest value, and reports its component's name when clicked."""
    panels = []
    for name in names:
        pattern = found.mixing[:, found.components.index(name)]
        title = _title(found, name) + (f", {remarks[name]}" if name in remarks else "")
        panels.append(
            ScalpMap(found.channel_names, pattern / np.abs(pattern).max(), limits=(-1, 1), title=title, key=name)
        )
    return Figure(
        found.method,
        tuple(panels),
        columns=min(columns, len(panels)),
        caption="Where each component shows on the scalp, against its strongest electrode; and its share of the power.",
    )


def courses_figure(data: Data, found: Decomposition, names: Sequence[str], options: ViewOptions) -> Figure:
    """Of a signal that holds these components: their averages by condition, or a page of a recording."""
    rows = [data.channel_index(name) for name in names]
    times_s, marks = _page(data, rows, options) if isinstance(data, Recording) else _averages(data, rows, options)
    y = voltage_axis(options, found.unit)
    panels = (Axes(each, time_axis(times_s), y, _title(found, n), key=n) for n, each in zip(names, marks, strict=True))
    return Figure(f"{found.method}: time courses", tuple(panels), columns=min(2, len(names)))


def _page(data: Recording, rows: list[int], options: ViewOptions) -> tuple[Array, list[tuple[Mark, ...]]]:
    start_s = data.start_s if options.start_s is None else options.start_s
    first = min(max(0, data.sample_at(start_s)), data.n_samples - 1)
    last = data.sample_at(start_s + PAGE_S if options.stop_s is None else options.stop_s)
    last = min(max(last, first + 1), data.segment_at(first)[1], first + data.chunk_samples)
    times_s = data.time_at(first) + np.arange(last - first, dtype=np.float64) / data.rate_hz
    return times_s, [(Line(times_s, course, thin=True),) for course in data.read(rows, first, last)]


def _averages(data: Epochs, rows: list[int], options: ViewOptions) -> tuple[Array, list[tuple[Mark, ...]]]:
    averages, wanted = averages_of(data), chosen_conditions(data, options)
    waves = {label: values for label, values in zip(averages.labels, averages.read(), strict=True) if label in wanted}
    return data.times_s, [
        (*ZERO_LINES, *(Line(data.times_s, waves[label][row], label, data.conditions.index(label)) for label in waves))
        for row in rows
    ]


def _title(found: Decomposition, name: str) -> str:
    return f"{name}, {found.shares_percent[found.components.index(name)]:.1f}%"


def _matrix(found: Decomposition) -> Panel:
    title = "Transformation matrix"
    if len(found.channels) <= MOST_IN_TABLE:
        rows = zip(found.components, found.shares_percent, found.unmixing, strict=True)
        cells = tuple((name, f"{share:.1f}%", *(f"{w:#.3g}" for w in weights)) for name, share, weights in rows)
        return Grid(("", "Power", *found.channel_names), cells, title)
    # Scaling makes the weights of the weakest components the largest, which would wash out all the others.
    weights = found.unmixing[:MOST_SHOWN] / np.abs(found.unmixing[:MOST_SHOWN]).max(axis=1, keepdims=True)
    image = Heatmap(np.arange(float(weights.shape[1])), np.arange(float(len(weights))), weights, signed=True)
    return Axes(
        (image,),
        Axis(categories=found.channel_names),
        Axis(categories=found.components[:MOST_SHOWN], inverted=True),
        f"{title}, each row against its largest weight",
    )


def shares_panel(found: Decomposition, kept: Sequence[str]) -> Axes:
    names, shares = found.components[:MOST_SHOWN], found.shares_percent[:MOST_SHOWN]
    places, used = np.arange(float(len(names))), np.isin(names, kept)
    bars = [Bars(places[used], shares[used], 0.7, "" if used.all() else "Kept")]
    if not used.all():
        bars.append(Bars(places[~used], shares[~used], 0.7, "Removed", "muted"))
    return Axes(
        (*bars, Points(places, shares, ink="foreground", texts=tuple(f"{share:.1f}" for share in shares))),
        Axis(categories=names),
        Axis("Share of power (%)"),
        "Shares of power" + (f", first {MOST_SHOWN}" if len(found.components) > MOST_SHOWN else ""),
    )

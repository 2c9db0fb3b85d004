"""Views of a decomposition."""

import numpy as np

from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.decomposition import Decomposition
from eeg_analyzer.plots.catalogue import ViewOptions, view
from eeg_analyzer.plots.figure import Axes, Axis, Bars, Figure, Grid, Heatmap, Panel, Points

MOST_IN_TABLE = 12
MOST_BARS = 20


def _needs_components(data: Data) -> str | None:
    return None if data.finding(Decomposition) else "Run PCA, eigenbrains or ICA first."


def _found(data: Data) -> Decomposition:
    found = data.finding(Decomposition)
    assert found, "a view's obstacle is asked first"
    return found


@view("components", "Transformation matrix and shares of power", "Components", obstacle=_needs_components)
def components(data: Data, options: ViewOptions) -> Figure:
    found = _found(data)
    kept = found.in_use(data)
    share = sum(found.shares_percent[found.components.index(name)] for name in kept)
    return Figure(
        found.method,
        (_matrix(found), _shares(found, kept)),
        caption=f"{len(kept)} of {len(found.components)} components kept, with {share:.1f}% of the power. "
        "A component is the sum of the channels, less their means, times these weights.",
    )


def _matrix(found: Decomposition) -> Panel:
    title = "Transformation matrix"
    if len(found.channels) <= MOST_IN_TABLE:
        rows = zip(found.components, found.shares_percent, found.unmixing, strict=True)
        cells = tuple((name, f"{share:.1f}%", *(f"{w:#.3g}" for w in weights)) for name, share, weights in rows)
        return Grid(("", "Power", *found.channel_names), cells, title)
    # Scaling makes the weights of the weakest components the largest, which would wash out all the others.
    weights = found.unmixing[:MOST_BARS] / np.abs(found.unmixing[:MOST_BARS]).max(axis=1, keepdims=True)
    image = Heatmap(np.arange(float(weights.shape[1])), np.arange(float(len(weights))), weights, signed=True)
    return Axes(
        (image,),
        Axis(categories=found.channel_names),
        Axis(categories=found.components[:MOST_BARS], inverted=True),
        f"{title}, each row against its largest weight",
    )


def _shares(found: Decomposition, kept: tuple[str, ...]) -> Axes:
    names, shares = found.components[:MOST_BARS], found.shares_percent[:MOST_BARS]
    places, used = np.arange(float(len(names))), np.isin(names, kept)
    bars = [Bars(places[used], shares[used], 0.7, "" if used.all() else "Kept")]
    if not used.all():
        bars.append(Bars(places[~used], shares[~used], 0.7, "Removed", "muted"))
    return Axes(
        (*bars, Points(places, shares, ink="foreground", texts=tuple(f"{share:.1f}" for share in shares))),
        Axis(categories=names),
        Axis("Share of power (%)"),
        "Shares of power" + (f", first {MOST_BARS}" if len(found.components) > MOST_BARS else ""),
    )

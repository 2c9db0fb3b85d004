"""The mean and SD of components' weights over subjects: a table or, for many channels, maps."""

import math
from collections.abc import Iterator

import numpy as np

from eeg_analyzer.engine.model.wording import counted
from eeg_analyzer.engine.study.groups.weights import MeanWeights
from eeg_analyzer.engine.study.report.number_text import joined, number
from eeg_analyzer.plots.components import MOST_IN_TABLE
from eeg_analyzer.plots.figure import Figure, Grid, ScalpMap

_MOST_MAPPED = 6


def weights_figure(found: MeanWeights) -> Figure:
    title = joined(f"Weights of {found.method}", found.branch)
    subjects = max(share.subjects for share in found.shares_percent.values())
    caption = (
        f"The transformation matrix{' of the standardised channels' * found.standardised}, over "
        f"{counted(subjects, 'subject')}. A large SD means that their components differ."
    )
    if len(found.channels) <= MOST_IN_TABLE:
        return Figure(title, (Grid(("", "", "Power", *found.channels), tuple(_rows(found))),), caption=caption)
    maps = tuple(_maps(found))
    return Figure(title, maps, columns=min(4, len(maps)), caption=caption)


def _rows(found: MeanWeights) -> Iterator[tuple[str, ...]]:
    for component, weights in found.weights.items():
        for field, name in enumerate(("Mean", "SD")):
            share = found.shares_percent[component][field]
            values = (weights[channel][field] if channel in weights else math.nan for channel in found.channels)
            cells = (number(value) if math.isnan(value) else f"{value:.3f}".replace("-", "−") for value in values)
            yield component * (not field), name, "–" if math.isnan(share) else f"{share:.1f}%", *cells


def _maps(found: MeanWeights) -> Iterator[ScalpMap]:
    for component, weights in list(found.weights.items())[:_MOST_MAPPED]:
        means, sds, _ = np.array(list(weights.values())).T
        yield ScalpMap(tuple(weights), means, title=f"{component}, {found.shares_percent[component].mean:.1f}%: mean")
        if np.isfinite(sds).any():
            yield ScalpMap(tuple(weights), sds, signed=False, title=f"{component}: SD")

"""A circle per subject, beside the mean and SD of its group."""

from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from eeg_analyzer.engine.study.groups.comparisons import Comparison
from eeg_analyzer.engine.study.groups.series import Cell, Observation, Quantity, cells_in_order
from eeg_analyzer.engine.study.report.number_text import joined, p_value
from eeg_analyzer.engine.study.results.result import StudyResult
from eeg_analyzer.plots.figure import Axes, Axis, ErrorBars, Figure, Mark, Points, Rule
from eeg_analyzer.plots.study.paging import paged

_GOLDEN = 0.618034  # its multiples spread points evenly, and the same way each time
Samples = Mapping[Cell, Collection[Observation]]


def measure_figures(result: StudyResult) -> Iterator[Figure]:
    """A figure per measure; where the study branches, per measure and channel, with the branches side by side."""
    settings, branched = result.study.statistics, len(result.variants) > 1
    tested: dict[Quantity, list[Comparison]] = {}
    for each in result.comparisons:
        tested.setdefault(each.quantity, []).append(each)
    panels: dict[str, list[Axes]] = {}
    for series in result.series:
        branch, measure, detail, channel, unit = series.quantity
        samples = {cell: sample.values() for cell, sample in series.samples.items()}
        y, name = Axis(measure + f" ({unit})" * bool(unit)), branch if branched else channel
        own = _panels(samples, name, y, tested.get(series.quantity, []), settings.compare == "conditions")
        panels.setdefault(joined(measure, detail, channel * branched), []).extend(own)
    caption = f"A circle per {settings.unit}, with the mean ± SD."
    if any(each.verdict for each in result.comparisons):
        caption += f" p is {'not ' * (settings.correction == 'none')}corrected for multiple comparisons."
    for title, own in panels.items():
        yield from paged(title, own, caption, columns=3)


def epoch_figures(result: StudyResult) -> Iterator[Figure]:
    """Of the first variant, with the files that the rules exclude."""
    counts: dict[Cell, list[Observation]] = {}
    for piece in result.pieces:
        for label, count in piece.outcome.counts.items() if piece.variant is result.variants[0] else ():
            cell = Cell(piece.source.group, piece.source.condition_of(label))
            counts.setdefault(cell, []).append(Observation(count.kept, piece.key))
    if counts:
        least, ordered = result.study.rules.min_epochs, cells_in_order(counts, result.study.statistics)
        minimum = (Rule(y=least, text="minimum", ink="bad"),) if least else ()
        panels = _panels(
            {cell: counts[cell] for cell in ordered}, "", Axis("Good epochs", whole=True), [], False, minimum
        )
        alike = {(piece.source.name, *piece.outcome.counts.items()) for piece in result.pieces}
        differ = len(alike) > len({name for name, *_ in alike})
        caption = "A circle per file, those that are excluded too, with the mean ± SD."
        yield from paged(joined("Good epochs", result.variants[0].name * differ), panels, caption, columns=3)


def _panels(
    samples: Samples,
    name: str,
    y: Axis,
    comparisons: Sequence[Comparison],
    by_condition: bool,
    beneath: tuple[Mark, ...] = (),
) -> list[Axes]:
    """Groups side by side and a panel per condition or, with one group or `by_condition`, the other way round."""
    across = 1 if by_condition or len({cell.group for cell in samples}) == 1 else 0
    shared = list(dict.fromkeys(cell[1 - across] for cell in samples))
    panels = []
    for label in shared:
        cells = [cell for cell in samples if cell[1 - across] == label]
        marks = [m for x, cell in enumerate(cells) for m in _circles(x, samples[cell])]
        names = tuple(
            f"{cell[across] or ('all' if len(cells) == 1 else 'none')} ({len(samples[cell])})" for cell in cells
        )
        found = [each.p_corrected for each in comparisons if list(each.contrast) == cells and each.verdict]
        title = joined(name, label * (len(shared) > 1), *(f"p = {p_value(p)}".replace("= <", "<") for p in found))
        panels.append(Axes((*beneath, *marks), Axis(categories=names), y, title))
    return panels


def _circles(x: int, sample: Collection[Observation]) -> list[Mark]:
    values = np.array([each.value for each in sample], float)
    spread = (np.arange(len(values)) * _GOLDEN + 0.5) % 1 - 0.5
    circles = Points(x - 0.1 + 0.3 * spread, values, keys=tuple(each.key for each in sample))
    if len(values) < 2:
        return [circles]
    mean, sd = values.mean(keepdims=True), values.std(ddof=1)
    return [circles, ErrorBars(np.array([x + 0.24]), mean, mean - sd, mean + sd)]

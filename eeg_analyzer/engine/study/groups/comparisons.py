"""Which groups and conditions are compared, and the tests between them."""

from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from eeg_analyzer.engine.dsp import group_tests
from eeg_analyzer.engine.dsp.group_tests import Verdict
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.progress import tracked
from eeg_analyzer.engine.model.wording import counted
from eeg_analyzer.engine.study.groups.series import Cell, Quantity, Series
from eeg_analyzer.engine.study.settings import Statistics

FEWEST = 2
MOST_LEVELS = 12
"""Of groups, or of conditions, that are compared pair by pair."""


class Contrast(NamedTuple):
    """Two groups in one condition, or two conditions in one group."""

    first: Cell
    second: Cell

    @property
    def of_groups(self) -> bool:
        return self.first.group != self.second.group

    @property
    def names(self) -> tuple[str, str]:
        side = 0 if self.of_groups else 1
        return self.first[side], self.second[side]

    @property
    def within(self) -> str:
        """The condition, or the group, that the two share."""
        return self.first.condition if self.of_groups else self.first.group

    def __str__(self) -> str:
        return " − ".join(self.names) + f" ({self.within})" * bool(self.within)


@dataclass(frozen=True)
class Comparison:
    quantity: Quantity
    contrast: Contrast
    sizes: tuple[int, int]
    verdict: Verdict | None
    """None where no test is possible; `remark` then says why."""
    p_corrected: float | None = None
    remark: str = ""


def contrasts_among(cells: Sequence[Cell], settings: Statistics) -> list[Contrast]:
    """`cells` are in their order."""
    groups, conditions = ({cell[side] for cell in cells} - {""} for side in (0, 1))
    compare = settings.compare if settings.compare != "auto" else "groups" if len(groups) > 1 else "conditions"
    of_groups = compare in ("groups", "both") and len(groups) <= MOST_LEVELS
    of_conditions = compare in ("conditions", "both") and len(conditions) <= MOST_LEVELS
    pairs = [Contrast(*pair) for pair in combinations(cells, 2)] if of_groups or of_conditions else []
    between = [each for each in pairs if each.first.condition == each.second.condition and all(each.names)]
    within = [each for each in pairs if not each.of_groups and all(each.names)]
    return between * of_groups + within * of_conditions


def paired_units(first: Iterable[Hashable], second: Collection[Hashable]) -> list[Hashable]:
    """Those that are on both sides. Where there are none, the sides are independent."""
    return [unit for unit in first if unit in second]


def compare(all_series: Sequence[Series], settings: Statistics) -> list[Comparison]:
    found = [
        _tested(series, contrast, settings)
        for series in tracked(all_series, "Comparing")
        for contrast in contrasts_among(list(series.samples), settings)
    ]
    p = np.array([each.verdict.p for each in found if each.verdict])
    adjusted = iter(group_tests.corrected(p, settings.correction).tolist())
    return [replace(each, p_corrected=next(adjusted)) if each.verdict else each for each in found]


def cautions(all_series: Sequence[Series], comparisons: Sequence[Comparison], settings: Statistics) -> Iterator[str]:
    if settings.unit != "subject" and comparisons:
        yield (
            f"Each {settings.unit} counts as an observation. Those of one subject are not independent, so the "
            "p-values may be far too small; they do not carry over to other subjects."
        )
    if settings.compare != "nothing" and all_series and not comparisons:
        what = "groups or conditions" if settings.compare in ("auto", "both") else settings.compare
        yield f"Nothing was compared: that takes 2 to {MOST_LEVELS} {what}."
    if untested := sum(each.verdict is None for each in comparisons):
        yield f"{counted(untested, 'comparison')} could not be tested; the table of statistics says why."


def _tested(series: Series, contrast: Contrast, settings: Statistics) -> Comparison:
    sides = series.samples[contrast.first], series.samples[contrast.second]
    pairs = paired_units(*sides)
    first, second = (np.array([side[unit].value for unit in pairs or side]) for side in sides)
    comparison = Comparison(series.quantity, contrast, (len(first), len(second)), None)
    if min(comparison.sizes) < FEWEST:
        return replace(comparison, remark=f"A test needs at least {FEWEST} {settings.unit}s on each side.")
    verdict = _paired(first, second, settings) if pairs else _independent(first, second, settings)
    if verdict is None:
        return replace(comparison, remark=f"The {'differences' if pairs else 'values'} do not vary.")
    unpaired = len(sides[0]) + len(sides[1]) - 2 * len(pairs) if pairs else 0
    remark = f"Leaves out {counted(unpaired, settings.unit)} with only one of the conditions." * bool(unpaired)
    return replace(comparison, verdict=verdict, remark=remark)


def _paired(first: Array, second: Array, settings: Statistics) -> Verdict | None:
    differences = first - second
    if not _varies(differences if settings.test == "t" else np.append(differences, 0), first):
        return None
    test = group_tests.paired_t if settings.test == "t" else group_tests.wilcoxon
    return test(differences, settings.alternative, settings.alpha)


def _independent(first: Array, second: Array, settings: Statistics) -> Verdict | None:
    sets = (first, second) if settings.test == "t" else (np.append(first, second),)
    if not any(_varies(each, each) for each in sets):
        return None
    test = group_tests.welch if settings.test == "t" else group_tests.mann_whitney
    return test(first, second, settings.alternative, settings.alpha)


def _varies(values: Array, scale: Array) -> bool:
    """By more than rounding, which a test would take for a real spread."""
    return bool(np.ptp(values) > 1e-11 * np.abs(scale).max())

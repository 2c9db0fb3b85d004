"""A study's values sorted by measure, group and condition, and the tests between them."""

from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations
from statistics import fmean
from typing import NamedTuple, TypeAlias, TypeVar, cast

import numpy as np

from eeg_analyzer.engine.dsp import group_tests
from eeg_analyzer.engine.dsp.group_tests import TestResult
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.channels import channel_keys, electrode_key
from eeg_analyzer.engine.model.errors import suggestion
from eeg_analyzer.engine.model.progress import tracked
from eeg_analyzer.engine.model.table import Row
from eeg_analyzer.engine.model.wording import counted, measure_words
from eeg_analyzer.engine.steps.measures.subaverages import HIGH, LOW
from eeg_analyzer.engine.study.files.discovery import compiled
from eeg_analyzer.engine.study.files.members import Person, Source
from eeg_analyzer.engine.study.job import CLEANING_MEASURES, FileResult
from eeg_analyzer.engine.study.settings import Statistics
from eeg_analyzer.engine.study.variables import Variable, values_in


class DesignCell(NamedTuple):
    group: str
    condition: str


class Observation(NamedTuple):
    value: float
    key: str
    """For `StudyResult.origin`."""


Sample: TypeAlias = dict[Hashable, Observation]
"""By subject, file or epoch. What two samples have in common can be paired."""


Measured: TypeAlias = Sequence[tuple[FileResult, Sequence[Row]]]
"""Each admitted file with its rows, whose conditions are the study's."""
T = TypeVar("T")
_OF_PRECISION = ("response_p", "residual_noise", "_se", LOW, HIGH)
"""The endings of the measures that say how far a value can be trusted, and are compared only if named."""


@dataclass(frozen=True, eq=False)
class Series:
    quantity: Variable
    samples: dict[DesignCell, Sample]

    def by_condition(self) -> dict[str, dict[Person, Observation]]:
        """Of all groups. Its units must be subjects."""
        found: dict[str, dict[Person, Observation]] = {}
        for cell, sample in self.samples.items():
            found.setdefault(cell.condition, {}).update(cast(dict[Person, Observation], sample))
        return found

    def values_of(self, contrast: "Contrast") -> tuple[Array, Array, bool]:
        """Those of its two sides, and whether they are paired. Units on one side alone are then left out."""
        sides = [self.samples[cell] for cell in contrast]
        pairs = paired_units(*sides)
        first, second = (np.array([side[unit].value for unit in pairs or side]) for side in sides)
        return first, second, bool(pairs)

    def by_subject_and_condition(self) -> dict[tuple[Person, str], float]:
        by_condition = self.by_condition().items()
        return {(person, condition): each.value for condition, own in by_condition for person, each in own.items()}


def series_of(measured: Measured, settings: Statistics, weigh_runs: bool = False) -> list[Series]:
    """A subject's value is the mean over its files of each file's mean over its epochs."""
    gathered: dict[Variable, dict[DesignCell, dict[Hashable, list[tuple[Observation, int]]]]] = {}
    for processed, own in chosen_values(measured, settings):
        source, counts = processed.source, processed.kept_by_condition if weigh_runs else {}
        for (quantity, condition), values in own.items():
            units = gathered.setdefault(quantity, {}).setdefault(DesignCell(source.group, condition), {})
            if settings.unit == "epoch":
                for number, value in enumerate(values):
                    units[source.name, condition, number] = [(Observation(value, processed.key), 1)]
            else:
                run = Observation(fmean(values), processed.key), counts.get(condition) or 1
                units.setdefault(source.person if settings.unit == "subject" else source.name, []).append(run)
    return [
        Series(quantity, {cell: _merged(cells[cell]) for cell in cells_in_order(cells, settings)})
        for quantity, cells in gathered.items()
    ]


def chosen_values(
    measured: Measured, settings: Statistics
) -> Iterator[tuple[FileResult, dict[tuple[Variable, str], list[float]]]]:
    spellings: dict[str, str] = {}
    for processed, rows in measured:
        yield processed, chosen(values_in(rows, processed.variant.name), processed.source, settings, spellings)


def chosen(
    found: Mapping[tuple[Variable, str], T], source: Source, settings: Statistics, spellings: dict[str, str]
) -> dict[tuple[Variable, str], T]:
    """What the statistics are about, with each channel spelt as it was first met, which `spellings` remembers."""
    keys = channel_keys(list(dict.fromkeys(quantity.channel for quantity, _ in found)))
    names = {name: spellings.setdefault(key, name) for name, key in keys.items() if is_chosen(name, settings)}
    conditions = {each for each in {condition for _, condition in found} if is_chosen_condition(each, source, settings)}

    @cache
    def is_wanted(measure: str, name: str) -> bool:
        if not settings.measures:
            return measure not in CLEANING_MEASURES and not measure.endswith(_OF_PRECISION)
        return Variable("", measure, name, "", "", "").is_called(settings.measures)

    return {
        (quantity._replace(channel=names[quantity.channel]), condition): each
        for (quantity, condition), each in found.items()
        if quantity.channel in names and condition in conditions and is_wanted(quantity.measure, quantity.name)
    }


def cells_in_order(cells: Iterable[DesignCell], settings: Statistics) -> list[DesignCell]:
    return sorted(cells, key=lambda cell: (settings.rank(cell.condition), settings.rank(cell.group)))


def is_chosen_condition(condition: str, source: Source, settings: Statistics) -> bool:
    """By its whole name, the file's part or the event's."""
    own = {name.casefold() for name in (condition, source.condition, source.event_of(condition))}
    return not settings.conditions or not condition or any(name.casefold() in own for name in settings.conditions)


def is_chosen(channel: str, settings: Statistics) -> bool:
    return not settings.channels or not channel or electrode_key(channel) in map(electrode_key, settings.channels)


def unmet_names(measured: Measured, settings: Statistics) -> Iterator[str]:
    """Notices on names among the settings that the results do not hold."""
    rows = [row for _, each in measured for row in each]
    measures = dict.fromkeys((row.measure, row.name) for row in rows)
    conditions, others = [], []
    for processed, own in measured:
        source, names = processed.source, [*dict.fromkeys(row.condition for row in own), *processed.kept_by_condition]
        conditions += [*names, source.condition, *map(source.event_of, names)]
        others += [source.group, *(level for _, level in source.factors)]
    if settings.event_pattern:
        matches = map(compiled(settings.event_pattern).fullmatch, conditions)
        others += [level for match in matches if match for level in match.groups()]
    for what, asked, known, key in (
        ("measure", settings.measures, [n for each in measures for n in (measure_words(*each), *each)], str.casefold),
        ("channel", settings.channels, [row.channel for row in rows], electrode_key),
        ("condition", (*(settings.conditions or ()), *settings.sessions), conditions, str.casefold),
        ("group or condition", settings.order, others + conditions, str.casefold),
    ):
        offered = dict.fromkeys(filter(None, known))
        for name in asked or ():
            if offered and key(name) not in map(key, offered):
                yield f"The statistics name the {what} '{name}', which the results lack. {suggestion(name, offered)}"


def _merged(units: dict[Hashable, list[tuple[Observation, int]]]) -> Sample:
    return {
        unit: Observation(fmean([run.value for run, _ in runs], [weight for _, weight in runs]), runs[0][0].key)
        for unit, runs in units.items()
    }


FEWEST = 2
MOST_LEVELS = 12
"""Of groups, or of conditions, that are compared pair by pair."""


class Contrast(NamedTuple):
    """Two groups in one condition, or two conditions in one group."""

    first: DesignCell
    second: DesignCell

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
        return " − ".join(self.names) + (f" ({self.within})" if self.within else "")


@dataclass(frozen=True)
class Comparison:
    quantity: Variable
    contrast: Contrast
    sizes: tuple[int, int]
    test_result: TestResult | None
    """None where no test is possible; `remark` then says why."""
    p_corrected: float | None = None
    remark: str = ""


def contrasts_among(cells: Sequence[DesignCell], settings: Statistics) -> list[Contrast]:
    """`cells` are in their order."""
    groups, conditions = ({cell[side] for cell in cells} - {""} for side in (0, 1))
    compare = settings.compare if settings.compare != "auto" else "groups" if len(groups) > 1 else "conditions"
    of_groups = compare in ("groups", "both") and len(groups) <= MOST_LEVELS
    of_conditions = compare in ("conditions", "both") and len(conditions) <= MOST_LEVELS
    pairs = [Contrast(*pair) for pair in combinations(cells, 2)] if of_groups or of_conditions else []
    between = [each for each in pairs if each.first.condition == each.second.condition and all(each.names)]
    within = [each for each in pairs if not each.of_groups and all(each.names)]
    return [*(between if of_groups else []), *(within if of_conditions else [])]


def paired_units(first: Iterable[T], second: Collection[T]) -> list[T]:
    """Those that are on both sides. Where there are none, the sides are independent."""
    return [unit for unit in first if unit in second]


def compare(all_series: Sequence[Series], settings: Statistics) -> list[Comparison]:
    found = [
        _tested(series, contrast, settings)
        for series in tracked(all_series, "Comparing")
        for contrast in contrasts_among(list(series.samples), settings)
    ]
    p = np.array([each.test_result.p for each in found if each.test_result])
    adjusted = iter(group_tests.corrected(p, settings.correction).tolist())
    return [replace(each, p_corrected=next(adjusted)) if each.test_result else each for each in found]


def cautions(all_series: Sequence[Series], comparisons: Sequence[Comparison], settings: Statistics) -> Iterator[str]:
    if settings.unit != "subject" and comparisons:
        yield (
            f"Each {settings.unit} counts as an observation. Those of one subject are not independent, so the "
            "p-values may be far too small; they do not carry over to other subjects."
        )
    if settings.compare != "nothing" and all_series and not comparisons:
        what = "groups or conditions" if settings.compare in ("auto", "both") else settings.compare
        yield f"Nothing was compared: that takes 2 to {MOST_LEVELS} {what}."
    if untested := sum(each.test_result is None for each in comparisons):
        yield f"{counted(untested, 'comparison')} could not be tested; the table of statistics says why."


def _tested(series: Series, contrast: Contrast, settings: Statistics) -> Comparison:
    first, second, paired = series.values_of(contrast)
    comparison = Comparison(series.quantity, contrast, (len(first), len(second)), None)
    if min(comparison.sizes) < FEWEST:
        return replace(comparison, remark=f"A test needs at least {FEWEST} {settings.unit}s on each side.")
    test_result = _paired(first, second, settings) if paired else _independent(first, second, settings)
    if test_result is None:
        return replace(comparison, remark=f"The {'differences' if paired else 'values'} do not vary.")
    unpaired = sum(len(series.samples[cell]) for cell in contrast) - sum(comparison.sizes)
    remark = f"Leaves out {counted(unpaired, settings.unit)} with only one of the conditions." if unpaired else ""
    return replace(comparison, test_result=test_result, remark=remark)


def _paired(first: Array, second: Array, settings: Statistics) -> TestResult | None:
    differences = first - second
    if not _varies(differences if settings.test == "t" else np.append(differences, 0), first):
        return None
    test = group_tests.paired_t if settings.test == "t" else group_tests.wilcoxon
    return test(differences, settings.alternative, settings.alpha)


def _independent(first: Array, second: Array, settings: Statistics) -> TestResult | None:
    sets = (first, second) if settings.test == "t" else (np.append(first, second),)
    if not any(_varies(each, each) for each in sets):
        return None
    test = group_tests.welch if settings.test == "t" else group_tests.mann_whitney
    return test(first, second, settings.alternative, settings.alpha)


def _varies(values: Array, scale: Array) -> bool:
    """By more than rounding, which a test would take for a real spread."""
    return bool(np.ptp(values) > 1e-11 * np.abs(scale).max())

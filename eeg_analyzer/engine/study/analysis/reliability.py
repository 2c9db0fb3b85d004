"""How reliably each variable tells subjects apart, and how many epochs and subjects a further study would need."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean, stdev
from typing import NamedTuple, TypeAlias

import numpy as np

from eeg_analyzer.engine.dsp import agreement
from eeg_analyzer.engine.dsp.agreement import Coefficient
from eeg_analyzer.engine.dsp.group_tests import critical_t
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.wording import counted
from eeg_analyzer.engine.study.files.members import Person, Source
from eeg_analyzer.engine.study.settings import Statistics
from eeg_analyzer.engine.study.statistics import Comparison, DesignCell, Measured, Series, chosen_values
from eeg_analyzer.engine.study.variables import Variable

FEWEST_SUBJECTS = 5
WANTED_RELIABILITY = 0.8
_CAUTION = 0.2
"""The cautious difference is the end of a one-sided 80% interval."""
SPLIT_HALF, BETWEEN_SESSIONS = "split-half", "between sessions"


class Precision(NamedTuple):
    """Of one value of one file."""

    halves: Array
    """(splits, 2)"""
    error: float
    n_epochs: int


Precisions: TypeAlias = dict[Source, dict[tuple[Variable, str], Precision]]
"""Within a file, by variable and condition."""


@dataclass(frozen=True, kw_only=True)
class Reliability:
    quantity: Variable
    cell: DesignCell
    kind: str
    subjects: int
    coefficient: Coefficient | None = None
    epochs: float | None = None
    """The harmonic mean over the subjects, since the error's variance goes with the inverse of the count."""
    measurement_error: float | None = None
    """The root mean square over the subjects."""
    epochs_needed: int | None = None
    """For a reliability of `WANTED_RELIABILITY`."""
    remark: str = ""


def split_halves(precisions: Precisions, settings: Statistics) -> Iterator[Reliability]:
    """Within each group, since a difference between groups would pass for reliability."""
    found: dict[tuple[Variable, DesignCell], dict[Person, list[Precision]]] = {}
    for source, own in precisions.items():
        for (quantity, condition), precision in own.items():
            by_person = found.setdefault((quantity, DesignCell(source.group, condition)), {})
            by_person.setdefault(source.person, []).append(precision)
    for (quantity, cell), by_person in found.items():
        yield _split_half(quantity, cell, list(by_person.values()), settings)


def _split_half(
    quantity: Variable, cell: DesignCell, subjects: Sequence[Sequence[Precision]], settings: Statistics
) -> Reliability:
    scored = [[each for each in runs if np.isfinite(each.halves).all(axis=1).any()] for runs in subjects]
    scored = [runs for runs in scored if runs]
    if len(scored) < FEWEST_SUBJECTS:
        remark = f"It needs {FEWEST_SUBJECTS} subjects."
        return Reliability(quantity=quantity, cell=cell, kind=SPLIT_HALF, subjects=len(scored), remark=remark)
    n_splits = max(len(each.halves) for runs in scored for each in runs)
    halves = np.array([np.mean([_filled(each.halves, n_splits) for each in runs], axis=0) for runs in scored])
    coefficient = agreement.split_half(halves, settings.alpha)
    epochs = 1 / fmean(1 / sum(each.n_epochs for each in runs) for runs in scored)
    variances = [sum(each.error**2 for each in runs) / len(runs) ** 2 for runs in scored]
    known = list(filter(math.isfinite, variances))
    needed, remark = None, "" if coefficient else "The values do not vary."
    if coefficient and coefficient.low > 0 and coefficient.value < 1:
        needed = math.ceil(epochs * agreement.lengthening(coefficient.value, WANTED_RELIABILITY))
    elif coefficient and coefficient.low <= 0:
        remark = "The subjects do not clearly differ by more than noise, so the epochs needed are unknown."
    return Reliability(
        quantity=quantity,
        cell=cell,
        kind=SPLIT_HALF,
        subjects=len(scored),
        coefficient=coefficient,
        epochs=epochs,
        measurement_error=math.sqrt(fmean(known)) if known else None,
        epochs_needed=needed,
        remark=remark,
    )


def _filled(halves: Array, n_splits: int) -> Array:
    """The splits in which both halves have a value, repeated to the common number."""
    return np.resize(halves[np.isfinite(halves).all(axis=1)], (n_splits, 2))


def between_sessions(measured: Measured, settings: Statistics) -> Iterator[Reliability]:
    found: dict[tuple[Variable, DesignCell], dict[Person, dict[str, list[float]]]] = {}
    for processed, values in chosen_values(measured, settings):
        source = processed.source
        session, others = _session_of(source, settings)
        for (quantity, condition), own in values.items() if session else ():
            cell = DesignCell(source.group, ", ".join(filter(None, (*others, source.event_of(condition)))))
            sessions = found.setdefault((quantity, cell), {}).setdefault(source.person, {})
            sessions.setdefault(session, []).append(fmean(own))
    for (quantity, cell), by_person in found.items():
        names = sorted({name for own in by_person.values() for name in own})
        if len(names) > 1:
            rows = [[fmean(own[name]) for name in names] for own in by_person.values() if len(own) == len(names)]
            is_enough, lacking = len(rows) >= FEWEST_SUBJECTS, len(by_person) - len(rows)
            remarks = [f"Leaves out {counted(lacking, 'subject')} without every session."] if lacking else []
            yield Reliability(
                quantity=quantity,
                cell=cell,
                kind=BETWEEN_SESSIONS,
                subjects=len(rows),
                coefficient=agreement.intraclass_correlation(np.array(rows), settings.alpha) if is_enough else None,
                remark=" ".join(remarks if is_enough else [f"It needs {FEWEST_SUBJECTS} subjects.", *remarks]),
            )


def _session_of(source: Source, settings: Statistics) -> tuple[str, Iterable[str]]:
    """Empty where it has none; and what else tells the file from the subject's others."""
    factors = dict(source.factors)
    if settings.sessions:
        return source.condition if source.condition.casefold() in map(str.casefold, settings.sessions) else "", ()
    if "session" in factors:
        return factors.pop("session"), [level for level in factors.values() if level in source.condition]
    entities = dict(re.findall(r"(?:^|_)(ses|task)-([A-Za-z0-9]+)", source.paths[0].name))
    return entities.pop("ses", ""), entities.values()


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Subjects are counted in each group, or as pairs."""

    comparison: Comparison
    sd: float
    needed: int | None
    """If the true difference is the one that was found; unknown where that may well be noise."""
    needed_cautious: int | None
    """If it is at the near end of that difference's one-sided 80% interval."""
    needed_planned: int | None
    """For the difference that the user wants to be able to find."""
    remark: str = ""


def plans_of(all_series: Sequence[Series], comparisons: Iterable[Comparison], settings: Statistics) -> Iterator[Plan]:
    by_quantity = {series.quantity: series for series in all_series}
    for comparison in comparisons:
        if comparison.test_result and min(comparison.sizes) > 2:
            yield _plan(comparison, by_quantity[comparison.quantity], settings)


def _plan(comparison: Comparison, series: Series, settings: Statistics) -> Plan:
    first, second, paired = series.values_of(comparison.contrast)
    if paired:
        sd, share, df = stdev((first - second).tolist()), len(first) ** -0.5, len(first) - 1
    else:
        sd = math.sqrt((first.var(ddof=1) + second.var(ddof=1)) / 2)
        share, df = math.sqrt(1 / len(first) + 1 / len(second)), len(first) + len(second) - 2

    def needed(difference: float) -> int | None:
        effect, power = difference / sd if sd else 0.0, settings.power_percent / 100
        return agreement.subjects_needed(effect, paired, settings.alternative, settings.alpha, power)

    found = float(first.mean() - second.mean())
    found = {"different": abs(found), "greater": found, "less": -found}[settings.alternative]
    cautious = found - critical_t(df, "greater", _CAUTION) * sd * share
    is_clear = found > critical_t(df, "greater", 0.05) * sd * share
    return Plan(
        comparison=comparison,
        sd=sd,
        needed=needed(found) if is_clear else None,
        needed_cautious=needed(cautious) if is_clear else None,
        needed_planned=needed(settings.planned_difference) if settings.planned_difference else None,
        remark="" if is_clear else "The difference found may well be noise. Plan for the smallest one that matters.",
    )

"""The ANOVA of each of a study's variables, and the contrasts that follow up its significant effects."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product
from statistics import fmean

import numpy as np

from eeg_analyzer.engine.dsp.anova import FTest, anova, marginal_difference
from eeg_analyzer.engine.dsp.group_tests import TestResult, corrected, t_result
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.progress import tracked
from eeg_analyzer.engine.model.wording import listed
from eeg_analyzer.engine.study.analysis.design import NO_FACTOR, Design, FactorTable
from eeg_analyzer.engine.study.settings import Statistics
from eeg_analyzer.engine.study.statistics import MOST_LEVELS, Series
from eeg_analyzer.engine.study.variables import Variable

_UNEQUAL_SIZES = 1.2


@dataclass(frozen=True, kw_only=True)
class FollowUp:
    """Two levels of one factor of an effect, at one level of each of its other factors."""

    first: str
    second: str
    at: str
    test_result: TestResult
    p_corrected: float = math.nan
    """Over the contrasts of this effect."""


@dataclass(frozen=True, kw_only=True)
class Effect:
    quantity: Variable
    name: str = ""
    """Such as 'group × condition'; empty where no ANOVA is possible."""
    subjects: int | None = None
    test: FTest | None = None
    """None where no test is possible; `remark` then says why."""
    p_corrected: float | None = None
    """`p_safe`, corrected for the number of variables in which this effect is tested."""
    p_unequal: float | None = None
    """Where the groups differ in size: after Greenhouse and Geisser, and allowing for unequal spread too."""
    remark: str = ""
    follow_ups: tuple[FollowUp, ...] = ()

    @property
    def p_safe(self) -> float:
        return max(self.test.p_gg, self.p_unequal or 0.0) if self.test else math.nan


@dataclass(frozen=True, eq=False)
class _Analysis:
    quantity: Variable
    table: FactorTable
    values: Array
    channels: tuple[str, ...]
    """The levels of a last factor within subjects, if there are several."""

    @property
    def factors(self) -> list[tuple[str, ...]]:
        return [*self.table.between.values(), *self.table.within.values(), *([self.channels] if self.channels else [])]


def effects_of(all_series: Sequence[Series], design: Design) -> tuple[list[Effect], list[str]]:
    """`all_series` have the subject as their unit. The texts tell of subjects and conditions that are left out."""
    settings, found, notices = design.settings, list[tuple[Effect, _Analysis | None]](), list[str]()
    for own in tracked(_bundled(all_series, settings), "Analysing variance"):
        analysis = _analysis(own, design)
        if isinstance(analysis, str):
            notices.append(f"No ANOVA: {analysis}")
            found += [(Effect(quantity=own[0].quantity, remark=analysis), None)] if analysis != NO_FACTOR else []
        else:
            notices += [f"ANOVA: {remark}" for remark in analysis.table.remarks]
            found += [
                (_effect(analysis, test, settings), analysis) for test in anova(analysis.table.model, analysis.values)
            ]
    families: dict[str, list[float]] = {}
    for effect, _ in found:
        families.setdefault(effect.name, []).extend([effect.p_safe] if effect.test else [])
    adjusted = {name: iter(corrected(np.array(p), settings.correction).tolist()) for name, p in families.items()}
    effects = []
    for effect, own_analysis in found:
        if effect.test and own_analysis:
            p = next(adjusted[effect.name])
            follow_ups = _follow_ups(own_analysis, effect.test, settings) if p < settings.alpha else ()
            effects.append(replace(effect, p_corrected=p, follow_ups=follow_ups))
        else:
            effects.append(effect)
    if any(effect.test for effect in effects):  # some variables, such as a count of components, have no conditions
        notices = [text for text in notices if not text.endswith(NO_FACTOR)]
    return effects, list(dict.fromkeys(notices))


def _bundled(all_series: Sequence[Series], settings: Statistics) -> list[list[Series]]:
    """Each by itself or, where the channel is a factor, with the same measure at the other channels."""
    bundles: dict[Variable, list[Series]] = {}
    for series in all_series:
        key = series.quantity._replace(channel="") if settings.channel_factor else series.quantity
        bundles.setdefault(key, []).append(series)
    return list(bundles.values())


def _analysis(bundle: Sequence[Series], design: Design) -> _Analysis | str:
    by_channel = [series.by_subject_and_condition() for series in bundle]
    cases = set(by_channel[0]).intersection(*by_channel)
    table = design.table_of(cases)
    if isinstance(table, str):
        return table
    channels = tuple(series.quantity.channel for series in bundle) if len(bundle) > 1 else ()
    if not (table.between or table.within or table.covariates or channels):
        return NO_FACTOR
    if lost := {person for own in by_channel for person, _ in own} - {person for person, _ in cases}:
        remark = f"Leaves out subjects with a missing channel: {listed(sorted(subject for _, subject in lost))}."
        table = replace(table, remarks=(*table.remarks, remark))
    values = [
        fmean(own[person, condition] for condition in cell)
        for person, cells in table.conditions.items()
        for cell in cells
        for own in by_channel
    ]
    quantity = bundle[0].quantity._replace(channel=listed(channels, 6)) if channels else bundle[0].quantity
    shape = (*table.shape, len(channels)) if channels else table.shape
    return _Analysis(quantity, table, np.reshape(values, shape), channels)


def _effect(analysis: _Analysis, test: FTest, settings: Statistics) -> Effect:
    table = analysis.table
    name, remarks = table.effect_name(test.between, test.within, ["channel"]), list(table.remarks)
    if math.isnan(test.f):
        return Effect(quantity=analysis.quantity, name=name, remark="The values do not vary.")
    sizes = np.unique(table.model.levels, axis=0, return_counts=True)[1]
    p_unequal = test.p_unequal if sizes.max() > _UNEQUAL_SIZES * sizes.min() else None
    if p_unequal is not None and test.p_gg < settings.alpha <= test.p_unequal:
        remarks.append(
            f"The effect of {name} may come from groups that differ in size and spread: "
            f"allowing for that, p = {test.p_unequal:.3f}."
        )
    return Effect(
        quantity=analysis.quantity,
        name=name,
        subjects=table.shape[0],
        test=test,
        p_unequal=p_unequal,
        remark=" ".join(remarks),
    )


def _follow_ups(analysis: _Analysis, test: FTest, settings: Statistics) -> tuple[FollowUp, ...]:
    n_between = len(analysis.table.between)
    if any(factor >= n_between for factor in test.between):  # a covariate has no levels
        return ()
    found = list(_contrasts(analysis, [*test.between, *(n_between + factor for factor in test.within)], settings))
    adjusted = corrected(np.array([each.test_result.p for each in found]), settings.correction).tolist()
    return tuple(replace(each, p_corrected=p) for each, p in zip(found, adjusted, strict=True))


def _contrasts(analysis: _Analysis, involved: Sequence[int], settings: Statistics) -> Iterator[FollowUp]:
    factors, model = analysis.factors, analysis.table.model
    for compared in (factor for factor in involved if len(factors[factor]) <= MOST_LEVELS):
        others = [factor for factor in involved if factor != compared]
        for levels in product(*(range(len(factors[factor])) for factor in others)):
            at = dict(zip(others, levels, strict=True))
            for first, second in combinations(range(len(factors[compared])), 2):
                found = marginal_difference(model, analysis.values, at | {compared: first}, at | {compared: second})
                if found.standard_error > 1e-11 * np.abs(analysis.values).max():
                    t = found.difference / found.standard_error
                    effect = ("partial η²", t**2 / (t**2 + model.df_error))
                    yield FollowUp(
                        first=factors[compared][first],
                        second=factors[compared][second],
                        at=", ".join(factors[factor][level] for factor, level in at.items()),
                        test_result=t_result("t", *found, model.df_error, effect, "different", settings.alpha),
                    )

"""From the results of single files to the study's: the steps that span files, the table, and the analyses."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from eeg_analyzer.engine.formats.tables import NOTICE_SEPARATOR, NOTICES
from eeg_analyzer.engine.model.errors import AnalyzerError
from eeg_analyzer.engine.model.findings import Case, Pooled
from eeg_analyzer.engine.model.progress import tracked
from eeg_analyzer.engine.model.table import Row, Table
from eeg_analyzer.engine.model.wording import listed
from eeg_analyzer.engine.steps.base import SpanningStep
from eeg_analyzer.engine.study.analysis import reliability
from eeg_analyzer.engine.study.analysis.cluster_tests import ClusterTester
from eeg_analyzer.engine.study.analysis.correlations import correlations_of
from eeg_analyzer.engine.study.analysis.design import Design, Scores
from eeg_analyzer.engine.study.analysis.effects import effects_of
from eeg_analyzer.engine.study.analysis.jackknife import jackknifed
from eeg_analyzer.engine.study.analysis.quality import overview_of, overview_variable
from eeg_analyzer.engine.study.analysis.reliability import Precision, Precisions
from eeg_analyzer.engine.study.branches import Variant, texts_by_branch
from eeg_analyzer.engine.study.cache import Cache
from eeg_analyzer.engine.study.grand_average import GrandAverage, SubjectWaves, WaveCollector
from eeg_analyzer.engine.study.job import NO_REASON, Exclusion, FileResult
from eeg_analyzer.engine.study.results.result import Notice, StudyResult
from eeg_analyzer.engine.study.rules import count_warnings, run_warnings
from eeg_analyzer.engine.study.settings import Statistics
from eeg_analyzer.engine.study.statistics import Measured, Series, cautions, chosen, compare, series_of, unmet_names
from eeg_analyzer.engine.study.study import Study
from eeg_analyzer.engine.study.weights import MeanWeights, WeightCollector


@dataclass
class Gathered:
    """For one variant."""

    variant: Variant
    notices: list[str]
    pooled: list[Pooled] = field(default_factory=list)
    failures: list[Exclusion] = field(default_factory=list)
    grand_average: GrandAverage | None = None
    subjects: SubjectWaves = field(default_factory=SubjectWaves)
    weights: MeanWeights | None = None


def gathered_result(
    study: Study,
    variants: Sequence[Variant],
    files: Sequence[FileResult],
    scores: Scores,
    cache: Cache,
    exclusions: Sequence[Exclusion],
    told: Sequence[str],
) -> StudyResult:
    """`files` are those that could be processed, with the rules applied."""
    settings, design = study.statistics, Design(study.statistics, scores)
    admitted = [each for each in files if not each.excluded]
    gathered = [_gather(study, v, [each for each in admitted if each.variant is v], cache, design) for v in variants]
    table, measured, file_notices = table_of(files, gathered)
    for processed, rows in measured:
        design.add(processed.source, dict.fromkeys(row.condition for row in rows))
    series = of_subjects = series_of(measured, settings, study.rules.weigh_runs)
    if settings.unit != "subject":
        of_subjects = series_of(measured, replace(settings, unit="subject"), study.rules.weigh_runs)
    replaced = _jackknife(of_subjects, gathered) if settings.jackknife else {}
    series = [replaced.get(each, each) for each in series]
    comparisons = compare(series, settings)
    effects, anova_notices = (
        effects_of([replaced.get(s, s) for s in of_subjects], design) if settings.anova else ([], [])
    )
    precisions = _precisions(measured, cache, settings) if settings.quality or settings.reliability else {}
    variable = overview_variable(of_subjects, settings)
    shown = next((each for each in variants if variable and each.name == variable.branch), variants[0])
    result = StudyResult(
        study=study,
        table=table,
        exclusions=(*exclusions, *(failure for each in gathered for failure in each.failures)),
        notices=(),
        variants=tuple(variants),
        files=tuple(files),
        series=tuple(series),
        comparisons=tuple(comparisons),
        effects=tuple(effects),
        correlations=tuple(correlations_of(of_subjects, scores, settings) if settings.correlate else ()),
        grand_averages=tuple(each.grand_average for each in gathered if each.grand_average),
        weights=tuple(each.weights for each in gathered if each.weights),
        factors=tuple((each.variant.name, p.factors) for each in gathered for p in each.pooled if p.factors),
        overview=overview_of(
            [each for each in files if each.variant is shown],
            lambda each: cache.with_arrays(each).waves if settings.averages else None,
            measured,
            variable,
            precisions,
            settings,
        ),
    )
    if settings.reliability:
        found = (*reliability.split_halves(precisions, settings), *reliability.between_sessions(measured, settings))
        plans = reliability.plans_of(series, comparisons, settings) if settings.unit == "subject" else ()
        result = replace(result, reliabilities=found, plans=tuple(plans))
    of_variants = ((each.variant.name, text) for each in gathered for text in each.notices)
    texts = [*told, *texts_by_branch(of_variants, len(gathered))]
    texts += [*unmet_names(measured, settings), *cautions(series, comparisons, settings), *anova_notices]
    texts += _cautions(result)
    return replace(result, notices=(*(Notice("", text) for text in dict.fromkeys(texts)), *file_notices))


def _cautions(result: StudyResult) -> Iterator[str]:
    settings = result.study.statistics
    if unexplained := [each.file for each in result.exclusions if each.reason == NO_REASON]:
        yield f"No reason is given for leaving out {listed(unexplained)}. A reader will ask for one."
    flagged = [
        f"{row.file.source.name} ({', '.join(row.flags)})"
        for row in result.overview.files
        if row.flags and not row.file.excluded
    ]
    if settings.quality and flagged:
        yield f"These files stand out, and are still in the results: {listed(flagged)}. Look at them."
    if settings.covariates and result.comparisons:
        yield "The comparisons in pairs do not allow for the covariates; the ANOVA and its contrasts do."
    if settings.jackknife and settings.unit != "subject":
        yield "The jackknife is used in the ANOVA alone, since the comparisons in pairs are not of subjects."
    if settings.reliability and result.series and not result.reliabilities:
        yield "There is no reliability: that needs single epochs to halve, or sessions to compare."
    derived = {each.source.condition_of(label) for each in result.files for label in each.differences}
    compared = {cell.condition for series in result.series for cell in series.samples}
    if any(effect.test for effect in result.effects) and derived & compared and compared - derived:
        yield (
            f"The ANOVA takes {listed(sorted(derived & compared))} as a condition beside those that it is computed "
            "from. To test the one or the others alone, choose the conditions."
        )


def _gather(study: Study, variant: Variant, files: Sequence[FileResult], cache: Cache, design: Design) -> Gathered:
    """`files` are those of the variant that the rules admit."""
    gathered, settings = Gathered(variant, list(count_warnings(files, study.rules))), study.statistics
    if settings.unit == "subject" and (settings.compare != "nothing" or settings.anova or settings.averages):
        gathered.notices += run_warnings(files, study.rules)
    if files:
        _span(gathered, files, cache)
        if settings.averages:
            _average(gathered, study, files, cache, design)
    return gathered


def _span(gathered: Gathered, files: Sequence[FileResult], cache: Cache) -> None:
    spanning = (step for step in gathered.variant.sequence.steps if isinstance(step, SpanningStep))
    for number, step in enumerate(spanning):
        cases = []
        for processed in tracked(files, step.title):
            source, curves = processed.source, processed.admitted(cache.with_arrays(processed).collected[number])
            labels = {"subject": source.subject, "group": source.group, "condition": source.condition}
            cases.append(Case(file=source.name, curves=curves.relabelled(source.event_name), **labels))
        try:
            gathered.pooled.append(step.combine(cases))
            gathered.notices += gathered.pooled[-1].notices
        except AnalyzerError as error:
            gathered.failures.append(
                Exclusion(file=step.title, branch=gathered.variant.name, reason=error.message, failed=True)
            )


def _average(gathered: Gathered, study: Study, files: Sequence[FileResult], cache: Cache, design: Design) -> None:
    by_subject: dict[object, list[FileResult]] = {}
    for processed in files:
        by_subject.setdefault(processed.source.person, []).append(processed)
    waves = WaveCollector(gathered.variant, study.statistics, study.rules.weigh_runs)
    weights = WeightCollector(gathered.variant.name)
    for own in tracked(list(by_subject.values()), "Averaging over subjects"):
        details = [cache.with_arrays(processed) for processed in own]
        found = [(processed, each.waves) for processed, each in zip(own, details, strict=True) if each.waves]
        waves.add(found)
        weights.add([each.weights for each in details if each.weights])
        for processed, curves in found:
            design.add(processed.source, map(processed.source.condition_of, curves.conditions))
    gathered.grand_average, gathered.weights = waves.finish(), weights.finish()
    gathered.notices += waves.notices
    if study.statistics.jackknife:
        gathered.subjects = waves.subjects
    if gathered.grand_average and study.statistics.clusters:
        tester = ClusterTester(gathered.grand_average, waves.subjects, design)
        gathered.grand_average = replace(gathered.grand_average, tests=tuple(tester.tests()))
        gathered.notices += tester.notices


def _jackknife(all_series: Sequence[Series], gathered: Sequence[Gathered]) -> dict[Series, Series]:
    replaced: dict[Series, Series] = {}
    for each in gathered:
        own = [series for series in all_series if series.quantity.branch == each.variant.name]
        if each.grand_average and any(series.quantity.unit == "s" for series in own):
            found, notices = jackknifed(own, each.variant.sequence, each.subjects, each.grand_average.averages)
            replaced |= found
            each.notices += notices
        elif own:
            each.notices.append("There are no jackknife latencies: they need a measure of latency, and averages.")
    return replaced


def _precisions(measured: Measured, cache: Cache, settings: Statistics) -> Precisions:
    found: Precisions = {}
    spellings: dict[str, str] = {}
    for processed, _ in measured:
        source, counts = processed.source, processed.kept_by_condition
        own = {
            (quantity._replace(branch=processed.variant.name), condition): Precision(values, error, counts[condition])
            for quantity, label, values, error in cache.with_arrays(processed).halves or ()
            if (condition := source.condition_of(label)) in counts
        }
        found.setdefault(source, {}).update(chosen(own, source, settings, spellings))
    return found


def table_of(
    files: Sequence[FileResult], gathered: Sequence[Gathered]
) -> tuple[Table, list[tuple[FileResult, list[Row]]], list[Notice]]:
    """The table, the rows of each admitted file, and the notices of each file."""
    notices = _notices_by_file(files)
    shared: dict[tuple[str, str], list[Row]] = {}
    for each in gathered:
        for row in (row for pooled in each.pooled for row in pooled.table):
            shared.setdefault((each.variant.name, row.file), []).append(row)
    named = [column for column in ("subject", "group") if any(getattr(processed.source, column) for processed in files)]
    measured, noticed = [], any(notices.values())
    for processed in (processed for processed in files if not processed.excluded):
        source = processed.source
        labels = (*((column, getattr(source, column)) for column in named), *processed.variant.labels)
        if noticed:
            labels += ((NOTICES, NOTICE_SEPARATOR.join(processed.notices)),)
        rows = [
            replace(row, file=source.name, condition=source.condition_of(row.condition), labels=labels + row.labels)
            for row in processed.rows
            if row.condition not in processed.left_out
        ]
        rows += [
            replace(row, labels=labels + row.labels) for row in shared.get((processed.variant.name, source.name), ())
        ]
        measured.append((processed, rows))
    of_no_file = (
        replace(row, labels=each.variant.labels + row.labels)
        for each in gathered
        for row in shared.get((each.variant.name, ""), ())
    )
    table = Table((*(row for _, rows in measured for row in rows), *of_no_file))
    return table, measured, [Notice(file, text) for file, texts in notices.items() for text in texts]


def _notices_by_file(files: Sequence[FileResult]) -> dict[str, list[str]]:
    by_file: dict[str, list[FileResult]] = {}
    for processed in files:
        by_file.setdefault(processed.source.name, []).append(processed)
    return {
        file: texts_by_branch(((each.variant.name, text) for each in own for text in each.notices), len(own))
        for file, own in by_file.items()
    }

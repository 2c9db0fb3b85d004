"""A study's findings as tables."""

import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from statistics import fmean, median, stdev

from eeg_analyzer.engine.dsp.agreement import Coefficient
from eeg_analyzer.engine.model.table import Cell, Sheet
from eeg_analyzer.engine.study.analysis.cluster_tests import cluster_p_corrected
from eeg_analyzer.engine.study.analysis.correlations import Correlation
from eeg_analyzer.engine.study.analysis.effects import Effect
from eeg_analyzer.engine.study.analysis.quality import Overview
from eeg_analyzer.engine.study.analysis.reliability import Plan, Reliability
from eeg_analyzer.engine.study.branches import by_branch
from eeg_analyzer.engine.study.grand_average import GrandAverage
from eeg_analyzer.engine.study.job import Exclusion, FileResult
from eeg_analyzer.engine.study.settings import Statistics
from eeg_analyzer.engine.study.statistics import Comparison, Contrast, Series
from eeg_analyzer.engine.study.weights import MeanWeights

NAMES = (
    "ANOVA", "Contrasts", "Statistics", "Correlations", "Groups", "Clusters", "Weights", "Reliability", "Planning",
    "Quality", "Epochs", "Reviews", "Exclusions", "Notices",
)  # fmt: skip
Record = dict[str, Cell]


def anova(effects: Iterable[Effect]) -> Sheet:
    def record(each: Effect) -> Record:
        found = vars(each.test) if each.test else {}
        tested = {name: _plain(found.get(name.lower())) for name in ("F", "df1", "df2", "p", "epsilon", "p_gg")}
        sizes = {name: _plain(found.get(name)) for name in ("partial_eta_squared", "generalised_eta_squared")}
        tested |= {
            "p_unequal": each.p_unequal,
            "p_corrected": each.p_corrected,
            **sizes,
            "n": each.subjects,
            "remark": each.remark,
        }
        return each.quantity._asdict() | {"effect": each.name} | tested

    return Sheet.of(map(record, effects), ("measure", "channel", "effect", "F", "df1", "df2", "p"))


def contrasts(effects: Iterable[Effect]) -> Sheet:
    columns = {column: _TEST_COLUMNS[column] for column in ("difference", "ci_low", "ci_high", "statistic", "df", "p")}
    return Sheet.of(
        effect.quantity._asdict()
        | {"effect": effect.name, "at": each.at, "first": each.first, "second": each.second}
        | {column: getattr(each.test_result, name) for column, name in columns.items()}
        | {"p_corrected": each.p_corrected}
        for effect in effects
        for each in effect.follow_ups
    )


def correlations(found: Iterable[Correlation], settings: Statistics) -> Sheet:
    def record(each: Correlation) -> Record:
        what: Record = {"condition": each.condition, "score": each.score, "n": len(each.points)}
        tested: Record = {
            "p": each.coefficient.p if each.coefficient else None,
            "p_corrected": each.p_corrected,
            "test": "Spearman" if settings.test == "rank" else "Pearson",
            "adjusted_for": ", ".join(each.adjusted_for),
            "remark": "" if each.coefficient else "The subjects are too few, or their values do not vary.",
        }
        return each.quantity._asdict() | what | _coefficient("r", each.coefficient) | tested

    return Sheet.of(map(record, found))


def reliability(found: Iterable[Reliability]) -> Sheet:
    def record(each: Reliability) -> Record:
        what: Record = {**each.cell._asdict(), "kind": each.kind, "n": each.subjects}
        others = {name: getattr(each, name) for name in ("measurement_error", "epochs", "epochs_needed", "remark")}
        return each.quantity._asdict() | what | _coefficient("reliability", each.coefficient) | others

    return Sheet.of(map(record, found))


def planning(plans: Iterable[Plan]) -> Sheet:
    return Sheet.of(
        each.comparison.quantity._asdict()
        | _sides(each.comparison.contrast, each.comparison.sizes)
        | {"sd": each.sd, "subjects_needed": each.needed, "subjects_needed_cautious": each.needed_cautious}
        | {"subjects_needed_planned": each.needed_planned, "remark": each.remark}
        for each in plans
    )


def quality(overview: Overview) -> Sheet:
    def records() -> Iterator[Record]:
        for row in overview.files:
            source, cleaning, (kept, total) = row.file.source, row.file.cleaning, row.epochs
            yield {
                "file": source.name,
                **{name: getattr(source, name) for name in ("subject", "group", "condition")},
                "epochs_kept": kept if total else None,
                "epochs_total": total or None,
                "bad_channels": cleaning.bad_channels,
                "channels_interpolated": cleaning.interpolated,
                "components_removed": cleaning.components_removed,
                "noise": cleaning.noise,
                "measurement_error": row.measurement_error,
                "flags": ", ".join(row.flags),
                "included": "no" if row.file.excluded else "yes",
            }

    return Sheet.of(records())


def statistics(comparisons: Iterable[Comparison]) -> Sheet:
    def record(each: Comparison) -> Record:
        found = vars(each.test_result) if each.test_result else {}
        tested = {column: _plain(found.get(name)) for column, name in _TEST_COLUMNS.items()}
        sides = _sides(each.contrast, each.sizes)
        return each.quantity._asdict() | sides | tested | {"p_corrected": each.p_corrected, "remark": each.remark}

    return Sheet.of(map(record, comparisons))


_TEST_COLUMNS = {
    "difference": "difference",
    "ci_low": "low",
    "ci_high": "high",
    "effect_size": "effect",
    "effect_name": "effect_name",
    "test": "test",
    "statistic": "statistic",
    "df": "df",
    "p": "p",
}


def groups(all_series: Iterable[Series]) -> Sheet:
    def records() -> Iterator[Record]:
        for series in all_series:
            for cell, sample in series.samples.items():
                values = [each.value for each in sample.values()]
                sd = stdev(values) if len(values) > 1 else None
                described = {"n": len(values), "mean": fmean(values), "sd": sd, "median": median(values)}
                yield series.quantity._asdict() | cell._asdict() | described

    return Sheet.of(records())


def clusters(grand_averages: Sequence[GrandAverage], settings: Statistics) -> Sheet:
    def records() -> Iterator[Record]:
        for grand in grand_averages:
            for test in grand.tests:
                effect: Record = {"effect": test.effect, "n": test.sizes[0]}
                common = {"branch": grand.branch} | (_sides(test.contrast, test.sizes) if test.contrast else effect)
                for each in test.clusters:
                    place: Record = {"channel": each.channel, "start_s": each.start, "stop_s": each.stop}
                    corrected = cluster_p_corrected(test, each, grand_averages, settings)
                    spread = {"channels": ", ".join(each.channels) if settings.joins_channels else ""}
                    yield common | place | {"mass": each.mass, "p": each.p, "p_corrected": corrected} | spread
                if not test.clusters:
                    yield common | {"remark": "No point passes the threshold."}

    return Sheet.of(records())


def weights(all_weights: Iterable[MeanWeights]) -> Sheet:
    def records() -> Iterator[Record]:
        for each in all_weights:
            for component, by_channel in each.weights.items():
                for channel, spread in ({"": each.shares_percent[component]} | by_channel).items():
                    measure = "weight" if channel else "share_percent"
                    what: Record = {"branch": each.branch, "component": component, "measure": measure}
                    yield what | {
                        "channel": channel,
                        "mean": spread.mean,
                        "sd": _plain(spread.sd),
                        "n": spread.subjects,
                    }

    return Sheet.of(records())


def epochs(files: Iterable[FileResult], n_variants: int) -> Sheet:
    """A file that fares the same in every variant has one row per condition."""
    found: list[tuple[str, tuple[Cell, ...]]] = []
    for processed in files:
        source = processed.source
        for label, count in processed.counts.items():
            used = "no" if label in processed.left_out else "yes"
            row = (source.name, source.subject, source.group, source.condition_of(label), *count, used)
            found.append((processed.variant.name, row))
    header = ("file", "subject", "group", "condition", "kept", "total", "included")
    return Sheet.of(
        dict(zip(header, row, strict=True)) | {"branch": branch} for branch, row in by_branch(found, n_variants)
    )


def reviews(files: Iterable[FileResult]) -> Sheet:
    """A row per file, in a study that uses reviews."""
    found: dict[Path, Record] = {}
    for each in files:
        for path, review in zip(each.source.paths, each.job.reviews, strict=False):
            found[path] = {
                "file": each.source.name if len(each.source.paths) == 1 else path.name,
                "review": "used" if review.steps else "none",
                "from": review.source,
                "decisions": "; ".join(step.summary() for step in review.steps),
            }
    return Sheet.of(found.values())


def exclusions(all_exclusions: Iterable[Exclusion]) -> Sheet:
    return Sheet.of(
        {name: getattr(each, name) for name in ("file", "subject", "group", "branch", "condition", "reason")}
        | {"failed": "yes" if each.failed else ""}
        for each in all_exclusions
    )


def _coefficient(name: str, found: Coefficient | None) -> Record:
    return dict(zip((name, f"{name}_low", f"{name}_high"), map(_plain, found or (None,) * 3), strict=False))


def _sides(contrast: Contrast, sizes: Sequence[int]) -> Record:
    return {
        "group": "" if contrast.of_groups else contrast.within,
        "condition": contrast.within if contrast.of_groups else "",
        **dict(zip(("first", "second", "n_first", "n_second"), (*contrast.names, *sizes), strict=True)),
    }


def _plain(cell: Cell) -> Cell:
    return None if isinstance(cell, float) and not math.isfinite(cell) else cell

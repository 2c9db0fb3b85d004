"""The methods paragraphs of a report, from the sequence and the study's settings."""

import platform
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from importlib import metadata

from eeg_analyzer.engine.about import NAME, __version__
from eeg_analyzer.engine.dsp.clusters import THRESHOLD_P
from eeg_analyzer.engine.model.wording import counted, listed
from eeg_analyzer.engine.study.results.result import StudyResult
from eeg_analyzer.engine.study.results.tabling import by_branch

_LIBRARIES = ("numpy", "scipy", "h5py", "mne", "scikit-learn", "python-picard", "PySide6-Essentials")
_TESTS = {
    "Welch's t": "Welch's t-test (effect size: Hedges' g)",
    "Paired t": "the paired t-test (effect size: Cohen's dz)",
    "Mann–Whitney U": "the Mann–Whitney test (Hodges–Lehmann difference; effect size: rank-biserial r)",
    "Wilcoxon W": "Wilcoxon's signed-rank test (Hodges–Lehmann difference; effect size: rank-biserial r)",
}
_CORRECTIONS = {
    "holm": "corrected by Holm's method",
    "fdr": "corrected for the false discovery rate (Benjamini–Hochberg)",
    "bonferroni": "corrected by Bonferroni's method",
    "none": "not corrected",
}


def methods_paragraphs(result: StudyResult) -> list[str]:
    parts = (_subjects(result), _steps(result), _statistics(result))
    return list(filter(None, map(" ".join, parts)))


def software_versions() -> str:
    versions = [f"{NAME} {__version__}", f"Python {platform.python_version()} on {platform.system()}"]
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions.append(f"{library} {metadata.version(library)}")
    return ", ".join(versions) + "."


def _subjects(result: StudyResult) -> Iterator[str]:
    admitted = {piece.source.person for piece in result.pieces if not piece.excluded}
    groups = sorted(Counter(group for group, _ in admitted if group).items())
    sizes = f" ({listed((f'{count} {group}' for group, count in groups), None)})" * bool(groups)
    yield f"Recordings of {counted(len(admitted), 'subject')}{sizes} were analysed with {NAME} {__version__}."
    if any(len(piece.source.paths) > 1 for piece in result.pieces):
        yield "The runs of each subject and condition were pooled."
    if least := result.study.rules.min_epochs:
        short = {(each.group, each.subject or each.file) for each in result.exclusions if each.by_rule}
        too_few = f"fewer than {counted(least, 'good epoch')}"
        yield f"Conditions with {too_few} were excluded ({counted(len(short), 'subject')})."
    if result.study.rules.equal_epochs:
        yield "The number of epochs was made the same for all subjects."


def _steps(result: StudyResult) -> Iterator[str]:
    said = sorted(
        (
            (place, variant.name, entry.step.methods_sentence())
            for variant in result.variants
            for place, entry in enumerate(variant.sequence.entries)
            if entry.enabled
        ),
        key=lambda each: each[0],
    )
    by_place = ((name, (place, sentence)) for place, name, sentence in said)
    last = ""
    for branches, (_, sentence) in by_branch(by_place, len(result.variants)):
        if (text := f"{sentence.removesuffix('.')} [{branches}]." if branches else sentence) != last:
            yield (last := text)


def _statistics(result: StudyResult) -> Iterator[str]:
    settings = result.study.statistics
    sides = (
        "two-sided" if settings.alternative == "different" else f"one-sided, for the first being {settings.alternative}"
    )
    if tests := Counter(each.verdict.test for each in result.comparisons if each.verdict):
        used = listed(_TESTS[name] for name in tests)
        yield (
            f"With the {settings.unit} as the unit, measures were compared by {used}, "
            f"{sides}, with {settings.confidence_percent:g}% confidence intervals."
        )
        if tests.total() > 1:
            yield (
                f"The p-values of all {tests.total()} tests were {_CORRECTIONS[settings.correction]}; "
                "the intervals hold for each test alone."
            )
    if count := sum(len(grand.tests) for grand in result.grand_averages):
        yield (
            f"The subjects' waveforms were compared by cluster permutation tests ({sides}; t threshold at "
            f"p = {THRESHOLD_P}; summed t over neighbouring points, against the largest sum in any channel; "
            f"{settings.permutations} permutations, or all where there are fewer)."
        )
        if count > 1 and settings.correction != "none":
            yield f"Their p-values were multiplied by {count}, the number of such tests."

"""Running a study: its files through the sequence, the rules, and then all that spans files."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from eeg_analyzer.engine.model.errors import NoEpochsError, SequenceError, StageError
from eeg_analyzer.engine.study import rules
from eeg_analyzer.engine.study.branches import Variant
from eeg_analyzer.engine.study.check import mark_cautions
from eeg_analyzer.engine.study.design import Design
from eeg_analyzer.engine.study.files.finding import made_distinct
from eeg_analyzer.engine.study.files.members import Members
from eeg_analyzer.engine.study.files.sources import Source, sources_of
from eeg_analyzer.engine.study.groups.comparisons import cautions, compare
from eeg_analyzer.engine.study.groups.series import series_of, unmet_names
from eeg_analyzer.engine.study.results.gathering import Gathered, gather
from eeg_analyzer.engine.study.results.pieces import Exclusion, Notice, Piece
from eeg_analyzer.engine.study.results.result import StudyResult
from eeg_analyzer.engine.study.results.tabling import by_branch, table_of
from eeg_analyzer.engine.study.settings import Running
from eeg_analyzer.engine.study.work.batch import Answer, Batch, FileStatus
from eeg_analyzer.engine.study.work.job import Errand
from eeg_analyzer.engine.study.work.outcome import Failure, Outcome
from eeg_analyzer.engine.study.work.store import opened_store


def run_study(
    study: Design, running: Running, save_dir: Path | None, on_status: Callable[[FileStatus], None]
) -> StudyResult:
    variants, members = study.variants(), study.members()
    if not (members.files or members.empty_sources):
        raise SequenceError("The study has no files.", "Add files, a folder or a pattern.")
    sources = sources_of(members, study.rules.pool_runs)
    targets = _targets(sources, variants, members, save_dir)
    exclusions = list(_never_started(members, on_status))
    with opened_store() as (store, store_notices):
        batch = Batch(store, running, on_status, store_notices)
        if study.rules.equal_epochs:
            variants = _equalised(study, variants, sources, batch)
        orders = [
            (
                source,
                [Errand(v.sequence, targets.get((source.name, v.name)), study.statistics.averages) for v in variants],
            )
            for source in sources
        ]
        answers = batch.answers(orders, "Running")
        pieces: list[Piece] = []
        for source, own in zip(sources, answers, strict=True):
            found, left_out = _judged(study, source, variants, own, batch)
            pieces += found
            exclusions += left_out
        gathered = [gather(study, v, [p for p in pieces if p.variant is v and not p.excluded], store) for v in variants]
    outcomes = [answer.outcome for own in answers for answer in own]
    at_fault = bool(outcomes) and all(
        isinstance(each, Failure) and each.kind in (SequenceError, StageError) for each in outcomes
    )
    result = _result(
        study, pieces, gathered, exclusions, [*members.notices, *mark_cautions(variants, sources), *batch.notices]
    )
    return replace(result, unchanged=len(sources) - len(batch.worked_on), sequence_at_fault=at_fault)


def _targets(
    sources: Sequence[Source], variants: Sequence[Variant], members: Members, save_dir: Path | None
) -> dict[tuple[str, str], Path]:
    """Where each final signal is saved, by the names of its source and variant."""
    if save_dir is None:
        return {}
    stems = {
        (source.name, variant.name): source.stem + re.sub(r"[^\w.-]+", "_", f"_{variant.name}" * bool(variant.name))
        for source in sources
        for variant in variants
    }
    distinct = made_distinct(list(stems.values()))
    targets = {place: save_dir / f"{stem}.h5" for place, stem in zip(stems, distinct, strict=True)}
    members.refuse_overwriting(targets.values())
    return targets


def _never_started(members: Members, on_status: Callable[[FileStatus], None]) -> Iterator[Exclusion]:
    for source in members.empty_sources:
        yield Exclusion(file=Path(source).name, reason="No recording was found. Check the name.", failed=True)
    for file, name in zip(members.files, members.names, strict=True):
        if not file.include:
            reason = "It is left out in the table of files."
            on_status(FileStatus(file.path, "excluded", reason))
            yield Exclusion(file=name, subject=file.subject, group=file.group, reason=reason)


def _equalised(
    study: Design, variants: Sequence[Variant], sources: Sequence[Source], batch: Batch
) -> tuple[Variant, ...]:
    """Equal counts take a pass of their own, since no file can be averaged before all are counted."""
    errands = [Errand(rules.up_to_selection(variant.sequence)) for variant in variants]
    answers = batch.answers([(source, errands) for source in sources], "Counting epochs")

    def outcomes(number: int) -> list[Outcome]:
        return [outcome for own in answers if isinstance(outcome := own[number].outcome, Outcome)]

    return tuple(
        replace(variant, sequence=rules.equalised(variant.sequence, outcomes(number), study.rules))
        for number, variant in enumerate(variants)
    )


def _judged(
    study: Design, source: Source, variants: Sequence[Variant], answers: Sequence[Answer], batch: Batch
) -> tuple[list[Piece], list[Exclusion]]:
    pieces, reasons = [], []
    for variant, answer in zip(variants, answers, strict=True):
        if isinstance(answer.outcome, Failure):
            by_rule = answer.outcome.kind is NoEpochsError and study.rules.min_epochs is not None
            reasons.append((variant.name, (source.condition, answer.outcome.reason, not by_rule)))
            continue
        pieces.append(Piece(source, variant, answer.outcome, answer.key, rules.too_few(answer.outcome, study.rules)))
        reasons += [
            (variant.name, (source.condition_of(label), rules.shortfall(count, study.rules), False))
            for label, count in answer.outcome.counts.items()
            if label in pieces[-1].left_out
        ]
    common = {"file": source.name, "subject": source.subject, "group": source.group}
    exclusions = [
        Exclusion(**common, branch=branch, condition=condition, reason=reason, failed=failed, by_rule=not failed)
        for branch, (condition, reason, failed) in by_branch(reasons, len(variants))
    ]
    if not any(each.failed for each in exclusions) and all(piece.excluded for piece in pieces):
        batch.tell(source, "excluded", exclusions[0].reason)
    return pieces, exclusions


def _result(
    study: Design, pieces: list[Piece], gathered: list[Gathered], exclusions: list[Exclusion], told: list[str]
) -> StudyResult:
    table, measured, file_notices = table_of(pieces, gathered)
    series = series_of(measured, study.statistics)
    comparisons = compare(series, study.statistics)
    of_variants = by_branch(((each.variant.name, text) for each in gathered for text in each.notices), len(gathered))
    told += [f"{branch}: {text}" if branch else text for branch, text in of_variants]
    told += [*unmet_names(measured, study.statistics), *cautions(series, comparisons, study.statistics)]
    return StudyResult(
        study=study,
        table=table,
        exclusions=(*exclusions, *(failure for each in gathered for failure in each.failures)),
        notices=(*(Notice("", text) for text in dict.fromkeys(told)), *file_notices),
        variants=tuple(each.variant for each in gathered),
        pieces=tuple(pieces),
        series=tuple(series),
        comparisons=tuple(comparisons),
        grand_averages=tuple(each.grand_average for each in gathered if each.grand_average),
        weights=tuple(each.weights for each in gathered if each.weights),
        findings=tuple((each.variant.name, found) for each in gathered for p in each.pooled for found in p.findings),
    )

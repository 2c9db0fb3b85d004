"""Running a study: its files through the sequence, the rules on epoch counts, and on to `gathering`."""

import math
import re
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Literal, TypeAlias

from eeg_analyzer.engine.dsp.threads import usable_cores
from eeg_analyzer.engine.model.errors import NoEpochsError, SequenceError, StageError
from eeg_analyzer.engine.model.progress import report, tracked
from eeg_analyzer.engine.model.wording import counted
from eeg_analyzer.engine.steps.review import Review
from eeg_analyzer.engine.study.analysis.design import scores_of
from eeg_analyzer.engine.study.branches import Variant, by_branch
from eeg_analyzer.engine.study.cache import Cache, RecordingParts, key_of, opened_cache
from eeg_analyzer.engine.study.check import mark_cautions
from eeg_analyzer.engine.study.conditions import event_names
from eeg_analyzer.engine.study.executors import (
    MB,
    ClusterExecutor,
    Executor,
    InlineExecutor,
    LocalExecutor,
    WorkerLostError,
    default_budget,
    dispatch,
    need_of,
)
from eeg_analyzer.engine.study.files.discovery import made_distinct
from eeg_analyzer.engine.study.files.members import Members, Source, sources_of
from eeg_analyzer.engine.study.gathering import gathered_result
from eeg_analyzer.engine.study.job import NO_REASON, Exclusion, FileResult, Job, perform
from eeg_analyzer.engine.study.results.result import StudyResult
from eeg_analyzer.engine.study.rules import equalised, shortfall, too_few, up_to_selection
from eeg_analyzer.engine.study.settings import Running
from eeg_analyzer.engine.study.study import Study

State: TypeAlias = Literal["waiting", "running", "done", "unchanged", "excluded", "failed"]
_NOT_STORED = "The program's own folder is full or cannot be written, so a rerun will redo files."


@dataclass(frozen=True)
class FileStatus:
    """News of one file while a study runs. 'unchanged' is done, by an earlier run."""

    path: str
    """As in `Study.members().files`."""
    state: State
    message: str = ""
    """Why it failed or is excluded."""


@dataclass
class Batch:
    cache: Cache
    running: Running
    on_status: Callable[[FileStatus], None]
    notices: list[str] = field(default_factory=list)
    worked_on: set[str] = field(default_factory=set)
    """The names of the sources that the cache could not answer for."""

    def tell(self, source: Source, state: State, message: str = "") -> None:
        for path in source.paths:
            self.on_status(FileStatus(str(path), state, message))

    def results(self, jobs: Sequence[Sequence[Job]], doing: str) -> list[list[FileResult]]:
        """`jobs` has a list for each source. Each result is stored as soon as it is there."""
        parts, needs = RecordingParts(), dict[int, int]()
        keys: list[list[str]] = []
        known: dict[str, FileResult] = {}
        missing: dict[int, dict[str, Job]] = {}
        for number, own in enumerate(tracked(jobs, "Looking for changes")):
            source = own[0].source
            stamps = parts.stamps(source.paths)
            keys.append([key_of(job, stamps) for job in own])
            wanted = dict(zip(keys[-1], own, strict=True))
            if not self.running.fresh:
                known |= {key: stored for key, job in wanted.items() if (stored := self.cache.load(key, job))}
            if lacking := {key: job for key, job in wanted.items() if key not in known}:
                missing[number], needs[number] = lacking, need_of(map(Path, stamps))
            self.tell(source, "waiting" if lacking else "done" if source.name in self.worked_on else "unchanged")
        to_do = {number: tuple(lacking.values()) for number, lacking in missing.items()}
        with closing(self._performed(to_do, needs, len(jobs), doing)) as performed:
            for number, results in performed:
                # A failure is not stored: its cause may be gone next time.
                for key, result in zip(missing[number], results, strict=True):
                    known[key] = result if result.error else self.cache.save(key, result)
                source, error = jobs[number][0].source, next((each.error for each in results if each.error), "")
                self.worked_on.add(source.name)
                self.tell(source, "failed" if error else "done", error)
        return [
            [replace(known[key], job=job) for key, job in zip(own_keys, own, strict=True)]
            for own_keys, own in zip(keys, jobs, strict=True)
        ]

    def _performed(
        self, jobs: Mapping[int, Sequence[Job]], needs: Mapping[int, int], total: int, doing: str
    ) -> Generator[tuple[int, list[FileResult]]]:
        done = total - len(jobs)

        def on_tick(has_workers: bool) -> None:
            words = f"{doing}: {done} of {counted(total, 'file')} done"
            report(done / total, words if has_workers else "Waiting for the cluster's workers")

        def on_start(number: int) -> None:
            self.tell(jobs[number][0].source, "running")

        if not jobs:
            return
        with self._executor(len(jobs), alone=total == 1) as (executor, budget):
            for number, results, lost in dispatch(executor, perform, jobs, needs, budget, on_start, on_tick):
                done += 1
                if isinstance(results, WorkerLostError):
                    cause = f"Workers died repeatedly on this file ({results})."
                    error = f"{cause} It may be damaged, or too large for the memory."
                    results = [FileResult(job=job, error=error) for job in jobs[number]]
                elif lost:
                    name = jobs[number][0].source.name
                    self.notices.append(f"A worker died ({lost}) on {name}, which was then done again.")
                yield number, results

    @contextmanager
    def _executor(self, tasks: int, alone: bool) -> Iterator[tuple[Executor, float]]:
        """With the memory budget. A cluster's workers mind their own memory."""
        if self.running.scheduler:
            with closing(ClusterExecutor(self.running.scheduler, self.running.jobs)) as cluster:
                yield cluster, math.inf
            if cluster.lost:
                self.notices.append(f"The cluster lost {counted(len(cluster.lost), 'worker')}; others took over.")
        elif alone:
            yield InlineExecutor(), math.inf
        else:
            budget = self.running.memory_mb * MB if self.running.memory_mb else default_budget()
            with closing(LocalExecutor(min(tasks, self.running.jobs or usable_cores()))) as local:
                yield local, budget


def run_study(
    study: Study, running: Running, save_dir: Path | None, on_status: Callable[[FileStatus], None]
) -> StudyResult:
    variants, members = study.variants(), study.members()
    if not (members.files or members.empty_sources):
        raise SequenceError("The study has no files.", "Add files, a folder or a pattern.")
    sources = sources_of(members, study.rules.pool_runs)
    targets = _targets(sources, variants, members, save_dir)
    exclusions = list(_never_started(members, on_status))
    reviews, review_notices = study.reviews_of(sources)
    scores, score_notices = scores_of(members, sources, study.statistics)
    with opened_cache() as cache:
        batch = Batch(cache, running, on_status)
        if study.rules.equal_epochs:
            variants = _equalised(study, variants, reviews, batch)
        settings = study.statistics
        job = partial(Job, averages=settings.averages, halves=settings.quality or settings.reliability)
        jobs = [
            [job(source=source, variant=v, reviews=own, save_as=targets.get((source.name, v.name))) for v in variants]
            for source, own in reviews.items()
        ]
        results, name_notices = _with_event_names(batch.results(jobs, "Running"), study, members)
        files: list[FileResult] = []
        for own in results:
            found, left_out = _judged(study, own, batch)
            files += found
            exclusions += left_out
        told = [*members.notices, *name_notices, *score_notices, *mark_cautions(variants, sources), *review_notices]
        told += [*batch.notices, *([_NOT_STORED] if cache.has_failed else [])]
        result = gathered_result(study, variants, files, scores, cache, exclusions, told)
    at_fault = bool(results) and all(each.error_type in (SequenceError, StageError) for own in results for each in own)
    return replace(result, unchanged=len(sources) - len(batch.worked_on), sequence_at_fault=at_fault)


def _with_event_names(
    results: Sequence[Sequence[FileResult]], study: Study, members: Members
) -> tuple[list[list[FileResult]], list[str]]:
    """Only now are all the files' labels known. The stored results keep each file's own."""
    done = [each for own in results for each in own if not each.error]
    label_sets = [{*each.counts, *(row.condition for row in each.rows)} for each in done]
    names, notices = event_names(label_sets, study.labels, members.renamed)

    def named(result: FileResult) -> FileResult:
        source = replace(result.source, event_names=tuple(names.items()))
        return replace(result, job=replace(result.job, source=source))

    return [list(map(named, own)) for own in results], notices


def _targets(
    sources: Sequence[Source], variants: Sequence[Variant], members: Members, save_dir: Path | None
) -> dict[tuple[str, str], Path]:
    """Where each final signal is saved, by the names of its source and variant."""
    if save_dir is None:
        return {}
    stems = {
        (source.name, variant.name): source.stem + re.sub(r"[^\w.-]+", "_", f"_{variant.name}" if variant.name else "")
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
            reason = file.reason.strip() or NO_REASON
            on_status(FileStatus(file.path, "excluded", reason))
            yield Exclusion(file=name, subject=file.subject, group=file.group, reason=reason, path=file.path)


def _equalised(
    study: Study, variants: Sequence[Variant], reviews: Mapping[Source, tuple[Review, ...]], batch: Batch
) -> tuple[Variant, ...]:
    """Equal counts take a pass of their own, since no file can be averaged before all are counted."""
    counting = [replace(variant, sequence=up_to_selection(variant.sequence)) for variant in variants]
    jobs = [[Job(source=source, variant=each, reviews=own) for each in counting] for source, own in reviews.items()]
    results = batch.results(jobs, "Counting epochs")
    return tuple(
        replace(variant, sequence=equalised(variant.sequence, [own[number] for own in results], study.rules))
        for number, variant in enumerate(variants)
    )


def _judged(study: Study, results: Sequence[FileResult], batch: Batch) -> tuple[list[FileResult], list[Exclusion]]:
    """One source's results that did not fail, with the rules applied, and what is left out of them."""
    source, files, reasons = results[0].source, [], []
    for result in results:
        if result.error:
            by_rule = result.error_type is NoEpochsError and study.rules.min_epochs is not None
            reasons.append((result.variant.name, (source.condition, result.error, not by_rule)))
            continue
        files.append(replace(result, left_out=too_few(result, study.rules)))
        reasons += [
            (result.variant.name, (source.condition_of(label), shortfall(count, study.rules), False))
            for label, count in result.counts.items()
            if label in files[-1].left_out
        ]
    common = {"file": source.name, "subject": source.subject, "group": source.group, "path": str(source.paths[0])}
    exclusions = [
        Exclusion(**common, branch=branch, condition=condition, reason=reason, failed=failed, by_rule=not failed)
        for branch, (condition, reason, failed) in by_branch(reasons, len(results))
    ]
    if not any(each.failed for each in exclusions) and all(processed.excluded for processed in files):
        batch.tell(source, "excluded", exclusions[0].reason)
    return files, exclusions

"""The work on one file, wherever it is done, and its result."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eeg_analyzer.engine.about import NAME, __version__
from eeg_analyzer.engine.faults import log_fault
from eeg_analyzer.engine.formats.files import read, write
from eeg_analyzer.engine.formats.source_file import consulted_companions, stamp
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.channels import Position
from eeg_analyzer.engine.model.decomposition import Decomposition
from eeg_analyzer.engine.model.epochs import Averages, Data, Epochs
from eeg_analyzer.engine.model.errors import AnalyzerError
from eeg_analyzer.engine.model.findings import Curves
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.engine.model.table import Row
from eeg_analyzer.engine.steps.averaging.average import Average
from eeg_analyzer.engine.steps.base import Phase, SpanningStep
from eeg_analyzer.engine.steps.components.base import FittedStep
from eeg_analyzer.engine.steps.derived import Difference
from eeg_analyzer.engine.steps.exported_average import is_exported_average
from eeg_analyzer.engine.steps.joining import clock_shifts_s, joined
from eeg_analyzer.engine.steps.outcome import Mode, Outcome, in_step
from eeg_analyzer.engine.steps.reference import Interpolate
from eeg_analyzer.engine.steps.registry import applied_steps
from eeg_analyzer.engine.steps.review import Review
from eeg_analyzer.engine.steps.sequence import Entry
from eeg_analyzer.engine.steps.sequence import Sequence as StepSequence
from eeg_analyzer.engine.study.branches import Variant
from eeg_analyzer.engine.study.files.members import Source
from eeg_analyzer.engine.study.halves import Halves, halves_of

CLEANING_MEASURES = (
    "channels_interpolated", "components_removed", "channels_marked_bad", "epochs_repaired", "epochs_dropped"
)  # fmt: skip
"""Rows that say what cleaning did. They go into the overview of quality, and into statistics only if named there."""
NO_REASON = "It is left out in the table of files. No reason was given."


@dataclass(frozen=True, kw_only=True)
class Job:
    """One sequence to run on one file, or on the pooled runs of one subject."""

    source: Source
    variant: Variant
    reviews: tuple[Review, ...] = ()
    """One for each of the source's files; none where the study does not use reviews."""
    save_as: Path | None = None
    averages: bool = False
    """Keep what grand averages need."""
    halves: bool = False
    """Measure random halves of the epochs too."""
    version: str = __version__

    def review(self, run: int) -> Review:
        return self.reviews[run] if self.reviews else Review()


class EpochCount(NamedTuple):
    kept: int
    total: int


class CleaningCounts(NamedTuple):
    bad_channels: int = 0
    """Those that are still bad at the end."""
    interpolated: int = 0
    components_removed: int = 0
    noise: float | None = None
    """What is left in an average: the median over channels and conditions of its standard error's root mean square."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Weights:
    """The rows of a transformation matrix that are in use."""

    method: str
    standardised: bool
    """The weights are those of channels scaled to unit variance."""
    components: tuple[str, ...]
    channels: tuple[str, ...]
    values: Array
    """(components, channels)"""
    shares_percent: Array


@dataclass(frozen=True, eq=False, kw_only=True)
class FileResult:
    """What came of a job."""

    job: Job
    error: str = ""
    """The cause and the remedy, if it failed."""
    error_type: type[Exception] = Exception
    rows: tuple[Row, ...] = ()
    notices: tuple[str, ...] = ()
    counts: dict[str, EpochCount] = field(default_factory=dict)
    """The epochs of each condition."""
    cleaning: CleaningCounts = field(default_factory=CleaningCounts)
    methods: tuple[str, ...] = ()
    """What each of the variant's steps did to this file."""
    positions: dict[str, Position] = field(default_factory=dict)
    """Of the channels in `waves` that have one of their own."""
    stamps: dict[str, str] = field(default_factory=dict)
    """By path, those of the saved signal and of the companion files. The result holds only while they do."""
    left_out: frozenset[str] = frozenset()
    """The event labels that one of the study's rules excludes."""
    cache_key: str = ""
    # The arrays below are large. A study leaves them in the cache until `Cache.with_arrays` fetches them.
    waves: Curves | None = None
    weights: Weights | None = None
    halves: Halves | None = None
    collected: tuple[Curves, ...] = ()
    """For each step that spans files."""

    @property
    def source(self) -> Source:
        return self.job.source

    @property
    def variant(self) -> Variant:
        return self.job.variant

    @property
    def key(self) -> str:
        """What a point in a figure reports, and shows as its tooltip."""
        return f"{self.source.name} ({self.variant.name})" if self.variant.name else self.source.name

    @property
    def excluded(self) -> bool:
        return bool(self.left_out) and self.left_out == self.counts.keys()

    @property
    def differences(self) -> set[str]:
        """The labels of the conditions that are computed from others."""
        return {step.label for step in self.variant.sequence.steps if isinstance(step, Difference)}

    @property
    def kept_by_condition(self) -> dict[str, int]:
        """Of the conditions that are not left out."""
        counts = self.counts.items()
        return {self.source.condition_of(label): count.kept for label, count in counts if label not in self.left_out}

    def admitted(self, curves: Curves) -> Curves:
        """Without the conditions that are left out."""
        kept = [index for index, label in enumerate(curves.conditions) if label not in self.left_out]
        return replace(
            curves,
            values=curves.values[kept],
            conditions=tuple(curves.conditions[index] for index in kept),
            counts=tuple(curves.counts[index] for index in kept),
        )


@dataclass(frozen=True, kw_only=True)
class Exclusion:
    """A file, or one condition or branch of it, that is missing from the results."""

    file: str
    subject: str = ""
    group: str = ""
    branch: str = ""
    """Empty where it holds for every branch."""
    condition: str = ""
    reason: str
    failed: bool = False
    """It could not be processed, as against being left out by the user or by a rule."""
    by_rule: bool = False
    """It has too few good epochs, or none."""
    path: str = field(default="", repr=False)
    """As in `Study.members().files`. It goes into no table."""

    def __str__(self) -> str:
        within = ", ".join(filter(None, (self.branch, self.condition)))
        return f"{self.file}{f' ({within})' if within else ''}: {self.reason}"


class Runs:
    """A source's files, opened. The steps with which a job starts like the one before are done once."""

    def __init__(self, job: Job, mode: Mode) -> None:
        self._mode = mode
        options = job.variant.sequence.import_options.to_mapping()
        self.each = [Outcome.of(read(path, **options)) for path in job.source.paths]
        self._joined: Outcome | None = None

    def follow(self, job: Job) -> Outcome:
        """Pooled runs go through the leading steps one by one, each with its review, and through the rest together."""
        method, stage = job.variant.sequence, self.each[0].results[0].stage
        own = [job.review(run).applied_to(method, stage) for run in range(len(self.each))]
        if len(own) == 1:
            self.each[0] = self.each[0].following(own[0], mode=self._mode)
            return self.each[0]
        before = [run.final for run in self.each]
        self.each = [run.following(each, _per_run(each), self._mode) for run, each in zip(self.each, own, strict=True)]
        finals, head = [run.final for run in self.each], method.entries[: _per_run(method)]
        if not self._joined or finals != before or self._joined.entries[: len(head)] != head:
            self._joined = Outcome(head, (joined(finals),) * (len(head) + 1))
        later = [
            decision._replace(entry=Entry(decision.entry.step.later_by(shift_s)))
            for number, shift_s in enumerate(clock_shifts_s(finals, self._joined.results[0]))
            for decision in job.review(number).decisions
            if decision.entry.enabled and decision.entry in own[number].entries[_per_run(own[number]) :]
        ]
        self._joined = self._joined.following(Review(tuple(later)).applied_to(method, stage), mode=self._mode)
        return self._joined

    def review_notices(self, job: Job) -> list[str]:
        method, stage = job.variant.sequence, self.each[0].results[0].stage
        return [text for review in job.reviews for text in review.unused_notices(review.applied_to(method, stage))]


def _per_run(sequence: StepSequence) -> int:
    """How many entries lead it that are applied to each run by itself."""
    return len(list(takewhile(lambda entry: not entry.enabled or entry.step.per_run, sequence.entries)))


def perform(jobs: Sequence[Job]) -> list[FileResult]:
    """The jobs share their source and import choices."""
    if jobs[0].version != __version__:
        cause = f"A worker has {NAME} {__version__}, but the study was started by {jobs[0].version}."
        return [FileResult(job=job, error=f"{cause} Install the same version on every computer.") for job in jobs]
    try:
        with consulted_companions() as companions:
            runs = Runs(jobs[0], "batch")
    except Exception as error:
        return [_failed(job, error) for job in jobs]
    stamps, results = {str(path): stamp(path) for path in companions}, []
    for job in jobs:
        try:
            results.append(_result(job, runs, stamps))
        except Exception as error:
            results.append(_failed(job, error))
    return results


def _result(job: Job, runs: Runs, stamps: dict[str, str]) -> FileResult:
    outcome = runs.follow(job)
    collected = tuple(_collected(outcome))
    data = outcome.final.with_notices(*runs.review_notices(job))
    if job.save_as:
        write(data, job.save_as)
        stamps = stamps | {str(job.save_as): stamp(job.save_as)}
    averages = _averages(data) if job.averages else None
    return FileResult(
        job=job,
        rows=tuple(replace(row, file="") for row in data.table if not data.table.stored),
        notices=data.with_notices(*(text for each in collected for text in each.notices)).notices,
        counts=dict(_counts(outcome, collected)),
        stamps=stamps,
        cleaning=_cleaning(outcome, runs, averages),
        methods=tuple(_methods(job, outcome, runs)),
        positions={each.name: each.position for each in data.channels if each.position} if job.averages else {},
        waves=_waves(averages or data) if job.averages else None,
        halves=halves_of(outcome) if job.halves else None,
        weights=_weights(data) if job.averages else None,
        collected=collected,
    )


def _collected(outcome: Outcome) -> Iterator[Curves]:
    for number, (entry, data) in enumerate(zip(outcome.entries, outcome.results, strict=False), 1):
        if entry.enabled and isinstance(entry.step, SpanningStep):
            with in_step(number, entry.step.title):
                yield entry.step.collect(data)


def _counts(outcome: Outcome, collected: Sequence[Curves]) -> Iterator[tuple[str, EpochCount]]:
    if epochs := outcome.last_epochs():
        kept, total = Counter(epochs.labels), Counter(trial.label for trial in epochs.trials)
        yield from ((label, EpochCount(kept[label], total[label])) for label in epochs.conditions)
        if isinstance(final := outcome.final, Averages):  # a difference has no epochs of its own
            derived = (trial for trial in final.trials if trial.label not in total)
            yield from ((trial.label, EpochCount(trial.n_epochs, trial.n_epochs)) for trial in derived)
    elif isinstance(outcome.final, Averages):
        yield from ((trial.label, EpochCount(trial.n_epochs, trial.n_epochs)) for trial in outcome.final.trials)
    elif collected:
        counted = zip(collected[0].conditions, collected[0].counts, strict=True)
        yield from ((label, EpochCount(count, count)) for label, count in counted)


def _methods(job: Job, outcome: Outcome, runs: Runs) -> Iterator[str]:
    """The review's steps stand among the method's, and are passed over."""
    first = runs.each[0]
    done = list(zip(first.entries, first.results, strict=False))
    if outcome is not first:
        done += list(zip(outcome.entries, outcome.results, strict=False))[_per_run(job.variant.sequence) :]
    following = iter(done)
    for step in job.variant.sequence.steps:
        data = next((data for entry, data in following if entry == Entry(step)), None)
        yield step.methods_sentence() if data is None else step.methods_sentence_for(data)


def _cleaning(outcome: Outcome, runs: Runs, averages: Averages | None) -> CleaningCounts:
    final, interpolated = outcome.final, set[str]()
    for own in (*runs.each, outcome):
        for entry, before, after in zip(own.entries, own.results, own.results[1:], strict=False):
            if entry.enabled and entry.step.phase in (Phase.ARTEFACTS, Phase.REPAIR):
                good = {channel.name for channel in after.channels if not channel.bad}
                interpolated |= {channel.name for channel in before.channels if channel.bad} & good
                if isinstance(entry.step, Interpolate) and before is not after:
                    interpolated |= {before.channel_names[row] for row in before.channel_indices(entry.step.channels)}
    rebuilt = (each for each in final.findings.decompositions if each.rebuilt_from is not None)
    removed = sum(len(each.components) - len(each.rebuilt_from or ()) for each in rebuilt)
    rows = [row for own in (*runs.each, outcome) for row in own.final.table]  # of pooled runs, the worst counts
    stated = [
        round(max((row.value or 0 for row in rows if row.measure == name), default=0)) for name in CLEANING_MEASURES[:2]
    ]
    bad = {each.name for data in outcome.results for each in data.channels if each.bad and each.kind == "eeg"}
    mended = {each.name for each in final.channels if not each.bad}
    return CleaningCounts(
        bad_channels=len((bad - mended - interpolated) & set(outcome.results[0].channel_names)),
        interpolated=max(len(interpolated), stated[0]),
        components_removed=max(removed, stated[1]),
        noise=_noise([averages, *reversed(outcome.results)]),
    )


def _noise(latest_first: Sequence[Data | None]) -> float | None:
    """A step after the average loses the standard error, so the last that is known is taken."""
    for data in latest_first:
        if isinstance(data, Averages) and data.error is not None:
            own = [index for index, trial in enumerate(data.trials) if trial.label not in data.differences]
            sizes = np.sqrt((data.error[own][:, data.indices("eeg")] ** 2).mean(axis=2))
            return float(np.median(sizes[np.isfinite(sizes)])) if np.isfinite(sizes).any() else None
    return None


def _averages(data: Data) -> Averages | None:
    if not isinstance(data, Epochs) or not data.indices("eeg") or not data.kept:
        return None
    return data if isinstance(data, Averages) else Average().apply(data)


def _waves(data: Data) -> Curves | None:
    """The averages of the good EEG channels. A table that holds an exported average counts as one."""
    if not (rows := data.indices("eeg")):
        return None
    if isinstance(data, Averages):
        values, trials = data.read()[:, rows], [(data.trials[i].label, data.trials[i].n_epochs) for i in data.kept]
    elif isinstance(data, Recording) and is_exported_average(data):
        values, trials = data.read(rows)[None], [("", 1)]
    else:
        return None
    return Curves(
        values=values,
        axis=data.start_s + np.arange(data.n_samples, dtype=np.float64) / data.rate_hz,
        axis_unit="s",
        unit=data.channels[rows[0]].unit,
        conditions=tuple(label for label, _ in trials),
        channels=tuple(data.channel_names[row] for row in rows),
        counts=tuple(count for _, count in trials),
    )


def _weights(data: Data) -> Weights | None:
    found = data.finding(Decomposition)
    fitted = [step for step in applied_steps(data) if isinstance(step, FittedStep)]
    if found is None or not fitted or not fitted[-1].alike_in_subjects:
        return None
    used = np.isin(found.components, found.in_use(data))
    return Weights(
        method=found.method,
        standardised=found.spreads is not None,
        components=tuple(name for name, is_used in zip(found.components, used, strict=True) if is_used),
        channels=found.channel_names,
        values=found.unmixing[used] * (1 if found.spreads is None else found.spreads),
        shares_percent=found.shares_percent[used],
    )


def _failed(job: Job, error: Exception) -> FileResult:
    """The folder is left out of the reason, which may go into a report."""
    if isinstance(error, MemoryError):
        reason = "There is not enough memory for this file. Run fewer workers, or crop the recording."
    elif isinstance(error, AnalyzerError):
        other = f"{Path(error.file).name}: " if error.file and (Path(error.file),) != job.source.paths else ""
        reason = f"{other}{error.message}"
    elif os.environ.get("EEG_ANALYZER_DEBUG"):
        raise error
    else:
        log_fault(error)
        reason = f"Internal error ({type(error).__name__}). Please report it, with faults.log."
    return FileResult(job=job, error=reason, error_type=type(error) if isinstance(error, AnalyzerError) else Exception)

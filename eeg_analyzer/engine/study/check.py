"""Checking a study against its files before it runs."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from eeg_analyzer.engine.model.channels import channel_keys
from eeg_analyzer.engine.model.errors import AnalyzerError
from eeg_analyzer.engine.model.progress import report, reporting
from eeg_analyzer.engine.model.wording import listed
from eeg_analyzer.engine.study.analysis.design import scores_of
from eeg_analyzer.engine.study.branches import Variant, texts_by_branch
from eeg_analyzer.engine.study.files.members import Source, sources_of
from eeg_analyzer.engine.study.job import Job, Runs
from eeg_analyzer.engine.study.study import Study


@dataclass(frozen=True)
class Problem:
    text: str
    """The cause and the remedy."""
    fatal: bool
    """The file, or the whole study, would fail; otherwise it is only worth knowing."""
    path: str = ""
    """As in `Study.members().files`; empty where it is about the whole study."""

    def __str__(self) -> str:
        return f"{Path(self.path).name}: {self.text}" if self.path else self.text


def problems_of(study: Study) -> list[Problem]:
    try:
        variants, members = study.variants(), study.members()
        sources = sources_of(members, study.rules.pool_runs)
        _, score_notices = scores_of(members, sources, study.statistics)
    except AnalyzerError as error:
        return [Problem(str(error), True)]
    problems = [Problem(f"No recording was found at {source}.", True) for source in members.empty_sources]
    problems += [Problem(text, False) for text in (*members.notices, *score_notices)]
    if not sources and not members.empty_sources:
        problems.append(Problem("The study has no files. Add files, a folder or a pattern.", True))
    reviews, review_notices = study.reviews_of(sources)
    problems += [Problem(text, False) for text in (*mark_cautions(variants, sources), *review_notices)]
    rates: dict[str, str] = {}
    channels: dict[str, dict[str, str]] = {}
    for number, source in enumerate(sources):
        report(number / len(sources), f"Checking {source.name}")
        path = str(source.paths[0])
        jobs = [Job(source=source, variant=variant, reviews=reviews[source]) for variant in variants]
        try:
            with reporting(None):
                runs = Runs(jobs[0], "check")
        except AnalyzerError as error:
            problems.append(Problem(error.message, True, error.file or path))
            continue
        first = runs.each[0].results[0]
        problems += [Problem(text, False, path) for text in runs.review_notices(jobs[0])]
        rates[source.name] = f"{first.rate_hz:.4g} Hz"
        channels[source.name] = channel_keys([first.channel_names[row] for row in first.indices("eeg", bad=True)])
        problems += [Problem(text, True, path) for text in texts_by_branch(_faults(runs, jobs), len(variants))]
    return problems + [Problem(text, False) for text in _differences(rates, channels)]


def mark_cautions(variants: Sequence[Variant], sources: Sequence[Source]) -> Iterator[str]:
    """A sequence that was worked out on one recording may still hold what was marked on that one."""
    marks = dict.fromkeys(
        step.summary() for each in variants for step in each.sequence.steps if step.fits_one_recording
    )
    n_files = sum(len(source.paths) for source in sources)
    if marks and n_files > 1:
        yield (
            f"All {n_files} files get the same marks or components: {listed(f'“{mark}”' for mark in marks)}. "
            "If these were meant for one recording, switch those steps off, and use each file's review instead."
        )


def _faults(runs: Runs, jobs: Sequence[Job]) -> Iterator[tuple[str, str]]:
    for job in jobs:
        try:
            with reporting(None):
                runs.follow(job)
        except AnalyzerError as error:
            yield job.variant.name, error.message


def _differences(rates: dict[str, str], channels: dict[str, dict[str, str]]) -> Iterator[str]:
    if len(counts := Counter(rates.values())) > 1:
        usual = counts.most_common(1)[0][0]
        others = (f"{name} ({rate})" for name, rate in rates.items() if rate != usual)
        yield f"Most files have a rate of {usual}, but not {listed(others)}."
    names = {key: name for keys in channels.values() for name, key in keys.items()}
    present = Counter(key for keys in channels.values() for key in keys.values())
    if lacking := [names[key] for key, count in present.items() if count < len(channels)]:
        yield f"Not every file has the EEG channels {listed(lacking)}."

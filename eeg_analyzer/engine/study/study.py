"""A study: files plus a sequence. The window, the command line and Python all go through this class."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from eeg_analyzer.engine.study.design import Design
from eeg_analyzer.engine.study.files.finding import absolute
from eeg_analyzer.engine.study.files.members import StudyFile
from eeg_analyzer.engine.study.settings import Running

if TYPE_CHECKING:
    from eeg_analyzer.engine.study.check import Problem
    from eeg_analyzer.engine.study.results.result import StudyResult
    from eeg_analyzer.engine.study.work.batch import FileStatus


@dataclass(frozen=True, kw_only=True)
class Study(Design):
    """`Study.load(path).run()`, or `Study(sequence=sequence, sources=["folder"]).run()`.

    `check`, `try_file` and `run` are long work: any thread may call them, they tell their progress to the
    listener of `progress.reporting`, and they stop when it raises `Cancelled`.
    """

    def check(self) -> "list[Problem]":
        """What would go wrong, as far as that shows without computing. It opens every file."""
        from eeg_analyzer.engine.study.check import problems_of

        return problems_of(self)

    def try_file(self, path: str | os.PathLike[str]) -> "StudyResult":
        """The result for one file alone, in every variant."""
        wanted = str(absolute(path))
        row = next((each for each in self.members().files if each.path == wanted), StudyFile(path=wanted))
        statistics = replace(self.statistics, compare="nothing", order=(), alternative="different")
        return replace(self, sources=(), files=(replace(row, include=True),), statistics=statistics).run()

    def run(
        self,
        running: Running | None = None,
        *,
        jobs: int | None = None,
        save_dir: str | os.PathLike[str] | None = None,
        on_status: "Callable[[FileStatus], None] | None" = None,
    ) -> "StudyResult":
        """Work on every file that has changed since the last run, and compare the results.

        A file that fails is listed in the result's `exclusions`; only a wrong study raises an error.
        `jobs` is short for `Running(jobs=jobs)`. `save_dir` keeps each final signal as `<stem>.h5`.
        `on_status` is called, in the calling thread, whenever a file's state changes.
        """
        from eeg_analyzer.engine.study.runner import run_study

        running = running or Running()
        running = running if jobs is None else replace(running, jobs=jobs)
        return run_study(self, running, None if save_dir is None else absolute(save_dir), on_status or (lambda _: None))

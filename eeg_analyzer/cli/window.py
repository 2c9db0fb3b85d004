"""`open` and `demo`: the commands that start the window."""

from pathlib import Path
from typing import Annotated, Any

import typer

from eeg_analyzer.cli import console
from eeg_analyzer.cli.batch import print_findings, run_with_notices
from eeg_analyzer.cli.display import has_display
from eeg_analyzer.cli.files import with_import_flags
from eeg_analyzer.engine.formats.options import ImportOptions
from eeg_analyzer.engine.model.errors import AnalyzerError
from eeg_analyzer.engine.study.settings import Running
from eeg_analyzer.engine.study.study import Study
from eeg_analyzer.plots.qt import require_qt


@with_import_flags
def open_window(
    files: Annotated[list[Path] | None, typer.Argument(metavar="[FILE]...")] = None, *, choices: dict[str, Any]
) -> None:
    """Open the window. The word `open` may be left out."""
    options = ImportOptions.from_mapping(choices)
    if not has_display():
        raise AnalyzerError(
            "There is no display to open the window on.",
            "Run this on a desktop, or use a command that needs none: see eeg-analyzer --help.",
        )
    _start(files or [], options, demo=False)


def demo() -> None:
    """Open the window on a simulated paired-click study. With no display, run that study and print its results."""
    if has_display():
        _start([], ImportOptions(), demo=True)
    else:
        from eeg_analyzer.engine.simulation.study_folder import demo_study_file

        console.tell("There is no display, so the simulated study is run without the window.")
        with console.progress_bar():
            study = Study.load(demo_study_file())
        print_findings(run_with_notices(study, Running()))


def _start(files: list[Path], options: ImportOptions, *, demo: bool) -> None:
    require_qt()
    from eeg_analyzer.gui.app import run_window

    raise typer.Exit(run_window(files, options, demo=demo))

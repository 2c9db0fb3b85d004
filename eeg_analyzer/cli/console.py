"""Notices, errors and progress, all on standard error."""

import io
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from eeg_analyzer.engine.model.errors import AnalyzerError
from eeg_analyzer.engine.model.progress import reporting


def tell(text: str) -> None:
    print(text, file=sys.stderr)


def notices(file: str, texts: Iterable[str]) -> None:
    for text in texts:
        tell(f"Notice: {file}: {text}" if file else f"Notice: {text}")


def error(failure: AnalyzerError) -> None:
    tell(f"Error: {failure}")


@contextmanager
def progress_bar() -> Iterator[None]:
    """Show what the enclosed work reports, where standard error is a terminal."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=1.0)
        with reporting(lambda share, doing: bar.update(task, completed=share, description=doing)):
            yield


def tolerate_any_text() -> None:
    """A console that cannot show µ or a channel's name prints an escape instead of failing."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")

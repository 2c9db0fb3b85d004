"""The list of commands, and how each ends: 0 done, 1 an input failed, 2 the call or the sequence is wrong."""

import os
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from eeg_analyzer.cli import console, files
from eeg_analyzer.engine.about import NAME, __version__
from eeg_analyzer.engine.model.errors import AnalyzerError, SequenceError

COMMANDS = {
    "info": files.info,
    "convert": files.convert,
}

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for name, command in COMMANDS.items():
    app.command(name)(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(NAME, __version__)
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["-h", "--help"]})
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Explore EEG and evoked potentials. With no command, or only a FILE, the window opens."""


def run_command(arguments: Sequence[str] | None = None) -> int:
    """Run one command line and give its exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    console.tolerate_any_text()
    try:
        app(words, prog_name="eeg-analyzer")
    except SystemExit as ending:
        return ending.code if isinstance(ending.code, int) else int(ending.code is not None)
    except AnalyzerError as error:
        console.error(error)
        return 2 if isinstance(error, SequenceError) else 1
    except Exception as error:
        if os.environ.get("EEG_ANALYZER_DEBUG"):
            raise
        console.error(AnalyzerError(f"{NAME} met a fault of its own ({error!r}).", "Please report it."))
        return 1
    return 0

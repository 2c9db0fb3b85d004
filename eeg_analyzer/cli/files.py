"""`info` and `convert`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from eeg_analyzer.cli import console
from eeg_analyzer.cli.import_flags import with_import_flags
from eeg_analyzer.engine.formats.files import read, write
from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.description import describe, description_lines


@with_import_flags
def info(
    file: Path,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")] = False,
    *,
    choices: dict[str, Any],
) -> None:
    """Describe a recording."""
    data = read_telling(file, choices)
    print(json.dumps(describe(data), indent=1) if as_json else "\n".join(description_lines(data)))


@with_import_flags
def convert(
    source: Annotated[Path, typer.Argument(metavar="IN")],
    target: Annotated[Path, typer.Argument(metavar="OUT")],
    *,
    choices: dict[str, Any],
) -> None:
    """Save a recording in the format that OUT's ending names."""
    data = read_telling(source, choices)
    with console.progress_bar():
        losses = write(data, target)
    console.notices(str(target), losses)


def read_telling(file: Path, choices: dict[str, Any]) -> Data:
    """Read a file, and pass on what its reader had to say."""
    with console.progress_bar():
        data = read(file, **choices)
    console.notices(data.file, data.notices)
    return data

"""Read any supported file, chosen by its content; write one, chosen by its ending."""

import os
from typing import Any

from eeg_analyzer.engine.formats.options import ImportOptions
from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.errors import FileError


def read(path: str | os.PathLike[str], **options: Any) -> Data:
    """Open a file. `options` are the import choices, such as `rate_hz` for a file that does not state it."""
    ImportOptions.from_mapping(options)
    raise FileError("No reader knows this format.", "Choose another file.", path)


def write(data: Data, path: str | os.PathLike[str]) -> None:
    """Save a recording, epochs or averages in the format that the ending names."""
    raise FileError("No writer knows this ending.", "Choose another ending.", path)

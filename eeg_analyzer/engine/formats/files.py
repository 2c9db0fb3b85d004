"""Read any supported file, chosen by its content; write one, chosen by its ending."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from eeg_analyzer.engine.formats.detection import detect
from eeg_analyzer.engine.formats.options import ImportOptions
from eeg_analyzer.engine.formats.source_file import SourceFile
from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.errors import FileError, naming

_ENDINGS = {
    "EDF and BDF": (".edf", ".bdf", ".rec"),
    "BrainVision": (".vhdr",),
    "EEGLAB": (".set",),
    "HDF5 and MATLAB": (".h5", ".hdf5", ".hdf", ".mat"),
    "Text": (".txt", ".csv", ".tsv", ".dat", ".asc", ".gz"),
    "FIF and others": (".fif", ".gdf", ".cnt"),
}
_SAVED = {"HDF5": (".h5", ".hdf5"), "EDF+": (".edf",), "Text": (".csv", ".tsv", ".txt")}


def _name_filter(title: str, endings: tuple[str, ...]) -> str:
    return f"{title} ({' '.join('*' + ending for ending in endings)})"


_ALL_ENDINGS = tuple(ending for endings in _ENDINGS.values() for ending in endings)
OPEN_FILTERS = (
    _name_filter("Recordings", _ALL_ENDINGS),
    *(_name_filter(*entry) for entry in _ENDINGS.items()),
    "All files (*)",
)
SAVE_FILTERS = tuple(_name_filter(*entry) for entry in _SAVED.items())


def read(path: str | os.PathLike[str], **options: Any) -> Data:
    """Open a file. `options` are the import choices, such as `rate_hz` for a file that does not state it."""
    choices = ImportOptions.from_mapping(options)
    with naming(path):
        return replace(_read(Path(path), choices), file=os.fspath(path))


def _read(path: Path, choices: ImportOptions) -> Data:
    found, source = ("text", None) if path.is_dir() else detect(SourceFile(path))
    if found == "edf":
        from eeg_analyzer.engine.formats.edf.reader import read as reader
    elif found == "brainvision":
        from eeg_analyzer.engine.formats.brainvision.reader import read as reader
    elif found == "hdf5":
        from eeg_analyzer.engine.formats.hdf5.reader import read as reader
    else:
        from eeg_analyzer.engine.formats.text.reader import read as read_text

        return read_text(path, choices)
    return reader(source, choices)


def write(data: Data, path: str | os.PathLike[str]) -> tuple[str, ...]:
    """Save a recording, epochs or averages in the format that the ending names. Returns what the format lost."""
    ending = Path(Path(path).name.lower().removesuffix(".gz")).suffix
    with naming(path):
        if ending in _SAVED["HDF5"]:
            from eeg_analyzer.engine.formats.hdf5 import writer

            writer.write(data, path)
            return ()
        if ending in _SAVED["Text"]:
            from eeg_analyzer.engine.formats.text.writer import write as write_text

            return tuple(write_text(data, Path(path)) or ())
    raise FileError(f"No format is written with the ending '{ending}'.", "End the name in .h5, .edf or .csv.", path)


def recordings_in(folder: str | os.PathLike[str]) -> list[Path]:
    """The recordings directly in a folder, by name."""
    skipped = {"participants.tsv", "participants.csv"}
    return sorted(p for p in Path(folder).iterdir() if p.suffix.lower() in _ALL_ENDINGS and p.name not in skipped)

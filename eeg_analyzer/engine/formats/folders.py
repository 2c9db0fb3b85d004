"""Which of the files in a folder are recordings."""

import os
import re
from contextlib import suppress
from pathlib import Path

from eeg_analyzer.engine.formats.detection import ENDINGS, HEADER_ENDINGS, VENDOR_FOLDERS
from eeg_analyzer.engine.model.errors import FileError

_KNOWN = {ending for endings in ENDINGS.values() for ending in endings}
_NOTES = re.compile(
    r"[.~].*|(readme|licen[cs]e|changes|notes|source|sha\d+sums)\b.*|participants\.\w+|"
    r".*_(events|channels|electrodes|scans|sessions)\.tsv",
    re.IGNORECASE,
)
_RESULTS = re.compile(rb"\bcondition\b.*\bmeasure\b.*\bvalue\b")


def recordings_in(folder: str | os.PathLike[str]) -> list[Path]:
    """The recordings directly in a folder, by name: each once, and without notes, sidecars and results tables.

    A folder of UCI trial files is one recording. A damaged file is listed, so that it is reported.
    """
    folder = Path(folder)
    if _is_one_recording(folder):
        return [folder]
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise FileError(
            f"The folder cannot be read ({error.strerror}).", "Check its name and your access to it.", folder
        ) from error
    names = {path.name.casefold() for path in paths}
    return [path for path in paths if not _NOTES.fullmatch(path.name) and _is_recording(path, names)]


def _is_one_recording(folder: Path) -> bool:
    from eeg_analyzer.engine.formats.text.uci import trials_in

    with suppress(FileError):
        return folder.suffix.lower() in VENDOR_FOLDERS or bool(trials_in(folder))
    return False


def _is_recording(path: Path, neighbours: set[str]) -> bool:
    if path.is_dir():
        return _is_one_recording(path)
    ending = path.suffix.lower()
    headers = [HEADER_ENDINGS.get(ending, "/"), *[".lay"] * (ending == ".dat")]
    if ending not in _KNOWN or any((path.stem + header).casefold() in neighbours for header in headers):
        return False
    if ending in (".csv", ".tsv") and path.is_file():
        with suppress(OSError), path.open("rb") as file:
            return not _RESULTS.search(file.readline(1000))
    return True

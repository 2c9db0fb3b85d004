"""Telling, without reading them through, whether files have changed since they were worked on."""

import os
import re
import sys
import zlib
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from eeg_analyzer import engine
from eeg_analyzer.engine.about import __version__

_SAMPLE_BYTES = 4096
_LIBRARIES = ("numpy", "scipy", "h5py", "mne", "sklearn", "picard")
_OWN_ENDINGS = (".h5", ".csv", ".xlsx", ".toml", ".html", ".pdf")  # written beside a recording, never part of it


def stamp(path: Path) -> str:
    """Empty for a missing file. Windows keeps no time of a change of status, so some of the content counts too."""
    checksum = 0
    with suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as file:
                last = max(0, file.seek(0, os.SEEK_END) - _SAMPLE_BYTES)
                for offset in (0, last // 2, last):
                    file.seek(offset)
                    checksum = zlib.crc32(file.read(_SAMPLE_BYTES), checksum)
    status = _status(path)
    return status and f"{status} {checksum}"


def _status(path: Path) -> str:
    """The time of the last change of status catches a copy that kept its date."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return ""
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


@cache
def program_stamp() -> str:
    """Changes with the program and the libraries that it computes with, even where no version number does."""
    if getattr(sys, "frozen", False):
        files = [Path(sys.executable)]
    else:
        files = sorted(Path(engine.__file__).parent.rglob("*.py"))
        files += [Path(found.origin) for found in map(find_spec, _LIBRARIES) if found and found.origin]
    return " ".join([__version__, *map(_status, files)])


class Inventory:
    """Finds the files that belong to a recording by their names, listing each folder once."""

    def __init__(self) -> None:
        self._by_folder: dict[Path, dict[str, list[str]]] = {}

    def parts(self, path: Path) -> list[Path]:
        if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises where access is denied)
            return sorted(each for each in path.rglob("*") if each.is_file())
        names = self._namesakes(path.parent).get(_root(path.name), ())
        return [path, *sorted({path.parent / name for name in names} - {path})]

    def stamps(self, paths: Iterable[Path]) -> dict[str, str]:
        return {str(part): stamp(part) for path in paths for part in self.parts(path)}

    def _namesakes(self, folder: Path) -> dict[str, list[str]]:
        if folder not in self._by_folder:
            found = self._by_folder[folder] = {}
            with suppress(OSError):
                for name in os.listdir(folder):  # noqa: PTH208
                    if not name.lower().endswith(_OWN_ENDINGS):
                        found.setdefault(_root(name), []).append(name)
        return self._by_folder[folder]


def _root(name: str) -> str:
    """What a recording shares with its .fdt, its .vmrk, its further parts and its BIDS tables."""
    return re.sub(r"(_(i?eeg|events|channels)|\.cdt)?\.[^.]*$|(?<=\w)-\d+\.fif$", "", name.casefold())

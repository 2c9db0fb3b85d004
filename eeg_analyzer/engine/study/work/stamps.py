"""Telling, without reading them, whether files have changed since they were worked on."""

import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from eeg_analyzer import engine
from eeg_analyzer.engine.about import __version__

_HEADER_BYTES = 2**16
_OWN_ENDINGS = (".h5", ".csv", ".xlsx", ".toml", ".html", ".pdf")  # written beside a recording, never part of it


def stamp(path: Path) -> str:
    """Empty for a missing file. The time of the last change of status catches a copy that kept its date."""
    try:
        status = path.stat()
    except OSError:
        return ""
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


@cache
def program_stamp() -> str:
    """Changes with the program, even where its version number does not."""
    frozen = getattr(sys, "frozen", False)
    files = [Path(sys.executable)] if frozen else sorted(Path(engine.__file__).parent.rglob("*.py"))
    return " ".join([__version__, *map(stamp, files)])


class Inventory:
    """Finds all the files that a recording consists of, listing each folder once."""

    def __init__(self) -> None:
        self._by_folder: dict[Path, dict[str, list[str]]] = {}

    def parts(self, path: Path) -> list[Path]:
        if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises where access is denied)
            return sorted(each for each in path.rglob("*") if each.is_file())
        names = [*self._namesakes(path.parent).get(_root(path.name), ()), *_named_in_header(path)]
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
    return re.sub(r"(_(i?eeg|events|channels))?\.[^.]*$|(?<=\w)-\d+\.fif$", "", name.casefold())


def _named_in_header(path: Path) -> Iterator[str]:
    """A BrainVision header may name files that are called otherwise."""
    if path.suffix.lower() in (".vhdr", ".ahdr"):
        with suppress(OSError), path.open("rb") as file:
            header = file.read(_HEADER_BYTES).decode(errors="replace")
            yield from map(str.strip, re.findall(r"^(?:Data|Marker)File=([^\0\n]+)", header, re.MULTILINE))

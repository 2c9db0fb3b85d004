"""Finding the other files of a recording that is kept in several."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path, PureWindowsPath


def beside(path: Path, name: str) -> Path | None:
    """The file of this name in the folder of `path`, without regard to case. Any folder in `name` is ignored."""
    wanted = PureWindowsPath(name).name
    with suppress(OSError, ValueError):
        if (path.parent / wanted).is_file():
            return path.parent / wanted
        return next((p for p in path.parent.iterdir() if p.name.casefold() == wanted.casefold() and p.is_file()), None)
    return None


def companion(header: Path, name: str, endings: Sequence[str]) -> tuple[Path | None, list[str]]:
    """The file that a header names; or, since people rename the files but not the names inside, its namesake."""
    if found := beside(header, name):
        return found, []
    for ending in (PureWindowsPath(name).suffix, *endings):
        if (found := beside(header, header.stem + ending)) and found != header:
            return found, [f"The header names '{name}', which is not there; '{found.name}' was read in its place."]
    return None, []

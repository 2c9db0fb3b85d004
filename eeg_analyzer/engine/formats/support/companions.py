"""Finding the other files of a recording that is kept in several."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path, PureWindowsPath

_consulted: ContextVar[set[Path] | None] = ContextVar("consulted", default=None)


@contextmanager
def consulted_companions() -> Iterator[set[Path]]:
    """Collects the companions that the enclosed readers use or look for in vain: what they give depends on those."""
    paths: set[Path] = set()
    token = _consulted.set(paths)
    try:
        yield paths
    finally:
        _consulted.reset(token)


def consulted(path: Path) -> Path:
    if (paths := _consulted.get()) is not None:
        paths.add(path)
    return path


def beside(path: Path, name: str) -> Path | None:
    """The file of this name in the folder of `path`, without regard to case. Any folder in `name` is ignored."""
    wanted = PureWindowsPath(name).name
    with suppress(OSError, ValueError):
        if consulted(path.parent / wanted).is_file():
            return path.parent / wanted
        alike = (each for each in path.parent.iterdir() if each.name.casefold() == wanted.casefold())
        return next((consulted(each) for each in alike if each.is_file()), None)
    return None


def companion(header: Path, name: str, endings: Sequence[str]) -> tuple[Path | None, list[str]]:
    """The file that a header names; or, since people rename the files but not the names inside, its namesake."""
    if found := beside(header, name):
        return found, []
    for ending in (PureWindowsPath(name).suffix, *endings):
        if (found := beside(header, header.stem + ending)) and found != header:
            return found, [f"The header names '{name}', which is not there; '{found.name}' was read in its place."]
    return None, []

"""The files that a list, a folder, a pattern or a BIDS tree stands for, and names that tell them apart."""

import glob
import os
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from eeg_analyzer.engine.formats import bids
from eeg_analyzer.engine.formats.files import recordings_in
from eeg_analyzer.engine.study.files.name_pattern import stem_of


def absolute(path: str | os.PathLike[str]) -> Path:
    """Links are not followed: in a tree kept by git-annex, only the link has a telling name."""
    return Path(os.path.abspath(path if os.path.lexists(path) else os.path.expanduser(path)))  # noqa: PTH100, PTH111


def identity(path: str | os.PathLike[str]) -> str:
    """The same for every way to reach one name in one folder. A link to a file is a file of its own."""
    whole = absolute(path)
    return os.path.normcase(Path(os.path.realpath(whole.parent), whole.name))


def files_of(source: str | os.PathLike[str]) -> list[Path]:
    """What one source stands for. A missing file stands for itself, so that it is reported and not overlooked."""
    path = absolute(source)
    if os.path.isdir(path):  # noqa: PTH112 (Path's own tests raise where access is denied)
        return _in_bids_tree(path) or recordings_in(path)
    if os.path.lexists(path) or not re.search(r"[*?]", str(path)):
        return [path]
    matches = glob.glob(str(path).replace("[", "[[]"), recursive=True)  # noqa: PTH207
    return _recordings_among([Path(match) for match in matches])


def in_order(paths: Iterable[Path]) -> list[Path]:
    """Each file once, however its folder is reached, with sub-2 before sub-10."""
    ordered = sorted(paths, key=lambda path: natural_key(path.as_posix()))
    first_names = {identity(path): path for path in reversed(ordered)}
    wanted = set(first_names.values())
    return [path for path in dict.fromkeys(ordered) if path in wanted]


def natural_key(text: str) -> tuple[list[tuple[int, str]], str]:
    pieces = re.split(r"([0-9]+)", text.casefold())
    return [(len(p.lstrip("0")), p.lstrip("0")) if odd % 2 else (0, p) for odd, p in enumerate(pieces)], text


def short_names(paths: Sequence[Path]) -> list[str]:
    """Each file's name, with as many of its folders as tell it from the others."""
    depths = [1] * len(paths)
    while True:
        names = [Path(*path.parts[-depth:]).as_posix() for path, depth in zip(paths, depths, strict=True)]
        counts = Counter(names)
        alike = [i for i, name in enumerate(names) if counts[name] > 1 and depths[i] < len(paths[i].parts)]
        if not alike:
            return names
        for index in alike:
            depths[index] += 1


def distinct_stems(paths: Sequence[Path]) -> list[str]:
    """Each file's stem; where two share one, with their folders or endings. They differ in more than case."""
    stems = [stem_of(path) for path in paths]
    counts = Counter(stem.casefold() for stem in stems)

    def longer(path: Path, name: str) -> str:
        return re.sub(r"[/.:]+", "_", f"{name.rpartition('/')[0]}/{stem_of(path)}" if "/" in name else name)

    named = zip(paths, stems, short_names(paths), strict=True)
    return made_distinct([stem if counts[stem.casefold()] == 1 else longer(path, name) for path, stem, name in named])


def made_distinct(names: Sequence[str]) -> list[str]:
    """With a number after each name that an earlier one has, in any case."""
    reserved, taken, distinct = {name.casefold() for name in names}, set(), []
    for name in names:
        candidate, number = name, 1
        while candidate.casefold() in taken or (number > 1 and candidate.casefold() in reserved):
            number += 1
            candidate = f"{name}_{number}"
        taken.add(candidate.casefold())
        distinct.append(candidate)
    return distinct


def _in_bids_tree(root: Path) -> list[Path]:
    patterns = ("sub-*/*eeg/*", "sub-*/ses-*/*eeg/*")
    return [path for pattern in patterns for path in root.glob(pattern) if bids.RECORDING_NAME.fullmatch(path.name)]


def _recordings_among(matches: Sequence[Path]) -> list[Path]:
    """Without the companions, notes and tables that a loose pattern also takes in, unless it takes nothing else."""
    known = {path for folder in {match.parent for match in matches} for path in recordings_in(folder)}
    return [match for match in matches if match in known] or list(matches)

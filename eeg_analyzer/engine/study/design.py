"""What a study consists of, and its file."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from eeg_analyzer.engine.formats.documents import load_document, save_document
from eeg_analyzer.engine.model.errors import AnalyzerError, SequenceError, naming
from eeg_analyzer.engine.model.parameters import Settings
from eeg_analyzer.engine.steps.sequence import KEYS as SEQUENCE_KEYS
from eeg_analyzer.engine.steps.sequence import Sequence, relative_path
from eeg_analyzer.engine.study.branches import Branch, Variant, variants_of
from eeg_analyzer.engine.study.files.finding import absolute
from eeg_analyzer.engine.study.files.members import Members, StudyFile, find_members
from eeg_analyzer.engine.study.settings import Labels, Rules, Statistics

FORMAT = 1
_SETTINGS: dict[str, type[Settings]] = {"labels": Labels, "rules": Rules, "statistics": Statistics}
KEYS = (*SEQUENCE_KEYS, "sources", *_SETTINGS, "branch", "file")


@dataclass(frozen=True, kw_only=True)
class Design:
    """It never changes: `dataclasses.replace` makes an edited copy."""

    sequence: Sequence = field(default_factory=Sequence)
    sources: tuple[str, ...] = ()
    """Files, folders, BIDS trees and patterns with * or ?, looked up anew at each run."""
    files: tuple[StudyFile, ...] = ()
    """Further files, and corrections to what is found: labels, or leaving a file out."""
    branches: tuple[Branch, ...] = ()
    labels: Labels = field(default_factory=Labels)
    rules: Rules = field(default_factory=Rules)
    statistics: Statistics = field(default_factory=Statistics)
    title: str = ""

    def __post_init__(self) -> None:
        given: Iterable[Any] = [self.sources] if isinstance(self.sources, str | os.PathLike) else self.sources
        object.__setattr__(self, "sources", tuple(map(os.fspath, given)))

    @classmethod
    def load(cls, path: str | os.PathLike[str], data: str | os.PathLike[str] | None = None) -> Self:
        """Read a study file. Its recordings are looked for from its own folder, or else from the folder `data`."""
        with naming(path):
            study = cls.from_mapping(load_document(path, "study", FORMAT, KEYS))
            study.variants()
        home = Path(path).parent
        folder = Path(home if data is None else data)
        return study._with_paths(lambda name: str(absolute(folder / name)), study.sequence.resolved_from(home))

    def save(self, path: str | os.PathLike[str]) -> None:
        """As one TOML file with relative paths, so that it can move together with the recordings."""
        folder = Path(path).parent

        def relative(name: str) -> str:
            whole = absolute(name)
            if not whole.is_symlink():
                return relative_path(whole, folder)
            return Path(relative_path(whole.parent, folder), whole.name).as_posix()  # its name may hold its labels

        save_document(path, self._with_paths(relative, self.sequence.relative_to(folder)).to_mapping(), FORMAT)

    def members(self) -> Members:
        """The table of files as it is now, with every label filled in. It opens no recording."""
        return find_members(self.sources, self.files, self.labels)

    def variants(self) -> tuple[Variant, ...]:
        """The sequence for each combination of the branches' values. Raises `SequenceError` where one is wrong."""
        return variants_of(self.sequence, self.branches)

    @classmethod
    def from_mapping(cls, content: Mapping[str, Any]) -> Self:
        sources = content.get("sources", [])
        sources = [sources] if isinstance(sources, str) else sources
        if not isinstance(sources, list) or not all(isinstance(each, str) and "\0" not in each for each in sources):
            raise SequenceError("The sources are not a list of names.", 'Write, for instance, sources = ["*.edf"].')
        sequence = Sequence.from_mapping(content)
        settings: dict[str, Any] = {
            name: _parsed(kind.from_mapping, content.get(name, {}), f"[{name}]") for name, kind in _SETTINGS.items()
        }
        return cls(
            sequence=replace(sequence, title=""),
            sources=tuple(sources),
            files=_each_parsed(StudyFile.from_mapping, content.get("file", []), "[[file]]"),
            branches=_each_parsed(Branch.from_mapping, content.get("branch", []), "[[branch]]"),
            title=sequence.title,
            **settings,
        )

    def to_mapping(self) -> dict[str, Any]:
        content = {
            "title": self.title,
            "sources": list(self.sources),
            **{name: getattr(self, name).to_mapping() for name in _SETTINGS},
            **replace(self.sequence, title="").to_mapping(),
            "branch": [branch.to_mapping() for branch in self.branches],
            "file": [{k: v for k, v in row.to_mapping().items() if v not in ("", True)} for row in self.files],
        }
        return {key: value for key, value in content.items() if value}

    def _with_paths(self, convert: Callable[[str], str], sequence: Sequence) -> Self:
        table = self.labels.participants
        return replace(
            self,
            sequence=sequence,
            sources=tuple(map(convert, self.sources)),
            files=tuple(replace(row, path=convert(row.path)) for row in self.files),
            labels=replace(self.labels, participants=convert(table) if table else None),
        )


def _parsed(parse: Callable[[Mapping[str, Any]], Any], table: object, heading: str) -> Any:
    if not isinstance(table, Mapping):
        raise SequenceError(f"'{heading.strip('[]')}' is not a table.", f"Start it with the line {heading}.")
    try:
        return parse(table)
    except AnalyzerError as error:
        error.cause = f"In {heading}: {error.cause}"
        raise


def _each_parsed(parse: Callable[[Mapping[str, Any]], Any], tables: object, heading: str) -> tuple[Any, ...]:
    return tuple(_parsed(parse, table, heading) for table in (tables if isinstance(tables, list) else [tables]))

"""A table of subjects and their groups. Of its other columns, such as names and birth dates, nothing is kept."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from eeg_analyzer.engine.formats.tables import read_cells
from eeg_analyzer.engine.model.errors import FileError, suggestion
from eeg_analyzer.engine.model.wording import listed
from eeg_analyzer.engine.study.files.name_pattern import stem_of

_NAMES = ("participants.tsv", "participants.csv")
_SUBJECT_COLUMNS = ("participant_id", "subject", "subject_id", "participant", "id")
_BIDS_FOLDER = re.compile(r"i?eeg|(sub|ses)-.+")


def nearest_table(folder: Path) -> Path | None:
    """In the folder, or at the root of its BIDS tree. Any other table further up may be another study's."""
    found = next((folder / name for name in _NAMES if os.path.isfile(folder / name)), None)  # noqa: PTH113
    return nearest_table(folder.parent) if not found and _BIDS_FOLDER.fullmatch(folder.name) else found


@dataclass(frozen=True)
class Participants:
    by_file: dict[str, dict[str, str]]
    by_subject: dict[str, dict[str, str]]
    notices: tuple[str, ...]

    @classmethod
    def read(cls, path: Path, group_column: str) -> Self:
        header, *lines = read_cells(path) or [[]]
        columns = [name.casefold() for name in header]
        subject_column = next((name for name in _SUBJECT_COLUMNS if name in columns), "")
        if not subject_column and "file" not in columns:
            raise FileError(
                "The participants table has no column that names the subjects.",
                "Head that column participant_id, subject or file.",
                path,
            )
        notices = []
        if group_column.casefold() not in columns:
            if group_column != "group":
                raise FileError(f"There is no column '{group_column}'.", suggestion(group_column, header), path)
            notices.append(f"{path.name} has no column 'group'. Choose the group column from: {listed(header)}.")
        by_file: dict[str, dict[str, str]] = {}
        by_subject: dict[str, dict[str, str]] = {}
        for line in lines:
            if any(line[len(columns) :]):
                raise FileError("A row has more cells than the header.", "Mend that row.", path)
            cells = {name: text for name, text in zip(columns, line, strict=False) if text not in ("", "n/a")}
            labels = {"group": cells.get(group_column.casefold(), "")}
            if name := cells.get("file"):
                labels |= {"subject": cells.get(subject_column, ""), "condition": cells.get("condition", "")}
                _enter(by_file, name.replace("\\", "/").removeprefix("./").casefold(), labels, path)
            elif subject_column in cells:
                _enter(by_subject, _subject_key(cells[subject_column]), labels, path)
        return cls(by_file, by_subject, tuple(notices))

    def labels_of(self, path: Path, subject: str) -> dict[str, str] | None:
        """None where the table does not list the file or its subject."""
        names = ["/".join(path.parts[first:]) for first in range(len(path.parts))] + [stem_of(path)]
        by_name = (self.by_file[name] for name in map(str.casefold, names) if name in self.by_file)
        return next(by_name, self.by_subject.get(_subject_key(subject)))


def _enter(entries: dict[str, dict[str, str]], key: str, labels: dict[str, str], path: Path) -> None:
    given = {field: text for field, text in labels.items() if text}
    if entries.setdefault(key, given) != given:
        raise FileError(f"'{key}' is listed twice, with different labels.", "Keep one of the rows.", path)


def _subject_key(subject: str) -> str:
    """A spreadsheet turns 01 into 1, and only BIDS writes sub- before it."""
    bare = subject.casefold().removeprefix("sub-")
    return bare.lstrip("0") if bare.isdecimal() else bare

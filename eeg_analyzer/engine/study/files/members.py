"""The files of a study, each with its subject, group and condition, and which of them are pooled."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import TypeAlias

from eeg_analyzer.engine.model.errors import SequenceError, suggestion
from eeg_analyzer.engine.model.parameters import Settings, param
from eeg_analyzer.engine.model.wording import listed
from eeg_analyzer.engine.study.conditions import common_spellings, spelling_notices
from eeg_analyzer.engine.study.files.discovery import (
    FIELDS,
    Participants,
    absolute,
    distinct_stems,
    files_of,
    identity,
    in_order,
    labels_by_pattern,
    nearest_table,
    short_names,
)
from eeg_analyzer.engine.study.settings import Labels

Person: TypeAlias = tuple[str, str]
"""A group and a subject."""


@dataclass(frozen=True, kw_only=True)
class StudyFile(Settings):
    """A row of a study's table of files. An empty label is filled in from the study's `Labels`, if they tell it."""

    path: str = param(label="File", help="The recording.", refers_to="file")
    subject: str = param("", label="Subject", help="Files with one subject count as one observation.")
    group: str = param("", label="Group", help="Such as patient or control.")
    condition: str = param("", label="Condition", help="Of the whole file, such as eyes closed.")
    include: bool = param(True, label="Include", help="A file that is left out is listed among the exclusions.")
    reason: str = param("", label="Reason", help="Why it is left out. The report gives it.")


@dataclass(frozen=True)
class Members:
    """A study's files in their order, with absolute paths and all the labels that are known."""

    files: tuple[StudyFile, ...]
    notices: tuple[str, ...] = ()
    empty_sources: tuple[str, ...] = ()
    """The folders and patterns in which no recording was found."""
    factors: Mapping[Path, tuple[tuple[str, str], ...]] = field(default_factory=dict)
    """As `Source.factors`."""
    renamed: frozenset[str] = frozenset()
    """The old names of the groups, conditions and levels that were renamed."""
    tables: Mapping[Path, Participants] = field(default_factory=dict, repr=False)
    """Each file's participants table. It may hold names, so it goes to no worker and into no result."""

    def require_column(self, column: str) -> None:
        tables = self.tables.values()
        if self.files and not tables:
            raise SequenceError(f"There is no participants table to take '{column}' from.", "Name one with the labels.")
        if self.files and not any(table.column(column) for table in tables):
            known = (name for table in tables for name in table.columns)
            raise SequenceError(f"The participants table has no column '{column}'.", suggestion(column, known))

    @property
    def paths(self) -> list[Path]:
        return [Path(file.path) for file in self.files]

    @property
    def names(self) -> list[str]:
        """What each file is called in the results."""
        return short_names(self.paths)

    def refuse_overwriting(self, outputs: Iterable[Path]) -> None:
        inputs = {os.path.normcase(os.path.realpath(file.path)) for file in self.files}
        for output in outputs:
            if os.path.normcase(os.path.realpath(output)) in inputs:
                raise SequenceError(
                    "This is one of the input files, and would be overwritten.", "Save elsewhere.", output
                )


def find_members(sources: Iterable[str], rows: Sequence[StudyFile], labels: Labels) -> Members:
    """A row's own labels come first, then the participants table's, the name pattern's and the BIDS name's."""
    found = {source: files_of(source) for source in sources}
    own = {identity(row.path): row for row in rows}
    paths = in_order([*(absolute(row.path) for row in rows), *(path for each in found.values() for path in each)])
    table_in = cache(lambda folder: labels.participants or (nearest_table(folder) if labels.detect else None))
    tables = cache(lambda path: Participants.read(Path(path), labels.group_column))
    files, unfit, unlisted, renamed, new_names = [], [], [], set(), labels.new_names
    factors: list[dict[str, str]] = []
    of_files: dict[Path, Participants] = {}
    for path, stem, known in zip(paths, distinct_stems(paths), _bids_labels(paths, labels.detect), strict=True):
        row = own.get(identity(path)) or StudyFile(path=str(path))
        typed = {name: text for name in FIELDS if (text := getattr(row, name).strip())}
        if labels.pattern:
            matched = labels_by_pattern(labels.pattern, path)
            unfit += [path.name] if matched is None and not typed else []
            known |= matched or {}
        if table := table_in(path.parent):
            subject = (known | typed).get("subject", stem)
            of_files[path] = tables(table)
            entry = of_files[path].labels_of(path, subject)
            unlisted += [path.name] if entry is None and "group" not in typed and row.include else []
            known |= (entry or {}) | {
                name: of_files[path].value_of(path, subject, name) or "" for name in labels.factors
            }
        renamed |= {text for name, text in known.items() if name != "subject" and text in new_names}
        known = {name: text if name == "subject" else new_names.get(text, text) for name, text in known.items()}
        factors.append({name: known.pop(name) for name in list(known) if name not in FIELDS})
        final = {"subject": stem if labels.detect else "", "group": "", "condition": ""} | known | typed
        files.append(replace(row, path=str(path), **final))  # type: ignore[arg-type]
    notices = [f"These names do not fit the name pattern: {listed(unfit)}."] if unfit else []
    notices += [f"These files are not in the participants table: {listed(unlisted)}."] if unlisted else []
    notices += dict.fromkeys(text for table in of_files.values() for text in table.notices)
    files, levels, spelt = _with_factors(files, factors)
    empty = tuple(source for source, each in found.items() if not each)
    members = Members(
        files=tuple(files),
        notices=(*notices, *spelt, *_repeats(files), *_warnings(files)),
        empty_sources=empty,
        factors=dict(zip(paths, levels, strict=True)),
        renamed=frozenset(renamed),
        tables=of_files,
    )
    for column in labels.factors:
        members.require_column(column)
    return members


def _with_factors(
    files: Sequence[StudyFile], further: Sequence[Mapping[str, str]]
) -> tuple[list[StudyFile], list[tuple[tuple[str, str], ...]], list[str]]:
    """The factors that differ between a subject's files join their condition. Each level gets one spelling."""
    levels = [{"condition": file.condition, **own} for file, own in zip(files, further, strict=True)]
    within, notices = ["condition"], list[str]()
    for name in dict.fromkeys(name for own in levels for name in own):
        met: dict[Person, set[str]] = {}
        for file, own in zip(files, levels, strict=True):
            met.setdefault((file.group, file.subject or file.path), set()).add(own.setdefault(name, ""))
        within += [name] if name not in within and any(len(each) > 1 for each in met.values()) else []
        spellings = common_spellings(met.values())
        notices += spelling_notices(spellings)
        for own in levels:
            own[name] = spellings.get(own[name], own[name])
    return (
        [
            replace(file, condition=", ".join(filter(None, (own[name] for name in within))))
            for file, own in zip(files, levels, strict=True)
        ],
        [tuple(own.items()) if len(own) > 1 else () for own in levels],
        notices,
    )


def _bids_labels(paths: Sequence[Path], wanted: bool) -> list[dict[str, str]]:
    """The session and the task make the condition, where they differ between the files."""
    entities = [dict(re.findall(r"(?:^|_)(sub|ses|task)-([A-Za-z0-9]+)(?=[_.]|$)", p.name)) for p in paths]
    varying = [key for key in ("ses", "task") if len({each.get(key) for each in entities if "sub" in each}) > 1]
    return [
        {"subject": f"sub-{each['sub']}", "condition": " ".join(each[key] for key in varying if key in each)}
        if wanted and "sub" in each
        else {}
        for each in entities
    ]


def _repeats(files: Sequence[StudyFile]) -> Iterable[str]:
    targets = {Path(file.path): os.path.realpath(file.path) for file in files if file.include}
    counts = Counter(targets.values())
    if repeated := [path.name for path, target in targets.items() if counts[target] > 1]:
        yield f"Links lead to the same recording, which counts once for each of its names: {listed(repeated)}."


def _warnings(files: Sequence[StudyFile]) -> Iterable[str]:
    groups: dict[str, set[str]] = {}
    for file in files:
        if file.include and file.subject:
            groups.setdefault(file.subject, set()).add(file.group)
    if twice := [subject for subject, each in groups.items() if len(each) > 1]:
        yield (
            f"These subjects are in more than one group, and count as different people: {listed(twice)}. "
            "For two recordings of one person, give conditions instead of groups."
        )
    named = {group for each in groups.values() for group in each}
    if len({"".join(group.casefold().split()) for group in named}) < len(named):
        alike = listed(sorted(filter(None, named)))
        yield f"Some groups differ only in case or spacing, and count as different groups: {alike}."
    if "" in named and len(named) > 1:
        without = [subject for subject, each in groups.items() if "" in each]
        yield f"These subjects have no group, and are in no comparison of groups: {listed(without)}."


@dataclass(frozen=True, kw_only=True)
class Source:
    """The files behind one entry of the results' `file` column."""

    name: str
    paths: tuple[Path, ...]
    stem: str
    """What its saved signal is called; no other source of the study has it."""
    subject: str = ""
    group: str = ""
    condition: str = ""
    factors: tuple[tuple[str, str], ...] = ()
    """Where the labels give further factors, its level of each, and its condition without them."""
    event_names: tuple[tuple[str, str], ...] = ()
    """The event labels that the study calls by another name, each with that name."""

    @property
    def person(self) -> Person:
        """What its files share with the other files of the same subject."""
        return self.group, self.subject or self.name

    def event_name(self, label: str) -> str:
        """What the study calls one of the file's event labels."""
        return dict(self.event_names).get(label, label)

    def condition_of(self, label: str) -> str:
        """The condition of the whole file together with that of an event."""
        return ", ".join(filter(None, (self.condition, self.event_name(label))))

    def event_of(self, condition: str) -> str:
        """The event's part of what `condition_of` gave."""
        return condition.removeprefix(self.condition).removeprefix(", ") if self.condition else condition


def sources_of(members: Members, pool_runs: bool) -> list[Source]:
    """Of the files that are included."""
    pools: dict[object, list[int]] = {}
    for index, file in enumerate(members.files):
        if file.include:
            key = (file.subject, file.group, file.condition) if pool_runs and file.subject else index
            pools.setdefault(key, []).append(index)
    paths, names, stems = members.paths, members.names, distinct_stems(members.paths)
    return [
        Source(
            name=f"{names[pool[0]]} + {len(pool) - 1} more"
            if len(pool) > 2
            else " + ".join(names[index] for index in pool),
            paths=tuple(paths[index] for index in pool),
            stem=stems[pool[0]],
            subject=members.files[pool[0]].subject,
            group=members.files[pool[0]].group,
            condition=members.files[pool[0]].condition,
            factors=members.factors.get(paths[pool[0]], ()),
        )
        for pool in pools.values()
    ]

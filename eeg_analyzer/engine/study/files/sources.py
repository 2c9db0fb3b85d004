"""What is worked on in one go: a file, or the pooled runs of one subject."""

from dataclasses import dataclass
from pathlib import Path

from eeg_analyzer.engine.study.files.finding import distinct_stems
from eeg_analyzer.engine.study.files.members import Members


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

    @property
    def person(self) -> tuple[str, str]:
        """What its files share with the other files of the same subject."""
        return self.group, self.subject or self.name

    def condition_of(self, label: str) -> str:
        """The condition of the whole file together with that of an event."""
        return ", ".join(filter(None, (self.condition, label)))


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
        )
        for pool in pools.values()
    ]

"""What a study knows of each file once the work is done, and of each that it leaves out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from eeg_analyzer.engine.model.curves import Curves
from eeg_analyzer.engine.model.electrodes import electrode_key
from eeg_analyzer.engine.steps.sequence import Sequence as StepSequence
from eeg_analyzer.engine.study.branches import Variant
from eeg_analyzer.engine.study.files.sources import Source
from eeg_analyzer.engine.study.work.outcome import Outcome


@dataclass(frozen=True)
class Origin:
    """Where a value came from: open `path` and apply `sequence` to see it."""

    paths: tuple[Path, ...]
    """More than one where runs were pooled."""
    sequence: StepSequence

    @property
    def path(self) -> Path:
        return self.paths[0]


@dataclass(frozen=True, eq=False)
class Piece:
    """One source's outcome in one variant."""

    source: Source
    variant: Variant
    outcome: Outcome
    stored_as: str
    left_out: frozenset[str] = frozenset()
    """The event labels that a rule excludes."""

    @property
    def key(self) -> str:
        """What a point in a figure reports, and shows as its tooltip."""
        return f"{self.source.name} ({self.variant.name})" if self.variant.name else self.source.name

    @property
    def excluded(self) -> bool:
        return bool(self.left_out) and self.left_out == self.outcome.counts.keys()

    def admitted(self, curves: Curves) -> Curves:
        """Without the conditions that are left out."""
        kept = [index for index, label in enumerate(curves.conditions) if label not in self.left_out]
        return replace(
            curves,
            values=curves.values[kept],
            conditions=tuple(curves.conditions[index] for index in kept),
            counts=tuple(curves.counts[index] for index in kept),
        )


@dataclass(frozen=True, kw_only=True)
class Exclusion:
    """A file, or one condition or branch of it, that is missing from the results."""

    file: str
    subject: str = ""
    group: str = ""
    branch: str = ""
    """Empty where it holds for every branch."""
    condition: str = ""
    reason: str
    failed: bool = False
    """It could not be processed, as against being left out by the user or by a rule."""
    by_rule: bool = False
    """It has too few good epochs, or none."""

    def __str__(self) -> str:
        within = ", ".join(filter(None, (self.branch, self.condition)))
        return f"{self.file}{f' ({within})' * bool(within)}: {self.reason}"


@dataclass(frozen=True)
class Notice:
    file: str
    """Empty where it is about the whole study."""
    text: str


def channel_keys(names: Sequence[str]) -> dict[str, str]:
    """By which one file's channels are matched with another's: 'T3' is 'EEG T7-REF', unless the file has both."""
    keys = {name: electrode_key(name) for name in names}
    return keys if len(set(keys.values())) == len(keys) else {name: name.casefold() for name in names}

"""Running one sequence in several variants, such as once per frequency band."""

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Self, TypeAlias, TypeVar

from eeg_analyzer.engine.formats.tables import COLUMNS, NOTICES
from eeg_analyzer.engine.model.errors import AnalyzerError, SequenceError, suggestion
from eeg_analyzer.engine.steps.sequence import Entry, Sequence

MOST_VARIANTS = 500
_KEYS = ("name", "step", "parameter", "values", "choices")
_TAKEN = {*COLUMNS, NOTICES, "epoch", "detail", "subject", "group"}

Change: TypeAlias = Mapping[str, Any]
"""`step`, a step's number from 1, and the parameters to give it; `enabled` switches it on or off."""


@dataclass(frozen=True)
class Branch:
    """A column of the results, and for each of its values the changes to the sequence."""

    name: str
    choices: Mapping[str, tuple[Change, ...]]

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip() or self.name in _TAKEN:
            raise SequenceError(
                f"A branch cannot be named {self.name!r}.", 'Give it a name of its own, such as "band".'
            )
        if not self.choices:
            raise SequenceError(f"The branch '{self.name}' has no values.", "Give it some, or remove it.")

    @classmethod
    def over(cls, name: str, step: int, parameter: str, values: Iterable[Any]) -> Self:
        """One parameter of one step over several values: `Branch.over("band", 1, "name", ["alpha", "beta"])`."""
        return cls(name, {_shown(value): ({"step": step, parameter: value},) for value in values})

    @property
    def simple(self) -> tuple[int, str, list[Any]] | None:
        """The step, parameter and values that `over` takes; None for a branch that changes more than that."""
        changes = [dict(each[0]) for each in self.choices.values() if len(each) == 1 and len(each[0]) == 2]
        targets = {(int(change.pop("step")), next(iter(change))) for change in changes}
        values = [value for change in changes for value in change.values()]
        if len(targets) != 1 or list(map(_shown, values)) != list(self.choices):
            return None
        ((step, parameter),) = targets
        return step, parameter, values

    @classmethod
    def from_mapping(cls, given: Mapping[str, Any]) -> Self:
        for key in given:
            if key not in _KEYS:
                raise SequenceError(f"A branch has no entry '{key}'.", suggestion(key, _KEYS))
        match dict(given):
            case {"step": int(step), "parameter": str(parameter), "values": list(values)} if "choices" not in given:
                return cls.over(given.get("name", parameter), step, parameter, values)
            case {"name": name, "choices": dict(choices)} if len(given) == 2:
                listed = {label: each if isinstance(each, list) else [each] for label, each in choices.items()}
                if all(isinstance(c, dict) and type(c.get("step")) is int for each in listed.values() for c in each):
                    return cls(name, {label: tuple(each) for label, each in listed.items()})
        raise SequenceError(
            "A branch is not complete.",
            "Give it a name, and either step (a number), parameter and values, "
            "or choices such as alpha = {step = 1, low_hz = 8, high_hz = 12}.",
        )

    def to_mapping(self) -> dict[str, Any]:
        if simple := self.simple:
            return dict(zip(_KEYS, (self.name, *simple), strict=False))
        return {"name": self.name, "choices": {label: list(map(dict, each)) for label, each in self.choices.items()}}


@dataclass(frozen=True)
class Variant:
    """The sequence for one value of each branch."""

    sequence: Sequence
    labels: tuple[tuple[str, str], ...] = ()
    """Each branch's name and value."""

    @property
    def name(self) -> str:
        """Such as 'alpha', or 'taps 501' where the value alone says little; empty where nothing branches."""
        return ", ".join(text if text[:1].isalpha() else f"{column} {text}" for column, text in self.labels)


def variants_of(sequence: Sequence, branches: tuple[Branch, ...]) -> tuple[Variant, ...]:
    """Every combination of the branches' values, each checked."""
    if len({branch.name for branch in branches}) < len(branches):
        raise SequenceError("Two branches have the same name.", "Rename one.")
    if math.prod(len(branch.choices) for branch in branches) > MOST_VARIANTS:
        raise SequenceError(f"The branches make over {MOST_VARIANTS} variants.", "Give them fewer values.")
    variants = []
    for picked in product(*(branch.choices for branch in branches)):
        variant = Variant(sequence, tuple((each.name, label) for each, label in zip(branches, picked, strict=True)))
        try:
            changes = (change for each, label in zip(branches, picked, strict=True) for change in each.choices[label])
            variants.append(replace(variant, sequence=_changed(sequence, changes)))
        except AnalyzerError as error:
            error.cause = f"Branch '{variant.name}': {error.cause}" if branches else error.cause
            raise
    return tuple(variants)


def _changed(sequence: Sequence, changes: Iterable[Change]) -> Sequence:
    wanted: dict[int, dict[str, Any]] = {}
    for change in changes:
        wanted.setdefault(change["step"], {}).update({name: each for name, each in change.items() if name != "step"})
    entries = list(sequence.entries)
    for number, parameters in wanted.items():
        if not 1 <= number <= len(entries):
            raise SequenceError(f"There is no step {number}.", f"Give a number from 1 to {len(entries)}.")
        if not entries[number - 1].enabled and "enabled" not in parameters:
            raise SequenceError(f"Step {number} is switched off.", "Switch it on, or remove the branch.")
        entries[number - 1] = Entry.from_mapping(entries[number - 1].to_mapping() | parameters)
    changed = replace(sequence, entries=tuple(entries))
    changed.check()
    return changed


def _shown(value: object) -> str:
    if isinstance(value, list | tuple):
        return " ".join(map(_shown, value))
    return f"{value:.15g}" if isinstance(value, float) else str(value)


H = TypeVar("H", bound=Hashable)


def by_branch(found: Iterable[tuple[str, H]], n_variants: int) -> Iterator[tuple[str, H]]:
    """Each thing once, with the names of the variants that it was found in; with none if it was in all."""
    branches: dict[H, dict[str, None]] = {}
    for branch, thing in found:
        branches.setdefault(thing, {})[branch] = None
    return (("; ".join(names) if len(names) < n_variants else "", thing) for thing, names in branches.items())


def texts_by_branch(found: Iterable[tuple[str, str]], n_variants: int) -> list[str]:
    """Each text once, after the names of its variants unless it holds for all."""
    return [f"{branch}: {text}" if branch else text for branch, text in by_branch(found, n_variants)]

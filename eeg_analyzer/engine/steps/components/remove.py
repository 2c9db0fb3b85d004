"""Removing components, and rebuilding the channels from those that are left."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.decomposition import Decomposition, open_decomposition
from eeg_analyzer.engine.model.errors import DataError, SequenceError, suggestion
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.wording import listed
from eeg_analyzer.engine.steps.base import Step
from eeg_analyzer.engine.steps.components.base import ComponentStep
from eeg_analyzer.engine.steps.components.projection import to_channels, without
from eeg_analyzer.engine.steps.registry import step_classes

_NEEDS_COMPONENTS = "Run PCA, eigenbrains or ICA first."


@dataclass(frozen=True, kw_only=True)
class OnComponents(Step):
    """Works on a signal that consists of components."""

    family = "Components"

    @classmethod
    def obstacle(cls, data: Data) -> str | None:
        return None if open_decomposition(data) else _NEEDS_COMPONENTS

    @staticmethod
    def decomposition(data: Data) -> Decomposition:
        found = open_decomposition(data)
        if found is None:
            raise DataError("The signal holds channels, not components.", _NEEDS_COMPONENTS)
        if not found.in_use(data):
            raise DataError("No component is left.", "Keep at least one, under its own name and not marked bad.")
        return found


@dataclass(frozen=True, kw_only=True)
class RemoveComponents(OnComponents):
    """Removes the least significant components, or those that you name. Rebuild the channels afterwards."""

    op = "remove_components"
    title = "Remove components"

    count: int | None = param(
        None,
        label="Least significant",
        help="How many to remove from the end of the list.",
        minimum=0,
        if_empty="none",
    )
    components: tuple[str, ...] | None = param(
        None, label="By name", help="Components to remove, such as IC1.", refers_to="channel", if_empty="none"
    )

    def validate(self) -> None:
        if self.count is None and self.components is None:
            raise SequenceError("No component is chosen.", "Give a number (count) or names (components).")

    @classmethod
    def proposal(cls, data: Data) -> dict[str, int]:
        return {"count": 1}

    def apply(self, data: Data) -> Data:
        found = self.decomposition(data)
        present = found.in_use(data)
        known = {name.casefold(): name for name in found.components}
        for name in self.components or ():
            if name.casefold() not in known:
                raise DataError(f"There is no component '{name}'.", suggestion(name, present))
        gone = {known[name.casefold()] for name in self.components or ()}
        gone.update(present[max(0, len(present) - (self.count or 0)) :])
        if gone.issuperset(present):
            raise DataError(f"That would remove all {len(present)} components.", "Keep at least one.")
        return without(data, gone)

    def summary(self) -> str:
        return f"Remove {self._chosen(listed(self.components or ()))}"

    def methods_sentence(self) -> str:
        return f"Components were removed: {self._chosen(listed(self.components or (), most=None))}."

    def _chosen(self, names: str) -> str:
        least = f"the {self.count} least significant" if self.count else ""
        return " and ".join(filter(None, (names, least))) or "none"


@dataclass(frozen=True, kw_only=True)
class Rebuild(OnComponents):
    """Rebuilds the EEG channels from the components that are left. With none removed, it gives back the input."""

    op = "rebuild"
    title = "Rebuild channels"

    means: Literal["automatic", "restore", "leave_out"] = param(
        "automatic",
        label="Channel means",
        help="Automatic adds them back, unless a baseline or a high-pass filter was applied to the components.",
    )

    def apply(self, data: Data) -> Data:
        found, since = self.decomposition(data), list(_steps_on_components(data))
        restore = self.means == "restore" or (self.means == "automatic" and not any(map(_removes_offsets, since)))
        if any(step.get("op") in ("rereference", "montage") for step in since):
            raise DataError(
                "The components were re-referenced, which mixes them, so the channels cannot be rebuilt.",
                "Move that step before the components are found, or after this one.",
            )
        return to_channels(data, found, with_means=restore)

    def summary(self) -> str:
        return "Rebuild channels"

    def methods_sentence(self) -> str:
        return "The channels were rebuilt from the remaining components."


def _steps_on_components(data: Data) -> Iterator[Mapping[str, Any]]:
    """The history back to the step that found the open components, which may have had components of their own."""
    depth = 0
    for step in reversed(data.history):
        kind = step_classes().get(str(step.get("op")), Step)
        depth += (kind is Rebuild) - issubclass(kind, ComponentStep)
        if depth < 0:
            return
        yield step


def _removes_offsets(step: Mapping[str, Any]) -> bool:
    if step.get("op") == "drawn_filter":
        return bool(min(step["points"])[1] < 0.5)
    return step.get("op") in ("baseline", "band") or (
        step.get("op") in ("filter", "butterworth") and bool(step.get("low_hz"))
    )

"""Removing components, by choice or because they follow the eyes, and rebuilding the channels from the rest."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, ClassVar, Literal, Self

import numpy as np

from eeg_analyzer.engine.model.arrays import Array, BoolArray
from eeg_analyzer.engine.model.channels import electrode_key
from eeg_analyzer.engine.model.decomposition import Decomposition, open_decomposition
from eeg_analyzer.engine.model.epochs import Data, Epochs
from eeg_analyzer.engine.model.errors import DataError, SequenceError, suggestion
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.table import Row
from eeg_analyzer.engine.model.wording import listed
from eeg_analyzer.engine.steps.base import ComponentRole, Phase, Step
from eeg_analyzer.engine.steps.components.base import complete, pieces_of
from eeg_analyzer.engine.steps.components.projection import to_channels, without
from eeg_analyzer.engine.steps.registry import applied_steps

_NEEDS_COMPONENTS = "Run PCA, eigenbrains or ICA first."
LEAST_SIMILARITY = 0.9
"""The cosine between two scalp patterns from which they count as one, if no other comes near."""
_IDENTICAL = 1 - 1e-7


@dataclass(frozen=True, kw_only=True)
class OnComponents(Step):
    """Works on a signal that consists of components."""

    menu_group = "Components"
    phase = Phase.COMPONENTS
    component_role: ClassVar[ComponentRole] = "needs"

    @classmethod
    def disabled_reason(cls, data: Data) -> str | None:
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
    def defaults_for(cls, data: Data) -> dict[str, int]:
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

    @property
    def in_review(self) -> bool:
        return bool(self.components) and not self.count

    @property
    def fits_one_recording(self) -> bool:
        return bool(self.components)

    def as_added(self, data: Data | None) -> tuple[Step, ...]:
        """Names change when the components are found anew, so each is remembered by its pattern."""
        found = data and open_decomposition(data)
        known = {name.casefold(): name for name in found.components} if found else {}
        names = [known.get(name.casefold(), "") for name in self.components or ()]
        if not (found and names and all(names)):
            return (self,)
        by_rule = [replace(self, components=None)] if self.count else []
        return *by_rule, *(DropComponent.of(found, name) for name in dict.fromkeys(names))

    def summary(self) -> str:
        return f"Remove {self._chosen(listed(self.components or ()))}"

    def methods_sentence(self) -> str:
        return f"Components were removed: {self._chosen(listed(self.components or (), most=None))}."

    def _chosen(self, names: str) -> str:
        least = f"the {self.count} least significant" if self.count else ""
        return " and ".join(filter(None, (names, least))) or "none"


@dataclass(frozen=True, kw_only=True)
class DropComponent(OnComponents):
    """Removes the component that has a given scalp pattern, under whatever name. Rebuild the channels afterwards.

    The component browser adds this step. When the components are found anew, as after marking a channel bad, it
    looks for the pattern again, and tells you what it found.
    """

    op = "drop_component"
    title = "Drop a component by its pattern"
    in_review = True
    in_menus = False

    component: str = param(label="Name", help="What the component was called when it was dropped.")
    channels: tuple[str, ...] = param(label="Channels", help="The electrodes of the pattern.", refers_to="channel")
    pattern: tuple[float, ...] = param(label="Pattern", help="The component's size at each of them.")

    def validate(self) -> None:
        if len(self.channels) != len(self.pattern) or not any(self.pattern):
            raise SequenceError("The pattern does not fit the channels.", "Give a number for each channel.")

    @classmethod
    def of(cls, found: Decomposition, name: str) -> Self:
        column = found.mixing[:, found.components.index(name)]
        pattern = tuple((column / np.abs(column).max()).round(5).tolist())
        return cls(component=name, channels=found.channel_names, pattern=pattern)

    @classmethod
    def defaults_for(cls, data: Data) -> dict[str, Any]:
        found = open_decomposition(data)
        return cls.of(found, found.components[0]).to_mapping() if found else {}

    def match(self, found: Decomposition) -> tuple[str | None, float]:
        """The component that clearly has the pattern, if one does, and the best similarity, from 0 to 1."""
        own = dict(zip(self.channels, self.pattern, strict=True))
        rows = [row for row, name in enumerate(found.channel_names) if name in own]
        wanted, maps = np.array([own[found.channel_names[row]] for row in rows]), found.mixing[rows]
        if len(rows) < min(3, len(own)) or wanted @ wanted < 0.2 * np.square(self.pattern).sum():
            return None, 0.0  # the electrodes that showed it are gone
        closest = 0.0
        # A new reference adds the same to every electrode, which removing the mean undoes.
        for one, others in ((wanted, maps), (wanted - wanted.mean(), maps - maps.mean(axis=0))):
            lengths = np.linalg.norm(one) * np.linalg.norm(others, axis=0)
            similarity = np.abs(one @ others) / np.where(lengths > 0, lengths, np.inf)
            best, second, *_ = *sorted(similarity.tolist(), reverse=True), 0.0
            if best > _IDENTICAL or (best >= LEAST_SIMILARITY and 1 - best < (1 - second) / 2):
                return found.components[int(similarity.argmax())], best
            closest = max(closest, best)
        return None, closest

    def apply(self, data: Data) -> Data:
        found = self.decomposition(data)
        name, similarity = self.match(found)
        dropped = f"The component that was dropped as {self.component}"
        if name is None:
            return data.with_notices(
                f"{dropped} cannot be identified among the present ones (the closest pattern has a similarity of "
                f"{similarity:.2f}), so nothing was removed for it. Look at the components again."
            )
        if found.in_use(data) == (name,):
            raise DataError(f"That would remove the last of {len(found.components)} components.", "Keep at least one.")
        if name != self.component:
            data = data.with_notices(f"{dropped} is now {name} (similarity {similarity:.2f}), and is removed.")
        return without(data, [name])

    def summary(self) -> str:
        strongest = self.channels[int(np.abs(self.pattern).argmax())]
        return f"Drop {self.component} (strongest at {strongest})"

    def methods_sentence(self) -> str:
        return "Components were chosen by inspection and removed."


@dataclass(frozen=True, kw_only=True)
class Rebuild(OnComponents):
    """Rebuilds the EEG channels from the components that are left. If none was removed, the channels are unchanged."""

    op = "rebuild"
    title = "Rebuild channels"
    phase = Phase.SUMMARY  # at the end, so that steps which measure components go on measuring components
    component_role = "rebuilds"

    means: Literal["automatic", "restore", "leave_out"] = param(
        "automatic",
        label="Channel means",
        help="Automatic adds them back, unless a baseline or a high-pass filter was applied to the components.",
    )

    def apply(self, data: Data) -> Data:
        found, since = self.decomposition(data), list(_steps_on_components(data))
        restore = self.means == "restore" or (
            self.means == "automatic" and not any(step.removes_offsets for step in since)
        )
        if any(step.rereferences for step in since):
            raise DataError(
                "The components were re-referenced, which mixes them, so the channels cannot be rebuilt.",
                "Move that step before the components are found, or after this one.",
            )
        if restore and self.means == "automatic" and _was_baselined(data, found):
            # The means are then those of the waves after the event, and a removed component takes its own along.
            gone = ~np.isin(found.components, found.in_use(data))
            return to_channels(data, found, found.means - found.mixing[:, gone] @ (found.unmixing[gone] @ found.means))
        return to_channels(data, found, found.means if restore else np.zeros(len(found.means)))

    def summary(self) -> str:
        return "Rebuild channels"

    def methods_sentence(self) -> str:
        return "The channels were rebuilt from the remaining components."


def _was_baselined(data: Data, found: Decomposition) -> bool:
    """Whether the epochs had a baseline subtracted before they were decomposed, here or in another program."""
    if not isinstance(data, Epochs):
        return False
    steps = applied_steps(data)
    cut_at = max((number for number, step in enumerate(steps) if step.gives == "epochs"), default=0)
    if any(step.baseline_s for step in steps[cut_at:]):
        return True
    names, event = found.in_use(data), data.sample_at(0)
    if event < 1 or not (first := next(data.each_kept(), None)):
        return False
    offsets = found.unmixing[[found.components.index(name) for name in names]] @ found.means
    epoch = first[1][data.channel_indices(names)] + offsets[:, None]
    # Some programs count the event's own sample as baseline.
    levels = (np.abs(epoch[:, :stop].mean(axis=1)) for stop in (event, event + 1))
    return any((level < 0.01 * epoch.std(axis=1)).all() for level in levels)


def _steps_on_components(data: Data) -> Iterator[Step]:
    """The history back to the step that found the open components, which may have had components of their own."""
    depth = 0
    for step in reversed(applied_steps(data)):
        depth += (step.component_role == "rebuilds") - (step.component_role == "finds")
        if depth < 0:
            return
        yield step


LEAST_CORRELATION = 0.7
MOST_SUSPECTS = 2
LAG_S = 0.1
"""Changes over this time are correlated, not the samples: blinks and glances show in them, and drift does not."""
_LEAST_REVERSAL = 0.35
_FRONT = re.compile(r"(n|fp|afp|af|aff|f|ft)(z|\d+h?)")
_ABOVE_THE_EYES = ("fp1", "fp2", "fpz", "af7", "af8")


@dataclass(frozen=True, eq=False)
class EyeLikeness:
    correlations: dict[str, float]
    """Per component, the size of its correlation with the eye lead that it follows best; 0 if it is not frontal."""
    notices: tuple[str, ...] = ()

    def suspects(self, least: float = LEAST_CORRELATION) -> tuple[str, ...]:
        """The closest follower first."""
        ranked = sorted(self.correlations.items(), key=lambda item: -item[1])
        return tuple(name for name, correlation in ranked if correlation >= least)


def eye_likeness(data: Data) -> EyeLikeness:
    """For a signal of components. Without an EOG channel, the electrodes above the eyes stand in."""
    found = OnComponents.decomposition(data)
    names, eog_rows = found.in_use(data), data.indices("eog")
    rows = [data.channel_names.index(name) for name in names]
    maps = found.mixing[:, np.isin(found.components, names)]
    frontal = {name: row for row, name in enumerate(found.channel_names) if electrode_key(name) in _ABOVE_THE_EYES}
    above = maps[list(frontal.values())]
    possible = _strongest_in_front(found.channel_names, maps)
    if eog_rows and (with_eog := _with_eog(data, rows, eog_rows, above)).any():
        return EyeLikeness(dict(zip(names, (with_eog * possible).tolist(), strict=True)))
    if not frontal:
        raise DataError(
            "There is no usable EOG channel, and no electrode above the eyes such as Fp1.",
            "Set a channel's type to EOG before finding the components, or choose them by their maps.",
        )
    best = np.abs(_correlations(data, rows, [], above)).max(axis=0) * possible
    return EyeLikeness(
        dict(zip(names, best.tolist(), strict=True)),
        (f"There is no usable EOG channel, so {listed(frontal)} stood in. Frontal brain activity can pass for eyes.",),
    )


def _strongest_in_front(channel_names: tuple[str, ...], maps: Array) -> BoolArray:
    """A brain component with a trace of the blinks follows them too, but its map betrays it, given frontal labels."""
    in_front = np.array([_FRONT.fullmatch(electrode_key(name)) is not None for name in channel_names])
    return np.asarray(in_front[np.abs(maps).argmax(axis=0)] | ~in_front.any())


def _with_eog(data: Data, rows: list[int], eog_rows: list[int], above: Array) -> Array:
    """EOG recorded against the common reference holds much EEG, which bipolar leads across an eye cancel."""
    singles = np.eye(len(rows) + len(eog_rows))[len(rows) :]
    within = [*singles, *(first - second for first, second in combinations(singles, 2))]
    across = [lead - single for lead in np.pad(above, ((0, 0), (0, len(eog_rows)))) for single in singles]
    found = _correlations(data, rows, eog_rows, np.array([*within, *across]))
    # Only a source between the two, as an eye is, reaches them with opposite signs.
    reverses = -np.sign(above)[:, None] * found[: len(singles)] >= _LEAST_REVERSAL
    found[len(within) :] *= reverses.reshape(-1, len(rows))
    return np.asarray(np.abs(found).max(axis=0))


def _correlations(data: Data, rows: list[int], eog_rows: list[int], leads: Array) -> Array:
    """(leads, components), zero where either is flat. A lead is a weighted sum of the components and the EOG.

    Each moment counts by the square of the lead's change, or a few blinks would drown in the minutes between them.
    """
    lag = max(1, min(round(LAG_S * data.rate_hz), data.n_samples // 2))
    products, own_squares = np.zeros((2, len(leads), len(rows)))
    lead_squares = np.zeros((len(leads), 1))
    for piece in pieces_of(data, rows + eog_rows, data.window(None, None)):
        change = piece[:, lag:] - piece[:, :-lag]
        change[len(rows) :] = np.nan_to_num(change[len(rows) :])  # a dead EOG channel costs the others nothing
        change = complete(change)
        own, lead = change[: len(rows)], leads @ change
        weights = lead**2
        products += (weights * lead) @ own.T
        own_squares += weights @ (own**2).T
        lead_squares += (weights**2).sum(axis=1, keepdims=True)
    scales = np.sqrt(own_squares * lead_squares)
    return np.asarray(products / np.where(scales > 0, scales, np.inf))


@dataclass(frozen=True, kw_only=True)
class RemoveEogComponents(OnComponents):
    """Removes the frontal components that follow the EOG, and tells which. Rebuild the channels afterwards.

    It is meant for ICA: a principal component that holds the blinks holds brain activity as well.
    """

    op = "remove_eog_components"
    title = "Remove components that follow the EOG"

    correlation: float = param(
        LEAST_CORRELATION,
        label="Least correlation",
        help="A component that follows an EOG lead at least this closely is removed.",
        above=0,
        maximum=1,
    )
    most: int = param(
        MOST_SUSPECTS,
        label="At most",
        help="How many components may be removed. Two suffice for blinks and sideways glances.",
        minimum=1,
    )

    def apply(self, data: Data) -> Data:
        likeness = eye_likeness(data)
        gone = likeness.suspects(self.correlation)[: min(self.most, len(likeness.correlations) - 1)]
        told = ", ".join(f"{name} (r = {likeness.correlations[name]:.2f})" for name in gone)
        closest = max(likeness.correlations.values())
        notice = (
            f"Removed for following the eyes: {told}."
            if gone
            else f"No component was removed for following the eyes; the closest frontal one has r = {closest:.2f}."
        )
        rows = [Row(channel=name, measure="eog_correlation", value=likeness.correlations[name]) for name in gone]
        rows.append(Row(measure="eog_components_removed", value=len(gone)))
        if gone and data.stage == "averages":
            notice += " The EOG's average holds the evoked response too, so part of that may have been removed."
        return without(data, gone).with_rows(rows).with_notices(*likeness.notices, notice)

    def summary(self) -> str:
        return f"Remove EOG components (r ≥ {self.correlation:g})"

    def methods_sentence(self) -> str:
        return (
            f"Up to {self.most} frontal components whose changes over {LAG_S:g} s correlated with those of the EOG "
            f"(|r| ≥ {self.correlation:g}, weighted by the EOG's squared change) were removed."
        )

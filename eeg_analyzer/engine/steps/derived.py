"""Channels and conditions that are computed from others, and are then data like any other."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.channels import Channel
from eeg_analyzer.engine.model.epochs import Averages, Data, EpochSource, Trial
from eeg_analyzer.engine.model.errors import DataError, SequenceError, suggestion
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.wording import listed
from eeg_analyzer.engine.steps.base import Phase, Step
from eeg_analyzer.engine.steps.channels import Derivation, WeightedSum, mixed, unchanged
from eeg_analyzer.engine.steps.paradigm import label_meant
from eeg_analyzer.engine.steps.reference import require_comparable


@dataclass(frozen=True, kw_only=True)
class AddChannel(Step):
    """Adds a region of interest (the mean of some channels) or a bipolar lead (one minus another) as a new channel.

    Bad channels are left out of a mean.
    """

    op = "add_channel"
    title = "Add a region or a bipolar lead"
    menu_group = "Channels"
    phase = Phase.PICK  # after the reference and ICA, which must not count its electrodes twice
    makes_channels = True

    name: str = param(label="Name", help="What to call the new channel, such as Parietal or VEOG.")
    mean_of: tuple[str, ...] = param(label="Mean of", help="One channel, or several to average.", refers_to="channel")
    minus: tuple[str, ...] | None = param(
        None, label="Minus", help="The mean of these is subtracted.", refers_to="channel", if_empty="nothing"
    )
    kind: Literal["eeg", "eog", "other"] | None = param(
        None,
        label="Type",
        help="Decides which threshold applies to it.",
        if_empty="EOG if any of its channels is, or else that of the first",
        choice_labels={"eeg": "EEG", "eog": "EOG"},
    )

    def validate(self) -> None:
        if not self.name.strip() or not self.mean_of:
            raise SequenceError("The new channel needs a name, and a channel to be made of.", "Fill in both.")

    @classmethod
    def defaults_for(cls, data: Data) -> dict[str, Any]:
        return {"name": "Region", "mean_of": [data.channels[row].name for row in data.indices("eeg")[:1]]}

    def apply(self, data: Data) -> Data:
        if self.name.casefold() in map(str.casefold, data.channel_names):
            raise DataError(f"There is a channel '{self.name}' already.", "Give the new one another name.")
        sides = [data.channel_indices(names) for names in (self.mean_of, self.minus) if names]
        require_comparable(data, [row for side in sides for row in side])
        good = [[row for row in side if not data.channels[row].bad] for side in sides]
        used = [own or side for own, side in zip(good, sides, strict=True)]
        rows = [row for side in used for row in side]
        weights = [sign / len(side) for sign, side in zip((1, -1), used, strict=False) for _ in side]
        first = data.channels[rows[0]]
        kind = self.kind or ("eog" if any(data.channels[row].kind == "eog" for row in rows) else first.kind)
        channel = Channel(self.name, kind, first.unit, bad=not all(good))
        if left_out := [data.channels[row].name for side in sides for row in side if row not in rows]:
            data = data.with_notices(f"{self.name} leaves out what is marked bad: {listed(left_out)}.")
        added = Derivation(channel, None, WeightedSum(rows, np.array(weights)))
        return mixed(data, [*unchanged(data, range(len(data.channels))), added])

    def _formula(self, most: int | None) -> str:
        sides = (
            f"the mean of {listed(names, most)}" if len(names) > 1 else names[0]
            for names in (self.mean_of, self.minus)
            if names
        )
        return " minus ".join(sides)

    def summary(self) -> str:
        return f"{self.name}: {self._formula(5)}"

    def methods_sentence(self) -> str:
        return f"The channel {self.name} was {self._formula(None)}."


@dataclass(frozen=True, kw_only=True)
class Difference(Step):
    """Adds a difference wave: one condition's average minus another's. It is measured and tested like any condition.

    Several conditions on one side count equally, whatever their numbers of epochs.
    """

    op = "difference"
    title = "Difference wave"
    menu_group = "Epochs"
    phase = Phase.DERIVED
    takes = ("averages",)
    is_common = True
    mixes_channels = False

    plus: tuple[str, ...] = param(label="Condition", help="Usually the rare one.", refers_to="event")
    minus: tuple[str, ...] = param(label="Minus", help="The condition to subtract.", refers_to="event")
    name: str | None = param(None, label="Name", help="What to call it.", if_empty="from the two conditions")

    def validate(self) -> None:
        if not self.plus or not self.minus:
            raise SequenceError("A difference needs two conditions.", "Name one on each side (plus and minus).")
        if set(self.plus) == set(self.minus):
            raise SequenceError("A condition minus itself is zero.", "Choose two different ones.")

    @property
    def label(self) -> str:
        sides = (names[0] if len(names) == 1 else f"({', '.join(names)})" for names in (self.plus, self.minus))
        return self.name or " − ".join(sides)

    @classmethod
    def disabled_reason(cls, data: Data) -> str | None:
        one = isinstance(data, Averages) and len(data.conditions) < 2
        return "There is only one condition. Define others under Processing > Events and conditions." if one else None

    @classmethod
    def defaults_for(cls, data: Data) -> dict[str, Any]:
        """The rarest minus the commonest, as in an oddball test; of two alike in number, the first minus the second."""
        own = [each for each in data.trials if each.label not in data.differences] if isinstance(data, Averages) else []
        if len(own) < 2:
            return {}
        by_count = sorted(own, key=lambda trial: trial.n_epochs)
        plus, minus = (by_count[0], by_count[-1]) if by_count[-1].n_epochs > 1.5 * by_count[0].n_epochs else own[:2]
        return {"plus": [plus.label], "minus": [minus.label]}

    def apply(self, data: Averages) -> Averages:
        labels = [trial.label for trial in data.trials]
        if self.label in labels:
            raise DataError(f"There is a condition '{self.label}' already.", "Give the difference another name.")
        weights, of_epochs = np.zeros(len(labels)), dict[str, float]()
        for sign, names in ((1, self.plus), (-1, self.minus)):
            for name in names:
                if (label := label_meant(name, labels)) is None:
                    raise DataError(f"There is no average of '{name}'.", suggestion(name, labels))
                weights[labels.index(label)] += sign / len(names)
                for part, weight in data.differences.get(label, {label: 1.0}).items():
                    of_epochs[part] = of_epochs.get(part, 0.0) + weight * sign / len(names)
        used = np.flatnonzero(weights).tolist() or [0]
        values = np.stack([data.source.read(index) for index in range(len(labels))])
        wave = np.tensordot(weights[used], values[used], 1)
        result = replace(
            data,
            source=EpochSource.of(np.concatenate([values, wave[None]])),
            # The rarer side decides how noisy it is.
            trials=(*data.trials, Trial(self.label, n_epochs=min(data.trials[index].n_epochs for index in used))),
            criteria=(),
            differences={**data.differences, self.label: of_epochs},
            amplitude_kept=data.amplitude_kept and (*data.amplitude_kept, min(data.amplitude_kept[i] for i in used)),
        )
        if data.error is None:
            return result
        return replace(result, error=with_difference_errors(result, dict(zip(labels, data.error, strict=True))))

    def summary(self) -> str:
        return f"Difference: {self.label}"

    def methods_sentence(self) -> str:
        return f"The difference wave '{self.label}' was {listed(self.plus, None)} minus {listed(self.minus, None)}."


def with_difference_errors(averages: Averages, errors: Mapping[str, Array]) -> Array:
    """The standard error of every average, given those of the conditions that have epochs. NaN where it is unknown."""

    def error_of(label: str) -> Array:
        weights = averages.differences.get(label)
        if not weights:
            return errors[label]
        combined: Array = np.sqrt(sum((weight * errors[part]) ** 2 for part, weight in weights.items()))
        return combined if are_independent(averages, weights) else combined * np.nan

    return np.stack([error_of(trial.label) for trial in averages.trials])


def are_independent(averages: Averages, conditions: Collection[str]) -> bool:
    """Whether no epoch is in two of them. Stored averages may be over subjects, each of whom is in every condition."""
    if not (members := averages.members):
        return False
    onsets = [members.trials[i].time_s for i in members.kept if members.trials[i].label in conditions]
    known = [onset for onset in onsets if onset is not None]
    return len(set(known)) == len(known)

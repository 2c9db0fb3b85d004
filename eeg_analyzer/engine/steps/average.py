"""One average per event label.

To add a method: name it in `MethodName`, and list its estimator in `METHODS`.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from eeg_analyzer.engine.model.epochs import Averaging, Epochs, EpochSource, Trial
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.steps.averaging.estimate import Estimates, plain_means
from eeg_analyzer.engine.steps.base import Step

MethodName: TypeAlias = Literal["mean"]


class Method(NamedTuple):
    title: str
    phrase: str
    """Ends the sentence 'The remaining epochs of each condition were …'."""
    estimate: Callable[[Epochs, "Average"], Estimates]
    """Views call it again on the same epochs with most of them dropped."""


METHODS: dict[MethodName, Method] = {
    "mean": Method("Plain mean", "averaged", lambda data, step: plain_means(data)),
}


@dataclass(frozen=True, kw_only=True)
class Average(Step):
    """Averages the kept epochs of each event label."""

    op = "average"
    title = "Average"
    family = "Epochs"
    takes = ("epochs",)
    gives = "averages"

    method: MethodName = param(
        "mean",
        label="Method",
        help="How the epochs are combined.",
        choice_labels={name: method.title for name, method in METHODS.items()},
    )

    def apply(self, data: Epochs) -> Epochs:
        data.require_some_kept("Raise the thresholds, or keep some epochs by hand.")
        made = METHODS[self.method].estimate(data, self)
        found = {label: made.by_condition[label] for label in data.conditions if label in made.by_condition}
        empty = [
            f"No epoch of '{each}' is left, so it has no average." for each in data.conditions if each not in found
        ]
        kept = [each.amplitude_kept for each in found.values()]
        averaging = Averaging(
            method=self.method,
            members=data,
            error=np.stack([each.known_error() for each in found.values()]),
            amplitude_kept=tuple(1.0 if k is None else k for k in kept) if set(kept) != {None} else None,
        )
        averages = replace(
            data,
            source=EpochSource.of(np.stack([each.values for each in found.values()])),
            trials=tuple(Trial(label, n_epochs=each.n_epochs) for label, each in found.items()),
            screens=(),
            averaging=averaging,
        )
        # The step itself is a finding, so that views can repeat it on fewer epochs.
        return averages.with_findings(self, *made.findings).with_notices(*empty, *made.notices)

    def summary(self) -> str:
        return "Average" if self.method == "mean" else f"Average: {METHODS[self.method].title}"

    def methods_sentence(self) -> str:
        return f"The remaining epochs of each condition were {METHODS[self.method].phrase}."

"""One average per event label."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from eeg_analyzer.engine.dsp.moments import RunningMean
from eeg_analyzer.engine.model.epochs import Averaging, Epochs, EpochSource, Trial
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.steps.base import Step


@dataclass(frozen=True, kw_only=True)
class Average(Step):
    """Averages the kept epochs of each event label."""

    op = "average"
    title = "Average"
    family = "Epochs"
    takes = ("epochs",)
    gives = "averages"

    method: Literal["mean"] = param("mean", label="Method", help="How the epochs are combined.")

    def apply(self, data: Epochs) -> Epochs:
        sums = {label: RunningMean() for label in data.conditions}
        for index, epoch in data.each_kept(doing="Averaging"):
            sums[data.trials[index].label].add(epoch)
        data.require_some_kept("Raise the thresholds, or keep some epochs by hand.")
        empty = [f"No epoch of '{label}' is left, so it has no average." for label in sums if not sums[label].count]
        sums = {label: running for label, running in sums.items() if running.count}
        return replace(
            data,
            source=EpochSource.of(np.stack([running.mean() for running in sums.values()])),
            trials=tuple(Trial(label, n_epochs=running.count) for label, running in sums.items()),
            screens=(),
            averaging=Averaging(
                method=self.method,
                members=data,
                error=np.stack([each.standard_error() for each in sums.values()]),
            ),
        ).with_notices(*empty)

    def summary(self) -> str:
        return "Average"

    def methods_sentence(self) -> str:
        return "The remaining epochs of each condition were averaged."

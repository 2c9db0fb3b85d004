"""The single trials that Wiener and subspace averaging work with."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.epochs import Epochs, EpochSource
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.steps.average import METHODS
from eeg_analyzer.engine.steps.averaging.cleaning import Cleaning
from eeg_analyzer.engine.steps.averaging.shrinkage import CLEANING_OP
from eeg_analyzer.engine.steps.reject import dropped_for_good, loss_notices, usable

_TITLES = {str(name): method.title for name, method in METHODS.items()}


@dataclass(frozen=True, kw_only=True)
class CleanEpochs(Cleaning):
    """Cleans each epoch with a Wiener filter or the signal subspace, and leaves them unaveraged.

    Their mean is the average of the same name. Each is made to resemble the others of its condition, and comes
    out smaller: do not test conditions against each other on these trials. Drop bad epochs before this step.
    """

    op = CLEANING_OP
    title = "Clean single trials"
    family = "Epochs"
    takes = ("epochs",)
    view = "single_trials"

    method: Literal["wiener", "subspace", "wiener_subspace"] = param(
        "wiener", label="Method", help="How the epochs are cleaned.", choice_labels=_TITLES
    )

    def apply(self, data: Epochs) -> Epochs:
        data = usable(data)
        values = {index: np.array(epoch) for index, epoch in data.each_kept()}

        def receive(numbers: list[int], row: int, clean: Array) -> None:
            for index, samples in zip(numbers, clean, strict=True):
                values[index][row] = samples

        made = self.cleaned(data, receive)
        kept = ((label, each.amplitude_kept) for label, each in made.by_condition.items())
        shares = ", ".join(f"{share:.0%} ('{label}')" for label, share in kept if share is not None)
        source = EpochSource(lambda index: values[index] if index in values else data.source.read(index))
        return (
            replace(data, source=source, trials=dropped_for_good(data))
            .with_findings(*made.findings)
            .with_notices(*loss_notices(data, "Cleaning"))
            .with_notices(*made.notices, f"The cleaned epochs keep {shares} of the plain mean's amplitude.")
        )

    def summary(self) -> str:
        return f"Clean trials: {_TITLES[self.method]}"

    def methods_sentence(self) -> str:
        return f"Single trials were cleaned by the method '{_TITLES[self.method]}'{self.settings_phrase()}."

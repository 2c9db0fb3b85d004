"""One average per event label.

To add a method: name it in `MethodName`, and list its estimator in `METHODS`.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from eeg_analyzer.engine.dsp.averages import median_average, weighted_average
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.epochs import Averages, Epochs, EpochSource, Trial
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.steps.averaging.estimators import (
    Estimates,
    adaptive_means,
    channelwise,
    noise_notices,
    plain_means,
    response_p_values,
    shares_kept,
    use_plain_mean,
)
from eeg_analyzer.engine.steps.averaging.wiener import Cleaning
from eeg_analyzer.engine.steps.base import Phase, Step
from eeg_analyzer.engine.steps.reject import dropped_for_good, loss_notices, usable

MethodName: TypeAlias = Literal["mean", "median", "weighted", "wiener", "subspace", "wiener_subspace", "adaptive"]


class Method(NamedTuple):
    title: str
    phrase: str
    """Ends the sentence 'The remaining epochs of each condition were …'."""
    estimate: Callable[[Epochs, "Average"], Estimates]
    """Views call it again on the same epochs with most of them dropped."""
    by_channel: bool = False
    """A channel's average depends on that channel's epochs alone, which makes repeating it cheap."""
    shrinks: bool = False
    """How much of a response it keeps depends on the noise and on the number of epochs."""
    pools_conditions: bool = False
    """One filter is learned from all the conditions, and it makes up for most of its shrinkage."""


METHODS: dict[MethodName, Method] = {
    "mean": Method("Plain mean", "averaged", lambda data, step: plain_means(data), by_channel=True),
    "median": Method(
        "Median",
        "combined by their median at each sample",
        lambda data, step: channelwise(data, median_average),
        by_channel=True,
    ),
    "weighted": Method(
        "Weighted mean",
        "averaged, each weighted by the inverse of its residual variance in each channel",
        lambda data, step: channelwise(data, weighted_average),
        by_channel=True,
    ),
    "wiener": Method(
        "Wiener",
        "Wiener-filtered, each towards the mean of the others, and averaged",
        lambda data, step: step.cleaned(data),
        by_channel=True,
        shrinks=True,
    ),
    "subspace": Method(
        "Subspace",
        "projected on their first singular vectors, and averaged",
        lambda data, step: step.cleaned(data),
        by_channel=True,
        shrinks=True,
    ),
    "wiener_subspace": Method(
        "Wiener and subspace",
        "projected on the first singular vectors of their Wiener-filtered forms, and averaged",
        lambda data, step: step.cleaned(data),
        by_channel=True,
        shrinks=True,
    ),
    "adaptive": Method(
        "Adaptive",
        "averaged with weights that fall with their noise, and the remaining noise was suppressed by "
        "empirical-Bayes shrinkage over channels, frequency and time, with one filter for all conditions",
        lambda data, step: adaptive_means(data),
        shrinks=True,
        pools_conditions=True,
    ),
}


@dataclass(frozen=True, kw_only=True)
class Average(Cleaning):
    """Averages the kept epochs of each event label.

    The plain mean is the one to take amplitudes from. The median and the weighted mean resist noisy epochs.
    The adaptive average draws a cleaner waveform, but does not make amplitudes more precise or save stimuli.
    The Wiener and subspace methods look smoother, but shrink each condition differently: do not compare them.
    """

    op = "average"
    title = "Average"
    menu_group = "Epochs"
    takes = ("epochs",)
    gives = "averages"
    phase = Phase.AVERAGE
    is_common = is_unique = True
    builds_on = Phase.REJECTION

    method: MethodName = param(
        "mean",
        label="Method",
        help="The plain mean is the standard. The median and the weighted mean resist artefacts. Adaptive gives a "
        "cleaner waveform to look at. Wiener and subspace give smooth curves, but shrink them.",
        choice_labels={name: method.title for name, method in METHODS.items()},
    )

    def apply(self, data: Epochs) -> Averages:
        averages, method = self._averaged(data), METHODS[self.method]
        if not method.shrinks or method.pools_conditions or not averages.members:
            return averages
        return averages.with_notices(
            *noise_notices(response_p_values(averages.members)), *_unequal_shrinkage(averages, method)
        )

    def _averaged(self, data: Epochs) -> Averages:
        """Without the tests behind some notices, which views that average again and again have no use for."""
        data = usable(data)
        made = METHODS[self.method].estimate(data, self)
        found = {label: made.by_condition[label] for label in data.conditions if label in made.by_condition}
        kept = [each.amplitude_kept for each in found.values()]
        averages = Averages.like(
            data,
            source=EpochSource.of(np.stack([each.values for each in found.values()])),
            trials=tuple(Trial(label, n_epochs=each.n_epochs) for label, each in found.items()),
            criteria=(),
            method=self.method,
            members=data,
            repeat=self._averaged,
            error=np.stack([each.known_error() for each in found.values()]),
            amplitude_kept=tuple(1.0 if k is None else k for k in kept) if set(kept) != {None} else None,
        )
        empty = (label for label in data.conditions if label not in found)
        notices = [*(f"No epoch of '{label}' is left, so it has no average." for label in empty), *made.notices]
        if shares := shares_kept(averages):
            about, whose = ("about ", "the") if METHODS[self.method].pools_conditions else ("", "the plain mean's")
            notices.append(f"The average keeps {about}{shares} of {whose} amplitude.")
        return averages.with_findings(wiener_filters=made.wiener_filters).with_notices(*loss_notices(data), *notices)

    def summary(self) -> str:
        return "Average" if self.method == "mean" else f"Average: {METHODS[self.method].title}"

    def methods_sentence(self) -> str:
        return f"The remaining epochs of each condition were {METHODS[self.method].phrase}{self.settings_phrase()}."


def _unequal_shrinkage(averages: Averages, method: Method) -> Iterator[str]:
    if len(averages.trials) > 1:
        counts = [trial.n_epochs for trial in averages.trials]
        apart = (
            f"their counts ({min(counts):,} to {max(counts):,} epochs) and " if max(counts) > 1.1 * min(counts) else ""
        )
        yield use_plain_mean(
            f"The method '{method.title}' shrinks each condition by itself, according to {apart}their noise. Equal "
            "responses can come out different, so do not compare or subtract these averages."
        )


def comparison_warnings(steps: Iterable[Step]) -> list[str]:
    """For a study that compares the results of several files, each of which went through these steps."""
    titles = [
        METHODS[step.method].title
        for step in steps
        if isinstance(step, Average | CleanEpochs) and METHODS[step.method].shrinks
    ]
    if not titles:
        return []
    return [
        f"The method '{titles[-1]}' shrinks a file's response more the fewer and the noisier its epochs are. That "
        "fakes a difference between groups or files that differ in either, and equal counts do not remove it all. "
        "Compare plain means, or amplitudes against a template."
    ]


_TITLES = {str(name): method.title for name, method in METHODS.items()}
_MADE_ALIKE = "Each epoch was made to resemble those of its own condition, so do not compare the conditions on them."


@dataclass(frozen=True, kw_only=True)
class CleanEpochs(Cleaning):
    """Cleans each epoch with a Wiener filter or the signal subspace, and leaves them unaveraged.

    Their mean equals the average by the same method. Each epoch shrinks and is made to resemble the others of its
    condition, so do not test conditions against each other on these trials. Drop bad epochs before this step.
    """

    op = "clean_epochs"
    title = "Clean single trials"
    menu_group = "Epochs"
    takes = ("epochs",)
    view = "single_trials"
    phase = Phase.SINGLE_TRIALS
    shrinks_epochs = True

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
            .with_findings(wiener_filters=made.wiener_filters)
            .with_notices(*loss_notices(data, "Cleaning"))
            .with_notices(*made.notices, f"The cleaned epochs keep {shares} of the plain mean's amplitude.")
            .with_notices(*([_MADE_ALIKE] if len(made.by_condition) > 1 else []))
        )

    def summary(self) -> str:
        return f"Clean trials: {_TITLES[self.method]}"

    def methods_sentence(self) -> str:
        return f"Single trials were cleaned by the method '{_TITLES[self.method]}'{self.settings_phrase()}."

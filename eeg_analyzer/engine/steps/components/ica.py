"""Independent component analysis over the channels."""

from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import numpy as np

from eeg_analyzer.engine.dsp.ica import jade, picard
from eeg_analyzer.engine.dsp.pca import peak_signs
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.decomposition import Decomposition
from eeg_analyzer.engine.model.epochs import Data
from eeg_analyzer.engine.model.errors import DataError, Remark
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.steps.base import Phase, Step
from eeg_analyzer.engine.steps.components.base import (
    FittedStep,
    TrainingData,
    common_unit,
    comparable_signs,
    eeg_training_data,
    shares_percent,
)
from eeg_analyzer.engine.steps.components.remove import Rebuild
from eeg_analyzer.engine.steps.filters import Filter
from eeg_analyzer.engine.steps.registry import applied_steps

IcaMethod: TypeAlias = Literal["automatic", "jade", "picard"]
METHOD_LABELS = {"automatic": "JADE up to 20 sources, else Picard", "jade": "JADE", "picard": "Picard"}
JADE_PREFERRED_UP_TO, JADE_POSSIBLE_UP_TO = 20, 64
MOST_SAMPLES = 100_000
"""Longer data is thinned evenly, which bounds time and memory; ICA takes no account of the samples' order."""
SAMPLES_PER_WEIGHT = 10
FIT_LOW_HZ = 1.0
_MOST_DRIFT = 0.75
"""Where slower waves hold more of the power than this, the components would describe the drift."""


@dataclass(frozen=True, kw_only=True)
class Ica(FittedStep):
    """Separates the EEG channels into independent sources IC1, IC2 …, the one with the most power first.

    Use it to take out blinks, heartbeat or muscle: remove those components, then rebuild the channels. It needs
    minutes of data. It can be fitted on a high-passed copy, so that your data keep their slow waves.
    Each component is scaled to its amplitude at the electrode where it is strongest.
    """

    op = "ica"
    title = "ICA"
    phase = Phase.ARTEFACTS
    alike_in_subjects = False

    method: IcaMethod = param(
        "automatic",
        label="Method",
        help="JADE needs no random start, but grows slow with many channels.",
        choice_labels=METHOD_LABELS,
    )
    sources: int | None = param(
        None,
        label="Sources",
        help="How many principal components are separated. The rest follow as R1, R2 …, so that nothing is lost.",
        minimum=2,
        if_empty="all",
    )
    iterations: int = param(
        500,
        label="Most iterations",
        help="The fit stops after this many iterations, even if it has not converged.",
        minimum=2,
    )
    seed: int = param(
        0,
        label="Seed",
        help="Sets Picard's random start: the same seed gives the same components.",
        minimum=0,
        maximum=2**31 - 1,
        only_for=("method", ("automatic", "picard")),
    )
    fit_low_hz: float | None = param(
        None,
        label="High-pass for the fit",
        help="Components are found in a copy without slower waves, then applied to your data. 0 makes no copy.",
        minimum=0,
        if_empty="1 Hz if drift dominates",
    )

    @classmethod
    def defaults_for(cls, data: Data) -> dict[str, Any]:
        return {"fit_low_hz": FIT_LOW_HZ} if _suits_high_pass(data) else {}

    def decompose(self, data: Data) -> tuple[Decomposition, list[str]]:
        training = eeg_training_data(data, self.fit_start_s, self.fit_stop_s)
        may_drift = (
            self.fit_low_hz is None
            and _suits_high_pass(data)
            and not any(each.removes_offsets for each in applied_steps(data))
        )
        if not (self.fit_low_hz or may_drift):
            return self.decompose_on(training)
        copy = training.of(Filter(low_hz=self.fit_low_hz or FIT_LOW_HZ).apply(data))
        drift = 1 - copy.moments.covariance.trace() / training.moments.covariance.trace()
        if may_drift and drift <= _MOST_DRIFT:
            return self.decompose_on(training)
        found, notices = self.decompose_on(copy)
        if may_drift:
            notices.append(
                Remark(
                    f"Slow drift holds {drift:.0%} of the power, so ICA was fitted on a copy high-passed at "
                    f"{FIT_LOW_HZ:g} Hz. Your data are not filtered."
                )
            )
        return replace(found, means=training.moments.means), notices

    def fit(self, training: TrainingData) -> tuple[Decomposition, list[str]]:
        moments = training.moments
        axes = training.axes("covariance")
        unmixing, mixing = axes.matrices(unit_power=True)
        # Fixed signs make the start, and so the result, the same with every linear algebra library.
        signs = comparable_signs(axes.vectors, training.names)
        unmixing, mixing = unmixing * signs[:, None], mixing * signs
        count = len(unmixing[: self.sources])
        if count < 2:
            raise DataError("The EEG channels hold only one signal between them.", "ICA needs at least two.")
        white = unmixing[:count] @ (training.thinned(MOST_SAMPLES) - moments.means[:, None])
        name, rotation, notices = self._separate(white)
        rotation = rotation[np.argsort(-((mixing[:, :count] @ rotation.T) ** 2).sum(axis=0), kind="stable")]
        unmixing[:count], mixing[:, :count] = rotation @ unmixing[:count], mixing[:, :count] @ rotation.T
        peaks = np.abs(mixing).max(axis=0) * peak_signs(mixing)
        return Decomposition(
            method=f"ICA ({name})",
            channels=training.channels,
            components=tuple(f"IC{n + 1}" if n < count else f"R{n + 1 - count}" for n in range(len(peaks))),
            unit=common_unit(training),
            unmixing=unmixing * peaks[:, None],
            mixing=mixing / peaks,
            means=moments.means,
            shares_percent=shares_percent(moments.covariance, unmixing, mixing),
        ), notices

    def as_added(self, data: Data | None) -> tuple[Step, ...]:
        """ICA is for cleaning, so later steps go on seeing channels."""
        return self, Rebuild()

    def _separate(self, white: Array) -> tuple[str, Array, list[str]]:
        count, samples = white.shape
        by_jade = self.method == "jade" or (self.method == "automatic" and count <= JADE_PREFERRED_UP_TO)
        if by_jade and count > JADE_POSSIBLE_UP_TO:
            raise DataError(
                f"JADE would take hours on {count} sources.",
                f"Choose Picard, or at most {JADE_POSSIBLE_UP_TO} sources.",
            )
        rotation, converged = jade(white, self.iterations) if by_jade else picard(white, self.iterations, self.seed)
        notices = []
        if not converged:
            notices.append(
                f"ICA did not converge in {self.iterations} iterations, so sources may still be mixed. "
                "Allow more iterations, ask for fewer sources, or set a high-pass for the fit."
            )
        if samples < SAMPLES_PER_WEIGHT * count**2:
            notices.append(
                f"{samples} samples are too few to separate {count} sources reliably. "
                f"Ask for at most {max(2, int((samples / SAMPLES_PER_WEIGHT) ** 0.5))}, or use more data."
            )
        return METHOD_LABELS["jade" if by_jade else "picard"], rotation, notices

    def summary(self) -> str:
        method = "" if self.method == "automatic" else f" ({METHOD_LABELS[self.method]})"
        return f"ICA{method}{f', {self.sources} sources' if self.sources else ''}{self._keeping(', keep {}')}"

    def methods_sentence(self) -> str:
        fit = self._fitted_on() + (f", on a copy high-passed at {self.fit_low_hz:g} Hz" if self.fit_low_hz else "")
        return (
            f"The EEG channels were separated into {f'{self.sources} ' if self.sources else ''}independent components "
            f"({METHOD_LABELS[self.method]}{fit}){self._keeping(', and the {} strongest were kept')}."
        )


def _suits_high_pass(data: Data) -> bool:
    """The filter spans 3.3 s, which is longer than most epochs."""
    return data.rate_hz >= 20 * FIT_LOW_HZ and data.n_samples >= 10 * data.rate_hz

"""Eigenbrains: components from how alike the electrodes' voltages are."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, Self, TypeAlias

import numpy as np

from eeg_analyzer.engine.dsp.eigenbrains import mean_abs_distances, rms_distances, vibrational_modes
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.channels import MICROVOLT
from eeg_analyzer.engine.model.decomposition import Decomposition
from eeg_analyzer.engine.model.errors import DataError
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.steps.components.base import FittedStep, common_unit, shares_percent
from eeg_analyzer.engine.steps.components.fitting import Material
from eeg_analyzer.engine.steps.components.signs import comparable_signs

Distance: TypeAlias = Literal["mean_abs", "rms"]
DISTANCE_LABELS = {"mean_abs": "Mean absolute difference", "rms": "Root-mean-square difference"}


@dataclass(frozen=True, kw_only=True)
class Eigenbrains(FittedStep):
    """Turns the EEG channels into smooth scalp patterns E0, E1 …, from the broadest to the finest.

    Electrodes whose voltages stay close are taken as tightly coupled, and the patterns are the ways in which that
    net can vibrate. Means are not removed, so filter or subtract a baseline first.
    """

    op = "eigenbrains"
    title = "Eigenbrains"

    distance: Distance = param(
        "mean_abs",
        label="Distance",
        help="How far apart two electrodes' voltages are. The mean absolute difference minds artefacts less.",
        choice_labels=DISTANCE_LABELS,
    )
    skip_first: bool = param(
        False, label="Skip E0", help="E0 has one sign throughout: it is close to the mean of all channels."
    )

    def wanted(self, components: tuple[str, ...]) -> tuple[str, ...]:
        return super().wanted(components[1:] if self.skip_first else components)

    def keeping_all(self) -> Self:
        return replace(self, keep=None, skip_first=False)

    def fit(self, material: Material) -> tuple[Decomposition, list[str]]:
        moments, live = material.moments, ~material.moments.flat
        if live.sum() < 2:
            raise DataError("Only one EEG channel is not flat.", "Eigenbrains need at least two.")
        every = rms_distances(moments) if self.distance == "rms" else mean_abs_distances(material.pieces())
        distances = every[np.ix_(live, live)]
        modes = np.zeros((len(live), len(distances)))
        modes[live] = vibrational_modes(distances)
        modes *= comparable_signs(modes, material.names)
        return Decomposition(
            method=f"Eigenbrains ({DISTANCE_LABELS[self.distance].lower()})",
            channels=material.channels,
            components=tuple(f"E{number}" for number in range(len(distances))),
            unit=common_unit(material),
            unmixing=modes.T,
            mixing=modes,
            means=np.where(live, 0.0, moments.means),
            centred=False,
            shares_percent=shares_percent(moments.covariance, modes.T, modes),
        ), list(_doubts(material, distances))

    def summary(self) -> str:
        return f"Eigenbrains{', without E0' if self.skip_first else ''}{self._keeping(', keep {}')}"

    def methods_sentence(self) -> str:
        return (
            f"The EEG channels were projected on their eigenbrains ({DISTANCE_LABELS[self.distance].lower()}"
            f"{self._fitted_on()}){', leaving out the first' if self.skip_first else ''}"
            f"{self._keeping(', and {} were kept')}."
        )


def _doubts(material: Material, distances: Array) -> Iterator[str]:
    moments, live = material.moments, ~material.moments.flat
    if common_unit(material) != MICROVOLT:
        yield "Eigenbrains are defined for signals in µV, and these are not: their order may be reversed."
    if moments.means[live].std() > np.median(moments.deviations[live]):
        yield "The channels' offsets exceed their activity, and shape the eigenbrains. Apply a high-pass filter first."
    pairs = np.triu_indices(len(distances), 1)
    closest = distances[pairs].argmin()
    if distances[pairs][closest] < 0.02 * np.median(distances[pairs]):
        first, second = (np.array(material.names)[live][ends[closest]] for ends in pairs)
        yield f"{first} and {second} are nearly identical, and take over the first eigenbrains. Mark one as bad."

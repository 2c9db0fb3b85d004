"""Components by PCA, by eigenbrains, or from a basis that was found in another recording."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, Self, TypeAlias

import numpy as np

from eeg_analyzer.engine.dsp.eigenbrains import mean_abs_distances, rms_distances, vibrational_modes
from eeg_analyzer.engine.dsp.pca import Matrix, Solver
from eeg_analyzer.engine.formats.basis import load_basis
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.channels import MICROVOLT
from eeg_analyzer.engine.model.decomposition import ARBITRARY_UNIT, Decomposition
from eeg_analyzer.engine.model.epochs import Data
from eeg_analyzer.engine.model.errors import DataError, SequenceError
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.wording import listed
from eeg_analyzer.engine.steps.components.base import (
    ComponentStep,
    FittedStep,
    TrainingData,
    common_unit,
    comparable_signs,
    shares_percent,
    training_data,
)


@dataclass(frozen=True, kw_only=True)
class Pca(FittedStep):
    """Turns the EEG channels into uncorrelated components PC1, PC2 …, the one with the most power first.

    Means are removed. All conditions share one transformation. Signs are fixed so that subjects can be compared:
    a component is positive throughout or else towards the back and the right of the head.
    """

    op = "pca"
    title = "PCA"

    matrix: Matrix = param(
        "correlation",
        label="Matrix",
        help="Correlation weights all channels equally; covariance gives more weight to large ones.",
    )
    scale: bool = param(
        True,
        label="Scale to unit power",
        help="Gives every component a power of 1. Only unscaled components of the covariance matrix are in µV.",
    )
    solver: Solver = param(
        "lapack",
        label="Solver",
        help="Both give the same components. Jacobi's method is that of the original program, and slower.",
        choice_labels={"lapack": "LAPACK"},
    )

    def fit(self, training: TrainingData) -> tuple[Decomposition, list[str]]:
        axes = training.axes(self.matrix, self.solver)
        unmixing, mixing = axes.matrices(unit_power=self.scale)
        signs = comparable_signs(axes.vectors, training.names)
        return Decomposition(
            method=f"PCA of the {self.matrix} matrix",
            channels=training.channels,
            components=tuple(f"PC{number + 1}" for number in range(len(signs))),
            unit=ARBITRARY_UNIT if self.scale or self.matrix == "correlation" else common_unit(training),
            unmixing=unmixing * signs[:, None],
            mixing=mixing * signs,
            means=training.moments.means,
            spreads=training.moments.deviations if self.matrix == "correlation" else None,
            shares_percent=100 * axes.powers / axes.powers.sum(),
        ), []

    def summary(self) -> str:
        return f"PCA ({self.matrix}){self._keeping(', keep {}')}"

    def methods_sentence(self) -> str:
        return (
            f"The EEG channels were transformed into principal components of their {self.matrix} matrix"
            f"{self._fitted_on()}{', scaled to unit power' if self.scale else ''}"
            f"{self._keeping(', and the first {} kept')}."
        )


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
        help="How far apart two electrodes' voltages are. The mean absolute difference is less affected by artefacts.",
        choice_labels=DISTANCE_LABELS,
    )
    skip_first: bool = param(
        False, label="Skip E0", help="E0 has one sign throughout: it is close to the mean of all channels."
    )

    def wanted(self, components: tuple[str, ...]) -> tuple[str, ...]:
        return super().wanted(components[1:] if self.skip_first else components)

    def keeping_all(self) -> Self:
        return replace(self, keep=None, skip_first=False)

    def fit(self, training: TrainingData) -> tuple[Decomposition, list[str]]:
        moments, live = training.moments, ~training.moments.flat
        if live.sum() < 2:
            raise DataError("Only one EEG channel is not flat.", "Eigenbrains need at least two.")
        every = rms_distances(moments) if self.distance == "rms" else mean_abs_distances(training.pieces())
        distances = every[np.ix_(live, live)]
        modes = np.zeros((len(live), len(distances)))
        modes[live] = vibrational_modes(distances)
        modes *= comparable_signs(modes, training.names)
        return Decomposition(
            method=f"Eigenbrains ({DISTANCE_LABELS[self.distance].lower()})",
            channels=training.channels,
            components=tuple(f"E{number}" for number in range(len(distances))),
            unit=common_unit(training),
            unmixing=modes.T,
            mixing=modes,
            means=np.where(live, 0.0, moments.means),
            centred=False,
            shares_percent=shares_percent(moments.covariance, modes.T, modes),
        ), list(_warnings(training, distances))

    def summary(self) -> str:
        return f"Eigenbrains{', without E0' if self.skip_first else ''}{self._keeping(', keep {}')}"

    def methods_sentence(self) -> str:
        return (
            f"The EEG channels were projected on their eigenbrains ({DISTANCE_LABELS[self.distance].lower()}"
            f"{self._fitted_on()}){', leaving out the first' if self.skip_first else ''}"
            f"{self._keeping(', and {} were kept')}."
        )


def _warnings(training: TrainingData, distances: Array) -> Iterator[str]:
    moments, live = training.moments, ~training.moments.flat
    if common_unit(training) != MICROVOLT:
        yield "Eigenbrains are defined for signals in µV, and these are not: their order may be reversed."
    if moments.means[live].std() > np.median(moments.deviations[live]):
        yield "The channels' offsets exceed their activity, and shape the eigenbrains. Apply a high-pass filter first."
    pairs = np.triu_indices(len(distances), 1)
    closest = distances[pairs].argmin()
    if distances[pairs][closest] < 0.02 * np.median(distances[pairs]):
        first, second = (np.array(training.names)[live][ends[closest]] for ends in pairs)
        yield f"{first} and {second} are nearly identical, and take over the first eigenbrains. Mark one as bad."


@dataclass(frozen=True, kw_only=True)
class ApplyBasis(ComponentStep):
    """Turns the EEG channels into the components of a saved basis, so that they mean the same in every file.

    The weights are used as they were saved. Means and shares of power are those of this file, which must have
    the same electrodes and the same reference.
    """

    op = "apply_basis"
    title = "Apply a saved basis"

    file: str = param(
        label="Basis",
        help="A file saved from the component browser, or a signal saved as HDF5 after PCA, eigenbrains or ICA.",
        refers_to="file",
    )

    def validate(self) -> None:
        if not self.file:
            raise SequenceError("No basis is named.", "Choose a file that was saved from the component browser.")

    def decompose(self, data: Data) -> tuple[Decomposition, list[str]]:
        basis = load_basis(self.file)
        training = training_data(data, _rows_for(basis, data))
        moments = training.moments
        found = replace(
            basis,
            method=f"{basis.method}, from a saved basis",
            channels=training.channels,
            means=moments.means if basis.centred else np.zeros(len(training.rows)),
            shares_percent=shares_percent(moments.covariance, basis.unmixing, basis.mixing),
            rebuilt_from=None,
        )
        return found, [*training.notices, *_basis_warnings(training, found)]

    def summary(self) -> str:
        return f"Basis {Path(self.file).name}{self._keeping(', keep {}')}"

    def methods_sentence(self) -> str:
        return (
            f"The EEG channels were transformed with a saved set of component weights ({Path(self.file).name})"
            f"{self._keeping(', and the first {} components kept')}."
        )


def _rows_for(basis: Decomposition, data: Data) -> list[int]:
    """No weight can be left out: the others count on it to cancel what they pick up."""
    found = {channel: data.find_channel(channel.name) for channel in basis.channels}
    rows = {channel: row for channel, row in found.items() if row is not None}
    if absent := [channel.name for channel in found if channel not in rows]:
        raise DataError(
            f"The basis needs channels that are not here: {listed(absent)}.",
            "Make the basis from the channels that all the files have.",
        )
    if len(set(rows.values())) < len(rows):
        raise DataError("Two channels of the basis are the same electrode here.", "Make it from one of them.")
    if unusable := [channel.name for channel, row in rows.items() if row not in data.indices("eeg")]:
        raise DataError(
            f"The basis needs channels that are marked bad or are not EEG: {listed(unusable)}.",
            "Interpolate them, or set their type to EEG, first.",
        )
    for channel, row in rows.items():
        if (unit := data.channels[row].unit) != channel.unit:
            raise DataError(
                f"{channel.name} is in '{unit}', but the basis was made for '{channel.unit}'.",
                "Apply it to signals of the kind that it was made from.",
            )
    return list(rows.values())


def _basis_warnings(training: TrainingData, found: Decomposition) -> Iterator[str]:
    data, moments = training.data, training.moments
    if extra := [data.channels[row].name for row in data.indices("eeg") if row not in training.rows]:
        yield f"Not in the basis, and so left as they are and marked bad: {listed(extra)}."
    if flat := [name for name, is_flat in zip(training.names, moments.flat, strict=True) if is_flat]:
        yield f"Flat here, which distorts the components of the basis: {listed(flat)}."
    outside = np.eye(len(training.rows)) - found.mixing @ found.unmixing
    lost_percent = 100 * float((outside @ moments.covariance @ outside.T).trace() / moments.covariance.trace())
    if lost_percent > 0.01:
        yield (
            f"{lost_percent:.3g}% of the power lies outside the {len(found.components)} components of the basis, and a "
            "rebuild loses it. Check that this file has the reference that the basis was made with."
        )

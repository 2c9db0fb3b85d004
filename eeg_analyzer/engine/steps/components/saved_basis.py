"""Components that were found in another recording."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from eeg_analyzer.engine.formats.basis import load_basis
from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.decomposition import Decomposition
from eeg_analyzer.engine.model.errors import DataError, SequenceError
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.wording import listed
from eeg_analyzer.engine.steps.components.base import ComponentStep, shares_percent
from eeg_analyzer.engine.steps.components.fitting import Material, material_of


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
        material = material_of(data, _rows_for(basis, data))
        moments = material.moments
        found = replace(
            basis,
            method=f"{basis.method}, from a saved basis",
            channels=material.channels,
            means=moments.means if basis.centred else np.zeros(len(material.rows)),
            shares_percent=shares_percent(moments.covariance, basis.unmixing, basis.mixing),
            rebuilt_from=None,
        )
        return found, [*material.notices, *_doubts(material, found)]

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
            "Interpolate them, or set their kind to EEG, first.",
        )
    for channel, row in rows.items():
        if (unit := data.channels[row].unit) != channel.unit:
            raise DataError(
                f"{channel.name} is in '{unit}', but the basis was made for '{channel.unit}'.",
                "Apply it to signals of the kind that it was made from.",
            )
    return list(rows.values())


def _doubts(material: Material, found: Decomposition) -> Iterator[str]:
    data, moments = material.data, material.moments
    if extra := [data.channels[row].name for row in data.indices("eeg") if row not in material.rows]:
        yield f"Not in the basis, and so left as they are and marked bad: {listed(extra)}."
    if flat := [name for name, is_flat in zip(material.names, moments.flat, strict=True) if is_flat]:
        yield f"Flat here, which distorts the components of the basis: {listed(flat)}."
    outside = np.eye(len(material.rows)) - found.mixing @ found.unmixing
    lost_percent = 100 * float((outside @ moments.covariance @ outside.T).trace() / moments.covariance.trace())
    if lost_percent > 0.01:
        yield (
            f"{lost_percent:.3g}% of the power lies outside the {len(found.components)} components of the basis, and a "
            "rebuild loses it. Check that this file has the reference that the basis was made with."
        )

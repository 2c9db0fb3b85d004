"""What PCA, eigenbrains and ICA have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.decomposition import ARBITRARY_UNIT, Decomposition
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.engine.model.table import Row
from eeg_analyzer.engine.model.wording import listed, span
from eeg_analyzer.engine.steps.base import Step, require_in_order
from eeg_analyzer.engine.steps.components.fitting import Material, eeg_material
from eeg_analyzer.engine.steps.components.projection import to_components


@dataclass(frozen=True, kw_only=True)
class ComponentStep(Step, ABC):
    """Turns the EEG channels into components."""

    family = "Components"
    view = "components"

    keep: int | None = param(
        None, label="Components to keep", help="How many are kept, counted from the first.", minimum=1, if_empty="all"
    )
    report_weights: bool = param(
        False, label="Report the weights", help="Adds the transformation matrix to the results, a row per weight."
    )

    @abstractmethod
    def decompose(self, data: Data) -> tuple[Decomposition, list[str]]:
        """All the components, and what the user must be told."""

    def wanted(self, components: tuple[str, ...]) -> tuple[str, ...]:
        return components[: self.keep]

    def keeping_all(self) -> Self:
        return replace(self, keep=None)

    def apply(self, data: Data) -> Data:
        found, notices = self.decompose(data)
        names = self.wanted(found.components)
        if self.keep and len(names) < self.keep:
            notices.append(f"{self.keep} components were asked for, but there are only {len(names)}.")
        return to_components(data, found, names).with_rows(self._rows(data, found, names)).with_notices(*notices)

    @classmethod
    def obstacle(cls, data: Data) -> str | None:
        return "It needs at least two good EEG channels." if len(data.indices("eeg")) < 2 else None

    def _rows(self, data: Data, found: Decomposition, names: Sequence[str]) -> Iterator[Row]:
        count = None if isinstance(data, Recording) else sum(data.trials[index].n_epochs for index in data.kept)
        for name, share, weights in zip(found.components, found.shares_percent, found.unmixing, strict=True):
            if name in names:
                yield Row(channel=name, measure="power_share", value=share, unit="%", n_epochs=count)
                if self.report_weights:
                    for channel, weight in zip(found.channel_names, weights, strict=True):
                        yield Row(channel=name, measure="weight", value=weight, detail=channel, n_epochs=count)

    def _keeping(self, template: str) -> str:
        return template.format(self.keep) if self.keep else ""


@dataclass(frozen=True, kw_only=True)
class FittedStep(ComponentStep, ABC):
    """Finds its components in the data at hand."""

    fit_start_s: float | None = param(
        None,
        label="Fit from",
        help="The components are found in this window, then computed throughout.",
        if_empty="the start",
    )
    fit_stop_s: float | None = param(None, label="Fit to", help="The end of that window.", if_empty="the end")

    def validate(self) -> None:
        require_in_order(self.fit_start_s, self.fit_stop_s, "The fitting window")

    @abstractmethod
    def fit(self, material: Material) -> tuple[Decomposition, list[str]]: ...

    def decompose(self, data: Data) -> tuple[Decomposition, list[str]]:
        return self.decompose_material(eeg_material(data, self.fit_start_s, self.fit_stop_s))

    def decompose_material(self, material: Material) -> tuple[Decomposition, list[str]]:
        found, notices = self.fit(material)
        return found, [*material.notices, *_rank_notices(material, found), *notices]

    def _fitted_on(self) -> str:
        if self.fit_start_s is None and self.fit_stop_s is None:
            return ""
        return f", fitted from {span(self.fit_start_s, self.fit_stop_s)}"


def shares_percent(covariance: Array, unmixing: Array, mixing: Array) -> Array:
    """The power that each component alone puts into the channels, against the channels' own."""
    powers = np.maximum(((unmixing @ covariance) * unmixing).sum(axis=1), 0)
    return np.asarray(100 * powers * (mixing**2).sum(axis=0) / covariance.trace())


def common_unit(material: Material) -> str:
    units = {channel.unit for channel in material.channels}
    return units.pop() if len(units) == 1 else ARBITRARY_UNIT


def _rank_notices(material: Material, found: Decomposition) -> Iterator[str]:
    flat = [name for name, is_flat in zip(material.names, material.moments.flat, strict=True) if is_flat]
    if flat:
        yield f"Flat, and so given no weight in the components: {listed(flat)}."
    live = len(material.rows) - len(flat)
    if len(found.components) < live:
        why = (
            f"they were fitted on only {material.moments.count} samples"
            if material.moments.count <= live
            else "some are sums of the others, as after an average reference, interpolation or removing components"
        )
        yield f"The {live} EEG channels give only {len(found.components)} components: {why}."

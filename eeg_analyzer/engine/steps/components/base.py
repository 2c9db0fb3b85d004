"""What PCA, eigenbrains and ICA have in common: the samples that they are fitted on, and the signs of components."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from eeg_analyzer.engine.dsp.pca import (
    Matrix,
    Moments,
    PrincipalAxes,
    Solver,
    moments,
    peak_signs,
    principal_axes,
    without_rounding_noise,
)
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.channels import Channel, electrode_key
from eeg_analyzer.engine.model.decomposition import ARBITRARY_UNIT, Decomposition
from eeg_analyzer.engine.model.epochs import Data
from eeg_analyzer.engine.model.errors import DataError
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.progress import tracked
from eeg_analyzer.engine.model.recording import Recording, take_rows
from eeg_analyzer.engine.model.table import Row
from eeg_analyzer.engine.model.wording import listed, span
from eeg_analyzer.engine.steps.base import Phase, Step, require_in_order
from eeg_analyzer.engine.steps.components.projection import to_components
from eeg_analyzer.engine.steps.samples import clean_segments

_DOING = "Finding components"
_BLOCK_VALUES = 2**16


@dataclass(frozen=True, eq=False)
class TrainingData:
    """Some channels of a signal within a window, less dropped epochs, bad spans and moments with a missing sample."""

    data: Data
    rows: list[int]
    window: slice
    moments: Moments
    notices: tuple[str, ...] = ()

    @property
    def channels(self) -> tuple[Channel, ...]:
        return tuple(self.data.channels[row] for row in self.rows)

    @property
    def names(self) -> list[str]:
        return [channel.name for channel in self.channels]

    def axes(self, matrix: Matrix, solver: Solver = "lapack") -> PrincipalAxes:
        """As many as the true rank. A file that states no resolution may have had 16 bits over ±10 deviations."""
        steps = np.maximum([each.resolution for each in self.channels], 20 * self.moments.deviations / 2**16)
        return without_rounding_noise(principal_axes(self.moments, matrix, solver), steps)

    def of(self, data: Data) -> "TrainingData":
        """The same channels and window of another signal, such as a filtered copy."""
        return replace(_checked(_surveyed(data, self.rows, self.window)[0]), notices=self.notices)

    def pieces(self) -> Iterator[Array]:
        """(channels, samples), in bounded memory."""
        return map(complete, _joined(pieces_of(self.data, self.rows, self.window)))

    def thinned(self, most: int) -> Array:
        """At most `most` of the samples, evenly spread."""
        stride, seen, parts = -(-self.moments.count // most), 0, []
        for piece in self.pieces():
            parts.append(piece[:, -seen % stride :: stride].copy())
            seen += piece.shape[1]
        return np.concatenate(parts, axis=1)


def eeg_training_data(data: Data, start_s: float | None = None, stop_s: float | None = None) -> TrainingData:
    """The good EEG channels. One that is mostly missing is left out, or it would cost the others their samples."""
    rows, window = data.indices("eeg"), data.window(start_s, stop_s)
    if len(rows) < 2:
        raise DataError(
            f"Components need at least two good EEG channels, and there {'is one' if rows else 'are none'}.",
            "Include more channels, or set their type to EEG.",
        )
    training, missing = _surveyed(data, rows, window)
    if 0 < np.count_nonzero(empty := missing > 0.5) < len(rows) - 1:
        names = listed(name for name, gone in zip(training.names, empty, strict=True) if gone)
        training, _ = _surveyed(data, [row for row, gone in zip(rows, empty, strict=True) if not gone], window)
        notice = f"Left out of the components, since most of their samples are missing: {names}."
        training = replace(training, notices=(notice, *training.notices))
    return _checked(training)


def training_data(data: Data, rows: list[int]) -> TrainingData:
    return _checked(_surveyed(data, rows, data.window(None, None))[0])


def _surveyed(data: Data, rows: list[int], window: slice) -> tuple[TrainingData, Array]:
    """With the share of each channel's samples that is missing."""
    missing, lengths = np.zeros(len(rows)), []

    def counted(piece: Array) -> Array:
        lengths.append(piece.shape[1])
        whole = complete(piece)
        if whole is not piece:
            missing[:] += np.count_nonzero(~np.isfinite(piece), axis=1)
        return whole

    found = moments(map(counted, _joined(pieces_of(data, rows, window))), len(rows))
    lost = sum(lengths) - found.count
    notice = (
        f"At {lost} samples a channel is missing. They were left out of the fit, and no component has a value there."
    )
    return TrainingData(data, rows, window, found, (notice,) if lost else ()), missing / max(1, sum(lengths))


def _checked(training: TrainingData) -> TrainingData:
    if training.moments.count < 2:
        raise DataError(
            "Fewer than two samples are complete in all EEG channels and outside bad spans and rejected epochs.",
            "Widen the window, keep more of the data, or mark the channels with missing samples as bad.",
        )
    if training.moments.flat.all():
        raise DataError("Every EEG channel is flat.", "Check that the right file, channels and window were chosen.")
    return training


def pieces_of(data: Data, rows: list[int], window: slice) -> Iterator[Array]:
    """(channels, samples) of each kept epoch, or of a recording between its gaps and bad spans."""
    if not isinstance(data, Recording):
        yield from (take_rows(epoch[:, window], rows) for _, epoch in data.each_kept(doing=_DOING))
        return
    size = data.chunk_samples
    stretches = clean_segments(data, window)
    reads = [
        (first, min(first + size, each.stop)) for each in stretches for first in range(each.start, each.stop, size)
    ]
    for first, last in tracked(reads, _DOING):
        yield data.read(rows, first, last)


def _joined(pieces: Iterable[Array]) -> Iterator[Array]:
    """Short epochs end to end, since a call per epoch costs more than its arithmetic."""
    waiting: list[Array] = []
    size = 0
    for piece in pieces:
        waiting.append(piece)
        if (size := size + piece.size) >= _BLOCK_VALUES:
            yield np.concatenate(waiting, axis=1) if len(waiting) > 1 else piece
            waiting, size = [], 0
    if waiting:
        yield np.concatenate(waiting, axis=1)


def complete(piece: Array) -> Array:
    """The moments at which no channel is missing."""
    whole = np.isfinite(piece).all(axis=0)
    return piece if whole.all() else piece[:, whole]


_ROWS_FROM_FRONT = ("n", "fp", "af", "f", "fc ft", "c t a", "cp tp m", "p", "po", "o", "i")
_DEPTHS = {row: number / 10 for number, rows in enumerate(_ROWS_FROM_FRONT) for row in rows.split()}
_SITE = re.compile(rf"({'|'.join(_DEPTHS)})(z|10|[1-9])['′]?")


def comparable_signs(columns: Array, channel_names: Sequence[str]) -> Array:
    """+1 or −1 for each column of (channels, components), so that subjects can be compared.

    The common rule, that the largest weight is positive, flips a front-against-back component whenever the two ends
    change places in size. Here the weights are summed, each counted the more the further back and to the right its
    electrode lies, and that sum is made positive. A component of one sign throughout thus comes out positive.
    """
    sums = _emphasis(channel_names) @ columns
    return np.where(np.abs(sums) > 1e-9 * np.abs(columns).max(axis=0), np.sign(sums), peak_signs(columns))


def _emphasis(channel_names: Sequence[str]) -> Array:
    """From the labels alone. Where most name no electrode, the order of the channels stands in for front to back."""
    sites = [_SITE.fullmatch(electrode_key(name)) for name in channel_names]
    if 2 * sum(site is not None for site in sites) <= len(sites):
        return np.arange(1.0, len(sites) + 1) / len(sites)
    return np.array([_DEPTHS[site[1]] + _rightness(site[2]) / 2 if site else 0.75 for site in sites])


def _rightness(column: str) -> float:
    return 0.5 if column == "z" else float(int(column) % 2 == 0)


@dataclass(frozen=True, kw_only=True)
class ComponentStep(Step, ABC):
    """Turns the EEG channels into components."""

    menu_group = "Components"
    view = "components"
    phase = Phase.COMPONENTS
    component_role = "finds"
    makes_channels = True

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
    def disabled_reason(cls, data: Data) -> str | None:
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

    is_common = True
    alike_in_subjects: ClassVar[bool] = True
    """A component's number means much the same in every subject, so a study may average its weights."""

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
    def fit(self, training: TrainingData) -> tuple[Decomposition, list[str]]: ...

    def decompose(self, data: Data) -> tuple[Decomposition, list[str]]:
        return self.decompose_on(eeg_training_data(data, self.fit_start_s, self.fit_stop_s))

    def decompose_on(self, training: TrainingData) -> tuple[Decomposition, list[str]]:
        found, notices = self.fit(training)
        return found, [*training.notices, *_rank_notices(training, found), *notices]

    def _fitted_on(self) -> str:
        if self.fit_start_s is None and self.fit_stop_s is None:
            return ""
        return f", fitted from {span(self.fit_start_s, self.fit_stop_s)}"


def shares_percent(covariance: Array, unmixing: Array, mixing: Array) -> Array:
    """The power that each component alone puts into the channels, against the channels' own."""
    powers = np.maximum(((unmixing @ covariance) * unmixing).sum(axis=1), 0)
    return np.asarray(100 * powers * (mixing**2).sum(axis=0) / covariance.trace())


def common_unit(training: TrainingData) -> str:
    units = {channel.unit for channel in training.channels}
    return units.pop() if len(units) == 1 else ARBITRARY_UNIT


def _rank_notices(training: TrainingData, found: Decomposition) -> Iterator[str]:
    flat = [name for name, is_flat in zip(training.names, training.moments.flat, strict=True) if is_flat]
    if flat:
        yield f"Flat, and so given no weight in the components: {listed(flat)}."
    live = len(training.rows) - len(flat)
    if len(found.components) < live:
        why = (
            f"they were fitted on only {training.moments.count} samples"
            if training.moments.count <= live
            else "some are sums of the others, as after an average reference, interpolation or removing components"
        )
        yield f"The {live} EEG channels give only {len(found.components)} components: {why}."

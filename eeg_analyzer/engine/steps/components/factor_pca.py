"""PCA over frequencies (Kayser, Tenke and Debener) or over time points, of the curves of many files."""

from abc import ABC
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

import numpy as np

from eeg_analyzer.engine.dsp.pca import Matrix
from eeg_analyzer.engine.dsp.varimax import FactorSolution, varimax_factors
from eeg_analyzer.engine.model.arrays import Array, spacing
from eeg_analyzer.engine.model.channels import electrode_key
from eeg_analyzer.engine.model.epochs import Data, Epochs
from eeg_analyzer.engine.model.errors import DataError
from eeg_analyzer.engine.model.findings import Case, CurveLabel, Curves, Factors, Pooled
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.table import Row, Table
from eeg_analyzer.engine.model.wording import listed, span
from eeg_analyzer.engine.steps.base import SpanningStep, require_in_order
from eeg_analyzer.engine.steps.measures.base import require_rising
from eeg_analyzer.engine.steps.measures.spectra import mean_spectra, segment_limit

_LINE_SPACING_TOLERANCE = 1.02
"""Rounding a segment to whole samples moves the lines of a spectrum less than this; another length, more."""


@dataclass(frozen=True, eq=False)
class CurveTable:
    observations: tuple[CurveLabel, ...]
    values: Array
    """(observations, points)"""
    axis: Array
    unit: str
    notices: tuple[str, ...]


def pooled_curves(cases: Sequence[Case]) -> CurveTable:
    """In an order that does not depend on that of the files."""
    ordered = sorted(cases, key=lambda case: (case.file, case.subject, case.condition))
    if len(units := {case.curves.unit for case in ordered}) != 1:
        raise DataError(
            f"The files differ in unit: {listed(sorted(units))}." if units else "No file is left to pool.",
            "Run it on files of one kind.",
        )
    axis, notices = _common_axis(ordered)
    observations, rows = [], []
    for observation, curve in (each for case in ordered for each in _curves_of(case, axis)):
        observations.append(observation)
        rows.append(curve)
    values = np.array(rows)
    whole = np.isfinite(values).all(axis=1)
    if not whole.all():
        names = dict.fromkeys(
            f"{observations[n].channel} of {_name(observations[n].file)}" for n in np.where(~whole)[0]
        )
        notices.append(f"Left out of the factors, for missing samples: {listed(names)}.")
    if len({frozenset(map(electrode_key, case.curves.channels)) for case in ordered}) > 1:
        notices.append(
            "The files differ in their good channels, so the electrodes' mean scores rest on different files."
        )
    kept = tuple(observations[row] for row in np.flatnonzero(whole))
    return CurveTable(kept, values[whole], axis, units.pop(), tuple(notices))


def _curves_of(case: Case, axis: Array) -> Iterator[tuple[CurveLabel, Array]]:
    curves = case.curves
    for label, count, by_channel in zip(curves.conditions, curves.counts, curves.values, strict=True):
        condition = case.condition_of(label)
        for channel, curve in zip(curves.channels, by_channel, strict=True):
            observation = CurveLabel(case.file, case.subject, case.group, condition, channel, count)
            yield observation, np.interp(axis, curves.axis, curve)


def _common_axis(cases: list[Case]) -> tuple[Array, list[str]]:
    """The points of the coarsest file that every file covers."""
    unit = cases[0].curves.axis_unit
    start, stop = max(case.curves.axis[0] for case in cases), min(case.curves.axis[-1] for case in cases)
    finest, coarsest = min(cases, key=_spacing), max(cases, key=_spacing)
    if unit == "Hz" and _spacing(coarsest) > _LINE_SPACING_TOLERANCE * _spacing(finest) > 0:
        raise DataError(
            f"The spectral lines lie {_spacing(finest):.3g} Hz apart in {_name(finest.file)} but "
            f"{_spacing(coarsest):.3g} Hz in {_name(coarsest.file)}, so their amplitudes cannot be compared.",
            "Choose a segment no longer than the shortest file or epoch.",
        )
    slack, axis = 0.1 * _spacing(finest), coarsest.curves.axis
    axis = axis[(axis >= start - slack) & (axis <= stop + slack)]
    if len(axis) < 2:
        raise DataError("The curves have fewer than two points in common.", "Widen the range.")
    if all(len(case.curves.axis) == len(axis) and np.allclose(case.curves.axis, axis) for case in cases):
        return axis, []
    return axis, [
        f"The files differ in rate or range, so all were interpolated to {len(axis)} points from {axis[0]:.3g} to "
        f"{axis[-1]:.3g} {unit}."
    ]


def _spacing(case: Case) -> float:
    return spacing(case.curves.axis)


def _name(file: str) -> str:
    return PurePath(file).name or "the signal"


FEWEST_CURVES = 3


@dataclass(frozen=True, kw_only=True)
class FactorStep(SpanningStep, ABC):
    """Finds the factors of all the curves that `collect` gives."""

    menu_group = "Components"
    view = "factor_loadings"

    matrix: Matrix = param(
        "covariance",
        label="Matrix",
        help="Covariance keeps the loadings in µV. Correlation gives faint noise as much weight as large activity.",
    )
    factors: int | None = param(
        None,
        label="Factors to rotate",
        help="Restricting them is quicker, but makes each factor depend on the number chosen.",
        minimum=1,
        if_empty="all",
    )
    normalise: bool = param(
        True, label="Kaiser normalisation", help="Gives every frequency or time point the same weight in the rotation."
    )
    keep: int = param(
        12, label="Factors to report", help="How many of the largest are shown and put in the results.", minimum=1
    )

    def combine(self, cases: Sequence[Case]) -> Pooled:
        pool = pooled_curves(cases)
        if len(pool.values) < FEWEST_CURVES:
            raise DataError(
                f"Factors need at least {FEWEST_CURVES} curves: one comes from each electrode in each condition.",
                "Run it on several files, from the Batch menu.",
            )
        if np.ptp(pool.values, axis=0).max() <= 1e-12 * np.abs(pool.values).max():
            raise DataError("All the curves are the same.", "Check that the channels are not flat or copies.")
        solution = varimax_factors(pool.values, self.matrix, self.factors, normalise=self.normalise)
        found = Factors(
            method=f"{self.title} of the {self.matrix} matrix",
            axis=pool.axis,
            axis_unit=cases[0].curves.axis_unit,
            unit=pool.unit if self.matrix == "covariance" else "",
            loadings=solution.loadings[:, : self.keep],
            scores=solution.scores[:, : self.keep],
            shares_percent=solution.shares_percent[: self.keep],
            observations=pool.observations,
            rotated=len(solution.shares_percent),
        )
        return Pooled(
            table=Table((*_factor_rows(found), *_score_rows(found))),
            factors=found,
            notices=(*pool.notices, *self._warnings(pool, solution)),
        )

    def _warnings(self, pool: CurveTable, solution: FactorSolution) -> Iterator[str]:
        count = len(solution.shares_percent)
        if not solution.converged:
            yield "The Varimax rotation did not converge, so factors may still be mixed. Rotate fewer of them."
        if self.factors and count < self.factors:
            yield f"{self.factors} factors were asked for, but the curves hold only {count}."
        if len({each.file for each in pool.observations}) == 1:
            yield "These factors describe one file alone. For factors that files share, run it from the Batch menu."
        elif len(pool.values) < 2 * count:
            yield f"{len(pool.values)} curves are few for {count} factors: the small ones may not recur."

    def summary(self) -> str:
        return f"{self.title} ({self.matrix}{f', {self.factors} factors' if self.factors else ''})"

    def _how(self) -> str:
        return (
            f"were submitted to a PCA of the {self.matrix} matrix, with recordings, conditions and electrodes as "
            f"cases, and {f'the first {self.factors}' if self.factors else 'all'} factors were Varimax-rotated "
            f"{'with' if self.normalise else 'without'} Kaiser normalisation."
        )


@dataclass(frozen=True, kw_only=True)
class FrequencyPca(FactorStep):
    """Lets the data choose the frequency bands: finds the frequencies whose amplitudes rise and fall together.

    It pools the mean amplitude spectra of every file, condition and EEG channel, so run it on a whole study from the
    Batch menu. A factor's loadings tell its frequencies, and its scores how much of it each spectrum holds.
    """

    op = "frequency_pca"
    title = "Frequency PCA"
    takes = ("recording", "epochs")

    low_hz: float = param(0.3, label="From", help="The lowest frequency.", minimum=0)
    high_hz: float = param(50.0, label="To", help="The highest frequency.", above=0)
    segment_s: float = param(2.56, label="Segment", help="Longer segments tell closer frequencies apart.", above=0)
    overlap_percent: float = param(
        75.0, label="Overlap", help="How much each segment overlaps the next.", minimum=0, maximum=95
    )
    spans: tuple[str, ...] | None = param(
        None,
        label="Conditions",
        help="Events with a length, such as 'eyes closed', that divide a recording into conditions.",
        refers_to="event",
        if_empty="the whole file",
    )
    eeg_uv: float | None = segment_limit("EEG")
    eog_uv: float | None = segment_limit("EOG")

    def validate(self) -> None:
        require_rising(self.low_hz, self.high_hz, "range of frequencies")

    def collect(self, data: Data) -> Curves:
        return mean_spectra(
            data,
            spans=self.spans or (),
            segment_s=self.segment_s,
            overlap_percent=self.overlap_percent,
            eeg_uv=self.eeg_uv,
            eog_uv=self.eog_uv,
            low_hz=self.low_hz,
            high_hz=self.high_hz,
        )

    def methods_sentence(self) -> str:
        limits = [f"±{uv:g} µV ({kind})" for kind, uv in (("EEG", self.eeg_uv), ("EOG", self.eog_uv)) if uv]
        dropping = f", without those past {' or '.join(limits)}" if limits else ""
        return (
            f"Mean amplitude spectra from {self.low_hz:g} to {self.high_hz:g} Hz (Hamming-tapered segments of "
            f"{self.segment_s:g} s, {self.overlap_percent:g}% overlap{dropping}) {self._how()}"
        )


@dataclass(frozen=True, kw_only=True)
class TemporalPca(FactorStep):
    """Separates overlapping waves of the averages: finds the times whose voltages rise and fall together.

    It pools the averages of every file, condition and EEG channel, so run it on a whole study from the Batch menu.
    A factor's loadings tell its time course, and its scores its size and sign in each average.
    """

    op = "temporal_pca"
    title = "Temporal PCA"
    takes = ("averages",)

    start_s: float | None = param(None, label="From", help="The start of the window.", if_empty="the start")
    stop_s: float | None = param(
        None, label="To", help="The end of the window. A long window takes long to compute.", if_empty="the end"
    )

    def validate(self) -> None:
        require_in_order(self.start_s, self.stop_s, "The window")

    @classmethod
    def defaults_for(cls, data: Data) -> dict[str, Any]:
        return {"start_s": 0.0, "stop_s": 1.0} if data.start_s <= 0 and data.stop_s > 1 else {}

    def collect(self, data: Epochs) -> Curves:
        rows, window = data.indices("eeg"), data.window(self.start_s, self.stop_s)
        if not rows:
            raise DataError("There is no good EEG channel.", "Set the channel types, or unmark a bad one.")
        return Curves(
            values=data.read()[:, rows, window],
            axis=data.times_s[window],
            axis_unit="s",
            unit=data.channels[rows[0]].unit,
            conditions=tuple(data.labels),
            channels=tuple(data.channels[row].name for row in rows),
            counts=tuple(data.trials[index].n_epochs for index in data.kept),
        )

    def methods_sentence(self) -> str:
        return f"The averages from {span(self.start_s, self.stop_s)} {self._how()}"


def _factor_rows(found: Factors) -> Iterator[Row]:
    """They belong to no one file."""
    for name, share, peak in zip(found.names, found.shares_percent, found.peaks, strict=True):
        yield Row(channel=name, measure="factor_variance", value=share, unit="%")
        yield Row(channel=name, measure="factor_peak", value=peak, unit=found.axis_unit)
    points = [f"{round(point, 9) + 0:g} {found.axis_unit}" for point in found.axis]
    for name, loadings in zip(found.names, found.loadings.T, strict=True):
        for point, loading in zip(points, loadings, strict=True):
            yield Row(channel=name, measure="factor_loading", value=loading, unit=found.unit, detail=point)


def _score_rows(found: Factors) -> Iterator[Row]:
    names = found.names
    for each, scores in zip(found.observations, found.scores, strict=True):
        for name, score in zip(names, scores, strict=True):
            yield Row(
                file=each.file,
                condition=each.condition,
                channel=each.channel,
                measure="factor_score",
                value=score,
                n_epochs=each.n_epochs,
                detail=name,
            )

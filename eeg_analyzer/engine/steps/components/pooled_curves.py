"""The curves of many files as one table: a row per file, condition and electrode, on one axis."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.curves import Case
from eeg_analyzer.engine.model.electrodes import electrode_key
from eeg_analyzer.engine.model.errors import DataError
from eeg_analyzer.engine.model.factors import Observation
from eeg_analyzer.engine.model.wording import listed

_LINE_SPACING_TOLERANCE = 1.02
"""Rounding a segment to whole samples moves the lines of a spectrum less than this; another length, more."""


@dataclass(frozen=True, eq=False)
class Pool:
    observations: tuple[Observation, ...]
    values: Array
    """(observations, points)"""
    axis: Array
    unit: str
    notices: tuple[str, ...]


def pooled_curves(cases: Sequence[Case]) -> Pool:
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
    return Pool(kept, values[whole], axis, units.pop(), tuple(notices))


def _curves_of(case: Case, axis: Array) -> Iterator[tuple[Observation, Array]]:
    curves = case.curves
    for label, count, by_channel in zip(curves.conditions, curves.counts, curves.values, strict=True):
        condition = ", ".join(filter(None, (case.condition, label)))
        for channel, curve in zip(curves.channels, by_channel, strict=True):
            observation = Observation(case.file, case.subject, case.group, condition, channel, count)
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
    return float(np.ptp(case.curves.axis)) / max(1, len(case.curves.axis) - 1)


def _name(file: str) -> str:
    return PurePath(file).name or "the signal"

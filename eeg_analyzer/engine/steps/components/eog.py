"""Finding the components that follow the eyes."""

import re
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from eeg_analyzer.engine.model.arrays import Array, BoolArray
from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.electrodes import electrode_key
from eeg_analyzer.engine.model.errors import DataError
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.table import Row
from eeg_analyzer.engine.model.wording import listed
from eeg_analyzer.engine.steps.components.fitting import complete, pieces_of
from eeg_analyzer.engine.steps.components.projection import without
from eeg_analyzer.engine.steps.components.remove import OnComponents

LEAST_CORRELATION = 0.7
MOST_SUSPECTS = 2
LAG_S = 0.1
"""Changes over this time are correlated, not the samples: blinks and glances show in them, and drift does not."""
_LEAST_REVERSAL = 0.35
_FRONT = re.compile(r"(n|fp|afp|af|aff|f|ft)(z|\d+h?)")
_ABOVE_THE_EYES = ("fp1", "fp2", "fpz", "af7", "af8")


@dataclass(frozen=True, eq=False)
class EyeLikeness:
    correlations: dict[str, float]
    """Per component, the size of its correlation with the eye lead that it follows best; 0 if it is not frontal."""
    notices: tuple[str, ...] = ()

    def suspects(self, least: float = LEAST_CORRELATION) -> tuple[str, ...]:
        """The closest follower first."""
        ranked = sorted(self.correlations.items(), key=lambda item: -item[1])
        return tuple(name for name, correlation in ranked if correlation >= least)


def eye_likeness(data: Data) -> EyeLikeness:
    """For a signal of components. Without an EOG channel, the electrodes above the eyes stand in."""
    found = OnComponents.decomposition(data)
    names, eog_rows = found.in_use(data), data.indices("eog")
    rows = [data.channel_names.index(name) for name in names]
    maps = found.mixing[:, np.isin(found.components, names)]
    frontal = {name: row for row, name in enumerate(found.channel_names) if electrode_key(name) in _ABOVE_THE_EYES}
    above = maps[list(frontal.values())]
    possible = _strongest_in_front(found.channel_names, maps)
    if eog_rows and (with_eog := _with_eog(data, rows, eog_rows, above)).any():
        return EyeLikeness(dict(zip(names, (with_eog * possible).tolist(), strict=True)))
    if not frontal:
        raise DataError(
            "There is no usable EOG channel, and no electrode above the eyes such as Fp1.",
            "Set a channel's kind to EOG before finding the components, or choose them by their maps.",
        )
    best = np.abs(_correlations(data, rows, [], above)).max(axis=0) * possible
    return EyeLikeness(
        dict(zip(names, best.tolist(), strict=True)),
        (f"There is no usable EOG channel, so {listed(frontal)} stood in. Frontal brain activity can pass for eyes.",),
    )


def _strongest_in_front(channel_names: tuple[str, ...], maps: Array) -> BoolArray:
    """A brain component with a trace of the blinks follows them too, but its map betrays it, given frontal labels."""
    in_front = np.array([_FRONT.fullmatch(electrode_key(name)) is not None for name in channel_names])
    return np.asarray(in_front[np.abs(maps).argmax(axis=0)] | ~in_front.any())


def _with_eog(data: Data, rows: list[int], eog_rows: list[int], above: Array) -> Array:
    """EOG recorded against the common reference holds much EEG, which bipolar leads across an eye cancel."""
    singles = np.eye(len(rows) + len(eog_rows))[len(rows) :]
    within = [*singles, *(first - second for first, second in combinations(singles, 2))]
    across = [lead - single for lead in np.pad(above, ((0, 0), (0, len(eog_rows)))) for single in singles]
    found = _correlations(data, rows, eog_rows, np.array([*within, *across]))
    # Only a source between the two, as an eye is, reaches them with opposite signs.
    reverses = -np.sign(above)[:, None] * found[: len(singles)] >= _LEAST_REVERSAL
    found[len(within) :] *= reverses.reshape(-1, len(rows))
    return np.asarray(np.abs(found).max(axis=0))


def _correlations(data: Data, rows: list[int], eog_rows: list[int], leads: Array) -> Array:
    """(leads, components), zero where either is flat. A lead is a weighted sum of the components and the EOG.

    Each moment counts by the square of the lead's change, or a few blinks would drown in the minutes between them.
    """
    lag = max(1, min(round(LAG_S * data.rate_hz), data.n_samples // 2))
    products, own_squares = np.zeros((2, len(leads), len(rows)))
    lead_squares = np.zeros((len(leads), 1))
    for piece in pieces_of(data, rows + eog_rows, data.window(None, None)):
        change = piece[:, lag:] - piece[:, :-lag]
        change[len(rows) :] = np.nan_to_num(change[len(rows) :])  # a dead EOG channel costs the others nothing
        change = complete(change)
        own, lead = change[: len(rows)], leads @ change
        weights = lead**2
        products += (weights * lead) @ own.T
        own_squares += weights @ (own**2).T
        lead_squares += (weights**2).sum(axis=1, keepdims=True)
    scales = np.sqrt(own_squares * lead_squares)
    return np.asarray(products / np.where(scales > 0, scales, np.inf))


@dataclass(frozen=True, kw_only=True)
class RemoveEogComponents(OnComponents):
    """Removes the frontal components that follow the EOG, and tells which. Rebuild the channels afterwards.

    It is meant for ICA: a principal component that holds the blinks holds brain activity as well.
    """

    op = "remove_eog_components"
    title = "Remove components that follow the EOG"

    correlation: float = param(
        LEAST_CORRELATION,
        label="Least correlation",
        help="A component that follows an EOG lead at least this closely is removed.",
        above=0,
        maximum=1,
    )
    most: int = param(MOST_SUSPECTS, label="At most", help="Two suffice for blinks and sideways glances.", minimum=1)

    def apply(self, data: Data) -> Data:
        likeness = eye_likeness(data)
        gone = likeness.suspects(self.correlation)[: min(self.most, len(likeness.correlations) - 1)]
        told = ", ".join(f"{name} (r = {likeness.correlations[name]:.2f})" for name in gone)
        closest = max(likeness.correlations.values())
        notice = (
            f"Removed for following the eyes: {told}."
            if gone
            else f"No component was removed for following the eyes; the closest frontal one has r = {closest:.2f}."
        )
        rows = [Row(channel=name, measure="eog_correlation", value=likeness.correlations[name]) for name in gone]
        rows.append(Row(measure="eog_components_removed", value=len(gone)))
        return without(data, gone).with_rows(rows).with_notices(*likeness.notices, notice)

    def summary(self) -> str:
        return f"Remove EOG components (r ≥ {self.correlation:g})"

    def methods_sentence(self) -> str:
        return (
            f"Up to {self.most} frontal components whose changes over {LAG_S:g} s correlated with those of the EOG "
            f"(|r| ≥ {self.correlation:g}, weighted by the EOG's squared change) were removed."
        )

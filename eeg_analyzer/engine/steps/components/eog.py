"""Finding the components that follow the eyes."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from eeg_analyzer.engine.dsp.pca import moments
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.electrodes import electrode_key
from eeg_analyzer.engine.model.errors import DataError
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.table import Row
from eeg_analyzer.engine.steps.components.fitting import complete, pieces_of
from eeg_analyzer.engine.steps.components.projection import without
from eeg_analyzer.engine.steps.components.remove import OnComponents
from eeg_analyzer.engine.steps.wording import listed

LEAST_CORRELATION = 0.5
MOST_SUSPECTS = 2
LAG_S = 0.1
"""Changes over this time are correlated, not the samples: blinks and glances show in them, and drift does not."""
_LEAST_REVERSAL = 0.2
_ABOVE_THE_EYES = ("fp1", "fp2", "fpz", "af7", "af8")


@dataclass(frozen=True, eq=False)
class EyeLikeness:
    correlations: dict[str, float]
    """Per component, the size of its correlation with the eye lead that it follows best."""
    notices: tuple[str, ...] = ()

    def suspects(self, least: float = LEAST_CORRELATION) -> tuple[str, ...]:
        """The closest follower first."""
        ranked = sorted(self.correlations.items(), key=lambda item: -item[1])
        return tuple(name for name, correlation in ranked if correlation >= least)


def eye_likeness(data: Data) -> EyeLikeness:
    """For a signal of components. Without an EOG channel, the electrodes above the eyes stand in."""
    found = OnComponents.decomposition(data)
    names, eog_rows = found.in_use(data), data.indices("eog")
    covariance = _change_covariance(data, [data.channel_names.index(name) for name in names], eog_rows)
    # A lead is a weighted sum of the components and the EOG channels.
    singles = zip(eog_rows, np.eye(len(covariance))[len(names) :], strict=True)
    eog = {data.channels[row].name: lead for row, lead in singles if lead @ covariance @ lead > 0}
    mixing = np.pad(found.mixing[:, np.isin(found.components, names)], ((0, 0), (0, len(eog_rows))))
    electrodes = zip(found.channel_names, mixing, strict=True)
    frontal = {name: lead for name, lead in electrodes if electrode_key(name) in _ABOVE_THE_EYES}
    if eog:
        return EyeLikeness(_best(names, _with_eog(covariance, [*eog.values()], [*frontal.values()])))
    if not frontal:
        raise DataError(
            "There is no usable EOG channel, and no electrode above the eyes such as Fp1.",
            "Set a channel's kind to EOG before finding the components, or choose them by their maps.",
        )
    return EyeLikeness(
        _best(names, (_correlations(covariance, lead) for lead in frontal.values())),
        (f"There is no usable EOG channel, so {listed(frontal)} stood in. Frontal brain activity can pass for eyes.",),
    )


def _with_eog(covariance: Array, eog: list[Array], frontal: list[Array]) -> Iterator[Array]:
    """EOG recorded against the common reference holds much EEG, which bipolar leads across an eye cancel."""
    for lead in (*eog, *(first - second for first, second in combinations(eog, 2))):
        yield _correlations(covariance, lead)
    for above, below in product(frontal, eog):
        # Only a source between the two, as an eye is, reaches them with opposite signs.
        reverses = -np.sign(above) * _correlations(covariance, below) >= _LEAST_REVERSAL
        yield _correlations(covariance, above - below) * reverses


def _change_covariance(data: Data, rows: list[int], eog_rows: list[int]) -> Array:
    lag = max(1, min(round(LAG_S * data.rate_hz), data.n_samples // 2))

    def changes(piece: Array) -> Array:
        change = piece[:, lag:] - piece[:, :-lag]
        change[len(rows) :] = np.nan_to_num(change[len(rows) :])  # a dead EOG channel costs the others nothing
        return complete(change)

    pieces = pieces_of(data, rows + eog_rows, data.window(None, None))
    return moments(map(changes, pieces), len(rows) + len(eog_rows)).covariance


def _correlations(covariance: Array, lead: Array) -> Array:
    """Of each row with a weighted sum of the rows; zero where either is flat."""
    scales = np.sqrt(covariance.diagonal() * max(0.0, float(lead @ covariance @ lead)))
    return np.asarray(covariance @ lead / np.where(scales > 0, scales, np.inf))


def _best(names: tuple[str, ...], per_lead: Iterable[Array]) -> dict[str, float]:
    return dict(zip(names, np.abs(list(per_lead)).max(axis=0).tolist(), strict=False))


@dataclass(frozen=True, kw_only=True)
class RemoveEogComponents(OnComponents):
    """Removes the components that follow the EOG, and tells which. Rebuild the channels afterwards.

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
            else f"No component was removed for following the eyes; the closest has r = {closest:.2f}."
        )
        rows = [Row(channel=name, measure="eog_correlation", value=likeness.correlations[name]) for name in gone]
        rows.append(Row(measure="eog_components_removed", value=len(gone)))
        return without(data, gone).with_rows(rows).with_notices(*likeness.notices, notice)

    def summary(self) -> str:
        return f"Remove EOG components (r ≥ {self.correlation:g})"

    def methods_sentence(self) -> str:
        return (
            f"Up to {self.most} components whose changes over {LAG_S:g} s correlated with those of the EOG "
            f"(|r| ≥ {self.correlation:g}) were removed."
        )

"""Finding the components that follow the eyes."""

from dataclasses import dataclass

import numpy as np

from eeg_analyzer.engine.dsp.pca import moments
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.decomposition import Decomposition
from eeg_analyzer.engine.model.electrodes import electrode_key
from eeg_analyzer.engine.model.errors import DataError
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.table import Row
from eeg_analyzer.engine.steps.components.fitting import complete, listed, pieces_of
from eeg_analyzer.engine.steps.components.projection import without
from eeg_analyzer.engine.steps.components.remove import OnComponents

LEAST_CORRELATION = 0.5
LAG_S = 0.1
"""Changes over this time are correlated, not the samples: blinks and glances show in them, and drift does not."""
_ABOVE_THE_EYES = ("fp1", "fp2", "fpz", "af7", "af8")


@dataclass(frozen=True, eq=False)
class EyeLikeness:
    correlations: dict[str, float]
    """Per component, the size of its correlation with the eye channel that it follows best."""
    eye_channels: tuple[str, ...]
    notices: tuple[str, ...] = ()

    def suspects(self, least: float = LEAST_CORRELATION) -> tuple[str, ...]:
        """The closest follower first."""
        ranked = sorted(self.correlations.items(), key=lambda item: -item[1])
        return tuple(name for name, correlation in ranked if correlation >= least)


def eye_likeness(data: Data) -> EyeLikeness:
    """For a signal of components. Without an EOG channel, the electrodes above the eyes stand in."""
    found = OnComponents.decomposition(data)
    names, eog = found.in_use(data), data.indices("eog")
    rows = [data.channel_names.index(name) for name in names]
    if usable := {
        data.channels[row].name: correlations
        for row in eog
        # One at a time, so that a dead EOG channel costs the others nothing.
        if (correlations := _correlations(_change_covariance(data, [*rows, row]), np.eye(len(rows) + 1)[-1])).any()
    }:
        return EyeLikeness(_best(names, list(usable.values())), tuple(usable))
    frontal = _frontal_weights(found, names)
    covariance = _change_covariance(data, rows)
    return EyeLikeness(
        _best(names, [_correlations(covariance, weights) for weights in frontal.values()]),
        tuple(frontal),
        (f"There is no usable EOG channel, so {listed(frontal)} stood in. Frontal brain activity can pass for eyes.",),
    )


def _frontal_weights(found: Decomposition, names: tuple[str, ...]) -> dict[str, Array]:
    columns = [found.components.index(name) for name in names]
    rows = zip(found.channel_names, found.mixing[:, columns], strict=True)
    frontal = {channel: weights for channel, weights in rows if electrode_key(channel) in _ABOVE_THE_EYES}
    if not frontal:
        raise DataError(
            "There is no usable EOG channel, and no electrode above the eyes such as Fp1.",
            "Set a channel's kind to EOG before finding the components, or choose them by their maps.",
        )
    return frontal


def _change_covariance(data: Data, rows: list[int]) -> Array:
    lag = max(1, min(round(LAG_S * data.rate_hz), data.n_samples // 2))
    pieces = pieces_of(data, rows, data.window(None, None))
    return moments((complete(piece[:, lag:] - piece[:, :-lag]) for piece in pieces), len(rows)).covariance


def _correlations(covariance: Array, weights: Array) -> Array:
    """Of each row with a weighted sum of the rows; zero where either is flat."""
    scales = np.sqrt(covariance.diagonal() * max(0.0, float(weights @ covariance @ weights)))
    return np.asarray(np.abs(covariance @ weights) / np.where(scales > 0, scales, np.inf))


def _best(names: tuple[str, ...], per_eye_channel: list[Array]) -> dict[str, float]:
    return {name: max(float(each[index]) for each in per_eye_channel) for index, name in enumerate(names)}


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
        help="A component that follows an EOG channel at least this closely is removed.",
        above=0,
        maximum=1,
    )
    most: int = param(2, label="At most", help="Two suffice for blinks and sideways glances.", minimum=1)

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

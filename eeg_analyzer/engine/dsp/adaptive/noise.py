"""A band's weighted mean, and the noise left in it, judged by how the epochs differ from each other."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from eeg_analyzer.engine.dsp.adaptive.bands import Band, Complex
from eeg_analyzer.engine.model.arrays import Array

Single: TypeAlias = NDArray[np.float32]

_RIDGE = 0.2
"""Of each channel's variance, added before a covariance is inverted."""
_WEIGHT_FLOOR = 0.25
"""Of the usual power, added to an epoch's own, so that one quiet epoch cannot take over."""
_BINS_FOR_WEIGHTS = 64
"""So many tell an epoch's power in a band well enough."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Transformed:
    """The cosine transform of one condition's epochs."""

    mean: Array
    """(channels, bins)"""
    residuals: Single
    """(bins, epochs, channels). Single precision is ample for noise, and twice as fast."""
    weights: Array
    """(epochs, channels): low where a channel was noisier than usual, and more so than the epoch's others."""

    @classmethod
    def of(cls, epochs: Array) -> Self:
        """Every channel must vary, both in time and from epoch to epoch."""
        from scipy.fft import dct

        mean = epochs.mean(axis=0)
        residuals = np.empty((epochs.shape[2], *epochs.shape[:2]), np.float32)
        for place, epoch in enumerate(epochs):
            residuals[:, place] = dct((epoch - mean).astype(np.float32), norm="ortho").T
        power = np.einsum("fec,fec->ec", residuals, residuals).astype(np.float64)
        power = power / np.maximum(power.mean(axis=0), 1e-30) + 1e-3
        power /= np.exp(np.log(power).mean(axis=1, keepdims=True))
        live = np.ptp(epochs, axis=2) > 0  # A flat line is a dropout, though it would pass for the quietest of all.
        # The root, since one channel of one epoch tells its power only roughly.
        weights = live / np.sqrt(power + _WEIGHT_FLOOR)
        return cls(mean=dct(mean, norm="ortho"), residuals=residuals, weights=weights)

    def weighted_mean(self, band: Band) -> tuple[Array, Array]:
        """The band's (channels, bins), and their covariance summed over the bins."""
        cut = self.residuals[band.bins] * band.taper.astype(np.float32)[:, None, None]
        count = cut.shape[1]
        white = whitened(np.ascontiguousarray(cut[:: 1 + len(cut) // _BINS_FOR_WEIGHTS]))
        power = np.einsum("fec,fec->e", white, white)
        weights = self.weights / (power / max(float(power.mean()), 1e-30) + _WEIGHT_FLOOR)[:, None]
        weights = (weights / weights.sum(axis=0)).astype(np.float32)
        shift = np.einsum("ec,fec->fc", weights, cut)
        cut -= shift[:, None]
        cut *= weights
        return band.cut(self.mean) + shift.T, _products(cut) * count / (count - 1)


@dataclass(frozen=True, eq=False, kw_only=True)
class Observed:
    """One band of the averages, in coordinates where its noise is nearly white."""

    band: Band
    course: Complex
    """(conditions, coordinates, times)"""
    noise: Array
    """The covariance of the coordinates: the identity, less what the ridge took."""
    whiten: Array
    colour: Array
    """From coordinates back to channels."""


def observe(band: Band, conditions: Sequence[Transformed]) -> Observed:
    means, covariances = zip(*(each.weighted_mean(band) for each in conditions), strict=True)
    covariance = np.mean(covariances, axis=0) / band.width
    whiten, colour = _roots(covariance)
    noise = whiten @ covariance @ whiten.T
    # A covariance fits the epochs that it came from better than it fits the noise in their mean.
    samples = band.width * sum(len(each.weights) - 1 for each in conditions)
    optimism = (1 - min(float(np.trace(noise)) / samples, 0.9)) ** -0.5
    whiten, colour = whiten / optimism, colour * optimism
    return Observed(band=band, course=band.course(whiten @ np.stack(means)), noise=noise, whiten=whiten, colour=colour)


def _products(values: Single) -> Array:
    """Of each pair of channels (the last axis), summed over all other axes."""
    rows = values.reshape(-1, values.shape[-1])
    return (rows.T @ rows).astype(np.float64)


def whitened(values: Single) -> Single:
    """With the channels (the last axis) mixed so that they are nearly uncorrelated and equally strong."""
    whiten, _ = _roots(_products(values))
    return (values.reshape(-1, len(whiten)) @ whiten.T.astype(np.float32)).reshape(values.shape)


def _roots(covariance: Array) -> tuple[Array, Array]:
    """A whitening matrix and its inverse, which do not depend on any channel's unit."""
    variances = np.diag(covariance)
    scales = np.sqrt(np.maximum(variances, 1e-12 * variances.max() + 1e-30))
    powers, vectors = np.linalg.eigh(covariance / np.outer(scales, scales))
    sizes = np.sqrt(np.maximum(powers, 0) + _RIDGE)
    return (vectors / sizes).T / scales, scales[:, None] * vectors * sizes

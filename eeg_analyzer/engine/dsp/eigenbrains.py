"""The free vibrational modes of electrodes joined by springs (Poli, Citi, Salvaris, Cinel and Sepulveda)."""

from collections.abc import Iterable

import numpy as np

from eeg_analyzer.engine.dsp.pca import Moments
from eeg_analyzer.engine.model.arrays import Array

SMALLEST_DISTANCE_UV = 0.001


def mean_abs_distances(pieces: Iterable[Array]) -> Array:
    """Between every two rows, over all the (rows, samples) pieces."""
    from scipy.spatial.distance import pdist, squareform

    total, count = 0.0, 0
    for piece in pieces:
        # Short stretches stay in the processor's cache while every pair of rows visits them.
        for start in range(0, piece.shape[1], 1024):
            total = total + pdist(np.ascontiguousarray(piece[:, start : start + 1024]), "cityblock")
        count += piece.shape[1]
    return np.asarray(squareform(total / count))


def rms_distances(of: Moments) -> Array:
    powers = of.covariance.diagonal()
    varying = np.maximum(powers[:, None] + powers - 2 * of.covariance, 0)
    return np.asarray(np.sqrt(varying + (of.means[:, None] - of.means) ** 2))


def vibrational_modes(distances_uv: Array) -> Array:
    """The eigenvectors of the stiffness matrix as columns, by falling size of their eigenvalues."""
    stiffness = 1 / (SMALLEST_DISTANCE_UV + distances_uv)
    np.fill_diagonal(stiffness, 1)
    values, vectors = np.linalg.eigh(stiffness)
    return vectors[:, np.argsort(-np.abs(values), kind="stable")]

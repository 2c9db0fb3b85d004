"""The few waveforms that carry most of a set of epochs, after Vinther (2002), section 4."""

from collections.abc import Callable

import numpy as np

from eeg_analyzer.engine.model.arrays import Array


def signal_subspace(epochs: Array, how_many: Callable[[Array], int]) -> Array:
    """The first singular vectors of (epochs, samples), as rows. `how_many` gets the shares of power, largest first."""
    wide = len(epochs) <= epochs.shape[1]
    # The eigenvectors of the smaller product cost a fraction of a singular value decomposition.
    powers, vectors = np.linalg.eigh(epochs @ epochs.T if wide else epochs.T @ epochs)
    rank = np.count_nonzero(powers > max(powers[-1], 0) * 1e-12)
    powers, vectors = powers[::-1][:rank], vectors.T[::-1][:rank]
    if not rank:
        return np.empty((0, epochs.shape[1]))
    kept = slice(max(1, how_many(powers / powers.sum())))
    basis: Array = vectors[kept] @ epochs / np.sqrt(powers[kept, None]) if wide else vectors[kept]
    return basis


def projected(epochs: Array, basis: Array) -> Array:
    return epochs @ basis.T @ basis

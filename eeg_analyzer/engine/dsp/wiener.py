"""Cleaning epochs by least-squares (Wiener) filters and by their signal subspace, after Vinther (2002).

A filter's output at time t is the sum over k of taps[k] × input[t + look_ahead − (len(taps) − 1) + k].
"""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from eeg_analyzer.engine.model.arrays import Array

_VALUES_AT_ONCE = 2**17  # The normal equations of one batch stay in the processor's cache.


def fit_filters(inputs: Array, targets: Array, taps: int, look_ahead: int, ridge: float) -> Array:
    """For each row, the filter that brings the input closest to the target. Nothing is padded.

    `ridge` acts like white noise with that share of the input's power. Without it, the filter of a low-passed
    input has an enormous gain at the frequencies that the input lacks.
    """
    used = inputs.shape[1] - taps + 1
    wanted = targets[:, taps - 1 - look_ahead :][:, :used]
    filters, at_once = np.empty((len(inputs), taps)), max(1, _VALUES_AT_ONCE // taps**2)
    for first in range(0, len(inputs), at_once):
        batch = slice(first, first + at_once)
        shifted = sliding_window_view(inputs[batch], used, axis=1)
        products = _lagged_products(inputs[batch], shifted)
        diagonal = np.einsum("bii->bi", products)
        power = diagonal.mean(axis=1, keepdims=True)
        diagonal += np.where(power > 0, ridge * power, 1.0)
        filters[batch] = np.linalg.solve(products, np.vecdot(shifted, wanted[batch, None])[..., None])[..., 0]
    return filters


def _lagged_products(inputs: Array, shifted: Array) -> Array:
    """XᵀX of the paper. Each entry is its upper-left neighbour less one product and plus another."""
    _, taps, used = shifted.shape
    leaving, entering = inputs[:, : taps - 1].T.copy(), inputs[:, used:].T.copy()
    products = np.empty((taps, taps, len(inputs)))
    products[0] = products[:, 0] = np.vecdot(shifted, shifted[:, :1]).T
    for row in range(taps - 1):
        products[row + 1, 1:] = products[row, :-1] + entering[row] * entering - leaving[row] * leaving
    return products.transpose(2, 0, 1)


def apply_filters(inputs: Array, filters: Array, look_ahead: int) -> Array:
    """Each row through its own filter, with the ends mirrored through their last point, which leaves no kink."""
    padded = np.pad(inputs, ((0, 0), (filters.shape[1] - 1 - look_ahead, look_ahead)), "reflect", reflect_type="odd")
    outputs: Array = np.einsum("bkt,bk->bt", sliding_window_view(padded, inputs.shape[1], axis=1), filters)
    return outputs


def wiener_epochs(epochs: Array, taps: int, look_ahead: int, ridge: float) -> tuple[Array, Array]:
    """Each of (epochs, samples) filtered towards the mean of all the others; and the filters."""
    others = (epochs.sum(axis=0) - epochs) / (len(epochs) - 1)
    filters = fit_filters(epochs, others, taps, look_ahead, ridge)
    # The fit has no say in the mirrored ends, so the bound is what makes a blow-up there impossible.
    bound = np.abs(epochs).max()
    return np.clip(apply_filters(epochs, filters, look_ahead), -bound, bound), filters


def gains(filters: Array, frequencies_hz: Array, rate_hz: float) -> Array:
    """(filters, frequencies)"""
    sizes: Array = np.abs(filters @ _turns(np.arange(float(filters.shape[-1])), frequencies_hz, rate_hz))
    return sizes


def group_delays_s(filters: Array, look_ahead: int, top_hz: float, rate_hz: float) -> Array:
    """Each filter's median delay up to `top_hz`: positive where it moves an early response later."""
    lags = np.arange(float(filters.shape[-1]))[::-1] - look_ahead
    turns = _turns(lags, np.linspace(0, top_hz, 101), rate_hz)
    response, ramped = filters @ turns, (filters * lags) @ turns
    power = np.abs(response) ** 2
    delays: Array = np.median((ramped * response.conj()).real / np.where(power > 0, power, np.nan), axis=-1)
    return delays / rate_hz


def _turns(lags: Array, frequencies_hz: Array, rate_hz: float) -> NDArray[np.complex128]:
    return np.exp(-2j * np.pi * np.outer(lags, frequencies_hz) / rate_hz)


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

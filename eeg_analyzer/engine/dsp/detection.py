"""A sign-flip permutation test of whether epochs hold a response.

The statistic is Hotelling's T² with a shrunken covariance, taken over many views of the window: the whole and parts
of it, slow and fast waves, few and many scalp patterns. All that is learned from the data is learned from products of
an epoch with itself, which a change of its sign leaves alone. So the search over the views costs no false positives.
"""

from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from eeg_analyzer.engine.model.arrays import Array, read_only

ALPHA = 0.05
FLIPS = 1999
FEWEST_BLOCKS = 6
"""Five blocks have 16 patterns of signs, and cannot give a p below 1 in 16."""
_MOST_BLOCKS, _ENOUGH_BLOCKS = 40, 12
_MEMORY_S = 0.5
"""About how long the background's rhythms keep their phase."""
_MOST_COSINES = 64
_COSINE_EDGES = (0, 1, 2, 4, 8, 16, 32, 64)
_PATTERN_EDGES = (0, 1, 3, 8, 20)
_RIDGE = 1e-3
"""Of the largest variance. It keeps a filter's stop band from being amplified."""
_FEWEST_TO_DIVIDE = 9
"""A stretch with fewer independent values than this is not searched in parts."""
_MOST_LEVELS = 3


def onsets_apart(times_s: Sequence[float | None], span_s: float) -> Array:
    """The times themselves. Epochs from a file that gives none were recorded apart, for all that is known."""
    if None in times_s or len(set(times_s)) < 2:
        return np.arange(len(times_s), dtype=np.float64) * (span_s + _MEMORY_S)
    return np.array(times_s, np.float64)


def independent_blocks(times_s: Array, span_s: float) -> NDArray[np.intp]:
    """The place at which each block of epochs starts. `times_s` rise, and `span_s` is the time that an epoch covers.

    Epochs that overlap, or follow closely, share their noise. They are turned over together.
    """
    reach_s = max(span_s, _MEMORY_S)
    busy_s = float(np.minimum(np.diff(times_s), reach_s).sum())
    length_s = max(1.5 * span_s, min(3 * reach_s, busy_s / _ENOUGH_BLOCKS))
    starts = [0]
    for place in range(1, len(times_s)):
        apart = times_s[place] - times_s[place - 1] >= 0.999 * reach_s
        if apart or times_s[place] - times_s[starts[-1]] >= length_s:
            starts.append(place)
    chosen = np.linspace(0, len(starts), min(len(starts), _MOST_BLOCKS), endpoint=False).astype(np.intp)
    return np.array(starts, np.intp)[chosen]


def response_p(epochs: Array, blocks: NDArray[np.intp], shares: Array | None = None) -> float:
    """The chance that noise alone gives (epochs, channels, samples) a mean so far from zero. 1 where they are flat.

    For a difference between conditions, `shares` is what each epoch counts for in it. They add up to 0.
    """
    sources = _sources(epochs if shares is None else epochs - epochs.mean(axis=0))
    if not sources.shape[1] or len(blocks) < 2:
        return 1.0
    # Loud epochs are not weighted down. Blinks go one way, so the rest would lean the other and pass for a response.
    sums = np.add.reduceat(sources if shares is None else sources * shares[:, None, None], blocks)
    products, priors = zip(*_views(sources, sums), strict=True)
    # Taking out the common mean has cost the flipped patterns one epoch's worth of variance.
    handicap = 1.0 if shares is None else 1 - 1 / len(epochs)
    evidence = _evidence(np.concatenate(products), np.concatenate(priors), handicap)
    return float(np.mean(evidence >= evidence[0] - 1e-4 * abs(evidence[0])))


def without_slope(values: Array) -> Array:
    """Less the straight line that fits best along the last axis."""
    ramp = np.arange(values.shape[-1]) - (values.shape[-1] - 1) / 2
    slopes = values @ ramp / max(float(ramp @ ramp), 1e-300)
    rest: Array = values - values.mean(axis=-1, keepdims=True) - slopes[..., None] * ramp
    return rest


def _sources(epochs: Array) -> Array:
    """The strongest scalp patterns' courses, about equally large. Flat channels are left out."""
    sizes = np.sqrt(np.einsum("ect,ect->c", epochs, epochs))
    live = sizes > 1e-9 * sizes.max(initial=0)
    epochs, sizes = (epochs, sizes) if live.all() else (epochs[:, live], sizes[live])
    if len(sizes) < 2:
        return np.asarray(epochs / sizes[:, None])
    powers, vectors = np.linalg.eigh((epochs @ epochs.swapaxes(1, 2)).sum(axis=0) / np.outer(sizes, sizes))
    kept = np.flatnonzero(powers > 1e-8 * powers[-1])[::-1][: _PATTERN_EDGES[-1]]
    sources: Array = (vectors[:, kept] / np.sqrt(powers[kept] + _RIDGE * powers[-1])).T / sizes @ epochs
    return sources


def _views(sources: Array, sums: Array) -> Iterator[tuple[Array, Array]]:
    """For each stretch of the window: (views, blocks, blocks) of whitened products, and the views' log priors."""
    n_samples = sources.shape[2]
    for level in range(_MOST_LEVELS):
        length = -(-n_samples // 3**level)
        waves = cosines(length, min(length, _MOST_COSINES))
        # The noise is taken to be steady, so the middle stretch speaks for all.
        middle = (n_samples - length) // 2
        whiten, independent = _whitening(sources[..., middle : middle + length] @ waves)
        starts = np.unique(np.linspace(0, n_samples - length, 2 * 3**level - 1).round().astype(int))
        basis = waves @ whiten
        for start in starts:
            products = _products(sums[..., start : start + length] @ basis)
            yield products, np.full(len(products), -np.log(len(products) * len(starts) * (level + 1)))
        if independent < _FEWEST_TO_DIVIDE:
            return


@lru_cache(maxsize=16)
def cosines(length: int, count: int) -> Array:
    """(samples, cosines): the slowest waves of the orthonormal cosine transform."""
    waves = np.cos(np.pi * np.outer(np.arange(length) + 0.5, np.arange(count)) / length)
    return read_only(waves / np.linalg.norm(waves, axis=0))


def _whitening(features: Array) -> tuple[Array, float]:
    """A triangular matrix, so that no wave is mixed into slower ones; and how many independent values there are."""
    rows = features.reshape(-1, features.shape[-1])
    covariance = rows.T @ rows / len(rows)
    variances = np.diag(covariance) + _RIDGE * covariance.max() + 1e-300
    # Few epochs tell the correlations poorly: they are shrunk by the share of them that chance would explain.
    off_diagonal = (covariance / np.sqrt(np.outer(variances, variances)))[np.triu_indices(len(variances), 1)]
    filled = np.diag(covariance) / variances
    by_chance = (filled.sum() ** 2 - filled @ filled) / 2 / len(rows)
    shrunken = covariance * (1 - min(1.0, by_chance / max(float(off_diagonal @ off_diagonal), 1e-300)))
    np.fill_diagonal(shrunken, variances)
    whiten = np.asarray(np.linalg.inv(np.linalg.cholesky(shrunken)).T, np.float64)
    return whiten, float(np.einsum("ij,ij->", whiten, covariance @ whiten))


def _products(white: Array) -> Array:
    """From (blocks, patterns, cosines) to the products of the blocks in each view: (views, blocks, blocks)."""
    patterns, bands = (
        [slice(low, high) for low, high in pairwise(edges) if low < count]
        for edges, count in ((_PATTERN_EDGES, white.shape[1]), (_COSINE_EDGES, white.shape[2]))
    )
    cells = [[white[:, some, band].reshape(len(white), -1) for band in bands] for some in patterns]
    by_band = np.cumsum([[cell @ cell.T for cell in row] for row in cells], axis=0)
    below = np.cumsum(by_band, axis=1)
    # All that lies below each frequency, and for a response without slow waves, each two neighbouring octaves.
    views = np.concatenate([below, by_band[:, 2:-1] + by_band[:, 3:]], axis=1).reshape(-1, len(white), len(white))
    # Of epochs without their means, the first cosine holds only rounding errors, which must not count as a view.
    powers = np.einsum("vii->v", views)
    kept: Array = views[powers >= 1e-12 * powers.max()]
    return kept


def _evidence(products: Array, log_priors: Array, handicap: float) -> NDArray[np.float32]:
    """For each pattern of signs, the true one first: the logarithm of the views' mean likelihood ratio."""
    count = products.shape[1]
    traces = np.einsum("vii->v", products)
    first, second = np.triu_indices(count, 1)
    pairs = (2 * products[:, first, second] / np.maximum(traces, 1e-300)[:, None]).astype(np.float32)
    # Each view's power over its expectation is about χ²/ν, with the ν that gives it its variance.
    freedom = 2 / np.maximum(np.einsum("vp,vp->v", pairs, pairs), 1e-12)
    ratios = 1 + _pair_signs(count) @ pairs.T
    ratios[0] *= handicap
    excess = np.maximum(ratios - 1, 0)
    scores = freedom / 2 * (excess - np.log1p(excess)) + log_priors.astype(np.float32)
    top = scores.max(axis=1, keepdims=True)
    evidence: NDArray[np.float32] = top[:, 0] + np.log(np.exp(scores - top).sum(axis=1))
    return evidence


@cache
def _signs() -> NDArray[np.float32]:
    return np.random.default_rng(0).choice(np.array([-1, 1], np.float32), (FLIPS, _MOST_BLOCKS))


@lru_cache(maxsize=4)
def _pair_signs(count: int) -> NDArray[np.float32]:
    """(patterns, pairs of blocks). The first pattern turns nothing over. Few blocks get every pattern there is."""
    if 2 ** (count - 1) <= FLIPS + 1:
        signs = (1 - 2 * (np.arange(2 ** (count - 1))[:, None] >> np.arange(count) & 1)).astype(np.float32)
    else:
        signs = np.vstack([np.ones(count, np.float32), _signs()[:, :count]])
    first, second = np.triu_indices(count, 1)
    return signs[:, first] * signs[:, second]

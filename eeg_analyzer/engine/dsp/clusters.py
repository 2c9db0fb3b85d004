"""The cluster permutation test of waveforms (Maris and Oostenveld, 2007).

A cluster is a run of neighbouring samples of one channel whose t passes a threshold, and its mass is their sum.
Each is judged against the largest mass in any channel when the labels are shuffled.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from eeg_analyzer.engine.dsp.group_tests import Alternative, critical_t
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.progress import tracked

THRESHOLD_P = 0.05
_VALUES_AT_ONCE = 2**18
_SIGNS: dict[Alternative, tuple[int, ...]] = {"different": (1, -1), "greater": (1,), "less": (-1,)}


@dataclass(frozen=True)
class Cluster:
    channel: int
    start: int
    stop: int
    mass: float
    p: float


def clusters_between(first: Array, second: Array, alternative: Alternative, permutations: int) -> list[Cluster]:
    """Of two groups' (subjects, channels, samples), by Welch's t."""
    m, n = len(first), len(second)
    values = np.concatenate([first, second]).reshape(m + n, -1)
    values = values - values[0]  # exactly zero where all are the same, which the mean alone would not give
    values -= values.mean(axis=0)
    squares = values**2
    all_squares = squares.sum(axis=0)

    def t_of(in_first: Array) -> Array:
        sums, own_squares = in_first @ values, in_first @ squares
        error = (own_squares - sums**2 / m) / (m * (m - 1)) + (all_squares - own_squares - sums**2 / n) / (n * (n - 1))
        return _quotient(sums * (1 / m + 1 / n), error, all_squares)

    observed = (np.arange(m + n) < m).astype(float)
    if math.comb(m + n, m) <= permutations:
        labellings = np.array([np.isin(np.arange(m + n), chosen) for chosen in combinations(range(m + n), m)], float)
    else:
        shuffled = np.random.default_rng(0).permuted(np.tile(observed, (permutations - 1, 1)), axis=1)
        labellings = np.vstack([observed, shuffled])
    return _judged(t_of, labellings, first.shape[1:], critical_t(m + n - 2, alternative, THRESHOLD_P), alternative)


def clusters_within(differences: Array, alternative: Alternative, permutations: int) -> list[Cluster]:
    """Of each subject's difference between two conditions, (subjects, channels, samples), by the paired t."""
    n = len(differences)
    values = differences.reshape(n, -1)
    all_squares = (values**2).sum(axis=0)

    def t_of(signs: Array) -> Array:
        means = signs @ values / n
        return _quotient(means, (all_squares - n * means**2) / (n * (n - 1)), all_squares)

    if 2**n <= permutations:
        flips = np.array(list(product((1.0, -1.0), repeat=n)))
    else:
        flips = np.vstack([np.ones(n), np.random.default_rng(0).choice((1.0, -1.0), (permutations - 1, n))])
    return _judged(t_of, flips, differences.shape[1:], critical_t(n - 1, alternative, THRESHOLD_P), alternative)


def _quotient(difference: Array, squared_error: Array, scale: Array) -> Array:
    """Zero where all values are the same, as at a reference channel."""
    quotient: Array = difference / np.sqrt(np.maximum(squared_error, 1e-14 * scale + 1e-300))
    return quotient


def _judged(
    t_of: Callable[[Array], Array],
    labellings: Array,
    shape: tuple[int, ...],
    threshold: float,
    alternative: Alternative,
) -> list[Cluster]:
    """The first labelling is the true one."""
    largest = np.zeros(len(labellings))
    step = max(1, _VALUES_AT_ONCE // math.prod(shape))
    for first in tracked(range(0, len(labellings), step), "Permuting"):
        t = t_of(labellings[first : first + step]).reshape(-1, *shape)
        masses = [_running_mass(sign * t, threshold).max(axis=(1, 2)) for sign in _SIGNS[alternative]]
        largest[first : first + step] = np.max(masses, axis=0)
    found = []
    for channel, course in enumerate(t_of(labellings[:1]).reshape(shape)):
        for sign in _SIGNS[alternative]:
            edges = np.flatnonzero(np.diff(sign * course > threshold, prepend=False, append=False))
            for start, stop in edges.reshape(-1, 2).tolist():
                mass = float(course[start:stop].sum())
                found.append(Cluster(channel, start, stop, mass, float(np.mean(largest >= abs(mass) * (1 - 1e-9)))))
    return sorted(found, key=lambda cluster: -abs(cluster.mass))


def _running_mass(t: Array, threshold: float) -> Array:
    """At each sample, the sum of t since it last lay under the threshold."""
    above = t > threshold
    total = np.cumsum(t * above, axis=-1)
    mass: Array = total - np.maximum.accumulate(total * ~above, axis=-1)
    return mass

"""Factors of a table of cases: principal components turned so that each loads on few variables."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from eeg_analyzer.engine.dsp.pca import ROUNDING_POWER, Matrix, peak_signs
from eeg_analyzer.engine.model.arrays import Array, IntArray
from eeg_analyzer.engine.model.progress import report

MOST_SWEEPS = 500
SMALLEST_GAIN = 1e-9


@dataclass(frozen=True, eq=False)
class FactorSolution:
    """By falling variance, each with its largest loading positive."""

    loadings: Array
    """(variables, factors)"""
    scores: Array
    """(cases, factors), of unit variance."""
    shares_percent: Array
    converged: bool


def varimax_factors(cases: Array, matrix: Matrix, most: int | None, *, normalise: bool) -> FactorSolution:
    """Of (cases, variables) that are not all alike: as many factors as the rank, or `most`."""
    centred = cases - cases.mean(axis=0)
    deviations = centred.std(axis=0, ddof=1)
    live = deviations > 1e-9 * deviations.max()
    centred = centred[:, live] / (deviations[live] if matrix == "correlation" else 1)
    # The singular vectors are the covariance matrix's eigenvectors, without a matrix of thousands of samples squared.
    _, sizes, vectors = np.linalg.svd(centred / np.sqrt(len(cases) - 1), full_matrices=False)
    count = np.count_nonzero(sizes[:most] ** 2 > ROUNDING_POWER * sizes[0] ** 2)
    turned, converged = varimax(vectors[:count].T * sizes[:count], normalise=normalise)
    turned = turned[:, np.argsort(-(turned**2).sum(axis=0), kind="stable")]
    turned *= peak_signs(turned)
    loadings = np.zeros((len(live), count))
    loadings[live] = turned
    shares = 100 * (turned**2).sum(axis=0) / (sizes**2).sum()
    return FactorSolution(loadings, centred @ np.linalg.pinv(turned).T, shares, converged)


def varimax(loadings: Array, *, normalise: bool) -> tuple[Array, bool]:
    """Kaiser's turns of two factors at a time, and whether they converged.

    The libraries' iteration on all factors at once crawls, and stops early, when there are a hundred of them.
    """
    lengths = np.linalg.norm(loadings, axis=1) if normalise else np.ones(len(loadings))
    factors = np.ascontiguousarray(loadings.T / np.where(lengths > 0, lengths, 1))
    simplicity, converged = 0.0, False
    for sweep in range(MOST_SWEEPS):
        for first, second in _rounds(len(factors)):
            report(sweep / (sweep + 20), "Rotating factors")
            # As complex numbers, a pair's best turn is a quarter of the angle of the variance of their squares.
            pairs = factors[first] + 1j * factors[second]
            squares = pairs * pairs
            spread = np.einsum("ij,ij->i", squares, squares) - squares.sum(axis=1) ** 2 / len(loadings)
            pairs *= np.exp(-0.25j * np.angle(spread))[:, None]
            factors[first], factors[second] = pairs.real, pairs.imag
        before, simplicity = simplicity, float((factors**2).var(axis=1).sum())
        if converged := simplicity - before <= SMALLEST_GAIN * simplicity:
            break
    return (factors * lengths).T, converged


def _rounds(count: int) -> Iterator[tuple[IntArray, IntArray]]:
    """Every pair once, as in a tournament: the pairs of one round share no member, so they turn together."""
    seats = np.arange(count + count % 2, dtype=np.int64)
    for _ in range(len(seats) - 1):
        first, second = seats[: len(seats) // 2], seats[: len(seats) // 2 - 1 : -1]
        playing = (first < count) & (second < count)
        yield first[playing], second[playing]
        seats[1:] = np.roll(seats[1:], 1)

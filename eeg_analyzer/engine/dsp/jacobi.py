"""Eigenvalues and eigenvectors of a symmetric matrix by Jacobi's rotations, as the original program found them."""

import math
from itertools import combinations

import numpy as np

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.progress import report

MOST_SWEEPS = 60
"""Convergence is quadratic, and takes about ten."""


def jacobi_eigh(symmetric: Array) -> tuple[Array, Array]:
    """Eigenvalues in no order, and eigenvectors as columns. The off-diagonal elements are taken in turn."""
    matrix, vectors = symmetric.copy(), np.eye(len(symmetric))
    negligible = np.finfo(float).eps * np.abs(matrix).max() / len(matrix)
    for sweep in range(MOST_SWEEPS):
        rotated = False
        for p, q in combinations(range(len(matrix)), 2):
            if q == p + 1:
                report(sweep / (sweep + 3), "Jacobi rotations")
            if abs(matrix[p, q]) > negligible:
                rotate(matrix, vectors, p, q)
                rotated = True
        if not rotated:
            break
    return matrix.diagonal().copy(), vectors


def rotate(matrix: Array, vectors: Array, p: int, q: int) -> None:
    """The rotation that makes element (p, q) zero, in place; `vectors` gathers the rotations."""
    theta = (matrix[q, q] - matrix[p, p]) / (2 * matrix[p, q])
    tangent = (1 if theta >= 0 else -1) / (abs(theta) + math.hypot(theta, 1))
    cosine = 1 / math.hypot(tangent, 1)
    for rows in (matrix, matrix.T, vectors.T):
        turn(rows, p, q, cosine, tangent * cosine)
    matrix[p, q] = matrix[q, p] = 0


def turn(rows: Array, p: int, q: int, cosine: float, sine: float) -> None:
    """Rotate two rows in their plane, in place."""
    rows[p], rows[q] = cosine * rows[p] - sine * rows[q], sine * rows[p] + cosine * rows[q]

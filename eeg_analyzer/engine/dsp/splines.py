"""Spherical splines (Perrin, Pernier, Bertrand and Echallier, 1989), with the constants that MNE-Python uses."""

import numpy as np

from eeg_analyzer.engine.model.arrays import Array

STIFFNESS = 4
_TERMS = 50
_SMOOTHING = 1e-5


def spline_weights(known: Array, wanted: Array) -> Array:
    """The (wanted, known) matrix that estimates the voltage at some sites from that at others, all unit vectors."""
    system = np.pad(_kernel(known @ known.T) + _SMOOTHING * np.eye(len(known)), (0, 1), constant_values=1)
    system[-1, -1] = 0
    targets = np.column_stack([_kernel(wanted @ known.T), np.ones(len(wanted))])
    return np.asarray(np.linalg.solve(system, targets.T)[:-1].T, dtype=np.float64)


def _kernel(cosines: Array) -> Array:
    degrees = np.arange(1.0, _TERMS + 1)
    factors = (2 * degrees + 1) / (degrees * (degrees + 1)) ** STIFFNESS / (4 * np.pi)
    return np.asarray(np.polynomial.legendre.legval(cosines, np.append(0, factors)), dtype=np.float64)

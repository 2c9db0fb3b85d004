"""Drawing no more of a long line than can be seen, without losing a spike or a hole."""

import numpy as np

from eeg_analyzer.engine.model.arrays import Array, BoolArray, IntArray

BOTH = (np.minimum, np.maximum)


def runs(present: BoolArray) -> list[slice]:
    """Each unbroken stretch of True."""
    edges = np.flatnonzero(np.diff(present, prepend=False, append=False))
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2).tolist()]


def visible_samples(
    x: Array, y: Array, left: float, right: float, columns_per_unit: float, extremes: tuple[np.ufunc, ...] = BOTH
) -> IntArray:
    """The samples that draw the same line as all would, for finite positions on the page.

    These are the lowest and highest in each column between `left` and `right`, the ends, and one beyond either side.
    The edge of a band needs only one of the `extremes`. A line that turns back on itself is kept whole.
    """
    steps = np.diff(x)
    if len(x) < 3 or not ((steps >= 0).all() or (steps <= 0).all()):
        return np.arange(len(x))
    not_before, not_after = np.maximum(x[1:], x[:-1]) >= left, np.minimum(x[1:], x[:-1]) <= right
    segments = np.flatnonzero(not_before & not_after)
    if not segments.size:
        return segments
    first, last = int(segments[0]), int(segments[-1]) + 1
    columns = np.floor(x[first : last + 1] * columns_per_unit)
    starts = np.flatnonzero(np.diff(columns, prepend=-np.inf))
    if len(columns) <= 2 * len(starts):
        return np.arange(first, last + 1)
    shown, lengths = y[first : last + 1], np.diff(starts, append=len(columns))
    kept = [np.array([0, len(shown) - 1])]
    for extreme in extremes:
        reaching = np.flatnonzero(shown == np.repeat(extreme.reduceat(shown, starts), lengths))
        kept.append(reaching[np.searchsorted(reaching, starts)])
    return np.unique(first + np.concatenate(kept))

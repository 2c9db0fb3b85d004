"""Drawing no more of a long line than can be seen, without losing a spike or a hole."""

import numpy as np

from eeg_analyzer.engine.model.arrays import Array, BoolArray, IntArray

BOTH = (np.minimum, np.maximum)


def runs(present: BoolArray) -> list[slice]:
    """Each unbroken stretch of True."""
    if present.size and present.all():
        return [slice(0, len(present))]
    edges = np.flatnonzero(np.diff(present, prepend=False, append=False))
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2).tolist()]


def visible_samples(
    x: Array, y: Array, left: float, right: float, columns_per_unit: float, extremes: tuple[np.ufunc, ...] = BOTH
) -> IntArray:
    """The samples that draw the same line as all would, for finite positions on the page.

    These are the lowest and highest in each column between `left` and `right`, the ends, and one beyond either side.
    The edge of a band needs only one of the `extremes`. A line that turns back on itself is kept whole.
    """
    steps = x[1:] - x[:-1]
    if len(x) < 3 or not ((steps >= 0).all() or (steps <= 0).all()):
        return np.arange(len(x))
    not_before, not_after = np.maximum(x[1:], x[:-1]) >= left, np.minimum(x[1:], x[:-1]) <= right
    segments = np.flatnonzero(not_before & not_after)
    if not segments.size:
        return segments
    first, last = int(segments[0]), int(segments[-1]) + 1
    columns = np.floor(x[first : last + 1] * columns_per_unit)
    edges = np.flatnonzero(np.concatenate([[True], columns[1:] != columns[:-1], [True]]))
    starts, lengths = edges[:-1], edges[1:] - edges[:-1]
    if len(columns) <= 2 * len(starts):
        return np.arange(first, last + 1)
    shown, kept = y[first : last + 1], np.zeros(len(columns), dtype=bool)
    kept[0] = kept[-1] = True
    for extreme in extremes:
        reaching = np.flatnonzero(shown == np.repeat(extreme.reduceat(shown, starts), lengths))
        kept[reaching[np.searchsorted(reaching, starts)]] = True
    return first + np.flatnonzero(kept)

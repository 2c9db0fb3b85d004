"""Samples reduced to what a page can show, with every spike kept."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eeg_analyzer.engine.model.arrays import Array, IntArray
from eeg_analyzer.engine.model.progress import tracked
from eeg_analyzer.engine.model.recording import CHUNK_VALUES
from eeg_analyzer.plots.traces.strip import Strip

# Below this many samples per column, the samples themselves are hardly more points than their extremes.
_MOST_PLAIN = 3.0
# Up to this many, stepping through all columns at once beats numpy's reduceat, which pays for each column.
_MOST_STEPPED = 16


@dataclass(frozen=True, eq=False)
class Envelope:
    """The points of a line per channel; NaN where samples are missing."""

    columns: Array
    """Each point's place, in columns from the strip's start."""
    values: Array
    """(channels, points)"""
    reduced: bool


def envelope(strip: Strip, rows: Sequence[int], first: int, last: int, samples_per_column: float) -> Envelope:
    """The line through the columns [first, last), reaching just past them so that neighbouring parts join up.

    A column's samples depend on its number alone, so a trace does not shimmer as it scrolls.
    """
    if samples_per_column <= _MOST_PLAIN:
        start = min(max(0, int((first - 2) * samples_per_column) - 1), strip.length)
        stop = min(max(start, int((last + 2) * samples_per_column) + 2), strip.length)
        values = strip.read(rows, start, stop) if stop > start else np.empty((len(rows), 0))
        return Envelope(np.arange(start, stop) / samples_per_column, values, reduced=False)

    numbers = np.arange(max(0, first - 2), max(0, last + 2) + 1)
    edges = np.unique(np.minimum(np.ceil(numbers * samples_per_column).astype(np.int64), strip.length))
    count = len(edges) - 1
    values = np.empty((len(rows), count, 2))
    at_once = max(1, int(CHUNK_VALUES / (len(rows) * samples_per_column)))
    for begin in tracked(range(0, count, at_once), "Reading"):
        part = edges[begin : begin + at_once + 1]
        _extremes(strip.read(rows, int(part[0]), int(part[-1])), part - part[0], values[:, begin : begin + at_once])
    return Envelope(np.repeat(numbers[:count] + 0.5, 2), values.reshape(len(rows), 2 * count), reduced=True)


def _extremes(samples: Array, edges: IntArray, out: Array) -> None:
    """Each column's lowest and highest value, in the order in which the trace passes through them."""
    starts, ends = edges[:-1], edges[1:] - 1
    first, last = samples.take(starts, axis=1), samples.take(ends, axis=1)
    if (widest := int((ends - starts).max())) < _MOST_STEPPED:
        low, high = np.fmin(first, last), np.fmax(first, last)
        for offset in range(1, widest):
            between = samples.take(np.minimum(starts + offset, ends), axis=1)
            np.fmin(low, between, out=low)
            np.fmax(high, between, out=high)
    else:
        low, high = np.minimum.reduceat(samples, starts, axis=1), np.maximum.reduceat(samples, starts, axis=1)
        if np.isnan(low).any():
            low, high = np.fmin.reduceat(samples, starts, axis=1), np.fmax.reduceat(samples, starts, axis=1)
    falling = first > last
    out[..., 0] = np.where(falling, high, low)
    out[..., 1] = np.where(falling, low, high)

"""Band filters by the window method, with the transition widths that MNE-Python and EEGLAB use."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eeg_analyzer.engine.model.arrays import Array

MAX_TAPS = 2_000_001
HAMMING_TRANSITION = 3.3
"""A Hamming-windowed edge is this many times rate / taps wide."""


class Edge(NamedTuple):
    """A change of gain between 0 and 1, half done at `middle_hz`."""

    middle_hz: float
    width_hz: float
    rising: bool

    def taps(self, rate_hz: float) -> int:
        return odd(round(min(HAMMING_TRANSITION * rate_hz / self.width_hz, 1e18)))


def odd(count: float) -> int:
    """The first odd number that is no smaller."""
    return math.ceil(count) | 1


def band_edges(low_hz: float | None, high_hz: float | None, rate_hz: float) -> list[Edge]:
    """The edges of a filter that passes all of low to high: the transitions lie outside."""
    edges = []
    if low_hz:
        width = min(max(low_hz / 4, 2.0), low_hz)
        edges.append(Edge(low_hz - width / 2, width, rising=True))
    if high_hz:
        width = min(max(high_hz / 4, 2.0), rate_hz / 2 - high_hz)
        edges.append(Edge(high_hz + width / 2, width, rising=False))
    return edges


def notch_edges(centres_hz: Sequence[float], width_hz: float) -> list[Edge]:
    """The edges of a filter that stops `width_hz` around each centre, with transitions half as wide beside it."""
    return [
        Edge(centre + side * 0.75 * width_hz, width_hz / 2, rising=side > 0)
        for centre in centres_hz
        for side in (-1, 1)
    ]


def windowed_sinc(edges: Sequence[Edge], rate_hz: float, taps: int | None = None) -> Array:
    """A sum of low-pass filters, one per edge, each of `taps` or else as long as its edge needs.

    Each has a gain of exactly 1 at 0 Hz, so even a short high-pass filter removes an offset entirely.
    """
    reaches = [(taps or edge.taps(rate_hz)) // 2 for edge in edges]
    centre = max(reaches)
    coefficients = np.zeros(2 * centre + 1)
    coefficients[centre] = edges[-1].rising
    for edge, reach in zip(edges, reaches, strict=True):
        low_pass = np.sinc(2 * edge.middle_hz / rate_hz * np.arange(-reach, reach + 1)) * np.hamming(2 * reach + 1)
        coefficients[centre - reach : centre + reach + 1] += (-1 if edge.rising else 1) * low_pass / low_pass.sum()
    return coefficients

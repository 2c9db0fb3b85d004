"""From data to the page: an axis's limits, and where a value falls."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.plots.figure import Axes, Band, Bars, ErrorBars, Heatmap, Line, Mark, Points, Rule, Shade

_FAR = 1e5
"""Beyond any page, but within what every format can store."""


@dataclass(frozen=True)
class Scale:
    """`low` falls at `start` on the page, and `high` at `stop`."""

    low: float
    high: float
    start: float
    stop: float
    logarithmic: bool = False

    def place(self, values: ArrayLike) -> Array:
        """NaN for what has no place, such as zero on a logarithmic axis."""
        low, high = self._ends
        with np.errstate(over="ignore"):
            share = (self._straightened(values) - low) / (high - low)
            return np.asarray(np.clip(self.start + share * (self.stop - self.start), -_FAR, _FAR))

    def at(self, value: float) -> float:
        """`place` for one value, without numpy's overhead: laying out ticks calls it hundreds of times."""
        if not math.isfinite(value) or (self.logarithmic and value <= 0):
            return math.nan
        low, high = self._ends
        share = ((math.log10(value) if self.logarithmic else float(value)) - low) / (high - low)
        return max(-_FAR, min(self.start + share * (self.stop - self.start), _FAR))

    def value(self, position: float) -> float:
        low, high = self._ends
        straight = float(low + (position - self.start) / (self.stop - self.start) * (high - low))
        return 10**straight if self.logarithmic else straight

    @property
    def _ends(self) -> tuple[float, float]:
        return (math.log10(self.low), math.log10(self.high)) if self.logarithmic else (self.low, self.high)

    def _straightened(self, values: ArrayLike) -> Array:
        given = np.asarray(values, dtype=np.float64)
        if self.logarithmic:
            return np.log10(np.where(np.isfinite(given) & (given > 0), given, np.nan))
        return np.where(np.isfinite(given), given, np.nan)


def cell_edges(centres: Array) -> Array:
    """Halfway between neighbours, and as far beyond the ends."""
    if len(centres) < 2:
        return np.concatenate([centres - 0.5, centres + 0.5])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])


def limits(axes: Axes, along: Literal["x", "y"]) -> tuple[float, float]:
    """The axis's own limits, or else those of the marks with a little room. The first is always the lower."""
    axis = axes.x if along == "x" else axes.y
    if axis.limits and np.isfinite(axis.limits).all() and (min(axis.limits) > 0 or not axis.logarithmic):
        return _apart(float(min(axis.limits)), float(max(axis.limits)), axis.logarithmic)
    if axis.categories:
        return -0.5, len(axis.categories) - 0.5
    window = axes.x.limits if along == "y" else None
    ends = []
    for mark in axes.marks:
        for each in _xs(mark) if along == "x" else _ys(mark, window):
            values = np.asarray(each, dtype=np.float64)
            values = values[np.isfinite(values) & ((values > 0) | (not axis.logarithmic))]
            if values.size:
                room = _room(mark, along)
                ends += [(float(values.min()), room), (float(values.max()), room)]
    if not ends:
        return (1.0, 10.0) if axis.logarithmic else (0.0, 1.0)
    span = Scale(*_apart(min(ends)[0], max(ends)[0], axis.logarithmic), 0, 1, axis.logarithmic)
    standing = along == "y" and any(isinstance(mark, Bars) for mark in axes.marks)
    reach = [0.0, 1.0] + [span.at(end) + way * room for end, room in ends for way in (-1, 1) if end or not standing]
    return span.value(min(reach)), span.value(max(reach))


def _apart(low: float, high: float, logarithmic: bool) -> tuple[float, float]:
    """Limits around a flat line, so that rounding error is not blown up into a signal."""
    if high - low > max(1e-11 * max(abs(low), abs(high)), 1e-290):
        return low, high
    if logarithmic:
        return low / 2, high * 2
    room = abs(low) / 10 if abs(low) > 1e-280 else 1.0
    return low - room, high + room


def _room(mark: Mark, along: str) -> float:
    """The share of the axis to leave free around a mark."""
    if isinstance(mark, Points):
        return 0.14 if mark.texts else 0.06
    if isinstance(mark, ErrorBars):
        return 0.08
    if isinstance(mark, Bars):
        return 0.02 if along == "x" else 0.06
    if isinstance(mark, Heatmap) or along == "x":
        return 0.0
    return 0.06


def _xs(mark: Mark) -> Iterator[ArrayLike]:
    if isinstance(mark, Rule):
        yield [] if mark.x is None else [mark.x]
    elif isinstance(mark, Heatmap):
        yield np.concatenate([cell_edges(mark.x), mark.x])
    elif isinstance(mark, Bars):
        yield from (mark.x - mark.width / 2, mark.x + mark.width / 2)
    elif not isinstance(mark, Shade):
        yield mark.x


def _ys(mark: Mark, window: tuple[float, float] | None) -> Iterator[ArrayLike]:
    if isinstance(mark, Rule):
        yield [] if mark.y is None else [mark.y]
    elif isinstance(mark, Heatmap):
        yield np.concatenate([cell_edges(mark.y), mark.y])
    elif not isinstance(mark, Shade):
        shown = (mark.x >= min(window)) & (mark.x <= max(window)) if window else slice(None)
        if isinstance(mark, Bars):
            yield np.append(mark.height[shown], 0.0)
        if isinstance(mark, Line | Points | ErrorBars):
            yield mark.y[shown]
        if isinstance(mark, Band | ErrorBars):
            yield from (mark.low[shown], mark.high[shown])

"""Bringing a slow channel to a higher rate, a part at a time, such that a part equals the slice of the whole."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eeg_analyzer.engine.model.arrays import Array

Method: TypeAlias = Literal["hold", "linear", "sinc"]
_REACH: dict[Method, int] = {"hold": 1, "linear": 1, "sinc": 16}
_KAISER_BETA = 8.0


@dataclass(frozen=True)
class Upsampler:
    """Makes `fast` samples of every `slow`. The curve passes through the given samples."""

    slow: int
    fast: int
    method: Method

    def needs(self, start: int, stop: int, length: int) -> tuple[int, int]:
        """Which of `length` slow samples the fast samples [start, stop) depend on."""
        first, last = self._span(start, stop)
        return max(0, first - _REACH[self.method]), min(length, last + _REACH[self.method])

    def apply(self, values: Array, offset: int, start: int, stop: int) -> Array:
        """The fast samples [start, stop), from the slow ones that it `needs`, which begin at `offset`."""
        if self.method != "sinc":
            before, rest = np.divmod(np.arange(start, stop) * self.slow, self.fast)
            here: Array = values[before - offset]
            if self.method == "hold":
                return here
            rise: Array = (values[np.minimum(before - offset + 1, len(values) - 1)] - here) * (rest / self.fast)
            return here + rise
        reach = _REACH["sinc"]
        # Continuing the slope past each end keeps an offset or a drift from ringing there.
        windows = sliding_window_view(np.pad(values, reach, "reflect", reflect_type="odd"), 2 * reach)
        common = math.gcd(self.slow, self.fast)
        up, down, out = self.fast // common, self.slow // common, np.empty(stop - start)
        for phase in range(min(up, len(out))):
            whole, part = divmod((start + phase) * down, up)
            target = out[phase::up]
            rows = windows[whole - offset + 1 :: down][: len(target)]
            target[:] = np.einsum("ij,j->i", rows, _sinc_weights(part / up)) if part else rows[:, reach - 1]
        return out

    def _span(self, start: int, stop: int) -> tuple[int, int]:
        return start * self.slow // self.fast, (stop - 1) * self.slow // self.fast + 1


@lru_cache(2**14)
def _sinc_weights(fraction: float) -> Array:
    reach = _REACH["sinc"]
    distance = np.arange(1 - reach, reach + 1) - fraction
    weights: Array = np.sinc(distance) * np.i0(_KAISER_BETA * np.sqrt(1 - (distance / reach) ** 2))
    return weights / float(weights.sum())

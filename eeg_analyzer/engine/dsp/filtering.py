"""Running a zero-phase filter over channels that may have missing samples."""

from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np

from eeg_analyzer.engine.dsp.gentle import GentleKernel
from eeg_analyzer.engine.dsp.threads import for_each
from eeg_analyzer.engine.model.arrays import Array, BoolArray

LONGEST_BRIDGE = 32
"""The filter sees a straight line across this many missing samples. A longer hole parts the signal, as a gap does."""
_ROWS_AT_ONCE = 4
"""The FFT works on four rows in the time of one or two. Many channels go eight at a time, in half as many calls."""
_VALUES_AT_ONCE = 2**17


class Kernel(Protocol):
    @property
    def reach(self) -> int:
        """How many samples to either side an output sample depends on."""

    def apply(self, values: Array, first: int, out: Array) -> bool:
        """Fill `out` with the filtered rows from sample `first` on, or give False on meeting a missing sample.

        The signal ends where `values` do.
        """


def margins(kernel: Kernel) -> tuple[int, int]:
    """With this many real samples before and after a part, it is filtered as within the whole."""
    ahead = kernel.reach_ahead if isinstance(kernel, GentleKernel) else kernel.reach
    return kernel.reach + LONGEST_BRIDGE + 1, ahead + LONGEST_BRIDGE + 1


def filter_rows(kernel: Kernel, values: Array, wanted: Sequence[bool], keep: slice = slice(None)) -> Array:
    """The samples `keep` of `values`, with the `wanted` rows filtered. Missing samples stay where they are."""
    first, last, _ = keep.indices(values.shape[1])
    out = np.empty((len(values), last - first))

    def work(rows: slice) -> None:
        if not kernel.apply(values[rows], first, out[rows]):
            for row in range(rows.start, rows.stop):
                _filter_around_holes(kernel, values[row], first, out[row])

    chosen = np.array(wanted, dtype=np.bool_)
    out[~chosen] = values[~chosen, keep]
    size = _ROWS_AT_ONCE * max(1 if len(values) < 64 else 2, _VALUES_AT_ONCE // _ROWS_AT_ONCE // values.shape[1])
    groups = [slice(row, min(row + size, stop)) for start, stop in runs(chosen) for row in range(start, stop, size)]
    for_each(work, groups)
    return out


def runs(mask: BoolArray) -> Iterator[tuple[int, int]]:
    """The (start, stop) of each stretch of true values."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return zip(edges[::2], edges[1::2], strict=True)


def unbroken(row: Array) -> Iterator[tuple[int, Array]]:
    """The first sample and the values of each stretch between long holes, with the short holes bridged."""
    known = np.flatnonzero(np.isfinite(row))
    if len(known):
        bridged = row if len(known) == len(row) else np.interp(np.arange(len(row)), known, row[known])
        breaks = np.flatnonzero(np.diff(known) > LONGEST_BRIDGE + 1)
        starts, stops = known[np.append(0, breaks + 1)], known[np.append(breaks, -1)] + 1
        for start, stop in zip(starts.tolist(), stops.tolist(), strict=True):
            yield start, bridged[start:stop]


def _filter_around_holes(kernel: Kernel, row: Array, first: int, out: Array) -> None:
    last = first + len(out)
    for start, stretch in unbroken(row):
        low, high = max(start, first), min(start + len(stretch), last)
        if low < high:
            kernel.apply(stretch[None], low - start, out[None, low - first : high - first])
    out[~np.isfinite(row[first:last])] = np.nan

"""Names for the array types in use."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
IntArray: TypeAlias = NDArray[np.int64]
BoolArray: TypeAlias = NDArray[np.bool_]


def read_only(values: Array) -> Array:
    """A view that cannot be written to, so that shared samples stay as they are."""
    view = values.view()
    view.flags.writeable = False
    return view


def spacing(axis: Array) -> float:
    """The step between evenly spaced times or frequencies; 0 for a single one."""
    return float(np.ptp(axis)) / max(1, len(axis) - 1)

"""A table of numbers that stays in its file until a part of it is wanted."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from eeg_analyzer.engine.formats.support.source_file import SourceFile
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.recording import SampleSource

_VALUES_AT_ONCE = 2**18


@dataclass(frozen=True, eq=False)
class Matrix:
    """An array of any shape, read as a table: a column per value of the last axis, a row per all the others."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    block: Callable[[slice, slice], NDArray[Any]]
    """Gives (rows, columns) for slices that are within bounds and not empty."""

    @classmethod
    def in_memory(cls, values: NDArray[Any]) -> Self:
        table = values.reshape(math.prod(values.shape[:-1]), values.shape[-1])
        return cls(values.shape, values.dtype, lambda rows, columns: table[rows, columns])

    @classmethod
    def in_file(cls, source: SourceFile, offset: int, dtype: np.dtype[Any], shape: tuple[int, ...]) -> Self:
        row_bytes = shape[-1] * dtype.itemsize

        def block(rows: slice, columns: slice) -> NDArray[Any]:
            first, last = offset + rows.start * row_bytes, offset + rows.stop * row_bytes
            if row_bytes <= 2**14:
                return source.gather([first], last - first).view(dtype).reshape(-1, shape[-1])[:, columns]
            offsets = range(first + columns.start * dtype.itemsize, last, row_bytes)
            return source.gather(offsets, (columns.stop - columns.start) * dtype.itemsize).view(dtype)

        return cls(shape, dtype, block)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def table_shape(self) -> tuple[int, int]:
        return math.prod(self.shape[:-1]), self.shape[-1]

    def values(self) -> Array:
        """All of it, flat."""
        rows, columns = self.table_shape
        return floats(self.block(slice(0, rows), slice(0, columns))).ravel() if self.size else np.empty(0)

    def source(self, channels_first: bool, scales: Array, offsets: Array | None = None) -> SampleSource:
        """The rows, or else the columns, as channels of value × scale + offset. What is not finite is missing."""
        step = max(256, _VALUES_AT_ONCE // len(scales)) * (8 if channels_first else 1)

        def read(channels: Sequence[int], start: int, stop: int) -> Array:
            out, wanted = np.empty((len(channels), stop - start)), np.array(channels)
            span = slice(int(wanted.min()), int(wanted.max()) + 1)
            with np.errstate(invalid="ignore", over="ignore"):
                for first in range(start, stop, step):
                    part = slice(first, min(first + step, stop))
                    block = self._rows(span, part) if channels_first else self.block(part, span).T
                    piece = out[:, first - start : part.stop - start]
                    np.multiply(block[wanted - span.start], scales[wanted, None], out=piece)
                    if offsets is not None:
                        piece += offsets[wanted, None]
                    if self.dtype.kind == "f":
                        piece[np.isinf(piece)] = np.nan
            return out

        return read

    def _rows(self, rows: slice, part: slice) -> NDArray[Any]:
        """With three axes, the tables along the first follow each other in time."""
        count, length = (1, *self.shape)[-2:]
        pieces = [
            self.block(
                slice(layer * count + rows.start, layer * count + rows.stop),
                slice(max(0, part.start - layer * length), min(length, part.stop - layer * length)),
            )
            for layer in range(part.start // length, -(-part.stop // length))
        ]
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis=1)


def floats(values: Any) -> Array:
    with np.errstate(invalid="ignore", over="ignore"):  # a signalling NaN is a missing sample like any other
        return np.asarray(values, dtype=np.float64)

"""Reads equal stretches of a recording in blocks, so that neighbouring epochs are filtered in one go."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.recording import Recording

KEPT_BLOCKS = 4
"""About 64 MiB, which holds a whole session of a few channels."""
_LONGEST_PAUSE = 2**14
"""Samples. Across a longer pause between two stretches, a new read costs less than reading on."""


def stretch_reader(recording: Recording, firsts: Sequence[int | None], length: int) -> Callable[[int], Array]:
    """Gives stretch number i: `length` samples from `firsts[i]`, or missing samples where that is None."""
    blocks: list[list[int]] = []
    block_of: dict[int, int] = {}
    for first in sorted({first for first in firsts if first is not None}):
        start, stop = blocks[-1] if blocks else (0, 0)
        if not blocks or first - stop > _LONGEST_PAUSE or first - start > recording.chunk_samples:
            blocks.append([first, 0])
        blocks[-1][1] = first + length
        block_of[first] = len(blocks) - 1

    @lru_cache(KEPT_BLOCKS)
    def block(number: int) -> Array:
        return recording.read(None, *blocks[number])

    def read(index: int) -> Array:
        first = firsts[index]
        if first is None:
            return np.full((len(recording.channels), length), np.nan)
        skipped = first - blocks[block_of[first]][0]
        return block(block_of[first])[:, skipped : skipped + length]

    return read

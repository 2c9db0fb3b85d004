"""Reads equal stretches of a recording in blocks, so that neighbouring epochs are filtered in one go."""

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from itertools import groupby, islice
from threading import Lock

import numpy as np

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.recording import Recording

KEPT_BLOCKS = 4
"""About 64 MiB, which holds a whole session of a few channels."""
_READERS = 2
"""They work this many blocks ahead, for which KEPT_BLOCKS must leave room."""
_LONGEST_PAUSE = 2**14
"""Samples. Across a longer pause between two stretches, a new read costs less than reading on."""


class Stretches:
    """Stretch number i is `length` samples from `firsts[i]`, or missing samples where that is None."""

    def __init__(self, recording: Recording, firsts: Sequence[int | None], length: int) -> None:
        self._firsts, self._shape = firsts, (len(recording.channels), length)
        blocks: list[list[int]] = []
        self._block_of: dict[int, int] = {}
        for first in sorted({first for first in firsts if first is not None}):
            start, stop = blocks[-1] if blocks else (0, 0)
            if not blocks or first - stop > _LONGEST_PAUSE or first - start > recording.chunk_samples:
                blocks.append([first, 0])
            blocks[-1][1] = first + length
            self._block_of[first] = len(blocks) - 1
        self._starts, self._locks = [start for start, _ in blocks], [Lock() for _ in blocks]
        self._cached = lru_cache(KEPT_BLOCKS)(lambda number: recording.read(None, *blocks[number]))

    def read(self, index: int) -> Array:
        first = self._firsts[index]
        if first is None:
            return np.full(self._shape, np.nan)
        number = self._block_of[first]
        skipped = first - self._starts[number]
        return self._block(number)[:, skipped : skipped + self._shape[1]]

    def in_order(self, indices: Sequence[int], share_cores: Callable[[int], None]) -> Generator[int, None, None]:
        """Iterate over stretches that are to be read, while threads read the next blocks. No thread outlives it.

        Each thread takes a whole block, which keeps its samples in one core's cache, and first calls `share_cores`.
        """
        runs = [(number, list(run)) for number, run in groupby(indices, self._block_number)]
        if len(runs) < 2:
            yield from indices
            return
        pool = ThreadPoolExecutor(_READERS, "ahead", share_cores, (_READERS,))
        unstarted = (number for number, _ in runs)

        def start(count: int) -> None:
            # A read that fails ahead is not remembered, so it fails again where its stretch is asked for.
            for number in islice(unstarted, count):
                if number is not None:
                    pool.submit(self._block, number)

        try:
            start(_READERS)
            for _, run in runs:
                start(1)
                yield from run
        finally:
            pool.shutdown(cancel_futures=True)

    def _block_number(self, index: int) -> int | None:
        first = self._firsts[index]
        return None if first is None else self._block_of[first]

    def _block(self, number: int) -> Array:
        with self._locks[number]:  # wait for a thread that is already reading it
            return self._cached(number)

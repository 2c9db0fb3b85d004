"""Keeps the recently read parts of a recording, so that overlapping reads are filtered once."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.recording import Recording, take_rows

KEPT_BLOCKS = 5


def cached(recording: Recording) -> Recording:
    """The same recording, read in whole blocks of which the latest few (about 80 MiB) are kept."""
    size = recording.chunk_samples

    @lru_cache(KEPT_BLOCKS)
    def block(number: int) -> Array:
        return recording.read(None, number * size, min((number + 1) * size, recording.n_samples))

    def source(channels: Sequence[int], start: int, stop: int) -> Array:
        parts = [
            take_rows(block(number)[:, max(0, start - number * size) : stop - number * size], channels)
            for number in range(start // size, (stop - 1) // size + 1)
        ]
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)

    return replace(recording, source=source)

"""The warning that an amplitude is measured from a zero that the signal is far from."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from eeg_analyzer.engine.model.epochs import Epochs
from eeg_analyzer.engine.model.wording import listed

_EPOCHS_LOOKED_AT = 20
_TIMES_THE_WAVE = 2.0
"""Against the wave's standard deviation. A response alone, even a slow one, does not move its mean that far."""


def offset_warnings(data: Epochs, rows: Sequence[int], title: str) -> Iterator[str]:
    some = np.stack([epoch[list(rows)] for _, epoch in islice(data.each_kept(), _EPOCHS_LOOKED_AT)])
    level, spread = np.abs(some.mean(axis=2)).mean(axis=0), some.std(axis=2).mean(axis=0)
    off = [
        place
        for place, row in enumerate(rows)
        if level[place] > _TIMES_THE_WAVE * spread[place] > 0 and not data.channels[row].bad
    ]
    if off and not any(made.get("op") == "baseline" for made in data.history):
        worst = max(off, key=lambda place: level[place])
        yield (
            f"{title} includes an offset in {listed([data.channels[rows[place]].name for place in off], 4)}: up to "
            f"{level[worst]:.3g} {data.channels[rows[worst]].unit}, more than the wave itself. "
            "Subtract a baseline, or filter with a low edge, first."
        )

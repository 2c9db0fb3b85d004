"""The sign of an eigenvector is arbitrary; this rule fixes it, so that subjects can be compared.

The common rule, that the largest weight is positive, flips a front-against-back component whenever the two ends
change places in size. Here the weights are summed, each counted the more the further back and to the right its
electrode lies, and that sum is made positive. A component of one sign throughout thus comes out positive.
"""

import re
from collections.abc import Sequence

import numpy as np

from eeg_analyzer.engine.dsp.pca import peak_signs
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.electrodes import electrode_key

_ROWS_FROM_FRONT = ("n", "fp", "af", "f", "fc ft", "c t a", "cp tp m", "p", "po", "o", "i")
_DEPTHS = {row: number / 10 for number, rows in enumerate(_ROWS_FROM_FRONT) for row in rows.split()}
_SITE = re.compile(rf"({'|'.join(_DEPTHS)})(z|10|[1-9])['′]?")


def comparable_signs(columns: Array, channel_names: Sequence[str]) -> Array:
    """+1 or −1 for each column of (channels, components)."""
    sums = _emphasis(channel_names) @ columns
    return np.where(np.abs(sums) > 1e-9 * np.abs(columns).max(axis=0), np.sign(sums), peak_signs(columns))


def _emphasis(channel_names: Sequence[str]) -> Array:
    """From the labels alone. Where most name no electrode, the order of the channels stands in for front to back."""
    sites = [_SITE.fullmatch(electrode_key(name)) for name in channel_names]
    if 2 * sum(site is not None for site in sites) <= len(sites):
        return np.arange(1.0, len(sites) + 1) / len(sites)
    return np.array([_DEPTHS[site[1]] + _rightness(site[2]) / 2 if site else 0.75 for site in sites])


def _rightness(column: str) -> float:
    return 0.5 if column == "z" else float(int(column) % 2 == 0)

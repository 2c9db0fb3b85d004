"""Spreading many panels over several figures."""

import math
from collections.abc import Iterator, Sequence

from eeg_analyzer.plots.figure import Figure, Panel

PANELS_A_PAGE = 12


def paged(title: str, panels: Sequence[Panel], caption: str, columns: int) -> Iterator[Figure]:
    pages = math.ceil(len(panels) / PANELS_A_PAGE)
    for page in range(pages):
        own = tuple(panels[page * PANELS_A_PAGE : (page + 1) * PANELS_A_PAGE])
        numbered = title + f" ({page + 1} of {pages})" * (pages > 1)
        yield Figure(numbered, own, 2 if len(own) == 4 else min(columns, len(own)), caption)

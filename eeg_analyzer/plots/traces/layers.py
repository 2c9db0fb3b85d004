"""The lines of part of a page, read and fitted to their lanes: the signal, and beneath it perhaps the raw one."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eeg_analyzer.plots.theme import Theme
from eeg_analyzer.plots.traces.envelope import Envelope, envelope
from eeg_analyzer.plots.traces.fitting import fits_for
from eeg_analyzer.plots.traces.layout import Fit, Layout
from eeg_analyzer.plots.traces.page import Content


class Fits(NamedTuple):
    signal: tuple[Fit, ...]
    underlay: tuple[Fit, ...] | None = None


@dataclass(frozen=True, eq=False)
class Layer:
    line: Envelope
    lanes: list[int]
    """One for each row of `line`, as are the colours."""
    colours: list[str]
    fits: tuple[Fit, ...]
    """One for each lane of the page."""


def layers_of(
    content: Content,
    layout: Layout,
    theme: Theme,
    first: int,
    last: int,
    samples_per_column: float,
    before: Fits | None = None,
    *,
    whole_page: bool = True,
) -> tuple[list[Layer], Fits]:
    """For the columns [first, last), the lowest layer first."""
    line = envelope(content.strip, layout.rows, first, last, samples_per_column)
    fits = fits_for(layout, line.values, before.signal if before else None, whole_page=whole_page)
    top = Layer(line, list(range(len(layout.rows))), _lane_colours(layout, theme), fits)
    rows = content.underlay_rows(layout)
    if not (content.underlay and rows):
        return [top], Fits(fits)
    raw = envelope(content.underlay, list(rows.values()), first, last, samples_per_column)
    in_lanes = np.full((len(layout.rows), raw.values.shape[1]), np.nan)
    in_lanes[list(rows)] = raw.values
    raw_fits = fits_for(layout, in_lanes, before.underlay if before else None, whole_page=whole_page)
    return [Layer(raw, list(rows), [theme.series[1]] * len(rows), raw_fits), top], Fits(fits, raw_fits)


def _lane_colours(layout: Layout, theme: Theme) -> list[str]:
    by_kind = {"eeg": theme.foreground, "eog": theme.accent, "event": theme.muted, "other": theme.muted}
    if layout.look.butterfly:
        return [theme.series[lane % len(theme.series)] for lane in range(len(layout.rows))]
    return [theme.bad if channel.bad else by_kind[channel.kind] for channel in layout.channels]

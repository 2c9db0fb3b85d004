"""Grand averages with their error bands and significant clusters."""

from collections.abc import Iterator

from eeg_analyzer.engine.study.groups.series import Cell
from eeg_analyzer.engine.study.groups.waveforms import GrandAverage, cluster_p_corrected
from eeg_analyzer.engine.study.report.number_text import joined
from eeg_analyzer.engine.study.results.result import StudyResult
from eeg_analyzer.plots.catalogue import ViewOptions
from eeg_analyzer.plots.figure import Axes, Axis, Band, Figure, Line, Mark, Shade
from eeg_analyzer.plots.study.paging import paged
from eeg_analyzer.plots.views.common import ZERO_LINES, time_axis, voltage_axis


def grand_average_figures(result: StudyResult, negative_up: bool) -> Iterator[Figure]:
    """A panel per channel with a line per group, in each condition; or with a line per condition."""
    for grand in result.grand_averages:
        cells = list(dict.fromkeys(cell for waves in grand.waves.values() for cell in waves))
        one_group = len({cell.group for cell in cells}) == 1
        across = 1 if one_group or result.study.statistics.compare == "conditions" else 0
        shared, inks = (list(dict.fromkeys(cell[side] for cell in cells)) for side in (1 - across, across))
        if grand.axis_unit == "s":
            x, y = time_axis(grand.axis), voltage_axis(ViewOptions(negative_up=negative_up), grand.unit)
        else:
            x, y = Axis("Frequency (Hz)"), Axis(f"Spectrum ({grand.unit})")
        panels = []
        for channel, waves in grand.waves.items():
            for label in shared:
                own = [cell for cell in waves if cell[1 - across] == label]
                marks = [*_shades(result, grand, channel, own), *ZERO_LINES * (grand.axis_unit == "s")]
                for cell in own:
                    wave, ink = waves[cell], inks.index(cell[across])
                    marks.append(Band(grand.axis, wave.mean - wave.error, wave.mean + wave.error, ink=ink))
                    marks.append(Line(grand.axis, wave.mean, f"{cell[across] or 'all'} ({wave.subjects})", ink))
                panels += [Axes(tuple(marks), x, y, joined(channel, label * (len(shared) > 1)))] * bool(own)
        caption = "The mean over subjects ± its standard error." + (
            " Shaded: significant clusters, if any." * bool(grand.tests)
        )
        yield from paged(joined("Grand average", grand.branch), panels, caption, 2 if len(panels) == 2 else 3)


def _shades(result: StudyResult, grand: GrandAverage, channel: str, cells: list[Cell]) -> Iterator[Mark]:
    settings = result.study.statistics
    for test in grand.tests:
        for each in test.clusters if set(test.contrast) <= set(cells) else ():
            if each.channel == channel and cluster_p_corrected(each, result.grand_averages, settings) < settings.alpha:
                yield Shade(each.start, each.stop, " − ".join(test.contrast.names) * (len(cells) > 2))

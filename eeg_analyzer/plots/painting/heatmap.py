"""A heatmap, resampled to the page."""

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QImage

from eeg_analyzer.engine.model.arrays import Array, IntArray
from eeg_analyzer.plots.figure import Heatmap
from eeg_analyzer.plots.painting.canvas import Canvas
from eeg_analyzer.plots.painting.colours import ColourScale
from eeg_analyzer.plots.painting.scales import Scale, cell_edges

_STEPS = 255
"""One entry of the colour table is left for missing values."""
_SPIKE = 2.0
"""A value this many times the end of a signed colour scale is never averaged away."""


def paint_heatmap(canvas: Canvas, mark: Heatmap, x: Scale, y: Scale) -> None:
    if not mark.values.size:
        return
    left, right, columns = _cells_at_pixels(mark.x, x, canvas.detail)
    top, bottom, rows = _cells_at_pixels(mark.y, y, canvas.detail)
    if not (columns.size and rows.size):
        return
    scale = ColourScale.of(mark)
    spike = _SPIKE * max(-scale.low, scale.high) if mark.signed else np.inf
    merged, column_of = _merged(mark.values.T, columns, spike)
    merged, row_of = _merged(merged.T, rows, spike)
    steps = np.nan_to_num(scale.step_of(merged, _STEPS), nan=_STEPS).astype(np.uint8)
    pixels = steps[row_of][:, column_of].tobytes()
    image = QImage(pixels, len(columns), len(rows), len(columns), QImage.Format.Format_Indexed8)
    image.setColorTable([colour.rgb() for colour in (*scale.colours(_STEPS), QColor(canvas.theme.muted))])
    canvas.painter.drawImage(
        QRectF(left, top, right - left, bottom - top), image.convertToFormat(QImage.Format.Format_RGB32)
    )


def _cells_at_pixels(centres: Array, scale: Scale, detail: float) -> tuple[float, float, IntArray]:
    """Where the image starts and stops on the page, and the cell under each pixel in between."""
    edges = np.nan_to_num(scale.place(cell_edges(centres)), nan=scale.start)
    start = max(float(edges.min()), min(scale.start, scale.stop))
    stop = min(float(edges.max()), max(scale.start, scale.stop))
    count = max(0, round((stop - start) * detail))
    pixels = start + (np.arange(count) + 0.5) / max(count, 1) * (stop - start)
    way = 1 if edges[-1] >= edges[0] else -1
    return start, stop, np.clip(np.searchsorted(way * edges, way * pixels) - 1, 0, len(centres) - 1)


def _merged(values: Array, cells: IntArray, spike: float) -> tuple[Array, IntArray]:
    """Rows that share a pixel become their mean, or their extreme if that is past ±`spike`.

    Also gives each pixel's new row.
    """
    starts, row_of = np.unique(cells, return_inverse=True)
    shown = values[: starts[-1] + 1]
    present = np.isfinite(shown)
    sums = np.add.reduceat(np.where(present, shown, 0.0), starts)
    counts = np.add.reduceat(present.astype(np.float64), starts)
    lowest, highest = np.fmin.reduceat(shown, starts), np.fmax.reduceat(shown, starts)
    extreme = np.where(highest >= -lowest, highest, lowest)
    return np.where(np.abs(extreme) > spike, extreme, sums / np.where(counts > 0, counts, np.nan)), row_of

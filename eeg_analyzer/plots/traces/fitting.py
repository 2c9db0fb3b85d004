"""Scales that suit the signal: the first sensitivity, and what keeps each channel in its lane."""

from dataclasses import replace

import numpy as np

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.channels import MICROVOLT
from eeg_analyzer.plots.traces.envelope import envelope
from eeg_analyzer.plots.traces.layout import CLINICAL_MM_PER_S, CLINICAL_UV_PER_MM, SENSITIVITIES, SPEEDS, Fit, Layout
from eeg_analyzer.plots.traces.page import Content
from eeg_analyzer.plots.traces.strip import Strip

_SMALLEST_OFFSET_UV = 150.0


def fits_for(layout: Layout, values: Array, before: tuple[Fit, ...] | None = None) -> tuple[Fit, ...]:
    """A fit per lane for `values` (lanes, points). One from `before` stays for as long as it will do."""
    before = before or (Fit(),) * len(values)
    if not values.shape[1]:
        return before
    lows, highs = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
    reach = max(2 * layout.lane_mm * layout.look.sensitivity, _SMALLEST_OFFSET_UV)
    fits = []
    for lane, (fit, low, high) in enumerate(zip(before, lows.tolist(), highs.tolist(), strict=True)):
        if not np.isfinite(high - low):
            fits.append(fit)
        elif not layout.calibrated(lane):
            inside = fit.span is not None and max(high - fit.centre, fit.centre - low) <= 0.75 * fit.span
            fits.append(fit if inside else Fit((low + high) / 2, high - low or 1.0))
        elif low - fit.centre > reach or fit.centre - high > reach or _drifted(values[lane], fit, reach, high - low):
            middle = float(np.nanmedian(values[lane]))
            fits.append(Fit(middle if abs(middle) > reach else 0.0))
        else:
            fits.append(fit)
    return tuple(fits)


def underlay_fits(
    layout: Layout, lanes: list[int], values: Array, before: tuple[Fit, ...] | None = None
) -> tuple[Fit, ...]:
    """The same for `values` that belong in only some lanes. Raw traces have offsets of their own."""
    spread = np.full((len(layout.rows), values.shape[1]), np.nan)
    spread[lanes] = values
    return fits_for(layout, spread, before)


def _drifted(values: Array, fit: Fit, reach: float, spread: float) -> bool:
    return spread > reach and abs(float(np.nanmedian(values)) - fit.centre) > reach


def with_fitting_sensitivity(content: Content, layout: Layout, start: float) -> Layout:
    per_column = 1 / layout.px_per_sample
    first = int(start / per_column)
    values = envelope(content.strip, layout.rows, first, first + int(layout.plot_width), per_column).values
    sensitivity = _fitting_sensitivity(content.strip, layout, values, max(content.limits.values(), default=None))
    return replace(layout, look=replace(layout.look, sensitivity=sensitivity))


def _fitting_sensitivity(strip: Strip, layout: Layout, values: Array, limit: float | None) -> float:
    """The clinic's 7 µV/mm where that reads well; else the step at which traces and thresholds fill their lanes."""
    rows = [row[np.isfinite(row)] for lane, row in enumerate(values) if layout.calibrated(lane)]
    rows = [row - np.median(row) for row in rows if row.size]
    lane_mm = min(layout.lane_mm, 60.0 if layout.look.butterfly else 30.0)
    if limit is not None:
        return _step_above(limit / (0.47 * lane_mm))
    if strip.data.stage == "averages":
        return _step_above(max((float(np.abs(row).max()) for row in rows), default=0.0) / (0.6 * lane_mm))
    typical = float(np.median([np.ptp(np.percentile(row, [2, 98])) for row in rows])) if rows else 0.0
    if layout.unit == MICROVOLT and 0.12 * lane_mm <= typical / CLINICAL_UV_PER_MM <= 1.4 * lane_mm:
        return CLINICAL_UV_PER_MM
    return _step_above(typical / (0.8 * lane_mm))


def _step_above(least: float) -> float:
    if least <= 0:
        return CLINICAL_UV_PER_MM
    return next((step for step in SENSITIVITIES if step >= least), SENSITIVITIES[-1])


def fitting_speed(strip: Strip, layout: Layout) -> float:
    """The clinic's 30 mm/s for a recording; for epochs a few to the page; for averages all, up to six."""
    data = strip.data
    if data.stage == "recording":
        return CLINICAL_MM_PER_S
    one_to_a_page = layout.plot_width / layout.px_per_mm * data.rate_hz / data.n_samples
    if data.stage == "averages":
        return min(max(one_to_a_page / min(6, strip.length // data.n_samples), 0.01), 1e6)
    return max((speed for speed in SPEEDS if speed <= one_to_a_page / 2.5), default=SPEEDS[0])

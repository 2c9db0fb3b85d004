"""Scales that suit the signal: the first sensitivity, and what keeps each channel in its lane."""

from dataclasses import replace

import numpy as np

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.channels import MICROVOLT
from eeg_analyzer.plots.traces.envelope import envelope
from eeg_analyzer.plots.traces.layout import CLINICAL_MM_PER_S, CLINICAL_UV_PER_MM, SENSITIVITIES, SPEEDS, Fit, Layout
from eeg_analyzer.plots.traces.page import Content
from eeg_analyzer.plots.traces.strip import Strip


def fits_for(layout: Layout, values: Array, before: tuple[Fit, ...] | None, *, whole_page: bool) -> tuple[Fit, ...]:
    """A fit per lane for `values` (lanes, points). One from `before` stays for as long as it will do.

    A whole page is held to its lanes, so that no trace lies beside another's name. A strip that scrolls in may stray
    further, as a slow wave does, before the page has to be fitted anew.
    """
    before = before or (Fit(),) * len(values)
    if not values.shape[1]:
        return before
    lows, highs = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
    fits = []
    for lane, (fit, low, high) in enumerate(zip(before, lows.tolist(), highs.tolist(), strict=True)):
        if not np.isfinite(high - low):
            fits.append(fit)
        elif not layout.calibrated(lane):
            inside = fit.span is not None and max(high - fit.centre, fit.centre - low) <= 0.75 * fit.span
            fits.append(fit if inside else Fit((low + high) / 2, high - low or 1.0))
        else:
            reach = (0.4 if whole_page else 1.5) * layout.lane_height / abs(layout.px_per_unit(lane, fit))
            near = fit.centre - reach <= low and high <= fit.centre + reach
            middle = fit.centre if near else _middle(values[lane])
            fits.append(fit if abs(middle - fit.centre) <= reach else Fit(middle * (abs(middle) > reach)))
    return tuple(fits)


def _middle(values: Array) -> float:
    """Halfway between the quartiles of a hundred points. An odd stride takes lows and highs by turns."""
    some = values[:: len(values) // 100 | 1]
    some = np.sort(some[np.isfinite(some)] if np.isfinite(some).any() else values[np.isfinite(values)])
    return float(some[len(some) // 4] + some[-1 - len(some) // 4]) / 2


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
        # Among many channels, one or two with the remains of blinks must not flatten the rest.
        sizes = sorted(float(np.abs(row).max()) for row in rows) or [0.0]
        return _step_above(
            sizes[-1] / (0.6 * lane_mm) if len(sizes) <= 10 else sizes[len(sizes) // 2] / (0.8 * lane_mm)
        )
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

"""A drawn filter: what was asked for, and what it does."""

from itertools import takewhile

import numpy as np

from eeg_analyzer.engine.dsp.fir import FilterDesign, Points, drawn_gain
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.epochs import Data
from eeg_analyzer.engine.steps.filters import DrawnFilter
from eeg_analyzer.engine.steps.registry import applied_steps
from eeg_analyzer.engine.steps.timeline import Resample
from eeg_analyzer.plots import figure
from eeg_analyzer.plots.catalogue import ViewOptions, view

FLOOR_DB = -80.0
_MOST_DOTS = 150


def decibels(gain: Array) -> Array:
    return 20 * np.log10(np.maximum(gain, 10 ** (FLOOR_DB / 20)))


def frequencies(low_hz: float, high_hz: float, count: int, logarithmic: bool) -> Array:
    """Evenly spaced along such an axis."""
    return np.asarray((np.geomspace if logarithmic else np.linspace)(low_hz, high_hz, count), dtype=np.float64)


def logarithmic_start_hz(points: Points) -> float | None:
    """Where a logarithmic axis should start, for a drawing with an edge too low to be seen on a linear one."""
    lowest_hz = min((hz for hz, _ in points if hz > 0), default=1.0)
    # A stroke by hand starts near 0 Hz without being an edge.
    gains = [*(gain for hz, gain in points if hz < 1), *drawn_gain(points, np.ones(1))]
    return lowest_hz / 5 if lowest_hz < 1 and np.ptp(gains) > 0.1 else None


def drawn_line(points: Points, low_hz: float, high_hz: float, in_db: bool, logarithmic: bool) -> tuple[Array, Array]:
    """The drawing between two frequencies: its corners, and enough between them to bend on a logarithmic scale."""
    corners = [point for point in points if low_hz <= point[0] <= high_hz]
    evenly = frequencies(low_hz, high_hz, 240 if in_db or logarithmic else 2, logarithmic)
    between = np.setdiff1d(evenly, [hz for hz, _ in corners])
    line = np.array([*corners, *zip(between, drawn_gain(points, between), strict=True)])
    hz, gain = line[np.argsort(line[:, 0], kind="stable")].T
    return hz, gain


def quality_words(design: FilterDesign) -> str:
    facts = []
    if design.ripple_db is not None:
        facts.append(f"ripple {design.ripple_db:.2f} dB")
    if design.attenuation_db is not None:
        facts.append(f"attenuation {design.attenuation_db:.0f} dB")
    words = ", ".join([*facts, f"samples {design.sample_hz[1]:.3g} Hz apart"])
    return words[0].upper() + words[1:]


def response_figure(
    step: DrawnFilter, rate_hz: float, span_hz: tuple[float, float], in_db: bool, logarithmic: bool = False
) -> figure.Figure:
    design, hz = step.design(rate_hz), frequencies(*span_hz, 1500, logarithmic)
    drawn_hz, drawn = drawn_line(step.points, *span_hz, in_db, logarithmic)
    within = (design.sample_hz >= span_hz[0]) & (design.sample_hz <= span_hz[1])

    def height(gain: Array) -> Array:
        return decibels(gain) if in_db else gain

    marks: list[figure.Mark] = [
        figure.Line(drawn_hz, height(drawn), "Desired", "good"),
        figure.Line(hz, height(np.abs(design.gain_at(hz))), "Actual", "foreground", thin=True),
    ]
    if within.sum() <= _MOST_DOTS:
        dots = design.sample_hz[within], height(design.sample_gain[within])
        marks.append(figure.Points(*dots, "Frequency samples", "bad"))
    x = figure.Axis("Frequency (Hz)", span_hz, logarithmic=logarithmic)
    axes = figure.Axes(tuple(marks), x, figure.Axis("Gain (dB)" if in_db else "Gain"))
    return figure.Figure(
        step.summary(), (axes,), caption=f"Window: {step.window.capitalize()}. {quality_words(design)}."
    )


def _latest_drawn(data: Data) -> DrawnFilter | None:
    """Its response is worked out at the data's rate, so a filter from before a resampling is not offered."""
    at_this_rate = takewhile(lambda step: not isinstance(step, Resample), reversed(applied_steps(data)))
    return next((step for step in at_this_rate if isinstance(step, DrawnFilter)), None)


@view(
    "drawn_filter",
    "Response of the drawn filter",
    "Frequency",
    disabled_reason=lambda data: None if _latest_drawn(data) else "Draw a filter first.",
)
def drawn_filter(data: Data, options: ViewOptions) -> figure.Figure:
    step = _latest_drawn(data)
    assert step
    high_hz = min(data.rate_hz / 2, max(60.0, 1.5 * step.points[-1][0]))
    low_hz = logarithmic_start_hz(step.points)
    return response_figure(step, data.rate_hz, (low_hz or 0.0, high_hz), in_db=False, logarithmic=low_hz is not None)

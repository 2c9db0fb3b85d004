"""Stepping the viewer's scales, for keys, buttons and the wheel alike."""

from collections.abc import Sequence

from eeg_analyzer.gui.viewer.view import TraceView
from eeg_analyzer.plots.traces.layout import SENSITIVITIES, SPEEDS

_GAINS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0)
_LANE_COUNTS = (1, 2, 4, 8, 12, 16, 24, 32, 48, 64, 96, 128, 256, 4096)


def step_speed(view: TraceView, direction: int, about: float = 0.0) -> None:
    """What lies at the share `about` of the page stays there."""
    if layout := view.page_layout:
        speed = _next(SPEEDS, layout.look.mm_per_s, direction)
        start = view.start + about * layout.page_samples * (1 - layout.look.mm_per_s / speed)
        view.change(mm_per_s=speed, position_s=max(0.0, start) / layout.rate_hz)


def step_sensitivity(view: TraceView, direction: int) -> None:
    if layout := view.page_layout:
        view.change(sensitivity=_next(SENSITIVITIES, layout.look.sensitivity, direction))


def change_gain(view: TraceView, channel: str, direction: int) -> None:
    gains = view.session.display.gains
    gains[channel] = _next(_GAINS, gains.get(channel, 1.0), direction)
    view.redraw()


def step_lanes(view: TraceView, direction: int) -> None:
    if layout := view.page_layout:
        view.session.display.lanes = int(_next(_LANE_COUNTS, len(layout.rows), direction))
        view.redraw()


def _next(steps: Sequence[float], now: float, direction: int) -> float:
    if direction > 0:
        return next((step for step in steps if step > now * 1.001), now)
    return next((step for step in reversed(steps) if step < now / 1.001), now)

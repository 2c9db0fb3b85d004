"""Numbers and names as figures, reports and the console show them."""

import math

from eeg_analyzer.engine.model.table import Cell


def number(value: Cell) -> str:
    """Three significant digits, and never an exponent for a value of ordinary size."""
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞" if value > 0 else "−∞"
    return (f"{value:.0f}" if 99.95 <= abs(value) < 1e7 else f"{value:#.3g}" if value else "0").replace("-", "−")


def p_value(p: float | None) -> str:
    """With digits enough that a value just under 0.05 does not read as 0.05."""
    if p is None:
        return ""
    return "< 0.0001" if p < 0.0001 else f"{p:.4f}" if p < 0.01 or 0.049 < p < 0.051 else f"{p:.3f}"


def joined(*parts: str) -> str:
    return ", ".join(filter(None, parts))

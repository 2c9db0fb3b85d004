"""What the measuring cursor tells of a stretch of one channel."""

from dataclasses import dataclass

import numpy as np

from eeg_analyzer.engine.model.arrays import Array

_LEAST_CYCLES = 3


@dataclass(frozen=True)
class Readout:
    first: float
    last: float
    peak_to_peak: float
    rhythm_hz: float | None
    """The strongest frequency, where the stretch holds a few cycles of it."""


def readout(values: Array, rate_hz: float) -> Readout:
    spread = float(np.fmax.reduce(values) - np.fmin.reduce(values))
    return Readout(float(values[0]), float(values[-1]), spread, _rhythm_hz(values, rate_hz) if spread > 0 else None)


def _rhythm_hz(values: Array, rate_hz: float) -> float | None:
    if len(values) < 4 * _LEAST_CYCLES or not np.isfinite(values).all():
        return None
    ramp = np.linspace(-1, 1, len(values))
    level = values - values.mean() - ramp * (ramp @ values) / (ramp @ ramp)
    padded = max(16_384, len(values))
    peak_hz = float(np.abs(np.fft.rfft(level * np.hanning(len(level)), padded)).argmax()) * rate_hz / padded
    return peak_hz if peak_hz * len(values) / rate_hz >= _LEAST_CYCLES else None

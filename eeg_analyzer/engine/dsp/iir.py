"""The Butterworth filter, run forward and backward."""

import math

import numpy as np

from eeg_analyzer.engine.model.arrays import Array

_FORGOTTEN = 1e-8
"""The filter's reach ends where its slowest ringing has fallen to this share."""


class ButterworthKernel:
    def __init__(self, low_hz: float | None, high_hz: float | None, order: int, rate_hz: float) -> None:
        from scipy import signal

        kind = "bandpass" if low_hz and high_hz else "highpass" if low_hz else "lowpass"
        edges = [low_hz, high_hz] if kind == "bandpass" else low_hz or high_hz
        zeros, poles, gain = signal.butter(order, edges, kind, output="zpk", fs=rate_hz)
        self._sections = signal.zpk2sos(zeros, poles, gain)
        self._passes_offset = not low_hz
        self._padding = 3 * (len(poles) + 1)  # scipy's own, so that the ends come out as they do there
        slowest = float(np.clip(np.abs(poles).max(), 0.1, 1 - 1e-15))
        self.reach = math.ceil(math.log(_FORGOTTEN) / math.log(slowest)) + self._padding

    def apply(self, values: Array, first: int, out: Array) -> bool:
        from scipy import signal

        if not np.isfinite(values).all():
            return False
        offset = values[:, :1]
        padding = min(self._padding, values.shape[1] - 1)
        out[:] = signal.sosfiltfilt(self._sections, values - offset, padlen=padding)[:, first : first + out.shape[1]]
        if self._passes_offset:
            out += offset
        return True

"""The Butterworth filter, forward and backward, with the values of scipy.signal.sosfiltfilt at the ends too.

Importing scipy.signal takes 1.4 s: two fifths of the time of a patient's report, and once more for each worker of a
batch. Here a block of output is a matrix product of its samples and of the filter's state at its start. That takes up
to half as long again per sample, so scipy would be ahead only from about 100 million samples on.
"""

import math

import numpy as np
from numpy.typing import NDArray

from eeg_analyzer.engine.model.arrays import Array

_FORGOTTEN = 1e-8
"""The filter's reach ends where its slowest ringing has fallen to this share."""
_BLOCK = 32


class ButterworthKernel:
    def __init__(self, low_hz: float | None, high_hz: float | None, order: int, rate_hz: float) -> None:
        zeros, poles, passed = _design(low_hz, high_hz, order, rate_hz)
        self._passes_offset = not low_hz
        self._padding = 3 * (len(poles) + 1)
        slowest = float(np.clip(np.abs(poles).max(), 0.1, 1 - 1e-15))
        self.reach = math.ceil(math.log(_FORGOTTEN) / math.log(slowest)) + self._padding

        # The recursion is run over one block, once for a unit in each sample and once for a unit in each state.
        # Stages of one pole each stay exact where poles crowd together, as those of a low edge do.
        units = np.eye(_BLOCK + len(poles), dtype=np.complex128)
        signal, states = units[:_BLOCK], units[_BLOCK:]
        for zero, pole, state in zip(zeros, poles, states, strict=True):
            signal *= (passed - pole) / (passed - zero)
            for sample in signal:
                sample[:], state[:] = sample + state, pole * (sample + state) - zero * sample
        response = signal[:, :_BLOCK].T.real
        from_state = np.ascontiguousarray(signal[:, _BLOCK:].conj()).view(np.float64).T
        to_state = np.ascontiguousarray(states[:, :_BLOCK].T).view(np.float64)
        self._matrices = {
            way: [each.copy() for each in (response[::way, ::way], from_state[:, ::way], to_state[::way])]
            for way in (1, -1)
        }
        self._decay = states[:, _BLOCK:].T.copy()

    def apply(self, values: Array, first: int, out: Array) -> bool:
        if not np.isfinite(values).all():
            return False
        (rows, count), padding = values.shape, min(self._padding, values.shape[1] - 1)
        # The ends are continued by point reflection. Before each pass, the signal has rested at its first value.
        before, after = 2 * values[:, :1] - values[:, padding::-1], 2 * values[:, -1:] - values[:, -1 - padding :]
        offset, length = before[:, :1], count + 2 * padding
        centred = np.zeros((rows, -(-length // _BLOCK) * _BLOCK))
        centred[:, : padding + 1] = before - offset
        centred[:, length - padding - 1 : length] = after[:, ::-1] - offset
        np.subtract(values, offset, out=centred[:, padding : padding + count])
        forward = self._one_pass(centred, 1)
        last = forward[:, length - 1 : length].copy()
        forward -= last
        forward[:, length:] = 0
        result = self._one_pass(forward, -1)[:, padding + first : padding + first + out.shape[1]]
        np.add(result, offset + last if self._passes_offset else 0.0, out=out)
        return True

    def _one_pass(self, values: Array, way: int) -> Array:
        """Forward if `way` is 1, and backward if it is −1. It overwrites the values, which are whole blocks."""
        (response, from_state, to_state), blocks = self._matrices[way], values.reshape(-1, _BLOCK)
        fed = (blocks @ to_state).view(np.complex128).reshape(len(values), -1, len(self._decay))[:, ::way]
        states = np.zeros(fed.shape, np.complex128)
        states[:, 1:] = fed[:, :-1]
        _accumulate(states, self._decay)
        result: Array = blocks @ response
        result += np.matmul(states[:, ::way].view(np.float64).reshape(len(blocks), -1), from_state, out=blocks)
        return result.reshape(values.shape)


def _accumulate(states: NDArray[np.complex128], decay: NDArray[np.complex128]) -> None:
    """Add to each block's state what is left of all those before it: by pairs, then by pairs of pairs."""
    if states.shape[1] > 1:
        states[:, 1::2] += states[:, :-1:2] @ decay
        _accumulate(states[:, 1::2], decay @ decay)
        states[:, 2::2] += states[:, 1:-1:2] @ decay


def _design(
    low_hz: float | None, high_hz: float | None, order: int, rate_hz: float
) -> tuple[list[float], NDArray[np.complex128], complex]:
    """The zeros and poles by the bilinear transform, and the point of the unit circle at which the gain is 1."""
    low, high = (math.tan(math.pi * hz / rate_hz) if hz else 0.0 for hz in (low_hz, high_hz))
    # Each pole is followed by its conjugate, so that no stage's output grows large.
    prototype = -np.exp(0.5j * np.pi * np.array(sorted(range(1 - order, order, 2), key=abs)) / order)
    if low and high:
        middle = prototype * (high - low) / 2
        far = middle + np.sqrt(1 - low * high / middle**2) * middle
        analogue, zeros = np.column_stack([far, low * high / far]).ravel(), [-1.0, 1.0] * order
        passed = complex(np.exp(2j * math.atan(math.sqrt(low * high))))
    else:
        passed = -1.0 if low else 1.0
        analogue, zeros = prototype * (low or high), [-passed.real] * order
    return zeros, (1 + analogue) / (1 - analogue), passed

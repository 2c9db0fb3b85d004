"""A new sampling rate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from itertools import accumulate
from typing import Any

import numpy as np

from eeg_analyzer.engine.dsp.resampling import PASSED_SHARE, Resampler
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.epochs import Epochs
from eeg_analyzer.engine.model.errors import DataError
from eeg_analyzer.engine.model.events import Gap
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.engine.steps.base import Step

LARGEST_TERM = 20_000
"""Of the ratio between the rates, in whole numbers. The filter is 52 times as long."""
MOST_UP, MOST_DOWN = 100, 1000


@dataclass(frozen=True, kw_only=True)
class Resample(Step):
    """Changes the sampling rate, after removing the frequencies that the new rate cannot hold.

    Events keep their exact times, and no pulse on an event channel is lost.
    """

    op = "resample"
    title = "Resample"
    family = "Filter"

    rate_hz: float = param(label="New rate", help="Waves up to 0.4 times this rate keep their size.", above=0)

    def apply(self, data: Data) -> Data:
        ratio = self._ratio(data.rate_hz)
        rate_hz = float(ratio * Fraction(data.rate_hz))
        if math.isclose(rate_hz, self.rate_hz, rel_tol=1e-12):
            rate_hz = self.rate_hz
        else:
            data = data.with_notices(
                f"The new rate is {rate_hz:.10g} Hz: {self.rate_hz:g} Hz is no simple ratio of {data.rate_hz:.10g} Hz."
            )
        if ratio == 1:
            return data
        resampler = Resampler(ratio.numerator, ratio.denominator)
        return _epochs(data, resampler, rate_hz) if isinstance(data, Epochs) else _recording(data, resampler, rate_hz)

    def _ratio(self, old_hz: float) -> Fraction:
        ratio = Fraction(self.rate_hz) / Fraction(old_hz)
        if not Fraction(1, MOST_DOWN) <= ratio <= MOST_UP:
            raise DataError(
                f"{self.rate_hz:g} Hz is too far from the present rate of {old_hz:g} Hz.",
                f"Choose a rate from {old_hz / MOST_DOWN:g} to {old_hz * MOST_UP:g} Hz.",
            )
        return ratio.limit_denominator(LARGEST_TERM) if ratio < 1 else 1 / (1 / ratio).limit_denominator(LARGEST_TERM)

    @classmethod
    def proposal(cls, data: Data) -> dict[str, Any]:
        usual_hz = 256.0 if data.rate_hz % 256 == 0 else 250.0
        return {"rate_hz": usual_hz if data.rate_hz > usual_hz else data.rate_hz / 2}

    def summary(self) -> str:
        return f"Resample to {self.rate_hz:g} Hz"

    def methods_sentence(self) -> str:
        return (
            f"The signals were resampled to {self.rate_hz:g} Hz (zero-phase polyphase FIR, Kaiser window, "
            f"flat to {PASSED_SHARE / 2:g} times the lower rate)."
        )


def _recording(data: Recording, resampler: Resampler, rate_hz: float) -> Recording:
    """Each stretch between gaps is resampled alone, and starts when it did before."""
    lengths = [(stop - start) * resampler.up // resampler.down for start, stop in data.segments]
    starts = list(accumulate(lengths, initial=0))
    _require_samples(starts[-1], data, rate_hz)
    gaps = tuple(
        Gap(start, max(0.0, gap.duration_s + (old_stop - old_start) / data.rate_hz - length / rate_hz))
        for gap, start, length, (old_start, old_stop) in zip(
            data.gaps, starts[1:], lengths, data.segments, strict=False
        )
    )
    old_segments = {start: old for start, length, old in zip(starts, lengths, data.segments, strict=False) if length}

    @cache
    def rest(row: int) -> float:
        return _resting_code(data.read([row], 0, min(data.n_samples, data.chunk_samples))[0])

    def source(channels: Sequence[int], start: int, stop: int) -> Array:
        rests = {place: rest(row) for place, row in enumerate(channels) if data.channels[row].kind == "event"}
        # Lowering the rate a hundredfold must not read a hundred times the usual memory.
        step, parts = max(64, data.chunk_samples * resampler.up // resampler.down), []
        for new_start, new_stop in result.segments_within(start, stop):
            old_start, old_stop = old_segments[new_start]
            end = min(stop, new_stop) - new_start
            for first in range(max(start - new_start, 0), end, step):
                last = min(first + step, end)
                low, high = resampler.needs(first, last)
                values = data.read(channels, old_start + max(low, 0), min(old_start + high, old_stop))
                parts.append(_resampled(resampler, values, rests, max(low, 0), first, last))
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)

    result = replace(data, rate_hz=rate_hz, n_samples=starts[-1], gaps=gaps, source=source)
    return result


def _epochs(data: Epochs, resampler: Resampler, rate_hz: float) -> Epochs:
    """The new samples are counted from the event, so that it stays on one."""
    origin = round(data.start_s * data.rate_hz)
    first = -(-origin * resampler.up // resampler.down)
    last = (origin + data.n_samples) * resampler.up // resampler.down
    _require_samples(last - first, data, rate_hz)
    events = data.indices("event", bad=True)

    def transform(epoch: Array) -> Array:
        return _resampled(resampler, epoch, {row: _resting_code(epoch[row]) for row in events}, origin, first, last)

    start_s = first / rate_hz + (data.start_s - origin / data.rate_hz)
    return data.map(transform, rate_hz=rate_hz, n_samples=last - first, start_s=start_s)


def _resampled(
    resampler: Resampler, values: Array, rests: dict[int, float], origin: int, first: int, last: int
) -> Array:
    """`rests` holds the resting code of each row that is an event channel."""
    out = resampler.signals(values, origin, first, last)
    for row, rest in rests.items():
        out[row] = resampler.codes(values[row : row + 1], rest, origin, first, last)[0]
    return out


def _resting_code(codes: Array) -> float:
    """Zero, or the commonest code on a channel that never gets there."""
    distinct, counts = np.unique(codes, return_counts=True)
    return 0.0 if 0 in distinct else float(np.nan_to_num(distinct[counts.argmax()]))


def _require_samples(count: int, data: Data, rate_hz: float) -> None:
    if count < 1:
        raise DataError(f"At {rate_hz:g} Hz no sample of the {data.stage} would be left.", "Choose a higher rate.")

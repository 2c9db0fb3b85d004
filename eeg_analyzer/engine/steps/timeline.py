"""Steps that change which times are sampled: cropping and resampling."""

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
from eeg_analyzer.engine.model.epochs import Data, Epochs
from eeg_analyzer.engine.model.errors import DataError
from eeg_analyzer.engine.model.events import Event, Gap
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.engine.model.wording import listed, span, window_words
from eeg_analyzer.engine.steps.base import Phase, Step, require_in_order


@dataclass(frozen=True, kw_only=True)
class Crop(Step):
    """Keeps a stretch of the recording, or of each epoch. Times are not shifted."""

    op = "crop"
    title = "Crop in time"
    menu_group = "Epochs"
    follows_view = True
    moves_timeline = per_run = True
    mixes_channels = False

    start_s: float | None = param(None, label="From", help="The time of the first sample kept.", if_empty="the start")
    stop_s: float | None = param(None, label="To", help="The time at which it ends.", if_empty="the end")

    def validate(self) -> None:
        require_in_order(self.start_s, self.stop_s, "The stretch to keep")

    def apply(self, data: Data) -> Data:
        kept = data.window(self.start_s, self.stop_s)
        if isinstance(data, Epochs):
            start_s, length = data.start_s + kept.start / data.rate_hz, kept.stop - kept.start
            return data.map(lambda epoch: epoch[:, kept], selects=True, start_s=start_s, n_samples=length)
        return _cropped(data, kept.start, kept.stop)

    @classmethod
    def defaults_for(cls, data: Data) -> dict[str, Any]:
        return {"start_s": round(data.start_s, 6), "stop_s": round(data.stop_s, 6)}

    def summary(self) -> str:
        return f"Crop {window_words(self.start_s, self.stop_s)}"

    def methods_sentence(self) -> str:
        return f"The signals were cropped from {span(self.start_s, self.stop_s)}."


def _cropped(recording: Recording, first: int, last: int) -> Recording:
    start_s, stop_s = recording.time_at(first), recording.time_at(last - 1) + 1 / recording.rate_hz
    half_s = 0.5 / recording.rate_hz
    # Moving the onset of an event that is under way would invent a stimulus to cut an epoch around.
    under_way = dict.fromkeys(e.label for e in recording.events if e.time_s < start_s - half_s < e.stop_s - 2 * half_s)
    if under_way:
        recording = recording.with_notices(f"Events that began before the crop are left out: {listed(under_way)}.")
    return replace(
        recording,
        start_s=start_s,
        n_samples=last - first,
        source=lambda channels, start, stop: recording.read(channels, first + start, first + stop),
        events=tuple(event for event in recording.events if start_s - half_s <= event.time_s < stop_s - half_s),
        gaps=tuple(Gap(gap.sample - first, gap.duration_s) for gap in recording.gaps if first < gap.sample < last),
        bad_spans=tuple(
            Event(bad.label, max(bad.time_s, start_s), min(bad.stop_s, stop_s) - max(bad.time_s, start_s))
            for bad in recording.bad_spans
            if bad.time_s < stop_s and (bad.stop_s > start_s or bad.time_s == start_s)
        ),
    )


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
    menu_group = "Filter"
    phase = Phase.FILTER
    moves_timeline = True

    rate_hz: float = param(
        label="New rate", help="Frequencies up to 0.4 times this rate keep their amplitude.", above=0
    )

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
    def defaults_for(cls, data: Data) -> dict[str, Any]:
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

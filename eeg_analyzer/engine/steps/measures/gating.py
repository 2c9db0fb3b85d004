"""Sensory gating: the response to the second stimulus of a pair against that to the first."""

from abc import ABC
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from eeg_analyzer.engine.dsp.peaks import (
    at,
    highest_local,
    highest_near,
    positive_peak_p,
    trough_before,
    trough_before_wave,
)
from eeg_analyzer.engine.model.arrays import Array, IntArray
from eeg_analyzer.engine.model.epochs import Averages, Data, Epochs
from eeg_analyzer.engine.model.errors import DataError, Remark
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.table import Row, Table
from eeg_analyzer.engine.model.wording import listed, span_ms
from eeg_analyzer.engine.steps.averaging.estimators import unpaired_warnings
from eeg_analyzer.engine.steps.base import require_in_order
from eeg_analyzer.engine.steps.measures.base import AMPLITUDE, POWER, Measure, Quantity, Reader, ratio
from eeg_analyzer.engine.steps.measures.detection import ResponseTest, response_test
from eeg_analyzer.engine.steps.measures.subaverages import (
    found_before,
    interval_rows,
    resampled_noise,
    response_test_rows,
)
from eeg_analyzer.engine.steps.paradigm import TOLERANCE_S, pair_interval_s
from eeg_analyzer.engine.steps.samples import kept_numbers, one_channel, singles_of

_ROUGH_RISE_S = 0.004
"""A wave of 10–50 Hz takes longer than this from trough to peak."""
_SAME_PEAK_S = 0.01
_BEFORE_S, _AFTER_S = 0.02, 0.03
"""The test for a response takes in the troughs on either side of the P50's window."""
_CONTEXT_S, _P50_SIGMA_S, _SHAPED_SHARE = 0.4, 0.007, 0.7
_LEAST_RISE = 1.5
"""In standard errors of the average. A ratio to anything smaller is a ratio to noise."""
_NOISELESS = 1e-4
"""Of the wave's size."""


@dataclass(frozen=True, kw_only=True)
class _Paired(Measure, ABC):
    second_s: float | None = param(
        None,
        label="Second stimulus",
        help="The time from the first stimulus to the second.",
        above=0,
        if_empty="from the events",
    )

    def windows(self, data: Epochs, start_s: float, stop_s: float) -> list[tuple[float, slice]]:
        """Each stimulus's time, and the samples from `start_s` to `stop_s` after it."""
        second_s = self.second_s or pair_interval_s(data)
        if stop_s > second_s + TOLERANCE_S:
            raise DataError(
                f"The first window runs past the second stimulus, at {second_s:g} s.", "Shorten the window."
            )
        try:
            first, lag = data.window(start_s, stop_s), second_s * data.rate_hz
            if abs(lag - round(lag)) < 1e-6:
                # An end midway between two samples must go the same way both times, or equal responses would differ.
                start_s, stop_s = (data.start_s + end / data.rate_hz for end in (first.start, first.stop))
            return [(0.0, first), (second_s, data.window(second_s + start_s, second_s + stop_s))]
        except DataError as error:
            if start_s < data.start_s or second_s + stop_s > data.stop_s:
                error.remedy = f"Cut epochs that hold 0 to {second_s + stop_s:g} s, or shorten the window."
            raise

    def apply(self, data: Any) -> Data:
        if self.second_s:
            return super().apply(data).with_notices(*unpaired_warnings(data))
        second_s = pair_interval_s(data)
        result = replace(self, second_s=second_s).apply(data)
        if data.conditions == ("S1",):
            return result
        return result.with_notices(
            f"The second stimulus is taken to be the next event, {second_s:g} s after the first."
        )


@dataclass(frozen=True, kw_only=True)
class Gating(_Paired):
    """Measures the power after each stimulus of a pair, and the gating: (first − second) / first.

    1 means that the second response is wholly suppressed, and 0 that it is as strong as the first.
    """

    op = "gating"
    title = "Gating"
    why_empty = "the first window is flat or samples are missing"
    is_common = True

    window_s: float = param(0.5, label="Window", help="How long after each stimulus power is measured.", above=0)

    @property
    def quantities(self) -> list[Quantity]:
        units = {"power_s1": POWER, "power_s2": POWER, "gating": ""}
        return [Quantity(name, unit, f"{self.window_s:g} s window") for name, unit in units.items()]

    def reader(self, data: Epochs) -> Reader:
        windows = self.windows(data, 0.0, self.window_s)

        def read(values: Array) -> list[Array]:
            first, second = ((values[..., window] ** 2).mean(axis=-1) for _, window in windows)
            return [first, second, ratio(first - second, first)]

        return read

    def reported(self, data: Data, rows: Sequence[Row]) -> Data:
        """Where an earlier step has found no response, the power is that of noise."""
        assert isinstance(data, Epochs)
        absent = [found_before(data, row.condition, row.channel) is False for row in rows]
        result = super().reported(data, [row for row, gone in zip(rows, absent, strict=True) if not gone])
        return result.with_rows(replace(row, value=None) for row, gone in zip(rows, absent, strict=True) if gone)

    def summary(self) -> str:
        return f"Gating over {self.window_s:g} s"

    def methods_sentence(self) -> str:
        return (
            f"Gating was measured as (P1 − P2) / P1, where P1 and P2 are the mean power in the {self.window_s:g} s "
            "after the first and the second stimulus."
        )


@dataclass(frozen=True, kw_only=True)
class P50(_Paired):
    """Measures the P50 after each click of a pair, the ratio second / first, and the difference first − second.

    The first P50 is the largest positive peak in the window, and the second is the largest within 10 ms of that. Each
    is measured from the trough before it. Where the first click evokes no response, nothing is measured.
    Filter 10–50 Hz and average first. A low ratio means strong gating; noise raises it.
    """

    op = "p50"
    from_zero = False
    title = "P50 ratio and difference"
    why_empty = "a window holds no positive peak"
    movable = ("p50_latency_s1", "p50_latency_s2")

    start_s: float = param(0.04, label="From", help="Start of the search, after each click.", minimum=0)
    stop_s: float = param(0.08, label="To", help="End of the search, after each click.")

    def validate(self) -> None:
        require_in_order(self.start_s, self.stop_s, "The window")

    @property
    def quantities(self) -> list[Quantity]:
        units = {"amplitude_s1": AMPLITUDE, "latency_s1": "s", "amplitude_s2": AMPLITUDE, "latency_s2": "s"}
        units |= {"ratio": "", "difference": AMPLITUDE}
        return [Quantity(f"p50_{name}", unit, f"{self.start_s:g} to {self.stop_s:g} s") for name, unit in units.items()]

    def reader(self, data: Epochs, placed: Mapping[str, int] | None = None) -> Reader:
        """Both latencies are on the epoch's clock, where the plots mark them. `placed` has the samples set by hand."""
        own_first, own_second = map((placed or {}).get, self.movable)
        times_s = data.times_s.round(9)
        (_, window), (second_s, _) = self.windows(data, self.start_s, self.stop_s)
        lag, near = round(second_s * data.rate_hz), round(_SAME_PEAK_S * data.rate_hz)
        # With the noise known, a second wave without a peak is a suppressed one. In a lone wave it may be anything.
        suppressed = 0.0 if len((singles_of(data) or data).trials) > 1 else np.nan

        def read(values: Array) -> list[Array]:
            peak, trough = self._first(data, values, window)
            if own_first is not None:
                peak, trough = _by_hand(values, own_first, max(0, data.sample_at(0)))
            echo, click = highest_near(values, np.where(peak >= 0, peak + lag, -1), near), data.sample_at(second_s)
            echo_trough = np.maximum(trough_before(values, echo, max(0, click)), trough + lag - near)
            if own_second is not None:
                echo, echo_trough = _by_hand(values, own_second, max(0, click))
            first = at(values, peak) - at(values, trough)
            second = at(values, echo) - at(values, np.minimum(echo_trough, echo))
            second = np.where((peak >= 0) & (echo < 0), suppressed if own_second is None else 0.0, second)
            return [first, at(times_s, peak), second, at(times_s, echo), ratio(second, first), first - second]

        return read

    def _first(self, data: Epochs, values: Array, window: slice) -> tuple[IntArray, IntArray]:
        peak = highest_local(values, window, 1)
        return peak, trough_before(values, peak, max(0, data.sample_at(0)))

    def reported(self, data: Data, rows: Sequence[Row]) -> Data:
        assert isinstance(data, Epochs)
        tests = self._tests(data)
        absent = [place for place, test in tests.items() if not test.found]
        absent += [
            (row.condition, row.channel)
            for row in rows
            if row.measure == "p50_amplitude_s1" and row.epoch is None and row.value is not None
            if (test := tests.get((row.condition, row.channel))) and row.value < _LEAST_RISE * test.residual_noise
        ]
        kept = [row for row in rows if (row.condition, row.channel) not in absent]
        # A suppressed second peak has no latency, which needs no excuse.
        result = super().reported(data, [row for row in kept if row.measure != "p50_latency_s2"])
        rows = [replace(row, value=None) if (row.condition, row.channel) in absent else row for row in rows]
        notices = list(result.notices)
        if absent:
            notices.append(
                f"No P50 to the first click was detected at {listed(dict.fromkeys(name for _, name in absent))}, "
                "so nothing is measured there. There may be none, or too few epochs to show it."
            )
        if not singles_of(data):
            notices.append("The file holds no single epochs, so its P50 could not be told from noise.")
        for (condition, channel), test in tests.items():
            place = Row(condition=condition, channel=channel, measure="", value=None, n_epochs=test.n_epochs)
            own = [row for row in rows if (row.condition, row.channel, row.epoch) == (condition, channel, None)]
            rows += response_test_rows(place, test, data.channels[data.channel_index(channel)].unit)
            rows += self._uncertainty(data, own, self.reader(data)) if own else []
        if any(row.measure == "p50_ratio_floor" and (row.value or 0) > 0.05 for row in rows):
            notices.append(
                Remark("Noise raises the P50 ratio. The results also give the ratio that noise alone would produce.")
            )
        return data.with_rows(rows).with_notices(*notices)

    def with_peak_at(self, data: Averages, latency: Row, sample: int) -> Averages:
        """Unless it was placed by hand too, the second P50 is looked for again, near the first."""
        place = latency.name, latency.condition, latency.channel, latency.detail
        own = {
            row.measure: row
            for row in data.table
            if (row.name, row.condition, row.channel, row.detail) == place and row.measure.startswith("p50_")
        }
        placed = {
            name: -1 if (time_s := own[name].value) is None else data.sample_at(time_s)
            for name in self.movable
            if own[name].edited
        }
        # A first P50 that was not told from noise stays unmeasured until the user places it.
        fixed = (
            ({self.movable[0]: -1} if own[self.movable[0]].value is None else {}) | placed | {latency.measure: sample}
        )
        read, wave = self.reader(data, fixed), data.read(latency.condition)[0, data.channel_index(latency.channel)]
        rows = [
            replace(own[quantity.name], value=float(value))
            for quantity, value in zip(self.quantities, read(wave), strict=True)
        ]
        new = {row.measure: row for row in (*rows, *self._uncertainty(data, rows, read))}
        by_hand = (*placed, latency.measure)

        def changed(row: Row) -> Row:
            if own.get(row.measure) is not row:
                return row
            # Measurement errors were those of the automatic search, and a latency set by hand has no interval.
            is_known = row.measure in new and not row.measure.startswith(tuple(f"{name}_" for name in by_hand))
            value = new[row.measure].value if is_known else None
            follows = row.measure in by_hand or (value != row.value and row.measure not in self.movable)
            return replace(row, value=value, edited="by hand" if follows else row.edited)

        return replace(data, table=Table(tuple(map(changed, data.table))))

    def _tests(self, data: Epochs) -> dict[tuple[str, str], ResponseTest]:
        """By condition and channel. A lone wave, and epochs that are all alike, have no noise to test against."""
        singles, tests = singles_of(data), {}
        window = data.window(max(self.start_s - _BEFORE_S, 0.0, data.start_s), self.stop_s + _AFTER_S)
        for condition in dict.fromkeys(data.labels) if singles and len(singles.trials) > 1 else ():
            size = np.abs(next(data.each_kept(condition))[1][:, window]).max(axis=1)
            for row in self.chosen_channels(data):
                test = response_test(data, condition, [row], window)
                if not test.residual_noise < _NOISELESS * size[row]:
                    tests[condition, data.channels[row].name] = self._sharpened(data, condition, row, test)
        return tests

    def _sharpened(self, data: Epochs, condition: str, row: int, test: ResponseTest) -> ResponseTest:
        """The test for any wave shares its 5% with one for a wave of the P50's shape, which finds smaller ones."""
        singles = singles_of(data) or data
        if not test.testable or not (numbers := kept_numbers(singles).get(condition)):
            return test
        around = slice(max(0, data.sample_at(-_CONTEXT_S)), data.sample_at(_CONTEXT_S))
        window = data.window(self.start_s, self.stop_s)
        if window.stop > around.stop or not np.isfinite(epochs := one_channel(singles, numbers, row)[:, around]).all():
            return test
        inside = slice(window.start - around.start, window.stop - around.start)
        shaped = positive_peak_p(epochs, inside, _P50_SIGMA_S * data.rate_hz)
        return test._replace(p=min(1.0, test.p / (1 - _SHAPED_SHARE), shaped / _SHAPED_SHARE))

    def _uncertainty(self, data: Epochs, rows: Sequence[Row], read: Reader) -> Iterable[Row]:
        """For one average's rows: their confidence intervals, and the ratio that noise alone would give."""
        condition, channel = rows[0].condition, data.channel_index(rows[0].channel)
        wave, noise = data.read(condition)[0, channel], resampled_noise(data, condition, channel)
        for row, resamples in zip(rows, [None] * len(rows) if noise is None else read(wave + noise), strict=True):
            yield from interval_rows(row, resamples)
        row, floor = next(row for row in rows if row.measure == "p50_ratio"), None
        if noise is not None and row.value is not None:
            _, (second_s, _) = self.windows(data, self.start_s, self.stop_s)
            floor = float(np.nanmean(read(np.where(data.times_s < second_s, wave, noise))[4]))
        yield replace(row, measure="p50_ratio_floor", value=floor)

    def remarks(self, data: Data, rows: Sequence[Row]) -> Iterable[str]:
        assert isinstance(data, Epochs)
        (_, window), _ = self.windows(data, self.start_s, self.stop_s)
        rises = (self._first(data, epoch[self.chosen_channels(data)], window) for _, epoch in data.each_kept())
        if rows and any(((peak >= 0) & (peak - trough < _ROUGH_RISE_S * data.rate_hz)).any() for peak, trough in rises):
            yield "A P50 was measured from a ripple just before its peak, and is too small. Filter 10–50 Hz first."

    def summary(self) -> str:
        return f"P50 {span_ms(self.start_s, self.stop_s)}"

    def methods_sentence(self) -> str:
        return (
            f"Where a permutation test found a response to the first click, the P50 was the largest positive peak "
            f"{span_ms(self.start_s, self.stop_s)} after it, and the largest within 10 ms of that latency after the "
            "second, each measured from the preceding trough; gating was expressed as the ratio S2 / S1 and the "
            "difference S1 − S2."
        )


def _by_hand(values: Array, sample: int, earliest: int) -> tuple[IntArray, IntArray]:
    """A peak at this sample in every wave, and its trough."""
    peak = np.full(values.shape[:-1], sample)
    return peak, trough_before_wave(values, peak, earliest)

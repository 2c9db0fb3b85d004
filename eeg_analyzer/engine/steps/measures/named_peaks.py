"""The peaks that a clinician marks: finding them by name, and what follows from them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from eeg_analyzer.engine.dsp.peaks import Expected, at, between_samples, identify, smoothed
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.epochs import Averages, Data
from eeg_analyzer.engine.model.errors import DataError, Remark, SequenceError, suggestion
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.table import Row
from eeg_analyzer.engine.model.wording import listed, span
from eeg_analyzer.engine.steps.averaging.estimators import shrinkage_warnings
from eeg_analyzer.engine.steps.base import Phase, Step
from eeg_analyzer.engine.steps.measures.base import InWindow, ratio
from eeg_analyzer.engine.steps.measures.detection import response_test
from eeg_analyzer.engine.steps.measures.subaverages import (
    RESAMPLES,
    interval_rows,
    no_response_notice,
    resampled_noise,
    response_test_rows,
)
from eeg_analyzer.engine.steps.registry import applied_steps
from eeg_analyzer.engine.steps.samples import singles_of

_SMOOTHING, _REACH = 0.25, 2.0
"""In widths of a peak: the smoothing's standard deviation, and how far away its troughs are looked for."""


@dataclass(frozen=True, kw_only=True)
class NamedPeaks(InWindow):
    """Tests for a response in the window and, if there is one, finds its peaks by name, all together.

    A peak may lie anywhere in its own window, so make that long enough for an abnormally late one. A peak that does not
    stand out from the noise is left empty. Latencies are read between samples, from a lightly smoothed wave.
    """

    op = "named_peaks"
    title = "Named peaks"
    menu_group = "Measure"
    takes = ("averages",)
    in_menus = False

    condition: str | None = param(
        None, label="Condition", help="The average to mark.", refers_to="event", if_empty="each"
    )
    peaks: tuple[str, ...] = param(label="Peaks", help="The peaks' names, in order of latency.")
    negative: tuple[str, ...] = param((), label="Negative peaks", help="The names of the peaks that are negative.")
    main_peak: str | None = param(
        None, label="Main peak", help="If this peak is not found, no other is marked.", if_empty="none"
    )
    windows_s: tuple[tuple[float, float], ...] = param(
        label="Windows", help="The earliest and the latest time of each peak."
    )
    usual_s: tuple[float, ...] = param(
        label="Usual latencies", help="Of two candidates of similar size, the one nearer the usual latency is taken."
    )
    gaps_s: tuple[tuple[float, float], ...] = param(
        (), label="Gaps", help="The shortest and the longest time from each peak to the next.", minimum=0
    )
    width_s: float = param(label="Width", help="About how wide a peak is, at half its height.", above=0, maximum=1)
    size: Literal["height", "fall"] = param(
        "height",
        label="Size",
        help="What makes a peak large. Brainstem waves are known by the fall after them, which tells V from IV.",
        choice_labels={"height": "Its height", "fall": "The fall after it"},
    )
    detrend: bool = param(
        False,
        label="Ignore level and slope",
        help="The test for a response then ignores a drift, such as the tail of a stimulus artefact.",
    )
    mean_s: tuple[float, ...] = param(
        (), label="Mean amplitude", help="The start and end of a window whose mean is given under the first name."
    )

    def validate(self) -> None:
        super().validate()
        if self.mean_s and (len(self.mean_s) != 2 or self.mean_s[0] >= self.mean_s[1]):
            raise SequenceError("The window of the mean amplitude is no window.", "Give its start and its end.")
        count = len(self.peaks)
        if not 0 < len(set(self.peaks)) == count == len(self.windows_s) == len(self.usual_s):
            raise SequenceError(
                "The peaks, their windows and their usual latencies do not match.",
                "Give each peak a name of its own, one window and one usual latency.",
            )
        if len(self.gaps_s) not in (0, count - 1):
            raise SequenceError(f"{count} peaks have {count - 1} gaps.", "Give that many (gaps_s), or none.")
        if any(low >= high for low, high in (*self.windows_s, *self.gaps_s)):
            raise SequenceError("A window or a gap does not end after it starts.", "Give its lower end first.")
        for name in (*self.negative, self.main_peak):
            if name and name not in self.peaks:
                raise SequenceError(f"There is no peak '{name}'.", suggestion(name, self.peaks))

    def sign_of(self, name: str) -> int:
        return -1 if name in self.negative else 1

    def places(self, data: Averages) -> Iterator[tuple[str, int]]:
        """The condition and the channel of each wave that it marks."""
        for condition in (self.condition,) if self.condition else data.labels:
            yield from ((condition, row) for row in self.chosen_channels(data))

    def smooth(self, data: Averages, values: Array) -> Array:
        return smoothed(values, _SMOOTHING * self.width_s * data.rate_hz)

    def reach(self, data: Averages) -> int:
        return max(2, round(_REACH * self.width_s * data.rate_hz))

    def clearness(self, data: Averages, condition: str, row: int) -> float:
        """How far a channel's peaks stand above its noise. One far from its usual time counts less."""
        noise, found = resampled_noise(data, condition, row), self._find(data, condition, row)
        spread = 0.0 if noise is None else float(noise[:, self.window(data)].std())
        scores = (
            self.sign_of(name) * found[name][1] * np.exp(-2 * abs(found[name][0] - usual_s) / (last_s - first_s))
            for name, usual_s, (first_s, last_s) in zip(self.peaks, self.usual_s, self.windows_s, strict=True)
            if name in found
        )
        return float(sum(scores) / spread) if spread else 0.0

    def apply(self, data: Averages) -> Data:
        if self.width_s * data.rate_hz < 2:
            raise DataError(
                f"A rate of {data.rate_hz:g} Hz is too low to show {listed(self.peaks)}.",
                f"Use a recording of at least {2 / self.width_s:.0f} Hz, or check the rate that it was opened with.",
            )
        rows: list[Row] = []
        notices = list(shrinkage_warnings(data, self.title))
        for condition, row in self.places(data):
            count = next((trial.n_epochs for trial in data.trials if trial.label == condition), 0)
            if not count and condition not in (singles_of(data) or data).conditions:
                raise DataError(f"There is no average of '{condition}'.", suggestion(condition, data.labels))
            place = Row(condition=condition, channel=data.channels[row].name, measure="", value=None, n_epochs=count)
            where, may_mark = f"'{condition}' at {place.channel}", bool(count) and not data.channels[row].bad
            if singles_of(data):
                test = response_test(data, condition, [row], self.window(data), detrend=self.detrend)
                test = test._replace(testable=test.testable and may_mark)
                rows += response_test_rows(replace(place, detail=self.span), test, data.channels[row].unit)
                notices += [] if test.found else [no_response_notice(where, test)]
                may_mark = test.found
            else:
                notices.append("The file holds no single epochs, so its peaks could not be told from noise.")
            found = self._find(data, condition, row) if may_mark else {}
            if may_mark and (missing := [name for name in self.peaks if name not in found]):
                notices.append(f"In {where}, no peak stands out from the noise for {listed(missing)}.")
            for name in self.peaks:
                latency_s, amplitude = found.get(name, (None, None))
                own = replace(place, name=name, detail="negative" if name in self.negative else "positive")
                rows.append(replace(own, measure="peak_latency", value=latency_s, unit="s"))
                rows.append(replace(own, measure="peak_amplitude", value=amplitude, unit=data.channels[row].unit))
            if self.mean_s:
                rows += self._mean(data, replace(place, unit=data.channels[row].unit), row, may_mark)
        return data.with_rows(rows).with_notices(*notices)

    def _mean(self, data: Averages, place: Row, row: int, is_present: bool) -> list[Row]:
        window, resamples = data.window(*self.mean_s), None
        mean = float(data.read(place.condition)[0, row, window].mean()) if is_present else None
        if mean is not None and (deviations := resampled_noise(data, place.condition, row)) is not None:
            resamples = mean + deviations[:, window].mean(axis=1)
        own = replace(place, name=self.peaks[0], measure="mean_amplitude", value=mean, detail=span(*self.mean_s))
        return [own, *interval_rows(own, resamples)]

    def _find(self, data: Averages, condition: str, row: int) -> dict[str, tuple[float, float]]:
        wave, deviations = data.read(condition)[0, row], resampled_noise(data, condition, row)
        if not np.isfinite(wave).all():
            return {}
        smooth, noise = self.smooth(data, wave), 0.0
        if deviations is not None:
            # A slow drift lifts a peak and its troughs alike, so it is no part of the noise that hides the peak.
            inside = self.smooth(data, deviations)[:, self.window(data)]
            noise = float(np.sqrt(inside.var(axis=1).mean()))
        gaps = np.array([(0.0, np.inf), *(self.gaps_s or [(0.0, np.inf)] * (len(self.peaks) - 1))]) * data.rate_hz
        times = (np.column_stack([self.windows_s, self.usual_s]) - data.start_s) * data.rate_hz
        expected = [
            Expected(self.sign_of(name), first, last, usual, least, most, name == self.main_peak)
            for name, (first, last, usual), (least, most) in zip(self.peaks, times, gaps, strict=True)
        ]
        found = {}
        for name, place in zip(
            self.peaks, identify(smooth, expected, self.reach(data), noise, self.size == "fall"), strict=True
        ):
            if place >= 0:
                exact = float(between_samples(self.sign_of(name) * smooth, np.array(place)))
                found[name] = round(data.start_s + exact / data.rate_hz, 7), float(wave[place])
        return found

    def summary(self) -> str:
        return f"Mark {listed(self.peaks, 5)}" + (f": {self.condition}" if self.condition else "")

    def methods_sentence(self) -> str:
        return (
            f"Where a permutation test found a response{self.where}, {listed(self.peaks, None)} "
            f"{'were' if len(self.peaks) > 1 else 'was'} identified automatically."
        )


class _Value(NamedTuple):
    """A row, and what its value is in each bootstrap resample."""

    row: Row
    resamples: Array

    def combined(self, other: "_Value", divide: bool = False, **changes: str) -> "_Value":
        """This less the other, or over it."""
        one, two = (np.append(np.nan if e.row.value is None else e.row.value, e.resamples) for e in (self, other))
        result = ratio(np.abs(one), np.abs(two)) if divide else one - two
        changes |= {"edited": self.row.edited or other.row.edited, "detail": ""} | ({"unit": ""} if divide else {})
        return _Value(replace(self.row, value=result[0], **changes), result[1:])  # type: ignore[arg-type]


class _Marked(NamedTuple):
    latency: _Value
    amplitude: _Value
    trough: _Value
    """The amplitude of the trough that follows."""
    sign: int


@dataclass(frozen=True, kw_only=True)
class ComparePeaks(Step):
    """Adds what follows from named peaks: intervals, peak-to-peak amplitudes, ratios and side differences.

    These and the peaks get 95% confidence intervals. All follow a peak that is moved or declared absent by hand.
    """

    op = "compare_peaks"
    title = "Intervals and ratios of peaks"
    menu_group = "Measure"
    takes = ("averages",)
    phase = Phase.SUMMARY
    in_menus = False

    intervals: tuple[str, ...] = param((), label="Intervals", help="Pairs of peaks, such as I-III.")
    peak_to_peak: tuple[str, ...] = param(
        (), label="Peak to peak", help="Pairs such as N20-P25; or one peak, which is measured to the trough after it."
    )
    ratios: tuple[str, ...] = param(
        (), label="Amplitude ratios", help="Such as V/I. A name that is listed under peak to peak means that amplitude."
    )
    sides: tuple[str, ...] = param(
        (), label="Sides", help="Two conditions to compare: the first minus the second.", refers_to="event"
    )

    def validate(self) -> None:
        for names, sign, example in ((self.intervals, "-", "I-III"), (self.ratios, "/", "V/I")):
            for name in names:
                if name.count(sign) != 1:
                    raise SequenceError(f"'{name}' does not name two peaks.", f"Write it like {example}.")
        if len(self.sides) not in (0, 2):
            raise SequenceError("Sides are compared two at a time.", "Name two conditions, or none.")

    def apply(self, data: Averages) -> Data:
        marked = _marked_peaks(data)
        if not marked:
            raise DataError("No peak has been named.", "Put the step named_peaks before this one.")
        rows: list[Row] = []
        values: dict[str, list[_Value]] = {}
        for (condition, _), peaks in marked.items():
            own = [value for peak in peaks.values() for value in (peak.latency, peak.amplitude)]
            derived = list(self._derived(peaks))
            rows += [row for value in own for row in interval_rows(*value)] + _rows(derived)
            values.setdefault(condition, own + derived)
        if self.sides and all(side in values for side in self.sides):
            rows += _rows(list(self._between(*(values[side] for side in self.sides))))
        known = {name for peaks in marked.values() for name in peaks}
        asked = (*self.intervals, *self.peak_to_peak, *self.ratios)
        unknown = [each for each in asked if not known.issuperset(each.replace("/", "-").split("-"))]
        notices = [Remark(f"Left out, since a peak of it is not measured: {listed(unknown)}.")] if unknown else []
        return data.with_rows(rows).with_notices(*notices)

    def _derived(self, peaks: dict[str, _Marked]) -> Iterator[_Value]:
        for name in self.intervals:
            first, second = map(peaks.get, name.split("-"))
            if first and second:
                yield second.latency.combined(first.latency, name=name, measure="interpeak_latency")
        sizes = {name: peak.amplitude for name, peak in peaks.items()}
        for name in self.peak_to_peak:
            one, _, other = name.partition("-")
            if one in peaks and (not other or other in peaks):
                ends = [peaks[one].amplitude, peaks[other].amplitude if other else peaks[one].trough]
                top, bottom = ends[:: peaks[one].sign]
                sizes[name] = top.combined(bottom, name=name, measure="peak_to_peak")
                yield sizes[name]
        for name in self.ratios:
            above, below = map(sizes.get, name.split("/"))
            if above and below:
                yield above.combined(below, divide=True, name=name, measure="amplitude_ratio")

    def _between(self, first: list[_Value], second: list[_Value]) -> Iterator[_Value]:
        others = {(each.row.name, each.row.measure): each for each in second}
        for value in first:
            name, measure = value.row.name, value.row.measure
            if (other := others.get((name, measure))) and (value.row.unit == "s" or measure == "peak_to_peak"):
                divide = measure == "peak_to_peak"
                yield value.combined(
                    other,
                    divide,
                    measure=f"side_{'ratio' if divide else 'difference'}_{measure}",
                    condition=(" / " if divide else " − ").join(self.sides),
                    channel=value.row.channel if value.row.channel == other.row.channel else "",
                )

    def summary(self) -> str:
        return f"Compare peaks: {listed((*self.intervals, *self.peak_to_peak, *self.ratios), 4) or 'intervals'}"

    def methods_sentence(self) -> str:
        return "The 95% confidence intervals of the peaks and of what follows from them were bootstrapped."


def _rows(values: Sequence[_Value]) -> list[Row]:
    return [row for value in values for row in (value.row, *interval_rows(*value))]


def _marked_peaks(data: Averages) -> dict[tuple[str, str], dict[str, _Marked]]:
    """By condition and name. A name that is marked in several channels is kept apart by the channel."""
    rows = {(row.condition, row.channel, row.name, row.measure): row for row in data.table}
    found: dict[tuple[str, str], dict[str, _Marked]] = {}
    for step in applied_steps(data):
        if not isinstance(step, NamedPeaks):
            continue
        for condition, row in step.places(data):
            channel = data.channels[row].name
            peaks = found.setdefault((condition, "" if len(step.chosen_channels(data)) == 1 else channel), {})
            for name in step.peaks:
                latency, amplitude = (
                    rows.get((condition, channel, name, f"peak_{m}")) for m in ("latency", "amplitude")
                )
                if latency and amplitude:
                    peaks[name] = _resampled(data, step, row, latency, amplitude)
    return found


def _resampled(data: Averages, step: NamedPeaks, row: int, latency: Row, amplitude: Row) -> _Marked:
    """Each resample's peak is its highest point near this one. A peak that was placed by hand stays where it is."""
    unknown, sign = np.full(RESAMPLES, np.nan), step.sign_of(latency.name)
    if latency.value is None:
        return _Marked(_Value(latency, unknown), _Value(amplitude, unknown), _Value(amplitude, unknown), sign)
    wave, deviations = data.read(latency.condition)[0, row], resampled_noise(data, latency.condition, row)
    waves = wave + np.vstack([np.zeros(len(wave)), np.outer(unknown, wave) if deviations is None else deviations])
    upright, place, reach = sign * step.smooth(data, waves), data.sample_at(latency.value), step.reach(data)
    # Smoothing moves a peak away from a larger neighbour. Tukey's twicing undoes that, so the interval allows for it.
    sharp, places = 2 * upright - step.smooth(data, upright), np.full(len(waves), place)
    if not latency.edited:
        first = max(1, place - reach // 2)
        places[1:] = first + sharp[1:, first : min(place + reach // 2 + 1, len(wave) - 1)].argmax(axis=1)
    shifts = np.clip(between_samples(sharp, places) - places, -0.5, 0.5)
    latencies = unknown if latency.edited else data.start_s + (places + shifts)[1:] / data.rate_hz
    troughs = at(waves, place + upright[:, place : place + 3 * reach // 2 + 1].argmin(axis=1))
    return _Marked(
        _Value(latency, latencies),
        _Value(amplitude, at(waves, places)[1:]),
        _Value(replace(amplitude, value=troughs[0]), troughs[1:]),
        sign,
    )

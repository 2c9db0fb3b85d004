"""What every measure shares: its channels and window, its rows, its measurement error and its warnings."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, ClassVar, NamedTuple, TypeAlias, cast

import numpy as np

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.epochs import Averages, Data, Epochs
from eeg_analyzer.engine.model.errors import Advice, DataError, SequenceError
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.progress import tracked
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.engine.model.signal import Stage
from eeg_analyzer.engine.model.table import Row
from eeg_analyzer.engine.model.wording import listed, span, window_words
from eeg_analyzer.engine.steps.averaging.estimators import shrinkage_warnings
from eeg_analyzer.engine.steps.averaging.reliability import SEED, repeated
from eeg_analyzer.engine.steps.base import ANY_STAGE, Phase, Step, require_in_order, require_window
from eeg_analyzer.engine.steps.derived import are_independent
from eeg_analyzer.engine.steps.registry import applied_steps
from eeg_analyzer.engine.steps.reject import loss_notices
from eeg_analyzer.engine.steps.samples import clean_segments, each_channel, kept_numbers, require_singles


@dataclass(frozen=True, kw_only=True)
class OnChannels(Step, ABC):
    phase = Phase.MEASURE

    channels: tuple[str, ...] | None = param(
        None, label="Channels", help="The channels to measure.", refers_to="channel", if_empty="all EEG"
    )

    name: str | None = param(None, label="Name", help="What to call it in the results, such as P300.", if_empty="none")

    @property
    def result_name(self) -> str:
        return self.name or ""

    def check(self, data: Data) -> Data:
        if data.channels:
            data.channel_indices(self.channels or ())
        return data

    def chosen_channels(self, data: Data) -> list[int]:
        """Those marked bad included."""
        if self.channels:
            return data.channel_indices(self.channels)
        if found := data.indices("eeg", bad=True) or data.indices("eog", "other", bad=True):
            return found
        raise DataError("There is no channel to measure.", "Name the channels, or set their types.")

    def good_channels(self, data: Data) -> list[int]:
        if good := [row for row in self.chosen_channels(data) if not data.channels[row].bad]:
            return good
        raise DataError("Every channel to measure is marked bad.", "Unmark one, or name another.")


@dataclass(frozen=True, kw_only=True)
class InWindow(OnChannels, ABC):
    start_s: float | None = param(None, label="From", help="Start of the window.", if_empty="the start")
    stop_s: float | None = param(
        None, label="To", help="End of the window. The sample at this time is not included.", if_empty="the end"
    )

    def validate(self) -> None:
        require_in_order(self.start_s, self.stop_s, "The window")

    def check(self, data: Data) -> Data:
        require_window(data, self.start_s, self.stop_s)
        return super().check(data)

    def window(self, data: Data) -> slice:
        return data.window(self.start_s, self.stop_s)

    @property
    def span(self) -> str:
        """The window as it was asked for, so that it reads the same for every file."""
        return "" if self.start_s is None and self.stop_s is None else span(self.start_s, self.stop_s)

    @property
    def shown_span(self) -> str:
        """As the window shows it."""
        return window_words(self.start_s, self.stop_s) if self.span else ""

    @property
    def where(self) -> str:
        """The window, to end a sentence."""
        return f" in the window {self.shown_span}" if self.span else ""

    def with_span(self, words: str) -> str:
        return ", ".join(filter(None, (words, self.span)))


def require_rising(low_hz: float | None, high_hz: float | None, what: str) -> None:
    if low_hz is not None and high_hz is not None and high_hz <= low_hz:
        raise SequenceError(f"The {what} runs from {low_hz:g} down to {high_hz:g} Hz.", "Give its lower edge first.")


Reader: TypeAlias = Callable[[Array], Sequence[Array]]
"""From (..., samples) of whole epochs to an array (...) per quantity; NaN where there is no value."""

RESAMPLES = 1000
HALF_SAMPLES = 50
_AT_ONCE = 100
_DOING = "Estimating the measurement error"
_FEWEST_TO_HALVE = 6
_LEAST_SCORED = 0.8
"""If fewer resamples than this have a score, those that do are a biased few."""


def is_plain_mean(data: Epochs) -> bool:
    return not isinstance(data, Averages) or data.method == "mean"


def measurement_errors(data: Epochs, numbers: list[int], rows: list[int], read: Reader, linear: bool) -> Array | None:
    """(quantities, channels) for the average of the numbered epochs; None if they are too few."""
    if len(numbers) < (2 if is_plain_mean(data) else _FEWEST_TO_HALVE):
        return None
    if not is_plain_mean(data):
        return _from_halves(data, numbers, rows, read)
    if not linear:
        return _bootstrapped(require_singles(data), [(1.0, numbers)], rows, read)
    each = each_channel(require_singles(data), numbers, rows, _DOING)
    return np.stack([_spread(np.stack(read(epochs))) / np.sqrt(len(epochs)) for _, epochs in each], axis=1)


def _difference_errors(
    data: Averages, weights: Mapping[str, float], rows: list[int], read: Reader, linear: bool
) -> Array | None:
    singles = require_singles(data)
    numbers = [kept_numbers(singles)[label] for label in weights]
    if not is_plain_mean(data) or not are_independent(data, weights) or min(map(len, numbers)) < 2:
        return None
    if linear:
        parts = (cast(Array, measurement_errors(data, own, rows, read, linear)) for own in numbers)
        return np.asarray(
            np.sqrt(sum((weight * each) ** 2 for weight, each in zip(weights.values(), parts, strict=True)))
        )
    return _bootstrapped(singles, list(zip(weights.values(), numbers, strict=True)), rows, read)


def _bootstrapped(singles: Epochs, terms: Sequence[tuple[float, list[int]]], rows: list[int], read: Reader) -> Array:
    """For a weighted sum of means. `terms` has the weight and the epochs of each, which are resampled by themselves."""
    rng = np.random.default_rng(SEED)
    draws = [
        weight * rng.multinomial(len(own), np.full(len(own), 1 / len(own)), RESAMPLES) / len(own)
        for weight, own in terms
    ]
    batches = np.split(np.hstack(draws), RESAMPLES // _AT_ONCE)
    each = each_channel(singles, [index for _, own in terms for index in own], rows, _DOING)
    return np.stack([_spread(np.hstack([read(batch @ epochs) for batch in batches])) for _, epochs in each], axis=1)


def _from_halves(data: Epochs, numbers: list[int], rows: list[int], read: Reader) -> Array:
    """Random halves vary about as the whole would from session to session.

    A bootstrap will not do: it repeats epochs, and a method that fits them to each other takes that for a response.
    """
    rng, half = np.random.default_rng(SEED), len(numbers) // 2
    draws = [rng.permutation(numbers)[:half].tolist() for _ in range(HALF_SAMPLES)]
    scores = [read(repeated(data, drawn)[rows]) for drawn in tracked(draws, _DOING)]
    errors: Array = _spread(np.stack(scores, axis=-1)) * np.sqrt(half / (len(numbers) - half))
    return errors


def _spread(scores: Array) -> Array:
    """The standard deviation (N − 1) along the last axis, of the scores that exist."""
    enough = np.isfinite(scores).mean(axis=-1) >= _LEAST_SCORED
    return np.where(enough, np.nanstd(np.where(enough[..., None], scores, 0), axis=-1, ddof=1), np.nan)


_EPOCHS_LOOKED_AT = 20
_TIMES_THE_WAVE = 2.0
"""Against the wave's standard deviation. A response alone, even a slow one, does not move its mean that far."""


def offset_warnings(data: Epochs, rows: Sequence[int], title: str) -> Iterator[str]:
    some = np.stack([epoch[list(rows)] for _, epoch in islice(data.each_kept(), _EPOCHS_LOOKED_AT)])
    level, spread = np.abs(some.mean(axis=2)).mean(axis=0), some.std(axis=2).mean(axis=0)
    off = [
        place
        for place, row in enumerate(rows)
        if level[place] > _TIMES_THE_WAVE * spread[place] > 0 and not data.channels[row].bad
    ]
    if off and not any(step.baseline_s for step in applied_steps(data)):
        worst = max(off, key=lambda place: level[place])
        yield Advice.of(
            f"{title} includes an offset in {listed([data.channels[rows[place]].name for place in off], 4)}: up to "
            f"{level[worst]:.3g} {data.channels[rows[worst]].unit}, more than the wave itself. "
            "Subtract a baseline, or apply a high-pass filter, first.",
            "Subtract a baseline",
            "baseline",
        )


AMPLITUDE, POWER = "{}", "{}²"


class Quantity(NamedTuple):
    name: str
    unit: str
    """With {} for the channel's own."""
    detail: str


def rows_of(
    data: Data, rows: Sequence[int], quantities: Sequence[Quantity], values: Iterable[Array], **place: Any
) -> Iterator[Row]:
    """`values` has an array over the channels for each quantity. A bad channel's rows are empty, so files line up."""
    for row, own in zip(rows, zip(*values, strict=True), strict=True):
        channel = data.channels[row]
        for (name, unit, detail), value in zip(quantities, own, strict=True):
            yield Row(
                channel=channel.name,
                measure=name,
                value=None if channel.bad else value,
                unit=unit.format(channel.unit) if channel.unit or "{}" not in unit else "",
                detail=detail,
                **place,
            )


def empty_value_notices(data: Data, rows: Sequence[Row], title: str, why: str) -> Iterator[str]:
    bad = {channel.name for channel in data.channels if channel.bad}
    if skipped := dict.fromkeys(row.channel for row in rows if row.channel in bad):
        yield f"Channels marked bad are not measured: {', '.join(skipped)}."
    if empty := sum(row.value is None and row.channel not in bad for row in rows):
        yield f"{title}: {empty} of {len(rows)} values are left empty, because {why}."


@dataclass(frozen=True, kw_only=True)
class Measure(OnChannels, ABC):
    """Gives a row per quantity and channel, for each average or kept epoch."""

    menu_group = "Measure"
    takes: ClassVar[tuple[Stage, ...]] = ("epochs", "averages")
    builds_on: ClassVar[Phase | None] = Phase.AVERAGE
    linear: ClassVar[bool] = False
    """The score of a mean is the mean of the scores."""
    from_zero: ClassVar[bool] = True
    """An offset changes its value."""
    why_empty: ClassVar[str] = "samples are missing"
    movable: ClassVar[tuple[str, ...]] = ()
    """Its own latencies that can be set by hand, with `with_peak_at`. Those called `peak_latency` need no such help."""

    sme: bool = param(
        False,
        label="Standardised measurement error",
        help="Adds the standard error of each value of a condition's average, from the single epochs.",
    )

    @property
    @abstractmethod
    def quantities(self) -> Sequence[Quantity]: ...

    @abstractmethod
    def reader(self, data: Epochs) -> Reader:
        """Made once for all the epochs."""

    def remarks(self, data: Data, rows: Sequence[Row]) -> Iterable[str]:
        """Warnings about the result."""
        return ()

    def with_peak_at(self, data: Averages, latency: Row, sample: int) -> Averages:
        """With that wave's values measured again from a peak at this sample; −1 where it is declared absent."""
        raise NotImplementedError

    def apply(self, data: Data) -> Data:
        assert isinstance(data, Epochs), "a measure that takes recordings overrides this"
        chosen = self.chosen_channels(data)
        result = self.reported(data, list(self._of_epochs(data, chosen)))
        if self.from_zero and result.table.rows[len(data.table) :]:
            result = result.with_notices(*offset_warnings(data, chosen, self.title))
        if not isinstance(data, Averages):
            result = result.with_notices(*loss_notices(data, self.title))
        if not self.sme:
            return result
        errors = list(self._errors(data, chosen))
        why = "the epochs are too few, or too many resamples of them have no value"
        return result.with_rows(errors).with_notices(*empty_value_notices(data, errors, "Measurement error", why))

    def reported(self, data: Data, rows: Sequence[Row]) -> Data:
        """The data with the rows, and all there is to say about them."""
        if self.sme and not isinstance(data, Epochs):
            raise DataError("The measurement error needs epochs.", "Cut epochs first, or switch it off.")
        notices = [*empty_value_notices(data, rows, self.title, self.why_empty), *self.remarks(data, rows)]
        if any("{}" in quantity.unit for quantity in self.quantities):
            notices += shrinkage_warnings(data, self.title)
        return data.with_rows(rows).with_notices(*notices)

    def _of_epochs(self, data: Epochs, chosen: list[int]) -> Iterator[Row]:
        read = self.reader(data)
        for index, epoch in data.each_kept(doing="Measuring"):
            trial, number = data.trials[index], None if isinstance(data, Averages) else index + 1
            values = read(epoch[chosen])
            yield from rows_of(
                data, chosen, self.quantities, values, condition=trial.label, n_epochs=trial.n_epochs, epoch=number
            )

    def _errors(self, data: Epochs, chosen: list[int]) -> Iterator[Row]:
        read = self.reader(data)
        for label, numbers in kept_numbers(require_singles(data)).items():
            errors = measurement_errors(data, numbers, chosen, read, self.linear)
            yield from self._error_rows(data, chosen, errors, label, len(numbers))
        if isinstance(data, Averages):
            for trial in data.trials:
                if weights := data.differences.get(trial.label):
                    errors = _difference_errors(data, weights, chosen, read, self.linear)
                    yield from self._error_rows(data, chosen, errors, trial.label, trial.n_epochs)

    def _error_rows(
        self, data: Epochs, chosen: list[int], errors: Array | None, label: str, count: int
    ) -> Iterator[Row]:
        known = np.full((len(self.quantities), len(chosen)), np.nan) if errors is None else errors
        for row in rows_of(data, chosen, self.quantities, known, condition=label, n_epochs=count):
            yield replace(row, measure=f"{row.measure}_sme")


def ratio(above: Array, below: Array) -> Array:
    """NaN where `below` is not above zero."""
    quotient: Array = above / np.where(below > 0, below, np.nan)
    return quotient


MOST_SAMPLES = 2**23
_MARGIN_S = 0.1


class WindowSamples(NamedTuple):
    """The window, with what lies around it."""

    values: Array
    """(..., samples)"""
    times_s: Array
    window: slice
    rate_hz: float

    @property
    def inside(self) -> Array:
        return self.values[..., self.window]


@dataclass(frozen=True, kw_only=True)
class WindowMeasure(Measure, InWindow, ABC):
    takes = ANY_STAGE

    @classmethod
    def defaults_for(cls, data: Data) -> dict[str, Any]:
        """No response comes before its stimulus."""
        after_event = data.stage != "recording" and data.start_s < 0 < data.stop_s
        return {"start_s": 0.0, "stop_s": 1.0 if data.stop_s > 1 else None} if after_event else {}

    @abstractmethod
    def measure(self, stretch: WindowSamples) -> Sequence[Array]:
        """An array (...) per quantity."""

    def reader(self, data: Epochs) -> Reader:
        window = self.window(data)
        times_s = data.times_s.round(9)  # 0.206, not 0.20599999999999996
        return lambda values: self.measure(WindowSamples(values, times_s, window, data.rate_hz))

    def apply(self, data: Data) -> Data:
        if isinstance(data, Epochs):
            return super().apply(data)
        return self.reported(data, list(self.of_recording(data, self.chosen_channels(data))))

    def of_recording(self, data: Recording, rows: list[int]) -> Iterable[Row]:
        nothing = [np.array(np.nan)] * len(self.quantities)
        stretches = _clean_samples(data, rows, self.window(data))
        values = [self.measure(stretch) if stretch.inside.size else nothing for stretch in stretches]
        return rows_of(data, rows, self.quantities, np.array(values).T)

    def remarks(self, data: Data, rows: Sequence[Row]) -> Iterable[str]:
        if isinstance(data, Recording):
            window = self.window(data)
            clean = sum(part.stop - part.start for part in clean_segments(data, window))
            if left_out := window.stop - window.start - clean:
                yield f"{self.title} leaves out {left_out / data.rate_hz:.4g} s of bad spans."

    def summary(self) -> str:
        return f"{self.title} {self.shown_span}".strip()


def _clean_samples(data: Recording, rows: list[int], window: slice) -> Iterator[WindowSamples]:
    """For each channel, the samples that are neither missing nor in a bad span."""
    if window.stop - window.start > MOST_SAMPLES:
        raise DataError(
            "The window is too long for this measure.", f"Choose one of at most {MOST_SAMPLES // data.rate_hz:.0f} s."
        )
    margin = round(_MARGIN_S * data.rate_hz)
    parts = clean_segments(data, slice(max(0, window.start - margin), min(data.n_samples, window.stop + margin)))
    parts = parts or [slice(0, 0)]
    numbers = np.concatenate([np.arange(part.start, part.stop) for part in parts])
    times_s = np.concatenate([data.time_at(p.start) + np.arange(p.stop - p.start) / data.rate_hz for p in parts])
    at_once = max(1, MOST_SAMPLES // max(1, len(numbers)))
    for first in tracked(range(0, len(rows), at_once), "Measuring"):
        for values in np.hstack([data.read(rows[first : first + at_once], part.start, part.stop) for part in parts]):
            present = np.isfinite(values)
            inside = slice(*np.searchsorted(numbers[present], [window.start, window.stop]).tolist())
            yield WindowSamples(values[present], times_s[present].round(9), inside, data.rate_hz)

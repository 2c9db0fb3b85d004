"""Preparing a clinical recording: blanking the stimulus, turning a lead over, dropping outliers, naming states."""

import math
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.epochs import Data, Epochs, EpochSource, RejectionCriteria
from eeg_analyzer.engine.model.errors import DataError, suggestion
from eeg_analyzer.engine.model.events import Event
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.engine.model.wording import listed, span_ms
from eeg_analyzer.engine.steps.base import Phase, Step, require_in_order
from eeg_analyzer.engine.steps.channels import Derivation, WeightedSum, mixed, unchanged
from eeg_analyzer.engine.steps.epoch import Epoch
from eeg_analyzer.engine.steps.paradigm import label_meant, stimulus_labels
from eeg_analyzer.engine.steps.reject import usable
from eeg_analyzer.engine.steps.samples import MOST_VALUES

_FEWEST_TO_FIT, _MOST_FITTED, _TAIL_LENGTHS = 9, 300, 8
_UNEXPLAINED = 0.05
"""The share of the variance that a decay may leave."""


def _events(data: Recording, names: Sequence[str]) -> list[Event]:
    known = dict.fromkeys(event.label for event in data.events)
    labels = {label_meant(name, known) for name in names}
    if found := [event for event in data.events if event.label in labels]:
        return found
    name = names[0] if names else "stimulus"
    raise DataError(f"There is no event '{name}'.", suggestion(name, known))


@dataclass(frozen=True, kw_only=True)
class Blank(Step):
    """Replaces the stimulus artefact by a straight line. Put it before the filters, which would smear the artefact."""

    op = "blank"
    title = "Blank the stimulus artefact"
    menu_group = "Events"
    takes = ("recording",)
    phase = Phase.EVENTS
    changes_samples = True
    moves_timeline = mixes_channels = False

    events: tuple[str, ...] | None = param(
        None, label="Events", help="The labels of the stimuli.", refers_to="event", if_empty="detected"
    )
    start_s: float = param(
        -0.0005, label="From", help="Where the artefact starts, relative to each event.", minimum=-1, shown_in="ms"
    )
    stop_s: float = param(
        0.002, label="To", help="Where the artefact ends, relative to each event.", maximum=1, shown_in="ms"
    )
    decay: bool = param(
        False,
        label="Subtract its decay",
        help="If the mean artefact decays exponentially, the tail that outlasts the blanked stretch is subtracted.",
    )

    def validate(self) -> None:
        require_in_order(self.start_s, self.stop_s, "The blanked stretch")

    @classmethod
    def disabled_reason(cls, data: Data) -> str | None:
        return Epoch.disabled_reason(data)

    def apply(self, data: Recording) -> Recording:
        events = _events(data, self.events or stimulus_labels(data.events))
        if self.decay and self.stop_s > 0:
            for label in dict.fromkeys(event.label for event in events):
                data = _without_tails(data, [event for event in events if event.label == label], self.stop_s)
        onsets = np.unique([data.sample_at(e.time_s) for e in events])
        # The line joins the last sample before the stretch to the first one after it.
        before = round(self.start_s * data.rate_hz) - 1
        length = max(2, round(self.stop_s * data.rate_hz) - before)
        firsts = onsets + before
        if (np.diff(firsts) < length).mean() > 0.5 if len(firsts) > 1 else False:
            raise DataError("The blanked stretches run into each other.", "Shorten them. Times are in seconds.")
        edges = np.array([0, *(gap.sample for gap in data.gaps), data.n_samples])
        segments = (np.searchsorted(edges, ends, "right") for ends in (firsts, firsts + length))
        firsts = firsts[(next(segments) == next(segments)) & (firsts >= 0) & (firsts + length < data.n_samples)]
        inside, is_signal = np.arange(1, length), np.array([each.kind != "event" for each in data.channels])

        def source(rows: Sequence[int], start: int, stop: int) -> Array:
            own = firsts[slice(*np.searchsorted(firsts, [start - length + 1, stop - 1]))]
            if not len(own):
                return data.read(rows, start, stop)
            low = min(start, int(own[0]))
            values = np.array(data.read(rows, low, max(stop, int(own[-1]) + length + 1)))
            for row in np.flatnonzero(is_signal[list(rows)]):
                left, right = values[row, own - low, None], values[row, own - low + length, None]
                with np.errstate(invalid="ignore"):
                    values[row, own[:, None] - low + inside] = left + (right - left) * (inside / length)
            return values[:, start - low : stop - low]

        return replace(data, source=source)

    def summary(self) -> str:
        return f"Blank {span_ms(self.start_s, self.stop_s)}"

    def methods_sentence(self) -> str:
        tail = ", and any exponential tail of it was subtracted" if self.decay else ""
        return f"The stimulus artefact was replaced by a straight line from {span_ms(self.start_s, self.stop_s)}{tail}."


def _without_tails(data: Recording, events: Sequence[Event], stop_s: float) -> Recording:
    """The fit is made when a channel is first read, from the stretch that is blanked and so holds no response."""
    onsets, stop = np.unique([data.sample_at(event.time_s) for event in events]), round(stop_s * data.rate_hz)
    readable = onsets[(onsets >= stop) & (onsets + stop <= data.n_samples)]
    if stop < _FEWEST_TO_FIT or not len(readable):
        return data
    length = stop * (1 + _TAIL_LENGTHS)

    @cache
    def tails() -> list[Array | None]:
        some = readable[:: -(-len(readable) // _MOST_FITTED)].tolist()
        sweeps = np.stack([data.read(None, onset - stop, onset + stop) for onset in some])
        sweeps = sweeps[..., stop:] - sweeps[..., : stop // 2].mean(axis=2, keepdims=True)
        return [
            None if channel.kind == "event" else _fitted_tail(own[np.isfinite(own).all(axis=1)], length)
            for channel, own in zip(data.channels, sweeps.transpose(1, 0, 2), strict=True)
        ]

    def source(rows: Sequence[int], start: int, end: int) -> Array:
        values, fitted = data.read(rows, start, end), [(n, tails()[row]) for n, row in enumerate(rows)]
        if all(tail is None for _, tail in fitted):
            return values
        values = np.array(values)
        for onset in onsets[slice(*np.searchsorted(onsets, [start - length + 1, end]))].tolist():
            first, last = data.segment_at(onset)
            low, high = max(onset, start, first), min(onset + length, end, last)
            for place, tail in fitted:
                if tail is not None and low < high:
                    values[place, low - start : high - start] -= tail[low - onset : high - onset]
        return values

    return replace(data, source=source)


def _fitted_tail(sweeps: Array, length: int) -> Array | None:
    """From the event on, and zero before the blanked stretch ends. None unless the mean decays as an exponential."""
    stop = sweeps.shape[1]
    if not len(sweeps) or not np.ptp(mean := sweeps[:, stop // 3 :].mean(axis=0)):
        return None
    constants = np.geomspace(stop / 20, stop, 600)
    shapes = np.exp(-np.arange(stop // 3, stop) / constants[:, None])
    sizes = shapes @ mean / np.square(shapes).sum(axis=1)
    errors = np.square(mean - sizes[:, None] * shapes).mean(axis=1)
    best, times = int(errors.argmin()), np.arange(length)
    if errors[best] > _UNEXPLAINED * mean.var():
        return None
    return np.where(times >= stop, sizes[best] * np.exp(-times / constants[best]), 0.0)


@dataclass(frozen=True, kw_only=True)
class Invert(Step):
    """Adds a copy of a channel with its polarity reversed, for example to get Cz-A1 from A1-Cz."""

    op = "invert"
    title = "Add an inverted lead"
    menu_group = "Channels"
    phase = Phase.PICK
    makes_channels = True

    channel: str = param(label="Channel", help="The channel to invert.", refers_to="channel")
    name: str = param(label="Name", help="What to call the new channel.")

    @classmethod
    def defaults_for(cls, data: Data) -> dict[str, Any]:
        name = data.channels[0].name
        return {"channel": name, "name": "-".join(name.split("-")[::-1]) if "-" in name else f"{name} inverted"}

    def apply(self, data: Data) -> Data:
        if not self.name.strip() or self.name.casefold() in map(str.casefold, data.channel_names):
            raise DataError(f"The new channel cannot be called '{self.name}'.", "Give it a name of its own.")
        row = data.channel_index(self.channel)
        added = Derivation(replace(data.channels[row], name=self.name), None, WeightedSum([row], np.array([-1.0])))
        return mixed(data, [*unchanged(data, range(len(data.channels))), added])

    def summary(self) -> str:
        return f"{self.name}: {self.channel} inverted"

    def methods_sentence(self) -> str:
        return f"The channel {self.name} was {self.channel} with its sign reversed."


@dataclass(frozen=True, eq=False)
class _Judged(RejectionCriteria):
    """Limits whose outcome is known for every epoch."""

    passes: tuple[bool, ...] = ()

    def reason(self, index: int, kept_by_hand: bool) -> str | None:
        return None if self.passes[index] else super().reason(index, kept_by_hand)


@dataclass(frozen=True, kw_only=True)
class RejectOutliers(Step):
    """Drops the sweeps that are much larger than the recording's usual one, in any channel.

    It suits many short sweeps of a few leads, whose noise differs tenfold between patients and between leads.
    """

    op = "reject_outliers"
    title = "Drop unusually large sweeps"
    menu_group = "Epochs"
    takes = ("epochs",)
    phase = Phase.REJECTION
    is_unique = True

    factor: float = param(
        2.0,
        label="Limit",
        help="A sweep is dropped if its peak exceeds the channel's median peak this many times.",
        above=1,
    )

    def apply(self, data: Epochs) -> Epochs:
        numbers = [index for index, trial in enumerate(data.trials) if not trial.dropped]
        shape = (len(data.trials), len(data.channels), data.n_samples)
        # Later steps pass over thousands of sweeps several times, so they are held in memory where they fit.
        held = np.full(shape, np.nan) if math.prod(shape) <= MOST_VALUES // 2 else None
        sizes, source = np.full(shape[:2], np.nan), data.source
        with closing(source.in_order(numbers, "Checking epochs")) as ready:
            for index in ready:
                if held is None:
                    sizes[index] = np.abs(source.read(index)).max(axis=1)
                else:
                    held[index] = source.read(index)
        if held is not None:
            sizes, is_held, lazy = np.abs(held).max(axis=2), set(numbers), source
            source = EpochSource(lambda index: held[index] if index in is_held else lazy.read(index), lazy.recording)
        rows, limits = data.indices("eeg", "eog"), np.full(len(data.channels), np.nan)
        for row in rows:
            known = sizes[np.isfinite(sizes[:, row]), row]
            limits[row] = (float(f"{self.factor * np.median(known):.3g}") if len(known) else 0.0) or np.inf
        passes = tuple(bool(each) for each in np.asarray(((sizes <= limits) & np.isfinite(sizes))[:, rows].all(axis=1)))
        # Criteria that only look for missing samples are covered by these.
        earlier = (each for each in data.criteria if np.isfinite(each.limits).any())
        criteria = (*earlier, _Judged(source, data.channels, limits, passes=passes))
        return usable(replace(data, source=source, criteria=criteria))

    def summary(self) -> str:
        return f"Drop sweeps past {self.factor:g} × the usual size"

    def methods_sentence(self) -> str:
        return f"Sweeps whose largest sample in a channel was over {self.factor:g} times the median one were dropped."


@dataclass(frozen=True, kw_only=True)
class Spans(Step):
    """Labels the periods of a state, such as eyes closed. A marker with no duration lasts until a later event."""

    op = "spans"
    title = "Name the spans of a state"
    menu_group = "Events"
    takes = ("recording",)
    phase = Phase.EVENTS

    name: str = param(label="Name", help="What to call the state.")
    events: tuple[str, ...] = param(label="Events", help="The labels that start it.", refers_to="event")
    until: tuple[str, ...] | None = param(
        None, label="Until", help="The labels that end it.", refers_to="event", if_empty="any other event"
    )

    @classmethod
    def disabled_reason(cls, data: Data) -> str | None:
        return Epoch.disabled_reason(data)

    @classmethod
    def defaults_for(cls, data: Data) -> dict[str, Any]:
        return {"name": "State", "events": [each.label for each in getattr(data, "events", ())[:1]]}

    def apply(self, data: Recording) -> Recording:
        starts = _events(data, self.events)
        ends_s = [each.time_s for each in (_events(data, self.until) if self.until else data.events)]
        ends_s += [each.time_s for each in starts] + [data.time_at(gap.sample - 1) for gap in data.gaps]

        def length_s(event: Event) -> float:
            # Some programs give every marker the length of one sample.
            if event.duration_s > 1.5 / data.rate_hz:
                return event.duration_s
            return min((end_s for end_s in ends_s if end_s > event.time_s), default=data.stop_s) - event.time_s

        others = (event for event in data.events if event.label != self.name)
        added = (Event(self.name, event.time_s, length_s(event)) for event in starts)
        return replace(data, events=tuple(sorted((*others, *added), key=lambda event: event.time_s)))

    def summary(self) -> str:
        return f"{self.name}: from {listed(self.events, 3)}"

    def methods_sentence(self) -> str:
        return f"The state '{self.name}' began at each event {listed(self.events, None)}."

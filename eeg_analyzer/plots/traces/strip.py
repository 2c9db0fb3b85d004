"""Any signal as one long strip of samples to scroll along: a recording as stored, epochs laid end to end."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.epochs import Epochs
from eeg_analyzer.engine.model.events import Event
from eeg_analyzer.engine.model.recording import Recording


@dataclass(frozen=True)
class Stretch:
    """Samples with an unbroken clock: an epoch, or what lies between two gaps."""

    start: int
    stop: int
    start_s: float
    title: str = ""


@dataclass(frozen=True)
class Marker:
    start: int
    stop: int
    text: str
    kind: Literal["event", "bad", "rejected"]


class Strip(ABC):
    """Positions are sample numbers along the strip."""

    data: Data
    length: int

    @abstractmethod
    def read(self, channels: Sequence[int], start: int, stop: int) -> Array: ...

    @abstractmethod
    def stretches(self, start: int, stop: int) -> list[Stretch]: ...

    @abstractmethod
    def markers(self, start: int, stop: int) -> list[Marker]:
        """Events and bad spans. Reads no samples."""

    @abstractmethod
    def epoch_extents(self, epochs: Epochs) -> Array:
        """The start and stop of each of `epochs`, as (n, 2); empty where they have no place on this strip."""

    @abstractmethod
    def position_at(self, time_s: float) -> int:
        """Where a time of the recording's clock is to be found."""

    @property
    @abstractmethod
    def event_positions(self) -> Array:
        """What 'next event' steps through, in order."""

    def time_at(self, position: int) -> float:
        """What the time axis says there."""
        position = min(max(position, 0), self.length - 1)
        stretch = self.stretches(position, position + 1)[0]
        return stretch.start_s + (position - stretch.start) / self.data.rate_hz

    def clock_at(self, position: int) -> float | None:
        """The time on the recording's clock, where there is one."""
        return self.time_at(position)

    def epochs_within(self, epochs: Epochs, start: int, stop: int) -> list[tuple[int, int, int]]:
        """The number, start and stop of each of `epochs` that touches [start, stop)."""
        extents = self.epoch_extents(epochs)
        return [(int(i), int(extents[i, 0]), int(extents[i, 1])) for i in _touching(extents, start, stop)]

    def rejections(self, epochs: Epochs, start: int, stop: int) -> list[Marker]:
        """May read the epochs, to judge them."""
        return [
            Marker(first, last, f"Epoch {index + 1} rejected: {reason}", "rejected")
            for index, first, last in self.epochs_within(epochs, start, stop)
            if (reason := epochs.reason(index))
        ]


def strip_of(data: Data) -> Strip:
    return RecordingStrip(data) if isinstance(data, Recording) else EpochStrip(data)


class RecordingStrip(Strip):
    data: Recording

    def __init__(self, recording: Recording) -> None:
        self.data = recording
        self.length = recording.n_samples

    def read(self, channels: Sequence[int], start: int, stop: int) -> Array:
        return self.data.read(channels, start, stop)

    def stretches(self, start: int, stop: int) -> list[Stretch]:
        titles = ["", *(f"after a gap of {gap.duration_s:g} s" for gap in self.data.gaps)]
        return [
            Stretch(first, last, self.data.time_at(first), title)
            for (first, last), title in zip(self.data.segments, titles, strict=True)
            if first < stop and last > start
        ]

    def markers(self, start: int, stop: int) -> list[Marker]:
        return [
            Marker(int(extents[i, 0]), int(extents[i, 1]), events[i].label, kind)
            for kind, events, extents in self._marked
            for i in _touching(extents, start, stop)
        ]

    def epoch_extents(self, epochs: Epochs) -> Array:
        times_s = [trial.time_s for trial in epochs.trials if trial.time_s is not None]
        if len(times_s) < len(epochs.trials):
            return np.empty((0, 2))
        reach = np.array([epochs.start_s, epochs.stop_s]) * self.data.rate_hz
        return np.asarray(np.round(self._positions(times_s)[:, None] + reach))

    def position_at(self, time_s: float) -> int:
        return self.data.sample_at(time_s)

    @property
    def event_positions(self) -> Array:
        return np.sort(np.concatenate([extents[:, 0] for _, _, extents in self._marked]))

    @cached_property
    def _marked(self) -> list[tuple[Literal["event", "bad"], Sequence[Event], Array]]:
        def extents(events: Sequence[Event]) -> Array:
            starts = self._positions([event.time_s for event in events])
            return np.stack([starts, self._positions([event.stop_s for event in events])], axis=1)

        spans, events = self.data.bad_spans, self.data.events
        return [("bad", spans, extents(spans)), ("event", events, extents(events))]

    def _positions(self, times_s: list[float]) -> Array:
        if self.data.gaps:
            return np.array([self.data.sample_at(time_s) for time_s in times_s], dtype=np.float64)
        return np.round((np.array(times_s, dtype=np.float64) - self.data.start_s) * self.data.rate_hz)


class EpochStrip(Strip):
    data: Epochs

    def __init__(self, epochs: Epochs) -> None:
        self.data = epochs
        self.length = len(epochs.trials) * epochs.n_samples

    def read(self, channels: Sequence[int], start: int, stop: int) -> Array:
        size = self.data.n_samples
        parts = [
            self.data.source.read(index)[list(channels), max(0, start - index * size) : stop - index * size]
            for index in self._numbers(start, stop)
        ]
        return np.concatenate(parts, axis=1)

    def stretches(self, start: int, stop: int) -> list[Stretch]:
        size = self.data.n_samples
        return [
            Stretch(i * size, (i + 1) * size, self.data.start_s, self._title(i)) for i in self._numbers(start, stop)
        ]

    def markers(self, start: int, stop: int) -> list[Marker]:
        zero = self.data.sample_at(0.0)
        if not 0 < zero < self.data.n_samples:
            return []
        places = (index * self.data.n_samples + zero for index in self._numbers(start, stop))
        return [Marker(place, place, "", "event") for place in places]

    def epoch_extents(self, epochs: Epochs) -> Array:
        if self.data.averaging or len(epochs.trials) != len(self.data.trials):
            return np.empty((0, 2))
        return np.stack([self.event_positions, self.event_positions + self.data.n_samples], axis=1)

    def position_at(self, time_s: float) -> int:
        times_s = np.array([trial.time_s for trial in self.data.trials], dtype=np.float64)
        if np.isnan(times_s).any():
            return self.data.sample_at(time_s)
        return int(np.abs(times_s + self.data.start_s - time_s).argmin()) * self.data.n_samples

    def clock_at(self, position: int) -> float | None:
        trial = self.data.trials[min(max(position, 0), self.length - 1) // self.data.n_samples]
        return None if trial.time_s is None else trial.time_s + self.time_at(position)

    @property
    def event_positions(self) -> Array:
        return np.arange(0, self.length, self.data.n_samples, dtype=np.float64)

    def _numbers(self, start: int, stop: int) -> range:
        size = self.data.n_samples
        return range(max(0, start // size), min(len(self.data.trials), -(-stop // size)))

    def _title(self, index: int) -> str:
        trial = self.data.trials[index]
        if self.data.averaging:
            return f"{trial.label}: average of {trial.n_epochs}"
        return f"{index + 1}: {trial.label}"


def _touching(extents: Array, start: int, stop: int) -> list[int]:
    ends = np.maximum(extents[:, 1], extents[:, 0] + 1)
    return [int(index) for index in np.flatnonzero((extents[:, 0] < stop) & (ends > start))]

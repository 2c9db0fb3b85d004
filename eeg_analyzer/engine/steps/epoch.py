"""Cutting a recording into epochs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.block_cache import cached
from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.epochs import Epochs, EpochSource, Trial
from eeg_analyzer.engine.model.errors import DataError, SequenceError, suggestion
from eeg_analyzer.engine.model.events import Event
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.engine.steps.base import Step
from eeg_analyzer.engine.steps.reject import screened


@dataclass(frozen=True, kw_only=True)
class Epoch(Step):
    """Cuts a stretch around each event. It subtracts no baseline."""

    op = "epoch"
    title = "Cut epochs"
    family = "Epochs"
    takes = ("recording",)
    gives = "epochs"

    event: tuple[str, ...] | None = param(
        None, label="Events", help="The labels to cut around.", refers_to="event", if_empty="detected"
    )
    start_s: float | None = param(None, label="From", help="Start, from the event.", if_empty="detected")
    stop_s: float | None = param(None, label="To", help="End, from the event.", if_empty="detected")

    def validate(self) -> None:
        if self.start_s is not None and self.stop_s is not None and self.stop_s <= self.start_s:
            raise SequenceError("The epoch ends before it starts.", "Make its end later than its start.")

    def apply(self, data: Recording) -> Epochs:
        labels = self.event or _detected_labels(data)
        events = _events_labelled(data, labels)
        start_s = -0.2 if self.start_s is None else self.start_s
        stop_s = 0.8 if self.stop_s is None else self.stop_s
        return cut(data, events, start_s, stop_s)

    @classmethod
    def proposal(cls, data: Data) -> dict[str, Any]:
        return {}

    def summary(self) -> str:
        return f"Epoch {', '.join(self.event or ())}".strip()

    def methods_sentence(self) -> str:
        return "Epochs were cut around the events."


def cut(recording: Recording, events: list[Event], start_s: float, stop_s: float) -> Epochs:
    """An epoch per event. One that meets an end, a gap or a bad span is listed as dropped."""
    offset = round(start_s * recording.rate_hz)
    length = round(stop_s * recording.rate_hz) - offset
    firsts = [recording.sample_at(event.time_s) + offset for event in events]
    reasons = [_obstacle(recording, first, first + length) for first in firsts]
    blocks = cached(recording)

    def fetch(index: int) -> Array:
        first = firsts[index]
        if first < 0 or first + length > recording.segment_at(first)[1]:
            return np.full((len(recording.channels), length), np.nan)
        return blocks.read(None, first, first + length)

    epochs = Epochs(
        **recording.inheritance(),
        n_samples=length,
        start_s=offset / recording.rate_hz,
        source=EpochSource(fetch, blocks),
        trials=tuple(Trial(e.label, e.time_s, dropped=why) for e, why in zip(events, reasons, strict=True)),
    )
    return screened(epochs, {"eeg": np.inf, "eog": np.inf}).require_some_kept("Shorten the epochs.")


def _obstacle(recording: Recording, first: int, last: int) -> str | None:
    if first < 0 or last > recording.n_samples:
        return "reaches past the recording's end" if first >= 0 else "starts before the recording"
    if last > recording.segment_at(first)[1]:
        return "crosses a gap in the recording"
    start_s, stop_s = recording.time_at(first), recording.time_at(last - 1)
    spans = (span for span in recording.bad_spans if span.time_s <= stop_s and span.stop_s > start_s)
    return next((f"touches a bad span ({span.label})" for span in spans), None)


def _detected_labels(recording: Recording) -> tuple[str, ...]:
    labels = tuple(dict.fromkeys(event.label for event in recording.events))
    return ("S1",) if {"S1", "S2"} <= set(labels) else labels


def _events_labelled(recording: Recording, labels: tuple[str, ...]) -> list[Event]:
    known = dict.fromkeys(event.label for event in recording.events)
    if not known:
        raise DataError("The recording has no events.", "Name its event column when you open it, or add events.")
    for label in labels:
        if label not in known:
            raise DataError(f"There is no event '{label}'.", suggestion(label, known))
    return [event for event in recording.events if event.label in labels]

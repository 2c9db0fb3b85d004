"""What the user marks by hand: annotations, bad spans, bad channels, and epochs to keep or drop."""

from bisect import insort
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from eeg_analyzer.engine.model.epochs import Data, Epochs
from eeg_analyzer.engine.model.errors import DataError, SequenceError
from eeg_analyzer.engine.model.events import Event
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.engine.model.wording import counted, listed, seconds, span
from eeg_analyzer.engine.steps.base import Phase, Step, require_in_order
from eeg_analyzer.engine.steps.channels import channel_list, redescribed

BY_HAND = "dropped by hand"


@dataclass(frozen=True, kw_only=True)
class Annotate(Step):
    """Adds a note at a time, or over a stretch. It is an event like any other: epochs can be cut around it."""

    op = "annotate"
    title = "Annotate"
    menu_group = "Marks"
    takes = ("recording",)
    phase = Phase.MARKS
    moves_timeline = True

    label: str = param(label="Text", help="What the note says.")
    start_s: float = param(label="Time", help="Where it starts, in the recording's time.")
    duration_s: float = param(0.0, label="Duration", help="How long it lasts; 0 marks a moment.", minimum=0)

    def validate(self) -> None:
        if not self.label.strip():
            raise SequenceError("The annotation has no text.", "Give it a label.")

    def apply(self, data: Recording) -> Recording:
        if not data.start_s <= self.start_s < data.stop_s:
            return _outside(data, f"The annotation '{self.label}' at {seconds(self.start_s)} s")
        return replace(data, events=_with(data.events, Event(self.label, self.start_s, self.duration_s)))

    @classmethod
    def defaults_for(cls, data: Data) -> dict[str, Any]:
        return {"label": "Note", "start_s": data.start_s}

    def summary(self) -> str:
        return f"Note '{self.label}' at {seconds(self.start_s)} s"

    def methods_sentence(self) -> str:
        return "Annotations were added by hand."


@dataclass(frozen=True, kw_only=True)
class BadSpan(Step):
    """Marks a stretch as bad. Every epoch that touches it is dropped."""

    op = "bad_span"
    title = "Mark a bad span"
    menu_group = "Marks"
    takes = ("recording",)
    phase = Phase.MARKS

    start_s: float = param(label="From", help="Where it starts, in the recording's time.")
    stop_s: float = param(label="To", help="Where it ends.")
    reason: str = param("artefact", label="Reason", help="Shown with each epoch that is dropped for it.")

    def validate(self) -> None:
        require_in_order(self.start_s, self.stop_s, "The bad span")

    def apply(self, data: Recording) -> Recording:
        start_s, stop_s = max(self.start_s, data.start_s), min(self.stop_s, data.stop_s)
        if stop_s <= start_s:
            return _outside(data, f"The bad span from {span(self.start_s, self.stop_s)}")
        marked = Event(self.reason.strip() or "artefact", start_s, stop_s - start_s)
        return replace(data, bad_spans=_with(data.bad_spans, marked))

    @classmethod
    def defaults_for(cls, data: Data) -> dict[str, Any]:
        return {"start_s": data.start_s, "stop_s": min(data.start_s + 1, data.stop_s)}

    def summary(self) -> str:
        return f"Bad span {span(self.start_s, self.stop_s)}"

    def methods_sentence(self) -> str:
        return "Stretches with artefacts were marked by hand and left out."


@dataclass(frozen=True, kw_only=True)
class BadChannels(Step):
    """Marks channels as bad. They are still shown, but left out of later thresholds, references, PCA and ICA."""

    op = "bad_channels"
    title = "Mark bad channels"
    menu_group = "Marks"
    phase = Phase.MARKS

    channels: tuple[str, ...] = channel_list("Bad", "The channels to mark as bad.")
    good: tuple[str, ...] = channel_list("Good again", "Channels to mark as good again.")

    def apply(self, data: Data) -> Data:
        bad, good = data.channel_indices(self.channels), data.channel_indices(self.good)
        if both := [data.channels[row].name for row in bad if row in good]:
            raise DataError(f"{listed(both)} cannot be both bad and good.", "Name each channel only once.")
        return redescribed(data, {row: replace(data.channels[row], bad=row in bad) for row in bad + good})

    def summary(self) -> str:
        parts = [
            f"{words}: {listed(names, 4)}" for words, names in (("Bad", self.channels), ("Good", self.good)) if names
        ]
        return "; ".join(parts) or "No bad channels"

    def methods_sentence(self) -> str:
        if not self.channels:
            return "The channels were inspected by hand."
        return f"{listed(self.channels, None)} {'was' if len(self.channels) == 1 else 'were'} marked as bad."


@dataclass(frozen=True, kw_only=True)
class ChooseEpochs(Step):
    """Drops or keeps single epochs by hand. An epoch that you keep is exempt from all thresholds.

    Give the time of its event instead of its number, and an epoch is still found when epochs are cut differently.
    """

    op = "choose_epochs"
    title = "Keep or drop epochs"
    menu_group = "Marks"
    takes = ("epochs",)
    phase = Phase.REJECTION
    in_review = per_run = True

    drop_s: tuple[float, ...] = param(
        (), label="Drop at", help="The event times of epochs to drop.", if_empty="none", shown_in="s"
    )
    keep_s: tuple[float, ...] = param(
        (), label="Keep at", help="The event times of epochs to keep.", if_empty="none", shown_in="s"
    )
    drop: tuple[int, ...] = param((), label="Drop numbers", help="Counted from 1.", minimum=1, if_empty="none")
    keep: tuple[int, ...] = param((), label="Keep numbers", help="Counted from 1.", minimum=1, if_empty="none")

    def apply(self, data: Epochs) -> Epochs:
        drop, unmatched_drop = _named_epochs(data, self.drop_s, self.drop)
        keep, unmatched_keep = _named_epochs(data, self.keep_s, self.keep)
        if both := drop & keep:
            raise DataError(f"Epoch {min(both) + 1} is to be both kept and dropped.", "Name it only once.")
        trials = list(data.trials)
        for index in drop | keep:
            lasting = None if trials[index].dropped == BY_HAND else trials[index].dropped
            dropped = lasting or (BY_HAND if index in drop else None)
            trials[index] = replace(trials[index], dropped=dropped, kept_by_hand=index in keep)
        chosen = replace(data, trials=tuple(trials))
        notices = _choice_notices(chosen, keep, unmatched_drop + unmatched_keep)
        return chosen.with_notices(*notices).require_some_kept("Keep at least one.")

    def later_by(self, seconds: float) -> Self:
        return replace(
            self,
            drop_s=tuple(each + seconds for each in self.drop_s),
            keep_s=tuple(each + seconds for each in self.keep_s),
        )

    def summary(self) -> str:
        counts = (("drop", len(self.drop_s + self.drop)), ("keep", len(self.keep_s + self.keep)))
        parts = [f"{verb} {counted(count, 'epoch')}" for verb, count in counts if count]
        return f"By hand: {', '.join(parts) or 'no change'}"

    def methods_sentence(self) -> str:
        return "Single epochs were kept or dropped by hand."


def _with(events: tuple[Event, ...], added: Event) -> tuple[Event, ...]:
    result = list(events)
    insort(result, added, key=lambda event: event.time_s)
    return tuple(result)


def _outside(data: Recording, what: str) -> Recording:
    # No error: cropping a recording must not break the marks that were made on the rest of it.
    return data.with_notices(f"{what} lies outside the recording ({span(data.start_s, data.stop_s)}) and is left out.")


def _named_epochs(data: Epochs, times_s: tuple[float, ...], numbers: tuple[int, ...]) -> tuple[set[int], list[float]]:
    """The indices of the epochs named, and the times at which there is none."""
    if numbers and max(numbers) > len(data.trials):
        raise DataError(f"There is no epoch {max(numbers)}.", f"Give numbers from 1 to {len(data.trials)}.")
    found, unmatched = {number - 1 for number in numbers}, []
    events_s = np.array([np.inf if trial.time_s is None else trial.time_s for trial in data.trials])
    for time_s in times_s:
        distances_s = np.abs(events_s - time_s)
        # Wide enough for a time that was read off the screen with two decimals.
        if distances_s.min() <= max(1 / data.rate_hz, 0.0051):
            found.update(np.flatnonzero(distances_s == distances_s.min()).tolist())
        else:
            unmatched.append(time_s)
    return found, unmatched


def _choice_notices(chosen: Epochs, keep: set[int], unmatched_s: list[float]) -> Iterator[str]:
    if unmatched_s:
        yield f"No epoch has its event at {listed(map(seconds, sorted(unmatched_s)))} s, so that choice has no effect."
    for index in sorted(keep):
        if reason := chosen.reason(index):
            yield f"Epoch {index + 1} cannot be kept by hand: {reason}."

"""Cutting a recording into epochs."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from typing import Any

from eeg_analyzer.engine.dsp.threads import share_cores, thread_limit
from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.epochs import Epochs, EpochSource, Trial
from eeg_analyzer.engine.model.errors import DataError, suggestion
from eeg_analyzer.engine.model.events import Event
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.engine.model.stretches import Stretches
from eeg_analyzer.engine.model.wording import counted, listed, seconds, span
from eeg_analyzer.engine.steps.base import Step, require_in_order
from eeg_analyzer.engine.steps.reject import without_missing
from eeg_analyzer.engine.steps.support.paradigm import epoch_window, label_meant, stimulus_labels

_NO_EVENTS = ("The recording has no events.", "Name its event channel when you open it, or add annotations.")


@dataclass(frozen=True, kw_only=True)
class Epoch(Step):
    """Cuts a stretch around each event. What is left out is detected from the events. It subtracts no baseline.

    An epoch that meets an end of the recording, a gap, a bad span or a missing sample is dropped, with that reason.
    """

    op = "epoch"
    title = "Cut epochs"
    family = "Epochs"
    takes = ("recording",)
    gives = "epochs"

    event: tuple[str, ...] | None = param(
        None, label="Events", help="The labels to cut around.", refers_to="event", if_empty="detected"
    )
    start_s: float | None = param(
        None, label="From", help="Where an epoch starts, from its event: negative is before it.", if_empty="detected"
    )
    stop_s: float | None = param(None, label="To", help="Where it ends, from its event.", if_empty="detected")

    def validate(self) -> None:
        require_in_order(self.start_s, self.stop_s, "The epoch")

    def apply(self, data: Recording) -> Epochs:
        labels, start_s, stop_s, notices = self._settled(data)
        events = [event for event in data.events if event.label in labels]
        return cut(data.with_notices(*notices), events, start_s, stop_s)

    def _settled(self, data: Recording) -> tuple[tuple[str, ...], float, float, list[str]]:
        """The labels and the window, and a notice for each that was detected."""
        if not data.events:
            raise DataError(*_NO_EVENTS)
        labels, notices = _named_labels(data.events, self.event) if self.event else _detected_labels(data.events)
        if self.start_s is not None and self.stop_s is not None:
            return labels, self.start_s, self.stop_s, notices
        found = epoch_window(data.events, labels)
        start_s = found.start_s if self.start_s is None else self.start_s
        stop_s = found.stop_s if self.stop_s is None else self.stop_s
        if stop_s <= start_s:
            length_s = found.stop_s - found.start_s
            start_s, stop_s = (stop_s - length_s, stop_s) if self.start_s is None else (start_s, start_s + length_s)
        notices.append(f"The epochs run from {span(start_s, stop_s)}, as {found.because}.")
        return labels, start_s, stop_s, notices

    @classmethod
    def proposal(cls, data: Data) -> dict[str, Any]:
        if not isinstance(data, Recording) or not (labels := stimulus_labels(data.events)):
            return {}
        found = epoch_window(data.events, labels)
        return {"event": labels, "start_s": found.start_s, "stop_s": found.stop_s}

    @classmethod
    def obstacle(cls, data: Data) -> str | None:
        return " ".join(_NO_EVENTS) if isinstance(data, Recording) and not data.events else None

    def summary(self) -> str:
        window = "" if self.start_s is None or self.stop_s is None else f", {span(self.start_s, self.stop_s)}"
        return f"Epoch {listed(self.event, 4) if self.event else 'detected events'}{window}"

    def methods_sentence(self) -> str:
        events = f"each {listed(self.event, None)} event" if self.event else "each stimulus"
        if self.start_s is not None and self.stop_s is not None:
            return f"Epochs were cut from {span(self.start_s, self.stop_s)} around {events}."
        ends = (("starting", self.start_s), ("ending", self.stop_s))
        given = "".join(f" {word} at {seconds(end_s)} s" for word, end_s in ends if end_s is not None)
        return f"Epochs{given} were cut around {events}, with a length that followed from the events' spacing."


def _detected_labels(events: Sequence[Event]) -> tuple[tuple[str, ...], list[str]]:
    labels = stimulus_labels(events)
    others = dict.fromkeys(event.label for event in events if event.label not in labels)
    if not labels:
        raise DataError(f"None of the events ({_quoted(others)}) looks like a stimulus.", "Name those to cut around.")
    passed_over = f", not around {_quoted(others)}" if others else ""
    return labels, [f"No event was named, so epochs are cut around {_quoted(labels)}{passed_over}."]


def _named_labels(events: Sequence[Event], names: Sequence[str]) -> tuple[tuple[str, ...], list[str]]:
    """One file of a study may lack a rare event, so it is an error only if none of the names occurs."""
    known = dict.fromkeys(event.label for event in events)
    found = {name: label_meant(name, known) for name in names}
    labels = tuple(dict.fromkeys(label for label in found.values() if label is not None))
    if not labels:
        raise DataError(f"There is no event '{names[0]}'.", suggestion(names[0], known))
    return labels, [
        f"There is no event '{name}', so it has no epochs. The events are {_quoted(known)}."
        if label is None
        else f"The event '{name}' is taken to be '{label}'."
        for name, label in found.items()
        if label != name
    ]


def cut(recording: Recording, events: Sequence[Event], start_s: float, stop_s: float) -> Epochs:
    """An epoch per event. One that meets an end, a gap or a bad span is listed as dropped."""
    offset = round(start_s * recording.rate_hz)
    length = round(stop_s * recording.rate_hz) - offset
    if not 0 < length <= recording.n_samples:
        raise DataError(
            f"An epoch from {span(start_s, stop_s)} "
            + ("is longer than the recording." if length else f"holds no sample at {recording.rate_hz:g} Hz."),
            f"Make it {'shorter' if length else 'longer'}. Times are in seconds.",
        )
    firsts, trials = zip(*_placed(recording, events, offset, length), strict=True)
    stretches = Stretches(recording, firsts, length)
    read_ahead = partial(stretches.in_order, share_cores=share_cores) if thread_limit() > 1 else None
    epochs = Epochs(
        **recording.inheritance(),
        n_samples=length,
        start_s=offset / recording.rate_hz,
        source=EpochSource(stretches.read, recording, read_ahead=read_ahead),
        trials=trials,
    )
    return without_missing(epochs.with_notices(*_dropped_notice(trials))).require_some_kept(
        "Shorten the epochs, or before this step take away a bad span or mark the channel as bad."
    )


def _placed(
    recording: Recording, events: Sequence[Event], offset: int, length: int
) -> Iterator[tuple[int | None, Trial]]:
    """Each epoch's first sample (None where it cannot be read), and its trial."""
    touched, seen = _bad_span_finder(recording), set()
    for event in events:
        sample = recording.sample_at(event.time_s)
        first, last = sample + offset, sample + offset + length
        if reason := _why_unreadable(recording, event, sample, first, last):
            yield None, Trial(event.label, event.time_s, dropped=reason)
            continue
        if bad := touched(first, last):
            reason = f"touches a bad span ({bad.label})"
        elif (event.label, sample) in seen:
            reason = "repeats an event at the same time"
        seen.add((event.label, sample))
        yield first, Trial(event.label, event.time_s, dropped=reason)


def _why_unreadable(recording: Recording, event: Event, sample: int, first: int, last: int) -> str | None:
    if first < 0 or last > recording.n_samples:
        return "reaches past the recording's end" if first >= 0 else "starts before the recording"
    if not recording.gaps:
        return None
    if abs(recording.time_at(sample) - event.time_s) > 1 / recording.rate_hz:
        return "has its event in a gap of the recording"
    start, stop = recording.segment_at(sample)
    return "crosses a gap in the recording" if first < start or last > stop else None


def _bad_span_finder(recording: Recording) -> Callable[[int, int], Event | None]:
    """Gives a bad span that holds any of the samples [first, last), in a time that hardly grows with their number."""
    spans = sorted(recording.bad_spans, key=lambda bad: bad.time_s)
    starts = [recording.sample_at(bad.time_s) for bad in spans]
    stops = [max(start + 1, recording.sample_at(bad.stop_s)) for start, bad in zip(starts, spans, strict=True)]
    furthest = list(accumulate(stops, max))

    def touched(first: int, last: int) -> Event | None:
        number = bisect_right(furthest, first)
        return spans[number] if number < len(spans) and starts[number] < last else None

    return touched


def _dropped_notice(trials: Sequence[Trial]) -> list[str]:
    counts = Counter(trial.dropped for trial in trials if trial.dropped)
    if not counts:
        return []
    reasons = [f"{count:,} × {reason}" for reason, count in counts.most_common(4)] + ["…"] * (len(counts) > 4)
    return [f"Dropped {counts.total():,} of {counted(len(trials), 'epoch')}: {'; '.join(reasons)}."]


def _quoted(labels: Iterable[str]) -> str:
    return listed(f"'{label}'" for label in labels)

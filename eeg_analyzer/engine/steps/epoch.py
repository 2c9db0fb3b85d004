"""Cutting a recording into epochs, and subtracting their baseline."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import accumulate, groupby, islice
from threading import Lock
from typing import Any

import numpy as np

from eeg_analyzer.engine.dsp.threads import share_cores, thread_limit
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.epochs import Data, Epochs, EpochSource, Trial
from eeg_analyzer.engine.model.errors import Advice, DataError, suggestion
from eeg_analyzer.engine.model.events import Event
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.engine.model.wording import counted, listed, seconds, span, span_ms, window_words
from eeg_analyzer.engine.steps.base import Phase, Step, require_in_order, require_window
from eeg_analyzer.engine.steps.exported_average import is_exported_average
from eeg_analyzer.engine.steps.paradigm import epoch_window, label_meant, spellings, stimulus_labels, subtypes
from eeg_analyzer.engine.steps.reject import without_missing

KEPT_BLOCKS = 4
"""About 64 MiB, which holds a whole session of a few channels."""
_READERS = 2
"""They work this many blocks ahead, for which KEPT_BLOCKS must leave room."""
_LONGEST_PAUSE = 2**14
"""Samples. Across a longer pause between two stretches, a new read costs less than reading on."""


class BlockReader:
    """Stretch number i is `length` samples from `firsts[i]`, or missing samples where that is None."""

    def __init__(self, recording: Recording, firsts: Sequence[int | None], length: int) -> None:
        self._firsts, self._shape = firsts, (len(recording.channels), length)
        blocks: list[list[int]] = []
        self._block_of: dict[int, int] = {}
        for first in sorted({first for first in firsts if first is not None}):
            start, stop = blocks[-1] if blocks else (0, 0)
            if not blocks or first - stop > _LONGEST_PAUSE or first - start > recording.chunk_samples:
                blocks.append([first, 0])
            blocks[-1][1] = first + length
            self._block_of[first] = len(blocks) - 1
        self._starts, self._locks = [start for start, _ in blocks], [Lock() for _ in blocks]
        self._cached = lru_cache(KEPT_BLOCKS)(lambda number: recording.read(None, *blocks[number]))

    def read(self, index: int) -> Array:
        first = self._firsts[index]
        if first is None:
            return np.full(self._shape, np.nan)
        number = self._block_of[first]
        skipped = first - self._starts[number]
        return self._block(number)[:, skipped : skipped + self._shape[1]]

    def in_order(self, indices: Sequence[int], share_cores: Callable[[int], None]) -> Generator[int, None, None]:
        """Iterate over stretches that are to be read, while threads read the next blocks. No thread outlives it.

        Each thread takes a whole block, which keeps its samples in one core's cache, and first calls `share_cores`.
        """
        runs = [(number, list(run)) for number, run in groupby(indices, self._block_number)]
        if len(runs) < 2:
            yield from indices
            return
        pool = ThreadPoolExecutor(_READERS, "ahead", share_cores, (_READERS,))
        unstarted = (number for number, _ in runs)

        def start(count: int) -> None:
            # A read that fails ahead is not remembered, so it fails again where its stretch is asked for.
            for number in islice(unstarted, count):
                if number is not None:
                    pool.submit(self._block, number)

        try:
            start(_READERS)
            for _, run in runs:
                start(1)
                yield from run
        finally:
            pool.shutdown(cancel_futures=True)

    def _block_number(self, index: int) -> int | None:
        first = self._firsts[index]
        return None if first is None else self._block_of[first]

    def _block(self, number: int) -> Array:
        with self._locks[number]:  # wait for a thread that is already reading it
            return self._cached(number)


_SLOW_S = 0.4
"""An epoch this long is for responses that have hardly begun after 50 ms."""
_NO_EVENTS = ("The recording has no events.", "Name its event channel when you open it, or add annotations.")


@dataclass(frozen=True, kw_only=True)
class Epoch(Step):
    """Cuts a stretch around each event. What you leave empty is chosen for you. It subtracts no baseline.

    An epoch is dropped if it runs past an end of the recording, or includes a gap, a bad span or a missing sample.
    """

    op = "epoch"
    title = "Cut epochs"
    menu_group = "Epochs"
    takes = ("recording",)
    gives = "epochs"
    phase = Phase.EPOCH
    is_common = is_unique = True
    is_lazy = True

    event: tuple[str, ...] | None = param(
        None, label="Events", help="The labels to cut around.", refers_to="event", if_empty="detected"
    )
    start_s: float | None = param(
        None,
        label="From",
        help="The start of the epoch. A negative time is before the event.",
        if_empty="detected",
        shown_in="ms",
    )
    stop_s: float | None = param(
        None, label="To", help="The end of the epoch, relative to the event.", if_empty="detected", shown_in="ms"
    )

    def validate(self) -> None:
        require_in_order(self.start_s, self.stop_s, "The epoch")

    def apply(self, data: Recording) -> Epochs:
        known = {event.label for event in data.events}
        if pooled := {label: name for name in self.event or () for label in subtypes(name, known)}:
            added = (replace(event, label=pooled[event.label]) for event in data.events if event.label in pooled)
            data = replace(data, events=tuple(sorted((*data.events, *added), key=lambda event: event.time_s)))
        labels, start_s, stop_s, notices = self._settled(data)
        events = [event for event in data.events if event.label in labels]
        return cut(data.with_notices(*notices, *_spelling_notices(data.events, labels)), events, start_s, stop_s)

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
        notices.append(f"The epochs run from {span_ms(start_s, stop_s)}, as {found.because}.")
        return labels, start_s, stop_s, notices

    @classmethod
    def defaults_for(cls, data: Data) -> dict[str, Any]:
        if not isinstance(data, Recording) or not (labels := stimulus_labels(data.events)):
            return {}
        found = epoch_window(data.events, labels)
        return {"event": labels, "start_s": found.start_s, "stop_s": found.stop_s}

    @classmethod
    def disabled_reason(cls, data: Data) -> str | None:
        return " ".join(_NO_EVENTS) if isinstance(data, Recording) and not data.events else None

    def summary(self) -> str:
        window = "" if self.start_s is None or self.stop_s is None else f", {span_ms(self.start_s, self.stop_s)}"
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


def _spelling_notices(events: Sequence[Event], labels: Sequence[str]) -> Iterator[str]:
    counts = Counter(event.label for event in events)
    for alike in dict.fromkeys(tuple(spellings(label, counts)) for label in labels):
        if len(alike) > 1:
            name = max((label for label in alike if label in labels), key=counts.__getitem__)
            others = [label for label in alike if label != name]
            onsets = {event.time_s for event in events if event.label == name}
            if any(event.label in others and event.time_s not in onsets for event in events):
                text = f"The events {_quoted(alike)} differ only in case or spacing, but count as different conditions."
                yield Advice.of(text, f"Pool them as '{name}'", "condition", name=name, events=others)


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
            f"An epoch from {span_ms(start_s, stop_s)} "
            + ("is longer than the recording." if length else f"holds no sample at {recording.rate_hz:g} Hz."),
            f"Make it {'shorter' if length else 'longer'}. In files and scripts, times are in seconds.",
        )
    firsts, trials = zip(*_placed(recording, events, offset, length), strict=True)
    stretches = BlockReader(recording, firsts, length)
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
    reasons = [
        f"{count:,} because {'it' if count == 1 else 'each'} {reason}" for reason, count in counts.most_common(4)
    ] + (["…"] if len(counts) > 4 else [])
    return [f"Dropped {counts.total():,} of {counted(len(trials), 'epoch')}: {'; '.join(reasons)}."]


def _quoted(labels: Iterable[str]) -> str:
    return listed(f"'{label}'" for label in labels)


@dataclass(frozen=True, kw_only=True)
class Baseline(Step):
    """Subtracts from each channel its mean over a window: by default, the time before the event.

    On a continuous recording it removes each channel's offset.
    """

    op = "baseline"
    title = "Subtract baseline"
    menu_group = "Epochs"
    phase = Phase.BASELINE
    builds_on = Phase.EPOCH
    is_common = True

    start_s: float | None = param(None, label="From", help="Start of the window.", if_empty="the start")
    stop_s: float | None = param(None, label="To", help="End of the window.", if_empty="the event")

    def validate(self) -> None:
        require_in_order(self.start_s, self.stop_s, "The baseline")

    def apply(self, data: Data) -> Data:
        if isinstance(data, Recording):
            return self._without_offsets(data)
        stop_s = self.stop_s
        if stop_s is None and data.sample_at(0) > (0 if self.start_s is None else data.sample_at(self.start_s)):
            stop_s = min(0.0, data.stop_s)
        elif stop_s is None:
            whole = span_ms(data.start_s if self.start_s is None else self.start_s, data.stop_s)
            data = data.with_notices(f"The baseline has no time before the event, so it is the mean from {whole}.")
        window, events = data.window(self.start_s, stop_s), data.indices("event", bad=True)
        if self.stop_s and data.sample_at(0) == 0 and window == slice(0, data.n_samples) and data.stop_s >= _SLOW_S:
            text = "The baseline is the whole epoch, so part of any response is subtracted with it."
            data = data.with_notices(Advice.of(text, "Use the first 50 ms", self.op, start_s=0.0, stop_s=0.05))
        return data.map(lambda epoch: epoch - _levels([epoch[:, window]], events))

    def check(self, data: Data) -> Data:
        require_window(data, self.start_s, self.stop_s)
        return data

    @property
    def baseline_s(self) -> tuple[float | None, float | None]:
        return self.start_s, self.stop_s

    def _without_offsets(self, data: Recording) -> Recording:
        to_the_event = self.stop_s is None and is_exported_average(data) and (self.start_s is None or self.start_s < 0)
        chunks = data.chunks(
            window=data.window(self.start_s, 0.0 if to_the_event else self.stop_s), doing="Measuring the baseline"
        )
        levels = _levels(chunks, data.indices("event", bad=True))
        for row in data.indices("eeg", "eog"):
            if np.isnan(levels[row, 0]):
                raise DataError(
                    f"{data.channels[row].name} has only missing samples in the baseline.",
                    "Choose another window, or mark the channel as bad.",
                )
        return replace(data, source=lambda rows, start, stop: data.read(rows, start, stop) - levels[list(rows)])

    @classmethod
    def defaults_for(cls, data: Data) -> dict[str, Any]:
        if isinstance(data, Epochs) and 0 < data.sample_at(0) <= data.n_samples:
            # The shortest number that names the same sample: −200 ms, where the sample lies at −199.2.
            first = max(0, data.sample_at(-0.2))
            named = (round(data.start_s + first / data.rate_hz, digits) for digits in range(1, 10))
            return {"start_s": next((each for each in named if data.sample_at(each) == first), None), "stop_s": 0.0}
        return {}

    def summary(self) -> str:
        return "Baseline" if self.stop_s is None else f"Baseline {window_words(self.start_s, self.stop_s)}"

    def methods_sentence(self) -> str:
        window = "" if self.stop_s is None else f" from {span(self.start_s, self.stop_s)}"
        return f"The mean of the baseline{window} was subtracted from each channel."


def _levels(parts: Iterable[Array], left_alone: list[int]) -> Array:
    """Each row's mean over the samples that are present, as a column."""
    total, count = np.zeros(1), np.zeros(1)
    for part in parts:
        present = np.isfinite(part)
        total, count = total + part.sum(axis=1, where=present), count + present.sum(axis=1)
    levels = total / np.where(count, count, np.nan)
    levels[left_alone] = 0
    return levels[:, None]

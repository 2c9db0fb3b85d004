"""The parts of a recording that measures and spectra may use."""

from collections.abc import Iterable

from eeg_analyzer.engine.model.events import Event
from eeg_analyzer.engine.model.recording import Recording


def samples_of(recording: Recording, span: Event) -> slice:
    """Cut to the recording; a span with no length covers one sample."""
    first, last = recording.sample_at(span.time_s), recording.sample_at(span.stop_s)
    return slice(max(first, 0), max(0, min(max(last, first + 1), recording.n_samples)))


def sound_stretches(recording: Recording, window: slice) -> list[slice]:
    """The parts of `window` that hold no gap and touch no bad span."""
    bad = sorted((part.start, part.stop) for part in (samples_of(recording, span) for span in recording.bad_spans))
    if window.stop <= window.start:
        return []
    return [
        part
        for first, last in recording.segments_within(window.start, window.stop)
        for part in _without(max(first, window.start), min(last, window.stop), bad)
    ]


def _without(first: int, last: int, holes: Iterable[tuple[int, int]]) -> Iterable[slice]:
    for start, stop in holes:
        if first < start < last:
            yield slice(first, start)
        if start < last:
            first = max(first, stop)
    if first < last:
        yield slice(first, last)

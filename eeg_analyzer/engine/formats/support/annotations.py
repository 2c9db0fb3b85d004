"""Annotations that say more than their text: where a recording was cut and joined, and which stretches are bad."""

import re
from collections.abc import Iterable
from dataclasses import replace
from operator import attrgetter

from eeg_analyzer.engine.model.events import Event, Gap
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.engine.model.wording import counted, listed

JOIN = "EDGE boundary"
BAD_SPAN = "BAD span: "
"""Spelt so that MNE-Python, too, keeps its filters from a join and its epochs from a bad span."""
_JOINS = {JOIN, "BAD boundary", "boundary"}
_BAD = re.compile(r"bad($|[\s_])", re.IGNORECASE)
_by_time = attrgetter("time_s")


def with_annotations(recording: Recording, annotations: Iterable[Event]) -> Recording:
    """The recording with a file's annotations as its events, joins and bad spans."""
    every = sorted(annotations, key=_by_time)
    slack_s = 0.5 / recording.rate_hz
    first_s, last_s = recording.start_s - slack_s, recording.stop_s + slack_s
    given = [each for each in every if each.stop_s >= first_s and each.time_s <= last_s]
    if len(given) < len(every):
        outside = [each.label[:40] for each in every if each.stop_s < first_s or each.time_s > last_s]
        recording = recording.with_notices(f"Events outside the recorded time are left out: {listed(outside)}.")
    special = {label for label in {each.label for each in given} if label in _JOINS or _BAD.match(label)}
    if not special:
        return replace(recording, events=tuple(given))
    ours = [replace(e, label=e.label.removeprefix(BAD_SPAN)) for e in given if e.label.startswith(BAD_SPAN)]
    events = tuple(e for e in given if e.label not in _JOINS and not e.label.startswith(BAD_SPAN))
    theirs = [event for event in events if event.label in special and event.duration_s > 0]
    spans = tuple(sorted(dict.fromkeys(ours + theirs), key=_by_time))
    recording = replace(recording, events=events, bad_spans=spans)
    if theirs:
        recording = recording.with_notices(
            f"The file marks {counted(len(theirs), 'bad span')}, which no epoch will touch."
        )
    # EEGLAB puts a join half a sample before the first sample after it.
    return with_gaps(
        recording, [Gap(recording.sample_at(e.time_s + slack_s / 2), 0.0) for e in given if e.label in _JOINS]
    )


def with_gaps(recording: Recording, gaps: Iterable[Gap]) -> Recording:
    """Add gaps, and tell of them. A gap of no duration is a join whose length the file does not give."""
    new = {gap.sample: gap for gap in gaps if 0 < gap.sample < recording.n_samples}
    for known in recording.gaps:
        new.pop(known.sample, None)
    if not new:
        return recording
    total_s = sum(gap.duration_s for gap in new.values())
    return replace(
        recording, gaps=tuple(sorted((*recording.gaps, *new.values()), key=attrgetter("sample")))
    ).with_notices(
        f"The recording has {counted(len(new), 'gap')} "
        f"({f'{total_s:g} s in all' if total_s else 'of unstated length'}); no filter or epoch crosses a gap."
    )


def as_annotations(recording: Recording) -> list[Event]:
    """The inverse of `with_annotations`, for formats that have nothing but annotations."""
    spans = [replace(span, label=BAD_SPAN + span.label) for span in recording.bad_spans]
    joins = [Event(JOIN, recording.time_at(gap.sample)) for gap in recording.gaps]
    return sorted((*recording.events, *spans, *joins), key=_by_time)

"""The annotation signals of EDF+: the annotations, and when each record began."""

import math
import re
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from eeg_analyzer.engine.formats.edf.header import Header, Signal
from eeg_analyzer.engine.formats.support import limits
from eeg_analyzer.engine.formats.support.labels import decoded
from eeg_analyzer.engine.formats.support.source_file import Bytes, SourceFile, damaged
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.events import Event
from eeg_analyzer.engine.model.progress import tracked

_TIME = rb"\d{1,12}+(?:[.,]\d{0,40}+)?+(?:[eE]-\d{1,3}+)?+"
_LISTS = re.compile(
    rb"(?:[+-]%b\x14\x14(?:\0|(?=[+-]%b[\x14\x15][^\0])))?"  # a record's time, after which some programs omit the NUL
    rb"(?:([+-]%b)(?:\x15(%b|))?\x14([^\0]*+)|([^\0]++))\0*+" % ((_TIME,) * 4)
)
_STAMP = re.compile(rb"([+-]%b)(?:\x15[\d.]*)?\x14[\x14\0]" % _TIME)
_END_OF_TEXT = 0x14
_BYTES_AT_ONCE = 2**20
_ROUNDED_STAMP_S = 0.0006
"""Some programs round a record's time to the millisecond."""


@dataclass(frozen=True)
class Stretch:
    """Records that follow each other without a pause."""

    first_record: int
    n_records: int
    time_s: float


def read_timeline(
    source: SourceFile, header: Header, rate_hz: float, with_events: bool
) -> tuple[list[Stretch], list[Event], list[str]]:
    """The stretches, the annotations and the notices. Times count from the first sample."""
    signals = [signal for signal in header.signals if signal.is_annotations and signal.per_record]
    whole = [Stretch(0, header.n_records, 0.0)]
    if not signals:
        if header.is_discontinuous:
            raise damaged("The header says that the recording has gaps, but no annotation signal says where.")
        return whole, [], []
    first_s, last_s = (_stamps(_rows(source, header, signals[0], n, n + 1))[0] for n in (0, header.n_records - 1))
    origin_s = 0.0 if math.isnan(first_s) else float(first_s)
    events, notices = read_annotations(source, header, origin_s) if with_events else ([], [])
    tolerance_s = max(0.5 / rate_hz, _ROUNDED_STAMP_S)
    ends_on_time = abs(last_s - first_s - (header.n_records - 1) * header.record_s) <= tolerance_s
    if ends_on_time and not header.is_discontinuous:
        return whole, events, notices
    stamps = np.concatenate([_stamps(_rows(source, header, signals[0], *span)) for span in _spans(header, signals[0])])
    late_s = stamps - first_s - np.arange(header.n_records) * header.record_s
    jumps_s = np.diff(late_s, prepend=late_s[0])
    if len(wrong := np.flatnonzero(~(jumps_s >= -2 * tolerance_s))):
        fault = "has no time" if math.isnan(stamps[wrong[0]]) else "begins before the one before it has ended"
        if header.is_discontinuous:
            raise damaged(f"Record {wrong[0] + 1} {fault}, so the gaps cannot be placed.")
        return (
            whole,
            events,
            [*notices, f"Record {wrong[0] + 1} {fault}; all are read as continuous, as the header says."],
        )
    edges = [0, *np.flatnonzero(jumps_s > 1.9 * tolerance_s).tolist(), header.n_records]
    if (drift_s := max(np.abs(late_s[a:b] - late_s[a]).max() for a, b in pairwise(edges))) > 2 * tolerance_s:
        notices.append(f"The records' times drift from the sampling rate: events may be off by up to {drift_s:.3g} s.")
    return [Stretch(a, b - a, float(stamps[a] - first_s)) for a, b in pairwise(edges)], events, notices


def read_annotations(source: SourceFile, header: Header, origin_s: float) -> tuple[list[Event], list[str]]:
    events, unreadable = list[Event](), 0
    signals = [signal for signal in header.signals if signal.is_annotations and signal.per_record]
    for signal in signals:
        for span in tracked(_spans(header, signal), "Reading annotations"):
            unreadable += _parse(_beyond_stamps(_rows(source, header, signal, *span)), origin_s, events)
            limits.EVENTS.check(len(events))
    return events, [f"{unreadable} annotations are damaged and were left out."] * bool(unreadable)


def _spans(header: Header, signal: Signal) -> list[tuple[int, int]]:
    step = max(1, _BYTES_AT_ONCE // (signal.per_record * header.sample_bytes))
    return list(pairwise([*range(0, header.n_records, step), header.n_records]))


def _rows(source: SourceFile, header: Header, signal: Signal, first: int, last: int) -> Bytes:
    return source.gather(header.record_offsets(first, last, signal.position), signal.per_record * header.sample_bytes)


def _stamps(rows: Bytes) -> Array:
    found = (_STAMP.match(row.tobytes()) for row in rows[:, :64])
    return np.array([_seconds(match[1]) if match else math.nan for match in found])


def _beyond_stamps(rows: Bytes) -> bytes:
    """The rows, joined, without the great majority that hold only their record's time."""
    marks = np.flatnonzero(rows.ravel() == _END_OF_TEXT)
    # Each text, even the empty one after a record's time, ends in such a mark. So look for two with more between.
    row, ends_text = marks // rows.shape[1], np.diff(marks) > 1
    wanted = np.unique(row[1:][ends_text & (row[1:] == row[:-1])])
    return np.pad(rows[wanted], ((0, 0), (0, 1))).tobytes()


def _parse(raw: bytes, origin_s: float, events: list[Event]) -> int:
    """Add the annotations of time-stamped lists to `events`. Returns how many lists made no sense."""
    unreadable, label_of = 0, cache(decoded)
    for onset, duration, texts, rubbish in _LISTS.findall(raw):
        unreadable += b"\x14" in rubbish
        for text in texts.split(b"\x14"):
            if text.strip():
                events.append(
                    Event(label_of(text), _seconds(onset) - origin_s, _seconds(duration) if duration else 0.0)
                )
    return unreadable


def _seconds(text: bytes) -> float:
    return float(text.replace(b",", b"."))

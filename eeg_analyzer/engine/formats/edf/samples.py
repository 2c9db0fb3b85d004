"""Any window of an EDF or BDF file as physical values at one rate."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eeg_analyzer.engine.dsp.upsampling import Upsampler
from eeg_analyzer.engine.formats.edf.header import Header, Signal
from eeg_analyzer.engine.formats.support.source_file import Bytes, SourceFile
from eeg_analyzer.engine.model.arrays import Array

Digital = NDArray[np.signedinteger[Any]]

_BYTES_AT_ONCE = 2**23
_VALUES_AT_ONCE = 2**17
_LARGE_RECORD_BYTES = 2**20
"""Of a larger record only the wanted samples are read: some programs put a whole recording in one."""


@dataclass(frozen=True)
class Trace:
    """How the integers of one signal become a channel."""

    signal: Signal
    gain: float
    offset: float
    mask: int | None = None
    holds_codes: bool = False
    missing: int | None = None
    upsampler: Upsampler | None = None

    def is_followed_by(self, other: "Trace", sample_bytes: int) -> bool:
        """Whether the other lies next in each record, and differs at most in its gain and offset."""
        own, next_ = self.signal, other.signal
        return (
            (own.position + own.per_record * sample_bytes, own.per_record) == (next_.position, next_.per_record)
            and (self.mask, self.missing) == (other.mask, other.missing)
            and not (self.holds_codes or other.holds_codes or self.upsampler or other.upsampler)
        )


def _calibrate(traces: Sequence[Trace], records: Digital, skip: int, out: Array) -> Array:
    """Fill a row of `out` for each of neighbouring traces, from a row of integers per record, less the first `skip`."""
    lead = traces[0]
    by_trace = records.reshape(len(records), len(traces), -1).swapaxes(0, 1)
    _unroll(by_trace if lead.mask is None else by_trace & lead.mask, skip, out)
    if lead.missing is not None:
        out[out == lead.missing] = np.nan
    out *= np.array([[trace.gain] for trace in traces])
    out += np.array([[trace.offset] for trace in traces])
    if lead.holds_codes:  # a code of 5 that was stored in steps of 0.004 comes back as 4.998
        np.rint(out, out=out, where=np.abs(out - np.rint(out)) <= abs(lead.gain))
    return out


@dataclass(frozen=True)
class Segment:
    """Where a stretch between gaps lies among the recording's samples and among the file's records."""

    start: int
    stop: int
    first_record: int
    n_records: int


@dataclass(frozen=True)
class Samples:
    """A recording's source."""

    source: SourceFile
    header: Header
    traces: Sequence[Trace]
    segments: Sequence[Segment]
    per_record: int

    def __call__(self, channels: Sequence[int], start: int, stop: int) -> Array:
        out, traces = np.empty((len(channels), stop - start)), [self.traces[channel] for channel in channels]
        step, at = self.per_record * max(1, _BYTES_AT_ONCE // self.header.record_bytes), start
        while at < stop:
            segment = self.segments[bisect_right(self.segments, at, key=lambda each: each.start) - 1]
            end = min(stop, segment.stop, at + step)
            self._fill(out[:, at - start : end - start], traces, segment, at - segment.start, end - segment.start)
            at = end
        return out

    def _fill(self, out: Array, traces: Sequence[Trace], segment: Segment, start: int, stop: int) -> None:
        """Here `start` and `stop` count from the segment's first sample."""
        needs = [
            each.upsampler.needs(start, stop, segment.n_records * each.signal.per_record)
            if each.upsampler
            else (start, stop)
            for each in traces
        ]
        fetch = self._fetcher([trace.signal for trace in traces], needs, segment.first_record)
        for rows in self._neighbours(traces, stop - start):
            lead, (first, last) = traces[rows.start], needs[rows.start]
            records, skip = fetch(lead.signal, rows.stop - rows.start, first, last)
            if lead.upsampler:
                slow = _calibrate([lead], records, skip, np.empty((1, last - first)))
                out[rows] = lead.upsampler.apply(slow[0], first, start, stop)
            else:
                _calibrate(traces[rows], records, skip, out[rows])

    def _neighbours(self, traces: Sequence[Trace], length: int) -> Iterator[slice]:
        """The runs of traces that are decoded in one go: as many as stay in the processor's cache."""
        most = 1 if self.header.record_bytes > _LARGE_RECORD_BYTES else max(1, _VALUES_AT_ONCE // length)
        first = 0
        for row, (trace, following) in enumerate(pairwise(traces), 1):
            if row - first == most or not trace.is_followed_by(following, self.header.sample_bytes):
                yield slice(first, row)
                first = row
        yield slice(first, len(traces))

    def _fetcher(
        self, signals: Sequence[Signal], needs: Sequence[tuple[int, int]], origin: int
    ) -> Callable[[Signal, int, int, int], tuple[Digital, int]]:
        """For a signal, a count of neighbours and one of the `needs`, counted from record `origin`: the rows that hold
        it, and where it starts in them.
        """
        header, width = self.header, self.header.sample_bytes
        if header.record_bytes > _LARGE_RECORD_BYTES:
            return lambda signal, count, first, last: (self._read_alone(signal, first, last, origin), 0)
        low = min(first // signal.per_record for signal, (first, _) in zip(signals, needs, strict=True))
        high = max(-(-last // signal.per_record) for signal, (_, last) in zip(signals, needs, strict=True))
        left = min(signal.position for signal in signals)
        size = max(signal.position + signal.per_record * width for signal in signals) - left
        if size > header.record_bytes / 2:  # one long read is then faster than one for each record
            left, begin = 0, header.record_offsets(origin + low, origin + high, 0)[0]
            block = self.source.gather([begin], (high - low) * header.record_bytes).reshape(high - low, -1)
        else:
            block = self.source.gather(header.record_offsets(origin + low, origin + high, left), size)

        def fetch(signal: Signal, count: int, first: int, last: int) -> tuple[Digital, int]:
            column, (record, skip) = signal.position - left, divmod(first, signal.per_record)
            return _integers(block[record - low :, column : column + count * signal.per_record * width], width), skip

        return fetch

    def _read_alone(self, signal: Signal, first: int, last: int, origin: int) -> Digital:
        width, count, parts = self.header.sample_bytes, signal.per_record, []
        for record in range(first // count, -(-last // count)):
            low, high = max(0, first - record * count), min(count, last - record * count)
            offsets = self.header.record_offsets(origin + record, origin + record + 1, signal.position + low * width)
            parts.append(_integers(self.source.gather(offsets, (high - low) * width), width))
        return np.concatenate(parts, axis=1)


def _integers(rows: Bytes, width: int) -> Digital:
    if width == 2:
        return rows.view("<i2")
    # Each sample is taken with the byte before it as 32 bits; the shift drops that byte and keeps the sign.
    padded = np.empty(rows.size + 1, np.uint8)
    padded[1:].reshape(rows.shape)[...] = rows
    wide: Digital = np.ndarray((len(rows), rows.shape[1] // 3), "<i4", padded.data, strides=(rows.shape[1], 3))
    return np.right_shift(wide, 8, dtype=np.int32)


def _unroll(rows: Digital, skip: int, out: Array) -> None:
    """Lay each trace's (records, samples) end to end, without the copy that would double the time of a read."""
    length, size = out.shape[1], rows.shape[2]
    head = min(size - skip, length)
    whole, tail = divmod(length - head, size)
    out[:, :head] = rows[:, 0, skip : skip + head]
    out[:, head : length - tail].reshape((len(out), whole, size), copy=False)[...] = rows[:, 1 : 1 + whole]
    if tail:
        out[:, -tail:] = rows[:, 1 + whole, :tail]

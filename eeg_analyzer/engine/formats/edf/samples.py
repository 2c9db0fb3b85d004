"""Any window of an EDF or BDF file as physical values at one rate."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eeg_analyzer.engine.dsp.upsampling import Upsampler
from eeg_analyzer.engine.formats.edf.header import Header, Signal
from eeg_analyzer.engine.formats.support.source_file import Bytes, SourceFile
from eeg_analyzer.engine.model.arrays import Array

Digital = NDArray[np.signedinteger[Any]]

_BYTES_AT_ONCE = 2**23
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

    def calibrate(self, records: Digital, skip: int, out: Array) -> Array:
        """Fill `out` from a row of integers per record, leaving out the first `skip`."""
        _unroll(records if self.mask is None else records & self.mask, skip, out)
        if self.missing is not None:
            out[out == self.missing] = np.nan
        out *= self.gain
        out += self.offset
        if self.holds_codes:  # a code of 5 that was stored in steps of 0.004 comes back as 4.998
            np.rint(out, out=out, where=np.abs(out - np.rint(out)) <= abs(self.gain))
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
        for row, trace, (first, last) in zip(out, traces, needs, strict=True):
            records, skip = fetch(trace.signal, first, last)
            if trace.upsampler:
                slow = trace.calibrate(records, skip, np.empty(last - first))
                row[:] = trace.upsampler.apply(slow, first, start, stop)
            else:
                trace.calibrate(records, skip, row)

    def _fetcher(
        self, signals: Sequence[Signal], needs: Sequence[tuple[int, int]], origin: int
    ) -> Callable[[Signal, int, int], tuple[Digital, int]]:
        """For any of the `needs`, counted from record `origin`: the rows that hold it, and where it starts in them."""
        header, width = self.header, self.header.sample_bytes
        if header.record_bytes > _LARGE_RECORD_BYTES:
            return lambda signal, first, last: (self._read_alone(signal, first, last, origin), 0)
        low = min(first // signal.per_record for signal, (first, _) in zip(signals, needs, strict=True))
        high = max(-(-last // signal.per_record) for signal, (_, last) in zip(signals, needs, strict=True))
        left = min(signal.position for signal in signals)
        size = max(signal.position + signal.per_record * width for signal in signals) - left
        if size > header.record_bytes / 2:  # one long read is then faster than one for each record
            left, begin = 0, header.record_offsets(origin + low, origin + high, 0)[0]
            block = self.source.gather([begin], (high - low) * header.record_bytes).reshape(high - low, -1)
        else:
            block = self.source.gather(header.record_offsets(origin + low, origin + high, left), size)

        def fetch(signal: Signal, first: int, last: int) -> tuple[Digital, int]:
            column, (record, skip) = signal.position - left, divmod(first, signal.per_record)
            return _integers(block[record - low :, column : column + signal.per_record * width], width), skip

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
    """out[:] = rows.ravel()[skip:][: len(out)], without the copy that would double the time of a read."""
    head = rows[0, skip : skip + len(out)]
    whole, tail = divmod(len(out) - len(head), rows.shape[1])
    out[: len(head)] = head
    out[len(head) : len(out) - tail].reshape(whole, rows.shape[1])[...] = rows[1 : 1 + whole]
    if tail:
        out[-tail:] = rows[1 + whole, :tail]

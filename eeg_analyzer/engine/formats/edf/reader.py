"""Opens EDF and BDF files lazily: any window of their samples, their annotations, and when each record began."""

import math
import re
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from typing import Any, cast, get_args

import numpy as np
from numpy.typing import NDArray

from eeg_analyzer.engine.dsp.resampling import Method, Upsampler
from eeg_analyzer.engine.formats import limits
from eeg_analyzer.engine.formats.annotations import with_annotations, with_gaps, with_trigger_events
from eeg_analyzer.engine.formats.edf.header import MISSING, PADDING, Header, SignalHeader, read_header
from eeg_analyzer.engine.formats.labels import decoded
from eeg_analyzer.engine.formats.options import ImportOptions, chosen_channels
from eeg_analyzer.engine.formats.source_file import Bytes, SourceFile, damaged
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.channels import MICROVOLT, Channel, ChannelKind
from eeg_analyzer.engine.model.errors import FileError
from eeg_analyzer.engine.model.events import Event, Gap
from eeg_analyzer.engine.model.progress import tracked
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.engine.model.wording import counted, listed

Digital = NDArray[np.signedinteger[Any]]

_BYTES_AT_ONCE = 2**23
_VALUES_AT_ONCE = 2**18
_LARGE_RECORD_BYTES = 2**20
"""Of a larger record only the wanted samples are read: some programs put a whole recording in one."""


@dataclass(frozen=True)
class ChannelDecoder:
    """How the integers of one signal become a channel."""

    signal: SignalHeader
    gain: float
    offset: float
    mask: int | None = None
    holds_codes: bool = False
    missing: int | None = None
    upsampler: Upsampler | None = None

    def is_followed_by(self, other: "ChannelDecoder", sample_bytes: int) -> bool:
        """Whether the other lies next in each record, and differs at most in its gain and offset."""
        own, next_ = self.signal, other.signal
        return (
            (own.position + own.per_record * sample_bytes, own.per_record) == (next_.position, next_.per_record)
            and (self.mask, self.missing) == (other.mask, other.missing)
            and not (self.holds_codes or other.holds_codes or self.upsampler or other.upsampler)
        )


def _calibrate(traces: Sequence[ChannelDecoder], records: Digital, skip: int, out: Array) -> Array:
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
    traces: Sequence[ChannelDecoder]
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

    def _fill(self, out: Array, traces: Sequence[ChannelDecoder], segment: Segment, start: int, stop: int) -> None:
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

    def _neighbours(self, traces: Sequence[ChannelDecoder], length: int) -> Iterator[slice]:
        """The runs of traces that are decoded in one go: as many as stay in the processor's cache."""
        most = 1 if self.header.record_bytes > _LARGE_RECORD_BYTES else max(1, _VALUES_AT_ONCE // length)
        first = 0
        for row, (trace, following) in enumerate(pairwise(traces), 1):
            if row - first == most or not trace.is_followed_by(following, self.header.sample_bytes):
                yield slice(first, row)
                first = row
        yield slice(first, len(traces))

    def _fetcher(
        self, signals: Sequence[SignalHeader], needs: Sequence[tuple[int, int]], origin: int
    ) -> Callable[[SignalHeader, int, int, int], tuple[Digital, int]]:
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

        def fetch(signal: SignalHeader, count: int, first: int, last: int) -> tuple[Digital, int]:
            column, (record, skip) = signal.position - left, divmod(first, signal.per_record)
            return _integers(block[record - low :, column : column + count * signal.per_record * width], width), skip

        return fetch

    def _read_alone(self, signal: SignalHeader, first: int, last: int, origin: int) -> Digital:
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


_TIME = rb"\d{1,12}+(?:[.,]\d{0,40}+)?+(?:[eE]-\d{1,3}+)?+"
_LISTS = re.compile(
    rb"(?:[+-]%b\x14\x14(?:\0|(?=[+-]%b[\x14\x15][^\0])))?"  # a record's time, after which some programs omit the NUL
    rb"(?:([+-]%b)(?:\x15(%b|))?\x14([^\0]*+)|([^\0]++))\0*+" % ((_TIME,) * 4)
)
_STAMP = re.compile(rb"([+-]%b)(?:\x15[\d.]*)?\x14[\x14\0]" % _TIME)
_END_OF_TEXT = 0x14
_ANNOTATION_BYTES_AT_ONCE = 2**20
_LATEST_ORIGIN_S = 366 * 86400
_ROUNDED_STAMP_S = 0.0006
"""Some programs round a record's time to the millisecond."""


@dataclass(frozen=True)
class RecordRun:
    """Records that follow each other without a pause."""

    first_record: int
    n_records: int
    time_s: float


def read_timeline(
    source: SourceFile, header: Header, rate_hz: float, with_events: bool
) -> tuple[list[RecordRun], list[Event], list[str]]:
    """The stretches, the annotations and the notices. Times count from the first sample."""
    signals = [signal for signal in header.signals if signal.is_annotations and signal.per_record]
    whole = [RecordRun(0, header.n_records, 0.0)]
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
    return [RecordRun(a, b - a, float(stamps[a] - first_s)) for a, b in pairwise(edges)], events, notices


def _origin_s(source: SourceFile, header: Header) -> float:
    """How long after the header's whole second the first sample came. NaN where the file does not say."""
    signal = next((each for each in header.signals if each.is_annotations and each.per_record), None)
    return float(_stamps(_rows(source, header, signal, 0, 1))[0]) if signal else math.nan


def read_annotations(source: SourceFile, header: Header, origin_s: float) -> tuple[list[Event], list[str]]:
    events, unreadable = list[Event](), 0
    signals = [signal for signal in header.signals if signal.is_annotations and signal.per_record]
    for signal in signals:
        for span in tracked(_spans(header, signal), "Reading annotations"):
            unreadable += _parse(_beyond_stamps(_rows(source, header, signal, *span)), origin_s, events)
            limits.EVENTS.check(len(events))
    return events, [f"{unreadable} annotations are damaged and were left out."] if unreadable else []


def _spans(header: Header, signal: SignalHeader) -> list[tuple[int, int]]:
    step = max(1, _ANNOTATION_BYTES_AT_ONCE // (signal.per_record * header.sample_bytes))
    return list(pairwise([*range(0, header.n_records, step), header.n_records]))


def _rows(source: SourceFile, header: Header, signal: SignalHeader, first: int, last: int) -> Bytes:
    return source.gather(header.record_offsets(first, last, signal.position), signal.per_record * header.sample_bytes)


def _stamps(rows: Bytes) -> Array:
    found = (_STAMP.match(row.tobytes()) for row in rows[:, :64])
    return np.array([_seconds(match[1]) if match else math.nan for match in found])


def _beyond_stamps(rows: Bytes) -> bytes:
    """The rows, joined, without the great majority that hold only their record's time."""
    marks = np.flatnonzero(rows.ravel() == _END_OF_TEXT)
    # Each text, even the empty one after a record's time, ends in such a mark. So look for two with more between.
    row, ends_text = marks // rows.shape[1], np.diff(marks) > 1
    wanted = np.bincount(row[1:][ends_text & (row[1:] == row[:-1])], minlength=len(rows)) > 0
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


BIOSEMI_MASK = 0xFFFF
"""The bits above are the amplifier's own: battery, speed mode, common-mode range."""
_RESUMED = 1 << 16
"""BioSemi raises this bit when recording starts, and again after each pause, whose length it does not store."""


def read(source: SourceFile, options: ImportOptions) -> Recording:
    return _recording(source, read_header(source), options, with_events=True)


def read_without_events(source: SourceFile, options: ImportOptions) -> Recording | None:
    """None where the samples cannot be placed in time without the annotations."""
    header = read_header(source)
    return None if header.is_discontinuous else _recording(source, header, options, with_events=False)


def _recording(source: SourceFile, header: Header, options: ImportOptions, *, with_events: bool) -> Recording:
    signals = [signal for signal in header.signals if signal.per_record and not signal.is_annotations]
    if not signals:
        raise FileError(
            f"The file holds {counted(len(read_annotations(source, header, 0)[0]), 'annotation')} but no signals.",
            "Open the recording that these annotations belong to.",
        )
    if not header.record_s > 0:
        raise damaged("The header gives its records no duration, so the sampling rate is unknown.")
    per_record = max(signal.per_record for signal in signals)
    rate_hz = limits.checked_rate(float(f"{per_record / header.record_s:.15g}"))
    if math.isclose(rate_hz, header.our_rate_hz, rel_tol=1e-6):
        rate_hz = header.our_rate_hz
    channels, traces, about_channels = _channels(header, signals, per_record, options)
    stretches, annotations, about_times = read_timeline(source, header, rate_hz, with_events)
    origin_s = _origin_s(source, header)
    paddings = [each for each in annotations if each.label == PADDING and header.is_ours]
    segments, gaps = _segments(stretches, paddings, per_record, rate_hz)
    samples = Samples(source, header, traces, segments, per_record)
    recording = Recording(
        channels=channels,
        rate_hz=rate_hz,
        n_samples=segments[-1].stop,
        source=samples,
        info=header.info.later_by(origin_s if 0 < origin_s < _LATEST_ORIGIN_S else 0),
        notices=(*header.notices, *about_channels, *about_times),
    )
    if header.is_ours:
        annotations = [each for each in annotations if each.label not in (PADDING, MISSING)]
    recording = with_annotations(with_gaps(recording, gaps), annotations)
    # We write a trigger channel's events as annotations too, under the names that they had.
    if not with_events or (header.is_ours and recording.events and options.event_column is None):
        return recording
    return _with_triggers(recording, samples, options.trigger_mask)


def _with_triggers(recording: Recording, samples: Samples, mask: int | None) -> Recording:
    """Status is read once for both its codes and its pauses, since each pass goes through the whole file."""
    traces, resumed = samples.traces, set[int]()
    held = {index: each.upsampler.fast / each.upsampler.slow for index, each in enumerate(traces) if each.upsampler}
    wide = replace(samples, traces=[replace(each, mask=each.mask and each.mask | _RESUMED) for each in traces])

    def source(channels: Sequence[int], start: int, stop: int) -> Array:
        if not (own_mask := traces[channels[0]].mask):
            return samples(channels, start, stop)
        first = max(0, start - 1)
        bits = wide(channels, first, stop).astype(np.int32)
        resumed.update((np.flatnonzero(np.diff(bits[0] & _RESUMED) > 0) + first + 1).tolist())
        return (bits[:, start - first :] & own_mask).astype(np.float64)

    found = replace(with_trigger_events(replace(recording, source=source), mask, held, whole=True), source=samples)
    # Other makers' BDF files, and users who ask for that bit, have their own use for it.
    if (mask or 0) & _RESUMED or len(resumed) > recording.n_samples / recording.rate_hz / 2:
        return found
    return with_gaps(found, [Gap(sample, 0.0) for sample in resumed])


def _channels(
    header: Header, signals: Sequence[SignalHeader], per_record: int, options: ImportOptions
) -> tuple[tuple[Channel, ...], list[ChannelDecoder], list[str]]:
    stated = [signal.transducer.split(", ") if header.is_ours else [""] for signal in signals]
    kinds = [cast(ChannelKind, words[0]) if words[0] in get_args(ChannelKind) else None for words in stated]
    setup = chosen_channels([signal.label for signal in signals], [signal.unit for signal in signals], options, kinds)
    lowest = -(2 ** (8 * header.sample_bytes - 1))
    channels, traces, uncalibrated, inverted, slow = [], [], [], [], []
    for signal, channel, scale, words in zip(signals, setup.channels, setup.scales.tolist(), stated, strict=True):
        missing = lowest if header.is_ours and signal.digital_minimum > lowest else None
        trace = ChannelDecoder(
            signal, signal.gain * scale, signal.offset * scale, None, channel.kind == "event", missing
        )
        if header.sample_bytes == 3 and signal.label.casefold() == "status" and not header.is_ours:
            trace = ChannelDecoder(signal, 1.0, 0.0, mask=(options.trigger_mask or BIOSEMI_MASK) & 0xFFFFFF)
        elif math.isnan(signal.gain):
            trace = ChannelDecoder(signal, 1.0, 0.0)
            if channel.kind != "event":
                channel = replace(channel, kind="other", unit="counts")
                uncalibrated.append(channel.name)
        elif signal.gain < 0:
            inverted.append(channel.name)
        if signal.per_record < per_record:
            trace = replace(trace, upsampler=Upsampler(signal.per_record, per_record, _method(channel)))
            slow.append(f"{channel.name} ({signal.per_record / header.record_s:g} Hz)")
        channels.append(replace(channel, bad="bad" in words, prefilter=signal.prefilter, resolution=abs(trace.gain)))
        traces.append(trace)
    notices = [
        uncalibrated
        and f"The calibration range of {listed(uncalibrated)} is zero or unreadable; "
        "the stored counts are shown as they are, and not taken for EEG.",
        inverted and f"The calibration range of {listed(inverted)} is inverted; the polarity follows the header.",
        slow
        and f"The file mixes sampling rates. Resampled to {per_record / header.record_s:g} Hz: {listed(slow, 12)}.",
    ]
    return tuple(channels), traces, [*setup.notices, *(notice for notice in notices if notice)]


def _method(channel: Channel) -> Method:
    """A sinc keeps a waveform's amplitude, but would ring at the steps of a code or a body position."""
    return "hold" if channel.kind == "event" else "sinc" if channel.unit == MICROVOLT else "linear"


def _segments(
    stretches: Sequence[RecordRun], paddings: Sequence[Event], per_record: int, rate_hz: float
) -> tuple[list[Segment], list[Gap]]:
    """Without the samples with which we filled up a last record."""
    padded = {round(each.stop_s * rate_hz): round(each.duration_s * rate_hz) for each in paddings}
    segments, start = [], 0
    for stretch in stretches:
        length = stretch.n_records * per_record
        end = round(stretch.time_s * rate_hz + length)
        length -= min(per_record - 1, max(padded.get(end + near, 0) for near in (-1, 0, 1)))
        segments.append(Segment(start, start + length, stretch.first_record, stretch.n_records))
        start += length
    gaps = [
        Gap(segment.stop, max(0.0, round(later.time_s - earlier.time_s - (segment.stop - segment.start) / rate_hz, 9)))
        for segment, (earlier, later) in zip(segments, pairwise(stretches), strict=False)
    ]
    return segments, gaps

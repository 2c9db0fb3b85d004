"""Opens EDF and BDF files lazily."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import cast, get_args

import numpy as np

from eeg_analyzer.engine.dsp.upsampling import Method, Upsampler
from eeg_analyzer.engine.formats.edf.header import MISSING, PADDING, Header, Signal, read_header
from eeg_analyzer.engine.formats.edf.samples import Samples, Segment, Trace
from eeg_analyzer.engine.formats.edf.timeline import Stretch, read_annotations, read_timeline
from eeg_analyzer.engine.formats.options import ImportOptions
from eeg_analyzer.engine.formats.support import limits
from eeg_analyzer.engine.formats.support.annotations import with_annotations, with_gaps
from eeg_analyzer.engine.formats.support.choices import chosen_channels
from eeg_analyzer.engine.formats.support.source_file import SourceFile, damaged
from eeg_analyzer.engine.formats.support.triggers import with_trigger_events
from eeg_analyzer.engine.model.channels import MICROVOLT, Channel, ChannelKind
from eeg_analyzer.engine.model.errors import FileError
from eeg_analyzer.engine.model.events import Event, Gap
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.engine.model.wording import counted, listed

BIOSEMI_MASK = 0xFFFF
"""The bits above are the amplifier's own: battery, speed mode, common-mode range."""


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
    paddings = [each for each in annotations if each.label == PADDING and header.is_ours]
    segments, gaps = _segments(stretches, paddings, per_record, rate_hz)
    recording = Recording(
        channels=channels,
        rate_hz=rate_hz,
        n_samples=segments[-1].stop,
        source=Samples(source, header, traces, segments, per_record),
        notices=(*header.notices, *about_channels, *about_times),
    )
    if header.is_ours:
        annotations = [each for each in annotations if each.label not in (PADDING, MISSING)]
    recording = with_annotations(with_gaps(recording, gaps), annotations)
    # We write a trigger channel's events as annotations too, under the names that they had.
    if not with_events or (header.is_ours and recording.events and options.event_column is None):
        return recording
    return _with_triggers(recording, traces, options.trigger_mask)


def _with_triggers(recording: Recording, traces: Sequence[Trace], mask: int | None) -> Recording:
    held = {index: each.upsampler.fast / each.upsampler.slow for index, each in enumerate(traces) if each.upsampler}
    rounded = replace(recording, source=lambda *request: np.rint(recording.source(*request)))
    return replace(with_trigger_events(rounded, mask, held), source=recording.source)


def _channels(
    header: Header, signals: Sequence[Signal], per_record: int, options: ImportOptions
) -> tuple[tuple[Channel, ...], list[Trace], list[str]]:
    stated = [signal.transducer.split(", ") if header.is_ours else [""] for signal in signals]
    kinds = [cast(ChannelKind, words[0]) if words[0] in get_args(ChannelKind) else None for words in stated]
    setup = chosen_channels([signal.label for signal in signals], [signal.unit for signal in signals], options, kinds)
    lowest = -(2 ** (8 * header.sample_bytes - 1))
    channels, traces, uncalibrated, inverted, slow = [], [], [], [], []
    for signal, channel, scale, words in zip(signals, setup.channels, setup.scales.tolist(), stated, strict=True):
        missing = lowest if header.is_ours and signal.digital_minimum > lowest else None
        trace = Trace(signal, signal.gain * scale, signal.offset * scale, None, channel.kind == "event", missing)
        if header.sample_bytes == 3 and signal.label.casefold() == "status" and not header.is_ours:
            trace = Trace(signal, 1.0, 0.0, mask=(options.trigger_mask or BIOSEMI_MASK) & 0xFFFFFF)
        elif math.isnan(signal.gain):
            trace = Trace(signal, 1.0, 0.0)
            if channel.kind != "event":
                channel = replace(channel, kind="other", unit="counts")
                uncalibrated.append(channel.name)
        elif signal.gain < 0:
            inverted.append(channel.name)
        if signal.per_record < per_record:
            trace = replace(trace, upsampler=Upsampler(signal.per_record, per_record, _method(channel)))
            slow.append(f"{channel.name} ({signal.per_record / header.record_s:g} Hz)")
        channels.append(replace(channel, bad="bad" in words))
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
    stretches: Sequence[Stretch], paddings: Sequence[Event], per_record: int, rate_hz: float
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

"""From a table that somebody else wrote to a recording, or to epochs where its time starts over and over."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eeg_analyzer.engine.formats.options import ImportOptions
from eeg_analyzer.engine.formats.support import limits
from eeg_analyzer.engine.formats.support.triggers import code_label, with_events, with_trigger_events
from eeg_analyzer.engine.formats.text import devices, original
from eeg_analyzer.engine.formats.text.clock import counter_gaps
from eeg_analyzer.engine.formats.text.columns import Roles, make_channels
from eeg_analyzer.engine.formats.text.markers import label_runs, lone_code_events, text_events
from eeg_analyzer.engine.formats.text.table import TextTable
from eeg_analyzer.engine.formats.text.timing import NoRateError, Timing, find_timing, gap_notices
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.epochs import Epochs, EpochSource, Trial
from eeg_analyzer.engine.model.events import Event
from eeg_analyzer.engine.model.recording import Recording, SampleSource, take_rows

_LEAST_USUAL_RATE_HZ = 20


def data_from(table: TextTable, roles: Roles, options: ImportOptions) -> Data:
    """Takes the table over: its values are changed in place, though not before the rate is known."""
    devices.require_eeg_rate(table, roles.time)
    if length := _epoch_length(table, roles):
        return _epochs(table, roles, options, length)
    lone_markers = _take_out_lone_markers(table, roles)
    timing = _timing(table, roles, options)
    channels, notices = make_channels(table, roles, options)
    recording = Recording(
        channels=channels,
        rate_hz=timing.rate_hz,
        n_samples=table.n_rows,
        start_s=timing.start_s,
        gaps=timing.gaps,
        source=column_source(table.values, roles.channels),
        notices=(*timing.notices, *gap_notices(timing.gaps, table), *roles.notices, *notices),
    )
    recording = with_events(recording, [Event(label, recording.time_at(row)) for row, label in lone_markers])
    if timing.rate_hz < _LEAST_USUAL_RATE_HZ and not options.rate_hz:
        recording = recording.with_notices(f"At {timing.rate_hz:g} Hz this is too slow to be EEG; check the rate.")
    return _with_marked_events(recording, table, roles, options)


def column_source(values: Array, columns: Sequence[int]) -> SampleSource:
    """Over the table itself, so that the samples are not held twice."""
    return lambda channels, start, stop: take_rows(values[:, start:stop], [columns[each] for each in channels])


def epoch_source(values: Array, columns: Sequence[int], length: int) -> EpochSource:
    return EpochSource(lambda index: take_rows(values[:, index * length : (index + 1) * length], columns))


def _timing(table: TextTable, roles: Roles, options: ImportOptions) -> Timing:
    try:
        timing, is_assumed = find_timing(table, roles.time, options), False
    except NoRateError:
        if not roles.pulses:
            raise
        timing, is_assumed = Timing(original.RATE_HZ), True
    if roles.pulses:
        return replace(
            timing, notices=(original.assumptions(roles.pulses, is_assumed, not options.names), *timing.notices)
        )
    if roles.counter is None or (roles.time is not None and not table.layout.device):
        return timing
    if (counted := counter_gaps(table.values[roles.counter], timing.rate_hz)) is None:
        return timing
    # The device's own count is exact, but it starts over within a second; longer pauses show only in the stamps.
    gaps = {gap.sample: gap for gap in counted}
    for pause in (gap for gap in timing.gaps if gap.duration_s > 0.5):
        near = min(gaps, key=lambda sample: abs(sample - pause.sample), default=pause.sample)
        sample = near if abs(near - pause.sample) < timing.rate_hz / 4 else pause.sample
        gaps[sample] = replace(pause, sample=sample)
    return replace(timing, gaps=tuple(gaps[sample] for sample in sorted(gaps)))


def _with_marked_events(recording: Recording, table: TextTable, roles: Roles, options: ImportOptions) -> Recording:
    coded = [roles.channels[index] for index in recording.indices("event")]
    if roles.pulses and roles.pulses.column in coded:
        clicks, notices = original.click_events(roles.pulses, recording.rate_hz, recording.time_at)
        return with_events(recording, clicks).with_notices(*notices)
    for column in roles.markers:
        if column in table.words:
            found = text_events(table.values[column], table.words[column], recording.rate_hz, recording.time_at)
            recording = with_events(recording, found)
    lone = len(coded) == 1 and not options.trigger_mask and lone_code_events(table.values[coded[0]], recording.time_at)
    return with_events(recording, lone) if lone else with_trigger_events(recording, options.trigger_mask)


def _take_out_lone_markers(table: TextTable, roles: Roles) -> list[tuple[int, str]]:
    """Remove the rows that hold a marker and no samples; each marks the sample that follows it."""
    alone = devices.rows_of_markers_alone(table, roles.channels)
    if not alone.any() or alone.all():
        return []
    samples = np.minimum(np.cumsum(~alone)[alone], np.count_nonzero(~alone) - 1).tolist()
    texts = [
        [table.words[c][int(place)] for place in table.values[c, alone]] for c in roles.markers if c in table.words
    ]
    table.passed_lines = sorted([*table.passed_lines, *map(table.line_of, np.flatnonzero(alone).tolist())])
    table.values = table.values[:, ~alone]
    return [(sample, label) for labels in texts for sample, label in zip(samples, labels, strict=True) if label]


def _epoch_length(table: TextTable, roles: Roles) -> int | None:
    """The rows per epoch, if the time column is the same stretch again and again."""
    if roles.time is None or table.layout.contents[roles.time] == "clock" or table.n_rows < 2:
        return None
    times = table.values[roles.time]
    length = int(np.argmax(times[1:] < times[:-1])) + 1
    n_rows = table.n_rows if table.whole else table.n_rows // length * length
    if length < 3 or n_rows % length or n_rows == length:
        return None
    return length if (times[:n_rows].reshape(-1, length) == times[:length]).all() else None


def _epochs(table: TextTable, roles: Roles, options: ImportOptions, length: int) -> Epochs:
    count = table.n_rows // length
    limits.EVENTS.check(count)
    timing = find_timing(table, roles.time, options, length)
    if timing.gaps:
        raise NoRateError("The times within an epoch are uneven.", "Export the epochs with all their samples.")
    labels = ["epoch"] * count
    for column in roles.markers:
        by_epoch = table.values[column, : count * length].reshape(count, length)
        if column in table.words:
            for start, rows, label in zip(*label_runs(by_epoch.ravel(), table.words[column]), strict=True):
                first, last = start // length, (start + rows - 1) // length
                labels[first : last + 1] = [label] * (last + 1 - first)
        else:
            codes = np.fmax.reduce(by_epoch, axis=1)
            labels = [code_label(code) if 0 < code < np.inf else old for code, old in zip(codes, labels, strict=True)]
    channels, notices = make_channels(table, roles, options)
    return Epochs(
        channels=channels,
        rate_hz=timing.rate_hz,
        n_samples=length,
        start_s=timing.start_s,
        trials=tuple(map(Trial, labels)),
        source=epoch_source(table.values, roles.channels, length),
        notices=(
            f"The time starts over every {length} rows, so these are {count} epochs.",
            *timing.notices,
            *roles.notices,
            *notices,
        ),
    )

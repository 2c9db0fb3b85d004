"""From the columns of another program's table to channels and events, and so to a recording or epochs."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest

import numpy as np

from eeg_analyzer.engine.formats import limits
from eeg_analyzer.engine.formats.annotations import code_label, with_events, with_trigger_events
from eeg_analyzer.engine.formats.labels import kinds_of, microvolts_in, set_up_channels, unique_names
from eeg_analyzer.engine.formats.options import ImportOptions
from eeg_analyzer.engine.formats.plausibility import LEAST_RATE_HZ, Doubt, is_counting, too_slow
from eeg_analyzer.engine.formats.text.cells import UNIX_TIMES_S, as_text, is_missing, number
from eeg_analyzer.engine.formats.text.devices import device_of, with_stated_start
from eeg_analyzer.engine.formats.text.layout import TableLayout, stated_unit
from eeg_analyzer.engine.formats.text.original import (
    EVENT_CHANNEL,
    RATE_HZ,
    SIGNALS,
    Pulses,
    assumptions,
    click_events,
    find_pulses,
)
from eeg_analyzer.engine.formats.text.table import TextTable
from eeg_analyzer.engine.formats.text.timing import (
    NoRateError,
    Timing,
    counter_gaps,
    declared_time_column,
    find_timing,
    gap_notices,
    rough_period,
    unnamed_time_column,
)
from eeg_analyzer.engine.model.arrays import Array, IntArray
from eeg_analyzer.engine.model.channels import MICROVOLT, Channel, ChannelKind
from eeg_analyzer.engine.model.epochs import Data, Epochs, EpochSource, Trial
from eeg_analyzer.engine.model.errors import AmbiguousFileError, FileError, Remark
from eeg_analyzer.engine.model.events import Event
from eeg_analyzer.engine.model.recording import Recording, SampleSource, take_rows
from eeg_analyzer.engine.model.wording import listed

_MOST_CODES = 64


def named_marker_columns(table: TextTable) -> list[int]:
    headings = enumerate(table.layout.headings)
    return [i for i, each in headings if each.is_marker and (i in table.words or i in table.numeric)]


def likely_marker_column(table: TextTable, taken: Sequence[int | None]) -> int | None:
    """The last column that no heading explains and that holds only a few codes or labels, mostly none."""
    free = [i for i, each in enumerate(table.layout.headings) if i not in taken and not each.is_familiar]
    texts = [i for i in free if i in table.words and _holds_labels(table.values[i], table.words[i])]
    numeric = [i for i in table.numeric if i not in taken]
    codes = [i for i in numeric if i in free and _holds_codes(table.values[i], table.layout.named)]
    return next(reversed(texts or (codes if len(codes) * 2 <= len(numeric) else [])), None)


def label_runs(places: Array, words: Sequence[str]) -> tuple[IntArray, IntArray, list[str]]:
    """The first row, the number of rows and the label of each stretch of one label."""
    labels = [_label(word) for word in words]
    starts = np.flatnonzero(np.diff(places, prepend=-1) != 0)
    lengths, which = np.diff(starts, append=len(places)), places[starts].astype(np.intp)
    marked = np.array([bool(label) for label in labels])[which]
    limits.EVENTS.check(marked.sum())
    return starts[marked], lengths[marked], [labels[index] for index in which[marked]]


def text_events(places: Array, words: Sequence[str], rate_hz: float, time_at: Callable[[int], float]) -> list[Event]:
    """A label that is repeated on the following rows is one event that lasts."""
    starts, lengths, labels = label_runs(places, words)
    return [
        Event(label, time_at(start), length / rate_hz if length > 1 else 0.0)
        for start, length, label in zip(starts.tolist(), lengths.tolist(), labels, strict=True)
    ]


def lone_code_events(codes: Array, time_at: Callable[[int], float]) -> list[Event] | None:
    """Where software marks single rows, even a mark on the first is an event. None for the pulses of a port."""
    rows = np.flatnonzero(codes)
    if not 0 < len(rows) <= limits.EVENTS.most or (np.diff(rows) == 1).any() or rows[0]:
        return None
    return [Event(code_label(codes[row]), time_at(row)) for row in rows.tolist()]


def _label(word: str) -> str:
    """Empty for the ways of writing that nothing happened."""
    value = number(word)
    if is_missing(word) or value == 0:
        return ""
    return as_text(word) if value is None else code_label(value)


def _holds_labels(places: Array, words: Sequence[str]) -> bool:
    return any(map(_label, words)) and bool(np.ptp(places)) and len(words) <= max(4, len(places) / 2)


def _holds_codes(values: Array, may_be_states: bool) -> bool:
    """Marks among zeros or, under a name that is no channel's, a few states that each last."""
    start = values[:4096]
    if (start[np.isfinite(start)] % 1).any():
        return False
    marked = np.isfinite(values) & (values != 0)
    codes = values[marked]
    if not len(codes) or codes.min() < 0 or (codes % 1).any():
        return False
    if len(codes) > len(values) / 3:
        return bool(
            may_be_states and codes.max() < 10 and 0 < np.count_nonzero(values[1:] != values[:-1]) < len(values) / 20
        )
    return len(np.unique(codes)) <= _MOST_CODES


def require_eeg_rate(table: TextTable, time_column: int | None) -> None:
    """Some programs write one row a second, which looks like a recording and is none."""
    if not (refusal := device_of(table.layout).if_slow) or time_column is None:
        return
    period_s = rough_period(table.values[time_column])
    if table.layout.contents[time_column] == "clock" and period_s > 1 / LEAST_RATE_HZ:
        raise FileError(refusal[0].format(period_s=period_s), refusal[1])


_DATED = ("event id", "event date", "event duration")
_MOST_DELAY_S = 10.0


def dated_columns(layout: TableLayout) -> list[int]:
    """Those of a marker's label, time and duration, as OpenViBE has them; empty if the table has none."""
    names = [heading.name.casefold() for heading in layout.headings]
    return [names.index(name) for name in _DATED] if set(_DATED) <= set(names) else []


def take_dated_events(table: TextTable, columns: list[int]) -> None:
    """The cells of a row may list several events, between colons. Their times and durations are no channels."""
    events, marks = [], table.layout.dialect.decimal_marks
    for row in np.flatnonzero(table.values[columns[0]]).tolist():
        labels, *numbers = (table.words[column][int(table.values[column, row])].split(":") for column in columns)
        times, durations = ([number(cell, marks) for cell in cells] for cells in numbers)
        for label, time_s, duration_s in zip_longest(labels, times if len(times) == len(labels) else (), durations):
            if name := _label(label or ""):
                lasting_s = duration_s if duration_s and 0 < duration_s < np.inf else 0.0
                events.append((row, Event(name, np.nan if time_s is None else time_s, lasting_s)))
    limits.EVENTS.check(len(events))
    table.dated_events[columns[0]] = events
    for column in columns[1:]:
        del table.words[column]
    contents = ("unread" if n in columns[1:] else each for n, each in enumerate(table.layout.contents))
    table.layout = replace(table.layout, contents=tuple(contents))


_BOOKKEEPING = re.compile(
    r"^(marker|event|cq\b)|(rawcq|interpolated|indicator)$|^(epoch|trial|sweep|segment|block|run|session|subject|id)$"
)
"""Columns that tables have beside their signals, and recorders' own formats do not."""


@dataclass(eq=False)
class Roles:
    """Columns by number, from 0."""

    time: int | None = None
    counter: int | None = None
    markers: list[int] = field(default_factory=list)
    channels: list[int] = field(default_factory=list)
    pulses: Pulses | None = None
    notices: list[str] = field(default_factory=list)


def find_roles(table: TextTable, options: ImportOptions) -> Roles:
    layout, roles = table.layout, Roles()
    roles.time = declared_time_column(layout, options)
    if roles.time is None:
        roles.time = unnamed_time_column(table, options)
    roles.channels = [column for column in table.numeric if column != roles.time]
    if not roles.channels or not table.n_rows:
        raise FileError("The table holds no column of samples.", "Choose a file with a column per channel.")
    chosen = layout.column(options.event_column) if options.event_column else None
    if chosen is not None and chosen not in (*roles.channels, *table.words):
        raise AmbiguousFileError(f"The times in {layout.title(chosen)} cannot mark events.", "Choose another column.")
    roles.counter = _counter(table, roles)
    if roles.time is None and roles.counter is None:
        roles.pulses = find_pulses(table, chosen, options.rate_hz)
    if options.event_column:
        roles.markers = [] if chosen is None else [chosen]
    elif roles.pulses:
        roles.markers = [roles.pulses.column]
    elif not (named := named_marker_columns(table)) and not device_of(layout).eeg:
        if (likely := likely_marker_column(table, [roles.time, roles.counter])) is not None:
            roles.markers = [likely]
            told = f"Going by its content, {layout.title(likely)} marks events."
            # States that last may as well be grades of contact as conditions.
            is_states = likely not in table.words and np.mean(table.values[likely] > 0) > 1 / 3
            roles.notices.append(Doubt(f"{told} If it does not, choose none (--event-column).") if is_states else told)
    else:
        roles.markers = named
    unused = [i for i, words in table.words.items() if i not in roles.markers and not all(map(is_missing, words))]
    if unused:
        roles.notices.append(Remark(f"The text in {listed(map(layout.title, unused))} is left out."))
    return roles


def make_channels(table: TextTable, roles: Roles, options: ImportOptions) -> tuple[tuple[Channel, ...], list[str]]:
    """The channels, and what there is to tell. Their columns in the table are brought to microvolts."""
    headings = [table.layout.headings[column] for column in roles.channels]
    labels = options.names_for(_own_labels(table, roles))
    common_unit = MICROVOLT if roles.pulses else stated_unit(table.layout.preamble)
    kinds, told = _kinds(table, roles, labels, options)
    is_signal = [kind in ("eeg", "eog") for kind in kinds]
    units = [
        (options.unit or heading.unit or common_unit) if signal else heading.unit
        for heading, signal in zip(headings, is_signal, strict=True)
    ]
    setup = set_up_channels(labels, units, kinds)
    for column, scale, signal in zip(roles.channels, setup.scales, is_signal, strict=True):
        if (factor := scale * (options.scale if signal and options.scale else 1)) != 1:
            with np.errstate(over="ignore"):
                table.values[column] *= factor
    channels, notices = mark_missing(table, roles.channels, setup.channels)
    stated = {each.unit or common_unit for each, signal in zip(headings, is_signal, strict=True) if signal} - {""}
    if options.unit and (
        others := [unit for unit in sorted(stated) if microvolts_in(unit) != microvolts_in(options.unit)]
    ):
        notices.append(f"The values are read as {options.unit}, though the file says {listed(others)}.")
    return channels, [*setup.notices, *told, *notices]


def mark_missing(
    table: TextTable, columns: list[int], channels: tuple[Channel, ...]
) -> tuple[tuple[Channel, ...], list[str]]:
    """Make every value that is no finite number NaN. A channel without any sample is bad."""
    marked, holed, count, first = list(channels), [], 0, table.n_rows
    for index, (column, channel) in enumerate(zip(columns, channels, strict=True)):
        if (present := np.isfinite(table.values[column])).all():
            continue
        table.values[column, ~present] = 0 if channel.kind == "event" else np.nan
        if channel.kind in ("eeg", "eog"):
            holed.append(channel.name)
            count, first = count + int((~present).sum()), min(first, int(present.argmin()))
            marked[index] = replace(channel, bad=channel.bad or not present.any())
    notices = [
        f"Samples are missing (empty or NaN) in {listed(holed)}: {count:,} in all, first at {table.place_of(first)}. "
        "They are marked, and no filter or average uses them."
    ]
    return tuple(marked), notices * bool(holed)


def _counter(table: TextTable, roles: Roles) -> int | None:
    if named := [column for column in roles.channels if table.layout.headings[column].is_counter]:
        return named[0]
    first = roles.channels[0]
    if table.layout.headings[first].name or len(roles.channels) < 2 or table.n_rows < 8:
        return None
    counting = [c for c in roles.channels[:2] if np.mean(np.diff(table.values[c, :4096]) == 1) > 0.95]
    if counting != [first]:
        return None
    roles.notices.append(Remark(f"The numbers in {table.layout.title(first)} count the samples, so they are not EEG."))
    return first


def _own_labels(table: TextTable, roles: Roles) -> list[str]:
    if roles.pulses:
        signals = iter(SIGNALS)
        return [EVENT_CHANNEL if column == roles.pulses.column else next(signals) for column in roles.channels]
    unnamed = dict.fromkeys(roles.markers, "Marker") | {roles.counter: "Counter"}
    numbers = iter(range(1, len(roles.channels) + 1))
    labels = [table.layout.headings[column].name or unnamed.get(column) for column in roles.channels]
    return [label or f"Ch{next(numbers)}" for label in labels]


def _kinds(
    table: TextTable, roles: Roles, labels: list[str], options: ImportOptions
) -> tuple[list[ChannelKind], list[str]]:
    """By the user's choice, the column's role, its name and last its content; and what there is to tell."""
    by_label = kinds_of(labels, [table.layout.headings[column].unit for column in roles.channels])
    chosen = dict(zip(roles.channels, options.kinds_for(unique_names(labels)[0]), strict=True))
    kinds = {
        column: chosen[column] or _kind(table, roles, column, likely, options)
        for column, likely in zip(roles.channels, by_label, strict=True)
    }
    guessed = [] if roles.pulses or options.names else [column for column, kind in kinds.items() if kind == "eeg"]
    odd = {column: does for column, does in _told_by_content(table, guessed).items() if not chosen[column]}
    told = listed(f"{table.layout.title(column)} {does}" for column, does in odd.items())
    notices: list[str] = [Remark(f"Not taken as EEG: {told}.")] if odd else []
    return ["other" if column in odd else kind for column, kind in kinds.items()], notices


def _kind(table: TextTable, roles: Roles, column: int, by_label: ChannelKind, options: ImportOptions) -> ChannelKind:
    heading = table.layout.headings[column]
    if column in roles.markers:
        return "event"
    if (
        column == roles.counter
        or heading.is_time
        or (_BOOKKEEPING.search(heading.name.casefold()) and not heading.is_marker)
    ):
        return "other"
    kind = heading.kind or by_label
    return "other" if kind == "event" and options.event_column else kind


def _told_by_content(table: TextTable, columns: list[int]) -> dict[int, str]:
    """The columns that would be EEG for want of a telling name, but plainly are none, with what they do instead."""
    found = {}
    for column in columns:
        heading, start = table.layout.headings[column], table.values[column, :4096]
        known = start[np.isfinite(start)]
        if heading.is_familiar or heading.unit or heading.kind:
            continue
        if is_counting(start) and (not (known % 1).any() or known[0] > UNIX_TIMES_S[0]):
            found[column] = "counts"
        elif heading.name and len(known) > 3 and (spacing := np.diff(np.flatnonzero(np.isfinite(start)))).min() > 1:
            found[column] = f"has a value in every {np.median(spacing):.0f} rows"
    return found if len(found) < len(columns) else {}


def data_from(table: TextTable, roles: Roles, options: ImportOptions) -> Data:
    """Takes the table over: its values are changed in place, though not before the rate is known."""
    require_eeg_rate(table, roles.time)
    length = _epoch_length(table, roles)
    data = _epochs(table, roles, options, length) if length else _recording(table, roles, options)
    return with_stated_start(data, table.layout)


def _recording(table: TextTable, roles: Roles, options: ImportOptions) -> Recording:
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
    if timing.rate_hz < LEAST_RATE_HZ and not options.rate_hz:
        recording = recording.with_notices(too_slow(timing.rate_hz))
    n_eeg = len(recording.indices("eeg", bad=True))
    if n_eeg > max(32, table.n_rows) and table.whole and roles.time is None and not options.channels_in:
        recording = recording.with_notices(
            Doubt(
                f"This gives {n_eeg} channels of only {table.n_rows} samples. "
                "If each row is a waveform, have the channels read in rows (--channels-in)."
            )
        )
    if not recording.indices("eeg", "eog", bad=True) and not options.kinds:
        recording = recording.with_notices(
            Doubt("Going by their names, no column is EEG. If one is, set its type to EEG (--kinds).")
        )
    recording = _with_marked_events(recording, table, roles, options)
    return (
        recording if options.event_column else _with_codeless_markers(recording, device_of(table.layout).marker_numbers)
    )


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
        timing, is_assumed = Timing(RATE_HZ), True
    if roles.pulses:
        return replace(timing, notices=(assumptions(roles.pulses, is_assumed, not options.names), *timing.notices))
    if roles.counter is None or (roles.time is not None and not device_of(table.layout).eeg):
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
        clicks, notices = click_events(roles.pulses, recording.rate_hz, recording.time_at)
        return with_events(recording, clicks).with_notices(*notices)
    for column in roles.markers:
        if column in table.dated_events:
            recording = with_events(recording, _on_its_clock(recording, table, roles, column))
        elif column in table.words:
            found = text_events(table.values[column], table.words[column], recording.rate_hz, recording.time_at)
            recording = with_events(recording, [e for e in found if e.label not in device_of(table.layout).no_events])
    lone = len(coded) == 1 and not options.trigger_mask and lone_code_events(table.values[coded[0]], recording.time_at)
    return with_events(recording, lone) if lone else with_trigger_events(recording, options.trigger_mask)


def _with_codeless_markers(recording: Recording, numbering: str) -> Recording:
    if numbering not in recording.channel_names:
        return recording
    marked = {recording.sample_at(event.time_s) for event in recording.events}
    rows = [row for row in np.flatnonzero(recording.read([numbering])[0] > 0).tolist() if row not in marked]
    limits.EVENTS.check(len(rows))
    return with_events(recording, [Event("marker", recording.time_at(row)) for row in rows])


def _on_its_clock(recording: Recording, table: TextTable, roles: Roles, column: int) -> Iterator[Event]:
    """An event whose own time is missing, or is by another clock, has that of its row."""
    first_s = np.nan if roles.time is None else float(table.values[roles.time, 0])
    for row, event in table.dated_events[column]:
        time_s = event.time_s - first_s + recording.start_s
        is_near = (
            recording.start_s <= time_s < recording.stop_s and abs(time_s - recording.time_at(row)) < _MOST_DELAY_S
        )
        yield replace(event, time_s=time_s if is_near else recording.time_at(row))


def _take_out_lone_markers(table: TextTable, roles: Roles) -> list[tuple[int, str]]:
    """Remove the rows that hold a marker and no samples; each marks the sample that follows it."""
    alone = np.full(table.n_rows, device_of(table.layout).lone_markers)
    for column in roles.channels if alone.any() else ():
        alone &= np.isnan(table.values[column])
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
            Remark(f"The time starts over every {length} rows, so these are {count} epochs."),
            *timing.notices,
            *roles.notices,
            *notices,
        ),
    )

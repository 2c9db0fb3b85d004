"""What each column of a table is for, and the channels that they make."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from eeg_analyzer.engine.formats.options import ImportOptions
from eeg_analyzer.engine.formats.support.labels import kind_of, set_up_channels, unique_names
from eeg_analyzer.engine.formats.support.units import microvolts_in
from eeg_analyzer.engine.formats.text import original
from eeg_analyzer.engine.formats.text.cells import is_missing
from eeg_analyzer.engine.formats.text.devices import device_kind
from eeg_analyzer.engine.formats.text.headings import stated_unit
from eeg_analyzer.engine.formats.text.markers import likely_marker_column, named_marker_columns
from eeg_analyzer.engine.formats.text.table import TextTable
from eeg_analyzer.engine.formats.text.timing import declared_time_column, unnamed_time_column
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.channels import MICROVOLT, Channel, ChannelKind
from eeg_analyzer.engine.model.errors import AmbiguousFileError, FileError
from eeg_analyzer.engine.model.wording import listed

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
    pulses: original.Pulses | None = None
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
        roles.pulses = original.find_pulses(table, chosen, options.rate_hz)
    if options.event_column:
        roles.markers = [] if chosen is None else [chosen]
    elif roles.pulses:
        roles.markers = [roles.pulses.column]
    elif not (named := named_marker_columns(table)) and not layout.device:
        if (likely := likely_marker_column(table, [roles.time, roles.counter])) is not None:
            roles.markers = [likely]
            roles.notices.append(f"Going by its content, {layout.title(likely)} marks events.")
    else:
        roles.markers = named
    unused = [i for i, words in table.words.items() if i not in roles.markers and not all(map(is_missing, words))]
    if unused:
        roles.notices.append(f"The text in {listed(map(layout.title, unused))} is left out.")
    return roles


def make_channels(table: TextTable, roles: Roles, options: ImportOptions) -> tuple[tuple[Channel, ...], list[str]]:
    """The channels, and what there is to tell. Their columns in the table are brought to microvolts."""
    headings = [table.layout.headings[column] for column in roles.channels]
    labels = options.names_for(_own_labels(table, roles))
    common_unit = MICROVOLT if roles.pulses else stated_unit(table.layout.preamble)
    kinds = [
        chosen or _kind(table, roles, column, label, options)
        for column, label, chosen in zip(
            roles.channels, labels, options.kinds_for(unique_names(labels)[0]), strict=True
        )
    ]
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
    unitless = [
        column for column, unit, signal in zip(roles.channels, units, is_signal, strict=True) if signal and not unit
    ]
    stated = {each.unit or common_unit for each, signal in zip(headings, is_signal, strict=True) if signal} - {""}
    if options.unit and (
        others := [unit for unit in sorted(stated) if microvolts_in(unit) != microvolts_in(options.unit)]
    ):
        notices.append(f"The values are read as {options.unit}, though the file says {listed(others)}.")
    return channels, [*setup.notices, *_size_notices(table.values, unitless), *notices]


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
    roles.notices.append(f"The numbers in {table.layout.title(first)} count the samples, so they are not EEG.")
    return first


def _own_labels(table: TextTable, roles: Roles) -> list[str]:
    if roles.pulses:
        signals = iter(original.SIGNALS)
        return [original.EVENT_CHANNEL if column == roles.pulses.column else next(signals) for column in roles.channels]
    unnamed = dict.fromkeys(roles.markers, "Marker") | {roles.counter: "Counter"}
    numbers = iter(range(1, len(roles.channels) + 1))
    labels = [table.layout.headings[column].name or unnamed.get(column) for column in roles.channels]
    return [label or f"Ch{next(numbers)}" for label in labels]


def _kind(table: TextTable, roles: Roles, column: int, label: str, options: ImportOptions) -> ChannelKind:
    heading = table.layout.headings[column]
    if column in roles.markers:
        return "event"
    if (
        column == roles.counter
        or heading.is_time
        or (_BOOKKEEPING.search(heading.name.casefold()) and not heading.is_marker)
    ):
        return "other"
    kind = device_kind(table.layout, heading) or kind_of(label, heading.unit)
    return "other" if kind == "event" and options.event_column else kind


def _size_notices(values: Array, columns: list[int]) -> list[str]:
    """Volts that are taken for microvolts would pass every threshold."""
    starts = [start[np.isfinite(start)] for start in (values[column, :4096] for column in columns[:16])]
    size = max((np.abs(start).max() for start in starts if len(start)), default=0.0)
    if not 0 < size < 0.5:
        return []
    likely = "V" if size < 0.005 else "mV"
    return [f"No value at the start exceeds {size:.2g}, which is very small for microvolts: is the unit {likely}?"]

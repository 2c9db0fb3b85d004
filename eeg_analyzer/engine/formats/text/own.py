"""The table of our own text files, and reading one back exactly as it was written."""

import re
from dataclasses import replace

import numpy as np

from eeg_analyzer.engine.formats.text.columns import mark_missing
from eeg_analyzer.engine.formats.text.description import Description
from eeg_analyzer.engine.formats.text.dialect import DELIMITERS, Dialect
from eeg_analyzer.engine.formats.text.foreign import column_source, epoch_source
from eeg_analyzer.engine.formats.text.head import Head
from eeg_analyzer.engine.formats.text.headings import Heading
from eeg_analyzer.engine.formats.text.layout import Content, Layout
from eeg_analyzer.engine.formats.text.table import TextTable
from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.epochs import Averaging, Epochs
from eeg_analyzer.engine.model.recording import Recording

TIME, MARKER, EPOCH, CONDITION = "time_s", "marker", "epoch", "condition"
EDITED = (
    "The table no longer matches the description at the top of the file, so it is read by itself: "
    "check the channels' kinds and units, and the events."
)


def as_cell(text: str) -> str:
    """On one line, and with a quote before it where a spreadsheet would take it for a formula."""
    plain = "".join(letter if letter.isprintable() else " " for letter in text).strip()
    return f"'{plain}" if re.match(r"(?!-\d+$)[-+=@]", plain) else plain


def header_cells(described: Description) -> list[str]:
    names = [TIME, *(as_cell(channel.name) for channel in described.channels)]
    if described.shape.stage != "recording":
        return [*names, EPOCH, CONDITION]
    return [*names, MARKER] if has_marker_column(described) else names


def has_marker_column(described: Description) -> bool:
    """Where no channel shows the events, a spreadsheet's user would otherwise not see them."""
    return bool(described.events) and all(channel.kind != "event" for channel in described.channels)


def marker_cells(recording: Recording) -> dict[int, str]:
    labels: dict[int, list[str]] = {}
    for event in recording.events:
        if abs(event.time_s) < 1e12 and 0 <= (sample := recording.sample_at(event.time_s)) < recording.n_samples:
            labels.setdefault(sample, []).append(event.label)
    return {sample: cell for sample, each in labels.items() if (cell := as_cell(" + ".join(each)))}


def own_layout(head: Head, described: Description) -> Layout | None:
    """None if the columns are no longer the ones described."""
    names = header_cells(described)
    for line in head.lines[:1]:
        for delimiter in DELIMITERS.values():
            dialect = Dialect(delimiter, "." if delimiter == "," else ".,")
            cells = dialect.split(line.text)
            if cells[: len(names)] == names and not any(cells[len(names) :]):
                signals = 1 + len(described.channels)
                contents: list[Content] = ["numbers" if index < signals else "words" for index in range(len(names))]
                return Layout(dialect, line.number + 1, tuple(map(Heading, names)), tuple(contents))
    return None


def own_data(table: TextTable, described: Description) -> Data | None:
    """None if rows have been added, removed, sorted or marked since it was written."""
    shape, columns = described.shape, list(range(1, 1 + len(described.channels)))
    is_recording = shape.stage == "recording"
    if table.n_rows != shape.n_samples * (1 if is_recording else len(described.trials)) or not table.n_rows:
        return None
    plain = tuple(replace(each, kind="other") if each.kind == "event" else each for each in described.channels)
    _, notices = mark_missing(table, columns, plain)
    signal = Recording(
        channels=described.channels,
        rate_hz=shape.rate_hz,
        n_samples=shape.n_samples,
        start_s=shape.start_s,
        notices=described.notices,
        history=described.history,
        source=column_source(table.values, columns),
        events=described.events,
        bad_spans=described.bad_spans,
        gaps=described.gaps,
    ).with_notices(*notices)
    if not _times_agree(table, signal):
        return None
    if is_recording:
        return signal if not has_marker_column(described) or _markers_in(table) == marker_cells(signal) else None
    last = len(table.values) - 1
    conditions = [table.words[last][int(place)] for place in table.values[last, :: shape.n_samples]]
    if conditions != [as_cell(trial.label) for trial in described.trials]:
        return None
    return Epochs(
        **signal.inheritance(),
        n_samples=shape.n_samples,
        start_s=shape.start_s,
        trials=described.trials,
        source=epoch_source(table.values, columns, shape.n_samples),
        averaging=Averaging(method=shape.method or "mean") if shape.stage == "averages" else None,
    )


def _times_agree(table: TextTable, signal: Recording) -> bool:
    """To within what a spreadsheet's rounding leaves."""
    rows = np.unique(np.linspace(0, table.n_rows - 1, 200).astype(np.intp))
    expected = [signal.time_at(row % signal.n_samples) for row in rows.tolist()]
    return bool(np.allclose(table.values[0, rows], expected, rtol=1e-6, atol=0.006))


def _markers_in(table: TextTable) -> dict[int, str]:
    last = len(table.values) - 1
    return {row: table.words[last][int(table.values[last, row])] for row in np.flatnonzero(table.values[last]).tolist()}

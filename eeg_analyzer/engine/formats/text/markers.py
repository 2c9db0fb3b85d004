"""Events from a table's marker columns, of numbers or of text."""

from collections.abc import Callable, Sequence

import numpy as np

from eeg_analyzer.engine.formats.support import limits
from eeg_analyzer.engine.formats.support.triggers import code_label
from eeg_analyzer.engine.formats.text.cells import as_text, is_missing, number
from eeg_analyzer.engine.formats.text.table import TextTable
from eeg_analyzer.engine.model.arrays import Array, IntArray
from eeg_analyzer.engine.model.events import Event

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

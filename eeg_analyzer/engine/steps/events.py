"""Steps that make conditions of events, move them, or bring them from a log."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from statistics import fmean, median, stdev
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from eeg_analyzer.engine.formats.labels import seconds_in
from eeg_analyzer.engine.formats.tables import read_cells
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.epochs import Data
from eeg_analyzer.engine.model.errors import DataError, FileError, SequenceError, naming, suggestion
from eeg_analyzer.engine.model.events import Event
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.engine.model.table import Row
from eeg_analyzer.engine.model.wording import listed, milliseconds, span, span_ms
from eeg_analyzer.engine.steps.base import Phase, Step, require_in_order
from eeg_analyzer.engine.steps.epoch import Epoch
from eeg_analyzer.engine.steps.paradigm import label_meant, spellings, stimulus_labels, subtypes


def _labels(label: str, help: str, if_empty: str = "any") -> Any:
    return param(None, label=label, help=help, refers_to="event", if_empty=if_empty)


class Match(NamedTuple):
    event: Event
    reaction_time_s: float | None
    """Until the event that had to follow it."""


@dataclass(frozen=True, kw_only=True)
class Condition(Step):
    """Gives a name to the events that meet a rule, such as targets followed by a response. The original events stay.

    List several events to pool them. Unless you give a time range, a rule looks only at the next or the previous
    event. No rule looks across a pause in the recording.
    """

    op = "condition"
    title = "Define a condition"
    menu_group = "Events"
    phase = Phase.EVENTS
    takes = ("recording",)
    is_lazy = True

    name: str = param(label="Name", help="What to call the condition.")
    events: tuple[str, ...] = param(label="Events", help="The labels to pool.", refers_to="event")
    followed_by: tuple[str, ...] | None = _labels("Followed by", "One of these must come after it, as a response does.")
    not_followed_by: tuple[str, ...] | None = _labels("Not followed by", "None of these may come after it.", "no rule")
    preceded_by: tuple[str, ...] | None = _labels("Preceded by", "One of these must come before it.")
    not_preceded_by: tuple[str, ...] | None = _labels("Not preceded by", "None of these may come before it.", "no rule")
    min_s: float | None = param(
        None, label="From", help="The shortest time to the other event.", minimum=0, if_empty="0", shown_in="ms"
    )
    max_s: float | None = param(
        None,
        label="To",
        help="The longest time to the other event.",
        above=0,
        if_empty="only the adjacent event",
        shown_in="ms",
    )
    reaction_times: bool = param(
        False, label="Reaction times", help="Adds their mean, median and SD, and the share answered, to the results."
    )

    def validate(self) -> None:
        if not self.name.strip() or not self.events:
            raise SequenceError("A condition needs a name and at least one event.", "Fill in both.")
        if self.has_rule and self.name in self.events:
            raise SequenceError(f"'{self.name}' is one of its own events.", "Give the condition a name of its own.")
        if self.reaction_times and not self.followed_by:
            raise SequenceError("Reaction times need a response.", "Name it under 'Followed by' (followed_by).")
        require_in_order(self.min_s, self.max_s, "The time to the other event")

    @property
    def has_rule(self) -> bool:
        return any((self.followed_by, self.not_followed_by, self.preceded_by, self.not_preceded_by))

    @property
    def per_run(self) -> bool:
        """Reaction times are those of all runs together."""
        return not self.reaction_times

    @classmethod
    def defaults_for(cls, data: Data) -> dict[str, Any]:
        labels = stimulus_labels(data.events) if isinstance(data, Recording) else ()
        return {"name": "All stimuli", "events": labels}

    @classmethod
    def disabled_reason(cls, data: Data) -> str | None:
        return Epoch.disabled_reason(data)

    def matches(self, data: Recording) -> tuple[list[Match], int]:
        """The events that meet the rule, and how many there were to choose from."""
        known = {event.label for event in data.events}
        wanted = _meant(self.events, known)
        candidates = list({event.time_s: event for event in data.events if event.label in wanted}.values())
        times_s = np.array([event.time_s for event in candidates])
        meets, delays_s = np.ones(len(candidates), np.bool_), np.full(len(candidates), np.nan)
        for names, direction, required in (
            (self.not_followed_by, 1, False),
            (self.preceded_by, -1, True),
            (self.not_preceded_by, -1, False),
            (self.followed_by, 1, True),
        ):
            if names:
                found_s = self._distances(data, times_s, _meant(names, known), direction)
                meets &= np.isfinite(found_s) == required
                delays_s = found_s if required and direction > 0 else delays_s
        found = zip(candidates, delays_s.tolist(), meets, strict=True)
        return [Match(event, delay_s if self.followed_by else None) for event, delay_s, ok in found if ok], len(
            candidates
        )

    def _distances(self, data: Recording, times_s: Array, labels: set[str], direction: int) -> Array:
        """From each time to the nearest of these events that the rule accepts, later or earlier; NaN for none."""
        slack_s = 0.01 / data.rate_hz
        earliest = direction * times_s + max(slack_s, (self.min_s or 0) - slack_s)

        def nearest(among_s: Iterable[float], after: Array) -> Array:
            ordered = np.append(np.sort(direction * np.fromiter(among_s, float)), np.inf)
            return np.asarray(ordered[np.searchsorted(ordered, after)] - direction * times_s)

        distances_s = nearest((event.time_s for event in data.events if event.label in labels), earliest)
        neighbour_s = nearest((event.time_s for event in data.events), earliest)
        pause_s = nearest((data.time_at(gap.sample) - slack_s for gap in data.gaps), direction * times_s)
        reach_s = np.minimum(pause_s, (neighbour_s if self.max_s is None else self.max_s) + slack_s)
        return np.where(np.isfinite(distances_s) & (distances_s <= reach_s), distances_s, np.nan)

    def apply(self, data: Recording) -> Recording:
        known = dict.fromkeys(event.label for event in data.events)
        if not _meant(self.events, known):
            raise DataError(f"There is no event '{self.events[0]}'.", suggestion(self.events[0], known))
        named = (self.events, self.followed_by, self.not_followed_by, self.preceded_by, self.not_preceded_by)
        absent = dict.fromkeys(name for names in named for name in names or () if not _meant([name], known))
        notices = [f"The condition '{self.name}' names '{name}', which this recording lacks." for name in absent]
        matches, candidates = self.matches(data)
        if not matches:
            notices.append(f"None of the {candidates} events meets the rule of '{self.name}'.")
        added = [replace(each.event, label=self.name) for each in matches]
        result = _with_events(data, added).with_notices(*notices)
        return result.with_rows(self._reaction_rows(matches, candidates)) if self.reaction_times else result

    def _reaction_rows(self, matches: Sequence[Match], candidates: int) -> Iterator[Row]:
        times_s = [each.reaction_time_s for each in matches if each.reaction_time_s is not None]
        row = partial(Row, condition=self.name, n_epochs=len(times_s))
        yield row(measure="reaction_time", value=fmean(times_s) if times_s else None, unit="s")
        yield row(measure="reaction_time_median", value=median(times_s) if times_s else None, unit="s")
        yield row(measure="reaction_time_sd", value=stdev(times_s) if len(times_s) > 1 else None, unit="s")
        yield row(measure="share_answered", value=100 * len(matches) / candidates, unit="%")

    def definition(self) -> str:
        """Such as 'target, followed by response within 200 to 1000 ms'."""
        rules = {
            "followed by": self.followed_by,
            "not followed by": self.not_followed_by,
            "preceded by": self.preceded_by,
            "not preceded by": self.not_preceded_by,
        }
        words = ", ".join(
            [" or ".join(self.events), *(f"{rule} {' or '.join(each)}" for rule, each in rules.items() if each)]
        )
        if self.has_rule and self.max_s:
            return f"{words} within {span_ms(self.min_s or 0, self.max_s)}"
        return f"{words} at least {milliseconds(self.min_s)} ms away" if self.has_rule and self.min_s else words

    def summary(self) -> str:
        return f"{self.name}: {self.definition()}"

    def methods_sentence(self) -> str:
        return f"The condition '{self.name}' was each event {self.definition()}."


def _meant(names: Iterable[str], known: Collection[str]) -> set[str]:
    """Every spelling of each name, or its subtypes."""
    return {
        label for name in names for label in subtypes(name, known) or spellings(label_meant(name, known) or name, known)
    }


def _with_events(data: Recording, added: Iterable[Event]) -> Recording:
    """An event that is there already, on the same sample, is not added again."""
    present = {(event.label, data.sample_at(event.time_s)) for event in data.events}
    new = [event for event in added if (event.label, data.sample_at(event.time_s)) not in present]
    return replace(data, events=tuple(sorted((*data.events, *new), key=lambda event: event.time_s)))


@dataclass(frozen=True, kw_only=True)
class ShiftEvents(Step):
    """Moves events in time, as when the sound or the picture comes later than its trigger."""

    op = "shift_events"
    title = "Shift events"
    menu_group = "Events"
    phase = Phase.EVENTS
    takes = ("recording",)

    by_s: float = param(label="By", help="A positive value moves the events later.", shown_in="ms")
    events: tuple[str, ...] | None = _labels("Events", "The labels to move.", "all")

    @classmethod
    def defaults_for(cls, data: Data) -> dict[str, Any]:
        return {"by_s": 0.0}

    @classmethod
    def disabled_reason(cls, data: Data) -> str | None:
        return Epoch.disabled_reason(data)

    def apply(self, data: Recording) -> Recording:
        known = dict.fromkeys(event.label for event in data.events)
        wanted = _meant(self.events, known) if self.events else set(known)
        if self.events and not wanted:
            raise DataError(f"There is no event '{self.events[0]}'.", suggestion(self.events[0], known))
        absent = [f"There is no event '{name}' to shift." for name in self.events or () if not _meant([name], known)]
        moved = (replace(e, time_s=e.time_s + self.by_s) if e.label in wanted else e for e in data.events)
        return replace(data, events=tuple(sorted(moved, key=lambda event: event.time_s))).with_notices(*absent)

    def summary(self) -> str:
        return f"Shift {listed(self.events or (), 4) or 'events'} by {milliseconds(self.by_s)} ms"

    def methods_sentence(self) -> str:
        which = f"The events {listed(self.events, None)}" if self.events else "All events"
        return f"{which} were moved {milliseconds(abs(self.by_s))} ms {'earlier' if self.by_s < 0 else 'later'}."


TimeUnit: TypeAlias = Literal["s", "ms", "samples", "samples_from_1"]
_TIME_HEADINGS: dict[str, TimeUnit | None] = {
    r"(onset|time|timestamp|latency|start)?(ms|msec|milliseconds)": "ms",
    r"onset|(onset|time|timestamp|latency|start)?(s|sec|secs|seconds)": "s",
    r"(onset)?samples?(number|index)?": "samples",
    r"time|timestamp|latency|start|position": None,
}
_LABEL_HEADINGS = (
    "trialtype",
    "label",
    "condition",
    "type",
    "event",
    "description",
    "name",
    "value",
    "code",
    "marker",
    "trigger",
)


@dataclass(frozen=True, kw_only=True)
class ImportEvents(Step):
    """Adds the events of a log: a table with a column of times or samples and one of labels, such as BIDS's events.tsv.

    Times count from the start of the recording.
    """

    op = "import_events"
    title = "Import events from a log"
    menu_group = "Events"
    phase = Phase.MARKS  # a log belongs to one recording
    takes = ("recording",)
    moves_timeline = True

    file: str = param(label="Log", help="A TSV, CSV or Excel table.", refers_to="file")
    unit: TimeUnit | None = param(
        None,
        label="Times are in",
        help="Needed where the column's heading does not say.",
        if_empty="from the heading",
        choice_labels={
            "s": "Seconds",
            "ms": "Milliseconds",
            "samples": "Samples, from 0",
            "samples_from_1": "Samples, from 1",
        },
    )
    time_column: str | None = param(
        None, label="Time column", help="The heading of the column of times.", if_empty="automatic"
    )
    label_column: str | None = param(
        None, label="Label column", help="The heading of the column of labels.", if_empty="automatic"
    )
    offset_s: float = param(0.0, label="Offset", help="Added to every time, for a log with a clock of its own.")
    keep_own: bool = param(
        True, label="Keep the file's events", help="If this is off, the log's events replace the recording's own."
    )

    def validate(self) -> None:
        if not self.file:
            raise SequenceError("No log is named.", "Choose a table of events.")

    def apply(self, data: Recording) -> Recording:
        with naming(self.file):
            events, notices = self._read(data)
            within = [event for event in events if data.start_s <= event.time_s < data.stop_s]
            if not within:
                raise DataError(
                    f"None of the log's {len(events)} events lies within {span(data.start_s, data.stop_s)}.",
                    "Check that it belongs to this recording, and its unit and offset.",
                )
        if outside := len(events) - len(within):
            notices.append(f"{outside} of the log's {len(events)} events lie outside the recording, and are left out.")
        return _with_events(data if self.keep_own else replace(data, events=()), within).with_notices(*notices)

    def _read(self, data: Recording) -> tuple[list[Event], list[str]]:
        lines = read_cells(Path(self.file))
        # A title may stand above the headings.
        first = next((n for n, line in enumerate(lines) if any(_number(cell) is not None for cell in line)), len(lines))
        header, lines = lines[first - 1] if first else [], lines[first:]
        if not lines:
            raise FileError("The log holds no times.", "Give a table with a column of times and one of labels.")
        at, unit, label_columns = self._columns(header, lines)
        unit, notices = self.unit or unit, []
        times = [_number("".join(line[at : at + 1])) for line in lines]
        if unit is None:
            if all(time is None or time.is_integer() for time in times):
                raise FileError(
                    "The log does not say whether its times are seconds, milliseconds or samples.",
                    "Choose their unit (unit).",
                )
            unit, notices = "s", ["The log does not state its unit; its times are taken as seconds."]
        if untimed := times.count(None):
            notices.append(f"Rows of the log without a time are left out ({untimed}).")
        lasting = next((n for n, heading in enumerate(header) if _key(heading).startswith("duration")), None)
        unit_s = {"s": 1.0, "ms": 0.001}.get(unit, 1 / data.rate_hz)
        duration_unit_s = (
            unit_s if lasting is None else seconds_in(_key(header[lasting]).removeprefix("duration")) or unit_s
        )

        def event(time: float, line: list[str]) -> Event:
            cells = dict(enumerate(line))
            label = next((cells[n] for n in label_columns if cells.get(n, "") not in ("", "n/a")), "event")
            time_s = time * unit_s if unit in ("s", "ms") else data.time_at(round(time) - (unit == "samples_from_1"))
            duration = None if lasting is None else _number(cells.get(lasting, ""))
            return Event(label, time_s + self.offset_s, max(0.0, duration or 0.0) * duration_unit_s)

        return [event(time, line) for time, line in zip(times, lines, strict=True) if time is not None], notices

    def _columns(self, header: list[str], lines: list[list[str]]) -> tuple[int, TimeUnit | None, list[int]]:
        """That of the times, the unit that its heading states, and those of the labels, the preferred one first."""
        keys = list(map(_key, header))
        for given in filter(None, (self.time_column, self.label_column)):
            if _key(given) not in keys:
                raise FileError(f"The log has no column '{given}'.", suggestion(given, header))
        timed = [
            (n, unit) for form, unit in _TIME_HEADINGS.items() for n, key in enumerate(keys) if re.fullmatch(form, key)
        ]
        if self.time_column:
            at, unit = keys.index(_key(self.time_column)), dict(timed).get(keys.index(_key(self.time_column)))
        elif timed:
            at, unit = timed[0]
        elif header:
            raise FileError("No column of the log is headed as a time.", f"Name it (time_column): {listed(header)}.")
        else:
            at, unit = next(n for n, cell in enumerate(lines[0]) if _number(cell) is not None), None
        wanted = [_key(self.label_column)] if self.label_column else _LABEL_HEADINGS
        labelled = [keys.index(key) for key in wanted if key in keys]
        others = [
            n for n in range(len(header or lines[0])) if n != at and not "".join(keys[n : n + 1]).startswith("duration")
        ]
        if not labelled and len(others) > 1:
            raise FileError(
                "Several columns of the log could hold the labels.",
                "Head the right one 'label', or name it (label_column).",
            )
        return at, unit, labelled or others

    def summary(self) -> str:
        return f"Events from {Path(self.file).name}"

    def methods_sentence(self) -> str:
        return "Events were imported from a log."


def _key(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold())


def _number(cell: str) -> float | None:
    try:
        value = float(cell.replace(",", "."))
    except ValueError:
        return None
    return value if abs(value) < 1e15 else None

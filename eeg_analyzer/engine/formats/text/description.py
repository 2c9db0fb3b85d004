"""The comments at the top of our own text files, which hold all that a table of samples cannot.

    # EEG Analyzer text format 1
    # signal recording|256.0|0.0|5120|
    # channels Fz|eeg|uV|0 EOG|eog|uV|0

A line is a key and records of fields. Whatever a spreadsheet would split at or take for a formula is written as %XX.
"""

import dataclasses
import json
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar, get_args, get_type_hints
from urllib.parse import quote, unquote

from eeg_analyzer.engine.about import NAME, __version__
from eeg_analyzer.engine.formats.options import KINDS
from eeg_analyzer.engine.formats.support import limits
from eeg_analyzer.engine.formats.support.source_file import damaged
from eeg_analyzer.engine.formats.text.head import Head
from eeg_analyzer.engine.model.channels import MICROVOLT, Channel
from eeg_analyzer.engine.model.epochs import Trial
from eeg_analyzer.engine.model.errors import FileError
from eeg_analyzer.engine.model.events import Event, Gap
from eeg_analyzer.engine.model.signal import Stage

FORMAT = 1
T = TypeVar("T")
_SIGNATURE = re.compile(r"# EEG Analyzer text format (\d{1,9})\b")
_UNSAFE = re.compile(r"[^\w.()'/:-]|^-(?![\d.e-]*$)")
_LINE_CHARACTERS = 4000


@dataclass(frozen=True)
class Shape:
    stage: str
    rate_hz: float
    start_s: float
    n_samples: int
    method: str = ""
    """How averages were made."""


@dataclass(frozen=True)
class _Text:
    text: str


@dataclass(frozen=True)
class Description:
    shape: Shape
    channels: tuple[Channel, ...]
    events: tuple[Event, ...] = ()
    bad_spans: tuple[Event, ...] = ()
    gaps: tuple[Gap, ...] = ()
    trials: tuple[Trial, ...] = ()
    notices: tuple[str, ...] = ()
    history: tuple[Mapping[str, Any], ...] = ()

    def lines(self) -> Iterator[str]:
        yield f"# EEG Analyzer text format {FORMAT}"
        # Plain letters, so that the usual file is ASCII and opens alike everywhere.
        channels = [replace(each, unit="uV") if each.unit == MICROVOLT else each for each in self.channels]
        yield from _lines("signal", [self.shape])
        yield from _lines("channels", channels)
        for key in ("events", "bad_spans", "gaps", "trials"):
            yield from _lines(key, getattr(self, key))
        yield from _lines("notices", map(_Text, self.notices))
        yield from _lines("steps", (_Text(json.dumps(dict(step), separators=(",", ":"))) for step in self.history))


def read_description(head: Head) -> Description | None:
    """None if the file is not ours."""
    # A spreadsheet that saves the file again may quote the comments and pad them with separators.
    lines = [line.text.strip(' \t,;"') for line in head.comments]
    if not lines or not (signed := _SIGNATURE.match(lines[0])):
        return None
    if int(signed[1]) > FORMAT:
        raise FileError(
            f"This file has text format {signed[1]}, from a newer {NAME}; "
            f"version {__version__} reads up to format {FORMAT}.",
            f"Update {NAME} to open it.",
        )
    records: dict[str, list[str]] = defaultdict(list)
    for words in (line.split() for line in lines[1:]):
        records["".join(words[1:2])] += words[2:]
    try:
        return _checked(_described(records))
    except (ValueError, TypeError, RecursionError) as error:
        raise FileError(
            f"The description in the comments at the top of the file is damaged ({str(error)[:100]}).",
            "Delete the lines that start with #, and the table will be read by itself.",
        ) from error


def _described(records: Mapping[str, list[str]]) -> Description:
    (shape,) = _parsed(Shape, records["signal"])
    channels = _parsed(Channel, records["channels"])
    return Description(
        shape,
        tuple(replace(each, unit=MICROVOLT) if each.unit == "uV" else each for each in channels),
        _parsed(Event, records["events"]),
        _parsed(Event, records["bad_spans"]),
        _parsed(Gap, records["gaps"]),
        _parsed(Trial, records["trials"]),
        tuple(each.text for each in _parsed(_Text, records["notices"])),
        tuple(dict(json.loads(each.text)) for each in _parsed(_Text, records["steps"])),
    )


def _checked(found: Description) -> Description:
    limits.CHANNELS.check(len(found.channels))
    limits.checked_rate(found.shape.rate_hz)
    edges = [0, *(gap.sample for gap in found.gaps), found.shape.n_samples]
    if found.shape.stage not in get_args(Stage) or any(each.kind not in KINDS for each in found.channels):
        raise ValueError("an unknown stage or kind of channel")
    if edges != sorted(edges) or any(gap.duration_s < 0 for gap in found.gaps):
        raise ValueError("gaps out of order")
    if not found.channels:
        raise damaged("The description at the top of the file names no channel.")
    return found


def _lines(key: str, records: Iterable[Any]) -> Iterator[str]:
    line = ""
    for record in records:
        line += " " + ("|".join(_written(value) for value in vars(record).values()) or "|")
        if len(line) > _LINE_CHARACTERS:
            yield f"# {key}{line}"
            line = ""
    if line:
        yield f"# {key}{line}"


def _written(value: object) -> str:
    if isinstance(value, str):
        return _UNSAFE.sub(lambda found: "%2D" if found[0] == "-" else quote(found[0], "", errors="replace"), value)
    return "" if value is None else str(int(value) if isinstance(value, bool) else value).replace("e+", "e")


def _parsed(kind: type[T], records: Sequence[str]) -> tuple[T, ...]:
    limits.EVENTS.check(len(records))
    hints = get_type_hints(kind)
    types = [hints[field.name] for field in dataclasses.fields(kind)]  # type: ignore[arg-type]
    return tuple(kind(*map(_value, record.split("|"), types)) for record in records)


def _value(text: str, hint: Any) -> object:
    if not text and type(None) in get_args(hint):
        return None
    if hint in (float, float | None):
        if not math.isfinite(value := float(text)):
            raise ValueError(f"the number {text}")
        return value
    return hint(int(text)) if hint in (int, bool) else unquote(text)

"""Where a table begins, what its columns are called and what each holds."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from eeg_analyzer.engine.formats import limits
from eeg_analyzer.engine.formats.labels import kind_of, microvolts_in, seconds_in
from eeg_analyzer.engine.formats.options import ImportOptions, column_index
from eeg_analyzer.engine.formats.text.cells import (
    Dialect,
    as_text,
    clock_s,
    find_dialect,
    is_missing,
    is_number,
    is_unix_time,
    is_value,
    number,
    shown,
)
from eeg_analyzer.engine.formats.text.lines import Head, TextLine
from eeg_analyzer.engine.model.channels import ChannelKind, is_electrode
from eeg_analyzer.engine.model.errors import FileError, Remark

_BRACKETED = re.compile(r"(.*?)[\s_]*[(\[]\s*(?:in )?([^()\[\]]*[^()\[\]\d\s][^()\[\]]*)[)\]]")
_SUFFIXED = re.compile(r"(.+?)(?:\s+in\s+|[\s_/,]+)(\w{1,12})")
_TIME = re.compile(
    r"t|(date[\s_]?|unix[\s_]?|lsl[\s_]?|elapsed[\s_]?|rel(ative)?[\s_]?|sample[\s_]?|system[\s_]?)?"
    r"(times?|time[\s_]?stamps?)(:\d+\s?hz)?|zeit|tid|temps|tiempo|tempo|tijd|czas|latency|elapsed|clock|"
    r"seconds?|secs?|ms|msec|millis|milliseconds?"
)
_COUNTER = re.compile(
    r"n|#|unnamed: 0|no\.?|nr\.?|idx|row|nseq|index|count(er)?|(sample|packet)s?[\s_]?(index|number|no|nr|id|counter)?"
)
_NOTES = re.compile(
    r"(labels?|annotations?|elements|condition|comments?|notes?|class|(event|marker)[\s_]?(name|label|type))"
)
_RATE = re.compile(
    r"(?<![a-z])(?:sampl(?:e|ing)[\s_-]?(?:rate|freq(?:uency)?)|s?rate|sfreq|fs|abtastrate|sampling)"
    r"[\s_(\[]*(k?hz)?[)\]\"\s]*[\s:=,;|]+\"?(?:eeg_)?(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)\"?[\s,;]*(k?hz|[a-z%/]*)"
)
_RATE_UNITS = ("", "hz", "khz", "sps", "samples/s", "samples/sec", "samples/second")
_PERIOD = re.compile(
    r"(?<![a-z])(?:sampl(?:e|ing)|smp\.?|samp\.)[\s_-]?(?:period|interval|per\.)[\s_(\[]*([muμ]?s(?:ec)?)?[)\]\"\s]*"
    r"[\s:=,;|]+\"?(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)\"?[\s,;]*([muμ]?s(?:ec)?\b)?"
)
_OTHER_RATES = re.compile(
    r"(heart|pulse|baud|stim\w*|click|tone|flash|reversal|presentation|modulation|rep|repetition|frame|resp\w*|"
    r"refresh|bit|error|data|rejection|artifact|artefact|hit|accel\w*|gyro\w*|motion)[\s._-]*$"
)
_OTHER_WORD = re.compile(r"(?<![a-z])(?!(eeg|acquisition|digiti[sz]ation|ad|adc|recording)[\s._-]*$)[a-z]+[\s._-]*$")
_LEAST_SURE_RATE_HZ = 100
_LISTED_NAMES = re.compile(r"(?<![a-z])(?:labels|channel names|columns)\s*[:=]\s*(.+)", re.I)
_UNIT = re.compile(r"(?<![a-z])units?[\s\"]*[\s:=,;|]+\"?([^\s,;|\"]+)", re.I)


@dataclass(frozen=True)
class Heading:
    name: str = ""
    unit: str = ""
    kind: ChannelKind | None = None
    """Where the device is known, and overrules what the name suggests."""

    @classmethod
    def of(cls, cell: str, unit: str = "") -> "Heading":
        """'Fz (µV)', 'Fz [mV]', 'Fz_uV' and 'time/s' are each a name and a unit."""
        cell = as_text(cell[:200]).replace("（", "(").replace("）", ")")
        if (found := _BRACKETED.fullmatch(cell)) and found[1] and (is_unit(found[2]) or kind_of(found[1]) == "other"):
            return cls(found[1], found[2].strip())
        if found := _SUFFIXED.fullmatch(cell):
            is_time = _TIME.fullmatch(found[1].casefold()) and seconds_in(found[2])
            if is_time or (microvolts_in(found[2]) and found[2].casefold() != "v"):  # 'EOG V' is the vertical one
                return cls(found[1], found[2])
        return cls(cell, unit.strip("()[] "))

    @property
    def is_time(self) -> bool:
        return not self.kind and _TIME.fullmatch(self.name.casefold()) is not None

    @property
    def is_counter(self) -> bool:
        return not self.kind and _COUNTER.fullmatch(self.name.casefold()) is not None

    @property
    def is_marker(self) -> bool:
        return not self.kind and (kind_of(self.name) == "event" or _NOTES.fullmatch(self.name.casefold()) is not None)

    @property
    def is_familiar(self) -> bool:
        """Whether a line that holds it is more likely a header than a title."""
        numbered = re.fullmatch(r"(ch|chan|channel|eeg|e)[\s_-]?\d+", self.name, re.I)
        return bool(numbered or is_electrode(self.name) or self.is_time or kind_of(self.name) in ("eog", "event"))


def is_unit(cell: str) -> bool:
    return bool(microvolts_in(cell) or seconds_in(cell))


def stated_rates_hz(lines: Iterable[str], sure: bool = False) -> list[float]:
    """The different sampling rates that titles and comments give. Some 'rate' of 50 is not `sure` to be one."""
    rates = []
    for line in lines:
        text = line[:4096].casefold()
        for found in _RATE.finditer(text):
            before = text[: found.start()][-30:]
            next_setting = re.match(r"[\w ]{0,30}[:=]|_", text[found.end() :])  # as in 'sampling:128, subject:A'
            if (found[3] in _RATE_UNITS or next_setting) and not _OTHER_RATES.search(before):
                value = number(re.sub(r"^([1-9]\d?),(000)$", r"\1\2", found[2])) or 0.0
                value *= 1000 if "khz" in (found[1], found[3]) else 1
                is_vague = found[0].startswith("rate") and (value < _LEAST_SURE_RATE_HZ or _OTHER_WORD.search(before))
                rates += [] if sure and is_vague else [value]
        for found in _PERIOD.finditer(text):
            if (unit_s := seconds_in(found[1] or found[3] or "")) and (period := number(found[2])):
                rate_hz = rate_of_period(period * unit_s, found[2])
                rates += [] if any(abs(rate / rate_hz - 1) < 0.01 for rate in rates) else [rate_hz]
    return [rate for rate in dict.fromkeys(rates) if rate]


def rate_of_period(period_s: float, written: str) -> float:
    """A round rate, if the period as it is written is that one's, rounded: 3.906 ms is 256 Hz."""
    digits = re.sub(r"\D", "", written.casefold().partition("e")[0]).strip("0")[:12]
    if not 1e-9 < period_s < 1e6 or len(digits) < 3:
        return float(f"{1 / max(period_s, 1e-300):.12g}")
    rate_hz, slack = 1 / period_s, 0.5 / int(digits)
    near = (each for each in (2.0 ** round(np.log2(rate_hz)), round(rate_hz, -2)) if abs(each / rate_hz - 1) <= slack)
    return float(next(near, f"{rate_hz:.12g}"))


def stated_unit(lines: Iterable[str]) -> str:
    """The voltage that titles and comments give as the unit, if they give just one."""
    units = {microvolts_in(unit): unit for line in lines for unit in _UNIT.findall(line[:4096]) if microvolts_in(unit)}
    return units.popitem()[1] if len(units) == 1 else ""


Content: TypeAlias = Literal["numbers", "words", "clock", "unread"]
"""Words are any cells that repeat, kept as they are written: markers may turn from numbers to text at any line."""

_BODY_LINES = 40
_BODY_CHARACTERS = 2**13


@dataclass(frozen=True)
class TableLayout:
    dialect: Dialect
    first_line: int
    headings: tuple[Heading, ...]
    contents: tuple[Content, ...]
    preamble: tuple[str, ...] = ()
    """The titles and comments above the table."""
    in_rows: bool = False
    """Each line is a channel. Its heading and content are then known only once it is read."""
    notices: tuple[str, ...] = ()
    device: str = ""
    ragged: bool = False
    """The device is known to end rows early, where the rest would be empty."""
    rates_hz: tuple[float, ...] = ()
    """Those at which the device can run."""

    @property
    def named(self) -> bool:
        return any(heading.name for heading in self.headings)

    def title(self, column: int) -> str:
        """A column as a message names it."""
        name = self.headings[column].name if column < len(self.headings) else ""
        return f"{'row' if self.in_rows else 'column'} {column + 1}" + (f" ({name})" if name else "")

    def column(self, chosen: str) -> int | None:
        """The column that the user means by a name or number; None for 'none'."""
        return column_index(chosen, [each.name or str(number) for number, each in enumerate(self.headings, 1)])


def find_layout(head: Head, options: ImportOptions, ragged: bool = False) -> TableLayout:
    body = _body(head.lines)
    dialect = find_dialect([line.text for line in body], [line.text for line in head.lines[:3]], options)
    rows = [_cells(line, dialect) for line in body]
    rows = [row for row in rows if _holds_samples(row)] or [row for row in rows if any(map(is_number, row))]
    if not rows:
        raise FileError(
            "The file holds no table of numbers." if head.lines else "The file holds no samples.",
            "Choose a recording: in a text file, a line per sample and a column per channel.",
        )
    if _is_in_rows(head, rows, dialect, options):
        long = [line for line in head.lines if len(_cells(line, dialect)) * 2 > len(rows[-1]) or line.cut]
        first = next((line for line in long if sum(map(is_number, dialect.split(line.text[:500]))) > 1), long[0])
        return TableLayout(dialect, first.number, (), (), _preamble(head, first.number), in_rows=True)
    # Above a short table there may be more lines of settings than it has rows.
    width = Counter(map(len, rows[-9:])).most_common(1)[0][0]
    rows = [row for row in rows[:-9] if len(row) >= width] + rows[-9:]
    limits.CHANNELS.check(width - 1)  # one column may be the time
    columns = [[row[index] for row in rows if index < len(row)] for index in range(width)]
    start = _first_row(head.lines, dialect, [_content(cells, Heading()) for cells in columns])
    header, headings = _find_header(head, start, dialect, columns, ragged)
    columns += [[]] * (len(headings) - width)
    titles = [line for line in head.lines[:start] if line not in header and not stated_rates_hz([line.text])]
    more = f", as are {len(titles) - 1} more" if titles[1:] else ""
    notices = [Remark(f"Line {line.number} ({shown(line.text)}) is taken as a title{more}.") for line in titles[:1]]
    preamble = _preamble(head, head.lines[start].number)
    if not any(heading.name for heading in headings):
        headings = _listed_names(preamble, width) or headings
    if _is_placeholder(head.lines[start : start + 2], dialect):
        notices.append(Remark(f"Line {head.lines[start].number} holds only zeros and no time, so it is no sample."))
        start += 1
    return TableLayout(
        dialect,
        head.lines[start].number if start < len(head.lines) else head.lines[-1].number + 1,
        tuple(headings),
        tuple(_content(cells, heading) for cells, heading in zip(columns, headings, strict=True)),
        preamble,
        notices=tuple(notices),
    )


def steps_evenly(values: ArrayLike) -> bool:
    """Whether they rise as times do, up to their rounding."""
    steps = np.diff(np.clip(np.asarray(values, np.float64), -1e100, 1e100))
    return len(steps) > 0 and bool(steps.min() > 0 and steps.max() < 1.5 * steps.min())


def are_ordinals(values: ArrayLike) -> bool:
    """0, 1, 2 ... or 1, 2, 3 ..."""
    numbers = np.asarray(values, np.float64)
    return len(numbers) > 1 and numbers[0] in (0, 1) and np.array_equal(numbers, numbers[0] + np.arange(len(numbers)))


def _listed_names(preamble: Sequence[str], width: int) -> list[Heading] | None:
    """From a setting such as 'labels: Fz Cz Pz', in place of a header."""
    for found in filter(None, map(_LISTED_NAMES.search, preamble)):
        for names in (found[1].split(",")[0].split(), re.split(r"\s*[,;\t]\s*", found[1].strip(" ,;\t"))):
            if len(names) == width and not any(map(is_number, names)):
                return [Heading.of(name.strip('"')) for name in names]
    return None


def _is_placeholder(lines: Sequence[TextLine], dialect: Dialect) -> bool:
    """Whether the first is a row of zeros, which some recorders write before the rows that bear a date or time."""
    first, *rest = (dialect.split(line.text) for line in lines)
    if not rest or not all(number(cell) == 0 for cell in first if cell):
        return False
    return any(clock_s(cell) is not None or is_unix_time(cell, 1.0) or is_unix_time(cell, 1e-3) for cell in rest[0])


def _body(lines: Sequence[TextLine]) -> list[TextLine]:
    """The last lines of the head that hold digits, which are past any titles."""
    body, size = list[TextLine](), 0
    for line in reversed(lines):
        if len(body) >= _BODY_LINES or (size > _BODY_CHARACTERS and len(body) >= 3):
            break
        if re.search(r"\d", line.text):
            body.append(line)
            size += len(line.text)
    return body[::-1]


def _cells(line: TextLine, dialect: Dialect) -> list[str]:
    return dialect.split(line.text)[: -1 if line.cut else None]


def _holds_samples(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells[:50] if cell]
    return any(map(is_number, filled)) and sum(map(is_value, filled)) * 2 >= len(filled)


def _preamble(head: Head, first_line: int) -> tuple[str, ...]:
    above = sorted((line for line in (*head.comments, *head.lines) if line.number < first_line), key=lambda x: x.number)
    return tuple(line.text for line in above)


def _is_in_rows(head: Head, rows: Sequence[list[str]], dialect: Dialect, options: ImportOptions) -> bool:
    if options.channels_in:
        return options.channels_in == "rows"
    width, height = len(rows[-1]), head.likely_rows
    if head.lines[-1].cut or _has_time_row(head, rows, dialect):
        return True
    if not is_value(rows[-1][0]) and len({row[0] for row in rows}) == len(rows):
        familiar = sum(Heading.of(row[0]).is_familiar for row in rows) * 2 > len(rows)
        if familiar or width > 2 * height + 1:
            return True
    if width <= max(32, height if width > 300 else 4 * height):
        return False
    return not any(sum(not is_value(cell) for cell in _cells(line, dialect)) * 2 > width for line in head.lines[:20])


def _has_time_row(head: Head, rows: Sequence[list[str]], dialect: Dialect) -> bool:
    """Whether the time runs along the first row, and not down the first column."""
    lines = (dialect.split(line.text) for line in head.lines[:20])
    top = next((cells for cells in lines if sum(map(is_number, cells[:20])) >= 8), None)
    if not top or abs(len(top) - len(rows[-1])) > 1:
        return False
    times = [number(cell) for cell in top[not is_number(top[0]) : 500] if cell]
    if None in times or not steps_evenly(np.array(times)) or are_ordinals(np.array(times)):
        return False
    down = np.array([number(row[0]) if is_number(row[0]) else clock_s(row[0]) for row in rows if row != top], float)
    if len(down) < 2 or np.mean(np.diff(down) > 0) < 0.8:
        return len(down) > 0
    # Both rise. Levels or frequencies may head the columns, but they are seldom fractions and never start below zero.
    is_numbered = bool(np.all(np.diff(down) == 1)) and down[0] >= 0
    return (is_numbered or not steps_evenly(down[-8:])) and any(time and (time < 0 or time % 1) for time in times)


def _content(cells: Sequence[str], heading: Heading) -> Content:
    present = [cell for cell in cells if not is_missing(cell)]
    numbers = [cell for cell in present if number(cell) is not None]
    if len(numbers) * 2 <= len(present):
        return "clock" if sum(clock_s(cell) is not None for cell in present) * 2 > len(present) else "words"
    if heading.is_marker and len(set(numbers)) <= 16:
        return "words"
    labels_among_zeros = (
        len(numbers) < len(present) and numbers.count("0") > 0.6 * len(present) and not heading.is_familiar
    )
    return "words" if labels_among_zeros else "numbers"


def _first_row(lines: Sequence[TextLine], dialect: Dialect, contents: Sequence[Content]) -> int:
    """The first valid row or, so that their faults are named and not lost as titles, the faulty ones above it."""
    valued = [index for index, content in enumerate(contents) if content != "words"] or [0]

    def is_valid(index: int) -> bool:
        cells = dialect.split(lines[index].text)
        return len(cells) > valued[-1] and all(is_value(cells[column]) for column in valued) and is_row(index)

    def is_row(index: int) -> bool:
        cells = dialect.split(lines[index].text)
        if stated_rates_hz([lines[index].text]) or _numbers_its_columns(lines, index, dialect):
            return False
        judged = [cells[column] for column in valued if column < len(cells) and cells[column]]
        if not any(cell and not is_missing(cell) for cell in judged):
            return bool(judged) and "-" not in judged  # dashes stand for no unit
        decimals = [cell for cell in judged if re.fullmatch(r"\W?\d+[.,]\d+\W?", cell)]
        filled = [cell for cell in judged if not is_missing(cell)]
        return sum(map(is_value, filled)) * 2 > len(filled) or (len(judged) == len(valued) and bool(decimals))

    start = next((index for index in range(len(lines)) if is_valid(index)), len(lines) - 1)
    while start and is_row(start - 1):
        start -= 1
    return start


def _numbers_its_columns(lines: Sequence[TextLine], index: int, dialect: Dialect) -> bool:
    """Whether this is a header such as 'time,1,2,3', or the '0,1,2' that pandas writes above decimals."""
    if index + 1 == len(lines) or (index and any(map(is_number, dialect.split(lines[index - 1].text)))):
        return False
    cells = dialect.split(lines[index].text)
    numbers = [cell for cell in cells if is_number(cell)]
    if numbers and Heading.of(cells[0]).is_time and is_value(dialect.split(lines[index + 1].text)[0]):
        return True  # levels or frequencies as names
    if len(numbers) < 2 or numbers not in ([str(n + first) for n in range(len(numbers))] for first in (0, 1)):
        return False
    second = [number(cell) or 0.0 for cell in dialect.split(lines[index + 1].text)[:50]]
    if not cells[0] or (len(numbers) >= 8 and not steps_evenly(second)):
        return True
    below = [cell for line in lines[index + 1 : index + 4] for cell in dialect.split(line.text) if is_number(cell)]
    return not all(map(is_value, cells)) or sum(not cell.lstrip("+-").isdecimal() for cell in below) * 2 > len(below)


def _find_header(
    head: Head, start: int, dialect: Dialect, columns: Sequence[Sequence[str]], ragged: bool
) -> tuple[list[TextLine], list[Heading]]:
    """The lines of names and of units, and a heading per column."""
    width = len(columns)
    filled = max(index + 1 for index, cells in enumerate(columns) if any(cells))
    above = list(head.lines[max(0, start - 4) : start])
    comments = [line for line in head.comments if line.number < head.lines[start].number][-1:]
    split = {line: _header_cells(line.text, dialect, filled) for line in above}
    split |= {line: _header_cells(line.text.strip().lstrip("#%/ "), dialect, filled) for line in comments}
    short = {line: cells for line, cells in split.items() if cells and len(cells) == filled - 1}
    split |= {line: ["", *cells] for line, cells in short.items() if _lacks_first_name(Heading.of(cells[0]), columns)}
    unit_lines = [line for line in above if _is_unit_row(split[line], width)][-1:]
    units = [*(split[unit_lines[0]] if unit_lines else []), *[""] * (width + 1)]

    def familiar(line: TextLine) -> int:
        return sum(Heading.of(cell).is_familiar for cell in split[line][:100])

    named = [line for line in above if line not in unit_lines and not stated_rates_hz([line.text])]
    named += [line for line in comments if familiar(line) * 2 >= len(split[line]) and not stated_rates_hz([line.text])]
    fitting = [line for line in named if _fits(split[line], filled, width, ragged)]
    if not fitting:
        if wrong := [line for line in named[-1:] if familiar(line) > 1]:
            raise FileError(
                f"Line {wrong[0].number} names {len(split[wrong[0]])} columns, "
                f"but line {head.lines[start].number} and those below it have {filled}.",
                "Correct the header, or skip it (--skip-lines) and give the names (--names).",
            )
        return unit_lines, [Heading("", unit.strip("()[] ")) for unit in units[:width]]
    # A comment may number the channels that the line below it names.
    if any(line not in comments and familiar(line) > 1 for line in fitting):
        fitting = [line for line in fitting if line not in comments]
    header = max(fitting, key=lambda line: (familiar(line), len(set(split[line])), line.number))
    names = [*split[header], *[""] * (width - len(split[header]))]
    units += [""] * len(names)
    return [header, *unit_lines], [Heading.of(name, unit) for name, unit in zip(names, units, strict=False)]


def _lacks_first_name(heading: Heading, columns: Sequence[Sequence[str]]) -> bool:
    """R gives its row numbers no heading, and between spaces one heading covers a date and its time."""
    first = columns[0]
    if len(columns) < 2 or len(first) < 3:
        return False
    counts = all(re.fullmatch(r"\d{1,9}", cell) for cell in first) and int(first[-1]) - int(first[-3]) == 2
    if counts:
        return not (heading.is_counter or heading.is_time)
    return not is_value(first[-1]) and any(clock_s(cell) is not None for cell in columns[1][-1:])


def _header_cells(text: str, dialect: Dialect, width: int) -> list[str]:
    """Without empty cells at the end. Between spaces, a name may hold a space itself: 'EEG Fz (µV)'."""
    text = text[: 2**17]
    cells = dialect.split(text)
    if (
        dialect.delimiter in " \t"
        and len(cells) != width
        and not (len(cells) == width + 1 and _are_markers(cells[-1:]))
    ):
        spellings = (r"\t", r"\s{2,}", r"(?<!EEG)(?<!Channel)\s+(?![(\[\s])", r"[,;]", r"\n")
        splits = (re.split(spelling, text.strip()) for spelling in spellings)
        cells = next(([cell.strip(' "') for cell in each] for each in splits if len(each) == width), cells)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_unit_row(cells: Sequence[str], width: int) -> bool:
    filled = [cell for cell in cells if not is_missing(cell)]
    return 0 < len(cells) <= width and sum(map(is_unit, filled)) * 2 >= len(filled)


def _fits(names: Sequence[str], filled: int, width: int, ragged: bool) -> bool:
    """Rows may leave out the marker at their end."""
    return len(names) >= filled and (ragged or _are_markers(names[width:]))


def _are_markers(names: Sequence[str]) -> bool:
    return all(Heading.of(name).is_marker for name in names)

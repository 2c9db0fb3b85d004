"""What the words above a table say: of a column, and of the whole file."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from eeg_analyzer.engine.formats.support.labels import kind_of
from eeg_analyzer.engine.formats.support.units import microvolts_in
from eeg_analyzer.engine.formats.text.cells import as_text, number
from eeg_analyzer.engine.model.electrodes import is_electrode

_SECONDS_IN = {
    re.compile(spellings): seconds
    for spellings, seconds in (
        ("s|secs?|seconds?|sek", 1.0),
        ("ms|msecs?|millis|milliseconds?", 1e-3),
        ("[uμ]s|[uμ]secs?|micros|microseconds?", 1e-6),
        ("ns|nanoseconds?", 1e-9),
        ("min|minutes?", 60.0),
    )
}
_BRACKETED = re.compile(r"(.*?)[\s_]*[(\[]\s*(?:in )?([^()\[\]]*[^()\[\]\d\s][^()\[\]]*)[)\]]")
_SUFFIXED = re.compile(r"(.+?)(?:\s+in\s+|[\s_/,]+)(\w{1,12})")
_TIME = re.compile(
    r"t|(date[\s_]?|unix[\s_]?|lsl[\s_]?|elapsed[\s_]?|rel(ative)?[\s_]?|sample[\s_]?|system[\s_]?)?"
    r"(times?|time[\s_]?stamps?)(:\d+\s?hz)?|zeit|tid|temps|tiempo|tempo|tijd|czas|latency|elapsed|clock|"
    r"seconds?|secs?|ms|msec|millis|milliseconds?"
)
_COUNTER = re.compile(
    r"n|#|no\.?|nr\.?|idx|row|nseq|index|count(er)?|(sample|packet)s?[\s_]?(index|number|no|nr|id|counter)?"
)
_NOTES = re.compile(
    r"(labels?|annotations?|elements|condition|comments?|notes?|class|(event|marker)[\s_]?(name|label|type))"
)
_RATE = re.compile(
    r"(?<![a-z])(?:sampl(?:e|ing)[\s_-]?(?:rate|freq(?:uency)?)|s?rate|sfreq|fs|abtastrate|sampling)"
    r"[\s_(\[]*(k?hz)?[)\]\"\s]*[\s:=,;|]+\"?(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)\"?[\s,;]*(k?hz|[a-z%/]*)"
)
_OTHER_RATES = re.compile(r"(heart|pulse|baud|stim\w*|click|repetition|frame|resp\w*|refresh|bit|error|data)[\s_-]*$")
_UNIT = re.compile(r"(?<![a-z])units?[\s\"]*[\s:=,;|]+\"?([^\s,;|\"]+)", re.I)


@dataclass(frozen=True)
class Heading:
    name: str = ""
    unit: str = ""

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
        return _TIME.fullmatch(self.name.casefold()) is not None

    @property
    def is_counter(self) -> bool:
        return _COUNTER.fullmatch(self.name.casefold()) is not None

    @property
    def is_marker(self) -> bool:
        return kind_of(self.name) == "event" or _NOTES.fullmatch(self.name.casefold()) is not None

    @property
    def is_familiar(self) -> bool:
        """Whether a line that holds it is more likely a header than a title."""
        numbered = re.fullmatch(r"(ch|chan|channel|eeg|e)[\s_-]?\d+", self.name, re.I)
        return bool(numbered or is_electrode(self.name) or self.is_time or kind_of(self.name) in ("eog", "event"))


def seconds_in(unit: str) -> float | None:
    bare = unit.strip("()[] ").casefold()
    return next((seconds for spellings, seconds in _SECONDS_IN.items() if spellings.fullmatch(bare)), None)


def is_unit(cell: str) -> bool:
    return bool(microvolts_in(cell) or seconds_in(cell))


def stated_rates_hz(lines: Iterable[str]) -> list[float]:
    """The different sampling rates that titles and comments give."""
    rates = []
    for line in lines:
        text = line[:4096].casefold()
        for found in _RATE.finditer(text):
            if found[3] in ("", "hz", "khz", "sps", "samples/s") and not _OTHER_RATES.search(
                text[: found.start()][-30:]
            ):
                value = number(re.sub(r"^([1-9]\d?),(000)$", r"\1\2", found[2])) or 0.0
                rates.append(value * (1000 if "khz" in (found[1], found[3]) else 1))
    return [rate for rate in dict.fromkeys(rates) if rate]


def stated_unit(lines: Iterable[str]) -> str:
    """The voltage that titles and comments give as the unit, if they give just one."""
    units = {microvolts_in(unit): unit for line in lines for unit in _UNIT.findall(line[:4096]) if microvolts_in(unit)}
    return units.popitem()[1] if len(units) == 1 else ""

"""From the labels and units in a file to channels: the conventions that every reader shares."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eeg_analyzer.engine.formats import limits
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.channels import MICROVOLT, Channel, ChannelKind, is_electrode
from eeg_analyzer.engine.model.errors import Remark
from eeg_analyzer.engine.model.wording import listed

# Beside the honest spellings, what the letter µ turns into when it is read in the wrong code page or lost.
_MICRO = "u|μ|mu|mc|micro|mikro|мк|âμ|î¼|æ|¦ì|¥ì|\x83ê|ƒê|\\?{1,2}|\ufffd{1,2}|\\\\mu|&micro;"
_VOLT = r"[\s_-]?(v|volts?|в)"
_MICROVOLTS_IN = {
    re.compile(f"({prefix}){_VOLT}"): factor
    for prefix, factor in ((_MICRO, 1.0), ("m|milli|м", 1e3), ("", 1e6), ("n|nano", 1e-3), ("p|pico", 1e-6))
}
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
_UNSTATED = {"", "?", "-", "n/a", "na", "none", "unknown"}


def microvolts_in(unit: str) -> float | None:
    """How many microvolts one `unit` is, or None if it is no voltage."""
    bare = unit.strip(" \t\0[]()").casefold()
    return next((factor for spelling, factor in _MICROVOLTS_IN.items() if spelling.fullmatch(bare)), None)


def seconds_in(unit: str) -> float | None:
    """How many seconds one `unit` is, or None if it is no unit of time."""
    bare = unit.strip("()[] ").casefold()
    return next((seconds for spellings, seconds in _SECONDS_IN.items() if spellings.fullmatch(bare)), None)


def is_unstated(unit: str) -> bool:
    return unit.strip(" \t\0").casefold() in _UNSTATED


_EVENT = re.compile(
    r"((dig|digital|eeg|pol|misc)[\s_.-]*)?"
    r"(status|d?trig|triggers?|trg|ttl|din|stim|stimulus|sti|marks?|markers?|mrk|events?|evt)"
    r"([\s_/-]*(channel|chan|ch|codes?|id|markers?|value(int)?|triggers?|events?|in|input))?[\s_-]*\d*"
)
_EOG = re.compile(r"eog|\b(loc|roc|[lis]o[12]|eyes?|[hv]eo[lrud]?)\b|^e[12][\s:-]+[ma][12]$")
_OTHER = re.compile(
    r"ecg|ekg|emg|ppg|gsr|spo2|sao2|etco2|pleth|accel|gyro|therm|airflow|timestamp|impedance|battery|quality|"
    r"(?<![a-z])(resp[a-z]*|temp|temperature|pulse|hr|heart|bpm|eda|ergo?|aux|misc|dc|acc[xyz]?|mag|chin|leg|chest|"
    r"thor|thorax|abd|abdo|abdomen|flow|nasal|snore|snoring|position|photic|light|sound|audio|mic|analog|digital|"
    r"counter|index|packet|sample|time|clock|other|plet|co2|ibi|bursts|suppr|mkr|"
    # What headsets store beside the EEG: contact quality, motion and their own bookkeeping.
    r"cq|eq|rawcq|imp|contact|hsi|headbandon|interpolated|sync|seq|sequence|offset|validation|rssi|batt|"
    r"(mag|gyr|rot|quat)[wxyz]|quaternion|marker[\s_]?(index|type|hardware)|adc[\s_]?status|unnamed|"
    # What is computed from the EEG.
    r"(low|mid|high)?(delta|theta|alpha|beta|gamma)[lh]?|pow|power|psd|attention|meditation|blinkstrength|"
    r"poorsignal[a-z]*|mellow|concentration)(?![a-z])|^(mot|pm|fe|mc)\.|\$"
)
_LEAST_CONTACTS = 4
_SPARE_INPUTS = {"x", "bp"}


@dataclass(frozen=True, eq=False)
class ChannelSetup:
    channels: tuple[Channel, ...]
    scales: Array
    """What to multiply each channel's values by, so that every voltage is in microvolts."""
    notices: tuple[str, ...]


def set_up_channels(
    labels: Sequence[str], units: Sequence[str], kinds: Sequence[ChannelKind | None] | None = None
) -> ChannelSetup:
    """Channels with names of their own. A unit may be empty, and a kind None, where the file does not state it."""
    limits.CHANNELS.check(len(labels))
    names, renamed = unique_names(labels)
    channels, scales, assumed, foreign = [], [], [], []
    stated_kinds = kinds or [None] * len(labels)
    for name, likely, unit, stated in zip(names, kinds_of(labels, units), units, stated_kinds, strict=True):
        kind, scale = stated or likely, microvolts_in(unit)
        if kind == "event":
            unit, scale = "", 1.0
        elif scale is not None:
            unit = MICROVOLT
        elif is_unstated(unit):
            unit = "" if kind == "other" else MICROVOLT
            assumed += [name] if kind != "other" else []
        elif kind != "other":
            foreign.append(f"{name} ({unit.strip()})")
        channels.append(Channel(name, kind, unit.strip()))
        scales.append(scale or 1.0)
    notices = [
        *renamed,
        assumed and Remark(f"The file gives no unit for {listed(assumed)}; microvolts are assumed."),
        foreign and f"The unit of {listed(foreign)} is no voltage; the values are left as they are.",
    ]
    return ChannelSetup(tuple(channels), np.array(scales), tuple(notice for notice in notices if notice))


def kinds_of(labels: Sequence[str], units: Sequence[str]) -> list[ChannelKind]:
    """As `kind_of`, but where a file writes 'EEG' before its electrodes, a channel without that word is no EEG.

    Still EEG are electrodes under any prefix, and the contacts of a grid or a depth electrode, which come in a series.
    Nihon Kohden writes 'POL' before all of these, and before its spare inputs.
    """
    kinds = [kind_of(label, unit) for label, unit in zip(labels, units, strict=True)]
    folded = [label.strip().casefold() for label in labels]
    typed = sum(label.startswith("eeg") and is_electrode(label.replace(".", " ")) for label in folded)
    bare = [re.sub(r"^pol\s+|-ref$", "", label) for label in folded]
    series = Counter(stem for label in bare if (stem := label.rstrip("0123456789")) != label)
    for index, (label, name) in enumerate(zip(folded, bare, strict=True)):
        if kinds[index] == "eeg" and not label.startswith("eeg") and typed >= (1 if label.startswith("pol ") else 2):
            stem = name.rstrip("0123456789")
            is_contact = series[stem] >= _LEAST_CONTACTS and stem.strip() not in _SPARE_INPUTS
            if not is_contact and not is_electrode(re.split(r"\s*-", name)[0]):
                kinds[index] = "other"
    return kinds


def kind_of(label: str, unit: str = "") -> ChannelKind:
    """What a channel is, going by its label and then by its unit. What nothing speaks against is EEG."""
    bare = label.strip().casefold().rstrip(". ")
    if _EVENT.fullmatch(bare):
        return "event"
    if _EOG.search(bare):
        return "eog"
    if is_electrode(bare):
        return "eeg"
    if _OTHER.search(bare):
        return "other"
    return "eeg" if bare.startswith("eeg") or is_unstated(unit) or microvolts_in(unit) else "other"


def kind_by_stated_type(stated: str) -> ChannelKind | None:
    """None for EEG: most files call every channel that, so its label must decide."""
    return None if (kind := kind_of(stated)) == "eeg" else kind


def unique_names(labels: Sequence[str]) -> tuple[list[str], list[str]]:
    """Names that differ even without regard to case, and a notice if any had to be changed for that."""
    given = [label.strip() or f"Ch{number}" for number, label in enumerate(labels, 1)]
    reserved, copies = {name.casefold() for name in given}, dict[str, int]()
    names, changed = [], []
    for label in given:
        name, key = label, label.casefold()
        if key in copies:
            while name.casefold() in reserved:
                copies[key] += 1
                name = f"{label} ({copies[key]})"
            reserved.add(name.casefold())
            changed.append(name)
        copies.setdefault(key, 1)
        names.append(name)
    return names, [Remark(f"Repeated channel labels were numbered: {listed(changed)}.")] if changed else []


def decoded(raw: bytes) -> str:
    """Text from a binary file: UTF-8 where it is valid, and otherwise the Western code page."""
    for encoding in ("utf-8", "cp1252"):
        try:
            return raw.decode(encoding)
        except UnicodeDecodeError:
            continue
    return raw.decode("latin-1")

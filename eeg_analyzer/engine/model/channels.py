"""Channels: their types, which electrode a label means, and where that lies on the head."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from itertools import compress
from typing import Literal, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from eeg_analyzer.engine.model.arrays import Array

ChannelKind: TypeAlias = Literal["eeg", "eog", "event", "other"]
MICROVOLT = "µV"


ChannelType: TypeAlias = Literal[
    "eeg", "seeg", "ecog", "dbs", "eog", "trigger", "ecg", "emg", "respiration", "temperature", "saturation", "pulse",
    "skin", "motion", "misc",
]  # fmt: skip
Position: TypeAlias = tuple[float, float, float]
"""x to the right, y to the nose, z up."""
Side: TypeAlias = Literal["left", "midline", "right"]

HEAD_RADIUS_M = 0.095
_TYPES_OF_KIND: dict[str, tuple[ChannelType, ...]] = {
    "eeg": ("eeg", "seeg", "ecog", "dbs"),
    "eog": ("eog",),
    "event": ("trigger",),
    "other": ("misc", "ecg", "emg", "respiration", "temperature", "saturation", "pulse", "skin", "motion"),
}
_TYPE_BY_LABEL: dict[ChannelType, str] = {
    "ecg": r"ecg|ekg",
    "emg": r"emg|\b(chin|leg)\d*\b",
    "saturation": r"s[ap]o2",
    "respiration": r"resp|flow|nasal|thor|abd|chest|etco2|snor",
    "temperature": r"temp|therm",
    "pulse": r"ppg|pleth|pulse|heart|\b(hr|bpm)\b",
    "skin": r"gsr|\beda\b",
    "motion": r"\bacc|gyro|position",
}


@dataclass(frozen=True)
class Channel:
    """One row of samples.

    Args:
        name: Its label.
        kind: "eeg", "eog", "event" or "other". It decides which threshold applies, and what a reference takes in.
        unit: Of its values.
        bad: A bad channel is still shown, but rejection and decompositions ignore it.
        type: Finer than the kind, such as "ecg" or "emg". If left out, or of another kind, the name decides.
        position: The electrode's measured or stated place in metres: x to the right, y to the nose, z up.
        prefilter: The filters that its samples have been through, such as "HP:0.5Hz LP:70Hz". Filter steps add theirs.
        resolution: The step between the values that the file could store; 0 where it is unknown.

    Example:
        >>> Channel("EKG1", "other").type
        'ecg'
    """

    name: str
    kind: ChannelKind = "eeg"
    unit: str = MICROVOLT
    bad: bool = False
    type: ChannelType | None = None
    position: Position | None = None
    prefilter: str = ""
    resolution: float = field(default=0.0, compare=False, repr=False)

    def __post_init__(self) -> None:
        possible = _TYPES_OF_KIND.get(self.kind, ("misc",))
        if self.type not in possible:
            named = (each for each in possible if re.search(_TYPE_BY_LABEL.get(each, "(?!)"), self.name.casefold()))
            object.__setattr__(self, "type", next(named, possible[0]))


def kind_of_type(stated: str) -> ChannelKind | None:
    """None for a word that names no type."""
    return next((cast(ChannelKind, kind) for kind, types in _TYPES_OF_KIND.items() if stated in types), None)


_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_DECORATION = re.compile(r"^eeg[\s:._-]*|^pol\s+|[\s:_-]+(ref\d?|le|ar|av|avg|car|a1|a2|m1|m2|a12|g2)$|[.\s]+$")
_TEN_FIVE = re.compile(
    r"(n|fp|afp|aff|af|ffc|fft|fcc|ftt|fc|ft|f|ccp|cpp|cp|c|ttp|tpp|tp|t|ppo|poo|po|p|oi|o|i)(z|10h?|[1-9]h?)|[am][12]"
)


@lru_cache(4096)
def electrode_key(label: str) -> str:
    """The label in lower case without padding, type or reference: 'Fc5.' is 'fc5', 'EEG T3-REF' is 't7'."""
    bare = _DECORATION.sub("", label.strip().casefold().rstrip(". ")) or label.casefold()
    return _OLD_NAMES.get(bare, bare)


def electrode_name(label: str) -> str:
    """The site as clinicians write it, under its old name if the label uses that: 'EEG FP1-REF' is 'Fp1'."""
    bare = _DECORATION.sub("", label.strip().casefold().rstrip(". "))
    return bare.upper().replace("FP", "Fp").replace("Z", "z").replace("H", "h") if is_electrode(label) else label


def channel_keys(names: Sequence[str]) -> dict[str, str]:
    """By which one file's channels are matched with another's: 'T3' is 'EEG T7-REF', unless the file has both."""
    keys = {name: electrode_key(name) for name in names}
    return keys if len(set(keys.values())) == len(keys) else {name: name.casefold() for name in names}


def recorded_reference(label: str) -> str:
    """The reference that the label states: 'A2' for 'EEG C3-A2'. Empty where it states none."""
    stated = (match[1] for match in _DECORATION.finditer(label.strip().casefold().rstrip(". ")))
    return next(filter(None, stated), "").upper()


def is_electrode(label: str) -> bool:
    """Whether the label names a site of the 10-20 system or its extensions."""
    return _TEN_FIVE.fullmatch(_site(label)) is not None


def is_numbered_cap(channels: Sequence[Channel]) -> bool:
    """Whether labels count through lettered banks, A1 to D32 say. There A1 is no ear, and C3 is not central."""
    keys = {electrode_key(channel.name) for channel in channels}
    return len(keys & {f"a{number}" for number in range(3, 33)}) >= 2


def ten_twenty_names(channels: Sequence[Channel]) -> set[str]:
    """The names that mean a site. C3 does not where it is one of a bank that runs from C1 to C32."""
    keys = {each.name: electrode_key(each.name) for each in channels}
    # The Quik-Cap has an F11 and an F12, and a derived channel may be called P14 or P300.
    high = Counter(key[0] for key in keys.values() if key[1:].isdecimal() and 12 < int(key[1:]) <= 32)
    banks = {letter for letter, count in high.items() if count >= 3}
    return {name for name, key in keys.items() if is_electrode(name) and not (key[0] in banks and key[1:].isdecimal())}


def side_of(label: str) -> Side | None:
    """By its 10-20 name: odd numbers lie on the left. None where the label names no site."""
    if not is_electrode(label):
        return None
    last = _site(label).rstrip("h")[-1]
    return "midline" if last == "z" else "left" if int(last) % 2 else "right"


_OFF_THE_SCALP = re.compile(r"exg\s?\d+")
_OTHER_SCALP_SITES = ("cb1", "cb2", "lm", "rm")


def on_scalp(channels: Sequence[Channel]) -> list[bool]:
    """Which are scalp electrodes. Where most of the EEG has a known place, a channel without one is a spare input."""
    surface = [each.type == "eeg" and not _OFF_THE_SCALP.fullmatch(each.name.casefold()) for each in channels]
    known = placed_names(channels)
    placed = [
        is_surface and (each.name in known or electrode_key(each.name) in _OTHER_SCALP_SITES)
        for each, is_surface in zip(channels, surface, strict=True)
    ]
    return placed if 3 * sum(placed) >= 2 * sum(surface) and not is_numbered_cap(channels) else surface


_STATED_EDGE = re.compile(
    r"\b(HP|LP)F?\s*[:=]?\s*(?:(\d+(?:[.,]\d*)?|\.\d+)\s*(khz|hz|s)?|dc|none|off)(?![a-z])[;,]?", re.IGNORECASE
)


def with_prefilter(
    channel: Channel, low_hz: float | None = None, high_hz: float | None = None, note: str = ""
) -> Channel:
    """After a further filter. In EDF's words, 'HP:0.5Hz LP:70Hz N:50Hz', with the narrower of two edges."""
    edges = {"HP": low_hz, "LP": high_hz}

    def merge(stated: re.Match[str]) -> str:
        which, unit = stated[1].upper(), (stated[3] or "").lower()
        if not (ours := edges[which]):
            return stated[0]
        if number := float((stated[2] or "0").replace(",", ".")):
            hz = 1 / (2 * math.pi * number) if unit == "s" else 1000 * number if unit == "khz" else number
            edges[which] = max(hz, ours) if which == "HP" else min(hz, ours)
        return ""

    rest = _STATED_EDGE.sub(merge, channel.prefilter).split()
    words = [*(f"{which}:{hz:g}Hz" for which, hz in edges.items() if hz), *rest]
    return replace(channel, prefilter=" ".join(words if note in " ".join(words) else [*words, note]))


def standard_position(label: str) -> Position | None:
    """The site on a unit sphere, or None where the label names none."""
    return _positions().get(_site(label)) if is_electrode(label) else None


def placed_names(channels: Sequence[Channel]) -> set[str]:
    """Of those that `scalp_positions` can place. It is quick, since it loads no table of positions."""
    return ten_twenty_names(channels) | {each.name for each in channels if each.position}


def scalp_positions(channels: Sequence[Channel]) -> list[Position | None]:
    """Each channel's place on a unit sphere: from its own position, or else from its 10-20 name."""
    stated = np.array([each.position for each in channels if each.position]).reshape(-1, 3)
    directions = stated - _head_centre(stated)
    on_sphere = iter((directions / np.linalg.norm(directions, axis=1, keepdims=True)).tolist())
    by_name = {
        name: standard_position(name)
        for name in ten_twenty_names(channels) - {each.name for each in channels if each.position}
    }
    return [tuple(next(on_sphere)) if each.position else by_name.get(each.name) for each in channels]


def _head_centre(points: Array) -> Array:
    """Of the sphere that fits best. Measured positions count from between the ears, some 4 cm lower."""
    radii = np.linalg.norm(points, axis=1)
    if not len(points) or np.ptp(radii) < 0.01 * radii.max():
        return np.zeros(3)
    terms = np.column_stack([2 * points / radii.mean(), np.ones(len(points))])
    solution, _, _, singular = np.linalg.lstsq(terms, radii**2 / radii.mean())
    if len(points) > 5 and singular[-1] > 0.03 * singular[0] and np.linalg.norm(solution[:3]) < 0.8 * radii.mean():
        return np.asarray(solution[:3], dtype=np.float64)
    return np.array([0.0, 0.0, 0.35 * radii.mean()])


def with_positions(channels: Sequence[Channel], points: Sequence[ArrayLike | None]) -> tuple[Channel, ...]:
    """The channels with a point each, given in any unit. None, NaN and the origin are how files say 'unknown'."""
    places = np.array([np.full(3, np.nan) if point is None else point for point in points], float).reshape(-1, 3)
    known = (np.abs(places) < 1e6).all(axis=1) & (np.abs(places) > 1e-9).any(axis=1)
    if not known.any():
        return tuple(channels)
    radius = float(np.median(np.linalg.norm(places[known], axis=1)))
    places *= next((to_m for to_m in (1.0, 0.01, 0.001) if 0.05 < radius * to_m < 0.16), HEAD_RADIUS_M / radius)
    places[known] = _nose_forward([each.name for each in compress(channels, known)], places[known])
    return tuple(
        replace(channel, position=tuple(place)) if is_known else channel
        for channel, place, is_known in zip(channels, places.tolist(), known, strict=True)
    )


def _nose_forward(names: Sequence[str], points: Array) -> Array:
    """Programs differ in which axis points to the nose, and files seldom say. 10-20 names tell it."""
    sites = [_TEN_FIVE.fullmatch(_site(name)) for name in names]
    if sum(map(bool, sites)) < max(4, 0.6 * len(names)):
        return points

    def expected(site: re.Match[str] | None) -> tuple[int, int]:
        if not site or not site[1]:
            return 0, 0
        right = 0 if site[2] == "z" else -1 if int(site[2].rstrip("h")) % 2 else 1
        return right, 1 if site[1][0] in "nfa" else -1 if site[1][0] in "poi" else 0

    x, y, z = points.T
    turns = [np.column_stack([*across, z]) for across in ((x, y), (-y, x), (-x, -y), (y, -x))]
    agreement = [float((each[:, :2] * [expected(site) for site in sites]).sum()) for each in turns]
    return points if agreement[0] >= 0.5 * max(agreement) else turns[int(np.argmax(agreement))]


def flat_position(site: Position) -> tuple[float, float]:
    """A place on the unit sphere seen from above, nose up: the vertex at the origin, the equator at radius 1."""
    x, y, z = site
    radius, angle = math.acos(max(-1.0, min(1.0, z))) / (math.pi / 2), math.atan2(y, x)
    return radius * math.cos(angle), radius * math.sin(angle)


def _site(label: str) -> str:
    # A primed site, such as C3', lies close enough to its namesake for a map.
    return electrode_key(label).rstrip("'′")


@cache
def _positions() -> dict[str, Position]:
    import mne

    sites: dict[str, Position] = {}
    for name, (x, y, z) in mne.channels.make_standard_montage("spherical_1005").get_positions()["ch_pos"].items():
        length = math.hypot(x, y, z)
        sites[name.casefold()] = (float(x / length), float(y / length), float(z / length))
    # The ears and mastoids are not in that montage; these are the nearest sites that are.
    return {"a1": sites["t9"], "a2": sites["t10"], "m1": sites["tp9"], "m2": sites["tp10"]} | sites

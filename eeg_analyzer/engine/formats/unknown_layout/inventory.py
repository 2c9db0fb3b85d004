"""What a file of unknown layout holds, by path: its arrays, and the small facts beside them."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from eeg_analyzer.engine.formats import limits
from eeg_analyzer.engine.formats.matlab.level5 import Value, as_number
from eeg_analyzer.engine.formats.source_file import Matrix
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.channels import MICROVOLT
from eeg_analyzer.engine.model.events import Gap

Fact: TypeAlias = list[str] | list[float]


@dataclass
class Inventory:
    arrays: dict[str, Matrix] = field(default_factory=dict)
    facts: dict[str, Fact] = field(default_factory=dict)
    """Attributes, as if they were members of what they describe; texts; and single numbers."""
    elsewhere: list[str] = field(default_factory=list)
    """Links to other files, which were not followed."""
    axes_reversed: bool = False
    """MATLAB shows as rows what lies in the file as columns."""
    gaps: list[Gap] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)

    def add_numbers(self, path: str, matrix: Matrix) -> None:
        limits.HDF5_OBJECTS.check(len(self.arrays) + len(self.facts))
        if matrix.size == 1:
            self.facts[path] = matrix.values().tolist()
        if matrix.size:
            self.arrays[path] = matrix

    def add_texts(self, path: str, texts: list[str]) -> None:
        """Descriptions are often packed into one text, as JSON."""
        if len(texts) == 1 and texts[0][:1] in ("{", "["):
            with suppress(ValueError, RecursionError, OverflowError):
                self._add_json(path, json.loads(texts[0]))
                return
        self.facts[path] = texts

    def _add_json(self, path: str, content: Any) -> None:
        if isinstance(content, dict):
            for key, value in content.items():
                self._add_json(f"{path}/{key}", value)
            return
        items = content if isinstance(content, list) else [content]
        if all(isinstance(item, str) for item in items):
            self.facts[path] = items
        elif all(isinstance(item, int | float) for item in items):
            self.facts[path] = [float(item) for item in items]
        for item in items:  # Dreem describes each signal in a list that gives its path
            if isinstance(item, dict) and isinstance(item.get("path"), str):
                self._add_json("/" + item["path"].strip("/"), {k: v for k, v in item.items() if k != "name"})


def parent(path: str) -> str:
    return path.rpartition("/")[0]


def leaf(path: str) -> str:
    return path.rpartition("/")[2]


def key_of(path: str) -> str:
    """The last name, for comparing: 'Sampling Rate (Hz)' is 'samplingratehz'."""
    return re.sub(r"[^a-z0-9]", "", leaf(path).casefold())


def from_matlab(variables: Mapping[str, Value]) -> Inventory:
    inventory = Inventory(axes_reversed=True)

    def add(path: str, value: Value) -> None:
        if isinstance(value, Matrix):
            inventory.add_numbers(path, value)
        elif isinstance(value, str):
            inventory.add_texts(path, [value])
        elif isinstance(value, dict):
            for name, inner in value.items():
                add(f"{path}/{name}", inner)
        elif value and all(isinstance(item, str) for item in value):
            inventory.facts[path] = [str(item) for item in value]
        elif value and len(value) == 1:
            add(path, value[0])
        elif value and None not in (numbers := [as_number(item) for item in value]):
            inventory.add_numbers(path, Matrix.in_memory(np.array(numbers)))
        elif value and isinstance(value[0], dict):  # an array of structs is a table
            for name in value[0]:
                add(f"{path}/{name}", [item.get(name) if isinstance(item, dict) else None for item in value])
        else:
            for number, item in enumerate(value or (), 1):
                add(f"{path}/{number}", item)

    add("", dict(variables))
    return inventory


_CHANNEL = re.compile(r"(/[^/]+)/raw/channel_(\d{1,3})")
_SPAN_UV = {"plux": 3e6 / 40_000, "bitalino": 3.3e6 / 41_782}
"""The converter's range divided by the EEG sensor's gain."""


def describe_opensignals(inventory: Inventory) -> None:
    channels = [match for path in inventory.arrays if (match := _CHANNEL.fullmatch(path))]
    devices = {match[1] for match in channels if f"{match[1]}/resolution" in inventory.facts}
    if not devices:
        return
    for match in channels:
        _calibrate(inventory, match[0], match[1], int(match[2]))
    if len(devices) == 1:
        inventory.gaps = _lost_samples(inventory, min(devices))
    for path, matrix in list(inventory.arrays.items()):
        if "/digital/digital_" in path and np.ptp(_values(matrix)):
            inventory.facts[f"{path}/label"] = [f"Trigger {path.rpartition('_')[2]}"]
        elif not _CHANNEL.fullmatch(path):  # decimated copies, counters and the plug-ins' tables
            del inventory.arrays[path]


def _calibrate(inventory: Inventory, path: str, device: str, number: int) -> None:
    facts = inventory.facts
    sensor, resolutions = str(facts.get(f"{path}/sensor", ["RAW"])[0]).upper(), facts.get(f"{device}/resolution", [])
    numbers = facts.get(f"{device}/channels", [])
    # The list of resolutions may begin with those of the counter and the digital lines.
    bits = dict(zip(reversed(numbers), reversed(resolutions), strict=False)).get(number)
    if not sensor.startswith(("EEG", "RAW")) or bits not in range(4, 33):
        facts[f"{path}/unit"] = ["counts"]
        return
    maker = "bitalino" if "bitalino" in str(facts.get(f"{device}/device", "")).casefold() else "plux"
    facts[f"{path}/scale"] = [_SPAN_UV[maker] / 2 ** float(str(bits))]
    facts[f"{path}/offset"] = [-_SPAN_UV[maker] / 2]
    facts[f"{path}/unit"] = [MICROVOLT]
    assumed = "The file does not say which sensor was on channel" if sensor.startswith("RAW") else "Channel"
    inventory.notices.append(
        f"{assumed} {number}{'; it' if sensor.startswith('RAW') else ''} was turned from counts into µV "
        f"as for the maker's EEG sensor, whose range is ±{_SPAN_UV[maker] / 2:.3g} µV."
    )


def _lost_samples(inventory: Inventory, device: str) -> list[Gap]:
    """The sample counter wraps at a power of two; any other jump in it is samples lost on the radio link."""
    counter, rate = inventory.arrays.get(f"{device}/raw/nSeq"), inventory.facts.get(f"{device}/sampling rate", [0.0])[0]
    if counter is None or counter.dtype.kind == "f" or isinstance(rate, str) or not rate > 0:
        return []
    counts = _values(counter)
    lost = (np.diff(counts) - 1) % 2 ** int(counts.max()).bit_length()
    if np.count_nonzero(lost) > len(lost) / 10:  # then it is no counter
        return []
    return [Gap(int(at) + 1, float(lost[at]) / rate) for at in np.flatnonzero(lost)]


def _values(matrix: Matrix) -> Array:
    limits.UNPACKED_BYTES.check(8 * matrix.size)
    return matrix.values()

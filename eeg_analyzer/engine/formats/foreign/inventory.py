"""What a file of unknown layout holds, by path: its arrays, and the small facts that may describe them."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from eeg_analyzer.engine.formats.matlab.values import Value, as_number
from eeg_analyzer.engine.formats.support import limits
from eeg_analyzer.engine.formats.support.matrix import Matrix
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

"""What a file says about one of its arrays, under the names that people use for a rate, a unit or a channel."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from eeg_analyzer.engine.formats.foreign.inventory import Fact, Inventory, key_of, parent
from eeg_analyzer.engine.formats.support.matrix import Matrix

_ByScope = dict[str, list[Fact]]

_FEWEST_SAMPLES = 8
_TIMES = re.compile(r"t|(eeg)?times?(tamps?|vector|axis)?(s|sec|seconds|ms)?|timestamps?")
_NO_SIGNAL = re.compile(
    rf"{_TIMES.pattern}|freqs?|frequencies|hypnogram|stages?|labels?|(start|onset|duration|latency|sample)s?|"
    r"positions?|pos|locs?|coordinates|axis\d|index|\w*(conversion|impedances?)"
)
_RATE = re.compile(
    r"(eeg)?(fs|sf|sr|sfreq|srate|fsample|rate|(sampl(e|ing)|samp)(rate|freq|frequency)|samplespersecond)(in)?(hz)?(eeg)?"
)
_UNIT = re.compile(r"(eeg|data|signal|channel|ch|physical)?(units?|dimension)")
_NAMES = re.compile(r"(eeg)?(ch|chan|channel|electrode|signal)s?(names?|labels?)?|(ch|c)?labels?|names|columns|clab")
_OWN_NAME = re.compile(r"label|name|channel(name)?")
_SCALE = re.compile(r"scale|scalefactor|conversion")
_OFFSET = re.compile(r"addoffset|offset")
_SECONDS_IN = {
    "s": 1.0,
    "sec": 1.0,
    "second": 1.0,
    "seconds": 1.0,
    "ms": 1e-3,
    "milliseconds": 1e-3,
    "us": 1e-6,
    "ns": 1e-9,
}


@dataclass(frozen=True)
class Clues:
    inventory: Inventory
    _indexes: dict[re.Pattern[str], tuple[_ByScope, _ByScope]] = field(default_factory=dict, init=False)

    @cached_property
    def signals(self) -> list[str]:
        """The arrays that might be signals."""
        return [path for path in self.choosable if not _NO_SIGNAL.fullmatch(key_of(path))]

    @cached_property
    def choosable(self) -> list[str]:
        return [
            path
            for path, matrix in self.inventory.arrays.items()
            if len(matrix.shape) <= 3 and max(matrix.shape) >= _FEWEST_SAMPLES
        ]

    def rate_hz(self, path: str) -> float | None:
        for fact in self._facts(path, _RATE):
            if len(set(fact)) == 1 and (
                stated := re.fullmatch(r"(\d+\.?\d*(e[+-]?\d+)?) ?(hz)?", str(fact[0]).lower())
            ):
                return float(stated[1]) or None
        return None

    def rate_from_times(self, path: str, length: int, unit: str | None) -> tuple[float, str] | None:
        """From an even time axis beside the signal; and that axis."""
        for other, times in self.inventory.arrays.items():
            if parent(other) in (parent(path), "") and _TIMES.fullmatch(key_of(other)) and times.size == length:
                stated = unit or str(self.own(other, _UNIT) or "ms" * key_of(other).endswith("ms"))
                step = _even_step(times) * _SECONDS_IN.get(stated, 1.0)
                # Without a unit, only a step too small to be milliseconds is certain to be seconds.
                if step > 0 and (stated in _SECONDS_IN or step <= 0.05):
                    return float(f"{1 / step:.7g}"), other
        return None

    def names(self, path: str, count: int) -> list[str] | None:
        if count == 1 and isinstance(own := self.own(path, _OWN_NAME), str):
            return [own]
        for fact in self._facts(path, _NAMES):
            names = [str(each) for each in fact] if len(fact) != 1 else re.split(r"\s*[,;]\s*", str(fact[0]))
            if len(names) == count and isinstance(fact[0], str) and (count > 1 or len(self.signals) == 1):
                return names
        return None

    def units(self, path: str, count: int) -> list[str]:
        found = (fact for fact in self._facts(path, _UNIT) if len(fact) in (1, count) and isinstance(fact[0], str))
        units = [str(unit) for unit in next(found, [""])]
        return units * (count // len(units))

    def calibration(self, path: str, count: int) -> tuple[list[float], list[float]] | None:
        """Each channel's scale and offset. Only a dataset's own count: elsewhere those words mean too many things."""
        scales, offsets = (self._own_numbers(path, keys, count) for keys in (_SCALE, _OFFSET))
        return (scales, offsets or [0.0] * count) if scales and all(scales) else None

    def own(self, path: str, keys: re.Pattern[str]) -> str | float | None:
        return next((fact[0] for fact in self._index(keys)[0].get(path, ()) if len(fact) == 1), None)

    def _own_numbers(self, path: str, keys: re.Pattern[str], count: int) -> list[float] | None:
        for fact in self._index(keys)[0].get(path, ()):
            if len(fact) in (1, count) and not isinstance(fact[0], str) and np.isfinite(fact).all():
                return [float(each) for each in fact] * (count // len(fact))
        return None

    def _facts(self, path: str, keys: re.Pattern[str]) -> Iterator[Fact]:
        """The nearest first. One that describes another array does not count, nor do two rates as near that differ."""
        for scope in _scopes(path):
            for facts in (by_scope.get(scope, []) for by_scope in self._index(keys)):
                if keys is not _RATE or all(fact == facts[0] for fact in facts):
                    yield from facts

    def _index(self, keys: re.Pattern[str]) -> tuple[_ByScope, _ByScope]:
        """For each group or array: the facts of these names that it holds itself, and those set aside below it."""
        if keys not in self._indexes:
            own, aside = self._indexes[keys] = {}, {}
            for path, fact in self.inventory.facts.items():
                if fact and keys.fullmatch(key_of(path)):
                    own.setdefault(owner := parent(path), []).append(fact)
                    for scope in () if owner in self._taken else _scopes(owner)[1:]:
                        aside.setdefault(scope, []).append(fact)
        return self._indexes[keys]

    @cached_property
    def _taken(self) -> set[str]:
        """The long arrays and the groups that hold them: what is said there is about them."""
        lengths = {path: max(self.inventory.arrays[path].shape) for path in self.choosable}
        least = min(100, max((lengths[path] for path in self.signals), default=0))
        return {scope for path, length in lengths.items() if length >= least for scope in _scopes(path)}


def _scopes(path: str) -> list[str]:
    """The path and each group around it, up to the root, which is ''."""
    names = path.split("/")
    return ["/".join(names[:depth]) for depth in range(len(names), 0, -1)]


def _even_step(times: Matrix) -> float:
    """The mean step, or zero if the times are uneven or jump."""
    if times.size > 2**27:
        return 0.0
    values = times.values()
    with np.errstate(all="ignore"):
        step = (values[-1] - values[0]) / (len(values) - 1)
        return float(step) if np.abs(values - values[0] - step * np.arange(len(values))).max() < step else 0.0

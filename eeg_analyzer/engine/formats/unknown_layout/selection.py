"""Which arrays are the signals, which way round they lie, and what the file says about them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from eeg_analyzer.engine.formats import limits
from eeg_analyzer.engine.formats.labels import kind_of, seconds_in
from eeg_analyzer.engine.formats.options import ImportOptions
from eeg_analyzer.engine.formats.source_file import Matrix, elsewhere
from eeg_analyzer.engine.formats.unknown_layout.inventory import Fact, Inventory, key_of, leaf, parent
from eeg_analyzer.engine.model.channels import ChannelKind, is_electrode
from eeg_analyzer.engine.model.errors import AmbiguousFileError, FileError, suggestion
from eeg_analyzer.engine.model.wording import listed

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
                stated = self.own(other, _UNIT) or ("ms" if key_of(other).endswith("ms") else "")
                unit_s = seconds_in(unit or str(stated))
                step = _even_step(times) * (unit_s or 1.0)
                # Without a unit, only a step too small to be milliseconds is certain to be seconds.
                if step > 0 and (unit_s or step <= 0.05):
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


_CLEARLY_LONGER = 4
"""An axis this many times as long as the other is time."""


@dataclass(frozen=True)
class Candidate:
    """A dataset that the user may pick."""

    path: str
    shape: tuple[int, ...]
    rate_hz: float | None

    def __str__(self) -> str:
        rate = f", {self.rate_hz:g} Hz" if self.rate_hz else ""
        return f"{self.path} ({' × '.join(map(str, self.shape))}{rate})"


@dataclass(frozen=True)
class ChannelBlock:
    """An array read as channels; a third axis, the first, counts epochs."""

    path: str
    matrix: Matrix
    channels_first: bool
    is_sure: bool
    """Of which axis is time."""

    @property
    def n_channels(self) -> int:
        return (1, *self.matrix.shape)[-2 if self.channels_first else -1]

    @property
    def length(self) -> int:
        return self.matrix.shape[-1 if self.channels_first else -2]

    @property
    def n_epochs(self) -> int:
        return self.matrix.shape[0] if len(self.matrix.shape) == 3 else 1

    @property
    def kind(self) -> ChannelKind:
        """Going by its own name, or else by its group's."""
        kinds = [kind_of(name.replace("_", " ")) for name in (leaf(self.path), leaf(parent(self.path)))]
        return kinds[0] if kinds[0] != "eeg" or kinds[1] == "event" else kinds[1]

    @property
    def is_called_eeg(self) -> bool:
        return self.kind == "eeg" and ("eeg" in self.path.casefold() or is_electrode(leaf(self.path)))


def candidates(clues: Clues) -> list[Candidate]:
    """The likeliest first."""
    arrays, step = clues.inventory.arrays, -1 if clues.inventory.axes_reversed else 1
    signals = set(clues.signals)
    paths = sorted(clues.choosable, key=lambda path: (path not in signals, -arrays[path].size))
    return [Candidate(path, arrays[path].shape[::step], clues.rate_hz(path)) for path in paths]


def select(clues: Clues, options: ImportOptions) -> list[ChannelBlock]:
    if options.dataset:
        blocks = [_block(clues, _existing(clues, name), options) for name in options.dataset]
        if len({(block.length, block.n_epochs, clues.rate_hz(block.path)) for block in blocks}) > 1:
            raise _must_choose(clues, "The chosen datasets differ in length or rate.")
    else:
        blocks = _guess(clues, [_block(clues, path, options) for path in clues.signals])
    for block in blocks:
        if not block.is_sure:
            raise AmbiguousFileError(
                f"The file does not say which axis of {block.path} is time.",
                "Say whether its channels are in rows or in columns (--channels-in).",
            )
    limits.CHANNELS.check(sum(block.n_channels for block in blocks))
    limits.SAMPLES.check(blocks[0].length * blocks[0].n_epochs)
    return blocks


def _existing(clues: Clues, name: str) -> str:
    path = "/" + name.strip().strip("/")
    if any(f"{path}/".startswith(link + "/") for link in clues.inventory.elsewhere):
        raise elsewhere(path)
    if path not in clues.inventory.arrays or len(clues.inventory.arrays[path].shape) > 3:
        raise AmbiguousFileError(f"There is no dataset of signals '{name}'.", suggestion(path, clues.choosable))
    return path


def _block(clues: Clues, path: str, options: ImportOptions) -> ChannelBlock:
    matrix = clues.inventory.arrays[path]
    rows, columns = (1, *matrix.shape)[-2:]
    if min(rows, columns) == 1:
        return ChannelBlock(path, matrix, rows == 1, True)
    if options.channels_in:
        return ChannelBlock(path, matrix, (options.channels_in == "rows") != clues.inventory.axes_reversed, True)
    named = [clues.names(path, count) is not None for count in (rows, columns)]
    if named[0] != named[1]:
        return ChannelBlock(path, matrix, named[0], True)
    return ChannelBlock(path, matrix, rows < columns, max(rows, columns) >= _CLEARLY_LONGER * min(rows, columns))


def _guess(clues: Clues, blocks: Sequence[ChannelBlock]) -> list[ChannelBlock]:
    if not blocks:
        if clues.inventory.elsewhere:
            raise elsewhere(clues.inventory.elsewhere[0])
        if clues.choosable:
            raise _must_choose(clues, "No dataset looks like a signal.")
        raise FileError("The file holds no table of numbers that could be a signal.", "Choose a recording.")
    longest = max(block.length * block.n_epochs for block in blocks)
    # A short array is a list of events, positions or the like.
    long = [block for block in blocks if block.length * block.n_epochs * 50 >= longest]
    eeg = [block for block in long if block.is_called_eeg] or [block for block in long if block.kind == "eeg"] or long
    timings = {(block.length, block.n_epochs, clues.rate_hz(block.path)) for block in eeg}
    one_signal = len(eeg) == 1 or (all(b.n_channels == 1 for b in eeg) and len({parent(b.path) for b in eeg}) == 1)
    if len(timings) > 1 or not one_signal:
        raise _must_choose(clues, "Several datasets could be the EEG.")
    chosen = {block.path for block in eeg}
    beside = [b for b in long if (b.length, b.n_epochs, clues.rate_hz(b.path)) in timings and b.path not in chosen]
    sisters = {parent(block.path) for block in eeg if block.n_channels == 1}
    return eeg + [
        b for b in beside if b.is_sure and (b.kind != "eeg" or (b.n_channels == 1 and parent(b.path) in sisters))
    ]


def _must_choose(clues: Clues, cause: str) -> AmbiguousFileError:
    return AmbiguousFileError(cause, f"Choose (--dataset) from: {listed(map(str, candidates(clues)), 20)}.")

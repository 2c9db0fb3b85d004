"""Which arrays are the signals, and which way round they lie."""

from collections.abc import Sequence
from dataclasses import dataclass

from eeg_analyzer.engine.formats.foreign.clues import Clues
from eeg_analyzer.engine.formats.foreign.inventory import leaf, parent
from eeg_analyzer.engine.formats.options import ImportOptions
from eeg_analyzer.engine.formats.support import limits
from eeg_analyzer.engine.formats.support.labels import kind_of
from eeg_analyzer.engine.formats.support.matrix import Matrix
from eeg_analyzer.engine.formats.support.source_file import elsewhere
from eeg_analyzer.engine.model.channels import ChannelKind
from eeg_analyzer.engine.model.electrodes import is_electrode
from eeg_analyzer.engine.model.errors import AmbiguousFileError, FileError, suggestion
from eeg_analyzer.engine.model.wording import listed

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
class Block:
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


def select(clues: Clues, options: ImportOptions) -> list[Block]:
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


def _block(clues: Clues, path: str, options: ImportOptions) -> Block:
    matrix = clues.inventory.arrays[path]
    rows, columns = (1, *matrix.shape)[-2:]
    if min(rows, columns) == 1:
        return Block(path, matrix, rows == 1, True)
    if options.channels_in:
        return Block(path, matrix, (options.channels_in == "rows") != clues.inventory.axes_reversed, True)
    named = [clues.names(path, count) is not None for count in (rows, columns)]
    if named[0] != named[1]:
        return Block(path, matrix, named[0], True)
    return Block(path, matrix, rows < columns, max(rows, columns) >= _CLEARLY_LONGER * min(rows, columns))


def _guess(clues: Clues, blocks: Sequence[Block]) -> list[Block]:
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

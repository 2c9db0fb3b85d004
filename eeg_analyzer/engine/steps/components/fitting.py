"""The samples that a decomposition is fitted on."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from eeg_analyzer.engine.dsp.pca import Moments, moments
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.channels import Channel
from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.errors import DataError
from eeg_analyzer.engine.model.progress import tracked
from eeg_analyzer.engine.model.recording import Recording, take_rows
from eeg_analyzer.engine.model.wording import listed
from eeg_analyzer.engine.steps.support.sound_stretches import sound_stretches

_DOING = "Finding components"
_BLOCK_VALUES = 2**16


@dataclass(frozen=True, eq=False)
class Material:
    """Some channels of a signal within a window, less dropped epochs, bad spans and moments with a missing sample."""

    data: Data
    rows: list[int]
    window: slice
    moments: Moments
    notices: tuple[str, ...] = ()

    @property
    def channels(self) -> tuple[Channel, ...]:
        return tuple(self.data.channels[row] for row in self.rows)

    @property
    def names(self) -> list[str]:
        return [channel.name for channel in self.channels]

    def pieces(self) -> Iterator[Array]:
        """(channels, samples), in bounded memory."""
        return map(complete, _joined(pieces_of(self.data, self.rows, self.window)))

    def thinned(self, most: int) -> Array:
        """At most `most` of the samples, evenly spread."""
        stride, seen, parts = -(-self.moments.count // most), 0, []
        for piece in self.pieces():
            parts.append(piece[:, -seen % stride :: stride].copy())
            seen += piece.shape[1]
        return np.concatenate(parts, axis=1)


def eeg_material(data: Data, start_s: float | None = None, stop_s: float | None = None) -> Material:
    """The good EEG channels. One that is mostly missing is left out, or it would cost the others their samples."""
    rows, window = data.indices("eeg"), data.window(start_s, stop_s)
    if len(rows) < 2:
        raise DataError(
            f"Components need at least two good EEG channels, and there {'is one' if rows else 'are none'}.",
            "Include more channels, or set their kind to EEG.",
        )
    material, missing = _surveyed(data, rows, window)
    if 0 < np.count_nonzero(empty := missing > 0.5) < len(rows) - 1:
        names = listed(name for name, gone in zip(material.names, empty, strict=True) if gone)
        material, _ = _surveyed(data, [row for row, gone in zip(rows, empty, strict=True) if not gone], window)
        notice = f"Left out of the components, since most of their samples are missing: {names}."
        material = replace(material, notices=(notice, *material.notices))
    return _checked(material)


def material_of(data: Data, rows: list[int]) -> Material:
    return _checked(_surveyed(data, rows, data.window(None, None))[0])


def _surveyed(data: Data, rows: list[int], window: slice) -> tuple[Material, Array]:
    """With the share of each channel's samples that is missing."""
    missing, lengths = np.zeros(len(rows)), []

    def counted(piece: Array) -> Array:
        lengths.append(piece.shape[1])
        whole = complete(piece)
        if whole is not piece:
            missing[:] += np.count_nonzero(~np.isfinite(piece), axis=1)
        return whole

    found = moments(map(counted, _joined(pieces_of(data, rows, window))), len(rows))
    lost = sum(lengths) - found.count
    notice = (
        f"At {lost} samples a channel is missing. They were left out of the fit, and no component has a value there."
    )
    return Material(data, rows, window, found, (notice,) if lost else ()), missing / max(1, sum(lengths))


def _checked(material: Material) -> Material:
    if material.moments.count < 2:
        raise DataError(
            "Fewer than two samples are complete in all EEG channels and outside bad spans and rejected epochs.",
            "Widen the window, keep more of the data, or mark the channels with missing samples as bad.",
        )
    if material.moments.flat.all():
        raise DataError("Every EEG channel is flat.", "Check that the right file, channels and window were chosen.")
    return material


def pieces_of(data: Data, rows: list[int], window: slice) -> Iterator[Array]:
    """(channels, samples) of each kept epoch, or of a recording between its gaps and bad spans."""
    if not isinstance(data, Recording):
        yield from (take_rows(epoch[:, window], rows) for _, epoch in data.each_kept(doing=_DOING))
        return
    size = data.chunk_samples
    stretches = sound_stretches(data, window)
    reads = [
        (first, min(first + size, each.stop)) for each in stretches for first in range(each.start, each.stop, size)
    ]
    for first, last in tracked(reads, _DOING):
        yield data.read(rows, first, last)


def _joined(pieces: Iterable[Array]) -> Iterator[Array]:
    """Short epochs end to end, since a call per epoch costs more than its arithmetic."""
    waiting: list[Array] = []
    size = 0
    for piece in pieces:
        waiting.append(piece)
        if (size := size + piece.size) >= _BLOCK_VALUES:
            yield np.concatenate(waiting, axis=1) if len(waiting) > 1 else piece
            waiting, size = [], 0
    if waiting:
        yield np.concatenate(waiting, axis=1)


def complete(piece: Array) -> Array:
    """The moments at which no channel is missing."""
    whole = np.isfinite(piece).all(axis=0)
    return piece if whole.all() else piece[:, whole]

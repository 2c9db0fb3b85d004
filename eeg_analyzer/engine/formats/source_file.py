"""A recording's files, read piece by piece long after they were opened: right bytes or a clear error.

They are not mapped into memory: mapped pages count as the program's memory, and a map crashes when its file shrinks.
"""

import io
import math
import os
import stat
import time
import weakref
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import repeat
from pathlib import Path, PureWindowsPath
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from eeg_analyzer.engine.formats.atomic import long_path
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.errors import AnalyzerError, FileError
from eeg_analyzer.engine.model.recording import SampleSource

Bytes = NDArray[np.uint8]

HOLDS_OPEN = hasattr(os, "pread")
"""A held file outlives being deleted or saved over. Windows would forbid both, so there each read opens it anew."""
_CLOCK_TICK_S = 0.01


class SourceFile:
    """Any thread may read. The file is let go when the last recording that needs it is."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = long_path(Path(path).absolute())
        self._shown = os.fspath(path)
        self._held: int | None = None
        with self._explained():
            if not stat.S_ISREG(self.path.stat().st_mode):
                raise FileError("This is not an ordinary file.", "Choose a recording.", path)
            if HOLDS_OPEN:
                self._held = os.open(self.path, os.O_RDONLY)
                weakref.finalize(self, os.close, self._held)
            self._stamp = self._stamp_now()
        self.size, changed_ns = self._stamp[:2]
        # A second write within one tick of the file system's clock would leave no trace.
        if 0 <= (age_s := time.time() - changed_ns / 1e9) < _CLOCK_TICK_S:
            time.sleep(_CLOCK_TICK_S - age_s)

    def read(self, offset: int, size: int) -> bytes:
        """Up to `size` bytes: fewer where the file ends."""
        return self.gather([offset], max(0, min(size, self.size - offset))).tobytes()

    def gather(self, offsets: Sequence[int], size: int) -> Bytes:
        """A row of `size` bytes from each offset."""
        with self._explained():
            content = b"".join(self._pieces(offsets, size) if size else ())
            if self._stamp_now() != self._stamp or len(content) != len(offsets) * size:
                raise self._changed()
        return np.frombuffer(content, np.uint8).reshape(len(offsets), size)

    def check_in_place(self) -> None:
        """For readers that go by its name: that this is still the very file that was opened."""
        with self._explained():
            if _stamp(self.path.stat()) != self._stamp:
                raise self._changed()

    def stream(self) -> io.BufferedReader:
        """For libraries that want a file object."""
        return io.BufferedReader(_Stream(self))

    def _pieces(self, offsets: Sequence[int], size: int) -> Iterator[bytes]:
        if self._held is not None:  # the annotations of a day take 86,400 reads, so no Python runs between them
            return map(os.pread, repeat(self._held), repeat(size), offsets)
        with self.path.open("rb", buffering=0) as file:
            return iter([file.read(size) for offset in offsets if file.seek(offset) == offset])

    def _stamp_now(self) -> tuple[int, int, int]:
        return _stamp(self.path.stat() if self._held is None else os.fstat(self._held))

    def _changed(self) -> FileError:
        return FileError("The file has changed since it was opened.", "Open it again.", self._shown)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except FileNotFoundError as error:
            raise FileError("There is no such file.", "Check its name and folder.", self._shown) from error
        except OSError as error:
            raise FileError(
                f"The file cannot be read ({error.strerror}).",
                "Check that its disk is connected and that you may read it.",
                self._shown,
            ) from error


def _stamp(status: os.stat_result) -> tuple[int, int, int]:
    return status.st_size, status.st_mtime_ns, status.st_ino


class _Stream(io.RawIOBase):
    def __init__(self, source: SourceFile) -> None:
        self._source, self._position = source, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._source.size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        found = self._source.read(self._position, min(len(buffer), 2**26))
        buffer[: len(found)] = found
        self._position += len(found)
        return len(found)


@contextmanager
def damage_explained(what: str) -> Iterator[None]:
    """Around another library's parser. That it fails does not show whether the file is damaged or of a rare kind."""
    try:
        yield
    except AnalyzerError:
        raise
    except Exception as error:
        detail = " ".join(str(error).split())[:300].rstrip(".") or type(error).__name__
        cause = f"It cannot be read as {what} ({detail})."
        if isinstance(error, ImportError):
            raise FileError(cause, "Install the package that is named, or export the recording as EDF.") from error
        if isinstance(error, MemoryError):
            raise FileError(cause, "Close other programs, or export the recording in smaller parts.") from error
        if isinstance(error, FileNotFoundError):
            raise FileError(cause, "Put all the files of the recording in one folder.") from error
        raise FileError(
            cause,
            "If the program that made it still opens it, export it from there as EDF. If not, copy it again.",
        ) from error


def damaged(cause: str) -> FileError:
    return FileError(cause, "The file is damaged or incomplete: copy or export it again.")


def unsupported(cause: str) -> FileError:
    """For an intact file of a kind that is not read."""
    return FileError(cause, "Export it as EDF, BrainVision or text from the program that made it.")


def elsewhere(name: str) -> FileError:
    return FileError(
        f"'{name}' is a link to data in another file, and such links are not followed.",
        "Open that file itself, or save a copy that holds its own data.",
    )


_consulted: ContextVar[set[Path] | None] = ContextVar("consulted", default=None)


@contextmanager
def consulted_companions() -> Iterator[set[Path]]:
    """Collects the companions that the enclosed readers use or look for in vain: what they give depends on those."""
    paths: set[Path] = set()
    token = _consulted.set(paths)
    try:
        yield paths
    finally:
        _consulted.reset(token)


def consulted(path: Path) -> Path:
    if (paths := _consulted.get()) is not None:
        paths.add(path)
    return path


def beside(path: Path, name: str) -> Path | None:
    """The file of this name in the folder of `path`, without regard to case. Any folder in `name` is ignored."""
    wanted = PureWindowsPath(name).name
    with suppress(OSError, ValueError):
        if consulted(path.parent / wanted).is_file():
            return path.parent / wanted
        alike = (each for each in path.parent.iterdir() if each.name.casefold() == wanted.casefold())
        return next((consulted(each) for each in alike if each.is_file()), None)
    return None


def companion(header: Path, name: str, endings: Sequence[str]) -> tuple[Path | None, list[str]]:
    """The file that a header names; or, since people rename the files but not the names inside, its namesake."""
    if found := beside(header, name):
        return found, []
    for ending in (PureWindowsPath(name).suffix, *endings):
        if (found := beside(header, header.stem + ending)) and found != header:
            return found, [f"The header names '{name}', which is not there; '{found.name}' was read in its place."]
    return None, []


_VALUES_AT_ONCE = 2**18


@dataclass(frozen=True, eq=False)
class Matrix:
    """An array of any shape, read as a table: a column per value of the last axis, a row per all the others."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    block: Callable[[slice, slice], NDArray[Any]]
    """Gives (rows, columns) for slices that are within bounds and not empty."""

    @classmethod
    def in_memory(cls, values: NDArray[Any]) -> Self:
        table = values.reshape(math.prod(values.shape[:-1]), values.shape[-1])
        return cls(values.shape, values.dtype, lambda rows, columns: table[rows, columns])

    @classmethod
    def in_file(cls, source: SourceFile, offset: int, dtype: np.dtype[Any], shape: tuple[int, ...]) -> Self:
        row_bytes = shape[-1] * dtype.itemsize

        def block(rows: slice, columns: slice) -> NDArray[Any]:
            first, last = offset + rows.start * row_bytes, offset + rows.stop * row_bytes
            if row_bytes <= 2**14:
                return source.gather([first], last - first).view(dtype).reshape(-1, shape[-1])[:, columns]
            offsets = range(first + columns.start * dtype.itemsize, last, row_bytes)
            return source.gather(offsets, (columns.stop - columns.start) * dtype.itemsize).view(dtype)

        return cls(shape, dtype, block)

    @classmethod
    def in_segments(
        cls, source: SourceFile, offset: int, stride: int, dtype: np.dtype[Any], shape: tuple[int, int, int]
    ) -> Self:
        """One table of the rows of (segments, rows, columns), where a segment begins every `stride` bytes."""
        count, length, width = shape

        def block(rows: slice, columns: slice) -> NDArray[Any]:
            parts = [
                cls.in_file(source, offset + number * stride, dtype, (length, width)).block(
                    slice(max(0, rows.start - number * length), min(length, rows.stop - number * length)), columns
                )
                for number in range(rows.start // length, -(-rows.stop // length))
            ]
            return parts[0] if len(parts) == 1 else np.concatenate(parts)

        return cls((count * length, width), dtype, block)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def table_shape(self) -> tuple[int, int]:
        return math.prod(self.shape[:-1]), self.shape[-1]

    def values(self) -> Array:
        """All of it, flat."""
        rows, columns = self.table_shape
        return floats(self.block(slice(0, rows), slice(0, columns))).ravel() if self.size else np.empty(0)

    def source(self, channels_first: bool, scales: Array, offsets: Array | None = None) -> SampleSource:
        """The rows, or else the columns, as channels of value × scale + offset. What is not finite is missing."""
        step = max(256, _VALUES_AT_ONCE // len(scales)) * (8 if channels_first else 1)

        def read(channels: Sequence[int], start: int, stop: int) -> Array:
            out, wanted = np.empty((len(channels), stop - start)), np.array(channels)
            span = slice(int(wanted.min()), int(wanted.max()) + 1)
            with np.errstate(invalid="ignore", over="ignore"):
                for first in range(start, stop, step):
                    part = slice(first, min(first + step, stop))
                    block = self._rows(span, part) if channels_first else self.block(part, span).T
                    piece = out[:, first - start : part.stop - start]
                    np.multiply(block[wanted - span.start], scales[wanted, None], out=piece)
                    if offsets is not None:
                        piece += offsets[wanted, None]
                    if self.dtype.kind == "f":
                        piece[np.isinf(piece)] = np.nan
            return out

        return read

    def _rows(self, rows: slice, part: slice) -> NDArray[Any]:
        """With three axes, the tables along the first follow each other in time."""
        count, length = (1, *self.shape)[-2:]
        pieces = [
            self.block(
                slice(layer * count + rows.start, layer * count + rows.stop),
                slice(max(0, part.start - layer * length), min(length, part.stop - layer * length)),
            )
            for layer in range(part.start // length, -(-part.stop // length))
        ]
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis=1)


def floats(values: Any) -> Array:
    with np.errstate(invalid="ignore", over="ignore"):  # a signalling NaN is a missing sample like any other
        return np.asarray(values, dtype=np.float64)


_STAMP_BYTES = 4096


def stamp(path: Path) -> str:
    """Changes when the file does. Empty for a missing file.

    Windows keeps no time of a change of status, so some of the content counts too.
    """
    checksum = 0
    with suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as file:
                last = max(0, file.seek(0, os.SEEK_END) - _STAMP_BYTES)
                for offset in (0, last // 2, last):
                    file.seek(offset)
                    checksum = zlib.crc32(file.read(_STAMP_BYTES), checksum)
    status = file_status(path)
    return status and f"{status} {checksum}"


def file_status(path: Path) -> str:
    """The time of the last change of status catches a copy that kept its date."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return ""
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"

"""A file that is read piece by piece long after it was opened: right bytes or a clean error, whatever befalls it.

It is not mapped into memory: mapped pages count as the program's memory, and a map crashes when its file shrinks.
"""

import io
import os
import stat
import time
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eeg_analyzer.engine.model.errors import AnalyzerError, FileError

Bytes = NDArray[np.uint8]

HOLDS_OPEN = hasattr(os, "pread")
"""A held file outlives being deleted or saved over. Windows would forbid both, so there each read opens it anew."""
_CLOCK_TICK_S = 0.01


class SourceFile:
    """Any thread may read. The file is let go when the last recording that needs it is."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).absolute()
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
    """Around another library's parser, which fails on a damaged file in more ways than can be listed."""
    try:
        yield
    except AnalyzerError:
        raise
    except Exception as error:
        detail = " ".join(str(error).split())[:300].rstrip(".") or type(error).__name__
        raise damaged(f"It cannot be read as {what} ({detail}).") from error


def damaged(cause: str) -> FileError:
    return FileError(cause, "The file is damaged or incomplete: copy or export it again.")


def elsewhere(name: str) -> FileError:
    return FileError(
        f"'{name}' is a link to data in another file, and such links are not followed.",
        "Open that file itself, or save a copy that holds its own data.",
    )

"""Reading HDF5 safely: nothing outside the file is followed, and nothing is allocated on a header's word alone."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from eeg_analyzer.engine.formats import limits
from eeg_analyzer.engine.formats.labels import decoded
from eeg_analyzer.engine.formats.source_file import SourceFile, damage_explained, damaged
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.errors import FileError, naming

_MOST_LINKS = 16


@contextmanager
def opened(source: SourceFile) -> Iterator[h5py.File]:
    """Open for one piece of work. A file left open in h5py would be locked, and would not survive a fork."""
    with naming(source.path), damage_explained("HDF5"), source.stream() as stream, h5py.File(stream, "r") as file:
        yield file


def member(group: h5py.Group, path: str, hops: int = _MOST_LINKS) -> Any:
    """The group or dataset at `path`, or None. One that lies in another file is refused."""
    node = group.file if path.startswith("/") else group
    for name in filter(None, path.split("/")):
        link = node.get(name, getlink=True) if isinstance(node, h5py.Group) else None
        if link is None or not hops:
            return None
        if isinstance(link, h5py.ExternalLink):
            raise _elsewhere(path)
        node = member(node, link.path, hops - 1) if isinstance(link, h5py.SoftLink) else node[name]
    if isinstance(node, h5py.Dataset) and is_stored_elsewhere(node):
        raise _elsewhere(path)
    return node


def is_stored_elsewhere(dataset: h5py.Dataset) -> bool:
    return bool(dataset.is_virtual or dataset.external)


def is_numeric(node: object) -> bool:
    return isinstance(node, h5py.Dataset) and node.shape is not None and node.dtype.kind in "iuf"


def check_chunks(dataset: h5py.Dataset) -> None:
    """HDF5 unpacks a whole chunk to give one value of it."""
    limits.BLOCK_BYTES.check(math.prod(dataset.chunks or ()) * dataset.dtype.itemsize)


def whole(dataset: h5py.Dataset, limit: limits.Limit = limits.HEADER_BYTES) -> NDArray[Any]:
    if not isinstance(dataset, h5py.Dataset) or dataset.shape is None:
        raise damaged("A dataset that it needs is missing.")
    limit.check(math.prod(dataset.shape) * dataset.dtype.itemsize)
    check_chunks(dataset)
    return np.asarray(dataset[()])


def part(source: SourceFile, path: str, selection: tuple[int | slice, ...]) -> Array:
    """A part of a numeric dataset that has been checked before."""
    with opened(source) as file:
        return floats(file[path][selection])


def floats(values: Any) -> Array:
    with np.errstate(invalid="ignore", over="ignore"):  # a signalling NaN is a missing sample like any other
        return np.asarray(values, dtype=np.float64)


def texts(values: Any) -> list[str]:
    """Strings, however they were stored."""
    return [decoded(item) if isinstance(item, bytes) else _mended(str(item)) for item in np.ravel(values).tolist()]


def _mended(text: str) -> str:
    # h5py hands over the bytes of an attribute that is not UTF-8 as lone surrogates.
    return decoded(text.encode("utf-8", "surrogateescape"))


def _elsewhere(path: str) -> FileError:
    return FileError(
        f"'{path}' is a link to data in another file, and such links are not followed.",
        "Open that file itself, or save a copy that holds its own data.",
    )

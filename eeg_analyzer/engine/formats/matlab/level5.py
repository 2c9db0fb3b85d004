"""MAT-files before version 7.3, and the form that a MATLAB file's variables have in either version.

Not through scipy.io.loadmat, which loads every sample at once, and can end the process on a damaged file.
"""

import math
import struct
import zlib
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from eeg_analyzer.engine.formats import limits
from eeg_analyzer.engine.formats.labels import decoded
from eeg_analyzer.engine.formats.source_file import Matrix, SourceFile, damaged
from eeg_analyzer.engine.model.errors import FileError
from eeg_analyzer.engine.model.progress import report

Value: TypeAlias = "Matrix | str | list[Value] | dict[str, Value] | None"
"""Numbers (with their axes reversed, as they lie in the file), text, a cell or struct array, or a struct.

None stands for what is empty, or of a type that no recording needs.
"""
Wanted: TypeAlias = Collection[str] | None
"""The names of the variables and fields to read, at any depth; None for all."""

MOST_DEPTH = 12


def as_list(value: Value) -> list[Value]:
    """MATLAB does not tell an array of one from its element."""
    return value if isinstance(value, list) else [] if value is None else [value]


def as_number(value: Value) -> float | None:
    if isinstance(value, list) and len(value) == 1:
        return as_number(value[0])
    return float(value.values()[0]) if isinstance(value, Matrix) and value.size == 1 else None


def lines(codes: str, count: int) -> Value:
    """A character matrix of `count` rows, which is stored column by column."""
    rows: list[Value] = [codes[row::count].rstrip(" \0") for row in range(min(count, len(codes)))]
    return rows[0] if len(rows) == 1 else rows or None


_HEADER_BYTES = 128
_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_ARRAY, _COMPRESSED = 14, 15
_CELL, _STRUCT, _CHAR, _NUMERIC, _COMPLEX = 1, 2, 4, range(6, 16), 0x800
_CODECS = {4: "utf-16", 17: "utf-16", 18: "utf-32"}
_LARGE_BYTES = 2**16
"""Numbers of this size stay in the file."""


class _Element(NamedTuple):
    code: int
    start: int
    size: int


def is_level5(source: SourceFile) -> bool:
    return source.read(_HEADER_BYTES - 4, 4) in (b"\0\1IM", b"\1\0MI")


def load(source: SourceFile, wanted: Wanted = None) -> dict[str, Value]:
    parser = _Parser(source, "<" if source.read(_HEADER_BYTES - 2, 2) == b"IM" else ">", wanted)
    variables, unpacked = dict[str, Value](), 0
    for element in parser.elements(_HEADER_BYTES, source.size):
        inner = parser
        if element.code == _COMPRESSED:
            inner = replace(parser, memory=_unpack(source, element, parser.order, unpacked))
            unpacked += len(inner.memory or b"")
            element = inner.next_of(inner.elements(0, len(inner.memory or b"")))
        name, value = inner.array(element, 0)
        if value is not None:
            variables[name] = value
    return variables


def _unpack(source: SourceFile, element: _Element, order: str, so_far: int) -> memoryview:
    unpacker, content, end = zlib.decompressobj(), bytearray(), element.start + element.size
    try:
        for at in range(element.start, end, 2**16):
            report(at / source.size, "Unpacking")
            content += unpacker.decompress(source.read(at, min(2**16, end - at)))
            claimed = struct.unpack_from(order + "I", content, 4)[0] + 8 if len(content) >= 8 else 8
            limits.UNPACKED_BYTES.check(so_far + claimed)
            if len(content) > claimed + 8:
                raise _broken()
    except zlib.error as error:
        raise _broken() from error
    if not unpacker.eof:
        raise _broken()
    return memoryview(content)


def _broken() -> FileError:
    return damaged("The MATLAB file is cut short, or its parts do not fit together.")


@dataclass(frozen=True)
class _Parser:
    source: SourceFile
    order: str
    wanted: Wanted
    memory: memoryview | None = None
    """The bytes to parse, where they are not read from the file as needed."""

    def read(self, start: int, size: int) -> bytes:
        limits.HEADER_BYTES.check(size)
        return self.source.read(start, size) if self.memory is None else bytes(self.memory[start : start + size])

    def elements(self, start: int, stop: int) -> Iterator[_Element]:
        while start + 8 <= stop:
            code, size = struct.unpack(self.order + "II", self.read(start, 8))
            if code >> 16:  # up to four bytes share their tag's eight
                yield _Element(code & 0xFFFF, start + 4, min(4, code >> 16))
                start += 8
            elif start + 8 + size > stop:
                raise _broken()
            else:
                yield _Element(code, start + 8, size)
                start += 8 + size + (code != _COMPRESSED) * (-size % 8)

    def next_of(self, elements: Iterator[_Element]) -> _Element:
        if (element := next(elements, None)) is None:
            raise _broken()
        return element

    def array(self, element: _Element, depth: int) -> tuple[str, Value]:
        if element.code != _ARRAY:
            raise _broken()
        if not element.size or depth > MOST_DEPTH:
            return "", None
        if self.memory is None and depth and element.size < _LARGE_BYTES:  # one read in place of many
            whole = memoryview(self.read(element.start, element.size))
            return replace(self, memory=whole).array(element._replace(start=0), depth)
        parts = self.elements(element.start, element.start + element.size)
        flags = self._integers(self.next_of(parts))[0]
        kind = flags & 0xFF
        if flags & _COMPLEX or not (kind in (_CELL, _STRUCT, _CHAR) or kind in _NUMERIC):
            return "", None
        shape = tuple(self._integers(self.next_of(parts)))
        name = decoded(self.read(*self.next_of(parts)[1:]))
        if min(shape) < 0:
            raise _broken()
        if 0 in shape or not (depth or self._is_wanted(name)):
            return name, None
        if kind in _NUMERIC:
            return name, self._matrix(self.next_of(parts), shape[::-1])
        if kind == _CHAR:
            return name, lines(self._text(self.next_of(parts)), shape[0])
        limits.EVENTS.check(count := math.prod(shape))
        if kind == _CELL:
            return name, [self.array(self.next_of(parts), depth + 1)[1] for _ in range(count)]
        return name, self._structs(parts, count, depth)

    def _structs(self, parts: Iterator[_Element], count: int, depth: int) -> Value:
        width, packed = self._integers(self.next_of(parts))[0], self.read(*self.next_of(parts)[1:])
        if width < 1 or not packed:
            return None
        names = [decoded(packed[at : at + width].partition(b"\0")[0]) for at in range(0, len(packed), width)]
        structs: list[Value] = []
        for _ in range(count):
            fields = list(islice(parts, len(names)))
            if len(fields) < len(names):
                raise _broken()
            named = zip(names, fields, strict=True)
            structs.append({name: self.array(field, depth + 1)[1] for name, field in named if self._is_wanted(name)})
        return structs[0] if count == 1 else structs

    def _is_wanted(self, name: str) -> bool:
        return self.wanted is None or name in self.wanted

    def _dtype(self, element: _Element) -> np.dtype[Any]:
        if element.code not in _NUMBERS:
            raise _broken()
        return np.dtype(self.order + _NUMBERS[element.code])

    def _integers(self, element: _Element) -> list[int]:
        dtype = self._dtype(element)
        if dtype.kind == "f" or not 0 < element.size <= 256 or element.size % dtype.itemsize:
            raise _broken()
        return list(np.frombuffer(self.read(element.start, element.size), dtype).tolist())

    def _text(self, element: _Element) -> str:
        raw = self.read(element.start, element.size)
        if element.code not in _CODECS:
            return decoded(raw)
        return raw.decode(_CODECS[element.code] + ("-le" if self.order == "<" else "-be"), "replace")

    def _matrix(self, element: _Element, shape: tuple[int, ...]) -> Matrix:
        dtype = self._dtype(element)
        if math.prod(shape) * dtype.itemsize != element.size:
            raise _broken()
        if self.memory is None:
            return Matrix.in_file(self.source, element.start, dtype, shape)
        return Matrix.in_memory(np.frombuffer(self.memory, dtype, math.prod(shape), element.start).reshape(shape))

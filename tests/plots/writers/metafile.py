"""A reader of Enhanced Metafiles that shares nothing with the writer. It plays the records by the rules of [MS-EMF]."""

import struct
from dataclasses import dataclass, field

import numpy as np

_STATE_ONLY = {17, 18, 19, 21, 22, 24}
_STOCK = 0x80000000


@dataclass
class Metafile:
    size_mm: tuple
    mm_per_dot: float
    description: str
    texts: list = field(default_factory=list)
    lines: list = field(default_factory=list)
    """The points of each, in millimetres."""
    fills: list = field(default_factory=list)
    """The (red, green, blue) of each filled shape, and its points."""
    images: list = field(default_factory=list)
    clips: int = 0


def parse(content):
    kind, _, *_, left, top, right, bottom = struct.unpack_from("<II8i", content)
    signature, version, length, count, handles, _, letters, letters_at = struct.unpack_from("<4sIIIHHII", content, 40)
    dots, _, millimetres, _ = struct.unpack_from("<4I", content, 72)
    assert (kind, signature, version, length) == (1, b" EMF", 0x10000, len(content))
    description = content[letters_at : letters_at + 2 * letters].decode("utf-16-le")
    file = Metafile(((right - left + 1) / 100, (bottom - top + 1) / 100), millimetres / dots, description)
    records = list(_records(content))
    assert len(records) == count
    assert records[-1][0] == 14
    _play(records[1:-1], file, handles)
    return file


def _records(content):
    at = 0
    while at < len(content):
        kind, size = struct.unpack_from("<II", content, at)
        assert size >= 8 and size % 4 == 0 and at + size <= len(content)
        yield kind, content[at : at + size]
        at += size


def _play(records, file, handles):
    objects, brush, depth = {}, None, 0
    for kind, record in records:
        first = struct.unpack_from("<I", record, 8)[0] if len(record) > 8 else None
        if kind in (39, 82, 95):
            assert 0 < first < handles and first not in objects
            objects[first] = tuple(record[16:19]) if kind == 39 else None
        elif kind == 37:
            assert first >= _STOCK or first in objects
            brush = None if first == _STOCK + 5 else objects.get(first) or brush
        elif kind == 40:
            del objects[first]
        elif kind in (33, 34):
            depth += 1 if kind == 33 else -1
            assert depth >= 0
        elif kind == 30:
            file.clips += 1
        elif kind in (3, 4, 8):
            points = _points(kind, record) * file.mm_per_dot
            if kind == 4:
                file.lines.append(points)
            elif brush:
                file.fills.append((brush, points))
        elif kind == 84:
            letters, string_at, *_, advances_at = struct.unpack_from("<III4iI", record, 44)
            assert advances_at + 4 * letters == len(record)
            file.texts.append(record[string_at : string_at + 2 * letters].decode("utf-16-le"))
        elif kind == 81:
            info_at, _, bits_at, bits = struct.unpack_from("<4I", record, 48)
            _, width, height, _, depth_bits = struct.unpack_from("<IiiHH", record, info_at)
            assert bits == height * ((width * depth_bits + 31) // 32 * 4) == len(record) - bits_at
            rows = np.frombuffer(record, np.uint8, bits, bits_at).reshape(height, -1)
            file.images.append(rows[::-1, : 3 * width].reshape(height, width, 3)[:, :, ::-1])
        else:
            assert kind in _STATE_ONLY
    assert not objects and not depth


def _points(kind, record):
    (count,) = struct.unpack_from("<I", record, 24)
    start = 28
    if kind == 8:
        outlines, count = struct.unpack_from("<II", record, 24)
        assert sum(struct.unpack_from(f"<{outlines}I", record, 32)) == count
        start = 32 + 4 * outlines
    assert start + 8 * count == len(record)
    points = np.frombuffer(record, "<i4", 2 * count, start).reshape(-1, 2)
    assert struct.unpack_from("<4i", record, 8) == (*points.min(axis=0), *points.max(axis=0))
    return points

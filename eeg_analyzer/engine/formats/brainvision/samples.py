"""The data file: binary, which is read lazily, or ASCII."""

import codecs
from typing import Any

import numpy as np

from eeg_analyzer.engine.formats.brainvision.sections import Sections
from eeg_analyzer.engine.formats.support import limits
from eeg_analyzer.engine.formats.support.labels import decoded
from eeg_analyzer.engine.formats.support.matrix import Matrix
from eeg_analyzer.engine.formats.support.source_file import SourceFile, damaged
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.progress import report

_BINARY = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4", "IEEE_FLOAT_64": "f8"}


def read_samples(source: SourceFile, header: Sections, n_channels: int) -> tuple[Matrix, bool, list[str]]:
    """The samples, whether their rows are the channels, and the notices."""
    vectorized = _choice(header, "DataOrientation", ("MULTIPLEXED", "VECTORIZED")) == "VECTORIZED"
    claimed = header.count("DataPoints", 0)
    if _choice(header, "DataFormat", ("BINARY", "ASCII")) == "ASCII":
        matrix, spare = Matrix.in_memory(_ascii(source, header, claimed if vectorized else n_channels)), 0
        if matrix.size and matrix.shape[not vectorized] != n_channels:
            raise damaged(f"{source.path.name} holds {matrix.shape[not vectorized]} channels, not {n_channels}.")
    else:
        matrix, spare = _binary(source, header, n_channels, vectorized)
    found = matrix.shape[vectorized]
    if not matrix.size:
        raise damaged(f"{source.path.name} holds no samples.")
    if not spare and claimed in (0, found):
        return matrix, vectorized, []
    promise = f"the header promises {claimed} samples" if claimed else "it ends within a sample"
    if vectorized:
        raise damaged(f"{source.path.name} has the wrong length ({promise}), so its channels cannot be told apart.")
    fault = "is longer than expected" if 0 < claimed <= found else "is cut short"
    return matrix, vectorized, [f"{source.path.name} {fault}: {promise}; the {found} whole samples in it were read."]


def _choice(header: Sections, key: str, known: tuple[str, ...], section: str = "common infos") -> str:
    value = header.text(key, known[0], section).upper()
    if value not in known:
        raise damaged(f"The header gives '{value[:40]}' as its {key}, which is none of {', '.join(known)}.")
    return value


def _binary(source: SourceFile, header: Sections, n_channels: int, vectorized: bool) -> tuple[Matrix, int]:
    section = "binary infos"
    code = _BINARY[_choice(header, "BinaryFormat", tuple(_BINARY), section)]
    big_endian = header.text("UseBigEndianOrder", section=section).upper() == "YES" and code[0] != "f"
    dtype: np.dtype[Any] = np.dtype((">" if big_endian else "<") + code)
    offset, trailer = header.count("DataOffset", 0, section), header.count("TrailerSize", 0, section)
    if header.count("SegmentHeaderSize", 0, section) or header.count("ChannelOffset", 0, section):
        raise damaged("The samples are interleaved with headers of their own, which cannot be read.")
    length, spare = divmod(max(0, source.size - offset - trailer), n_channels * dtype.itemsize)
    return Matrix.in_file(source, offset, dtype, (n_channels, length) if vectorized else (length, n_channels)), spare


def _ascii(source: SourceFile, header: Sections, per_line: int) -> Array:
    section = "ascii infos"
    skip_lines, skip_columns = header.count("SkipLines", 0, section), header.count("SkipColumns", 0, section)
    comma = header.text("DecimalSymbol", ".", section).casefold() in (",", "comma")
    limits.UNPACKED_BYTES.check(source.size)
    values = bytearray()
    with source.stream() as stream:
        for number, line in enumerate(iter(lambda: stream.readline(limits.LINE_BYTES.most + 1), b""), 1):
            limits.LINE_BYTES.check(len(line))
            cells = (line.replace(b",", b".") if comma else line).removeprefix(codecs.BOM_UTF8).split()
            if number <= skip_lines or not cells:
                continue
            per_line = per_line or len(cells) - skip_columns
            # A name that is skipped may hold spaces, and so be several cells.
            extra = len(cells) - per_line
            if per_line < 1 or extra < skip_columns or (extra > skip_columns and not _is_name(cells[:skip_columns])):
                raise damaged(
                    f"Line {number} of {source.path.name} has {len(cells) - skip_columns} values, not {per_line}."
                )
            values += _numbers(cells, extra, f"Line {number} of {source.path.name}").data
            report(stream.tell() / source.size, "Reading")
    return np.frombuffer(values, np.float64).reshape(-1, max(1, per_line))


def _is_name(cells: list[bytes]) -> bool:
    return any(cell[:1].isalpha() for cell in cells)


def _numbers(cells: list[bytes], first: int, where: str) -> Array:
    values: list[float] = []
    try:
        values.extend(map(float, cells[first:]))
    except ValueError:
        column = first + len(values)
        raise damaged(
            f"{where}, column {column + 1}, holds '{decoded(cells[column][:40])}', which is no number."
        ) from None
    return np.array(values)

"""The fastest way through a block in which every cell is a number, as in most recordings.

Arrow's CSV reader spends half its time on finding the cells byte by byte. Here numpy finds them all at once, and
Arrow only converts them, where they lie.
"""

import numpy as np

from eeg_analyzer.engine.formats.support.source_file import Bytes
from eeg_analyzer.engine.formats.text.dialect import Dialect
from eeg_analyzer.engine.model.arrays import Array, IntArray

_TAB, _LINE_FEED, _SPACE = 9, 10, 32


def plain_numbers(text: bytes, dialect: Dialect, n_lines: int, width: int) -> tuple[Array, IntArray] | None:
    """The values (lines, width) and where each starts and stops (lines, width, 2); None unless all is plain."""
    import pyarrow as pa

    if dialect.decimal_marks[0] == ",":
        if b"." in text or dialect.delimiter == ",":
            return None
        text = text.replace(b",", b".")
    edges = _cell_edges(np.frombuffer(text, np.uint8), ord(dialect.delimiter), n_lines, width)
    if edges is None:
        return None
    # An array of texts over the block itself, in which every second one, a separator, is null and so is skipped.
    count, every_second = len(edges) - 1, b"\x55" * (len(edges) // 8 + 1)
    buffers = [pa.py_buffer(each) for each in (every_second, edges, text)]
    try:
        numbers = pa.Array.from_buffers(pa.large_string(), count, buffers, count // 2).cast(pa.float64())
    except pa.ArrowInvalid:
        return None
    values = np.frombuffer(numbers.buffers()[1], np.float64, count)[::2]
    return values.reshape(n_lines, width), edges.reshape(n_lines, width, 2)


def _cell_edges(codes: Bytes, delimiter: int, n_lines: int, width: int) -> IntArray | None:
    """The start and the stop of each cell in turn, if each line has `width` of them."""
    blank = np.empty(len(codes) + 1, np.bool_)
    blank[0] = True
    np.equal(codes, delimiter, out=blank[1:])
    if delimiter != _SPACE and np.count_nonzero(blank) - 1 != n_lines * (width - 1):
        return None
    for code in {_TAB, _LINE_FEED, _SPACE} - {delimiter}:
        blank[1:] |= codes == code
    edges = np.flatnonzero(blank[1:] != blank[:-1]).astype(np.int64, copy=False)
    if len(edges) != 2 * n_lines * width:
        return None
    starts, stops = edges[::2].reshape(n_lines, width), edges[1::2].reshape(n_lines, width)
    if delimiter != _SPACE and not (codes[stops[:, :-1]] == delimiter).all():
        return None
    ends_lines = (codes[stops[:, -1]] == _LINE_FEED).all() or (codes[starts[1:, 0] - 1] == _LINE_FEED).all()
    return edges if ends_lines else None

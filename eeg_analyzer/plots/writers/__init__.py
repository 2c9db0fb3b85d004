"""One writer per figure format. Each takes what paints, its size in units of 1/96 inch, and a title."""

from collections.abc import Callable

from eeg_analyzer.plots.writers.emf import emf_bytes
from eeg_analyzer.plots.writers.recorder import Paint, Size
from eeg_analyzer.plots.writers.svg import svg_bytes
from eeg_analyzer.plots.writers.through_qt import pdf_bytes, png_bytes

WRITERS: dict[str, Callable[[Paint, Size, str], bytes]] = {
    "svg": svg_bytes,
    "pdf": pdf_bytes,
    "emf": emf_bytes,
    "png": png_bytes,
}

"""Peaks."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np

from eeg_analyzer.engine.dsp.peaks import at, highest, highest_local
from eeg_analyzer.engine.model.arrays import Array, IntArray
from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.table import Row
from eeg_analyzer.engine.steps.measures.base import AMPLITUDE, Quantity
from eeg_analyzer.engine.steps.measures.windowed import Stretch, WindowMeasure

_SHORT_POLARITIES = {"pos": "positive", "neg": "negative", "abs": "absolute"}
"""As MNE-Python spells them."""


@dataclass(frozen=True, kw_only=True)
class Peak(WindowMeasure):
    """Measures the size and time of the most positive or most negative sample in a window."""

    op = "peak"
    title = "Peak"
    why_empty = "the window is flat or samples are missing"

    polarity: Literal["positive", "negative", "absolute"] = param(
        "positive",
        label="Polarity",
        help="Which way the peak points.",
        choice_labels={"absolute": "Either: furthest from zero"},
    )

    @classmethod
    def from_mapping(cls, given: Mapping[str, Any]) -> Self:
        short = _SHORT_POLARITIES.get(str(given.get("polarity")))
        return super().from_mapping({**given, "polarity": short} if short else given)

    @property
    def kind(self) -> str:
        return self.polarity

    @property
    def quantities(self) -> list[Quantity]:
        detail = self.with_span(self.kind)
        return [Quantity("peak_amplitude", AMPLITUDE, detail), Quantity("peak_latency", "s", detail)]

    def measure(self, stretch: Stretch) -> list[Array]:
        values = stretch.values
        upright = np.abs(values) if self.polarity == "absolute" else -values if self.polarity == "negative" else values
        places = self.places(stretch._replace(values=upright))
        return [at(values, places), at(stretch.times_s, places)]

    def places(self, upright: Stretch) -> IntArray:
        return highest(upright.values, upright.window)

    def remarks(self, data: Data, rows: Sequence[Row]) -> Iterable[str]:
        yield from super().remarks(data, rows)
        window = self.window(data)
        latencies = [row.value for row in rows if row.measure == "peak_latency" and row.value is not None]
        on_edge = sum(data.sample_at(latency) in (window.start, window.stop - 1) for latency in latencies)
        if on_edge and self.op == Peak.op:
            yield (
                f"{on_edge} of {len(latencies)} peaks{self.where} lie at its very edge, and may be the slope of "
                "another wave. Widen the window, or measure the local peak."
            )

    def summary(self) -> str:
        return f"{self.title}: {self.with_span(self.polarity)}"

    def methods_sentence(self) -> str:
        return f"The amplitude and latency of the largest {self.kind} peak{self.where} were measured."


@dataclass(frozen=True, kw_only=True)
class LocalPeak(Peak):
    """Measures the largest true peak in a window: one from which the wave falls on both sides.

    A slope at the window's edge does not count. Where there is no such peak, the value is left empty.
    """

    op = "local_peak"
    title = "Local peak"
    why_empty = "the window holds no peak"

    neighbours_s: float = param(
        0.01, label="Neighbours", help="No sample this near may be larger than the peak.", above=0, maximum=0.1
    )

    @property
    def kind(self) -> str:
        return f"local {self.polarity}"

    def places(self, upright: Stretch) -> IntArray:
        return highest_local(upright.values, upright.window, max(1, round(self.neighbours_s * upright.rate_hz)))


@dataclass(frozen=True, kw_only=True)
class PeakToPeak(WindowMeasure):
    """Measures the highest sample of a window less its lowest, as for the N100–P200. It needs no baseline."""

    op = "peak_to_peak"
    from_zero = False
    title = "Peak to peak"

    @property
    def quantities(self) -> list[Quantity]:
        return [Quantity("peak_to_peak", AMPLITUDE, self.span)]

    def measure(self, stretch: Stretch) -> list[Array]:
        return [np.ptp(stretch.inside, axis=-1)]

    def methods_sentence(self) -> str:
        return f"The peak-to-peak amplitude was measured{self.where}."

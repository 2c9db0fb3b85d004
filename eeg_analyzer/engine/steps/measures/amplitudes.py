"""Measures of size over a whole window."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from eeg_analyzer.engine.dsp.peaks import fraction_reached
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.engine.model.table import Row
from eeg_analyzer.engine.steps.measures.base import AMPLITUDE, POWER, Quantity, ratio, rows_of
from eeg_analyzer.engine.steps.measures.windowed import Stretch, WindowMeasure
from eeg_analyzer.engine.steps.support.sound_stretches import sound_stretches

Part: TypeAlias = Literal["positive", "negative", "rectified", "signed"]
_PART_LABELS = {
    "positive": "Above zero",
    "negative": "Below zero",
    "rectified": "Above plus below",
    "signed": "Above minus below",
}


@dataclass(frozen=True, kw_only=True)
class Power(WindowMeasure):
    """Measures the mean of the squared samples. An offset counts as power: filter or subtract a baseline first."""

    op = "power"
    title = "Power"

    @property
    def quantities(self) -> list[Quantity]:
        return [Quantity("power", POWER, self.span)]

    def measure(self, stretch: Stretch) -> list[Array]:
        return [(stretch.inside**2).mean(axis=-1)]

    def of_recording(self, data: Recording, rows: list[int]) -> Iterable[Row]:
        """Piece by piece, since this is the measure that is taken of whole days."""
        sums, counts = np.zeros(len(rows)), np.zeros(len(rows))
        for stretch in sound_stretches(data, self.window(data)):
            for chunk in data.chunks(rows, stretch, "Measuring"):
                present = np.isfinite(chunk)
                sums += (chunk**2).sum(axis=1, where=present)
                counts += present.sum(axis=1)
        return rows_of(data, rows, self.quantities, [ratio(sums, counts)])

    def methods_sentence(self) -> str:
        return f"Power was measured as the mean of the squared samples{self.where}."


@dataclass(frozen=True, kw_only=True)
class MeanAmplitude(WindowMeasure):
    """Measures the mean of a window. Unlike a peak, it is not inflated by noise, so epoch counts may differ."""

    op = "mean_amplitude"
    title = "Mean amplitude"
    linear = True

    @property
    def quantities(self) -> list[Quantity]:
        return [Quantity("mean_amplitude", AMPLITUDE, self.span)]

    def measure(self, stretch: Stretch) -> list[Array]:
        return [stretch.inside.mean(axis=-1)]

    def methods_sentence(self) -> str:
        return f"The mean amplitude was measured{self.where}."


@dataclass(frozen=True, kw_only=True)
class Area(WindowMeasure):
    """Measures the area between the wave and zero. Subtract a baseline first."""

    op = "area"
    title = "Area"

    part: Part = param(
        "signed",
        label="Area",
        help="Which side of zero counts. Only 'signed' can be negative.",
        choice_labels=_PART_LABELS,
    )

    @property
    def quantities(self) -> list[Quantity]:
        return [Quantity("area", "{}·s", self.with_span(self.part))]

    def measure(self, stretch: Stretch) -> list[Array]:
        return [_heights(stretch.inside, self.part).sum(axis=-1) / stretch.rate_hz]

    def methods_sentence(self) -> str:
        return f"The {self.part} area was measured{self.where}."


@dataclass(frozen=True, kw_only=True)
class AreaLatency(WindowMeasure):
    """Measures the time that divides a wave's area, usually in half. Noise moves it less than it moves a peak."""

    op = "area_latency"
    title = "Fractional-area latency"
    why_empty = "the window has no such area"

    part: Literal["positive", "negative", "rectified"] = param(
        "positive", label="Area", help="Which side of zero counts.", choice_labels=_PART_LABELS
    )
    fraction_percent: float = param(
        50.0, label="Fraction", help="The share of the area that lies before the latency.", above=0, maximum=100
    )

    @property
    def quantities(self) -> list[Quantity]:
        return [Quantity("area_latency", "s", self.with_span(f"{self.fraction_percent:g}% {self.part}"))]

    def measure(self, stretch: Stretch) -> list[Array]:
        heights, times_s = _heights(stretch.inside, self.part), stretch.times_s[stretch.window]
        return [fraction_reached(heights, times_s, 1 / stretch.rate_hz, self.fraction_percent / 100)]

    def methods_sentence(self) -> str:
        return (
            f"Latency was the time by which {self.fraction_percent:g}% of the {self.part} area{self.where} had passed."
        )


def _heights(values: Array, part: Part) -> Array:
    if part in ("positive", "negative"):
        return np.maximum(values if part == "positive" else -values, 0)
    return np.abs(values) if part == "rectified" else values

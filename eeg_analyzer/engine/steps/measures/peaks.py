"""Peaks."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.epochs import Epochs
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.steps.measures.base import AMPLITUDE, Meter, Quantity, WindowMeasure


@dataclass(frozen=True, kw_only=True)
class Peak(WindowMeasure):
    """Measures the size and time of the most positive or most negative sample in a window."""

    op = "peak"
    title = "Peak"

    polarity: Literal["positive", "negative"] = param("positive", label="Polarity", help="Which way the peak points.")

    @property
    def quantities(self) -> tuple[Quantity, ...]:
        return Quantity("peak_amplitude", AMPLITUDE), Quantity("peak_latency", "s")

    def meter(self, data: Epochs) -> Meter:
        window, sign = self.window(data), 1 if self.polarity == "positive" else -1

        def read(values: Array) -> list[Array]:
            upright = sign * values[..., window]
            height = upright.max(axis=-1)
            return [sign * height, np.where(np.isnan(height), np.nan, data.times_s[window][upright.argmax(axis=-1)])]

        return Meter(read, f"{self.polarity} {self.span}".strip())

    def methods_sentence(self) -> str:
        return f"The amplitude and latency of the most {self.polarity} sample{self.where} were measured."

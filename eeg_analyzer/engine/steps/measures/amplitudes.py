"""Measures of size within a window."""

from dataclasses import dataclass

import numpy as np

from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.epochs import Epochs
from eeg_analyzer.engine.steps.base import ANY_STAGE
from eeg_analyzer.engine.steps.measures.base import POWER, Meter, Quantity, WindowMeasure, ratio
from eeg_analyzer.engine.steps.spans import sound_stretches


@dataclass(frozen=True, kw_only=True)
class Power(WindowMeasure):
    """Measures the mean of the squared samples. An offset counts as power: filter or subtract a baseline first."""

    op = "power"
    title = "Power"
    takes = ANY_STAGE

    @property
    def quantities(self) -> tuple[Quantity, ...]:
        return (Quantity("power", POWER),)

    def meter(self, data: Epochs) -> Meter:
        window = self.window(data)
        return Meter(lambda values: [(values[..., window] ** 2).mean(axis=-1)], self.span)

    def apply(self, data: Data) -> Data:
        if isinstance(data, Epochs):
            return super().apply(data)
        measured = self.measured_channels(data)
        sums, counts = np.zeros(len(measured)), np.zeros(len(measured))
        for stretch in sound_stretches(data, self.window(data)):
            for chunk in data.chunks(measured, stretch, "Measuring"):
                sums += np.nansum(chunk**2, axis=1)
                counts += np.isfinite(chunk).sum(axis=1)
        return data.with_rows(self.rows(data, measured, [ratio(sums, counts)], detail=self.span))

    def methods_sentence(self) -> str:
        return f"Power was measured as the mean of the squared samples{self.where}."

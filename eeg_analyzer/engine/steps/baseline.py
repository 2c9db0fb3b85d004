"""Subtracting the level before the stimulus."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.epochs import Epochs
from eeg_analyzer.engine.model.errors import DataError
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.engine.model.wording import span
from eeg_analyzer.engine.steps.base import Step, require_in_order


@dataclass(frozen=True, kw_only=True)
class Baseline(Step):
    """Subtracts from each channel its mean over a window: by default, the time before the event.

    On a continuous recording it removes each channel's offset.
    """

    op = "baseline"
    title = "Subtract baseline"
    family = "Epochs"

    start_s: float | None = param(None, label="From", help="Start of the window.", if_empty="the start")
    stop_s: float | None = param(None, label="To", help="End of the window.", if_empty="the event")

    def validate(self) -> None:
        require_in_order(self.start_s, self.stop_s, "The baseline")

    def apply(self, data: Data) -> Data:
        if isinstance(data, Recording):
            return self._without_offsets(data)
        stop_s = self.stop_s
        if stop_s is None and data.sample_at(0) > (0 if self.start_s is None else data.sample_at(self.start_s)):
            stop_s = min(0.0, data.stop_s)
        elif stop_s is None:
            whole = span(data.start_s if self.start_s is None else self.start_s, data.stop_s)
            data = data.with_notices(f"The baseline has no time before the event, so it is the mean from {whole}.")
        window, events = data.window(self.start_s, stop_s), data.indices("event", bad=True)
        return data.map(lambda epoch: epoch - _levels([epoch[:, window]], events))

    def _without_offsets(self, data: Recording) -> Recording:
        chunks = data.chunks(window=data.window(self.start_s, self.stop_s), doing="Measuring the baseline")
        levels = _levels(chunks, data.indices("event", bad=True))
        for row in data.indices("eeg", "eog"):
            if np.isnan(levels[row, 0]):
                raise DataError(
                    f"{data.channels[row].name} has only missing samples in the baseline.",
                    "Choose another window, or mark the channel as bad.",
                )
        return replace(data, source=lambda rows, start, stop: data.read(rows, start, stop) - levels[list(rows)])

    @classmethod
    def proposal(cls, data: Data) -> dict[str, Any]:
        if isinstance(data, Epochs) and 0 < data.sample_at(0) <= data.n_samples:
            return {"start_s": round(max(data.start_s, -0.2), 6), "stop_s": 0.0}
        return {}

    def summary(self) -> str:
        return "Baseline" if self.stop_s is None else f"Baseline {span(self.start_s, self.stop_s)}"

    def methods_sentence(self) -> str:
        window = "" if self.stop_s is None else f" from {span(self.start_s, self.stop_s)}"
        return f"The mean of the baseline{window} was subtracted from each channel."


def _levels(parts: Iterable[Array], left_alone: list[int]) -> Array:
    """Each row's mean over the samples that are present, as a column."""
    total, count = np.zeros(1), np.zeros(1)
    for part in parts:
        present = np.isfinite(part)
        total, count = total + part.sum(axis=1, where=present), count + present.sum(axis=1)
    levels = total / np.where(count, count, np.nan)
    levels[left_alone] = 0
    return levels[:, None]

"""What every measure shares: the choice of channels, the rows, and the warnings."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.epochs import Epochs
from eeg_analyzer.engine.model.errors import DataError, SequenceError
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.table import Row
from eeg_analyzer.engine.steps.base import Step


class Quantity(NamedTuple):
    name: str
    unit: str
    """With {} for the channel's own."""


AMPLITUDE, POWER = "{}", "{}²"


class Meter(NamedTuple):
    """A measure made ready for one signal."""

    read: Callable[[Array], Sequence[Array]]
    """From (..., samples) of whole epochs to an array (...) per quantity; NaN where there is no value."""
    detail: str


@dataclass(frozen=True, kw_only=True)
class Measure(Step, ABC):
    """Gives a row per quantity and channel, for each average or kept epoch."""

    family = "Measure"
    takes = ("epochs", "averages")

    channels: tuple[str, ...] | None = param(
        None, label="Channels", help="The channels to measure.", refers_to="channel", if_empty="all EEG"
    )

    @property
    @abstractmethod
    def quantities(self) -> tuple[Quantity, ...]: ...

    @abstractmethod
    def meter(self, data: Epochs) -> Meter: ...

    def apply(self, data: Any) -> Data:
        assert isinstance(data, Epochs)
        meter, measured = self.meter(data), self.measured_channels(data)
        rows: list[Row] = []
        for index, epoch in data.each_kept(doing="Measuring"):
            trial = data.trials[index]
            place = {"condition": trial.label, "n_epochs": trial.n_epochs, "detail": meter.detail}
            values = meter.read(epoch[measured])
            rows += self.rows(data, measured, values, epoch=None if data.averaging else index + 1, **place)
        return data.with_rows(rows)

    def measured_channels(self, data: Data) -> list[int]:
        """Bad channels too: their rows are left empty, so that files line up."""
        if self.channels:
            return list(dict.fromkeys(map(data.channel_index, self.channels)))
        if found := data.indices("eeg", bad=True) or data.indices("eog", "other", bad=True):
            return found
        raise DataError("There is no channel to measure.", "Name the channels, or set their kinds.")

    def rows(self, data: Data, measured: list[int], values: Sequence[Array], **place: Any) -> Iterator[Row]:
        for position, channel in enumerate(data.channels[row] for row in measured):
            for quantity, each in zip(self.quantities, values, strict=True):
                value = None if channel.bad else float(each[position])
                unit = quantity.unit.format(channel.unit) if channel.unit or "{}" not in quantity.unit else ""
                yield Row(channel=channel.name, measure=quantity.name, value=value, unit=unit, **place)


@dataclass(frozen=True, kw_only=True)
class WindowMeasure(Measure, ABC):
    """A measure of the samples in one window."""

    start_s: float | None = param(None, label="From", help="Start of the window.", if_empty="the start")
    stop_s: float | None = param(None, label="To", help="End of the window, itself left out.", if_empty="the end")

    def validate(self) -> None:
        require_order(self.start_s, self.stop_s)

    def window(self, data: Data) -> slice:
        return data.window(self.start_s, self.stop_s)

    @property
    def span(self) -> str:
        """The window as it was asked for, so that it reads the same for every file."""
        return span_text(self.start_s, self.stop_s)

    def summary(self) -> str:
        return f"{self.title} {self.span}".strip()

    @property
    def where(self) -> str:
        return f" in the window {self.span}" if self.span else ""


def require_order(start_s: float | None, stop_s: float | None) -> None:
    if start_s is not None and stop_s is not None and stop_s <= start_s:
        raise SequenceError("The window ends before it starts.", "Make its end later than its start.")


def span_text(start_s: float | None, stop_s: float | None) -> str:
    if start_s is None:
        return "" if stop_s is None else f"up to {stop_s:g} s"
    return f"from {start_s:g} s" if stop_s is None else f"{start_s:g} to {stop_s:g} s"


def ratio(above: Array, below: Array) -> Array:
    """NaN where `below` is not above zero."""
    quotient: Array = above / np.where(below > 0, below, np.nan)
    return quotient

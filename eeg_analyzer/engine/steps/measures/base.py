"""What every measure shares: its rows, its error and its warnings."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.epochs import Epochs
from eeg_analyzer.engine.model.errors import DataError
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.signal import Stage
from eeg_analyzer.engine.model.table import Row
from eeg_analyzer.engine.steps.averaging.shrinkage import shrinkage_warnings
from eeg_analyzer.engine.steps.measures.offsets import offset_warnings
from eeg_analyzer.engine.steps.measures.uncertainty import Reader, measurement_errors
from eeg_analyzer.engine.steps.reject import loss_notices
from eeg_analyzer.engine.steps.support.kept_epochs import kept_numbers, require_singles
from eeg_analyzer.engine.steps.support.measure_settings import OnChannels

AMPLITUDE, POWER = "{}", "{}²"


class Quantity(NamedTuple):
    name: str
    unit: str
    """With {} for the channel's own."""
    detail: str


def rows_of(
    data: Data, rows: Sequence[int], quantities: Sequence[Quantity], values: Iterable[Array], **place: Any
) -> Iterator[Row]:
    """`values` has an array over the channels for each quantity. A bad channel's rows are empty, so files line up."""
    for row, own in zip(rows, zip(*values, strict=True), strict=True):
        channel = data.channels[row]
        for (name, unit, detail), value in zip(quantities, own, strict=True):
            yield Row(
                channel=channel.name,
                measure=name,
                value=None if channel.bad else value,
                unit=unit.format(channel.unit) if channel.unit or "{}" not in unit else "",
                detail=detail,
                **place,
            )


def empty_value_notices(data: Data, rows: Sequence[Row], title: str, why: str) -> Iterator[str]:
    bad = {channel.name for channel in data.channels if channel.bad}
    if skipped := dict.fromkeys(row.channel for row in rows if row.channel in bad):
        yield f"Channels marked bad are not measured: {', '.join(skipped)}."
    if empty := sum(row.value is None and row.channel not in bad for row in rows):
        yield f"{title}: {empty} of {len(rows)} values are left empty, because {why}."


@dataclass(frozen=True, kw_only=True)
class Measure(OnChannels, ABC):
    """Gives a row per quantity and channel, for each average or kept epoch."""

    family = "Measure"
    takes: ClassVar[tuple[Stage, ...]] = ("epochs", "averages")
    linear: ClassVar[bool] = False
    """The score of a mean is the mean of the scores."""
    from_zero: ClassVar[bool] = True
    """An offset changes its value."""
    why_empty: ClassVar[str] = "samples are missing"

    sme: bool = param(
        False,
        label="Standardised measurement error",
        help="Adds the standard error of each value of a condition's average, from the single epochs.",
    )

    @property
    @abstractmethod
    def quantities(self) -> Sequence[Quantity]: ...

    @abstractmethod
    def reader(self, data: Epochs) -> Reader:
        """Made once for all the epochs."""

    def remarks(self, data: Data, rows: Sequence[Row]) -> Iterable[str]:
        """Doubts about the result."""
        return ()

    def apply(self, data: Data) -> Data:
        assert isinstance(data, Epochs), "a measure that takes recordings overrides this"
        chosen = self.chosen_channels(data)
        result = self.reported(data, list(self._of_epochs(data, chosen)))
        if self.from_zero and result.table.rows[len(data.table) :]:
            result = result.with_notices(*offset_warnings(data, chosen, self.title))
        if not data.averaging:
            result = result.with_notices(*loss_notices(data, self.title))
        if not self.sme:
            return result
        errors = list(self._errors(data, chosen))
        why = "the epochs are too few, or too many resamples of them have no value"
        return result.with_rows(errors).with_notices(*empty_value_notices(data, errors, "Measurement error", why))

    def reported(self, data: Data, rows: Sequence[Row]) -> Data:
        """The data with the rows, and all there is to say about them."""
        if self.sme and not isinstance(data, Epochs):
            raise DataError("The measurement error needs epochs.", "Cut epochs first, or switch it off.")
        notices = [*empty_value_notices(data, rows, self.title, self.why_empty), *self.remarks(data, rows)]
        if any("{}" in quantity.unit for quantity in self.quantities):
            notices += shrinkage_warnings(data, self.title)
        return data.with_rows(rows).with_notices(*notices)

    def _of_epochs(self, data: Epochs, chosen: list[int]) -> Iterator[Row]:
        read = self.reader(data)
        for index, epoch in data.each_kept(doing="Measuring"):
            trial, number = data.trials[index], None if data.averaging else index + 1
            values = read(epoch[chosen])
            yield from rows_of(
                data, chosen, self.quantities, values, condition=trial.label, n_epochs=trial.n_epochs, epoch=number
            )

    def _errors(self, data: Epochs, chosen: list[int]) -> Iterator[Row]:
        read = self.reader(data)
        for label, numbers in kept_numbers(require_singles(data)).items():
            errors = measurement_errors(data, numbers, chosen, read, self.linear)
            if errors is None:
                errors = np.full((len(self.quantities), len(chosen)), np.nan)
            for row in rows_of(data, chosen, self.quantities, errors, condition=label, n_epochs=len(numbers)):
                yield replace(row, measure=f"{row.measure}_sme")


def ratio(above: Array, below: Array) -> Array:
    """NaN where `below` is not above zero."""
    quotient: Array = above / np.where(below > 0, below, np.nan)
    return quotient

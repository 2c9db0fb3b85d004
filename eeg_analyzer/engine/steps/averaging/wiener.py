"""The methods that clean each epoch before averaging: Wiener filters, the signal subspace, and both."""

import math
from abc import ABC
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from eeg_analyzer.engine.dsp.averages import amplitude_kept, centred
from eeg_analyzer.engine.dsp.wiener import projected, signal_subspace, wiener_epochs
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.epochs import Epochs
from eeg_analyzer.engine.model.errors import DataError, SequenceError
from eeg_analyzer.engine.model.findings import WienerFilters
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.steps.averaging.estimators import Estimate, Estimates, plain_means
from eeg_analyzer.engine.steps.base import Step
from eeg_analyzer.engine.steps.registry import applied_steps
from eeg_analyzer.engine.steps.samples import each_channel, kept_numbers

FEWEST_EPOCHS = 3
FILTER_LENGTH_S = 0.05
_FILTERING, _PROJECTING = ("wiener", "wiener_subspace"), ("subspace", "wiener_subspace")


def _setting(methods: tuple[str, ...], default: object, **declared: Any) -> Any:
    return param(default, only_for=("method", methods), **declared)


@dataclass(frozen=True, kw_only=True)
class Cleaning(Step, ABC):
    """The settings of these methods. A subclass declares `method` again, with its choices."""

    method: str = param("wiener", label="Method", help="How the epochs are cleaned.")
    taps: int | None = _setting(
        _FILTERING,
        None,
        label="Taps",
        help="The length of each Wiener filter, in samples.",
        minimum=1,
        maximum=2000,
        if_empty="50 ms",
    )
    look_ahead: int | None = _setting(
        _FILTERING,
        None,
        label="Look-ahead",
        help="How many of the taps use later samples. Half of them centres the filter.",
        minimum=0,
        if_empty="half",
    )
    regularisation_percent: float = _setting(
        _FILTERING,
        0.01,
        label="Regularisation",
        help="The filters pass no frequency that holds much less than this share of an epoch's power.",
        minimum=1e-3,
        maximum=100,
    )
    keep: int | None = _setting(
        _PROJECTING,
        None,
        label="Components to keep",
        help="How many waveforms the epochs are rebuilt from.",
        minimum=1,
        if_empty="1",
    )
    keep_percent: float | None = _setting(
        _PROJECTING,
        None,
        label="Or power to keep",
        help="Keeps as many components as hold this share of the power.",
        above=0,
        maximum=100,
        if_empty="not used",
    )
    kaiser: bool = _setting(
        _PROJECTING,
        False,
        label="Or keep eigenvalues above 1",
        help="Keeps each component with more power than an average epoch.",
    )

    def validate(self) -> None:
        if sum(map(bool, (self.keep, self.keep_percent, self.kaiser))) > 1:
            raise SequenceError("The subspace is sized in two ways.", "Give only one of keep, keep_percent and kaiser.")
        if self.taps and (self.look_ahead or 0) >= self.taps:
            raise SequenceError("The look-ahead is as long as the filter.", "Make it smaller than the taps.")

    def cleaned(self, data: Epochs, receive: Callable[[list[int], int, Array], None] | None = None) -> Estimates:
        """The means of the cleaned epochs. `receive` gets their numbers, the channel and (epochs, samples)."""
        taps, look_ahead = self._filter_shape(data) if self.method in _FILTERING else (0, 0)
        rows, judged = data.indices("eeg", "eog"), data.indices("eeg") or data.indices("eog")
        numbers, notices = self._with_enough_epochs(data)
        estimates, anchor = plain_means(data).by_condition, _anchor(data)
        found: dict[str, dict[str, Array]] = {}
        for label in numbers:
            plain = estimates[label].values
            values = plain.copy()
            for row, epochs in each_channel(data, numbers[label], rows, "Cleaning epochs"):
                clean, filters = self._clean(centred(epochs), taps, look_ahead)
                clean += (plain[row] - clean.mean(axis=0))[anchor].mean()
                values[row] = clean.mean(axis=0)
                if filters is not None:
                    found.setdefault(label, {})[data.channels[row].name] = filters
                if receive:
                    receive(numbers[label], row, clean)
            # No error is given: the cleaned epochs were fitted to each other, so their spread understates it.
            kept = amplitude_kept(values[judged], plain[judged])
            estimates[label] = Estimate(values=values, n_epochs=len(numbers[label]), amplitude_kept=kept)
        fitted = WienerFilters(filters=found, look_ahead=look_ahead, rate_hz=data.rate_hz)
        return Estimates(estimates, fitted if found else None, notices)

    def settings_phrase(self) -> str:
        """For a methods sentence; empty for a method that has none of these settings."""
        length = f"{self.taps} taps" if self.taps else f"{FILTER_LENGTH_S * 1000:g} ms"
        size = f"{self.keep_percent:g}% of the power" if self.keep_percent else f"dimension {self.keep or 1}"
        parts = (
            [f"filters of {length}, regularised by {self.regularisation_percent:g}%"]
            if self.method in _FILTERING
            else []
        )
        parts += (
            [f"a subspace of {'the eigenvalues above 1' if self.kaiser else size}"]
            if self.method in _PROJECTING
            else []
        )
        return f" ({'; '.join(parts)})" if parts else ""

    def _clean(self, epochs: Array, taps: int, look_ahead: int) -> tuple[Array, Array | None]:
        clean, filters = epochs, None
        if self.method in _FILTERING:
            clean, filters = wiener_epochs(epochs, taps, look_ahead, self.regularisation_percent / 100)
        if self.method in _PROJECTING:
            clean = projected(epochs, signal_subspace(clean, lambda shares: self._dimension(shares, len(epochs))))
        return clean, filters

    def _dimension(self, shares: Array, n_epochs: int) -> int:
        if self.kaiser:
            return int(np.count_nonzero(shares * n_epochs > 1))
        if self.keep_percent:
            return int(np.count_nonzero(np.cumsum(shares) < self.keep_percent / 100)) + 1
        return self.keep or 1

    def _filter_shape(self, data: Epochs) -> tuple[int, int]:
        taps = self.taps or max(1, math.ceil(FILTER_LENGTH_S * data.rate_hz - 1e-9))
        if data.n_samples < 2 * taps:
            raise DataError(
                f"Epochs of {data.n_samples} samples are too short to fit a filter of {taps} taps.",
                f"Lengthen them, or use at most {max(1, data.n_samples // 2)} taps.",
            )
        if (self.look_ahead or 0) >= taps:
            raise DataError(f"The look-ahead is as long as the filter's {taps} taps.", "Make it smaller.")
        return taps, (taps - 1) // 2 if self.look_ahead is None else self.look_ahead

    @staticmethod
    def _with_enough_epochs(data: Epochs) -> tuple[dict[str, list[int]], tuple[str, ...]]:
        if not data.indices("eeg", "eog"):
            raise DataError("There is no good EEG channel to clean.", "Set the channel types, or use the plain mean.")
        numbers = kept_numbers(data)
        enough = {label: found for label, found in numbers.items() if len(found) >= FEWEST_EPOCHS}
        if not enough:
            raise DataError(
                f"This method needs at least {FEWEST_EPOCHS} epochs of a condition, "
                f"and the most are {max(map(len, numbers.values()), default=0)}.",
                "Keep more epochs, or use the plain mean.",
            )
        few = (label for label in numbers if label not in enough)
        return enough, tuple(
            f"'{label}' has fewer than {FEWEST_EPOCHS} epochs, so they are not cleaned." for label in few
        )


def _anchor(data: Epochs) -> slice:
    """Where the result gets the plain mean's level: the baseline if one was subtracted, or else the whole epoch."""
    for step in reversed(applied_steps(data)):
        if step.gives == "epochs":
            break
        if step.baseline_s:
            start_s, stop_s = step.baseline_s
            first, last = 0 if start_s is None else max(0, data.sample_at(start_s)), data.sample_at(stop_s or 0.0)
            return slice(first, last) if first < min(last, data.n_samples) else slice(None)
    return slice(None)

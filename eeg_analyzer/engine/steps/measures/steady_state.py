"""The steady-state response: its size and phase at the rate of the stimulus, against the frequencies beside it."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.epochs import Data, Epochs
from eeg_analyzer.engine.model.errors import DataError
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.table import Row
from eeg_analyzer.engine.steps.averaging.reliability import SEED
from eeg_analyzer.engine.steps.filters import require_below_nyquist
from eeg_analyzer.engine.steps.measures.base import InWindow
from eeg_analyzer.engine.steps.measures.detection import ResponseTest
from eeg_analyzer.engine.steps.measures.subaverages import (
    RESAMPLES,
    interval_rows,
    no_response_notice,
    response_test_rows,
)
from eeg_analyzer.engine.steps.samples import kept_numbers, one_channel, require_singles

_NEIGHBOURS = 60
"""On each side."""
_FEWEST_EPOCHS = 6
_FEWEST_CYCLES = 3
_TAPERED_CYCLES = 2


@dataclass(frozen=True, kw_only=True)
class SteadyState(InWindow):
    """Measures the amplitude and the phase coherence at the stimulus rate, if it stands out from its neighbours.

    The epochs' windows are laid end to end, and an F test compares the power at that rate with up to 120 frequencies
    beside it. Start the window after the response has built up.
    """

    op = "steady_state"
    title = "Steady-state response"
    menu_group = "Frequency"
    takes = ("epochs", "averages")

    frequency_hz: float = param(40.0, label="Frequency", help="The rate of the stimulus.", above=0)

    def epochs_of(self, data: Epochs, condition: str, row: int) -> Array:
        """(epochs, samples) of the window. Epochs that overlap share their noise, so only one of them counts."""
        singles, window = require_singles(data), self.window(data)
        numbers, free_s = [], -np.inf
        for number in kept_numbers(singles).get(condition, []):
            time_s = singles.trials[number].time_s
            if time_s is None or time_s >= free_s:
                numbers.append(number)
                free_s = -np.inf if time_s is None else time_s + (window.stop - window.start - 1) / data.rate_hz
        return one_channel(singles, numbers, row)[:, window] if numbers else np.empty((0, window.stop - window.start))

    def phasors(self, data: Epochs, values: Array) -> NDArray[np.complex128]:
        """The sine that fits each epoch best, beside an offset and a drift, as amplitude × exp(i × phase).

        The window's ends count less. Cut off sharply, a slow wave such as the N100 would pass for a response.
        """
        times_s = data.times_s[self.window(data)]
        turn = 2 * np.pi * self.frequency_hz * times_s
        cycles = (np.minimum(np.arange(len(turn)), np.arange(len(turn))[::-1]) + 0.5) * self.frequency_hz / data.rate_hz
        roots = np.sin(np.pi / 2 * np.minimum(cycles / _TAPERED_CYCLES, 1))
        terms = np.stack([np.cos(turn), np.sin(turn), np.ones(len(turn)), times_s - times_s.mean()])
        fit = np.linalg.pinv(terms * roots) * roots[:, None]
        return np.asarray(values @ fit[:, 0] - 1j * (values @ fit[:, 1]))

    def apply(self, data: Epochs) -> Data:
        require_below_nyquist(data, self.frequency_hz)
        window = self.window(data)
        if (window.stop - window.start) / data.rate_hz * self.frequency_hz < _FEWEST_CYCLES:
            raise DataError(
                f"The window holds fewer than {_FEWEST_CYCLES} cycles of {self.frequency_hz:g} Hz.", "Lengthen it."
            )
        rows, notices = [], []
        for condition in require_singles(data).conditions:
            for row in self.chosen_channels(data):
                channel, phasors = data.channels[row], self.phasors(data, self.epochs_of(data, condition, row))
                test = _against_neighbours(phasors[: 0 if channel.bad else None])
                place = Row(
                    condition=condition,
                    channel=channel.name,
                    measure="",
                    value=None,
                    n_epochs=len(phasors),
                    name=self.name or f"{self.frequency_hz:g} Hz",
                    detail=self.span,
                )
                rows += [*response_test_rows(place, test, channel.unit), *_values(place, phasors, test, channel.unit)]
                notices += [] if test.found else [no_response_notice(f"'{condition}' at {channel.name}", test)]
        return data.with_rows(rows).with_notices(*notices)

    def summary(self) -> str:
        return f"Steady state at {self.frequency_hz:g} Hz"

    def methods_sentence(self) -> str:
        return (
            f"The amplitude and the inter-trial phase coherence at {self.frequency_hz:g} Hz were measured{self.where}, "
            "where an F test against the neighbouring frequencies found a response."
        )


def _against_neighbours(phasors: NDArray[np.complex128]) -> ResponseTest:
    """The transform across the epochs gives the lines beside the stimulus rate of one long sweep."""
    count = len(phasors)
    if count < _FEWEST_EPOCHS or not np.isfinite(phasors).all() or not phasors.any():
        return ResponseTest(1.0, np.nan, count, testable=False)
    power, reach = np.abs(np.fft.fft(phasors) / count) ** 2, min(_NEIGHBOURS, (count - 1) // 2)
    noise = max(float(np.append(power[1 : reach + 1], power[-reach:]).mean()), 1e-30 * power[0], 1e-300)
    # The tail of F with 2 and 4 × reach degrees of freedom.
    return ResponseTest(float((1 + power[0] / noise / (2 * reach)) ** (-2 * reach)), noise**0.5, count)


def _values(place: Row, phasors: NDArray[np.complex128], test: ResponseTest, unit: str) -> list[Row]:
    units = {"steady_state_amplitude": unit, "phase_coherence": "", "steady_state_phase": "°"}
    scores = np.full((len(units), RESAMPLES + 1), np.nan)
    if test.found:
        count = len(phasors)
        draws = np.random.default_rng(SEED).multinomial(count, np.full(count, 1 / count), RESAMPLES)
        weights = np.vstack([np.ones(count), draws]) / count
        means = weights @ phasors
        phases = np.degrees(np.angle(means[0]) + np.angle(means / means[0]))
        scores = np.array([np.abs(means), np.abs(weights @ np.exp(1j * np.angle(phasors))), phases])
    rows = []
    for (measure, its_unit), score in zip(units.items(), scores, strict=True):
        row = replace(place, measure=measure, value=score[0], unit=its_unit)
        rows += [row, *interval_rows(row, score[1:])]
    return rows

"""Induced activity: power and inter-trial coherence over time and frequency."""

from dataclasses import dataclass

import numpy as np

from eeg_analyzer.engine.dsp.spectra import Maps, margins, morlet_maps
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.epochs import Epochs
from eeg_analyzer.engine.model.errors import DataError
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.table import Row
from eeg_analyzer.engine.steps.averaging.estimators import shrinkage_warnings
from eeg_analyzer.engine.steps.base import require_in_order
from eeg_analyzer.engine.steps.filters import require_below_nyquist
from eeg_analyzer.engine.steps.measures.base import (
    POWER,
    InWindow,
    Quantity,
    empty_value_notices,
    ratio,
    require_rising,
    rows_of,
)
from eeg_analyzer.engine.steps.samples import each_channel, kept_numbers, require_singles

FEWEST_EPOCHS = 2
_MOST_FREQUENCIES = 40
_UNITS = {"total_power": POWER, "induced_power": POWER, "total_change": "dB", "induced_change": "dB", "itc": ""}


@dataclass(frozen=True, kw_only=True)
class TimeFrequency(InWindow):
    """Measures power and inter-trial coherence in a band and a window, from the single epochs of each condition.

    Induced power is the part that is not phase-locked to the event, which averaging cancels. Coherence runs from 0
    (random phase) to 1 (the same phase in every epoch); few epochs raise it by chance. Cut long epochs: a wavelet
    needs room on both sides.
    """

    op = "time_frequency"
    title = "Time-frequency power and coherence"
    menu_group = "Frequency"
    takes = ("epochs", "averages")
    view = "time_frequency"

    start_s: float | None = param(None, label="From", help="Start of the window.", if_empty="the event")
    stop_s: float | None = param(None, label="To", help="End of the window.", if_empty="as late as possible")
    low_hz: float = param(8.0, label="Band from", help="The lowest frequency that is measured.", above=0)
    high_hz: float = param(
        12.0,
        label="Band to",
        help="The highest frequency. To measure a single frequency, give it as both ends.",
        above=0,
    )
    cycles: float | None = param(
        None,
        label="Cycles",
        help="The wavelet's length. More cycles resolve frequency better and time worse.",
        minimum=2,
        maximum=50,
        if_empty="3, rising above 9 Hz",
    )
    baseline_start_s: float | None = param(
        None,
        label="Baseline from",
        help="The start of the stretch against which changes in power are measured.",
        if_empty="as early as possible",
    )
    baseline_stop_s: float = param(0.0, label="Baseline to", help="The end of that stretch.")

    def validate(self) -> None:
        super().validate()
        require_in_order(self.baseline_start_s, self.baseline_stop_s, "The baseline")
        if self.high_hz != self.low_hz:
            require_rising(self.low_hz, self.high_hz, "band")

    def cycles_at(self, frequencies_hz: Array) -> Array:
        return np.full(len(frequencies_hz), self.cycles) if self.cycles else np.maximum(3.0, frequencies_hz / 3)

    def maps(self, epochs: Array, frequencies_hz: Array, rate_hz: float) -> Maps:
        return morlet_maps(epochs, frequencies_hz, self.cycles_at(frequencies_hz), rate_hz)

    def change_db(self, power: Array, data: Epochs) -> Array:
        """Of (frequencies, samples) against the trusted part of the baseline; NaN for a frequency that has none."""
        return _decibels(power, self._baseline(power, data)[:, None])

    def apply(self, data: Epochs) -> Epochs:
        require_below_nyquist(data, self.high_hz)
        count = min(_MOST_FREQUENCIES, int(np.ceil(self.high_hz - self.low_hz)) + 1)
        band_hz = np.linspace(self.low_hz, self.high_hz, count)
        window, singles, chosen = self._trusted_window(data, band_hz), require_singles(data), self.chosen_channels(data)
        detail = self.with_span(f"{self.low_hz:g}–{self.high_hz:g} Hz")
        quantities = [Quantity(name, unit, detail) for name, unit in _UNITS.items()]
        enough, notices = _with_enough_epochs(singles)
        rows: list[Row] = []
        for label, numbers in enough.items():
            each = each_channel(singles, numbers, chosen, "Computing wavelets")
            values = np.array(
                [self._means(self.maps(epochs, band_hz, data.rate_hz), data, window) for _, epochs in each]
            )
            rows += rows_of(data, chosen, quantities, values.T, condition=label, n_epochs=len(numbers))
        why = "the epochs start too late to hold a baseline at these frequencies, or hold no power there"
        notices += [
            *empty_value_notices(data, rows, self.title, why),
            *shrinkage_warnings(singles, "Power"),
        ]
        return data.with_rows(rows).with_notices(*notices)

    def _means(self, maps: Maps, data: Epochs, window: slice) -> list[float]:
        """Power is averaged over time before its logarithm is taken, so that no change reads as 0 dB."""
        powers = (maps.total, maps.induced)
        during = [_trusted_mean(power[:, window]) for power in powers]
        changes = [_decibels(mean, self._baseline(power, data)) for mean, power in zip(during, powers, strict=True)]
        return [float(each.mean()) for each in (*during, *changes, _trusted_mean(maps.coherence[:, window]))]

    def _baseline(self, power: Array, data: Epochs) -> Array:
        if self.baseline_start_s is None:
            before = power[:, : max(0, data.sample_at(self.baseline_stop_s))]
        else:
            before = power[:, data.window(self.baseline_start_s, self.baseline_stop_s)]
        return _trusted_mean(before)

    def _trusted_window(self, data: Epochs, band_hz: Array) -> slice:
        margin = max(margins(band_hz, self.cycles_at(band_hz), data.rate_hz))
        asked, last = self.window(data), data.n_samples - margin
        start = max(margin, data.sample_at(0.0)) if self.start_s is None else asked.start
        stop = last if self.stop_s is None else asked.stop
        if not margin <= start < stop <= last:
            raise DataError(
                f"At {self.low_hz:g} Hz the first and last {margin / data.rate_hz:.2g} s of the epoch cannot be "
                "measured, and the window needs them.",
                "Cut longer epochs, move the window inwards, or raise the band.",
            )
        return slice(start, stop)

    def summary(self) -> str:
        return f"Time-frequency {self.low_hz:g}–{self.high_hz:g} Hz {self.shown_span}".strip()

    def methods_sentence(self) -> str:
        cycles = f"{self.cycles:g} cycles" if self.cycles else "3 cycles, or a third of the frequency above 9 Hz"
        return (
            f"Total power, induced power and inter-trial coherence at {self.low_hz:g}–{self.high_hz:g} Hz{self.where} "
            f"were computed from single epochs with Morlet wavelets ({cycles})."
        )


def _trusted_mean(values: Array) -> Array:
    """Over time, for each frequency."""
    return ratio(np.nansum(values, axis=1), np.isfinite(values).sum(axis=1).astype(np.float64))


def _decibels(power: Array, baseline: Array) -> Array:
    change: Array = 10 * np.log10(ratio(np.where(power > 0, power, np.nan), baseline))
    return change


def _with_enough_epochs(singles: Epochs) -> tuple[dict[str, list[int]], list[str]]:
    """The kept epochs of the conditions that have enough, and a notice for each of the others."""
    enough = {label: found for label, found in kept_numbers(singles).items() if len(found) >= FEWEST_EPOCHS}
    if not enough:
        raise DataError(f"Coherence needs at least {FEWEST_EPOCHS} epochs of a condition.", "Keep more epochs.")
    few = (label for label in singles.conditions if label not in enough)
    return enough, [f"'{label}' has too few epochs for time-frequency measures." for label in few]

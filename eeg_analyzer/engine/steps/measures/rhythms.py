"""Measures of frequency: the power in bands, and the amplitude at one frequency."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from eeg_analyzer.engine.dsp.spectra import BANDS, Band, band_sum, fourier_amplitude, frequencies, spectra
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.epochs import Data, Epochs
from eeg_analyzer.engine.model.errors import DataError, SequenceError, suggestion
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.table import Row
from eeg_analyzer.engine.steps.filters import require_below_nyquist
from eeg_analyzer.engine.steps.measures.base import (
    AMPLITUDE,
    POWER,
    Measure,
    Quantity,
    Reader,
    WindowMeasure,
    WindowSamples,
    ratio,
    require_rising,
    rows_of,
)
from eeg_analyzer.engine.steps.measures.spectra import Segmented

USUAL_BANDS = ("delta", "theta", "alpha", "beta", "gamma")
_BY_NAME = {str(name): band for name, band in BANDS.items()}


@dataclass(frozen=True, kw_only=True)
class BandPower(Measure, Segmented):
    """Measures the power in frequency bands, both absolute and as a share of the total.

    On an average it measures only what is phase-locked to the event. Mains hum lies in the gamma band: notch it first.
    """

    op = "band_power"
    builds_on = None
    from_zero = False
    title = "Band power"
    takes = Segmented.takes
    why_empty = "the band lies above half the rate or outside the total range, or the channel is flat"

    bands: tuple[str, ...] | None = param(
        None, label="Bands", help=f"Any of {', '.join(BANDS)}.", if_empty="delta to gamma, or your own"
    )
    low_hz: float | None = param(
        None, label="Own band from", help="The lowest frequency of your own band.", minimum=0, if_empty="none"
    )
    high_hz: float | None = param(
        None, label="Own band to", help="The highest frequency of your own band.", above=0, if_empty="none"
    )
    total_low_hz: float = param(
        1.0, label="Total from", help="The lower end of the range that counts as 100%.", minimum=0
    )
    total_high_hz: float = param(80.0, label="Total to", help="The upper end of that range.", above=0)

    def validate(self) -> None:
        super().validate()
        if (self.low_hz is None) != (self.high_hz is None):
            raise SequenceError("Your own band has only one edge.", "Give both low_hz and high_hz.")
        require_rising(self.low_hz, self.high_hz, "band")
        require_rising(self.total_low_hz, self.total_high_hz, "total range")
        for name in self.bands or ():
            if name not in _BY_NAME:
                raise SequenceError(f"There is no band '{name}'.", suggestion(name, _BY_NAME))

    @property
    def chosen_bands(self) -> list[Band]:
        own = [] if self.low_hz is None or self.high_hz is None else [Band("", self.low_hz, self.high_hz)]
        return [_BY_NAME[name] for name in dict.fromkeys(self.bands or (() if own else USUAL_BANDS))] + own

    @property
    def quantities(self) -> list[Quantity]:
        return [
            Quantity(name, unit, self.with_span(_named(band)))
            for band in self.chosen_bands
            for name, unit in (("band_power", POWER), ("relative_band_power", "%"))
        ]

    def powers(self, density: Array, axis_hz: Array) -> list[Array]:
        """The quantities, from spectra of power."""
        total = band_sum(density, axis_hz, self.total_low_hz, self.total_high_hz)
        values = []
        for _, low_hz, high_hz in self.chosen_bands:
            power = band_sum(density, axis_hz, low_hz, high_hz) * (1.0 if low_hz < axis_hz[-1] else np.nan)
            within = self.total_low_hz <= low_hz and high_hz <= self.total_high_hz
            values += [power, ratio(power, total) * (100.0 if within else np.nan)]
        return values

    def reader(self, data: Epochs) -> Reader:
        if self.spans or self.eeg_uv or self.eog_uv:
            raise DataError(
                "Spans and limits choose among a recording's segments, but here each epoch is measured whole.",
                "Leave them out, and drop epochs with the noise thresholds.",
            )
        window, cutting = self.window(data), self.cutting(data)

        def read(values: Array) -> list[Array]:
            density = spectra(cutting.segments(values[..., window]), data.rate_hz, self.taper, "power").mean(axis=-2)
            return self.powers(density, frequencies(cutting.length, data.rate_hz))

        return read

    def apply(self, data: Data) -> Data:
        if isinstance(data, Epochs):
            return super().apply(data)
        curves, good, chosen = self.spectra(data, "power"), self.good_channels(data), self.chosen_channels(data)
        density = np.full((len(curves.conditions), len(data.channels), len(curves.axis)), np.nan)
        density[:, good] = curves.values
        rows: list[Row] = []
        for label, count, each in zip(curves.conditions, curves.counts, density[:, chosen], strict=True):
            values = self.powers(each, curves.axis)
            rows += rows_of(data, chosen, self.quantities, values, condition=label, n_epochs=count)
        return self.reported(data.with_notices(*curves.notices), rows)

    def remarks(self, data: Data, rows: Sequence[Row]) -> Iterable[str]:
        spacing_hz, top_hz = data.rate_hz / self.cutting(data).length, data.rate_hz / 2
        for band in self.chosen_bands:
            if band.low_hz < top_hz < band.high_hz:
                yield f"The band {_named(band)} is measured only up to {top_hz:g} Hz, half the rate."
            if band.high_hz - band.low_hz < 2 * spacing_hz:
                yield (
                    f"The band {_named(band)} is too narrow for a spectrum with lines {spacing_hz:.3g} Hz apart, and "
                    "mixes with its neighbours. Lengthen the window or the segment."
                )

    def summary(self) -> str:
        return f"Band power: {', '.join(band.title or _named(band) for band in self.chosen_bands)}"

    def methods_sentence(self) -> str:
        return (
            f"Power in the bands {', '.join(map(_named, self.chosen_bands))} was taken from {self.spectra_phrase()}, "
            f"and also expressed as a share of that at {self.total_low_hz:g}–{self.total_high_hz:g} Hz."
        )


def _named(band: Band) -> str:
    return f"{band.title} {band.low_hz:g}–{band.high_hz:g} Hz".strip()


@dataclass(frozen=True, kw_only=True)
class FourierAmplitude(WindowMeasure):
    """Measures the amplitude of the sine wave at one frequency, as for a steady-state response."""

    op = "fourier_amplitude"
    from_zero = False
    title = "Fourier amplitude"

    frequency_hz: float = param(
        40.0,
        label="Frequency",
        help="The frequency to measure. The window need not hold a whole number of its cycles.",
        above=0,
    )

    @property
    def quantities(self) -> list[Quantity]:
        return [Quantity("fourier_amplitude", AMPLITUDE, self.with_span(f"{self.frequency_hz:g} Hz"))]

    def window(self, data: Data) -> slice:
        require_below_nyquist(data, self.frequency_hz)
        window = super().window(data)
        if window.stop - window.start < max(3, round(data.rate_hz / self.frequency_hz)):
            raise DataError(
                f"The window is shorter than one cycle of {self.frequency_hz:g} Hz.",
                f"Make it at least {max(1 / self.frequency_hz, 3 / data.rate_hz):.3g} s long.",
            )
        return window

    def measure(self, stretch: WindowSamples) -> list[Array]:
        return [fourier_amplitude(stretch.inside, stretch.times_s[stretch.window], self.frequency_hz)]

    def summary(self) -> str:
        return f"Amplitude at {self.frequency_hz:g} Hz {self.shown_span}".strip()

    def methods_sentence(self) -> str:
        return f"The amplitude at {self.frequency_hz:g} Hz was measured by fitting a sine wave{self.where}."

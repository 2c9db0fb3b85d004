"""The mean spectrum as a step."""

from abc import ABC
from dataclasses import dataclass
from typing import Literal

from eeg_analyzer.engine.dsp.spectra import Quantity, Taper
from eeg_analyzer.engine.model.curves import Curves
from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.steps.averaging.shrinkage import shrinkage_warnings
from eeg_analyzer.engine.steps.base import ANY_STAGE
from eeg_analyzer.engine.steps.frequency.mean_spectra import mean_spectra
from eeg_analyzer.engine.steps.frequency.segments import Cutting
from eeg_analyzer.engine.steps.measures import base as measures
from eeg_analyzer.engine.steps.support.measure_settings import InWindow, require_rising


@dataclass(frozen=True, kw_only=True)
class Segmented(InWindow, ABC):
    """The settings of Welch's method."""

    takes = ANY_STAGE

    segment_s: float = param(
        2.0, label="Segment", help="Longer segments tell closer frequencies apart.", above=0, maximum=600
    )
    overlap_percent: float = param(50.0, label="Overlap", help="Of neighbouring segments.", minimum=0, maximum=95)
    taper: Taper = param("hann", label="Taper", help="Keeps a strong rhythm from leaking into other frequencies.")
    eeg_uv: float | None = param(
        None, label="EEG limit", help="Drops a segment that strays this far from its mean.", above=0, if_empty="none"
    )
    eog_uv: float | None = param(None, label="EOG limit", help="The same for EOG channels.", above=0, if_empty="none")
    spans: tuple[str, ...] | None = param(
        None,
        label="Annotated spans",
        help="Labels of a recording's annotations, such as 'eyes closed'. Each becomes a condition.",
        refers_to="event",
        if_empty="the whole recording",
    )

    def cutting(self, data: Data) -> Cutting:
        return Cutting.of(data, self.window(data), self.segment_s, self.overlap_percent)

    def spectra(self, data: Data, quantity: Quantity, low_hz: float = 0.0, high_hz: float | None = None) -> Curves:
        return mean_spectra(
            data,
            channels=self.good_channels(data),
            window=self.window(data),
            spans=tuple(dict.fromkeys(self.spans or ())),
            segment_s=self.segment_s,
            overlap_percent=self.overlap_percent,
            taper=self.taper,
            quantity=quantity,
            eeg_uv=self.eeg_uv,
            eog_uv=self.eog_uv,
            low_hz=low_hz,
            high_hz=high_hz,
        )

    def spectra_phrase(self) -> str:
        taper = "no" if self.taper == "none" else self.taper.capitalize()
        limits = [f"±{uv:g} µV {kind}" for kind, uv in (("EEG", self.eeg_uv), ("EOG", self.eog_uv)) if uv]
        dropping = f", dropped past {' or '.join(limits)}" if limits else ""
        return (
            f"the mean spectrum of segments of up to {self.segment_s:g} s{self.where} "
            f"({self.overlap_percent:g}% overlap, {taper} taper{dropping})"
        )


@dataclass(frozen=True, kw_only=True)
class Spectrum(Segmented):
    """Adds the mean spectrum of each channel and condition to the results, a row per frequency."""

    op = "spectrum"
    title = "Spectrum"
    family = "Frequency"
    view = "spectrum"

    quantity: Literal["power", "amplitude"] = param(
        "power", label="Quantity", help="Power is a density, per hertz. Amplitude gives a sine wave its own height."
    )
    low_hz: float = param(0.0, label="Lowest frequency", help="Lower ones are left out.", minimum=0)
    high_hz: float = param(60.0, label="Highest frequency", help="Higher ones are left out.", above=0)

    def validate(self) -> None:
        super().validate()
        require_rising(self.low_hz, self.high_hz, "range of frequencies")

    def curves(self, data: Data) -> Curves:
        return self.spectra(data, self.quantity, self.low_hz, self.high_hz)

    def apply(self, data: Data) -> Data:
        curves, good = self.curves(data), self.good_channels(data)
        unit = "{}²/Hz" if self.quantity == "power" else measures.AMPLITUDE
        name = f"spectral_{self.quantity}"
        lines = [measures.Quantity(name, unit, self.with_span(f"{hz:.7g} Hz")) for hz in curves.axis]
        rows = [
            row
            for label, count, values in zip(curves.conditions, curves.counts, curves.values, strict=True)
            for row in measures.rows_of(data, good, lines, values.T, condition=label, n_epochs=count)
        ]
        return data.with_rows(rows).with_notices(*curves.notices, *shrinkage_warnings(data, "The spectrum"))

    def summary(self) -> str:
        return f"Spectrum of {self.quantity}, {self.low_hz:g}–{self.high_hz:g} Hz"

    def methods_sentence(self) -> str:
        return f"Spectral {self.quantity} was taken from {self.spectra_phrase()}."

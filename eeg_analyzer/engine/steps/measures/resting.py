"""The resting EEG: the posterior rhythm, its reactivity and symmetry, and the bands' shares."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from eeg_analyzer.engine.dsp.detection import ALPHA
from eeg_analyzer.engine.dsp.peaks import between_samples, smoothed
from eeg_analyzer.engine.dsp.spectra import Band, band_sum
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.epochs import Data
from eeg_analyzer.engine.model.errors import DataError, SequenceError
from eeg_analyzer.engine.model.findings import Curves
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.table import Row
from eeg_analyzer.engine.steps.measures.base import ratio, require_rising
from eeg_analyzer.engine.steps.measures.spectra import Segmented

CLINICAL_BANDS = (Band("Delta", 1, 4), Band("Theta", 4, 8), Band("Alpha", 8, 13), Band("Beta", 13, 30))
"""As EEG reports divide them, with alpha up to 13 Hz."""
_ALPHA_BAND = CLINICAL_BANDS[2]
_PEAK_HZ, _FLANK_HZ = 0.5, (2.0, 3.5)
"""From a peak's frequency: how far it reaches, and where the background beside it is read."""
_SMOOTHING_HZ = 0.3


class Rhythm(NamedTuple):
    p: float
    frequency_hz: float | None


@dataclass(frozen=True, kw_only=True)
class RestingRhythms(Segmented):
    """Measures the posterior rhythm's frequency, its reactivity, the alpha asymmetry, and the power of four bands.

    Name the posterior channels. The frequency is given only if a peak stands out from the spectrum beside it.
    Reactivity is the 8–13 Hz power of the first span over that of the second: name eyes closed first.
    """

    op = "resting_rhythms"
    title = "Resting rhythms"
    menu_group = "Frequency"
    takes = ("recording",)
    view = "spectrum"

    low_hz: float = param(6.0, label="Slowest rhythm", help="Where the search for the peak starts.", minimum=4)
    high_hz: float = param(14.0, label="Fastest rhythm", help="Where the search for the peak ends.", above=4)
    pairs: tuple[str, ...] = param(
        ("F3/F4", "P3/P4", "O1/O2"),
        label="Pairs",
        help="Left/right pairs of electrodes for the alpha asymmetry, which is ln(right / left) of power.",
    )

    def validate(self) -> None:
        super().validate()
        require_rising(self.low_hz, self.high_hz, "search for the rhythm")
        if self.segment_s < 1:
            raise SequenceError("Segments under 1 s cannot show the rhythm's frequency.", "Give 2 to 4 s.")
        if wrong := [pair for pair in self.pairs if pair.count("/") != 1]:
            raise SequenceError(f"'{wrong[0]}' is no pair of electrodes.", "Write it like O1/O2.")

    def curves(self, data: Data) -> Curves:
        """Of every good EEG channel."""
        return replace(self, channels=None).spectra(data, "power")

    def posterior(self, data: Data, curves: Curves) -> Array:
        """(conditions, frequencies)"""
        names = [data.channels[row].name for row in self.good_channels(data)]
        if not set(names) <= set(curves.channels):
            raise DataError("The rhythm is measured in EEG channels only.", "Name those, or set the channels' types.")
        return np.asarray(curves.values[:, [curves.channels.index(name) for name in names]].mean(axis=1))

    def place(self, data: Data) -> str:
        return "+".join(data.channels[row].name for row in self.chosen_channels(data)) if self.channels else "EEG"

    def apply(self, data: Data) -> Data:
        curves = self.curves(data)
        if curves.axis[-1] < max(self.high_hz + _FLANK_HZ[1], CLINICAL_BANDS[-1].high_hz) or curves.axis[1] > 1:
            raise DataError("The recording is too short, or its rate too low.", "Use a longer one of at least 60 Hz.")
        posterior, unit = self.posterior(data, curves), f"{data.channels[self.good_channels(data)[0]].unit}²"
        alpha = band_sum(posterior, curves.axis, *_ALPHA_BAND[1:])
        rows, notices = [], list(curves.notices)
        for number, (label, count) in enumerate(zip(curves.conditions, curves.counts, strict=True)):
            place = Row(condition=label, channel=self.place(data), name="Alpha", measure="", value=None, n_epochs=count)
            rhythm = self._rhythm(posterior[number], curves.axis, count)
            if rhythm.frequency_hz is None:
                notices.append(f"No posterior rhythm stands out from the spectrum{f' of {label!r}' if label else ''}.")
            rows += [
                replace(place, measure="response_p", value=rhythm.p),
                replace(place, measure="peak_frequency", value=rhythm.frequency_hz, unit="Hz"),
                replace(place, measure="posterior_power", value=alpha[number], unit=unit),
            ]
            if not number and len(alpha) == len(self.spans or ()) == 2:
                rows.append(replace(place, measure="reactivity", value=float(ratio(alpha[0], alpha[1]))))
            rows += self._of_head(data, curves, number, replace(place, channel="EEG"), unit)
        return data.with_rows(rows).with_notices(*notices)

    def _of_head(self, data: Data, curves: Curves, number: int, place: Row, unit: str) -> Iterator[Row]:
        powers = np.array([band_sum(curves.values[number], curves.axis, *band[1:]) for band in CLINICAL_BANDS])
        alpha = dict(zip(curves.channels, powers[CLINICAL_BANDS.index(_ALPHA_BAND)], strict=True))
        for pair in self.pairs:
            rows = [row for row in map(data.find_channel, pair.split("/")) if row is not None]
            if len(rows) == 2:
                left, right = (alpha.get(data.channels[row].name, 0.0) for row in rows)
                value = float(np.log(right / left)) if left > 0 and right > 0 else None
                yield replace(place, name=f"Alpha {pair}", channel=pair, measure="asymmetry", value=value)
        for band, own_powers in zip(CLINICAL_BANDS, powers, strict=True):
            own = replace(place, name="", measure="band_power", unit=unit, detail=_edges(band, band.title.lower()))
            yield from (
                replace(own, channel=c, value=power) for c, power in zip(curves.channels, own_powers, strict=True)
            )
        means = powers.mean(axis=1)
        for band, power, share in zip(CLINICAL_BANDS, means, ratio(100 * means, means.sum()), strict=True):
            own = replace(place, name=band.title, detail=_edges(band))
            yield replace(own, measure="band_power", value=power, unit=unit)
            yield replace(own, measure="relative_band_power", value=share, unit="%")

    def _rhythm(self, density: Array, axis_hz: Array, segments: int) -> Rhythm:
        """The highest local maximum that an F test finds above its flanks, allowing for the search."""
        from scipy.special import fdtrc

        smooth = smoothed(density, _SMOOTHING_HZ / axis_hz[1])
        tops = np.flatnonzero((smooth[1:-1] > smooth[:-2]) & (smooth[1:-1] >= smooth[2:])) + 1
        # Overlapping segments and the taper's neighbouring lines are not independent: about two lines count as one.
        per_line = 1 + (segments - 1) * min(1.0, 2 * (1 - self.overlap_percent / 100))
        chances = {}
        for top in tops[(axis_hz[tops] >= self.low_hz) & (axis_hz[tops] <= self.high_hz)].tolist():
            away = axis_hz - axis_hz[top]
            peak = density[np.abs(away) <= _PEAK_HZ + 1e-9]
            below, above = (density[(side >= _FLANK_HZ[0]) & (side <= _FLANK_HZ[1])] for side in (-away, away))
            background = max(float(np.sqrt(below.mean() * above.mean())), 1e-300)
            chance = fdtrc(per_line * len(peak), per_line * 2 * len(below), peak.mean() / background)
            chances[top] = min(1.0, float(chance) * (self.high_hz - self.low_hz) / _PEAK_HZ)
        clear = [top for top, p in chances.items() if p < ALPHA]
        if not clear:
            return Rhythm(min(chances.values(), default=1.0), None)
        best = max(clear, key=lambda top: smooth[top])
        return Rhythm(chances[best], float(between_samples(smooth, np.array(best)) * axis_hz[1]))

    def summary(self) -> str:
        return "Resting rhythms"

    def methods_sentence(self) -> str:
        return (
            f"The posterior rhythm was the highest significant peak at {self.low_hz:g}–{self.high_hz:g} Hz in "
            f"{self.spectra_phrase()}. Reactivity was the ratio of 8–13 Hz power with eyes closed and open, and "
            "asymmetry the natural logarithm of right over left."
        )


def _edges(band: Band, title: str = "") -> str:
    return f"{title} {band.low_hz:g}–{band.high_hz:g} Hz".strip()

"""The filters. Each leaves event channels alone, and none reaches across a gap."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np

from eeg_analyzer.engine.dsp.butterworth import ButterworthKernel
from eeg_analyzer.engine.dsp.filtering import Kernel, filter_rows, margins
from eeg_analyzer.engine.dsp.fir import (
    MAX_TAPS,
    Edge,
    FilterDesign,
    Fir,
    WindowName,
    band_edges,
    design_from_points,
    notch_edges,
    odd,
    windowed_sinc,
)
from eeg_analyzer.engine.dsp.gentle import LONGEST_SMOOTHING, GentleKernel, gaussian_low_pass
from eeg_analyzer.engine.dsp.spectra import BANDS, BandName
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.channels import with_prefilter
from eeg_analyzer.engine.model.epochs import Data, Epochs
from eeg_analyzer.engine.model.errors import Advice, DataError, SequenceError
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.wording import listed
from eeg_analyzer.engine.steps.base import Phase, Step

EEG_AND_EOG = ("all EEG", "all EOG")
"""For `channels`. Unlike a list of names, it fits every recording."""
_GROUPS = ("eeg", "eog", "ecg", "emg", "other")


def windowed_fir(edges: Sequence[Edge], rate_hz: float, taps: int | None) -> Fir:
    if not taps and (steepest := min(edges, key=lambda edge: edge.width_hz)).taps(rate_hz) > MAX_TAPS:
        raise DataError(
            f"The edge near {steepest.middle_hz:g} Hz would need a filter of over {MAX_TAPS:,} taps.",
            "Move it away from 0 Hz and from half the sampling rate, or resample to a lower rate first.",
        )
    return Fir(windowed_sinc(edges, rate_hz, taps and odd(taps)))


def filtered(data: Data, kernel: Kernel, rows: Sequence[int]) -> Data:
    wanted, (before, after) = np.isin(range(len(data.channels)), rows).tolist(), margins(kernel)
    if isinstance(data, Epochs):
        return data.map(lambda epoch: filter_rows(kernel, epoch, wanted))

    def source(channels: Sequence[int], start: int, stop: int) -> Array:
        parts = []
        for first, last in data.segments_within(start, stop):
            low, high = max(first, start - before), min(last, stop + after)
            keep = slice(max(start, first) - low, min(stop, last) - low)
            parts.append(filter_rows(kernel, data.read(channels, low, high), [wanted[row] for row in channels], keep))
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)

    return replace(data, source=source)


def _noted(data: Data, rows: Sequence[int], low_hz: float | None, high_hz: float | None, note: str = "") -> Data:
    """With the filter in those channels' `prefilter`, so that an exported file states it."""
    channels = list(data.channels)
    for row in rows:
        channels[row] = with_prefilter(channels[row], low_hz, high_hz, note)
    return replace(data, channels=tuple(channels))


def require_below_nyquist(data: Data, *frequencies_hz: float | None) -> None:
    for hz in frequencies_hz:
        if hz and hz >= data.rate_hz / 2:
            raise DataError(
                f"{hz:g} Hz is too high: {nyquist_words(data)}.", f"Choose a frequency below {data.rate_hz / 2:g} Hz."
            )


def nyquist_words(data: Data) -> str:
    return f"a signal sampled at {data.rate_hz:g} Hz holds only frequencies below {data.rate_hz / 2:g} Hz"


def odd_taps_notice(taps: int) -> list[str]:
    return [] if taps % 2 else [f"The filter has {odd(taps)} taps, not {taps}: only an odd number delays nothing."]


def short_signal_notice(data: Data, needed_s: float) -> list[str]:
    if isinstance(data, Epochs):
        samples, what, advice = data.n_samples, f"the {data.stage}", " If you can, filter before cutting epochs."
    else:
        samples, advice = min(stop - start for start, stop in data.segments), ""
        what = "the shortest stretch between gaps" if data.gaps else "the recording"
    if samples / data.rate_hz >= needed_s:
        return []
    return [
        f"The filter spans {needed_s:.3g} s, more than {what} ({samples / data.rate_hz:.3g} s), "
        f"so the result there is only approximate.{advice}"
    ]


_TAPS_HELP = "The filter's length in samples. More taps give a steeper cut-off, but longer ringing."


def _taps(default: int | None) -> Any:
    return param(default, label="Taps", help=_TAPS_HELP, minimum=3, maximum=MAX_TAPS, if_empty="automatic")


def _more_taps(text: str, step: Step, taps: int) -> Advice:
    return Advice.of(text, f"Use {taps} taps", step.op, **step.to_mapping() | {"taps": taps})


def _channels(if_empty: str = "all but event channels") -> Any:
    groups = "Names, or whole types: all EEG, all EOG, all ECG, all EMG, all other."
    return param(
        None, label="Channels", help=f"The channels to filter. {groups}", refers_to="channel", if_empty=if_empty
    )


@dataclass(frozen=True, kw_only=True)
class _ChannelFilter(Step):
    """Each subclass declares `channels` itself, so that it comes last in its dialog."""

    menu_group = "Filter"
    phase = Phase.FILTER

    @property
    def _named(self) -> tuple[str, ...]:
        return getattr(self, "channels", None) or ()

    @classmethod
    def defaults_for(cls, data: Data) -> dict[str, Any]:
        """A high-pass would turn 37 °C into 0, and ECG and EMG want other edges than the EEG."""
        is_mixed = data.indices("other", bad=True) and data.indices("eeg", "eog", bad=True)
        return {"channels": EEG_AND_EOG} if is_mixed else {}

    def as_added(self, data: Data | None) -> tuple[Step, ...]:
        spared = _ChannelFilter.defaults_for(data) if data and not self._named else {}
        return (replace(self, **spared) if spared else self,)

    def _rows(self, data: Data) -> list[int]:
        rows = set() if self._named else set(range(len(data.channels)))
        for name in self._named:
            word, _, group = name.casefold().partition(" ")
            if word == "all" and group in _GROUPS:
                rows |= {row for row, each in enumerate(data.channels) if group in (each.kind, each.type)}
            else:
                rows.add(data.channel_index(name))
        return [row for row in sorted(rows) if data.channels[row].kind != "event"]

    def _run(
        self,
        data: Data,
        kernel: Kernel,
        edges: tuple[float | None, float | None] = (None, None),
        note: str = "",
        span_s: float | None = None,
    ) -> Data:
        rows = self._rows(data)
        notices = short_signal_notice(data, span_s or (2 * kernel.reach + 1) / data.rate_hz)
        if self._named and not rows:
            notices.append(f"Nothing was filtered: no signal channel is among {listed(self._named)}.")
        return _noted(filtered(data.with_notices(*notices), kernel, rows), rows, *edges, note)

    def _covers_eeg(self) -> bool:
        return not self._named or "all eeg" in map(str.casefold, self._named)

    def _where(self) -> str:
        """For a summary. The usual choice goes without saying."""
        return "" if self._named in ((), EEG_AND_EOG) else f" ({listed(self._named, 3)})"

    def _signals(self) -> str:
        if self._named == EEG_AND_EOG:
            return "The EEG and EOG signals"
        return f"The signals of {listed(self._named, None)}" if self._named else "The signals"


@dataclass(frozen=True, kw_only=True)
class _Edges(_ChannelFilter):
    low_hz: float | None = param(None, label="High-pass", help="Slower waves are removed.", minimum=0, if_empty="none")
    high_hz: float | None = param(None, label="Low-pass", help="Faster waves are removed.", above=0, if_empty="none")

    def validate(self) -> None:
        if not self.low_hz and not self.high_hz:
            raise SequenceError(
                "The filter has no frequency.", "Give a high-pass (low_hz), a low-pass (high_hz) or both."
            )
        if self.low_hz and self.high_hz and self.low_hz >= self.high_hz:
            raise SequenceError(
                f"The high-pass ({self.low_hz:g} Hz) is not below the low-pass ({self.high_hz:g} Hz).",
                "Swap them; or, to remove a band, use a notch or draw a filter.",
            )

    @property
    def removes_offsets(self) -> bool:
        return bool(self.low_hz) and self._covers_eeg()

    @classmethod
    def defaults_for(cls, data: Data) -> dict[str, Any]:
        edges = {"low_hz": min(1.0, data.rate_hz / 40), "high_hz": min(40.0, 0.4 * data.rate_hz)}
        return edges | super().defaults_for(data)

    def _range(self) -> str:
        if self.low_hz and self.high_hz:
            return f"{self.low_hz:g}–{self.high_hz:g} Hz"
        return f"above {self.low_hz:g} Hz" if self.low_hz else f"below {self.high_hz:g} Hz"

    def _was_filtered(self) -> str:
        if self.low_hz and self.high_hz:
            return f"{self._signals()} were band-pass filtered at {self._range()}"
        kind = "high" if self.low_hz else "low"
        return f"{self._signals()} were {kind}-pass filtered at {self.low_hz or self.high_hz:g} Hz"


@dataclass(frozen=True, kw_only=True)
class Filter(_Edges):
    """A high-pass, low-pass or band-pass filter. The frequencies that pass keep their amplitude and are not delayed."""

    op = "filter"
    title = "Filter"
    is_common = True

    taps: int | None = _taps(None)
    channels: tuple[str, ...] | None = _channels()

    def apply(self, data: Data) -> Data:
        require_below_nyquist(data, self.low_hz, self.high_hz)
        edges = band_edges(self.low_hz, self.high_hz, data.rate_hz)
        fir = windowed_fir(edges, data.rate_hz, self.taps)
        if self.taps:
            data = data.with_notices(*odd_taps_notice(self.taps), *self._few_taps_notice(fir, edges, data.rate_hz))
        return self._run(data, fir, (self.low_hz, self.high_hz))

    def _few_taps_notice(self, fir: Fir, edges: list[Edge], rate_hz: float) -> list[str]:
        gain, hz = min((float(fir.gain_at(hz / rate_hz)), hz) for hz in (self.low_hz, self.high_hz) if hz)
        needed = max(edge.taps(rate_hz) for edge in edges)
        if len(fir.coefficients) >= needed or (gain > 0.9 and 2 * len(fir.coefficients) >= needed):
            return []
        weakened = f", and a {hz:g} Hz wave keeps only {gain:.0%} of its size" if gain <= 0.9 else ""
        text = (
            f"{self.taps} taps are few for a filter {self._range()} at this sampling rate: its edges are blurred"
            f"{weakened}. Use {needed} taps, or leave the number out."
        )
        return [_more_taps(text, self, needed)]

    def summary(self) -> str:
        return f"Filter {self._range()}{self._where()}"

    def methods_sentence(self) -> str:
        length = f", {odd(self.taps)} taps" if self.taps else ""
        return f"{self._was_filtered()} (zero-phase FIR, Hamming window{length})."


@dataclass(frozen=True, kw_only=True)
class BandFilter(_ChannelFilter):
    """Keeps one of the standard frequency bands, such as alpha, with its full amplitude and no delay."""

    op = "band"
    title = "Keep a frequency band"
    is_common = True

    name: BandName = param(
        "alpha",
        label="Band",
        help="The band to keep.",
        choice_labels={
            name: f"{band.title.capitalize()}, {band.low_hz:g}–{band.high_hz:g} Hz" for name, band in BANDS.items()
        },
    )
    taps: int | None = _taps(None)
    channels: tuple[str, ...] | None = _channels()

    def apply(self, data: Data) -> Data:
        band = BANDS[self.name]
        if band.low_hz < data.rate_hz / 2 <= band.high_hz:
            cut_short = f"The {band.title} filter has no low-pass at {band.high_hz:g} Hz: {nyquist_words(data)}."
            return replace(self._filter(), high_hz=None).apply(data.with_notices(cut_short))
        return self._filter().apply(data)

    @property
    def removes_offsets(self) -> bool:
        return self._covers_eeg()

    def _filter(self) -> Filter:
        band = BANDS[self.name]
        return Filter(low_hz=band.low_hz, high_hz=band.high_hz, taps=self.taps, channels=self.channels)

    def summary(self) -> str:
        return f"{BANDS[self.name].title.capitalize()} {self._filter()._range()}{self._where()}"

    def methods_sentence(self) -> str:
        return self._filter().methods_sentence()


@dataclass(frozen=True, kw_only=True)
class Notch(_ChannelFilter):
    """Removes mains hum: 50 Hz in Europe and most of the world, 60 Hz in the Americas."""

    op = "notch"
    title = "Remove mains hum"
    is_common = True

    frequency_hz: float = param(50.0, label="Frequency", help="The frequency of the hum.", minimum=1)
    width_hz: float = param(1.0, label="Width", help="The width of the band that is removed completely.", minimum=0.01)
    harmonics: bool = param(True, label="Harmonics too", help="Also removes multiples of the mains frequency.")
    channels: tuple[str, ...] | None = _channels()

    def validate(self) -> None:
        if self.width_hz > self.frequency_hz / 2:
            raise SequenceError(
                f"A notch at {self.frequency_hz:g} Hz cannot be {self.width_hz:g} Hz wide.",
                f"Give a width of at most {self.frequency_hz / 2:g} Hz.",
            )

    def apply(self, data: Data) -> Data:
        nyquist_hz = data.rate_hz / 2
        if self.frequency_hz > nyquist_hz:
            raise DataError(
                f"There is no {self.frequency_hz:g} Hz to remove: {nyquist_words(data)}.", "Leave the notch out."
            )
        count = int(nyquist_hz // self.frequency_hz) if self.harmonics else 1
        edges = notch_edges([self.frequency_hz * (number + 1) for number in range(count)], self.width_hz)
        reachable = [edge for edge in edges if edge.middle_hz + edge.width_hz / 2 <= nyquist_hz]
        return self._run(data, windowed_fir(reachable, data.rate_hz, None), note=f"N:{self.frequency_hz:g}Hz")

    def summary(self) -> str:
        return f"Notch {self.frequency_hz:g} Hz{self._where()}"

    def methods_sentence(self) -> str:
        source = f" from t{self._signals()[1:]}" if self._named else ""
        harmonics = " and its harmonics" if self.harmonics else ""
        return (
            f"Mains hum was removed{source} at {self.frequency_hz:g} Hz{harmonics} "
            f"(zero-phase FIR notch, {self.width_hz:g} Hz wide)."
        )


_Band = tuple[float | None, float | None]


def _passed_bands(hz: Array, gain: Array) -> list[_Band]:
    """Where the line through these points is at half its highest gain or more. An open end is None."""
    half = gain.max() / 2
    passes = gain >= half
    at = np.flatnonzero(np.diff(passes))
    crossings = hz[at] + (hz[at + 1] - hz[at]) * (half - gain[at]) / (gain[at + 1] - gain[at])
    ends: list[float | None] = [float(f"{each:.3g}") for each in crossings]
    ends = [*([None] if passes[0] else []), *ends, *([None] if passes[-1] else [])]
    return list(zip(ends[::2], ends[1::2], strict=True))


@dataclass(frozen=True, kw_only=True)
class DrawnFilter(_ChannelFilter):
    """Gives each frequency the gain that was drawn for it in the filter designer, with no delay."""

    op = "drawn_filter"
    title = "Drawn filter"

    points: tuple[tuple[float, float], ...] = param(
        label="Points",
        help="Pairs of frequency in Hz and gain (1 keeps, 0 removes), joined by lines and constant beyond them.",
        minimum=0,
    )
    taps: int = param(501, label="Taps", help=_TAPS_HELP, minimum=3, maximum=MAX_TAPS)
    window: WindowName = param(
        "hamming",
        label="Window",
        help="A window suppresses unwanted frequencies better, but makes the cut-offs less steep.",
    )
    channels: tuple[str, ...] | None = _channels()

    def validate(self) -> None:
        if not self.points:
            raise SequenceError("The filter has no points.", "Give some, such as [[0, 1], [30, 1], [35, 0]].")
        for (before_hz, _), (hz, _) in pairwise(self.points):
            if hz < before_hz:
                raise SequenceError(
                    f"The point at {hz:g} Hz comes after the one at {before_hz:g} Hz.",
                    "List the points as [frequency, gain], from low frequencies to high.",
                )
        if (highest := max(gain for _, gain in self.points)) > 1000:
            raise SequenceError(
                f"A gain of {highest:g} is out of range.", "Give 1 to keep a frequency, 0 to remove it."
            )

    @classmethod
    def defaults_for(cls, data: Data) -> dict[str, Any]:
        return {"points": ((0.0, 1.0), (data.rate_hz / 2, 1.0))} | super().defaults_for(data)

    def design(self, rate_hz: float) -> FilterDesign:
        return design_from_points(self.points, odd(self.taps), self.window, rate_hz)

    def apply(self, data: Data) -> Data:
        design, notices = self.design(data.rate_hz), odd_taps_notice(self.taps)
        if not design.sample_gain.any():
            if design.proposed_taps:
                raise DataError(
                    "The drawn band falls between two frequency samples, so nothing would pass.",
                    f"Use {design.proposed_taps} taps, or draw it wider.",
                ).fixed_by(
                    f"Use {design.proposed_taps} taps", self.op, **self.to_mapping() | {"taps": design.proposed_taps}
                )
            raise DataError(
                f"The drawn filter passes nothing: {nyquist_words(data)}, and its gain is 0 all the way there.",
                "Raise the gain of the frequencies to keep.",
            )
        if design.proposed_taps:
            text = (
                f"The drawn filter is finer than {self.taps} taps can follow: its frequency samples lie "
                f"{design.sample_hz[1]:.3g} Hz apart. Use {design.proposed_taps} taps."
            )
            notices.append(_more_taps(text, self, design.proposed_taps))
        if len({gain for hz, gain in self.points if hz > data.rate_hz / 2}) > 1:
            notices.append(f"Part of the drawn filter has no effect: {nyquist_words(data)}.")
        (low_hz, high_hz), *further = self._bands_made(design)
        edges = low_hz, further[-1][1] if further else high_hz
        return self._run(data.with_notices(*notices), design.fir, edges, "drawn FIR")

    @staticmethod
    def _bands_made(design: FilterDesign) -> list[_Band]:
        """The window moves the edges, the more so the fewer the taps."""
        size = 1 << max(14, (4 * len(design.coefficients)).bit_length())
        gain = np.abs(np.fft.rfft(design.coefficients, size))
        return _passed_bands(np.arange(len(gain)) * design.rate_hz / size, gain)

    @property
    def removes_offsets(self) -> bool:
        return min(self.points)[1] < 0.5 and self._covers_eeg()

    def summary(self) -> str:
        return f"Drawn filter, {odd(self.taps)} taps{self._where()}"

    def methods_sentence(self) -> str:
        hz, gain = np.array(self.points).T
        return self._sentence(_passed_bands(hz, gain), "as drawn")

    def methods_sentence_for(self, data: Data) -> str:
        return self._sentence(self._bands_made(self.design(data.rate_hz)), "of the resulting filter")

    def _sentence(self, bands: list[_Band], whose: str) -> str:
        window = "no" if self.window == "none" else self.window.capitalize()
        passed = [
            f"{low:g}–{high:g} Hz" if low and high else f"above {low:g} Hz" if low else f"below {high:g} Hz"
            for low, high in bands
            if low or high
        ]
        cut_offs = f", passing {listed(passed, 6)} (half-amplitude cut-offs {whose})" if passed else ""
        return (
            f"{self._signals()} were filtered with a zero-phase FIR filter designed by frequency sampling "
            f"from a drawn amplitude response ({odd(self.taps)} taps, {window} window){cut_offs}."
        )


@dataclass(frozen=True, kw_only=True)
class Butterworth(_Edges):
    """A Butterworth filter, run forward and backward so that nothing is delayed. At a cut-off, the gain is 50%."""

    op = "butterworth"
    title = "Butterworth filter"

    order: int = param(
        4, label="Order", help="The order of each pass. A higher order gives a steeper cut-off.", minimum=1, maximum=20
    )
    channels: tuple[str, ...] | None = _channels()

    def apply(self, data: Data) -> Data:
        require_below_nyquist(data, self.low_hz, self.high_hz)
        lowest_hz = min(hz for hz in (self.low_hz, self.high_hz) if hz)
        if lowest_hz < 1e-6 * data.rate_hz:
            raise DataError(
                f"An edge at {lowest_hz:g} Hz is too low to compute at {data.rate_hz:g} samples a second.",
                "Raise the edge, or resample to a lower rate first.",
            )
        kernel = ButterworthKernel(self.low_hz, self.high_hz, self.order, data.rate_hz)
        return self._run(data, kernel, (self.low_hz, self.high_hz), span_s=2 / lowest_hz)

    def summary(self) -> str:
        return f"Butterworth {self._range()}{self._where()}"

    def methods_sentence(self) -> str:
        return f"{self._was_filtered()} (Butterworth, order {self.order}, forward and backward)."


def _gentle_edge(label: str, help: str, least_hz: float) -> Any:
    return param(None, label=label, help=help, minimum=least_hz, if_empty="off")


POLYGRAPHY_EDGES = {"ecg_low_hz": 0.3, "ecg_high_hz": 70.0, "emg_low_hz": 10.0, "emg_high_hz": 100.0}


@dataclass(frozen=True, kw_only=True)
class ClinicalFilter(_ChannelFilter):
    """The gentle filters of an EEG machine, which do not ring around a spike. At a cut-off, the gain is 71%.

    ECG and EMG have their own cut-offs, and other channels are left alone. The high-pass runs forward only and so
    shifts slow waves: for evoked potentials, use Filter.
    """

    op = "clinical_filter"
    title = "Clinical filter"

    low_hz: float | None = _gentle_edge(
        "High-pass", "For EEG and EOG channels. 0.53 Hz equals a time constant of 0.3 s.", 0.01
    )
    high_hz: float | None = _gentle_edge("Low-pass", "For EEG and EOG channels. Faster waves are attenuated.", 0.1)
    notch_hz: float | None = _gentle_edge("Notch", "The mains frequency, removed from ECG and EMG too.", 1)
    ecg_low_hz: float | None = _gentle_edge("ECG high-pass", "For channels of the type ECG.", 0.01)
    ecg_high_hz: float | None = _gentle_edge("ECG low-pass", "For channels of the type ECG.", 0.1)
    emg_low_hz: float | None = _gentle_edge("EMG high-pass", "For channels of the type EMG.", 0.01)
    emg_high_hz: float | None = _gentle_edge("EMG low-pass", "For channels of the type EMG.", 0.1)
    channels: tuple[str, ...] | None = _channels("EEG, EOG, ECG and EMG")

    def validate(self) -> None:
        for group, (low_hz, high_hz) in self._edges().items():
            if low_hz and high_hz and low_hz >= high_hz:
                raise SequenceError(
                    f"The {group.upper()}'s high-pass ({low_hz:g} Hz) is not below its low-pass ({high_hz:g} Hz).",
                    "Lower the high-pass, or raise the low-pass.",
                )

    @classmethod
    def defaults_for(cls, data: Data) -> dict[str, Any]:
        return cls.from_mapping({"low_hz": 0.5, "high_hz": 70} | POLYGRAPHY_EDGES).fitted_to(data).to_mapping()

    def as_added(self, data: Data | None) -> tuple[Step, ...]:
        return (self,)

    def fitted_to(self, data: Data) -> Self:
        """Without the frequencies that this sampling rate cannot hold."""
        beyond = [name for name, hz in self.to_mapping().items() if name.endswith("_hz") and hz >= data.rate_hz / 2]
        return replace(self, **dict.fromkeys(beyond))

    @property
    def filters_eeg(self) -> bool:
        return bool(self.low_hz or self.high_hz or self.notch_hz)

    @property
    def removes_offsets(self) -> bool:
        return bool(self.low_hz) and self._covers_eeg()

    def apply(self, data: Data) -> Data:
        require_below_nyquist(data, self.low_hz, self.high_hz, self.notch_hz)
        groups, note = self._groups(data), f"N:{self.notch_hz:g}Hz" if self.notch_hz else ""
        for group, (low_hz, high_hz) in self.fitted_to(data)._edges().items():
            if not (rows := groups.get(group)):
                continue
            smoothing = gaussian_low_pass(high_hz, data.rate_hz) if high_hz else np.ones(1)
            if len(smoothing) > LONGEST_SMOOTHING:
                data, smoothing = filtered(data, Fir(smoothing), rows), np.ones(1)
            if low_hz or self.notch_hz or len(smoothing) > 1:
                data = filtered(data, GentleKernel(low_hz, self.notch_hz, smoothing, data.rate_hz), rows)
            data = _noted(data, rows, low_hz, high_hz, note)
        return data

    def _edges(self) -> dict[str, _Band]:
        return {
            "eeg": (self.low_hz, self.high_hz),
            "ecg": (self.ecg_low_hz, self.ecg_high_hz),
            "emg": (self.emg_low_hz, self.emg_high_hz),
        }

    def _groups(self, data: Data) -> dict[str, list[int]]:
        groups: dict[str, list[int]] = {}
        for row in self._rows(data):
            channel = data.channels[row]
            if channel.type in ("ecg", "emg"):
                groups.setdefault(channel.type, []).append(row)
            elif self._named or channel.kind != "other":
                groups.setdefault("eeg", []).append(row)
        return groups

    def in_words(self, data: Data | None = None) -> str:
        """'high-pass 0.5 Hz, low-pass 70 Hz, notch 50 Hz', and the edges of ECG and EMG where `data` has them."""

        def edges(low_hz: float | None, high_hz: float | None) -> list[str]:
            return [f"{name} {hz:g} Hz" for name, hz in (("high-pass", low_hz), ("low-pass", high_hz)) if hz]

        parts = [
            ", ".join(edges(self.low_hz, self.high_hz) + ([f"notch {self.notch_hz:g} Hz"] if self.notch_hz else []))
        ]
        for group, (low_hz, high_hz) in list(self._edges().items())[1:]:
            if (low_hz or high_hz) and data and group in self._groups(data):
                both = f"{low_hz:g}–{high_hz:g} Hz" if low_hz and high_hz else edges(low_hz, high_hz)[0]
                parts.append(f"{group.upper()} {both}")
        return "; ".join(filter(None, parts)) or "no filter of the EEG"

    def summary(self) -> str:
        return f"Clinical filter: {self.in_words()}{self._where()}"

    def methods_sentence(self) -> str:
        return self._sentence(None)

    def methods_sentence_for(self, data: Data) -> str:
        return self.fitted_to(data)._sentence(data)

    def _sentence(self, data: Data | None) -> str:
        return (
            f"{self._signals()} were filtered as on a clinical machine ({self.in_words(data)}), with a causal "
            "first-order high-pass, a zero-phase Gaussian low-pass and a causal second-order notch; edges are at −3 dB."
        )

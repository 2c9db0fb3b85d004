"""Spectra of overlapping segments (Welch's method), in one pass and bounded memory: mean spectra and spectrograms."""

from abc import ABC
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np

from eeg_analyzer.engine.dsp.spectra import Quantity, Taper, frequencies, segments_of, spectra
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.epochs import Data, Epochs
from eeg_analyzer.engine.model.errors import DataError, suggestion
from eeg_analyzer.engine.model.findings import Curves
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.progress import tracked
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.engine.model.signal import Signal
from eeg_analyzer.engine.steps.averaging.estimators import shrinkage_warnings
from eeg_analyzer.engine.steps.base import ANY_STAGE
from eeg_analyzer.engine.steps.measures import base as measures
from eeg_analyzer.engine.steps.measures.base import InWindow, require_rising
from eeg_analyzer.engine.steps.samples import clean_segments, samples_of

FEWEST_SAMPLES = 8
_VALUES_AT_ONCE = 2**20


@dataclass(frozen=True)
class Segmentation:
    length: int
    hop: int

    @classmethod
    def of(cls, data: Signal, window: slice, segment_s: float, overlap_percent: float) -> Self:
        """A window that is shorter than a segment is taken whole."""
        length = min(round(segment_s * data.rate_hz), window.stop - window.start)
        if length < FEWEST_SAMPLES:
            raise DataError(
                f"A spectrum needs at least {FEWEST_SAMPLES} samples, and would get {length}.",
                "Lengthen the window or the segment.",
                data.file,
            )
        return cls(length, max(1, round(length * (1 - overlap_percent / 100))))

    def segments(self, values: Array) -> Array:
        return segments_of(values, self.length, self.hop)

    def reads(self, part: slice, n_channels: int) -> Iterator[slice]:
        """Pieces of `part`, small enough to read, that together hold each of its segments once."""
        at_once = max(1, _VALUES_AT_ONCE // (self.length * n_channels))
        for first in range(part.start, part.stop - self.length + 1, self.hop * at_once):
            yield slice(first, min(part.stop, first + self.hop * (at_once - 1) + self.length))


def mean_spectra(
    data: Data,
    *,
    channels: Sequence[int] | None = None,
    window: slice | None = None,
    spans: Sequence[str] = (),
    segment_s: float = 2.56,
    overlap_percent: float = 75.0,
    taper: Taper = "hamming",
    quantity: Quantity = "amplitude",
    eeg_uv: float | None = None,
    eog_uv: float | None = None,
    low_hz: float = 0.0,
    high_hz: float | None = None,
) -> Curves:
    """A spectrum per condition and channel (the good EEG channels by default). `counts` are of segments.

    A recording has the one condition "", or else one for each label in `spans`, of events that have a length.
    Epochs shorter than a segment are taken whole. A segment is left out if it meets a gap, a bad span or a
    missing sample, or strays from its own mean by more than the limit of a channel's kind.
    """
    if spans and not isinstance(data, Recording):
        raise DataError("Annotated spans belong to a continuous recording.", "Leave them out.")
    shown = list(data.indices("eeg") if channels is None else channels)
    if not shown:
        raise DataError("There is no good EEG channel.", "Set the channel types, or unmark a bad one.", data.file)
    window = window or slice(0, data.n_samples)
    cutting = Segmentation.of(data, window, segment_s, overlap_percent)
    limits = {"eeg": eeg_uv, "eog": eog_uv}
    judges = {row: limit for row in data.indices("eeg", "eog") if (limit := limits[data.channels[row].kind])}
    rows = [*shown, *(row for row in judges if row not in shown)]
    bounds = np.array([[judges.get(row, np.inf)] for row in rows])

    sums: dict[str, Array] = {}
    counts, tried, faults = Counter[str](), 0, np.zeros(len(rows))
    for label, values in _pieces(data, window, spans, cutting, rows):
        segments = cutting.segments(values)
        within = np.abs(segments).max(axis=2) <= bounds  # NaN fails too
        clean = within.all(axis=0)
        faults += (~within).sum(axis=1)
        summed = spectra(segments[: len(shown), clean], data.rate_hz, taper, quantity).sum(axis=1)
        sums[label] = sums.get(label, 0) + summed
        counts[label] += int(clean.sum())
        tried += len(clean)
    wanted = (tuple(spans) or ("",)) if isinstance(data, Recording) else data.conditions
    labels = tuple(label for label in wanted if counts[label])
    if not labels:
        raise _nothing_left(tried, data.channels[rows[faults.argmax()]].name, cutting.length / data.rate_hz, data.file)
    unit = data.channels[shown[0]].unit
    curves = Curves(
        values=np.stack([sums[label] / counts[label] for label in labels]),
        axis=frequencies(cutting.length, data.rate_hz),
        axis_unit="Hz",
        unit=unit if quantity == "amplitude" else f"{unit}²/Hz",
        conditions=labels,
        channels=tuple(data.channels[row].name for row in shown),
        counts=tuple(counts[label] for label in labels),
        notices=_notices(tried, counts.total(), [label for label in wanted if label not in labels]),
    )
    return _within(curves, low_hz, high_hz)


def _within(curves: Curves, low_hz: float, high_hz: float | None) -> Curves:
    inside = (curves.axis >= low_hz - 1e-9) & (curves.axis <= (np.inf if high_hz is None else high_hz + 1e-9))
    if not inside.any():
        raise DataError(
            "The spectrum has no line in that range of frequencies.",
            f"Its lines lie {curves.axis[1]:.3g} Hz apart, up to {curves.axis[-1]:g} Hz: widen the range.",
        )
    return replace(curves, values=curves.values[..., inside], axis=curves.axis[inside])


def _pieces(
    data: Data, window: slice, spans: Sequence[str], cutting: Segmentation, rows: list[int]
) -> Iterator[tuple[str, Array]]:
    if not isinstance(data, Recording):
        for index, epoch in data.each_kept(doing="Computing spectra"):
            for part in cutting.reads(window, len(rows)):
                yield data.trials[index].label, epoch[rows, part]
        return
    reads = [
        (label, part)
        for label, span in _labelled(data, window, spans)
        for stretch in clean_segments(data, span)
        for part in cutting.reads(stretch, len(rows))
    ]
    for label, part in tracked(reads, "Computing spectra"):
        yield label, data.read(rows, part.start, part.stop)


def _labelled(data: Recording, window: slice, spans: Sequence[str]) -> list[tuple[str, slice]]:
    if not spans:
        return [("", window)]
    lasting = [event for event in data.events if event.duration_s > 0]
    known = dict.fromkeys(event.label for event in lasting)
    for label in spans:
        if label not in known:
            raise DataError(f"There is no event '{label}' that has a length.", suggestion(label, known), data.file)
    parts = [(event.label, samples_of(data, event)) for event in lasting if event.label in spans]
    return [(label, slice(max(part.start, window.start), min(part.stop, window.stop))) for label, part in parts]


def _nothing_left(tried: int, worst: str, segment_s: float, file: str) -> DataError:
    if tried:
        cause = f"All {tried} segments exceed the limits or have missing samples, most often in {worst}."
        return DataError(cause, "Raise the limits, or mark that channel as bad.", file)
    return DataError(f"No unbroken stretch is {segment_s:g} s long.", "Shorten the segment.", file)


def _notices(tried: int, used: int, empty: list[str]) -> tuple[str, ...]:
    dropped = [f"The spectrum leaves out {tried - used} of {tried} segments, for artefacts or missing samples."]
    return (*dropped * (used < tried), *(f"No segment of '{label}' is left, so it has no spectrum." for label in empty))


MOST_COLUMNS = 600
_SEGMENT_LIMITS_S = (0.25, 2.0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Spectrogram:
    density: Array
    """(frequencies, times); NaN over gaps, bad spans and missing samples."""
    frequencies_hz: Array
    times_s: Array
    segment_s: float


def spectrogram(data: Data, row: int, window: slice, condition: str | None = None) -> Spectrogram:
    """Each column is the mean of all the segments centred in it; for epochs, over those of `condition`."""
    count = window.stop - window.start
    segment_s = float(np.clip(count / data.rate_hz / 10, *_SEGMENT_LIMITS_S))
    length = Segmentation.of(data, window, max(segment_s, FEWEST_SAMPLES / data.rate_hz), 0).length
    cutting = Segmentation(length, int(np.clip(count // MOST_COLUMNS, 1, length // 2)))
    first_s, last_s = (_time_at(data, sample) for sample in (window.start, window.stop - 1))
    between = int(np.ceil((last_s - first_s) * data.rate_hz / MOST_COLUMNS / cutting.hop))
    width_s = between * cutting.hop / data.rate_hz  # Whole hops, so that no column is empty by accident.
    n_columns = max(0, int(((last_s - first_s) * data.rate_hz - length + 1.5) / data.rate_hz / width_s)) + 1
    sums, counts = np.zeros((n_columns, length // 2 + 1)), np.zeros(n_columns)
    for start, values in _channel_pieces(data, row, window, cutting, condition):
        density = spectra(cutting.segments(values), data.rate_hz, "hann", "power")
        starts_s = _time_at(data, start) + (np.arange(len(density)) * cutting.hop + 0.25) / data.rate_hz
        clean = np.isfinite(density[:, 0])
        columns = np.minimum((starts_s[clean] - first_s) // width_s, n_columns - 1).astype(np.int64)
        np.add.at(sums, columns, density[clean])
        np.add.at(counts, columns, 1)
    centre_s = first_s + (length + (between - 1) * cutting.hop) / 2 / data.rate_hz
    return Spectrogram(
        density=sums.T / np.where(counts > 0, counts, np.nan),
        frequencies_hz=frequencies(length, data.rate_hz),
        times_s=centre_s + width_s * np.arange(float(n_columns)),
        segment_s=length / data.rate_hz,
    )


def _time_at(data: Data, sample: int) -> float:
    return data.start_s + sample / data.rate_hz if isinstance(data, Epochs) else data.time_at(sample)


def _channel_pieces(
    data: Data, row: int, window: slice, cutting: Segmentation, label: str | None
) -> Iterator[tuple[int, Array]]:
    doing = "Computing the spectrogram"
    if isinstance(data, Epochs):
        for _, epoch in data.each_kept(label, doing):
            yield from ((part.start, epoch[row, part]) for part in cutting.reads(window, 1))
        return
    # A step such as a montage reads every channel to give one, so pieces are sized for all of them.
    reads = [part for each in clean_segments(data, window) for part in cutting.reads(each, len(data.channels))]
    for part in tracked(reads, doing):
        yield part.start, data.read([row], part.start, part.stop)[0]


def segment_limit(kind: str) -> Any:
    """The parameter of a step that takes spectra over segments, for one type of channel."""
    about = f"A segment is dropped if an {kind} channel departs this far from its mean."
    return param(None, label=f"{kind} limit", help=about, above=0, if_empty="none")


@dataclass(frozen=True, kw_only=True)
class Segmented(InWindow, ABC):
    """The settings of Welch's method."""

    takes = ANY_STAGE

    segment_s: float = param(
        2.0, label="Segment", help="Longer segments tell closer frequencies apart.", above=0, maximum=600, shown_in="s"
    )
    overlap_percent: float = param(
        50.0, label="Overlap", help="How much each segment overlaps the next.", minimum=0, maximum=95
    )
    taper: Taper = param("hann", label="Taper", help="Keeps a strong rhythm from leaking into other frequencies.")
    eeg_uv: float | None = segment_limit("EEG")
    eog_uv: float | None = segment_limit("EOG")
    spans: tuple[str, ...] | None = param(
        None,
        label="Annotated spans",
        help="Labels of a recording's annotations, such as 'eyes closed'. Each becomes a condition.",
        refers_to="event",
        if_empty="the whole recording",
    )

    def cutting(self, data: Data) -> Segmentation:
        return Segmentation.of(data, self.window(data), self.segment_s, self.overlap_percent)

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
    menu_group = "Frequency"
    view = "spectrum"

    quantity: Literal["power", "amplitude"] = param(
        "power", label="Quantity", help="Power is a density, per hertz. Amplitude gives a sine wave its own height."
    )
    low_hz: float = param(0.0, label="Lowest frequency", help="Lower frequencies are left out.", minimum=0)
    high_hz: float = param(60.0, label="Highest frequency", help="Higher frequencies are left out.", above=0)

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

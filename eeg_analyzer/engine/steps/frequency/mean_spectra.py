"""Mean spectra of overlapping segments (Welch's method), in one pass and bounded memory."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from eeg_analyzer.engine.dsp.spectra import Quantity, Taper, frequencies, spectra
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.curves import Curves
from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.errors import DataError, suggestion
from eeg_analyzer.engine.model.progress import tracked
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.engine.steps.frequency.segments import Cutting
from eeg_analyzer.engine.steps.support.sound_stretches import samples_of, sound_stretches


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
        raise DataError("There is no good EEG channel.", "Set the channels' kinds, or unmark a bad one.", data.file)
    window = window or slice(0, data.n_samples)
    cutting = Cutting.of(data, window, segment_s, overlap_percent)
    limits = {"eeg": eeg_uv, "eog": eog_uv}
    judges = {row: limit for row in data.indices("eeg", "eog") if (limit := limits[data.channels[row].kind])}
    rows = [*shown, *(row for row in judges if row not in shown)]
    bounds = np.array([[judges.get(row, np.inf)] for row in rows])

    sums: dict[str, Array] = {}
    counts, tried, faults = Counter[str](), 0, np.zeros(len(rows))
    for label, values in _pieces(data, window, spans, cutting, rows):
        segments = cutting.segments(values)
        within = np.abs(segments).max(axis=2) <= bounds  # NaN fails too
        sound = within.all(axis=0)
        faults += (~within).sum(axis=1)
        summed = spectra(segments[: len(shown), sound], data.rate_hz, taper, quantity).sum(axis=1)
        sums[label] = sums.get(label, 0) + summed
        counts[label] += int(sound.sum())
        tried += len(sound)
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
    data: Data, window: slice, spans: Sequence[str], cutting: Cutting, rows: list[int]
) -> Iterator[tuple[str, Array]]:
    if not isinstance(data, Recording):
        for index, epoch in data.each_kept(doing="Computing spectra"):
            for part in cutting.reads(window, len(rows)):
                yield data.trials[index].label, epoch[rows, part]
        return
    reads = [
        (label, part)
        for label, span in _labelled(data, window, spans)
        for stretch in sound_stretches(data, span)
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

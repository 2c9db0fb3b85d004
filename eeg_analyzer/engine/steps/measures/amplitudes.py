"""Measures of size and latency within a window: means, areas, power and peaks."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, Self, TypeAlias

import numpy as np

from eeg_analyzer.engine.dsp.peaks import at, fraction_reached, highest, highest_local
from eeg_analyzer.engine.model.arrays import Array, IntArray
from eeg_analyzer.engine.model.epochs import Averages, Data
from eeg_analyzer.engine.model.errors import Advice, SequenceError
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.engine.model.table import Row, Table
from eeg_analyzer.engine.model.wording import milliseconds
from eeg_analyzer.engine.steps.base import Phase, Step
from eeg_analyzer.engine.steps.measures.base import (
    AMPLITUDE,
    POWER,
    Measure,
    Quantity,
    WindowMeasure,
    WindowSamples,
    ratio,
    rows_of,
)
from eeg_analyzer.engine.steps.registry import applied_steps
from eeg_analyzer.engine.steps.samples import clean_segments

_PEAK = "peak_latency"
Part: TypeAlias = Literal["positive", "negative", "rectified", "signed"]
_PART_LABELS = {
    "positive": "Above zero",
    "negative": "Below zero",
    "rectified": "Above plus below",
    "signed": "Above minus below",
}


@dataclass(frozen=True, kw_only=True)
class Power(WindowMeasure):
    """Measures the mean of the squared samples. An offset counts as power: filter or subtract a baseline first."""

    op = "power"
    builds_on = None
    title = "Power"
    is_common = True

    @property
    def quantities(self) -> list[Quantity]:
        return [Quantity("power", POWER, self.span)]

    def measure(self, stretch: WindowSamples) -> list[Array]:
        return [(stretch.inside**2).mean(axis=-1)]

    def of_recording(self, data: Recording, rows: list[int]) -> Iterable[Row]:
        """Piece by piece, since this is the measure that is taken of whole days."""
        sums, counts = np.zeros(len(rows)), np.zeros(len(rows))
        for stretch in clean_segments(data, self.window(data)):
            for chunk in data.chunks(rows, stretch, "Measuring"):
                present = np.isfinite(chunk)
                sums += (chunk**2).sum(axis=1, where=present)
                counts += present.sum(axis=1)
        return rows_of(data, rows, self.quantities, [ratio(sums, counts)])

    def methods_sentence(self) -> str:
        return f"Power was measured as the mean of the squared samples{self.where}."


@dataclass(frozen=True, kw_only=True)
class MeanAmplitude(WindowMeasure):
    """Measures the mean of a window. Unlike a peak, it is not inflated by noise, so epoch counts may differ."""

    op = "mean_amplitude"
    title = "Mean amplitude"
    linear = True
    is_common = True

    @property
    def quantities(self) -> list[Quantity]:
        return [Quantity("mean_amplitude", AMPLITUDE, self.span)]

    def measure(self, stretch: WindowSamples) -> list[Array]:
        return [stretch.inside.mean(axis=-1)]

    def methods_sentence(self) -> str:
        return f"The mean amplitude was measured{self.where}."


@dataclass(frozen=True, kw_only=True)
class Area(WindowMeasure):
    """Measures the area between the wave and zero. Subtract a baseline first."""

    op = "area"
    title = "Area"

    part: Part = param(
        "signed",
        label="Area",
        help="Which side of zero counts. Only 'signed' can be negative.",
        choice_labels=_PART_LABELS,
    )

    @property
    def quantities(self) -> list[Quantity]:
        return [Quantity("area", "{}·s", self.with_span(self.part))]

    def measure(self, stretch: WindowSamples) -> list[Array]:
        return [_heights(stretch.inside, self.part).sum(axis=-1) / stretch.rate_hz]

    def methods_sentence(self) -> str:
        return f"The {self.part} area was measured{self.where}."


@dataclass(frozen=True, kw_only=True)
class AreaLatency(WindowMeasure):
    """Measures the time that divides a wave's area, usually in half. Noise moves it less than it moves a peak."""

    op = "area_latency"
    title = "Fractional-area latency"
    why_empty = "the window has no such area"

    part: Literal["positive", "negative", "rectified"] = param(
        "positive", label="Area", help="Which side of zero counts.", choice_labels=_PART_LABELS
    )
    fraction_percent: float = param(
        50.0, label="Fraction", help="The share of the area that lies before the latency.", above=0, maximum=100
    )

    @property
    def quantities(self) -> list[Quantity]:
        return [Quantity("area_latency", "s", self.with_span(f"{self.fraction_percent:g}% {self.part}"))]

    def measure(self, stretch: WindowSamples) -> list[Array]:
        heights, times_s = _heights(stretch.inside, self.part), stretch.times_s[stretch.window]
        return [fraction_reached(heights, times_s, 1 / stretch.rate_hz, self.fraction_percent / 100)]

    def methods_sentence(self) -> str:
        return (
            f"Latency was the time by which {self.fraction_percent:g}% of the {self.part} area{self.where} had passed."
        )


def _heights(values: Array, part: Part) -> Array:
    if part in ("positive", "negative"):
        return np.maximum(values if part == "positive" else -values, 0)
    return np.abs(values) if part == "rectified" else values


_SHORT_POLARITIES = {"pos": "positive", "neg": "negative", "abs": "absolute"}
"""As MNE-Python spells them."""


@dataclass(frozen=True, kw_only=True)
class Peak(WindowMeasure):
    """Measures the amplitude and latency of the most positive or most negative sample in a window."""

    op = "peak"
    title = "Peak"
    why_empty = "the window is flat or samples are missing"
    is_common = True
    finds_slopes: ClassVar[bool] = True
    """Its value may lie at the window's edge, on the slope of another wave."""

    polarity: Literal["positive", "negative", "absolute"] = param(
        "positive",
        label="Polarity",
        help="Which way the peak points.",
        choice_labels={"absolute": "Either: furthest from zero"},
    )

    @classmethod
    def from_mapping(cls, given: Mapping[str, Any]) -> Self:
        short = _SHORT_POLARITIES.get(str(given.get("polarity")))
        return super().from_mapping({**given, "polarity": short} if short else given)

    @property
    def kind(self) -> str:
        return self.polarity

    @property
    def quantities(self) -> list[Quantity]:
        detail = self.with_span(self.kind)
        return [Quantity("peak_amplitude", AMPLITUDE, detail), Quantity("peak_latency", "s", detail)]

    def measure(self, stretch: WindowSamples) -> list[Array]:
        values = stretch.values
        upright = np.abs(values) if self.polarity == "absolute" else -values if self.polarity == "negative" else values
        places = self.places(stretch._replace(values=upright))
        return [at(values, places), at(stretch.times_s, places)]

    def places(self, upright: WindowSamples) -> IntArray:
        return highest(upright.values, upright.window)

    def remarks(self, data: Data, rows: Sequence[Row]) -> Iterable[str]:
        yield from super().remarks(data, rows)
        window = self.window(data)
        latencies = [row.value for row in rows if row.measure == "peak_latency" and row.value is not None]
        on_edge = sum(data.sample_at(latency) in (window.start, window.stop - 1) for latency in latencies)
        if on_edge and self.finds_slopes:
            yield Advice.of(
                f"{on_edge} of {len(latencies)} peaks{self.where} {'lies' if on_edge == 1 else 'lie'} at its very "
                "edge, and may be the slope of another wave. Widen the window, or measure the local peak.",
                "Measure the local peak",
                LocalPeak.op,
                **self.to_mapping(),
            )

    def summary(self) -> str:
        return f"{self.kind.capitalize()} peak {self.shown_span}".strip()

    def methods_sentence(self) -> str:
        return f"The amplitude and latency of the largest {self.kind} peak{self.where} were measured."


@dataclass(frozen=True, kw_only=True)
class LocalPeak(Peak):
    """Measures the largest true peak in a window: one from which the wave falls on both sides.

    A slope at the window's edge does not count. Where there is no such peak, the value is left empty.
    """

    op = "local_peak"
    title = "Local peak"
    why_empty = "the window holds no peak"
    finds_slopes = is_common = False

    neighbours_s: float = param(
        0.01,
        label="Neighbours",
        help="No sample within this time of the peak may be larger. "
        "In a window shorter than twice this, a quarter of the window is used.",
        above=0,
        maximum=0.1,
    )

    @property
    def kind(self) -> str:
        return f"local {self.polarity}"

    def places(self, upright: WindowSamples) -> IntArray:
        reach, length = self.neighbours_s * upright.rate_hz, upright.window.stop - upright.window.start
        return highest_local(upright.values, upright.window, max(1, round(length / 4 if 2 * reach > length else reach)))


@dataclass(frozen=True, kw_only=True)
class PeakToPeak(WindowMeasure):
    """Measures the highest sample of a window minus its lowest, as for the N100–P200. It needs no baseline."""

    op = "peak_to_peak"
    from_zero = False
    title = "Peak to peak"

    @property
    def quantities(self) -> list[Quantity]:
        return [Quantity("peak_to_peak", AMPLITUDE, self.span)]

    def measure(self, stretch: WindowSamples) -> list[Array]:
        return [np.ptp(stretch.inside, axis=-1)]

    def methods_sentence(self) -> str:
        return f"The peak-to-peak amplitude was measured{self.where}."


@dataclass(frozen=True, kw_only=True)
class MovePeak(Step):
    """Puts a measured peak of an average at another time, or declares it absent. The table marks it 'by hand'.

    Dragging a peak on the Averages tab adds this step. The amplitude is that of the wave at the new time.
    """

    op = "move_peak"
    title = "Move a peak by hand"
    menu_group = "Marks"
    phase = Phase.CORRECTION
    takes = ("averages",)
    in_review = True
    in_menus = False

    name: str = param("", label="Peak", help="The name of the measure that found the peak, if it has one.")
    condition: str = param(label="Condition", help="The condition whose average holds the peak.", refers_to="event")
    channel: str = param(label="Channel", help="The channel that holds the peak.", refers_to="channel")
    latency_s: float | None = param(None, label="Latency", help="The peak's new time.", if_empty="none", shown_in="ms")
    absent: bool = param(False, label="Absent", help="Leaves the peak's amplitude and latency empty.")
    detail: str = param("", label="Detail", help="Tells apart peaks without a name, as the table's column does.")
    measure: str = param(_PEAK, label="Measure", help="The latency's name in the table, such as p50_latency_s2.")

    def validate(self) -> None:
        if self.absent == (self.latency_s is not None):
            raise SequenceError("A peak is either moved or absent.", "Give its latency (latency_s), or set absent.")

    @classmethod
    def of(cls, row: Row, latency_s: float | None) -> Self:
        """For the peak of a row. With no latency, it is absent."""
        place = {
            "name": row.name,
            "condition": row.condition,
            "channel": row.channel,
            "detail": "" if row.name else row.detail,
            "measure": row.measure,
        }
        return cls.from_mapping(place | ({"absent": True} if latency_s is None else {"latency_s": round(latency_s, 9)}))

    def is_about(self, row: Row) -> bool:
        return (
            (row.name, row.condition, row.channel.casefold()) == (self.name, self.condition, self.channel.casefold())
            and (
                row.measure.startswith((_PEAK, "peak_amplitude"))
                if self.measure == _PEAK
                else row.measure == self.measure
            )
            and self.detail in ("", row.detail)
        )

    def apply(self, data: Averages) -> Averages:
        channel, sample = data.find_channel(self.channel), data.sample_at(self.latency_s or 0.0)
        fits = self.absent or 0 <= sample < data.n_samples
        latency = next(filter(self.is_about, data.table), None)
        owner = _measure_that_moves(data, latency) if latency else None
        if (
            channel is None
            or not fits
            or self.condition not in data.labels
            or not latency
            or not (owner or self.measure == _PEAK)
        ):
            return data.with_notices(
                f"“{self.summary()}” has no effect: that peak is not measured, or not at that time."
            )
        is_gone = self.absent or data.channels[channel].bad
        if owner:
            return owner.with_peak_at(data, latency, -1 if is_gone else sample)
        values = {}
        if not is_gone:
            amplitude = data.read(self.condition)[0, channel, sample]
            values = {"peak_latency": round(float(data.times_s[sample]), 9), "peak_amplitude": amplitude}
        # Its measurement errors were those of the automatic search, so they are left empty.
        rows = (
            replace(row, value=values.get(row.measure), edited="by hand") if self.is_about(row) else row
            for row in data.table
        )
        return replace(data, table=Table(tuple(rows)))

    def summary(self) -> str:
        what = "absent" if self.latency_s is None else f"at {milliseconds(self.latency_s)} ms"
        stimulus = f" (S{self.measure[-1]})" if self.measure.endswith(("_s1", "_s2")) else ""
        return f"{self.name or 'Peak'}{stimulus} of {self.condition}, {self.channel}: {what}"

    def methods_sentence(self) -> str:
        return "Peaks were inspected, and corrected by hand where needed."


def _measure_that_moves(data: Data, latency: Row) -> Measure | None:
    for step in reversed(applied_steps(data)):
        if isinstance(step, Measure) and latency.measure in step.movable and step.result_name == latency.name:
            return step
    return None

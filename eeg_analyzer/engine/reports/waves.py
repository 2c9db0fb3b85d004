"""The pictures in a patient's report, as plain values. Each kind of measure says how it is shown."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from eeg_analyzer.engine.dsp.spectra import frequencies, spectra
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.channels import Channel, electrode_name
from eeg_analyzer.engine.model.epochs import Averages, Data
from eeg_analyzer.engine.model.table import Row
from eeg_analyzer.engine.protocols.examination import Examination
from eeg_analyzer.engine.steps.clinical import Blank
from eeg_analyzer.engine.steps.measures.base import OnChannels
from eeg_analyzer.engine.steps.measures.gating import P50
from eeg_analyzer.engine.steps.measures.named_peaks import NamedPeaks
from eeg_analyzer.engine.steps.measures.resting import CLINICAL_BANDS, RestingRhythms
from eeg_analyzer.engine.steps.measures.steady_state import SteadyState
from eeg_analyzer.engine.steps.measures.subaverages import HIGH, LOW, found_before, replicated
from eeg_analyzer.engine.steps.reference import placed_rows

_FEWEST_FOR_MAP = 8
_MOST_PLAIN_WAVES = 6


class Curve(NamedTuple):
    x: Array
    y: Array
    label: str
    style: Literal["main", "replication", "other", "earlier"] = "main"


class PeakMark(NamedTuple):
    text: str
    x: float | None
    """None for a peak that is absent."""
    sign: int = 1
    interval: tuple[float, float] | None = None
    row: Row | None = None
    """The latency's, if the peak can be moved by hand."""


@dataclass(frozen=True, eq=False, kw_only=True)
class WavePanel:
    title: str
    curves: tuple[Curve, ...]
    """The first is the one that the marks lie on."""
    x_limits: tuple[float, float]
    unit: str
    x_unit: Literal["s", "Hz"] = "s"
    y_limits: tuple[float, float] = (0.0, 1.0)
    negative_up: bool = False
    marks: tuple[PeakMark, ...] = ()
    blanked: tuple[float, float] | None = None
    verdict: str = ""
    onset_s: float = 0.0
    """Where its time 0 lies in the epoch."""
    key: tuple[str, ...] = ()
    """The same for the same wave of another visit."""


@dataclass(frozen=True, eq=False)
class MapPanel:
    title: str
    channels: tuple[Channel, ...]
    values: Array
    unit: str
    limits: tuple[float, float] | None = None
    """None for signed values."""


PanelRow: TypeAlias = tuple[WavePanel, ...] | tuple[MapPanel, ...]


def panel_rows(examination: Examination, earlier: Sequence[tuple[str, Examination]] = ()) -> list[PanelRow]:
    """Panels that show the same thing for two sides, or two clicks, stand side by side at one scale."""
    groups, maps = _panels(examination)
    for label, visit in earlier:
        known = {panel.key: panel.curves[0] for group in _panels(visit)[0] for panel in group if panel.key}
        groups = [[_overlaid(panel, known.get(panel.key), label) for panel in group] for group in groups]
    scaled = [_at_one_scale(group) for group in groups]
    rows: list[PanelRow] = [tuple(group[at : at + 2]) for group in scaled for at in range(0, len(group), 2)]
    return rows + [tuple(maps[at : at + 4]) for at in range(0, len(maps), 4)]


def _overlaid(panel: WavePanel, curve: Curve | None, label: str) -> WavePanel:
    return replace(panel, curves=(*panel.curves, curve._replace(label=label, style="earlier"))) if curve else panel


def _at_one_scale(panels: Sequence[WavePanel]) -> list[WavePanel]:
    """What is left of a stimulus artefact does not count."""
    shown = [np.zeros(1)]
    for panel in panels:
        for x, y, *_ in panel.curves:
            inside = (x >= panel.x_limits[0]) & (x <= panel.x_limits[1]) & np.isfinite(y)
            shown.append(y[inside & (x >= panel.blanked[1]) if panel.blanked else inside])
    low, high = float(np.concatenate(shown).min()), float(np.concatenate(shown).max())
    room = 0.17 * (high - low) or 1.0
    return [replace(panel, y_limits=(low - room if panel.x_unit == "s" else 0.0, high + room)) for panel in panels]


def _panels(examination: Examination) -> tuple[list[list[WavePanel]], list[MapPanel]]:
    data, steps = examination.data, examination.sequence.steps
    groups: dict[object, list[WavePanel]] = {}
    maps: list[MapPanel] = []
    for number, step in enumerate(steps):
        if isinstance(step, RestingRhythms):
            groups[number] = [_resting_spectra(data, step)]
            maps += _band_maps(data)
        if not isinstance(data, Averages):
            continue
        if isinstance(step, NamedPeaks):
            for condition, row in step.places(data):
                if condition in data.labels:
                    panel = _marked_wave(examination, data, step, condition, row)
                    groups.setdefault(step.peaks, []).append(panel)
                    maps += _peak_maps(data, condition, panel.marks)
                    if condition in data.differences:
                        groups[condition, row] = [_terms(examination, data, condition, row)]
        elif isinstance(step, P50 | SteadyState):
            for condition, row in _places(data, step):
                wave = _wave(examination, data, condition, row)
                if isinstance(step, P50):
                    groups[number, condition, row] = list(_clicks(data, step, wave, condition, row))
                else:
                    groups[number, condition, row] = [wave]
                    groups[number, condition, row, "Hz"] = [_steady_spectrum(data, step, wave)]
    if not groups and isinstance(data, Averages):
        # A lab's own protocol, with measures that have no picture of their own.
        named = dict.fromkeys((row.condition, data.find_channel(row.channel)) for row in data.table)
        places = [(label, row) for label, row in named if label in data.labels and row is not None]
        places = places or [(label, 0) for label in data.labels]
        groups[0] = [_wave(examination, data, *place) for place in places[:_MOST_PLAIN_WAVES]]
    return list(groups.values()), maps


def _places(data: Averages, step: OnChannels) -> list[tuple[str, int]]:
    return [(condition, row) for condition in data.labels for row in step.chosen_channels(data)][:_MOST_PLAIN_WAVES]


def _wave(examination: Examination, data: Averages, condition: str, row: int) -> WavePanel:
    shown, channel = examination.protocol.presentation, data.channels[row]
    halves = replicated(data, condition, row)
    curves = [Curve(data.times_s, data.read(condition)[0, row], "Average")]
    curves += [Curve(data.times_s, half, "Replications", "replication") for half in (() if halves is None else halves)]
    blank = next((step for step in examination.sequence.steps if isinstance(step, Blank)), None)
    start_s = data.start_s if shown.start_s is None else max(shown.start_s, data.start_s)
    stop_s = data.stop_s if shown.stop_s is None else min(shown.stop_s, data.stop_s)
    return WavePanel(
        title=f"{condition}  ·  {lead_name(channel.name)}",
        curves=tuple(curves),
        x_limits=(start_s, stop_s) if start_s < stop_s else (data.start_s, data.stop_s),
        unit=channel.unit,
        negative_up=shown.negative_up,
        blanked=(blank.start_s, blank.stop_s) if blank else None,
        verdict=_verdict(data, condition, channel.name),
        key=(condition,),
    )


def _verdict(data: Data, condition: str, channel: str) -> str:
    if found_before(data, condition, channel) is not False:
        return ""
    untested = data.table.where(measure="response_p", condition=condition, channel=channel, value=None)
    return "Cannot be tested" if untested else "No response detected"


def lead_name(label: str) -> str:
    """Without a file's padding, and with its reference."""
    return "+".join(each if "-" in each else electrode_name(each) for each in label.split("+"))


def interval_of(data: Data, row: Row) -> tuple[float, float] | None:
    place = row.name, row.condition, row.channel
    own = {each.measure: each.value for each in data.table if (each.name, each.condition, each.channel) == place}
    low, high = own.get(row.measure + LOW), own.get(row.measure + HIGH)
    return None if low is None or high is None else (low, high)


def _marked_wave(examination: Examination, data: Averages, step: NamedPeaks, condition: str, row: int) -> WavePanel:
    latencies = data.table.where(condition=condition, channel=data.channels[row].name, measure="peak_latency")
    marks = tuple(
        PeakMark(
            each.name + ("*" if each.edited else ""), each.value, step.sign_of(each.name), interval_of(data, each), each
        )
        for each in latencies
        if each.name in step.peaks
    )
    return replace(_wave(examination, data, condition, row), marks=marks, key=(condition, *step.peaks))


def _terms(examination: Examination, data: Averages, difference: str, row: int) -> WavePanel:
    """The conditions that a difference wave is made of."""
    labels = [label for label in data.differences[difference] if label in data.labels]
    curves = (Curve(data.times_s, data.read(e)[0, row], e, "other" if n else "main") for n, e in enumerate(labels))
    title = f"{' and '.join(labels)}  ·  {lead_name(data.channels[row].name)}"
    return replace(_wave(examination, data, difference, row), title=title, curves=tuple(curves), verdict="", key=())


def _mappable(data: Data) -> list[int]:
    rows = [row for row in placed_rows(data) if not data.channels[row].bad]
    return rows if len(rows) >= _FEWEST_FOR_MAP else []


def _peak_maps(data: Averages, condition: str, marks: Iterable[PeakMark]) -> Iterator[MapPanel]:
    rows = _mappable(data)
    for mark in marks if rows else ():
        if mark.x is not None:
            values = data.read(condition)[0, rows, data.sample_at(mark.x)]
            channels = tuple(data.channels[row] for row in rows)
            yield MapPanel(f"{mark.text} at {1000 * mark.x:.0f} ms", channels, values, channels[0].unit)


def _clicks(data: Averages, step: P50, wave: WavePanel, condition: str, row: int) -> Iterator[WavePanel]:
    """Each click on its own clock."""
    name = data.channels[row].name
    for number, (onset_s, _) in enumerate(step.windows(data, step.start_s, step.stop_s), 1):
        marks = []
        for each in data.table.where(condition=condition, channel=name, measure=f"p50_latency_s{number}"):
            time_s, ends = None if each.value is None else each.value - onset_s, interval_of(data, each)
            interval = ends and (ends[0] - onset_s, ends[1] - onset_s)
            marks.append(PeakMark("P50*" if each.edited else "P50", time_s, 1, interval, each))
        yield replace(
            wave,
            title=f"{'First' if number == 1 else 'Second'} click  ·  {lead_name(name)}",
            curves=tuple(curve._replace(x=curve.x - onset_s) for curve in wave.curves),
            marks=tuple(marks),
            onset_s=onset_s,
            verdict=wave.verdict if number == 1 else "",
            key=(condition, str(number)),
        )


def _steady_spectrum(data: Averages, step: SteadyState, wave: WavePanel) -> WavePanel:
    window, rate_hz = step.window(data), step.frequency_hz
    axis_hz = frequencies(window.stop - window.start, data.rate_hz)
    curves = (c._replace(x=axis_hz, y=spectra(c.y[window], data.rate_hz, "none", "amplitude")) for c in wave.curves)
    return WavePanel(
        title=f"Spectrum of the average, {step.shown_span}",
        curves=tuple(curves),
        x_limits=(rate_hz / 2, min(1.5 * rate_hz, data.rate_hz / 2)),
        x_unit="Hz",
        unit=wave.unit,
        marks=() if wave.verdict else (PeakMark(f"{rate_hz:g} Hz", rate_hz),),
        key=(*wave.key, "Hz"),
    )


def _resting_spectra(data: Data, step: RestingRhythms) -> WavePanel:
    found = step.curves(data)
    curves = [
        Curve(found.axis, values, label or "Whole recording", "other" if number else "main")
        for number, (label, values) in enumerate(zip(found.conditions, step.posterior(data, found), strict=True))
    ]
    peak_hz = next(iter(data.table.where(measure="peak_frequency", condition=found.conditions[0]).values()), None)
    return WavePanel(
        title=f"Posterior power spectrum  ·  {lead_name(step.place(data))}",
        curves=tuple(curves),
        x_limits=(2.0, CLINICAL_BANDS[-1].high_hz),
        x_unit="Hz",
        unit=found.unit,
        marks=() if peak_hz is None else (PeakMark(f"{peak_hz:.1f} Hz", peak_hz),),
        verdict="No posterior rhythm detected" if peak_hz is None else "",
        key=(found.conditions[0], "Hz"),
    )


def _band_maps(data: Data) -> Iterator[MapPanel]:
    """A band has one colour scale for all conditions."""
    channels = {data.channels[row].name: data.channels[row] for row in _mappable(data)}
    rows: dict[tuple[str, str], list[Row]] = {}
    for row in data.table.where(measure="band_power"):
        if row.channel in channels and row.value is not None:
            rows.setdefault((row.condition, row.detail), []).append(row)
    for (condition, band), own in rows.items():
        top = max(row.value or 0.0 for (_, other), each in rows.items() if other == band for row in each)
        title = ", ".join(filter(None, (band.split()[0].capitalize(), condition.lower())))
        values = np.array([row.value for row in own], np.float64)
        yield MapPanel(title, tuple(channels[row.channel] for row in own), values, own[0].unit, (0.0, top or 1.0))

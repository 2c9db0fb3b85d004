"""The voltage over the scalp at the cursor, above the traces in which a click moves the cursor."""

from dataclasses import dataclass, replace

import numpy as np

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.channels import Channel, placed_names, scalp_positions
from eeg_analyzer.engine.model.decomposition import open_decomposition
from eeg_analyzer.engine.model.epochs import Data, Epochs
from eeg_analyzer.engine.model.errors import DataError
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.engine.model.wording import milliseconds
from eeg_analyzer.plots.catalogue import ViewOptions, view
from eeg_analyzer.plots.figure import Axes, Axis, Figure, Ink, Line, Rule, ScalpMap
from eeg_analyzer.plots.scalp import FEWEST_SITES, Sites
from eeg_analyzer.plots.views.averages import field_power
from eeg_analyzer.plots.views.common import first_few, samples_on_show, sentences, time_axis, voltage_axis, waves_of

_AROUND_S = 1.0
"""How much of a recording is shown on either side of the cursor."""


@dataclass(frozen=True, eq=False)
class _ScalpField:
    """What one map is taken from."""

    label: str
    ink: Ink
    times_s: Array
    values: Array
    """(channels, samples)"""


def electrodes_of(data: Data) -> list[Channel]:
    """Those of the signal, or those that its components came from."""
    found = open_decomposition(data)
    return list(found.channels) if found else [data.channels[index] for index in data.indices("eeg")]


def needs_positions(data: Data) -> str | None:
    known = len(placed_names(electrodes_of(data)))
    if known >= FEWEST_SITES:
        return None
    return (
        f"A scalp map needs {FEWEST_SITES} or more good EEG channels of known position; this signal has {known}. "
        "Give them 10-20 names, such as Cz, or load their positions from the Signals menu."
    )


@view("scalp_map", "Scalp map at the cursor", "Signals", ("time", "condition", "page"), needs_positions)
def scalp_map(data: Data, options: ViewOptions) -> Figure:
    if options.time_s is not None and not 0 <= data.sample_at(options.time_s) < data.n_samples:
        first, last = (_time_words(data, end_s) for end_s in (data.start_s, data.stop_s - 1 / data.rate_hz))
        raise DataError(
            f"The cursor, at {_time_words(data, options.time_s)}, lies outside the {data.stage}.",
            f"Put it between {first} and {last}.",
        )
    fields, note = _of_recording(data, options) if isinstance(data, Recording) else _of_averages(data, options)
    times_s, electrodes = fields[0].times_s, electrodes_of(data)
    names, unit = tuple(channel.name for channel in electrodes), electrodes[0].unit
    at = _strongest(fields) if options.time_s is None else int(np.abs(times_s - options.time_s).argmin())
    when = _time_words(data, times_s[at])
    positions = scalp_positions(electrodes)
    sites = [Sites.of(names, field.values[:, at], positions) for field in fields]
    if not all(each.can_be_mapped for each in sites):
        raise DataError(
            f"At {when} too few electrodes have a value, or they lie along one line.",
            "Move the cursor, or keep channels from all over the head.",
        )
    reach = max(float(np.abs(each.values).max()) for each in sites)
    maps = [
        ScalpMap(names, field.values[:, at], unit, limits=(-reach, reach), title=field.label, positions=positions)
        for field in fields
    ]
    lines, y = _traces(fields, unit, options)
    cursor = Rule(x=float(times_s[at]), text=when, ink="foreground")
    traces = Axes((*lines, cursor), time_axis(times_s, isinstance(data, Epochs)), y, span=len(maps), height=0.5)
    unknown = [name for name, position in zip(names, positions, strict=True) if not position]
    return Figure(
        f"Scalp map at {when}",
        (*maps, traces),
        columns=len(maps),
        caption=sentences(
            "Seen from above, nose up.",
            "Grey parts are too far from any electrode." if any(each.out_of_reach() for each in sites) else "",
            "The components in use are projected back to the electrodes." if open_decomposition(data) else "",
            f"Left out, as their positions are unknown: {', '.join(unknown)}." if unknown else "",
            note,
        ),
    )


def _time_words(data: Data, time_s: float) -> str:
    return f"{time_s:.3f} s" if isinstance(data, Recording) else f"{milliseconds(time_s, data.rate_hz)} ms"


def _of_averages(data: Epochs, options: ViewOptions) -> tuple[list[_ScalpField], str]:
    shown = samples_on_show(data, options)
    if options.time_s is not None and not shown.start <= data.sample_at(options.time_s) < shown.stop:
        options = replace(options, start_s=None, stop_s=None)
    waves, note = first_few(waves_of(data, options, with_error=False))
    return [_ScalpField(wave.label, wave.ink, wave.times_s, on_scalp(data, wave.values)) for wave in waves], note


def _of_recording(data: Recording, options: ViewOptions) -> tuple[list[_ScalpField], str]:
    middle_s = options.time_s
    if middle_s is None:
        middle_s = max(data.start_s, min((options.start_s or 0.0) + _AROUND_S, data.stop_s - _AROUND_S))
    middle, around = min(data.sample_at(middle_s), data.n_samples - 1), round(_AROUND_S * data.rate_hz)
    start, stop = data.segment_at(middle)
    first, last = max(start, middle - around), min(stop, middle + around + 1)
    values = on_scalp(data, data.read(None, first, last))
    present = np.isfinite(values)
    # Electrodes' offsets can be a thousand times the EEG, and would be all that the map showed.
    offsets = np.where(present, values, 0).sum(axis=1) / np.maximum(present.sum(axis=1), 1)
    times_s = data.time_at(first) + np.arange(last - first) / data.rate_hz
    return [
        _ScalpField("", 0, times_s, values - offsets[:, None])
    ], "Each channel's mean over the time shown is removed."


def on_scalp(data: Data, values: Array) -> Array:
    """A row for each of `electrodes_of`."""
    found = open_decomposition(data)
    if not found:
        return values[data.indices("eeg")]
    used = found.in_use(data)
    mixing = found.mixing[:, [found.components.index(name) for name in used]]
    return np.asarray(mixing @ values[[data.channel_names.index(name) for name in used]] + found.means[:, None])


def _strongest(fields: list[_ScalpField]) -> int:
    """The sample with the greatest global field power, after the event if there is one."""
    power = np.max([field_power(np.nan_to_num(field.values)) for field in fields], axis=0)
    after = fields[0].times_s >= 0
    return int(np.where(after | ~after.any(), power, -1).argmax())


def _traces(fields: list[_ScalpField], unit: str, options: ViewOptions) -> tuple[list[Line], Axis]:
    """Every channel of one condition; of several, which would hide each other, the global field power."""
    if len(fields) > 1:
        lines = [Line(field.times_s, field_power(field.values), field.label, field.ink) for field in fields]
        return lines, Axis(f"Global field power ({unit})")
    lines = [Line(fields[0].times_s, row, ink="muted", thin=True) for row in fields[0].values]
    return lines, voltage_axis(options, unit, name="")

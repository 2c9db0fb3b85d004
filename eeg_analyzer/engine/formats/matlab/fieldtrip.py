"""FieldTrip's structures in a MATLAB file: recordings, epochs and averages.

Not through MNE-Python, which needs pymatreader and must be told which of the three a file holds.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from eeg_analyzer.engine.formats import limits
from eeg_analyzer.engine.formats.annotations import code_label, with_annotations, with_gaps, with_trigger_events
from eeg_analyzer.engine.formats.epoched import UNLABELLED, as_averages
from eeg_analyzer.engine.formats.labels import ChannelSetup, kind_by_stated_type
from eeg_analyzer.engine.formats.matlab.eeglab import Fields, structs_of, text_of
from eeg_analyzer.engine.formats.matlab.level5 import Value, as_list, as_number
from eeg_analyzer.engine.formats.options import ImportOptions, chosen_channels
from eeg_analyzer.engine.formats.source_file import Matrix, damaged, unsupported
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.channels import with_positions
from eeg_analyzer.engine.model.epochs import Data, Epochs, EpochSource, Trial
from eeg_analyzer.engine.model.errors import AmbiguousFileError
from eeg_analyzer.engine.model.events import Event, Gap
from eeg_analyzer.engine.model.recording import Recording, array_source
from eeg_analyzer.engine.model.wording import listed

_WAVES = ("trial", "individual", "avg")


@dataclass(frozen=True)
class _Structure:
    fields: Fields
    labels: list[str]
    waves: list[Array]
    """(channels, samples) for each trial."""
    times_s: list[Array]

    @property
    def is_average(self) -> bool:
        return not any(self.fields.get(name) for name in _WAVES[:2])


def structures(variables: Fields, options: ImportOptions) -> dict[str, Fields]:
    """By their variables' names. None if the user has chosen datasets that are no such structures."""
    found: dict[str, Fields] = {"data": variables} if _is_structure(dict(variables)) else {}
    for name, value in variables.items():
        entries = as_list(value)
        for number, entry in enumerate(entries, 1):
            if isinstance(entry, dict) and _is_structure(entry):
                found[name if len(entries) == 1 else f"{name} {number}"] = entry
    chosen = [name.strip("/") for name in options.dataset or found]
    return {name: found[name] for name in chosen} if set(chosen) <= found.keys() else {}


def _is_structure(fields: Fields) -> bool:
    """Other programs use these names too, but not this order of the axes."""
    waves = [*as_list(next(filter(None, map(fields.get, _WAVES)), None)), None][0]
    has_axes = isinstance(waves, Matrix) and waves.shape[1:2] == (len(as_list(fields.get("label"))),)
    return has_axes and bool(fields.get("time"))


def read(found: Mapping[str, Fields], variables: Fields, options: ImportOptions) -> Data:
    parsed = {name: _parsed(fields) for name, fields in found.items()}
    first, *others = parsed.values()
    if not all(
        each.labels == first.labels and each.is_average == first.is_average and _share_times([first, each])
        for each in others
    ):
        raise AmbiguousFileError(
            f"The file holds several FieldTrip structures that differ: {listed(found)}.", "Choose one with --dataset."
        )
    setup, rate_hz = _channels(first, options), _rate(first)
    start_s = float(first.times_s[0][0])
    is_continuous = len(first.waves) == 1 and not others and not first.is_average and start_s * rate_hz > -0.5
    if is_continuous or not _share_times([first]):
        return _recording(first, setup, rate_hz, variables, options)
    trials = [trial for name, each in parsed.items() for trial in _trials(each, name if others else "", rate_hz)]
    values = np.stack([wave for each in parsed.values() for wave in each.waves]) * setup.scales[:, None]
    epochs = Epochs(
        channels=setup.channels,
        rate_hz=rate_hz,
        n_samples=values.shape[-1],
        start_s=round(start_s, 9),
        source=EpochSource.of(values),
        trials=tuple(trials),
        notices=setup.notices,
    )
    if not first.is_average:
        return epochs
    errors = [error for each in parsed.values() if (error := _standard_error(each)) is not None]
    return as_averages(epochs, error=np.stack(errors) * setup.scales[:, None] if len(errors) == len(trials) else None)


def _array(value: Value) -> Array:
    """With its axes in MATLAB's order."""
    if not isinstance(value, Matrix):
        return np.empty((0, 0))
    limits.UNPACKED_BYTES.check(8 * value.size)
    values = value.values().reshape(value.shape).T
    return np.where(np.isinf(values), np.nan, values)


def _parsed(fields: Fields) -> _Structure:
    order = text_of(fields.get("dimord"))
    if not (order.endswith("chan_time") or not order):
        raise unsupported(f"This FieldTrip structure is ordered '{order}', so it holds no plain waveforms.")
    labels = [text_of(each) for each in as_list(fields["label"])]
    stored = next(fields[name] for name in _WAVES if fields.get(name))
    arrays = [_array(each) for each in as_list(stored)]
    waves = list(arrays[0]) if arrays[0].ndim == 3 else arrays
    times_s = [_array(each).ravel() for each in as_list(fields["time"])]
    times_s = times_s * len(waves) if len(times_s) == 1 else times_s
    if [wave.shape for wave in waves] != [(len(labels), len(each)) for each in times_s] or min(map(len, times_s)) < 2:
        raise unsupported("The labels, times and samples of this FieldTrip structure do not fit together.")
    if not all(np.isfinite(each).all() for each in times_s):
        raise damaged("The times of this FieldTrip structure are no numbers.")
    return _Structure(fields, labels, waves, times_s)


def _share_times(found: Sequence[_Structure]) -> bool:
    axis = found[0].times_s[0]
    tolerance_s = abs(axis[1] - axis[0]) / 100
    every = (times_s for each in found for times_s in each.times_s)
    return all(len(each) == len(axis) and np.abs(each - axis).max() <= tolerance_s for each in every)


def _rate(structure: _Structure) -> float:
    """From the times: `fsample` is optional, and can be left over from before resampling."""
    times_s, stated = structure.times_s[0], as_number(structure.fields.get("fsample"))
    span_s = float(times_s[-1] - times_s[0])
    measured = limits.checked_rate(float(f"{(len(times_s) - 1) / span_s:.7g}") if span_s else 0)
    return stated if stated and abs(stated - measured) < 1e-3 * measured else measured


def _channels(structure: _Structure, options: ImportOptions) -> ChannelSetup:
    fields, labels = structure.fields, structure.labels

    def by_label(name: str) -> list[str]:
        stated: dict[str, str] = {}
        for part in (*structs_of(fields.get("hdr")), fields):
            names, values = (map(text_of, as_list(part.get(key))) for key in ("label", name))
            stated |= dict(zip(names, values, strict=False))
        return [stated.get(label, "") for label in labels]

    kinds = [kind_by_stated_type(each) for each in by_label("chantype")]
    setup = chosen_channels(labels, by_label("chanunit"), options, kinds)
    places: dict[str, Array] = {}
    for electrodes in structs_of(fields.get("elec")):
        points = _array(electrodes.get("chanpos") or electrodes.get("elecpos") or electrodes.get("pnt"))
        if points.shape[1:] == (3,):
            if text_of(electrodes.get("coordsys")).casefold() in ("ctf", "eeglab", "4d", "bti", "als"):
                points = np.column_stack([-points[:, 1], points[:, 0], points[:, 2]])
            places = dict(zip(map(text_of, as_list(electrodes.get("label"))), points, strict=False))
    return replace(setup, channels=with_positions(setup.channels, [places.get(label) for label in labels]))


def _trials(structure: _Structure, name: str, rate_hz: float) -> list[Trial]:
    """Named by the first column of `trialinfo`, after the variable's name if one is given."""
    fields, count = structure.fields, len(structure.waves)
    if structure.is_average:
        counts = _array(fields.get("dof"))
        return [Trial(name or "average", n_epochs=max(1, round(np.nan_to_num(counts).max(initial=1))))]
    codes, samples = _per_trial(fields.get("trialinfo"), count), _per_trial(fields.get("sampleinfo"), count)
    return [
        Trial(
            name or (UNLABELLED if np.isnan(code) else code_label(code)),
            None if np.isnan(sample) else (sample - 1) / rate_hz - float(times_s[0]),
        )
        for code, sample, times_s in zip(codes, samples, structure.times_s, strict=True)
    ]


def _per_trial(value: Value, count: int) -> list[float]:
    table = _array(value)
    column = table[:, 0] if len(table) == count else table.ravel() if table.size == count else np.full(count, np.nan)
    return list(map(float, column.ravel()[:count]))


def _standard_error(structure: _Structure) -> Array | None:
    variance, counts = (_array(structure.fields.get(name)) for name in ("var", "dof"))
    if variance.shape == counts.shape == structure.waves[0].shape and (counts > 1).all() and (variance >= 0).all():
        return np.sqrt(variance / counts)
    return None


def _recording(
    structure: _Structure, setup: ChannelSetup, rate_hz: float, variables: Fields, options: ImportOptions
) -> Recording:
    """One long trial; or trials that differ in their times, end to end, with an event at the time zero of each."""
    values = np.concatenate(structure.waves, axis=1) * setup.scales[:, None]
    starts = list(accumulate(map(len, structure.times_s), initial=0))
    recording = Recording(
        channels=setup.channels,
        rate_hz=rate_hz,
        n_samples=starts[-1],
        source=array_source(values),
        notices=setup.notices,
    )
    if len(structure.waves) == 1:
        return with_trigger_events(
            with_annotations(recording, _events(structure, variables, rate_hz)), options.trigger_mask
        )
    events = [
        Event(trial.label, start / rate_hz + max(0.0, -float(times_s[0])))
        for trial, start, times_s in zip(_trials(structure, "", rate_hz), starts, structure.times_s, strict=False)
    ]
    told = (
        "The trials differ in their times. They are laid end to end, with an event at the time zero or start of each."
    )
    return with_annotations(with_gaps(recording.with_notices(told), [Gap(start, 0.0) for start in starts]), events)


def _events(structure: _Structure, variables: Fields, rate_hz: float) -> list[Event]:
    """Their samples count from 1 in the file that the data came from, perhaps at another rate."""
    fields = structure.fields
    lists = [
        variables.get("event"),
        fields.get("event"),
        *(each.get("event") for each in structs_of(fields.get("cfg"))),
    ]
    first_rate_hz = next((as_number(each.get("Fs")) for each in structs_of(fields.get("hdr"))), None) or rate_hz
    events = []
    for each in structs_of(next(filter(None, lists), None)):
        if (sample := as_number(each.get("sample"))) is not None and abs(sample) < limits.SAMPLES.most:
            label = text_of(each.get("value")) or text_of(each.get("type")) or "event"
            events.append(Event(label, (sample - 1) / first_rate_hz - float(structure.times_s[0][0])))
    return events

"""EEGLAB data sets: continuous or epoched, with their samples inside or in a .fdt file.

Not through MNE-Python, which loads a one-file set whole and follows an HDF5 file's links into other files.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from eeg_analyzer.engine.formats import limits
from eeg_analyzer.engine.formats.annotations import with_annotations, with_trigger_events
from eeg_analyzer.engine.formats.epoched import split_by_events
from eeg_analyzer.engine.formats.labels import ChannelSetup, kind_by_stated_type
from eeg_analyzer.engine.formats.matlab.level5 import Value, as_list, as_number
from eeg_analyzer.engine.formats.options import ImportOptions, chosen_channels
from eeg_analyzer.engine.formats.source_file import Matrix, SourceFile, companion, damaged
from eeg_analyzer.engine.model.channels import MICROVOLT, Position, with_positions
from eeg_analyzer.engine.model.epochs import Data
from eeg_analyzer.engine.model.errors import FileError
from eeg_analyzer.engine.model.events import Event
from eeg_analyzer.engine.model.info import RecordingInfo
from eeg_analyzer.engine.model.recording import Recording

_REQUIRED = {"data", "nbchan", "pnts", "srate"}
FIELDS = _REQUIRED | {"EEG", "trials", "xmin", "chanlocs", "labels", "type", "event", "latency", "duration"}
FIELDS |= {"X", "Y", "Z", "ref", "subject"}
"""All that is read."""

_REFERENCES = {"common": "", "averef": "average"}
Fields = Mapping[str, Value]


def data_set(variables: Fields) -> Fields | None:
    """EEGLAB saves either one struct or, since 2021, each of its fields as a variable."""
    inner = variables.get("EEG")
    fields = inner if isinstance(inner, dict) else variables
    return fields if fields.keys() >= _REQUIRED else None


def read(fields: Fields, source: SourceFile, options: ImportOptions) -> Data:
    n_channels, length = count_of(fields, "nbchan"), count_of(fields, "pnts")
    n_epochs = count_of(fields, "trials") if fields.get("trials") else 1
    limits.CHANNELS.check(n_channels)
    rate_hz = limits.checked_rate(as_number(fields["srate"]) or 0)
    setup = channels_of(fields, n_channels, options)
    matrix, notices = _samples(fields["data"], source, n_channels, length, n_epochs)
    n_samples = matrix.size // n_channels
    events, about_events = _events(fields, rate_hz)
    reference = text_of(fields.get("ref"))
    recording = Recording(
        channels=setup.channels,
        rate_hz=rate_hz,
        n_samples=n_samples,
        source=matrix.source(matrix.shape[-1] != n_channels, setup.scales),
        info=RecordingInfo(patient_id=text_of(fields.get("subject")), reference=_REFERENCES.get(reference, reference)),
        notices=(*setup.notices, *notices, *about_events),
    )
    start_s = as_number(fields.get("xmin")) or 0.0
    if not abs(start_s) < 1e9:
        raise damaged(f"The data set begins at {start_s} s.")
    if n_epochs > 1 or start_s * rate_hz < -0.5:
        timed = replace(recording, events=tuple(events))
        return split_by_events(timed, n_samples // length, round(-start_s * rate_hz))
    return with_trigger_events(with_annotations(recording, events), options.trigger_mask)


def count_of(fields: Fields, name: str) -> int:
    value = as_number(fields.get(name))
    if value is None or not value.is_integer() or value < 1:
        raise damaged(f"The data set's {name} is {'missing' if value is None else format(value, 'g')}.")
    return int(value)


def structs_of(value: Value) -> list[Fields]:
    return [each for each in as_list(value) if isinstance(each, dict)]


def text_of(value: Value) -> str:
    """Event types and channel labels are text or numbers."""
    if isinstance(value, list):
        return " ".join(map(text_of, value))
    number = as_number(value)
    return value.strip() if isinstance(value, str) else "" if number is None else str(number).removesuffix(".0")


def channels_of(fields: Fields, count: int, options: ImportOptions) -> ChannelSetup:
    places = structs_of(fields.get("chanlocs")) or [{}] * count
    if len(places) != count:
        raise damaged(f"The data set has {count} channels, but names {len(places)}.")
    kinds = [kind_by_stated_type(text_of(place.get("type"))) for place in places]
    labels = [text_of(place.get("labels")) for place in places]
    setup = chosen_channels(labels, [options.unit or MICROVOLT] * count, options, kinds)
    return replace(setup, channels=with_positions(setup.channels, [_position(place) for place in places]))


def _position(place: Fields) -> Position | None:
    """EEGLAB's X points to the nose, and its Y to the left."""
    x, y, z = (as_number(place.get(axis)) for axis in "XYZ")
    return None if x is None or y is None or z is None else (-y, x, z)


def _samples(data: Value, source: SourceFile, n_channels: int, length: int, n_epochs: int) -> tuple[Matrix, list[str]]:
    promised = length * n_epochs
    if isinstance(data, Matrix):
        if data.size != n_channels * promised or (data.shape[-1] != n_channels and n_channels > 1):
            raise damaged(f"Its samples do not make {n_channels} channels of {promised} samples.")
        return data, []
    if not isinstance(data, str):
        raise damaged("The data set holds no samples.")
    path, notices = companion(source.path, data, (".fdt",))
    if path is None:
        raise FileError(f"Its data file '{data}' is missing.", "Put it in the same folder as the .set file.")
    stored, dtype = SourceFile(path), np.dtype("<f4")
    found = stored.size // (n_channels * dtype.itemsize)
    usable = found - found % length if n_epochs > 1 else found
    by_channel = path.suffix.lower() == ".dat"  # as early versions of EEGLAB saved it
    if not usable or found > promised or (by_channel and found != promised):
        raise damaged(f"{path.name} holds {found} samples, but the data set promises {promised}.")
    if found < promised:
        notices.append(f"{path.name} is cut short: {usable} of the {promised} samples promised were read.")
    if by_channel and n_channels == usable:
        raise damaged(f"{path.name} has as many samples as channels.")
    return Matrix.in_file(stored, 0, dtype, (n_channels, usable) if by_channel else (usable, n_channels)), notices


def _events(fields: Fields, rate_hz: float) -> tuple[list[Event], list[str]]:
    """Latencies count samples from 1, and may fall between two."""
    events, stored = [], structs_of(fields.get("event"))
    for each in stored:
        latency, duration = as_number(each.get("latency")), as_number(each.get("duration")) or 0.0
        if latency is not None and abs(latency) < limits.SAMPLES.most:
            label = text_of(each.get("type")) or "event"
            latency = 1.0 if latency == 0 else latency  # as EEGLAB's own EDF import leaves an event at time zero
            lasts = math.isfinite(duration) and duration > 1
            events.append(
                Event(
                    "boundary" if label == "-99" else label,
                    (latency - 1) / rate_hz,
                    duration / rate_hz if lasts else 0.0,
                )
            )
    lost = len(stored) - len(events)
    return events, [f"{lost} events have no time and were left out."] if lost else []

"""To and from the objects of MNE-Python."""

import threading
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, date
from typing import Any, get_args

import numpy as np

from eeg_analyzer.engine.formats.annotations import as_annotations, with_annotations, with_trigger_events
from eeg_analyzer.engine.formats.epoched import as_averages
from eeg_analyzer.engine.formats.labels import ChannelSetup
from eeg_analyzer.engine.formats.options import ImportOptions, chosen_channels
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.channels import (
    MICROVOLT,
    Channel,
    ChannelKind,
    ChannelType,
    kind_of_type,
    with_positions,
)
from eeg_analyzer.engine.model.epochs import Averages, Data, Epochs, EpochSource, Trial
from eeg_analyzer.engine.model.errors import DataError
from eeg_analyzer.engine.model.events import Event
from eeg_analyzer.engine.model.info import RecordingInfo
from eeg_analyzer.engine.model.recording import Recording

_TYPES: dict[str, ChannelType] = {
    **{name: name for name in get_args(ChannelType) if name in ("eeg", "seeg", "ecog", "dbs", "eog", "ecg", "emg")},
    "stim": "trigger",
    "resp": "respiration",
    "temperature": "temperature",
    "gsr": "skin",
}
"""By MNE's names for them."""
_SEXES = {1: "M", 2: "F"}
_VOLT = 107
_UNITS = {_VOLT: "V", 110: "S", 112: "T", 114: "°C", 117: "V/m²", 201: "T/m"}
"""By their numbers in the FIF format."""
_SUMMED_TRIGGERS = ("STI101", "STI 014")
"""Where one of these is present, the other trigger channels are only its single lines."""
_LOCK = threading.Lock()
"""MNE's readers and its log level are not made for threads."""


def from_mne(instance: Any) -> Data:
    """Take over signals from MNE-Python, with their events, date and electrode positions.

    Args:
        instance: A Raw, an Epochs, an Evoked or a list of Evoked. It is not changed.

    Returns:
        A `Recording`, `Epochs` or `Averages`, in microvolts.

    Example:
        >>> from_mne(to_mne(read("study/sub-01.h5"))).rate_hz
        1000.0
    """
    return converted(instance.copy() if hasattr(instance, "info") else instance, ImportOptions())


def converted(instance: Any, options: ImportOptions, by_label: bool = False) -> Data:
    """Takes `instance` over. `by_label` is for formats without channel types, in which MNE calls everything EEG."""
    import mne

    if isinstance(instance, mne.io.BaseRaw):
        return _recording(instance, _channels(instance.info, options, by_label), options)
    if isinstance(instance, mne.BaseEpochs):
        values = instance.get_data(verbose="error")
        names, rate_hz = {code: name for name, code in instance.event_id.items()}, instance.info["sfreq"]
        # Event samples keep the rate of the recording when epochs are resampled.
        event_rate_hz = np.ravel(getattr(instance, "_raw_sfreq", rate_hz))[0]
        trials = [Trial(names[code], float(sample / event_rate_hz)) for sample, _, code in instance.events.tolist()]
        return _epochs(instance, values, trials, options)
    evokeds = list(instance) if isinstance(instance, list | tuple) else [instance]
    if not evokeds or not all(isinstance(each, mne.Evoked) for each in evokeds):
        raise DataError(f"A {type(instance).__name__} holds no signals.", "Give MNE's Raw, Epochs or Evoked.")
    if len({(tuple(each.ch_names), each.times.tobytes()) for each in evokeds}) > 1:
        raise DataError("The averages differ in their channels or times.", "Convert them one by one.")
    trials = [Trial(each.comment or str(n), n_epochs=round(each.nave)) for n, each in enumerate(evokeds, 1)]
    return as_averages(_epochs(evokeds[0], np.stack([each.data for each in evokeds]), trials, options))


def to_mne(data: Data) -> Any:
    """Hand signals over to MNE-Python, in memory, with their date and positions but not the patient's details.

    MNE knows no gaps: they are closed and marked 'EDGE boundary', and each event stays on its sample.

    Args:
        data: A recording, epochs (of which the kept ones go) or averages.

    Returns:
        A Raw, an Epochs, or a list of Evoked.

    Example:
        >>> to_mne(read("study/sub-01.h5")).ch_names[:2]
        ['Fp1', 'Fp2']
    """
    import mne

    info = mne.create_info(list(data.channel_names), data.rate_hz, [_type_of(c) for c in data.channels], "error")
    info["bads"] = [channel.name for channel in data.channels if channel.bad]
    in_volts = [channel.unit == MICROVOLT and channel.kind != "event" for channel in data.channels]
    if start := data.info.later_by(data.start_s * isinstance(data, Recording)).start:
        info.set_meas_date(start.astimezone(UTC) if start.tzinfo else start.replace(tzinfo=UTC))
    for entry, is_voltage, channel in zip(info["chs"], in_volts, data.channels, strict=True):
        entry["loc"][:3] = channel.position or np.nan
        entry["unit"] = mne.io.constants.FIFF.FIFF_UNIT_V if is_voltage else entry["unit"]
    values = data.read() * np.where(in_volts, 1e-6, 1.0)[:, None]
    if isinstance(data, Recording):
        raw = mne.io.RawArray(values, info, verbose="error")
        return raw.set_annotations(mne.Annotations(*_annotation_columns(data)), emit_warning=False, verbose="error")
    trials = [data.trials[index] for index in data.kept]
    if isinstance(data, Averages):
        return [
            mne.EvokedArray(each, info, data.start_s, comment=trial.label, nave=trial.n_epochs, verbose="error")
            for each, trial in zip(values, trials, strict=True)
        ]
    codes = {label: code for code, label in enumerate(filter(set(data.labels).__contains__, data.conditions), 1)}
    samples = [round((trial.time_s or 0.0) * data.rate_hz) for trial in trials]
    if len(set(samples)) < len(samples) or min(samples, default=0) < 0:  # MNE wants a sample of its own for each
        samples = list(range(0, len(trials) * data.n_samples, data.n_samples))
    events = np.array([(sample, 0, codes[trial.label]) for sample, trial in zip(samples, trials, strict=True)])
    return mne.EpochsArray(values, info, events, data.start_s, codes, verbose="error")


def _type_of(channel: Channel) -> str:
    if channel.kind == "event":
        return "stim"
    return channel.kind if channel.kind != "other" and channel.unit == MICROVOLT else "misc"


def _annotation_columns(recording: Recording) -> tuple[list[float], list[float], list[str]]:
    def closed_s(time_s: float) -> float:
        sample = recording.sample_at(time_s)
        past_sample_s = time_s - recording.time_at(sample)
        return sample / recording.rate_hz + (past_sample_s if abs(past_sample_s) * recording.rate_hz <= 0.5 else 0.0)

    notes = as_annotations(recording)
    onsets = [closed_s(note.time_s) for note in notes]
    durations = [closed_s(note.stop_s) - onset for note, onset in zip(notes, onsets, strict=True)]
    return onsets, durations, [note.label for note in notes]


def _channels(info: Any, options: ImportOptions, by_label: bool = False) -> ChannelSetup:
    names = info["ch_names"]
    summed = next((name for name in _SUMMED_TRIGGERS if name in names), None)
    kinds: list[ChannelKind | None] = []
    for name, stated in zip(names, info.get_channel_types(), strict=True):
        is_line = stated == "stim" and summed not in (None, name)
        kinds.append(
            None
            if by_label and stated == "eeg"
            else "other"
            if is_line
            else kind_of_type(_TYPES.get(stated, "")) or "other"
        )
    units = [
        "" if stated == "stim" else _UNITS.get(int(entry["unit"]), "")
        for entry, stated in zip(info["chs"], info.get_channel_types(), strict=True)
    ]
    setup = chosen_channels(names, units, options, kinds)
    prefilter = _prefilter(info)
    described = [
        replace(each, bad=name in info["bads"], type=_TYPES.get(stated), prefilter=prefilter * (each.kind != "event"))
        for each, name, stated in zip(setup.channels, names, info.get_channel_types(), strict=True)
    ]
    places = [
        entry["loc"][:3] if each.kind in ("eeg", "eog") else None
        for each, entry in zip(described, info["chs"], strict=True)
    ]
    channels = with_positions(described, places)
    unapplied = sum(not projection["active"] for projection in info["projs"])
    told = [f"{unapplied} stored projections have not been applied to the signals."] if unapplied else []
    # MNE has taken such a channel's codes for microvolts, and turned them into volts.
    in_volts = [by_label and each.kind == "event" and unit == "V" for each, unit in zip(channels, units, strict=True)]
    scales = np.where(in_volts, 1e6, setup.scales)
    return replace(setup, channels=channels, scales=scales, notices=(*setup.notices, *told))


def _recording(raw: Any, setup: ChannelSetup, options: ImportOptions) -> Recording:
    def source(channels: Sequence[int], start: int, stop: int) -> Array:
        distinct, order = np.unique(channels, return_inverse=True)
        with _LOCK, np.errstate(invalid="ignore"):  # a signalling NaN is a missing sample like any other
            values: Array = raw.get_data(distinct, start, stop, verbose="error")
        return _scaled(values[order], setup.scales[list(channels)])

    recording = Recording(
        channels=setup.channels,
        rate_hz=float(raw.info["sfreq"]),
        n_samples=int(raw.n_times),
        source=source,
        info=_info(raw.info).later_by(raw.first_time),
        notices=setup.notices,
    )
    notes = zip(raw.annotations.description, raw.annotations.onset, raw.annotations.duration, strict=True)
    events = [
        Event(str(label), float(onset - raw.first_time), float(np.nan_to_num(lasts))) for label, onset, lasts in notes
    ]
    return with_trigger_events(with_annotations(recording, events), options.trigger_mask)


def _epochs(instance: Any, values: Array, trials: Sequence[Trial], options: ImportOptions) -> Epochs:
    setup = _channels(instance.info, options)
    return Epochs(
        channels=setup.channels,
        rate_hz=float(instance.info["sfreq"]),
        n_samples=values.shape[-1],
        start_s=float(instance.times[0]),
        source=EpochSource.of(_scaled(values, setup.scales)),
        trials=tuple(trials),
        info=_info(instance.info),
        notices=setup.notices,
    )


def _scaled(values: Array, scales: Array) -> Array:
    if np.iscomplexobj(values):
        raise DataError("The signals are complex numbers.", "Take their real part or their envelope first.")
    return values * scales[:, None]


def _prefilter(info: Any) -> str:
    high_pass = f"HP:{info['highpass']:.4g}Hz" if info["highpass"] else ""
    low_pass = f"LP:{info['lowpass']:.4g}Hz" if info["lowpass"] < info["sfreq"] / 2 else ""
    return f"{high_pass} {low_pass}".strip()


def _info(info: Any) -> RecordingInfo:
    subject, device = info["subject_info"] or {}, info["device_info"] or {}
    born = subject.get("birthday")
    return RecordingInfo(
        patient_id=str(subject.get("his_id") or subject.get("id") or ""),
        patient_name=" ".join(filter(None, map(subject.get, ("first_name", "middle_name", "last_name")))),
        sex=_SEXES.get(subject.get("sex", 0), ""),
        birth_date=born if isinstance(born, date) else None,
        technician=info["experimenter"] or "",
        equipment=" ".join(filter(None, map(device.get, ("type", "model")))),
        recording_notes=info["description"] or "",
    ).starting(info["meas_date"])

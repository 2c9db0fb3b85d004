"""The usual analysis of evoked potentials, fitted to a recording: what an expert would add to get a valid average."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.channels import MICROVOLT
from eeg_analyzer.engine.model.decomposition import open_decomposition
from eeg_analyzer.engine.model.epochs import AmplitudeTest, Data, Epochs
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.engine.steps.averaging.average import Average
from eeg_analyzer.engine.steps.base import Phase, Step
from eeg_analyzer.engine.steps.cleaning.auto_clean import AutoClean
from eeg_analyzer.engine.steps.cleaning.auto_reject import AutoReject
from eeg_analyzer.engine.steps.epoch import Baseline, Epoch
from eeg_analyzer.engine.steps.events import Condition
from eeg_analyzer.engine.steps.filters import Filter, Notch
from eeg_analyzer.engine.steps.outcome import Outcome
from eeg_analyzer.engine.steps.paradigm import paired_stimuli, spellings, stimulus_labels
from eeg_analyzer.engine.steps.placement import place_for
from eeg_analyzer.engine.steps.registry import applied_steps
from eeg_analyzer.engine.steps.reject import Reject, fitting_limits
from eeg_analyzer.engine.steps.samples import spread_reads
from eeg_analyzer.engine.steps.sequence import Entry, Sequence

_OFFSET_UV = 30.0
"""A channel that lies this far from zero has not been high-pass filtered."""
_DRIFT_UV = 25.0
"""The usual change in a channel's level within two seconds, from which a baseline alone will not do."""
_HUM_UV = 10.0
_STRETCHES, _MOST_EPOCHS = 16, 300


def wanted_phase(kind: type[Step]) -> Phase | None:
    """How far the usual analysis should have come before such a step is added."""
    if kind.builds_on or "recording" in kind.takes:
        return kind.builds_on
    return Phase.REJECTION if "epochs" in kind.takes else Phase.AVERAGE


def completed(outcome: Outcome, sequence: Sequence, up_to: Phase, *, for_study: bool = False) -> Sequence:
    """The sequence with each part of the usual analysis that it lacks, up to a phase. It reads samples.

    A part that the user has added, even switched off, stays as it is. `outcome` is any of the same file.
    Limits that were fitted to this file would not suit the others of a study, so there each file gets its own.
    """
    source = outcome.results[0]

    def input_of(kind: type[Step]) -> tuple[int, Data] | None:
        nonlocal outcome
        index = place_for(sequence, kind, source.stage, on_components=bool(open_decomposition(source)))
        if index is None:
            return None
        outcome = outcome.following(sequence, index)
        return index, outcome.final

    def add(kind: type[Step], suggest: Callable[[Any], list[Step]]) -> None:
        nonlocal sequence
        own = (each.step for each in sequence.entries if each.enabled or not kind.gives)
        present = any(step.phase is kind.phase and not step.in_review and not _is_resampling(step) for step in own)
        if kind.phase <= up_to and not present and (found := input_of(kind)):
            index, data = found
            added = (Entry(each) for step in suggest(data) for each in step.as_added(data))
            sequence = sequence.spliced(index, index, *added)

    if source.stage == "recording" and not any(step.gives for step in sequence.steps):
        found = input_of(Epoch)
        if not found or not isinstance(found[1], Recording) or not stimulus_labels(found[1].events):
            return sequence
        if not any(isinstance(each.step, Condition) for each in sequence.entries):
            add(Condition, _pooled_spellings)
    add(Epoch, partial(_epoch, sequence))
    cut = next((step for step in sequence.steps if isinstance(step, Epoch)), None)
    if cut and not any(step.gives == "averages" for step in sequence.steps):
        add(Filter, partial(_filters, cut))
    add(Baseline, _baseline)
    add(Reject, partial(_rejection, for_study))
    add(Average, lambda data: [Average()])
    return sequence


def _is_resampling(step: Step) -> bool:
    return step.phase is Phase.FILTER and step.moves_timeline


def _pooled_spellings(data: Recording) -> list[Step]:
    counts = Counter(event.label for event in data.events)
    groups = dict.fromkeys(tuple(spellings(label, counts)) for label in stimulus_labels(data.events))
    return [Condition(name=max(alike, key=counts.__getitem__), events=alike) for alike in groups if len(alike) > 1]


def _epoch(sequence: Sequence, data: Recording) -> list[Step]:
    return [Epoch(**epoch_defaults(sequence, data))]


def epoch_defaults(sequence: Sequence, data: Data) -> dict[str, Any]:
    """Around the conditions that the sequence defines, and the stimuli that none of them is made of."""
    proposed = Epoch.defaults_for(data)
    conditions = [step for step in sequence.steps if isinstance(step, Condition)]
    if not conditions or not isinstance(data, Recording):
        return proposed
    names = dict.fromkeys(each.name for each in conditions)
    used = {label for each in conditions for names_ in (each.events, each.followed_by) for label in names_ or ()}
    own = replace(data, events=tuple(e for e in data.events if e.label in used or e.label not in names))
    proposed = Epoch.defaults_for(own) or proposed
    return proposed | {
        "event": (*names, *(label for label in proposed.get("event", ()) if label not in {*used, *names}))
    }


def proposed_values(kind: type[Step], sequence: Sequence, data: Data) -> dict[str, Any]:
    """What the dialog of a new step starts from."""
    return epoch_defaults(sequence, data) if kind is Epoch else kind.defaults_for(data)


def _filters(cut: Epoch, data: Data) -> list[Step]:
    """Only where there is an offset, drift or hum. The band suits the responses that fit in the epoch."""
    if not isinstance(data, Recording):
        return []
    rows = [row for row in data.indices("eeg") if data.channels[row].unit == MICROVOLT][:64]
    length = min(data.n_samples, round(3 * data.rate_hz)) // 3 * 3
    if not rows or not length:
        return []
    values = np.nan_to_num(spread_reads(data, rows, length, _STRETCHES), posinf=0, neginf=0)
    levels = values.reshape(len(values), len(rows), 3, -1).mean(axis=3)
    has_offset = np.abs(np.median(levels, axis=(0, 2))).max() > _OFFSET_UV
    has_drift = np.median(np.abs(levels[..., 2] - levels[..., 0])) > _DRIFT_UV
    hum_hz = _hum(values, data.rate_hz)
    if not (has_offset or has_drift or hum_hz):
        return []
    lasts_s = 1.0 if cut.stop_s is None else cut.stop_s
    low_hz, high_hz = (100.0, 3000.0) if lasts_s <= 0.02 else (10.0, 300.0) if lasts_s <= 0.1 else (0.1, 30.0)
    if paired_stimuli(data.events) and lasts_s > 0.1:
        high_hz = 100.0  # the P50 is too fast for 30 Hz
    # A filter of 0.1 Hz spans 33 s, and needs a recording that is longer.
    low_hz = max(low_hz, math.ceil(33 / (data.n_samples / data.rate_hz)) / 10)
    nyquist_hz = data.rate_hz / 2
    steps: list[Step] = []
    if low_hz < min(high_hz, nyquist_hz) / 2:
        steps.append(Filter(low_hz=low_hz, high_hz=high_hz if high_hz < 0.9 * nyquist_hz else None))
    return [*steps, Notch(frequency_hz=hum_hz)] if hum_hz and low_hz < hum_hz < high_hz else steps


def _hum(values: Array, rate_hz: float) -> float | None:
    """The mains frequency, where its wave is large in some channel of (stretches, channels, samples)."""
    times_s, centred = np.arange(values.shape[-1]) / rate_hz, values - values.mean(axis=-1, keepdims=True)
    sizes = {
        hz: float(np.median(np.abs(centred @ np.exp(-2j * np.pi * hz * times_s)), axis=0).max()) * 2 / len(times_s)
        for hz in (50.0, 60.0)
        if hz < rate_hz / 2
    }
    return max((hz for hz in sizes if sizes[hz] > _HUM_UV), key=sizes.__getitem__, default=None)


def _baseline(data: Data) -> list[Step]:
    if not isinstance(data, Epochs) or any(step.baseline_s for step in applied_steps(data)):
        return []
    whole = {"start_s": round(data.start_s, 6), "stop_s": round(data.stop_s, 6)}
    return [Baseline(**Baseline.defaults_for(data) or whole)]


def _rejection(for_study: bool, data: Epochs) -> list[Step]:
    tested = [row for row in data.indices("eeg", "eog") if data.channels[row].unit == MICROVOLT]
    if not tested or open_decomposition(data):
        return []
    if data.indices("eeg") and any(isinstance(step, AutoClean) for step in applied_steps(data)):
        return [AutoReject()]
    usable = [index for index, trial in enumerate(data.trials) if not trial.dropped]
    some = usable[:: -(-len(usable) // _MOST_EPOCHS)] if usable else []
    sizes = [
        data.source.sizes(index, AmplitudeTest())[tested] for index in data.source.in_order(some, "Reading epochs")
    ]
    whole = np.array([each for each in sizes if np.isfinite(each).all()]).reshape(-1, len(tested))
    fitted = Reject.from_mapping(fitting_limits(whole, [data.channels[row] for row in tested]) if len(whole) else {})
    return [AutoReject() if for_study and fitted != Reject() and data.indices("eeg") else fitted]

"""One subject's paired-click recording, laid out as in Vinther (2002), section 5.1."""

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from eeg_analyzer.engine.model.arrays import Array, IntArray, read_only
from eeg_analyzer.engine.model.channels import Channel
from eeg_analyzer.engine.model.errors import SequenceError
from eeg_analyzer.engine.model.events import Event
from eeg_analyzer.engine.model.recording import Recording, array_source
from eeg_analyzer.engine.simulation import head
from eeg_analyzer.engine.simulation.head import ELECTRODES, RATE_HZ, ArtefactKind, Wave

Group: TypeAlias = Literal["control", "patient"]

GATING_RATIOS: dict[Group, float] = {"control": 0.35, "patient": 0.8}
MOST_PAIRS = 2000
CHANNELS = (*map(Channel, ELECTRODES), Channel("EOG", "eog"), Channel("Event", "event", unit=""))
_SECOND_CLICK, _PULSE = 500, 50  # samples
_SATURATION_UV, _STEP_UV = 100.0, 1 / 16
_BACKGROUND_LIMITS_UV = np.array([[55.0]] * len(ELECTRODES) + [[40.0]])
"""Over six standard deviations out, yet they make it certain that only the planted epochs are bad."""


@dataclass(frozen=True)
class BadEpoch:
    number: int
    """Counted from 1."""
    time_s: float
    """Of its first click."""
    kind: ArtefactKind


@dataclass(frozen=True, eq=False, kw_only=True)
class Truth:
    """What was planted in a recording."""

    group: Group
    pairs: int
    gating_ratio: float
    """The response to the second click, in amplitude, against that to the first."""
    waves: tuple[Wave, ...]
    bad_epochs: tuple[BadEpoch, ...]
    waveform: Array
    """The average of the good epochs without background: (electrodes, samples) for the second after S1."""

    @property
    def gating(self) -> float:
        """(P_S1 − P_S2) / P_S1, in power."""
        return 1 - self.gating_ratio**2

    @property
    def times_s(self) -> Array:
        return np.arange(self.waveform.shape[1], dtype=np.float64) / RATE_HZ


def simulate_subject(
    group: Group = "control",
    *,
    pairs: int = 120,
    seed: int = 0,
    number: int = 1,
    restless: bool = False,
    gating_ratio: float | None = None,
) -> tuple[Recording, Truth]:
    """The subject `number` of the study `seed`. One who is `restless` spoils most of the epochs."""
    if not 1 <= pairs <= MOST_PAIRS:
        raise SequenceError(f"A recording cannot have {pairs} click pairs.", f"Give 1 to {MOST_PAIRS}.")
    if seed < 0:
        raise SequenceError(f"The seed cannot be {seed}.", "Give a whole number from 0 up.")
    rng = np.random.default_rng([seed, number])
    drawn_ratio = round(GATING_RATIOS[group] + rng.uniform(-0.1, 0.1), 3)
    ratio = drawn_ratio if gating_ratio is None else gating_ratio
    waves = _own_waves(rng)
    onsets = np.cumsum([5 * RATE_HZ, *rng.integers(8 * RATE_HZ, 9 * RATE_HZ, pairs - 1, endpoint=True)])
    n_samples = int(onsets[-1]) + 6 * RATE_HZ

    values = np.zeros((len(CHANNELS), n_samples))
    signals, pulses = values[:-1], values[-1]
    np.clip(head.background(n_samples, rng), -_BACKGROUND_LIMITS_UV, _BACKGROUND_LIMITS_UV, out=signals)
    responses = _responses(waves, ratio, pairs, rng)
    for onset, response in zip(onsets, responses, strict=True):
        signals[:, onset : onset + RATE_HZ] += response
        pulses[onset : onset + _PULSE] = pulses[onset + _SECOND_CLICK : onset + _SECOND_CLICK + _PULSE] = 1
    bad_epochs = _plant_artefacts(signals, onsets, rng.uniform(0.62, 0.97) if restless else rng.uniform(0.05, 0.2), rng)
    _digitise(signals)

    clicks = (("S1", 0), ("S2", _SECOND_CLICK))
    recording = Recording(
        channels=CHANNELS,
        rate_hz=float(RATE_HZ),
        n_samples=n_samples,
        source=array_source(values),
        events=tuple(Event(label, (onset + lag) / RATE_HZ) for onset in onsets.tolist() for label, lag in clicks),
    )
    good = np.delete(responses, [bad.number - 1 for bad in bad_epochs], axis=0)
    waveform = read_only(good.mean(axis=0)[: len(ELECTRODES)])
    return recording, Truth(
        group=group, pairs=pairs, gating_ratio=ratio, waves=waves, bad_epochs=bad_epochs, waveform=waveform
    )


def _own_waves(rng: np.random.Generator) -> tuple[Wave, ...]:
    return tuple(
        replace(
            wave,
            amplitude_uv=round(wave.amplitude_uv * rng.uniform(0.8, 1.2), 2),
            latency_s=round(wave.latency_s * rng.uniform(0.93, 1.07), 3),
        )
        for wave in head.TYPICAL_WAVES
    )


def _responses(waves: tuple[Wave, ...], ratio: float, pairs: int, rng: np.random.Generator) -> Array:
    """(pairs, channels, the second after S1)"""
    courses = np.zeros((pairs, len(waves), RATE_HZ))
    for index, wave in enumerate(waves):
        for lag, size in ((0, 1.0), (_SECOND_CLICK, ratio)):
            courses[:, index, lag : lag + head.RESPONSE_SAMPLES] = size * wave.responses(
                rng.normal(0, wave.jitter_s, pairs)
            )
    return np.asarray(np.array([wave.pattern for wave in waves]).T @ courses)


def _plant_artefacts(signals: Array, onsets: IntArray, share: float, rng: np.random.Generator) -> tuple[BadEpoch, ...]:
    def plant(kind: ArtefactKind, sample: int) -> None:
        signals[:, sample - head.ARTEFACT_REACH : sample + head.ARTEFACT_REACH] += head.artefact(kind, rng)

    bad_epochs = []
    for index in sorted(rng.permutation(len(onsets))[: min(round(share * len(onsets)), len(onsets) - 1)].tolist()):
        kind: ArtefactKind = "blink" if rng.random() < 0.7 else "movement"
        plant(kind, onsets[index] + int(rng.uniform(-2.4, 3.4) * RATE_HZ))
        bad_epochs.append(BadEpoch(index + 1, int(onsets[index]) / RATE_HZ, kind))
    for onset in onsets[rng.random(len(onsets)) < 0.2]:
        plant("blink", onset + int(4.5 * RATE_HZ))  # between two epochs, where it must cost neither
    return tuple(bad_epochs)


def _digitise(signals: Array) -> None:
    np.clip(signals, -_SATURATION_UV, _SATURATION_UV, out=signals)
    signals /= _STEP_UV
    np.rint(signals, out=signals)
    signals *= _STEP_UV

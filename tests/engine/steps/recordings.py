"""Small generated recordings for the tests of the basic steps."""

from dataclasses import replace

import numpy as np

from eeg_analyzer import Channel, Event, Recording, Sequence, step
from eeg_analyzer.engine.model.events import Gap

TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()  # noqa: SIM905
EOG, TRIGGER = Channel("EOG", "eog"), Channel("Trigger", "event", unit="")


def noise(channels=("Fz", "Cz", "Pz"), n_samples=4000, rate_hz=200.0, events=(), seed=0):
    """White noise of 10 µV."""
    values = np.random.default_rng(seed).normal(0, 10, (len(channels), n_samples))
    return Recording.from_array(values, rate_hz, channels, events)


def with_values(recording, values):
    return replace(recording, source=Recording.from_array(values, recording.rate_hz, recording.channels).source)


def edited(recording, where, value):
    values = recording.read().copy()
    values[where] = value
    return with_values(recording, values)


def with_gaps(recording, *gaps):
    return replace(recording, gaps=tuple(Gap(*gap) for gap in gaps))


def at(label, *times_s):
    return [Event(label, float(time_s)) for time_s in times_s]


def sine(hz, rate_hz=200.0, n_samples=8000, offset=0.0):
    return Recording.from_array(offset + 50 * np.sin(2 * np.pi * hz * np.arange(n_samples) / rate_hz), rate_hz, ["Cz"])


def run(data, *steps):
    """Each step is (op, parameters), or an op alone."""
    return Sequence.of(*(step(s) if isinstance(s, str) else step(s[0], **s[1]) for s in steps)).run(data)


def apply(data, op, **parameters):
    return run(data, (op, parameters))


def as_raw(recording):
    """The same samples for MNE-Python, in volts."""
    import mne

    kinds = [{"event": "stim", "other": "misc"}.get(each.kind, each.kind) for each in recording.channels]
    info = mne.create_info(list(recording.channel_names), recording.rate_hz, kinds)
    return mne.io.RawArray(recording.read() * 1e-6, info, verbose="error")

"""Generated epochs with a known response, for the tests of averages and measures."""

import numpy as np

from eeg_analyzer.engine.model.channels import Channel
from eeg_analyzer.engine.model.epochs import Epochs, EpochSource, Trial

RATE_HZ = 250.0
TIMES_S = np.arange(-50, 200) / RATE_HZ


def bump(latency_s, width_s=0.03, times_s=TIMES_S):
    return np.exp(-0.5 * ((times_s - latency_s) / width_s) ** 2)


RESPONSE = 10 * bump(0.3) - 6 * bump(0.12, 0.02)


def epochs_of(values, labels=None, channels=None, rate_hz=RATE_HZ, start_s=-0.2):
    """From (epochs, channels, samples), or (epochs, samples) at Cz, or one epoch's samples."""
    values = np.array(values, dtype=float, ndmin=2)
    values = values[:, None] if values.ndim == 2 else values
    names = channels or ("Cz", "Pz", "Fz")[: values.shape[1]]
    return Epochs(
        channels=tuple(Channel(each) if isinstance(each, str) else each for each in names),
        rate_hz=rate_hz,
        n_samples=values.shape[2],
        start_s=start_s,
        source=EpochSource.of(values),
        trials=tuple(map(Trial, labels or ["a"] * len(values))),
    )


def noisy(count, noise_uv=10.0, seed=0, channels=1):
    """(epochs, channels, samples): the response in white noise."""
    return RESPONSE + np.random.default_rng(seed).normal(0, noise_uv, (count, channels, len(TIMES_S)))


def values(data, measure, **where):
    return data.table.where(measure=measure, **where).values()


def value(data, measure, **where):
    (found,) = values(data, measure, **where)
    return found


def told(data, words):
    return any(words in notice for notice in data.notices)


def rms(difference):
    return float(np.sqrt(np.mean(np.square(difference))))

"""Recordings whose sources are known."""

import numpy as np

from eeg_analyzer import Channel, Event, Recording, Sequence, step

NAMES = ("Fp1", "Fp2", "Fz", "Cz", "C3'", "C4'", "Pz")


def mixture(seed=0, n_samples=3000):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(7, 7)) @ (rng.laplace(size=(7, n_samples)) * np.arange(7, 0, -1)[:, None]) + 50


def recording(values, names=NAMES, eog=None):
    """At 100 Hz, with an event each second, 'a' and 'b' in turn."""
    events = [Event("ab"[second % 2], float(second)) for second in range(1, values.shape[1] // 100 - 1)]
    if eog is None:
        return Recording.from_array(values, 100, names, events)
    return Recording.from_array(np.vstack([eog, values]), 100, [Channel("EOG", "eog"), *names], events)


def run(data, *steps):
    """Each step is its name, or its name and its parameters."""
    made = (step(each) if isinstance(each, str) else step(each[0], **each[1]) for each in steps)
    return Sequence.of(*made).run(data)


EPOCH = ("epoch", {"event": ["a", "b"], "start_s": 0, "stop_s": 1})


def blinking():
    """Six sources, blinks, and their sum at the seven electrodes."""
    rng = np.random.default_rng(3)
    brain = 3 * rng.normal(size=(7, 6)) @ rng.laplace(size=(6, 6000))
    blinks = np.convolve(rng.random(6000) < 0.004, 150 * np.hanning(30), "same")
    return brain, blinks, brain + np.outer([1, 1, 0.4, 0.2, 0.1, 0.1, 0.05], blinks)

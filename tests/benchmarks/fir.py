"""A 501-tap FIR filter on 64 × 600,000 samples, beside mne.filter.filter_data.

Goal: five times as fast, and within 0.05 µV of float64 convolution, also with a 200 mV offset.
Ours uses every core unless OMP_NUM_THREADS says otherwise; MNE runs with its defaults.
"""

import json
import statistics
import time

import mne
import numpy as np
from scipy.signal import firwin

from eeg_analyzer import Recording, step
from eeg_analyzer.engine.dsp.threads import thread_limit

RATE_HZ, TAPS, ROUNDS = 1000.0, 501, 5
CHANNELS, SAMPLES = 64, 600_000
OFFSET_UV = 200_000.0
LOW_PASS = step("filter", high_hz=40, taps=TAPS)
BAND_PASS = step("drawn_filter", points=[[0, 0], [8, 0], [8, 1], [30, 1], [30, 0]], taps=TAPS)


def recording_of(values):
    return Recording.from_array(values, RATE_HZ, [f"E{number}" for number in range(len(values))])


def seconds_for(work):
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def worst_error_uv(values):
    """Against direct convolution in float64, for a filter that passes an offset and one that removes it."""
    low_pass = firwin(TAPS, 45, fs=RATE_HZ)  # the middle of the 40 to 50 Hz transition
    errors = []
    for tested, coefficients in ((LOW_PASS, low_pass), (BAND_PASS, BAND_PASS.design(RATE_HZ).coefficients)):
        ours = tested.apply(recording_of(values)).read()[:, TAPS // 2 : -(TAPS // 2)]
        errors += [
            np.abs(np.convolve(row, coefficients, "valid") - line).max() for row, line in zip(values, ours, strict=True)
        ]
    return float(max(errors))


def main():
    values = np.random.default_rng(0).normal(0, 50, (CHANNELS, SAMPLES))
    recording = recording_of(values)
    ours, peer = [], []
    for _ in range(ROUNDS):
        ours.append(seconds_for(lambda: LOW_PASS.apply(recording).read()))
        peer.append(
            seconds_for(lambda: mne.filter.filter_data(values, RATE_HZ, None, 40, filter_length=TAPS, verbose="error"))
        )
    figures = {
        "threads": thread_limit(),
        "ours_s": round(statistics.median(ours), 3),
        "mne_s": round(statistics.median(peer), 3),
        "speedup": round(statistics.median(peer) / statistics.median(ours), 2),
        "error_uv": worst_error_uv(values[:8]),
        "error_with_offset_uv": worst_error_uv(values[:8] + OFFSET_UV),
    }
    print(json.dumps(figures))


if __name__ == "__main__":
    main()

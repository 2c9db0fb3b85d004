"""Spectra of short segments, along the last axis."""

from typing import Literal, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eeg_analyzer.engine.dsp.averages import centred
from eeg_analyzer.engine.model.arrays import Array

Taper: TypeAlias = Literal["hamming", "hann", "none"]
Quantity: TypeAlias = Literal["amplitude", "power"]

_TAPER_FLOOR: dict[Taper, float] = {"hamming": 0.54, "hann": 0.5, "none": 1.0}


def taper_of(name: Taper, length: int) -> Array:
    """The periodic form, as Welch's method uses."""
    level = _TAPER_FLOOR[name]
    return level - (1 - level) * np.cos(2 * np.pi * np.arange(length) / length)


def frequencies(length: int, rate_hz: float) -> Array:
    return np.arange(length // 2 + 1, dtype=np.float64) * (rate_hz / length)


def segments_of(values: Array, length: int, hop: int) -> Array:
    """(..., segments, samples), each less its mean."""
    return centred(sliding_window_view(values, length, axis=-1)[..., ::hop, :])


def spectra(segments: Array, rate_hz: float, taper: Taper, quantity: Quantity) -> Array:
    """One-sided. A sine's `amplitude` is its own; `power` is a density, which sums to the mean square."""
    length = segments.shape[-1]
    weights = taper_of(taper, length)
    sizes: Array = np.abs(np.fft.rfft(segments * weights))
    scaled = sizes / weights.sum() if quantity == "amplitude" else sizes**2 / (rate_hz * (weights @ weights))
    scaled[..., 1 : (length + 1) // 2] *= 2
    return scaled


def band_sum(density: Array, axis_hz: Array, low_hz: float, high_hz: float) -> Array:
    """The power within a band. A line at its edge is shared, so neighbouring bands add up exactly."""
    width = axis_hz[1] - axis_hz[0]
    starts, stops = np.maximum(axis_hz - width / 2, 0), np.minimum(axis_hz + width / 2, axis_hz[-1])
    shares = np.clip((np.minimum(stops, high_hz) - np.maximum(starts, low_hz)) / (stops - starts), 0, 1)
    total: Array = density @ shares * width
    return total


def fourier_amplitude(values: Array, times_s: Array, frequency_hz: float) -> Array:
    """The amplitude of the best-fitting sine, which is the Fourier amplitude where the cycles are whole."""
    phase = 2 * np.pi * frequency_hz * times_s
    fit = np.linalg.pinv(np.stack([np.cos(phase), np.sin(phase), np.ones(len(phase))]))
    amplitude: Array = np.hypot(values @ fit[:, 0], values @ fit[:, 1])
    return amplitude

"""The adaptive average of arrays of epochs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eeg_analyzer.engine.dsp.adaptive.bands import bands_for
from eeg_analyzer.engine.dsp.adaptive.detection import chance_of_noise
from eeg_analyzer.engine.dsp.adaptive.noise import Transformed, observe
from eeg_analyzer.engine.dsp.adaptive.restoring import Pair, restore
from eeg_analyzer.engine.dsp.adaptive.shrinkage import split_bands
from eeg_analyzer.engine.model.arrays import Array, BoolArray
from eeg_analyzer.engine.model.progress import tracked

FEWEST_EPOCHS = 5
FEWEST_SAMPLES = 16
_CLEAR, _LIKELY = 0.002, 0.05
"""Chances of noise. Above the first no peak may exceed the plain mean's; above the second the user is told."""
_OFFSET_POWER = 10.0
"""A level with this many times the power of the slowest waves is an offset, and no part of the response."""


class Adapted(NamedTuple):
    values: Array
    """(conditions, channels, samples)"""
    error: Array
    """The expected root mean square distance from the true response, shrinkage included."""
    amplitude_kept: float
    """The expected share of the true response's size."""
    only_noise: bool = False
    """No response stands out in any condition."""


def adaptive_average(
    conditions: Sequence[Array], rate_hz: float, pair: Pair | None = None, baseline: slice | None = None
) -> Adapted:
    """Each condition is (epochs, channels, samples), and all get the same filter.

    `baseline` is a window whose mean has been subtracted from the epochs.
    A channel that is flat, misses samples or is the same in every epoch gets the plain mean.
    """
    usable = np.logical_and.reduce([_usable(epochs) for epochs in conditions])
    if usable.all():
        return _adapted(conditions, rate_hz, pair, baseline)
    values = np.stack([epochs.mean(axis=0) for epochs in conditions])
    error = np.stack([epochs.std(axis=0, ddof=1) / np.sqrt(len(epochs)) for epochs in conditions])
    if not usable.any():
        return Adapted(values, error, 1.0)
    made = _adapted([epochs[:, usable] for epochs in conditions], rate_hz, pair, baseline)
    values[:, usable], error[:, usable] = made.values, made.error
    return made._replace(values=values, error=error)


def _usable(epochs: Array) -> BoolArray:
    ranges = np.ptp(epochs, axis=2)
    differs = (epochs != epochs[0]).any(axis=(0, 2))
    usable: BoolArray = np.isfinite(ranges).all(axis=0) & ((ranges > 0).sum(axis=0) >= 2) & differs
    return usable


def _adapted(conditions: Sequence[Array], rate_hz: float, pair: Pair | None, baseline: slice | None) -> Adapted:
    from scipy.fft import idct

    conditions, offsets, offset_variance = _without_offsets(conditions)
    transformed = [Transformed.of(epochs) for epochs in conditions]
    samples = conditions[0].shape[-1]
    observed = [observe(band, transformed) for band in tracked(bands_for(samples, rate_hz), "Averaging")]
    restored = restore(split_bands(observed, samples / rate_hz), pair)
    values = idct(_onto_span(conditions) @ restored.spectra, norm="ortho")
    plain = np.stack([epochs.mean(axis=0) for epochs in conditions])
    if baseline:
        values, plain, offsets = (
            values - values[..., baseline].mean(axis=-1, keepdims=True),
            plain + offsets,
            0 * offsets,
        )
    chance = len(conditions) * min(chance_of_noise(epochs, rate_hz) for epochs in conditions)
    scale = 1.0 if chance <= _CLEAR else _scale_within(values, plain)
    likely = max(_LIKELY, 3 * len(conditions) * 0.5 ** len(conditions[0]))  # Five epochs can do no better than 1 in 16.
    error = np.sqrt(restored.variance + offset_variance)
    return Adapted(scale * values + offsets, error, scale * restored.amplitude_kept, chance > likely)


def _without_offsets(conditions: Sequence[Array]) -> tuple[Sequence[Array], Array, Array]:
    """Takes out the epochs' levels where they dwarf the waves. Gives their mean and its variance too."""
    samples = conditions[0].shape[-1]
    slowest = np.sqrt(2) / samples * np.cos(np.pi * np.outer(np.arange(samples) + 0.5, np.arange(1, 5)) / samples)
    levels = [epochs.mean(axis=2, keepdims=True) for epochs in conditions]
    of_levels = np.mean([(each**2).mean(axis=(0, 2)) for each in levels], axis=0)
    of_waves = np.mean([((epochs @ slowest) ** 2).mean(axis=(0, 2)) for epochs in conditions], axis=0)
    if not (of_levels > _OFFSET_POWER * of_waves).any():
        nothing = np.zeros((len(conditions), 1, 1))
        return conditions, nothing, nothing
    return (
        [epochs - level for epochs, level in zip(conditions, levels, strict=True)],
        np.stack([each.mean(axis=0) for each in levels]),
        np.stack([each.var(axis=0, ddof=1) / len(each) for each in levels]),
    )


def _onto_span(conditions: Sequence[Array]) -> Array:
    """The projection that keeps what ties the channels together, such as an average reference."""
    products = np.sum([sum(epoch @ epoch.T for epoch in epochs) for epochs in conditions], axis=0)
    scales = np.sqrt(np.diag(products))
    powers, vectors = np.linalg.eigh(products / np.outer(scales, scales))
    spanned = vectors[:, powers > 1e-10 * powers[-1]]
    projection: Array = (scales[:, None] * spanned) @ (spanned.T / scales)
    return projection


def _scale_within(values: Array, plain: Array) -> float:
    """The factor, at most 1, with which no channel's peak is larger than in the plain mean."""
    peaks, limits = np.abs(values).max(axis=-1), np.abs(plain).max(axis=-1)
    over = peaks > limits
    return float((limits[over] / peaks[over]).min(initial=1.0))

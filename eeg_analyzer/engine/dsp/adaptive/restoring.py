"""From the expected response, which is too small on the whole, to an average that keeps its amplitude."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eeg_analyzer.engine.dsp.adaptive.bands import middles, values_at
from eeg_analyzer.engine.dsp.adaptive.shrinkage import Split
from eeg_analyzer.engine.model.arrays import Array

_AMPLITUDE_AIM = 0.93
_LEAST_LIFT = 1.5
"""Gains are raised this much in any case, up to 1. A small wave needs it even if the large ones meet the aim."""
_MOST_BOOST = 3.0
_MOST_GAIN = 1.1
"""A peak loses its faint skirts to the shrinkage, and this much more in its strong bands makes up for them."""
_HALVINGS = 7
_LEAD = 0.2
"""A response spreads to before its stimulus in the slow bands: by this share of the time between a pair."""


class Pair(NamedTuple):
    """Two stimuli in one epoch, in shares of the epoch's length."""

    first: float
    lag: float


class Restored(NamedTuple):
    spectra: Array
    """The cosine transform of the averages: (conditions, channels, bins)."""
    variance: Array
    """The expected squared distance from the response, at each sample."""
    amplitude_kept: float


def restore(splits: Sequence[Split], pair: Pair | None) -> Restored:
    """Raises all gains together, as little as will keep the amplitude that is aimed at."""
    expected = _spectra(splits, [split.gain for split in splits])
    doubt = sum(_variance(split, split.gain).mean(axis=2).sum() for split in splits)
    power = float((expected**2).sum() + doubt)
    shared = [_shared_gain(split, pair) for split in splits]
    # The overlap with the expected response is linear in the gains, so the search needs no further transform.
    worth = [_worth(split, expected) for split in splits]

    def overlap(boost: float) -> float:
        return sum(float((_boosted(gain, boost) * each).sum()) for gain, each in zip(shared, worth, strict=True))

    low, high = 1.0, _MOST_BOOST
    for _ in range(_HALVINGS):
        middle = (low * high) ** 0.5
        low, high = (middle, high) if overlap(middle) < _AMPLITUDE_AIM * power else (low, middle)
    gains = [_boosted(gain, low) for gain in shared]
    spectra, places = _spectra(splits, gains), middles(expected.shape[-1])
    variance = np.zeros_like(spectra)
    for split, gain in zip(splits, gains, strict=True):
        variance += values_at(_variance(split, gain), places) / len(places)
    return Restored(spectra, variance, overlap(low) / power)


def _boosted(gain: Array, boost: float) -> Array:
    return np.maximum(np.minimum(boost * gain, _MOST_GAIN), np.minimum(_LEAST_LIFT * gain, 1))


def _shared_gain(split: Split, pair: Pair | None) -> Array:
    """One filter for responses that will be divided by each other. Its own would shrink the weaker one more."""
    gain: Array = split.gain.max(axis=0, keepdims=True)
    if pair is None:
        return gain
    places = middles(split.band.n_times)
    stimulus = np.floor((places - pair.first) / pair.lag + _LEAD)
    partners = places + np.select([stimulus == 0, stimulus == 1], [pair.lag, -pair.lag])
    return np.maximum(gain, values_at(gain, np.where((partners > 0) & (partners < 1), partners, places)))


def _spectra(splits: Sequence[Split], gains: Sequence[Array]) -> Array:
    spectra = np.zeros((*splits[0].course.shape[:2], splits[-1].band.bins.stop))
    for split, gain in zip(splits, gains, strict=True):
        spectra[..., split.band.bins] += split.patterns @ split.band.share(gain * split.course)
    return spectra


def _worth(split: Split, expected: Array) -> Array:
    """What a gain of 1 at each pattern and time adds to the overlap with `expected`."""
    band = split.band
    wanted = band.course(split.patterns.T @ band.cut(expected))
    worth: Array = (split.course * wanted.conj()).real * band.width / band.n_times
    return worth


def _variance(split: Split, gain: Array) -> Array:
    """The band's share of the squared error, summed over its bins: (conditions, channels, times)."""
    of_patterns = split.gain + (split.doubt + (gain - split.gain) ** 2) * np.abs(split.course) ** 2
    variance: Array = split.patterns**2 @ of_patterns * split.band.width
    return variance

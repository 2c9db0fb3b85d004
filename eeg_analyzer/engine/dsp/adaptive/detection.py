"""Whether the epochs hold any response: a permutation test, which turns random epochs upside down."""

import numpy as np

from eeg_analyzer.engine.dsp.adaptive.bands import bands_for
from eeg_analyzer.engine.dsp.adaptive.noise import Single, whitened
from eeg_analyzer.engine.model.arrays import Array

_FLIPS = 1999
_MOST_SUMS = 24
"""More epochs than this are added up in runs of neighbours, which are turned over together."""
_MOST_BINS = 256
"""Up to 128 Hz in a stretch of a second. Faster responses are recorded in shorter epochs."""
_STRETCH_S = 1.0
"""A long epoch is judged in stretches, so that a short response is not lost in it."""


def chance_of_noise(epochs: Array, rate_hz: float) -> float:
    """How often noise alone would make (epochs, channels, samples) agree so well. Their levels do not count."""
    from scipy.fft import dct
    from scipy.special import logsumexp

    sums = np.stack([run.sum(axis=0) for run in np.array_split(epochs, min(len(epochs), _MOST_SUMS))])
    count, channels, samples = sums.shape
    stretches = max(1, min(round(samples / rate_hz / _STRETCH_S), samples // 16))
    length = samples // stretches
    spectra = dct(sums[..., : stretches * length].reshape(count, channels, stretches, length), norm="ortho")
    spectra[..., 0] = 0
    ordered = spectra[..., :_MOST_BINS].transpose(2, 0, 3, 1).astype(np.float32, order="C")
    bands = bands_for(ordered.shape[2], rate_hz * ordered.shape[2] / length)
    by_band = [_likeness(ordered[:, :, band.bins] * band.taper.astype(np.float32)[:, None]) for band in bands]
    # A response is broad: it is sought in all that lies below each frequency.
    likenesses = _standardised(np.cumsum(by_band, axis=0)).reshape(-1, count, count)
    signs = np.vstack([np.ones(count), np.random.default_rng(0).choice([-1.0, 1.0], (_FLIPS, count))])
    scores = [((signs @ likeness) * signs).sum(axis=1) for likeness in likenesses]
    agreement = logsumexp(scores, axis=0)
    return float(np.mean(agreement >= agreement[0] - 1e-9))


def _likeness(cut: Single) -> Array:
    """From (stretches, epochs, bins, channels) to the product of each pair of epochs."""
    # Whitening removes no mean, so it is the same whichever epochs are turned over.
    white = whitened(cut).reshape(*cut.shape[:2], -1)
    return _standardised((white @ white.transpose(0, 2, 1)) * (1 - np.eye(cut.shape[1])))


def _standardised(pairs: Array) -> Array:
    """So that their sum under random signs has variance 1."""
    scaled: Array = pairs / np.sqrt(2 * (pairs**2).sum(axis=(-2, -1), keepdims=True) + 1e-300)
    return scaled

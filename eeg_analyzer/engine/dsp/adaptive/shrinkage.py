"""How much of each band is response, at each time and in each scalp pattern.

The response is taken to be Gaussian, with a covariance over the channels that changes slowly with frequency, and
a strength that varies with band and time. Both are learned from the average; the strength is integrated out.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eeg_analyzer.engine.dsp.adaptive.bands import Band, Complex, middles, values_at
from eeg_analyzer.engine.dsp.adaptive.noise import Observed
from eeg_analyzer.engine.model.arrays import Array

_STRENGTHS = np.array([0, *np.geomspace(0.5, 8192, 8)])
"""The ratios of response to noise power that are weighed against each other."""
_RESPONSE_S = 1.0
_PATTERN_REACH, _FAR_PATTERNS = 1.2, 0.005
"""A band learns its scalp patterns from the bands about this near, and a little from all.

Shared alike, the patterns of the large slow waves would crowd out those of the small fast ones.
"""
_PATTERN_FLOOR = 0.01
"""Every scalp pattern may hold this share of the strongest one's response."""
_ROUNDS = 3
_EVIDENCE_WEIGHT = 0.5
"""Each time is heard twice: by itself, and through the prior that it gives its neighbourhood."""
_NEIGHBOURHOOD = 0.7
"""In units of the shortest time that a band resolves."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Split:
    """One band, as scalp patterns whose courses have noise of variance 1."""

    band: Band
    patterns: Array
    """(channels, patterns)"""
    course: Complex
    """(conditions, patterns, times)"""
    gain: Array
    """The share of the course that is expected to be response."""
    doubt: Array
    """The variance of that share."""


def split_bands(observed: Sequence[Observed], duration_s: float) -> list[Split]:
    """The bands are in order of frequency, and `duration_s` is the epoch's."""
    splits, prior, numbers = (
        [_first_guess(each) for each in observed],
        _first_prior(duration_s),
        np.arange(len(observed)),
    )
    nearness = np.exp(-0.5 * ((numbers - numbers[:, None]) / _PATTERN_REACH) ** 2) + _FAR_PATTERNS
    for _ in range(_ROUNDS):
        covariances = np.tensordot(nearness, [_response_covariance(split) for split in splits], axes=1)
        evidence = list(map(_Evidence, observed, covariances))
        beliefs = [each.belief(prior) for each in evidence]
        splits = [
            each.split(_prior_from_neighbours(beliefs, number, each.band)) for number, each in enumerate(evidence)
        ]
    return splits


class _Evidence:
    """The likelihood of each strength at each time of one band."""

    def __init__(self, observed: Observed, covariance: Array) -> None:
        powers, vectors = np.linalg.eigh(observed.whiten @ covariance @ observed.whiten.T)
        ratios = _STRENGTHS[:, None] * (np.maximum(powers, 0) / max(powers[-1], 1e-300) + _PATTERN_FLOOR)
        noise = ((observed.noise @ vectors) * vectors).sum(axis=0)
        self.band, self.patterns = observed.band, observed.colour @ vectors
        self.course = (vectors.T @ observed.course.view(np.float64)).view(np.complex128)  # Half the work as reals.
        self.gains = ratios / (1 + ratios)
        fit = self.gains @ np.abs(self.course) ** 2 - (np.log1p(ratios) @ noise)[:, None]
        self.likelihood = np.exp(_EVIDENCE_WEIGHT * (fit - fit.max(axis=1, keepdims=True)))

    def belief(self, prior: Array) -> Array:
        """(conditions, strengths, times)"""
        joint = self.likelihood * prior
        belief: Array = joint / joint.sum(axis=1, keepdims=True)
        return belief

    def split(self, prior: Array) -> Split:
        belief = self.belief(prior)
        gain = self.gains.T @ belief
        doubt = np.maximum(self.gains.T**2 @ belief - gain**2, 0)
        return Split(band=self.band, patterns=self.patterns, course=self.course, gain=gain, doubt=doubt)


def _first_prior(duration_s: float) -> Array:
    """A response fills half of a second's places, and each strength is half as likely as the one before."""
    present = 0.5 ** np.arange(2.0, len(_STRENGTHS) + 1) / max(1, duration_s / _RESPONSE_S)
    return np.array([1 - present.sum(), *present])[:, None]


def _prior_from_neighbours(beliefs: Sequence[Array], number: int, band: Band) -> Array:
    """A response spreads over neighbouring times and bands, while the peaks of noise stand alone."""
    from scipy.ndimage import gaussian_filter1d

    near = [beliefs[number], *beliefs[max(0, number - 1) : number + 2]]  # Its own band counts twice.
    mixed = np.mean([values_at(belief, middles(band.n_times)) for belief in near], axis=0)
    prior: Array = gaussian_filter1d(mixed, _NEIGHBOURHOOD * band.n_times / band.width) + 1e-4
    return prior


def _first_guess(observed: Observed) -> Split:
    """One gain for all channels, from their power over that of the noise."""
    power = (np.abs(observed.course) ** 2).sum(axis=1, keepdims=True)
    gain = np.maximum(1 - np.trace(observed.noise) / np.maximum(power, 1e-30), 0.02)
    return Split(band=observed.band, patterns=observed.colour, course=observed.course, gain=gain, doubt=0 * gain)


def _response_covariance(split: Split) -> Array:
    response = split.patterns @ np.hstack(list(split.gain * split.course)).view(np.float64)
    covariance: Array = response @ response.T * split.band.width / split.band.n_times
    return covariance

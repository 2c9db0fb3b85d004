"""The adaptive average of arrays of epochs: its frequency bands, the noise in each, and how far each is shrunk.

The bands overlap and add up to the signal again. They are cut from the cosine transform, which mirrors an epoch at
its ends and so makes no step there. The response is taken to be Gaussian, with a covariance over the channels that
changes slowly with frequency, and a strength that varies with band and time. Both are learned from the averages; the
strength is integrated out.

All conditions get one filter. It is learned from what they have in common and from the power of their differences,
never from the sign of a difference. So where two responses are equal, their difference stays as likely to be positive
as negative, whatever their counts.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from eeg_analyzer.engine.dsp.detection import ALPHA
from eeg_analyzer.engine.model.arrays import Array, BoolArray
from eeg_analyzer.engine.model.progress import tracked

Complex: TypeAlias = NDArray[np.complex128]

FEWEST_EPOCHS = 5
"""A condition with fewer is filtered like the others, but tells nothing about the noise."""
FEWEST_SAMPLES = 16

_KNEE_HZ = 6.0
"""Bands are about equally wide below this, and about equally many octaves wide above."""
_FEWEST_BINS_BELOW_KNEE = 10
_STEP = 0.3
"""From one band to the next, in the natural logarithm of frequency."""
_OVERLAP = 3
_FEWEST_TIMES = 16


@dataclass(frozen=True, eq=False)
class Subband:
    bins: slice
    taper: Array
    """A weight for each of its bins. The squares of all bands' tapers add up to 1."""

    @cached_property
    def width(self) -> float:
        """In bins."""
        return float(self.taper @ self.taper)

    @cached_property
    def n_times(self) -> int:
        from scipy.fft import next_fast_len

        return int(next_fast_len(max(len(self.taper), _FEWEST_TIMES)))

    def cut(self, spectra: Array) -> Array:
        return spectra[..., self.bins] * self.taper

    def course(self, cut: Array) -> Complex:
        """The complex envelope over the epoch. For steady noise its variance is that of one bin."""
        envelope = np.fft.ifft(cut * self._turn, 2 * self.n_times, norm="forward")
        return np.asarray(envelope[..., : self.n_times] / self.width**0.5)

    def share(self, course: Complex) -> Array:
        """What an envelope adds to the band's bins of the cosine transform."""
        cut = np.fft.fft(course, 2 * self.n_times)[..., : len(self.taper)] / self._turn
        share: Array = cut.real * self.taper * self.width**0.5 / self.n_times
        return share

    @cached_property
    def _turn(self) -> Complex:
        """Puts each time at the middle of its stretch of the epoch."""
        return np.exp(0.5j * np.pi * np.arange(len(self.taper)) / self.n_times)


def bands_for(n_samples: int, rate_hz: float) -> list[Subband]:
    knee = max(_KNEE_HZ * 2 * n_samples / rate_hz, _FEWEST_BINS_BELOW_KNEE)
    places = np.log1p(np.arange(n_samples) / knee) / _STEP
    last = max(1, round(places[-1]))
    places = np.minimum(places, last)
    tapers = np.cos(np.pi * np.clip((places - np.arange(last + 1)[:, None]) / _OVERLAP, -0.5, 0.5))
    tapers[tapers < 1e-9] = 0
    tapers /= np.linalg.norm(tapers, axis=0)
    bands = []
    for taper in tapers:
        inside = np.flatnonzero(taper)
        if len(inside):
            bands.append(Subband(slice(inside[0], inside[-1] + 1), taper[inside]))
    return bands


def values_at(values: Array, places: Array) -> Array:
    """Values that are spread evenly over the epoch along the last axis, read at `places` from 0 to 1."""
    count = values.shape[-1]
    at = np.clip(places * count - 0.5, 0, count - 1)
    before = at.astype(np.intp)
    left, right = values[..., before], values[..., np.minimum(before + 1, count - 1)]
    between: Array = left + (right - left) * (at - before)
    return between


def middles(count: int) -> Array:
    """The places of `count` values that are spread evenly over the epoch."""
    return (np.arange(count, dtype=np.float64) + 0.5) / count


Single: TypeAlias = NDArray[np.float32]

_RIDGE = 0.2
"""Of each channel's variance, added before a covariance is inverted."""
_WEIGHT_FLOOR = 0.25
"""Of the usual power, added to an epoch's own, so that one quiet epoch cannot take over."""
_BINS_FOR_WEIGHTS = 64
"""So many tell an epoch's power in a band well enough."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Transformed:
    """The cosine transform of one condition's epochs."""

    mean: Array
    """(channels, bins)"""
    residuals: Single
    """(bins, epochs, channels). Single precision is ample for noise, and twice as fast."""
    weights: Array
    """(epochs, channels): low where a channel was noisier than usual, and more so than the epoch's others."""
    n_epochs: int
    """More than there are residuals, where those are of batches."""

    @classmethod
    def of(cls, epochs: Array, n_epochs: int) -> Self:
        """Every channel must vary, both in time and from epoch to epoch."""
        from scipy.fft import dct

        mean = epochs.mean(axis=0)
        residuals = np.empty((epochs.shape[2], *epochs.shape[:2]), np.float32)
        for place, epoch in enumerate(epochs):
            residuals[:, place] = dct((epoch - mean).astype(np.float32), norm="ortho").T
        power = np.einsum("fec,fec->ec", residuals, residuals).astype(np.float64)
        power = power / np.maximum(power.mean(axis=0), 1e-30) + 1e-3
        power /= np.exp(np.log(power).mean(axis=1, keepdims=True))
        live = np.ptp(epochs, axis=2) > 0  # A flat line is a dropout, though it would pass for the quietest of all.
        # The root, since one channel of one epoch tells its power only roughly.
        weights = live / np.sqrt(power + _WEIGHT_FLOOR)
        return cls(mean=dct(mean, norm="ortho"), residuals=residuals, weights=weights, n_epochs=n_epochs)

    def weighted_mean(self, band: Subband) -> tuple[Array, Array]:
        """The band's (channels, bins), and their covariance summed over the bins."""
        if self.n_epochs < FEWEST_EPOCHS:
            return band.cut(self.mean), np.zeros((len(self.mean),) * 2)
        cut = self.residuals[band.bins] * band.taper.astype(np.float32)[:, None, None]
        count = cut.shape[1]
        white = whitened(np.ascontiguousarray(cut[:: 1 + len(cut) // _BINS_FOR_WEIGHTS]))
        power = np.einsum("fec,fec->e", white, white)
        weights = self.weights / (power / max(float(power.mean()), 1e-30) + _WEIGHT_FLOOR)[:, None]
        weights = (weights / weights.sum(axis=0)).astype(np.float32)
        shift = np.einsum("ec,fec->fc", weights, cut)
        cut -= shift[:, None]
        cut *= weights
        return band.cut(self.mean) + shift.T, _products(cut) * count / (count - 1)


@dataclass(frozen=True, eq=False, kw_only=True)
class Observed:
    """One band of the averages, in coordinates where its noise is nearly white."""

    band: Subband
    course: Complex
    """(conditions, coordinates, times)"""
    variances: Array
    """Of each condition's noise, against `noise`. Their mean is 1."""
    noise: Array
    """The covariance of the coordinates: the identity, less what the ridge took."""
    whiten: Array
    colour: Array
    """From coordinates back to channels."""


def observe(band: Subband, conditions: Sequence[Transformed]) -> Observed:
    means, covariances = zip(*(each.weighted_mean(band) for each in conditions), strict=True)
    counts = np.array([each.n_epochs for each in conditions])
    freedom = np.array([len(each.weights) - 1 for each in conditions]) * (counts >= FEWEST_EPOCHS)
    # The conditions share the shape of their noise, and each has its own amount of it.
    of_one_epoch = np.tensordot(freedom * counts / freedom.sum(), covariances, 1)
    whiten, _ = _roots(of_one_epoch)
    usual, *own = (float(np.vdot(whiten @ each, whiten)) for each in (of_one_epoch, *covariances))
    variances = np.where(freedom > 0, np.maximum(np.divide(own, max(usual, 1e-300)), 1e-3 / counts), 1 / counts)
    covariance = of_one_epoch * variances.mean() / band.width
    whiten, colour = _roots(covariance)
    noise = whiten @ covariance @ whiten.T
    # A covariance fits the epochs that it came from better than it fits the noise in their mean.
    optimism = (1 - min(float(np.trace(noise)) / (band.width * freedom.sum()), 0.9)) ** -0.5
    whiten, colour = whiten / optimism, colour * optimism
    course = band.course(whiten @ np.stack(means))
    return Observed(
        band=band, course=course, variances=variances / variances.mean(), noise=noise, whiten=whiten, colour=colour
    )


class Partition(NamedTuple):
    """The averages as what they have in common and, if there are several, how each differs from that.

    The common part is weighted by precision, which makes its noise independent of the differences'.
    """

    courses: Complex
    """(parts, conditions, patterns, times). They add up to the averages."""
    variances: Array
    """(parts, conditions), of the noise."""
    powers: Array
    """(parts, patterns, times), in units of the noise."""
    freedom: Array
    """(parts,): what noise alone would make the powers."""

    @classmethod
    def of(cls, course: Complex, variances: Array) -> Self:
        least = 1 / float((1 / variances).sum())
        common = np.broadcast_to(np.tensordot(least / variances, course, 1), course.shape)
        kept = slice(min(2, len(course)))
        courses = np.stack([common, course - common])[kept]
        shares = np.stack([np.full(len(course), least), np.maximum(variances - least, 0)])[kept]
        powers = np.einsum("lkpt,k->lpt", np.abs(courses) ** 2, 1 / variances)
        return cls(courses, shares, powers, np.array([1.0, len(course) - 1])[kept])


def _products(values: Single) -> Array:
    """Of each pair of channels (the last axis), summed over all other axes."""
    rows = values.reshape(-1, values.shape[-1])
    return (rows.T @ rows).astype(np.float64)


def whitened(values: Single) -> Single:
    """With the channels (the last axis) mixed so that they are nearly uncorrelated and equally strong."""
    whiten, _ = _roots(_products(values))
    return (values.reshape(-1, len(whiten)) @ whiten.T.astype(np.float32)).reshape(values.shape)


def _roots(covariance: Array) -> tuple[Array, Array]:
    """A whitening matrix and its inverse, which do not depend on any channel's unit."""
    variances = np.diag(covariance)
    scales = np.sqrt(np.maximum(variances, 1e-12 * variances.max() + 1e-30))
    powers, vectors = np.linalg.eigh(covariance / np.outer(scales, scales))
    sizes = np.sqrt(np.maximum(powers, 0) + _RIDGE)
    return (vectors / sizes).T / scales, scales[:, None] * vectors * sizes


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
"""Each time counts twice: by itself, and through the prior that it gives its neighbourhood."""
_NEIGHBOURHOOD = 0.7
"""In units of the shortest time that a band resolves."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Split:
    """One band, as scalp patterns with independent noise."""

    band: Subband
    patterns: Array
    """(channels, patterns)"""
    parts: Partition
    gain: Array
    """(parts, patterns, times): the share that is expected to be response."""
    posterior_variance: Array
    """The variance of that share."""

    @cached_property
    def course(self) -> Complex:
        """(conditions, patterns, times)"""
        return np.asarray(self.parts.courses.sum(axis=0))

    @cached_property
    def expected(self) -> Complex:
        """The response in each part, shaped like their courses."""
        return np.asarray(self.gain[:, None] * self.parts.courses)

    @cached_property
    def response_variance(self) -> Array:
        """The variance of each condition's response about what is expected."""
        each = self.gain[:, None] * self.parts.variances[..., None, None]
        return np.asarray((each + self.posterior_variance[:, None] * np.abs(self.parts.courses) ** 2).sum(axis=0))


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
        course = (vectors.T @ observed.course.view(np.float64)).view(np.complex128)  # Half the work as reals.
        self.parts = Partition.of(course, observed.variances)
        self.gains = ratios / (1 + ratios)
        fit = self.gains @ self.parts.powers - np.outer(self.parts.freedom, np.log1p(ratios) @ noise)[..., None]
        self.likelihood = np.exp(_EVIDENCE_WEIGHT * (fit - fit.max(axis=1, keepdims=True)))

    def belief(self, prior: Array) -> Array:
        """(parts, strengths, times)"""
        joint = self.likelihood * prior
        belief: Array = joint / joint.sum(axis=1, keepdims=True)
        return belief

    def split(self, prior: Array) -> Split:
        belief = self.belief(prior)
        gain = self.gains.T @ belief
        posterior_variance = np.maximum(self.gains.T**2 @ belief - gain**2, 0)
        return Split(
            band=self.band, patterns=self.patterns, parts=self.parts, gain=gain, posterior_variance=posterior_variance
        )


def _first_prior(duration_s: float) -> Array:
    """A response fills half of a second's places, and each strength is half as likely as the one before."""
    present = 0.5 ** np.arange(2.0, len(_STRENGTHS) + 1) / max(1, duration_s / _RESPONSE_S)
    return np.array([1 - present.sum(), *present])[:, None]


def _prior_from_neighbours(beliefs: Sequence[Array], number: int, band: Subband) -> Array:
    """A response spreads over neighbouring times and bands, while the peaks of noise stand alone."""
    from scipy.ndimage import gaussian_filter1d

    near = [beliefs[number], *beliefs[max(0, number - 1) : number + 2]]  # Its own band counts twice.
    mixed = np.mean([values_at(belief, middles(band.n_times)) for belief in near], axis=0)
    prior: Array = gaussian_filter1d(mixed, _NEIGHBOURHOOD * band.n_times / band.width) + 1e-4
    return prior


def _first_guess(observed: Observed) -> Split:
    """One gain for all channels, from their power over that of the noise."""
    parts = Partition.of(observed.course, observed.variances)
    power = parts.powers.sum(axis=1, keepdims=True) / parts.freedom[:, None, None]
    gain = np.maximum(1 - np.trace(observed.noise) / np.maximum(power, 1e-30), 0.02)
    return Split(band=observed.band, patterns=observed.colour, parts=parts, gain=gain, posterior_variance=0 * gain)


def _response_covariance(split: Split) -> Array:
    """Of the common response and of the differences, each by its size, so that a rare condition has its say."""
    spreads = np.sqrt(split.parts.variances.sum(axis=0))[:, None, None]
    courses = [split.expected[0, 0], *(split.expected[1] / spreads if len(split.expected) > 1 else ())]
    response = split.patterns @ np.hstack(courses).view(np.float64)
    covariance: Array = response @ response.T * split.band.width / split.band.n_times
    return covariance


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
    baseline_variance: Array
    """That of the mean over the baseline."""
    amplitude_kept: Array
    """The expected share of each condition's response."""
    mean_gain: float
    """The share that is kept of a wave from which the filter has learned nothing."""


def restore(splits: Sequence[Split], pair: Pair | None, baseline: slice | None) -> Restored:
    """Raises all gains together, as little as will keep the amplitude that is aimed at."""
    expected = _spectra(splits, [split.expected for split in splits])
    response_variance = np.sum(
        [_in_channels(split, split.response_variance).mean(axis=2).sum(axis=1) for split in splits], axis=0
    )
    shared = [_shared_gain(split, pair) for split in splits]
    # The overlap with the expected response is linear in the gains, so the search needs no further transform.
    worth = [_worth(split, split.parts.courses, expected).sum(axis=(0, 1)) for split in splits]
    aim = _AMPLITUDE_AIM * float((expected**2).sum() + response_variance.sum())
    low, high = 1.0, _MOST_BOOST
    for _ in range(_HALVINGS):
        middle = (low * high) ** 0.5
        overlap = sum(float((_boosted(gain, middle) * each).sum()) for gain, each in zip(shared, worth, strict=True))
        low, high = (middle, high) if overlap < aim else (low, middle)
    gains = [_boosted(gain, low) for gain in shared]
    spectra = _spectra(splits, [gain * split.course for split, gain in zip(splits, gains, strict=True)])
    variance, of_baseline = np.zeros_like(spectra), np.zeros_like(spectra[..., :1])
    for split, gain in zip(splits, gains, strict=True):
        variance += (own := _variance(split, gain, spectra.shape[-1]))
        if baseline:
            of_baseline += own[..., baseline].mean(axis=-1, keepdims=True) * _left_in_mean(
                split.band, baseline, own.shape[-1]
            )
    responses = expected.sum(axis=0)
    power = (responses**2).sum(axis=(1, 2)) + response_variance
    kept = (spectra * responses).sum(axis=(1, 2)) / np.maximum(power, 1e-300)
    passed, whole = (
        sum(
            float(_in_channels(split, gain**order).mean(axis=-1).sum())
            for split, gain in zip(splits, gains, strict=True)
        )
        for order in (1, 0)
    )
    return Restored(spectra, variance, of_baseline, kept, passed / whole)


def _boosted(gain: Array, boost: float) -> Array:
    return np.maximum(np.minimum(boost * gain, _MOST_GAIN), np.minimum(_LEAST_LIFT * gain, 1))


def _shared_gain(split: Split, pair: Pair | None) -> Array:
    """It passes what any part needs, and the same after both stimuli of a pair: the weaker would be shrunk more."""
    gain: Array = split.gain.max(axis=0, keepdims=True)
    if pair is None:
        return gain
    places = middles(split.band.n_times)
    stimulus = np.floor((places - pair.first) / pair.lag + _LEAD)
    partners = places + np.select([stimulus == 0, stimulus == 1], [pair.lag, -pair.lag])
    return np.maximum(gain, values_at(gain, np.where((partners > 0) & (partners < 1), partners, places)))


def _spectra(splits: Sequence[Split], courses: Sequence[Complex]) -> Array:
    spectra = np.zeros((*courses[0].shape[:-1], splits[-1].band.bins.stop))
    for split, course in zip(splits, courses, strict=True):
        spectra[..., split.band.bins] += split.patterns @ split.band.share(course)
    return spectra


def _worth(split: Split, course: Complex, expected: Array) -> Array:
    """What a gain of 1 at each pattern and time adds to the overlap with `expected`."""
    band = split.band
    wanted = band.course(split.patterns.T @ band.cut(expected))
    worth: Array = (course * wanted.conj()).real * band.width / band.n_times
    return worth


def _in_channels(split: Split, variances: Array) -> Array:
    """From the patterns' variances to the channels', summed over the band's bins."""
    summed: Array = split.patterns**2 @ variances * split.band.width
    return summed


def _variance(split: Split, gain: Array, n_samples: int) -> Array:
    """The band's share of the squared error: (conditions, channels, samples)."""
    of_patterns = split.response_variance + np.abs(gain * split.course - split.expected.sum(axis=0)) ** 2
    return values_at(_in_channels(split, of_patterns), middles(n_samples)) / n_samples


def _left_in_mean(band: Subband, window: slice, n_samples: int) -> float:
    """The share of the band's variance that is left in its mean over a window."""
    from scipy.fft import dct

    weights = np.zeros(n_samples)
    weights[window] = 1 / (window.stop - window.start)
    return float(np.sum(band.cut(dct(weights, norm="ortho")) ** 2)) * n_samples / band.width


_CLEAR = 0.002
"""Above this p value in every condition, no peak may exceed the plain mean's."""
_OFFSET_POWER = 10.0
"""A level with this many times the power of the slowest waves is an offset, and no part of the response."""


class ConditionEpochs(NamedTuple):
    epochs: Array
    """(epochs, channels, samples); or the means of batches of them."""
    n_epochs: int
    p_value: float
    """Of the test for a response."""


class Adapted(NamedTuple):
    values: Array
    """(conditions, channels, samples)"""
    error: Array
    """The expected root mean square distance from the true response, shrinkage included."""
    amplitude_kept: Array
    """For each condition, the expected share of its response; where none stands out, of one too weak to do so."""


def adaptive_average(
    conditions: Sequence[ConditionEpochs], rate_hz: float, pair: Pair | None = None, baseline: slice | None = None
) -> Adapted:
    """All conditions get the same filter. One at least must have `FEWEST_EPOCHS`.

    `baseline` is a window whose mean has been subtracted from the epochs.
    A channel that is flat, misses samples or is the same in every epoch gets the plain mean.
    """
    usable = np.logical_and.reduce([_usable(each) for each in conditions])
    if usable.all():
        return _adapted(conditions, rate_hz, pair, baseline)
    values = np.stack([each.epochs.mean(axis=0) for each in conditions])
    error = np.sqrt(np.stack([_variance_of_mean(each.epochs) for each in conditions]))
    if not usable.any():
        return Adapted(values, error, np.ones(len(conditions)))
    made = _adapted([each._replace(epochs=each.epochs[:, usable]) for each in conditions], rate_hz, pair, baseline)
    values[:, usable], error[:, usable] = made.values, made.error
    return made._replace(values=values, error=error)


def _variance_of_mean(epochs: Array) -> Array:
    if len(epochs) < 2:
        return np.full(epochs.shape[1:], np.nan)
    return np.asarray(epochs.var(axis=0, ddof=1) / len(epochs))


def _usable(condition: ConditionEpochs) -> BoolArray:
    ranges = np.ptp(condition.epochs, axis=2)
    varies = (condition.epochs != condition.epochs[0]).any(axis=(0, 2)) & ((ranges > 0).sum(axis=0) >= 2)
    usable: BoolArray = np.isfinite(ranges).all(axis=0) & (varies | (condition.n_epochs < FEWEST_EPOCHS))
    return usable


def _adapted(
    conditions: Sequence[ConditionEpochs], rate_hz: float, pair: Pair | None, baseline: slice | None
) -> Adapted:
    from scipy.fft import idct

    plain = np.stack([each.epochs.mean(axis=0) for each in conditions])
    waves, offsets, offset_variance = _without_offsets([each.epochs for each in conditions])
    transformed = [Transformed.of(own, each.n_epochs) for own, each in zip(waves, conditions, strict=True)]
    samples = plain.shape[-1]
    observed = [observe(band, transformed) for band in tracked(bands_for(samples, rate_hz), "Averaging")]
    restored = restore(split_bands(observed, samples / rate_hz), pair, baseline)
    values = idct(_onto_span(waves) @ restored.spectra, norm="ortho")
    variance = restored.variance + offset_variance
    if baseline:
        values, offsets = values - values[..., baseline].mean(axis=-1, keepdims=True), 0 * offsets
        # A baseline makes the noise grow with the time from it, which the model's steady noise misses: alone, its
        # band covered 50% and 83% in real EEG. Halfway to the plain mean's error it covers about 70% and 95%.
        of_plain = np.stack([_variance_of_mean(each.epochs) for each in conditions])
        variance = (restored.variance + of_plain) / 2 + restored.baseline_variance
    scale = 1.0 if any(each.p_value <= _CLEAR for each in conditions) else _scale_within(values, plain - offsets)
    # The model takes the peaks of noise for a response, and would report that it has kept them well.
    silent = np.array([not each.p_value < ALPHA for each in conditions])
    kept = np.where(silent, np.minimum(restored.mean_gain, restored.amplitude_kept), restored.amplitude_kept)
    return Adapted(scale * values + offsets, np.sqrt(variance), scale * kept)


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
        np.stack([_variance_of_mean(each) for each in levels]),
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

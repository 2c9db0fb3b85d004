"""What steps work out beside samples and measures: spectra, factors, fitted filters and cleaned trials."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.cleaning import CleaningDecision
from eeg_analyzer.engine.model.decomposition import Decomposition
from eeg_analyzer.engine.model.table import Table

T = TypeVar("T")


@dataclass(frozen=True, eq=False, kw_only=True)
class Curves:
    """A curve per condition and channel, over frequency (spectra) or time (averages)."""

    values: Array
    """(conditions, channels, points)"""
    axis: Array
    axis_unit: Literal["Hz", "s"]
    unit: str
    conditions: tuple[str, ...]
    channels: tuple[str, ...]
    counts: tuple[int, ...]
    """Epochs behind each condition."""
    notices: tuple[str, ...] = ()
    """What was left out on the way."""
    # The rest is for a step that weighs the curves by their noise. It is flat, so that a study's cache can store it.
    window: tuple[int, int] = (0, 0)
    """The points that are measured."""
    terms: dict[str, dict[str, float]] = field(default_factory=dict)
    """For each condition, the weights of the labels whose means it is made of."""
    residuals: NDArray[np.float32] | None = None
    """(epochs, channels, cosines): each epoch's window less its label's mean, in the order of recording."""
    residual_labels: tuple[str, ...] = ()
    residual_onsets_s: Array | None = None
    span_s: float = 0.0
    """Epochs whose onsets are closer than this overlap."""
    template: Array | None = None
    """(channels, points), where it comes from a file."""

    def relabelled(self, name_of: Callable[[str], str]) -> Self:
        """With another name for each event label, wherever it occurs."""
        return replace(
            self,
            conditions=tuple(map(name_of, self.conditions)),
            terms={
                name_of(label): {name_of(part): weight for part, weight in own.items()}
                for label, own in self.terms.items()
            },
            residual_labels=tuple(map(name_of, self.residual_labels)),
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Case:
    """One file's curves, and its place in a study."""

    file: str
    curves: Curves
    subject: str = ""
    group: str = ""
    condition: str = ""
    """The whole file's condition, such as eyes closed; empty where only its events tell."""

    def condition_of(self, label: str) -> str:
        """The condition of the whole file together with that of an event."""
        return ", ".join(filter(None, (self.condition, label)))


@dataclass(frozen=True, order=True)
class CurveLabel:
    """One curve: an electrode in a condition of a file."""

    file: str
    subject: str
    group: str
    condition: str
    channel: str
    n_epochs: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Factors:
    """curve ≈ mean curve + loadings @ scores. The factors with the most variance come first."""

    method: str
    axis: Array
    axis_unit: Literal["Hz", "s"]
    unit: str
    """Of the loadings."""
    loadings: Array
    """(points, factors)"""
    scores: Array
    """(observations, factors)"""
    shares_percent: Array
    observations: tuple[CurveLabel, ...]
    rotated: int
    """How many factors were rotated, of which these are the first."""

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(f"F{number + 1}" for number in range(len(self.shares_percent)))

    @property
    def peaks(self) -> Array:
        """The frequency or time of each factor's largest loading."""
        return np.asarray(self.axis[self.loadings.argmax(axis=0)])


@dataclass(frozen=True, eq=False, kw_only=True)
class WienerFilters:
    """The filters that were fitted."""

    filters: dict[str, dict[str, Array]]
    """By condition and channel, (epochs, taps)."""
    look_ahead: int
    rate_hz: float


@dataclass(frozen=True, eq=False, kw_only=True)
class CleanedTrials:
    """One condition's trials at one channel, before and after two-level PCA."""

    condition: str
    channel: str
    unit: str
    times_s: Array
    before: Array
    """(trials, samples), less their means."""
    after: Array
    kept_across_channels: float | None
    """The mean count of components that a trial was rebuilt from; None where that level was not applied."""
    kept_across_trials: int | None
    p3_window: slice | None

    @property
    def p3(self) -> tuple[Array, Array]:
        """Each trial's latency and amplitude; empty where the window lies outside the epoch."""
        if self.p3_window is None:
            return np.empty(0), np.empty(0)
        within = self.after[:, self.p3_window]
        return self.times_s[self.p3_window][within.argmax(axis=1)], within.max(axis=1)


@dataclass(frozen=True, eq=False, kw_only=True)
class DecompositionScores:
    """How well each kind of component tells target trials from the others."""

    methods: tuple[str, ...]
    errors: Array
    """(methods, folds): the mean of the two classes' error rates."""
    aucs: Array
    p_values: dict[tuple[str, str], float]
    """That the first method's errors are smaller than the second's."""
    target: str
    n_targets: int
    n_others: int


@dataclass(frozen=True, eq=False, kw_only=True)
class TemplateMatch:
    """One condition against a template. What is unknown is NaN."""

    condition: str
    n_epochs: int
    mean: Array
    """(channels, samples)"""
    amplitude: float
    error: float
    fit: float
    """The correlation of the mean with the template."""
    best_fit: float
    """The correlation that the noise in the mean would leave to a perfect template."""
    lag_s: float
    lag_error_s: float


@dataclass(frozen=True, eq=False, kw_only=True)
class TemplateMatches:
    title: str
    """Where the template came from."""
    channels: tuple[str, ...]
    unit: str
    times_s: Array
    window: slice
    template: Array
    """(channels, samples); NaN where it does not reach."""
    share_used: float
    """Of the template's power, what is slow enough for the filter."""
    matches: tuple[TemplateMatch, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class Findings:
    """What the steps so far have worked out, for views to show. Of each kind but decompositions, the latest."""

    decompositions: tuple[Decomposition, ...] = ()
    """The oldest first. Components can be decomposed in their turn."""
    factors: Factors | None = None
    wiener_filters: WienerFilters | None = None
    cleaned_trials: tuple[CleanedTrials, ...] = ()
    """One per condition."""
    decomposition_scores: DecompositionScores | None = None
    template_matches: TemplateMatches | None = None
    cleaning: tuple[CleaningDecision, ...] = ()
    """What automatic cleaning did to channels, eye artefacts and epochs."""

    def __bool__(self) -> bool:
        return any(vars(self).values())

    def latest(self, kind: type[T]) -> T | None:
        held = (each[-1] if isinstance(each, tuple) else each for each in vars(self).values() if each)
        return next((each for each in held if isinstance(each, kind)), None)


@dataclass(frozen=True, eq=False, kw_only=True)
class Pooled:
    """What a step that spans files makes of them."""

    table: Table
    factors: Factors | None = None
    notices: tuple[str, ...] = ()

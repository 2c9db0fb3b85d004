"""Epochs and their averages.

Epochs are read one at a time and judged as they are read, so filter > epoch > reject > average
passes over a file once, in little memory. A dropped epoch stays in the list with its reason.
"""

from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self, TypeAlias

import numpy as np

from eeg_analyzer.engine.model.arrays import Array, BoolArray, read_only
from eeg_analyzer.engine.model.channels import Channel
from eeg_analyzer.engine.model.errors import NoEpochsError
from eeg_analyzer.engine.model.progress import tracked
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.engine.model.signal import Signal, Stage
from eeg_analyzer.engine.model.wording import natural_key

MISSING = "missing samples"
_FAILURES = {
    "size": "reaches {:.4g} {}, past ±{:g}",
    "range": "spans {:.4g} {}, more than {:g}",
    "flat": "is flat: it spans {:.2g} {}, less than {:g}",
    "step": "has a step of {:.4g} {}, more than {:g}",
}
Transform: TypeAlias = Callable[[Array], Array]
"""Takes one epoch (channels, samples), which it must not change, and gives another."""


@dataclass(frozen=True)
class Trial:
    """One epoch, or one average."""

    label: str
    time_s: float | None = None
    """When its event came, on the recording's clock."""
    n_epochs: int = 1
    dropped: str | None = None
    """A reason that holds whatever its amplitudes."""
    kept_by_hand: bool = False
    """Exempt from thresholds, though not from missing samples."""


@dataclass(frozen=True, eq=False)
class EpochSource:
    """Gives epochs by number: fetched, then put through `transforms`."""

    fetch: Callable[[int], Array]
    recording: Recording | None = None
    """What they were cut from, before the transforms; None once that link is lost."""
    transforms: tuple[Transform, ...] = ()
    read_ahead: Callable[[Sequence[int]], Generator[int, None, None]] | None = None
    """Gives back the epochs' numbers one by one, while other threads prepare those to come."""
    _sizes: dict[tuple[int | None, ...], tuple[Array, ...]] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, values: Array) -> Self:
        """A source over (epochs, channels, samples) in memory."""
        return cls(lambda index: values[index])

    def read(self, index: int) -> Array:
        values = read_only(self.fetch(index))
        for transform in self.transforms:
            values = read_only(transform(values))
        return values

    def in_order(self, indices: Sequence[int], doing: str) -> Generator[int, None, None]:
        """Iterate over epochs that are to be read, reporting progress and reading ahead."""
        if not self.read_ahead:
            yield from tracked(indices, doing)
            return
        with closing(self.read_ahead(indices)) as ready:
            for _ in tracked(indices, doing):
                yield next(ready)

    def sizes(self, index: int, test: "AmplitudeTest") -> Array:
        """What the test finds in each channel; NaN where a sample is missing. Remembered, for dragging limits."""
        half = test.half if test.kind == "step" else 0
        key = index, test.start, test.stop, half
        if (found := self._sizes.get(key)) is None:
            values = self.read(index)[:, test.start : test.stop]
            found = self._sizes[key] = (_largest_steps(values, half),) if half else _size_and_range(values)
        return found[test.kind in ("range", "flat")]


class AmplitudeTest(NamedTuple):
    """Of the samples [start, stop): the largest size, the range (too wide, or else too flat), or the largest step."""

    kind: Literal["size", "range", "flat", "step"] = "size"
    start: int = 0
    stop: int | None = None
    half: int = 0
    """A step is the difference between the means of this many samples before and after a moment."""


def _size_and_range(values: Array) -> tuple[Array, Array]:
    highest, lowest = values.max(axis=1), values.min(axis=1)
    with np.errstate(invalid="ignore"):
        return np.maximum(highest, -lowest), highest - lowest


def _largest_steps(values: Array, half: int) -> Array:
    sums = np.cumsum(np.pad(values, ((0, 0), (1, 0))), axis=1)
    with np.errstate(invalid="ignore"):
        return np.asarray(
            np.abs(sums[:, 2 * half :] - 2 * sums[:, half:-half] + sums[:, : -2 * half]).max(axis=1) / half
        )


@dataclass(frozen=True, eq=False)
class RejectionCriteria:
    """Limits for one test, bound to the epochs as they were when the limits were set."""

    source: EpochSource
    channels: tuple[Channel, ...]
    limits: Array
    """One per channel: infinite where only missing samples count, NaN where the channel is ignored."""
    test: AmplitudeTest = field(default_factory=AmplitudeTest)

    def failing(self, index: int) -> BoolArray:
        sizes = self.source.sizes(index, self.test)
        return sizes < self.limits if self.test.kind == "flat" else sizes > self.limits

    def reason(self, index: int, kept_by_hand: bool) -> str | None:
        sizes = self.source.sizes(index, self.test)
        if self.test.kind != "flat" and np.count_nonzero(sizes <= self._finite_limits) == self._judged_channels:
            return None
        missing = ~np.isfinite(sizes) & ~np.isnan(self.limits)
        if missing.any():
            return f"{MISSING} in {self.channels[int(missing.argmax())].name}"
        if kept_by_hand or not (failing := self.failing(index)).any():
            return None
        worst = int(np.where(failing, np.abs(sizes - self.limits), -1).argmax())
        channel = self.channels[worst]
        return f"{channel.name} " + _FAILURES[self.test.kind].format(sizes[worst], channel.unit, self.limits[worst])

    @cached_property
    def _finite_limits(self) -> Array:
        return np.minimum(self.limits, np.finfo(np.float64).max)

    @cached_property
    def _judged_channels(self) -> int:
        return int(np.count_nonzero(~np.isnan(self.limits)))


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Epochs(Signal):
    """Equal stretches of signal around events, as the step "epoch" cuts them.

    `trials` lists every epoch, `reasons` says why each is dropped (or None), and `labels` names those that are kept.

    Example:
        >>> epochs = Sequence.of(step("epoch", event="S1", start_s=-0.2, stop_s=0.8)).run("study/sub-01.h5")
        >>> epochs.conditions
        ('S1',)
    """

    source: EpochSource
    trials: tuple[Trial, ...]
    criteria: tuple[RejectionCriteria, ...] = ()

    @property
    def stage(self) -> Stage:
        return "epochs"

    @property
    def times_s(self) -> Array:
        return self.start_s + np.arange(self.n_samples, dtype=np.float64) / self.rate_hz

    @property
    def conditions(self) -> tuple[str, ...]:
        """Trigger codes in numeric order, then the rest as `sorted` has them: scripts index averages by this."""
        labels = {trial.label for trial in self.trials}
        codes = sorted(filter(str.isdecimal, labels), key=natural_key)
        return (*codes, *sorted(labels.difference(codes)))

    def reason(self, index: int) -> str | None:
        """Why an epoch is dropped, or None if it is kept."""
        if index not in self._judged:
            trial = self.trials[index]
            reasons = (each.reason(index, trial.kept_by_hand) for each in self.criteria)
            self._judged[index] = trial.dropped or next(filter(None, reasons), None)
        return self._judged[index]

    @cached_property
    def _judged(self) -> dict[int, str | None]:
        return {}

    @cached_property
    def reasons(self) -> tuple[str | None, ...]:
        """`reason` for every epoch. Reads those that have not been judged yet."""
        return tuple(self.reason(index) for index in tracked(range(len(self.trials)), "Checking epochs"))

    @property
    def kept(self) -> list[int]:
        return [index for index, reason in enumerate(self.reasons) if reason is None]

    @property
    def labels(self) -> list[str]:
        """The label of each kept epoch, in the order of `read`."""
        return [self.trials[index].label for index in self.kept]

    def each_kept(self, condition: str | None = None, doing: str = "Reading epochs") -> Iterator[tuple[int, Array]]:
        """The number and (channels, samples) of each kept epoch, in bounded memory."""
        wanted = [i for i, trial in enumerate(self.trials) if condition in (None, trial.label) and not trial.dropped]
        with closing(self.source.in_order(wanted, doing)) as indices:
            for index in indices:
                if self.reason(index) is None:
                    yield index, self.source.read(index)

    def read(self, condition: str | None = None) -> Array:
        """The kept epochs as an array of (epochs, channels, samples).

        Args:
            condition: Only the epochs with this label; by default, all.

        Example:
            >>> Sequence.of(step("epoch", start_s=0, stop_s=0.5)).run("study/sub-01.h5").read("S1").shape[1:]
            (9, 500)
        """
        count = sum(condition in (None, trial.label) for trial in self.trials)
        values, filled = np.empty((count, len(self.channels), self.n_samples)), 0
        for _, epoch in self.each_kept(condition):
            values[filled] = epoch
            filled += 1
        return values[:filled]

    def require_some_kept(self, remedy: str) -> Self:
        if all(self.reason(index) for index in tracked(range(len(self.trials)), "Checking epochs")):
            example = f" (the first: {self.reason(0)})" if self.trials else ""
            raise NoEpochsError(f"All {len(self.trials)} epochs are rejected{example}.", remedy, self.file)
        return self

    def epoch_fields(self) -> dict[str, Any]:
        """The fields to hand on between epochs and averages."""
        return {each.name: getattr(self, each.name) for each in fields(Epochs)}

    def map(self, transform: Transform, *, selects: bool = False, **changes: Any) -> Self:
        """Put every epoch through a linear `transform`. `changes` are the fields that it alters.

        If it only `selects` channels or samples, the standard error of averages still holds.
        """
        return replace(self, source=replace(self.source, transforms=(*self.source.transforms, transform)), **changes)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Averages(Epochs):
    """One average per condition. It is an `Epochs` in which each trial is an average of `n_epochs` epochs.

    Example:
        >>> averages = Sequence.of(step("epoch"), step("average")).run("study/sub-01.h5")
        >>> averages.method, averages.read().shape == averages.error.shape
        ('mean', True)
    """

    method: str = "mean"
    members: Epochs | None = None
    """The single epochs, carried through the same later steps as the averages; None for a stored file."""
    repeat: "Callable[[Epochs], Averages] | None" = None
    """Averages other epochs in the same way; None for a stored file."""
    error: Array | None = None
    """Standard error, shaped like the averages; None once a later step has changed them."""
    amplitude_kept: tuple[float, ...] | None = None
    """Per average, its size against the plain mean's, for methods that shrink."""
    differences: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """For each condition that was computed from others, and so has no epochs of its own, the weight of each."""

    @classmethod
    def like(cls, epochs: Epochs, **changes: Any) -> Self:
        """With the fields of `epochs`, but for `changes`."""
        return cls(**epochs.epoch_fields() | changes)

    @property
    def stage(self) -> Stage:
        return "averages"

    def map(self, transform: Transform, *, selects: bool = False, **changes: Any) -> Self:
        known = self.error if selects else None
        return replace(
            self,
            source=EpochSource.of(np.stack([transform(self.source.read(index)) for index in range(len(self.trials))])),
            members=self.members and self.members.map(transform, **changes),
            error=None if known is None else np.stack([transform(each) for each in known]),
            **changes,
        )


Data: TypeAlias = Recording | Epochs

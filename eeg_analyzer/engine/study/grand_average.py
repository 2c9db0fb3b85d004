"""Means of the waveforms over subjects."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from eeg_analyzer.engine.dsp.averages import RunningMean
from eeg_analyzer.engine.model.arrays import Array, IntArray, spacing
from eeg_analyzer.engine.model.channels import Channel, channel_keys
from eeg_analyzer.engine.model.epochs import Averages, EpochSource, Trial
from eeg_analyzer.engine.model.errors import Remark
from eeg_analyzer.engine.model.findings import Curves
from eeg_analyzer.engine.model.wording import listed
from eeg_analyzer.engine.steps.base import Phase
from eeg_analyzer.engine.steps.sequence import Entry
from eeg_analyzer.engine.study.branches import Variant
from eeg_analyzer.engine.study.files.members import Person
from eeg_analyzer.engine.study.job import FileResult
from eeg_analyzer.engine.study.settings import Statistics
from eeg_analyzer.engine.study.statistics import Contrast, DesignCell, cells_in_order, is_chosen, is_chosen_condition

_ABOUT = (
    "These are means over subjects, with their standard errors. For the error of a difference within subjects, put "
    "that difference in the study's sequence: one that is made here cannot pair them."
)


@dataclass(frozen=True, eq=False)
class MeanWave:
    mean: Array
    error: Array
    """The standard error over subjects; NaN for a single one."""
    subjects: int


@dataclass(frozen=True, eq=False, kw_only=True)
class FoundCluster:
    channel: str
    """Where most of its mass lies."""
    channels: tuple[str, ...]
    start: float
    stop: float
    """Its first and last point, on the axis of the waves."""
    mass: float
    p: float
    """Corrected for all channels and points of its test."""
    points: IntArray
    """Counted through its test's `image`."""


@dataclass(frozen=True, eq=False, kw_only=True)
class ClusterTest:
    """Of a contrast, or else of an effect of the design."""

    contrast: Contrast | None = None
    effect: str = ""
    sizes: tuple[int, ...]
    clusters: tuple[FoundCluster, ...]
    """The largest first."""
    channels: tuple[str, ...]
    image: Array
    """(channels, points): the size of what is tested, in the unit of the waves."""
    direction: str
    """What is subtracted from what in the image. Empty where it is a root mean square, as for three groups."""

    @property
    def name(self) -> str:
        return self.effect or str(self.contrast)


@dataclass(frozen=True, eq=False, kw_only=True)
class GrandAverage:
    """Of one variant. Each subject weighs the same."""

    branch: str
    axis: Array
    """In seconds."""
    unit: str
    waves: dict[str, dict[DesignCell, MeanWave]]
    """By channel: the channels, conditions and window that the statistics are about."""
    averages: Averages
    """All of it as ordinary data, with a condition for each group and condition."""
    tests: tuple[ClusterTest, ...] = ()


@dataclass
class SubjectWaves:
    """Each subject's own averages at the chosen channels, over the span of `GrandAverage.averages`."""

    kept: dict[DesignCell, dict[Person, dict[str, Array]]] = field(default_factory=dict)
    keys: dict[tuple[Person, str], str] = field(default_factory=dict)
    """By subject and condition, for `StudyResult.origin`."""
    window: slice = field(default_factory=lambda: slice(None))
    """The points of `GrandAverage.axis`."""

    def of(self, person: Person, condition: str) -> dict[str, Array]:
        return self.kept[DesignCell(person[0], condition)][person]

    def at(self, cell: DesignCell, channel: str) -> dict[Person, Array]:
        return {person: waves[channel] for person, waves in self.kept.get(cell, {}).items() if channel in waves}


@dataclass
class WaveCollector:
    """Takes one subject at a time. The first file sets the axis."""

    variant: Variant
    settings: Statistics
    weigh_runs: bool = False
    notices: list[str] = field(default_factory=list)
    subjects: SubjectWaves = field(default_factory=SubjectWaves)
    """Filled only for the analyses that need it, since it grows with the study."""
    _first: Curves | None = None
    _channels: dict[str, Channel] = field(default_factory=dict)
    _sums: dict[str, dict[DesignCell, RunningMean]] = field(default_factory=dict)
    _chosen: set[DesignCell] = field(default_factory=set)
    _unlike: list[str] = field(default_factory=list)
    _interpolated: list[str] = field(default_factory=list)

    def add(self, files: Sequence[tuple[FileResult, Curves]]) -> None:
        own: dict[tuple[str, DesignCell], list[tuple[Array, int]]] = {}
        for processed, curves in files:
            source, admitted = processed.source, processed.admitted(curves)
            cells = [DesignCell(source.group, source.condition_of(label)) for label in admitted.conditions]
            self._chosen.update(cell for cell in cells if is_chosen_condition(cell.condition, source, self.settings))
            self.subjects.keys |= {(source.person, cell.condition): processed.key for cell in cells}
            for channel, number, values in self._aligned(processed, admitted):
                weight = max(1, admitted.counts[number]) if self.weigh_runs else 1
                own.setdefault((channel, cells[number]), []).append((values, weight))
        for (channel, cell), runs in own.items():
            waves, weights = zip(*runs, strict=True)
            mean = np.average(waves, axis=0, weights=weights) if len(runs) > 1 else np.array(waves[0])
            self._sums.setdefault(channel, {}).setdefault(cell, RunningMean()).add(mean)
            if (self.settings.clusters or self.settings.jackknife) and is_chosen(channel, self.settings):
                self.subjects.kept.setdefault(cell, {}).setdefault(files[0][0].source.person, {})[channel] = mean

    def finish(self) -> GrandAverage | None:
        if self._first is None:
            return None
        if self._unlike:
            self.notices.append(
                f"Left out of the grand averages, for a unit or span unlike the first file's: {listed(self._unlike)}."
            )
        if self._interpolated:
            self.notices.append(
                f"Interpolated to the first file's rate for the grand averages: {listed(self._interpolated)}."
            )
        window = self.subjects.window
        waves = {
            channel: {
                cell: MeanWave(sums[cell].mean()[window], sums[cell].standard_error()[window], sums[cell].count)
                for cell in cells_in_order(self._chosen.intersection(sums), self.settings)
            }
            for channel, sums in self._sums.items()
            if is_chosen(channel, self.settings) and self._chosen.intersection(sums)
        }
        if not waves:
            self.notices.append("There is no grand average: no waveform lies in the chosen channels and window.")
            return None
        return GrandAverage(
            branch=self.variant.name,
            axis=self._first.axis[window],
            unit=self._first.unit,
            waves=waves,
            averages=self._averages(self._first.axis),
        )

    def _aligned(self, processed: FileResult, curves: Curves) -> Iterator[tuple[str, int, Array]]:
        """On the first file's axis; NaN where this one does not reach, which may only be outside the window."""
        if self._first is None:
            self._first, self.subjects.window = curves, self.settings.window_of(curves.axis)
        axis, name = self._first.axis, processed.source.name
        if not len(axis[self.subjects.window]):
            return
        slack = 1.01 * max(spacing(axis), spacing(curves.axis))
        covered = (axis >= curves.axis[0] - slack) & (axis <= curves.axis[-1] + slack)
        if not covered[self.subjects.window].all() or curves.unit != self._first.unit:
            self._unlike.append(name)
            return
        if len(axis) > 1 and not np.isclose(spacing(curves.axis), spacing(axis), rtol=1e-3):
            self._interpolated.append(name)
        is_same = np.array_equal(axis, curves.axis)
        for row, (label, key) in enumerate(channel_keys(curves.channels).items()):
            if key not in self._channels:
                self._channels[key] = Channel(label, unit=curves.unit, position=processed.positions.get(label))
            for number, values in enumerate(curves.values[:, row]):
                if np.isfinite(values).all():
                    aligned = values if is_same else np.where(covered, np.interp(axis, curves.axis, values), np.nan)
                    yield self._channels[key].name, number, aligned

    def _averages(self, axis: Array) -> Averages:
        cells = cells_in_order({cell for sums in self._sums.values() for cell in sums}, self.settings)
        channels = [channel for channel in self._channels.values() if channel.name in self._sums]
        values, errors = np.full((2, len(cells), len(channels), len(axis)), np.nan)
        counts = np.zeros((len(cells), len(channels)), int)
        for row, channel in enumerate(channels):
            for cell, sums in self._sums[channel.name].items():
                place = cells.index(cell), row
                values[place], errors[place], counts[place] = sums.mean(), sums.standard_error(), sums.count
        most, one_group = counts.max(axis=1), len({cell.group for cell in cells}) == 1
        labels = [", ".join(filter(None, cell[one_group:])) or cell.group or "all" for cell in cells]
        fewer = [channel.name for channel, own in zip(channels, counts.T, strict=True) if (own < most).any()]
        steps = (step for step in self.variant.sequence.steps if step.phase is not Phase.MEASURE)
        return Averages(
            channels=tuple(channels),
            rate_hz=round(1 / spacing(axis), 6) if len(axis) > 1 else 1.0,
            n_samples=len(axis),
            start_s=float(axis[0]),
            notices=(Remark(_ABOUT), *([f"Not every subject has {listed(fewer)}."] if fewer else [])),
            history=tuple(Entry(step).to_mapping() for step in steps),
            source=EpochSource.of(values),
            trials=tuple(Trial(label, n_epochs=count) for label, count in zip(labels, most.tolist(), strict=True)),
            method="grand",
            error=errors,
        )

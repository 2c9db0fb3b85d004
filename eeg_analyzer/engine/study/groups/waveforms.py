"""Grand averages over subjects, and cluster tests between them. Only a cluster test holds all subjects at once."""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from eeg_analyzer.engine.dsp.clusters import clusters_between, clusters_within
from eeg_analyzer.engine.dsp.running_mean import RunningMean
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.curves import Curves
from eeg_analyzer.engine.model.wording import listed
from eeg_analyzer.engine.study.groups.comparisons import FEWEST, Contrast, contrasts_among, paired_units
from eeg_analyzer.engine.study.groups.series import Cell, cells_in_order, is_chosen
from eeg_analyzer.engine.study.results.pieces import Piece, channel_keys
from eeg_analyzer.engine.study.settings import Statistics


@dataclass(frozen=True, eq=False)
class Wave:
    mean: Array
    error: Array
    """The standard error over subjects; NaN for a single one."""
    subjects: int


@dataclass(frozen=True, kw_only=True)
class FoundCluster:
    channel: str
    start: float
    stop: float
    """Its first and last point, on the axis of the waves."""
    mass: float
    p: float
    """Corrected for all channels and points of its test."""


@dataclass(frozen=True)
class ClusterTest:
    contrast: Contrast
    sizes: tuple[int, int]
    clusters: tuple[FoundCluster, ...]
    """The largest first."""


@dataclass(frozen=True, eq=False, kw_only=True)
class GrandAverage:
    """Of one variant. Each subject weighs the same."""

    branch: str
    axis: Array
    axis_unit: str
    unit: str
    waves: dict[str, dict[Cell, Wave]]
    """By channel."""
    tests: tuple[ClusterTest, ...] = ()


@dataclass
class WaveCollector:
    """Takes one subject at a time. The first file sets the axis."""

    branch: str
    settings: Statistics
    notices: list[str] = field(default_factory=list)
    _first: Curves | None = None
    _names: dict[str, str] = field(default_factory=dict)
    _sums: dict[str, dict[Cell, RunningMean]] = field(default_factory=dict)
    _kept: dict[Cell, dict[Hashable, dict[str, Array]]] = field(default_factory=dict)
    _unlike: list[str] = field(default_factory=list)
    _interpolated: list[str] = field(default_factory=list)

    def add(self, files: Sequence[tuple[Piece, Curves]]) -> None:
        own: dict[tuple[str, Cell], list[Array]] = {}
        for piece, curves in files:
            for channel, label, values in self._aligned(piece.source.name, piece.admitted(curves)):
                own.setdefault((channel, Cell(piece.source.group, piece.source.condition_of(label))), []).append(values)
        for (channel, cell), runs in own.items():
            mean = np.mean(runs, axis=0)
            self._sums.setdefault(channel, {}).setdefault(cell, RunningMean()).add(mean)
            if self.settings.clusters:
                self._kept.setdefault(cell, {}).setdefault(files[0][0].source.person, {})[channel] = mean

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
        if not self._sums:
            self.notices.append("There is no grand average: no waveform lies in the chosen channels and window.")
            return None
        waves = {
            channel: {cell: _wave(sums[cell]) for cell in cells_in_order(sums, self.settings)}
            for channel, sums in self._sums.items()
        }
        contrasts = contrasts_among(cells_in_order(self._kept, self.settings), self.settings)
        return GrandAverage(
            branch=self.branch,
            axis=self._first.axis,
            axis_unit=self._first.axis_unit,
            unit=self._first.unit,
            waves=waves,
            tests=tuple(filter(None, (self._tested(contrast, self._first.axis) for contrast in contrasts))),
        )

    def _aligned(self, file: str, curves: Curves) -> Iterator[tuple[str, str, Array]]:
        if self._first is None:
            self._first = replace(curves, axis=_windowed(curves, self.settings))
        axis = self._first.axis
        if not len(axis):
            return
        slack = 1.01 * max(_spacing(axis), _spacing(curves.axis))
        covered = curves.axis[0] - slack <= axis[0] and axis[-1] <= curves.axis[-1] + slack
        if not covered or (curves.unit, curves.axis_unit) != (self._first.unit, self._first.axis_unit):
            self._unlike.append(file)
            return
        if len(axis) > 1 and not np.isclose(_spacing(curves.axis), _spacing(axis), rtol=1e-3):
            self._interpolated.append(file)
        for row, (name, key) in enumerate(channel_keys(curves.channels).items()):
            if is_chosen(name, self.settings):
                for label, values in zip(curves.conditions, curves.values[:, row], strict=True):
                    if np.isfinite(values).all():
                        yield self._names.setdefault(key, name), label, np.interp(axis, curves.axis, values)

    def _tested(self, contrast: Contrast, axis: Array) -> ClusterTest | None:
        sides = self._kept[contrast.first], self._kept[contrast.second]
        pairs = paired_units(*sides)
        subjects = [[side[unit] for unit in pairs or side] for side in sides]
        present = Counter(channel for side in subjects for waves in side for channel in waves)
        channels = [channel for channel, count in present.items() if count == sum(map(len, subjects))]
        if min(map(len, subjects)) < FEWEST or not channels:
            self.notices.append(
                f"No cluster test of {contrast}: it needs {FEWEST} subjects a side, with a common channel."
            )
            return None
        if lacking := [channel for channel in present if channel not in channels]:
            self.notices.append(
                f"The cluster test of {contrast} leaves out channels that some lack: {listed(lacking)}."
            )
        first, second = (np.array([[waves[name] for name in channels] for waves in side]) for side in subjects)
        how = self.settings.alternative, self.settings.permutations
        found = clusters_within(first - second, *how) if pairs else clusters_between(first, second, *how)
        clusters = (
            FoundCluster(
                channel=channels[each.channel],
                start=float(axis[each.start]),
                stop=float(axis[each.stop - 1]),
                mass=each.mass,
                p=each.p,
            )
            for each in found
        )
        return ClusterTest(contrast, (len(first), len(second)), tuple(clusters))


def _wave(sums: RunningMean) -> Wave:
    return Wave(sums.mean(), sums.standard_error(), sums.count)


def _spacing(axis: Array) -> float:
    return float(np.ptp(axis)) / max(1, len(axis) - 1)


def _windowed(curves: Curves, settings: Statistics) -> Array:
    """The points of [start, stop), each end rounded to the nearest; of a spectrum, all."""
    if curves.axis_unit != "s":
        return curves.axis
    shifted = curves.axis + _spacing(curves.axis) / 2
    start_s = -np.inf if settings.start_s is None else settings.start_s
    return curves.axis[(shifted > start_s) & (shifted <= (np.inf if settings.stop_s is None else settings.stop_s))]


def cluster_p_corrected(cluster: FoundCluster, grand_averages: Sequence[GrandAverage], settings: Statistics) -> float:
    """Also for the number of cluster tests in the study, by Bonferroni's rule."""
    tests = 1 if settings.correction == "none" else sum(len(each.tests) for each in grand_averages)
    return min(1.0, cluster.p * tests)

"""Cluster permutation tests of a study's waveforms: of the effects of its design, or pair by pair."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from eeg_analyzer.engine.dsp import clusters
from eeg_analyzer.engine.dsp.anova import Term, terms_of, within_contrasts
from eeg_analyzer.engine.model.arrays import Array, BoolArray
from eeg_analyzer.engine.model.channels import scalp_positions
from eeg_analyzer.engine.model.wording import listed
from eeg_analyzer.engine.study.analysis.design import NO_FACTOR, Design, FactorTable
from eeg_analyzer.engine.study.grand_average import ClusterTest, FoundCluster, GrandAverage, SubjectWaves
from eeg_analyzer.engine.study.settings import Statistics
from eeg_analyzer.engine.study.statistics import FEWEST, Contrast, cells_in_order, contrasts_among, paired_units

_FEWEST_IF_UNEQUAL = 6


@dataclass
class ClusterTester:
    grand: GrandAverage
    waves: SubjectWaves
    design: Design
    notices: list[str] = field(default_factory=list)

    def tests(self) -> Iterator[ClusterTest]:
        settings = self.design.settings
        cells = cells_in_order({cell for own in self.grand.waves.values() for cell in own}, settings)
        if settings.anova:
            table = self.design.table_of((person, cell.condition) for cell in cells for person in self.waves.kept[cell])
            if isinstance(table, str) or not (table.between or table.within or table.covariates):
                self.notices.append(f"No cluster test of the design: {table if isinstance(table, str) else NO_FACTOR}")
            else:
                yield from self._of_effects(table)
        if not settings.anova or settings.compare != "auto":  # "nothing" gives no contrast
            yield from filter(None, map(self._of_contrast, contrasts_among(cells, settings)))

    def _of_contrast(self, contrast: Contrast) -> ClusterTest | None:
        sides, settings = [self.waves.kept[cell] for cell in contrast], self.design.settings
        pairs = paired_units(*sides)
        subjects = [[side[unit] for unit in pairs or side] for side in sides]
        if min(map(len, subjects)) < FEWEST or not (channels := self._common(subjects[0] + subjects[1], str(contrast))):
            self.notices.append(
                f"No cluster test of {contrast}: it needs {FEWEST} subjects a side, with a common channel."
            )
            return None
        first, second = (self._stacked(side, channels) for side in subjects)
        how = settings.alternative, settings.permutations, self._neighbours(channels)
        found = (
            clusters.clusters_within(first - second, *how) if pairs else clusters.clusters_between(first, second, *how)
        )
        return ClusterTest(
            contrast=contrast,
            sizes=(len(first), len(second)),
            clusters=self._placed(found, channels),
            channels=channels,
            image=first.mean(axis=0) - second.mean(axis=0),
            direction=" − ".join(contrast.names),
        )

    def _of_effects(self, table: FactorTable) -> Iterator[ClusterTest]:
        self.notices += [f"Cluster tests: {remark}" for remark in table.remarks]
        sizes = np.unique(table.model.levels, axis=0, return_counts=True)[1]
        if sizes.min() < min(sizes.max(), _FEWEST_IF_UNEQUAL):
            self.notices.append(
                f"With unequal groups of as few as {sizes.min()}, a cluster's p is approximate and may be too small."
            )
        own = [
            [self.waves.of(person, condition) for condition in cell]
            for person, cells in table.conditions.items()
            for cell in cells
        ]
        if not (channels := self._common([each for cell in own for each in cell], "the design")):
            self.notices.append("No cluster test of the design: the subjects have no channel in common.")
            return
        values = np.array([self._stacked(cell, channels).mean(axis=0) for cell in own])
        values = values.reshape(table.shape[0], -1, *values.shape[1:])
        terms = [(between, within) for within in terms_of(len(table.within)) for between in table.model.terms]
        neighbours = self._neighbours(channels)
        for between, within in sorted(terms[1:], key=lambda each: (len(each[0] + each[1]), len(each[1]))):
            scores = np.einsum("nk...,kj->nj...", values, within_contrasts(table.shape[1:], within))
            found = clusters.clusters_of_effect(
                table.model, between, scores, self.design.settings.permutations, neighbours
            )
            image, direction = _image(table, between, within, scores)
            yield ClusterTest(
                effect=table.effect_name(between, within),
                sizes=(len(values),),
                clusters=self._placed(found, channels),
                channels=channels,
                image=image,
                direction=direction,
            )

    def _common(self, subjects: Sequence[Mapping[str, Array]], what: str) -> tuple[str, ...]:
        present = Counter(channel for waves in subjects for channel in waves if channel in self.grand.waves)
        channels = tuple(channel for channel in self.grand.waves if present[channel] == len(subjects))
        if channels and (lacking := [channel for channel in present if channel not in channels]):
            self.notices.append(f"The cluster test of {what} leaves out channels that some lack: {listed(lacking)}.")
        return channels

    def _stacked(self, subjects: Sequence[Mapping[str, Array]], channels: Sequence[str]) -> Array:
        return np.array([[waves[name][self.waves.window] for name in channels] for waves in subjects])

    def _neighbours(self, names: Sequence[str]) -> BoolArray | None:
        if not self.design.settings.joins_channels or len(names) < 2:
            return None
        channels = [self.grand.averages.channels[self.grand.averages.channel_names.index(name)] for name in names]
        positions = scalp_positions(channels)
        if unplaced := [name for name, position in zip(names, positions, strict=True) if not position]:
            self.notices.append(f"Clusters do not join across channels whose place is unknown: {listed(unplaced)}.")
        return clusters.neighbouring(positions)

    def _placed(self, found: Sequence[clusters.Cluster], names: Sequence[str]) -> tuple[FoundCluster, ...]:
        axis = self.grand.axis
        return tuple(
            FoundCluster(
                channel=names[each.channel],
                channels=tuple(names[row] for row in np.unique(each.points // len(axis))),
                start=float(axis[each.start]),
                stop=float(axis[each.stop - 1]),
                mass=each.mass,
                p=each.p,
                points=each.points,
            )
            for each in found
        )


def _image(table: FactorTable, between: Term, within: Term, scores: Array) -> tuple[Array, str]:
    """The effect in the waves' own unit: a difference, with what it is of; or else its root mean square over cells."""
    model, n_cells = table.model, math.prod(table.shape[1:])
    if scores.shape[1] * model.df(between) > 1 or any(factor >= len(table.between) for factor in between):
        squares = (np.tensordot(model.basis(between).effect.T, scores, 1) ** 2).sum(axis=(0, 1))
        return np.sqrt(squares / (len(scores) * n_cells)), ""
    estimate = np.tensordot(model.solver[model.columns(between)[0]], scores[:, 0], 1)
    factors = [[*table.between.values()][n] for n in between] + [[*table.within.values()][n] for n in within]
    differences = [" − ".join(levels) for levels in factors]
    direction = differences[0] if len(factors) == 1 else " × ".join(f"({each})" for each in differences)
    return estimate * 2 ** (len(between) / 2 + len(within)) / n_cells**0.5, direction


def cluster_p_corrected(
    test: ClusterTest, cluster: FoundCluster, grand_averages: Sequence[GrandAverage], settings: Statistics
) -> float:
    """By Bonferroni's rule, also for the study's other tests of the same effect, or for its other pairwise tests."""
    alike = sum(other.effect == test.effect for grand in grand_averages for other in grand.tests)
    return min(1.0, cluster.p * (1 if settings.correction == "none" else alike))

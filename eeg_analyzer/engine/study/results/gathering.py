"""All that needs the curves of many files: steps that span them, grand averages and mean weights."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from eeg_analyzer.engine.model.curves import Case, Pooled
from eeg_analyzer.engine.model.errors import AnalyzerError
from eeg_analyzer.engine.model.progress import tracked
from eeg_analyzer.engine.steps.base import SpanningStep
from eeg_analyzer.engine.study.branches import Variant
from eeg_analyzer.engine.study.design import Design
from eeg_analyzer.engine.study.groups.waveforms import GrandAverage, WaveCollector
from eeg_analyzer.engine.study.groups.weights import MeanWeights, WeightCollector
from eeg_analyzer.engine.study.results.pieces import Exclusion, Piece
from eeg_analyzer.engine.study.rules import count_warnings
from eeg_analyzer.engine.study.work.store import Store


@dataclass
class Gathered:
    """For one variant."""

    variant: Variant
    notices: list[str]
    pooled: list[Pooled] = field(default_factory=list)
    failures: list[Exclusion] = field(default_factory=list)
    grand_average: GrandAverage | None = None
    weights: MeanWeights | None = None


def gather(study: Design, variant: Variant, pieces: Sequence[Piece], store: Store) -> Gathered:
    """`pieces` are those of the variant that the rules admit."""
    gathered = Gathered(variant, list(count_warnings(pieces, study.rules)))
    if pieces:
        _span(gathered, pieces, store)
        if study.statistics.averages:
            _average(gathered, study, pieces, store)
    return gathered


def _span(gathered: Gathered, pieces: Sequence[Piece], store: Store) -> None:
    spanning = (step for step in gathered.variant.sequence.steps if isinstance(step, SpanningStep))
    for number, step in enumerate(spanning):
        cases = [
            Case(
                file=piece.source.name,
                curves=piece.admitted(store.details(piece.stored_as).collected[number]),
                subject=piece.source.subject,
                group=piece.source.group,
                condition=piece.source.condition,
            )
            for piece in tracked(pieces, step.title)
        ]
        try:
            gathered.pooled.append(step.combine(cases))
            gathered.notices += gathered.pooled[-1].notices
        except AnalyzerError as error:
            reason = f"{error.cause} {error.remedy}"
            gathered.failures.append(
                Exclusion(file=step.title, branch=gathered.variant.name, reason=reason, failed=True)
            )


def _average(gathered: Gathered, study: Design, pieces: Sequence[Piece], store: Store) -> None:
    by_subject: dict[object, list[Piece]] = {}
    for piece in pieces:
        by_subject.setdefault(piece.source.person, []).append(piece)
    waves, weights = WaveCollector(gathered.variant.name, study.statistics), WeightCollector(gathered.variant.name)
    for own in tracked(list(by_subject.values()), "Averaging over subjects"):
        details = [store.details(piece.stored_as) for piece in own]
        waves.add([(piece, each.waves) for piece, each in zip(own, details, strict=True) if each.waves])
        weights.add([each.weights for each in details if each.weights])
    gathered.grand_average, gathered.weights = waves.finish(), weights.finish()
    gathered.notices += waves.notices

"""The study rules: a minimum of good epochs, equal counts, and a warning where groups differ in count."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from statistics import fmean

from eeg_analyzer.engine.model.wording import counted, listed
from eeg_analyzer.engine.steps.limit_epochs import LimitEpochs
from eeg_analyzer.engine.steps.sequence import Entry, Sequence
from eeg_analyzer.engine.study.results.pieces import Piece
from eeg_analyzer.engine.study.settings import Rules
from eeg_analyzer.engine.study.work.outcome import Count, Outcome

_SELECTING = ("epoch", "reject", "choose_epochs", "limit_epochs")
_TOLERATED_RATIO = 1.1


def too_few(outcome: Outcome, rules: Rules) -> frozenset[str]:
    return frozenset(label for label, count in outcome.counts.items() if count.kept < (rules.min_epochs or 1))


def shortfall(count: Count, rules: Rules) -> str:
    asked = f"; the study asks for {rules.min_epochs}" if rules.min_epochs else ""
    return f"It has {counted(count.kept, 'good epoch')} of {count.total}{asked}."


def up_to_selection(sequence: Sequence) -> Sequence:
    """The steps that decide which epochs are good."""
    return replace(sequence, entries=sequence.entries[: _selection_end(sequence)])


def equalised(sequence: Sequence, outcomes: Iterable[Outcome], rules: Rules) -> Sequence:
    """With steps that keep, of each condition, as many epochs as the poorest of the admitted outcomes has."""
    fewest: dict[str, int] = {}
    for outcome in outcomes:
        for label in outcome.counts.keys() - too_few(outcome, rules):
            fewest[label] = min(outcome.counts[label].kept, fewest.get(label, outcome.counts[label].kept))
    limits = [
        Entry(LimitEpochs(count=count, condition=label if len(fewest) > 1 else None))
        for label, count in sorted(fewest.items())
    ]
    end = _selection_end(sequence)
    return replace(sequence, entries=(*sequence.entries[:end], *limits, *sequence.entries[end:]))


def count_warnings(pieces: Iterable[Piece], rules: Rules) -> Iterator[str]:
    """For the admitted pieces of one variant."""
    counts: dict[str, dict[str, list[int]]] = {}
    uncounted = []
    for piece in pieces:
        uncounted += [piece.source.name] * (not piece.outcome.counts)
        for label, count in piece.outcome.counts.items():
            if piece.source.group and label not in piece.left_out:
                by_group = counts.setdefault(piece.source.condition_of(label), {})
                by_group.setdefault(piece.source.group, []).append(count.kept)
    if uncounted and (rules.min_epochs or rules.equal_epochs):
        yield f"The rules on epoch counts do not apply to files without epochs: {listed(uncounted)}."
    for condition, by_group in counts.items():
        means = {group: fmean(each) for group, each in by_group.items()}
        if max(means.values()) > _TOLERATED_RATIO * min(means.values()):
            yield (
                f"The groups differ in their mean count of good epochs{f' of {condition}' * bool(condition)}: "
                f"{listed(f'{group} {mean:.1f}' for group, mean in means.items())}. An average of fewer epochs "
                "holds more noise, which can fake a group difference. Consider equal epoch counts."
            )


def _selection_end(sequence: Sequence) -> int:
    numbers = (n for n, entry in enumerate(sequence.entries, 1) if entry.enabled and entry.step.op in _SELECTING)
    return max(numbers, default=0)

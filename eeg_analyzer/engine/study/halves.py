"""A file's measures, taken again from random halves of its epochs: what reliability and measurement error come from."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.epochs import Averages, Epochs
from eeg_analyzer.engine.model.errors import AnalyzerError
from eeg_analyzer.engine.model.progress import reporting, tracked
from eeg_analyzer.engine.model.table import Table
from eeg_analyzer.engine.steps.averaging.reliability import method_of
from eeg_analyzer.engine.steps.base import Phase, Step
from eeg_analyzer.engine.steps.measures.base import Measure
from eeg_analyzer.engine.steps.measures.detection import DetectResponse
from eeg_analyzer.engine.steps.outcome import Outcome
from eeg_analyzer.engine.steps.samples import MOST_VALUES, kept_numbers, only, with_reasons
from eeg_analyzer.engine.steps.sequence import Sequence
from eeg_analyzer.engine.study.variables import Variable, means_in

SPLITS, _COSTLY_SPLITS = 16, 4
FEWEST_EPOCHS = 4


@dataclass(frozen=True, eq=False, kw_only=True)
class Halves:
    places: tuple[tuple[str, ...], ...]
    """The fields of a `Variable`, and then an event label."""
    values: Array
    """(places, splits, 2); NaN where a half has no value."""
    errors: Array
    """The standard error of the whole file's value: the standardised measurement error where that is exact or was
    asked for, or else half the root mean square difference between halves."""

    def __iter__(self) -> Iterator[tuple[Variable, str, Array, float]]:
        for (*quantity, label), values, error in zip(self.places, self.values, self.errors.tolist(), strict=True):
            yield Variable(*quantity), label, values, error


def halves_of(outcome: Outcome) -> Halves | None:
    """All that follows the choice of epochs is done again on each half, so that any measure can be judged."""
    start = _start(outcome)
    epochs = outcome.results[start or 0]
    if start is None or not isinstance(epochs, Epochs) or len(outcome.final.table) <= len(epochs.table):
        return None
    # A peak that was moved by hand would lie at the same time in both halves; and whether there is a response to
    # measure is for all the epochs to say.
    steps = [entry.step for entry in outcome.entries[start:] if entry.enabled]
    steps = [step for step in steps if not (step.in_review or isinstance(step, DetectResponse))]
    fits = len(epochs.kept) * len(epochs.channels) * epochs.n_samples <= MOST_VALUES
    is_fitted = isinstance(outcome.final, Averages) and not method_of(outcome.final).by_channel
    is_quick = fits and not is_fitted and all(step.phase is not Phase.SINGLE_TRIALS for step in steps)
    epochs = replace(_in_memory(epochs) if fits else epochs, table=Table())
    numbers = [own for own in kept_numbers(epochs).values() if len(own) > 1]
    plain = [replace(step, sme=False) if isinstance(step, Measure) else step for step in steps]
    rng, splits = np.random.default_rng(0), []
    for _ in tracked(range(SPLITS if is_quick else _COSTLY_SPLITS), "Measuring halves"):
        drawn = [rng.permutation(own).tolist() for own in numbers]
        splits.append([_measured(only(epochs, [i for own in drawn for i in own[side::2]]), plain) for side in (0, 1)])
    few = {label for label, own in kept_numbers(epochs).items() if len(own) < FEWEST_EPOCHS}
    whole, scored_once = means_in(outcome.final.table), {place for split in splits for half in split for place in half}
    places = [place for place in whole if place in scored_once and place[1] not in few]
    if not places:
        return None
    values = np.array([[[half.get(place, np.nan) for half in split] for split in splits] for place in places])
    squares = (values[..., 0] - values[..., 1]) ** 2
    scored = np.isfinite(squares).sum(axis=1)
    errors = np.sqrt(np.nansum(squares, axis=1) / np.where(2 * scored > len(splits), scored, np.nan)) / 2
    exact = [replace(step, sme=step.linear) if isinstance(step, Measure) else step for step in steps]
    stated = (_measured(epochs, exact) if exact != plain else {}) | whole
    for number, (quantity, label) in enumerate(places):
        errors[number] = stated.get((quantity._replace(measure=f"{quantity.measure}_sme"), label), errors[number])
    return Halves(places=tuple((*quantity, label) for quantity, label in places), values=values, errors=errors)


def _start(outcome: Outcome) -> int | None:
    """The first step that combines or measures single epochs."""
    phases = (Phase.SINGLE_TRIALS, Phase.AVERAGE, Phase.MEASURE)
    found = (
        number
        for number, entry in enumerate(outcome.entries)
        if entry.enabled and entry.step.phase in phases and outcome.results[number].stage == "epochs"
    )
    return next(found, None)


def _in_memory(epochs: Epochs) -> Epochs:
    """The filters before them run once, and not for each half."""
    held, source = {index: np.array(epoch) for index, epoch in epochs.each_kept()}, epochs.source
    in_memory = replace(
        source, fetch=lambda i: held[i] if i in held else source.read(i), transforms=(), read_ahead=None
    )
    return replace(with_reasons(epochs, epochs.reasons), source=in_memory)


def _measured(epochs: Epochs, steps: list[Step]) -> dict[tuple[Variable, str], float]:
    try:
        with reporting(None):
            return means_in(Outcome.of(epochs).following(Sequence.of(*steps), mode="batch").final.table)
    except AnalyzerError:  # half the epochs are too few for one of the steps
        return {}

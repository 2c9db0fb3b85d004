"""Which decomposition tells single trials apart best, as the eigenbrains paper asks."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import compress, permutations

import numpy as np

from eeg_analyzer.engine.dsp.discriminant import held_out_scores, purged_folds, smaller_errors_p
from eeg_analyzer.engine.model.arrays import BoolArray
from eeg_analyzer.engine.model.epochs import Epochs
from eeg_analyzer.engine.model.errors import DataError, SequenceError, suggestion
from eeg_analyzer.engine.model.findings import DecompositionScores
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.table import Row
from eeg_analyzer.engine.steps.base import Phase, Step
from eeg_analyzer.engine.steps.components.base import FittedStep, eeg_training_data
from eeg_analyzer.engine.steps.components.ica import METHOD_LABELS, Ica, IcaMethod
from eeg_analyzer.engine.steps.components.pca import DISTANCE_LABELS, Distance, Eigenbrains, Pca
from eeg_analyzer.engine.steps.samples import only


@dataclass(frozen=True, kw_only=True)
class CompareDecompositions(Step):
    """Scores eigenbrains, PCA and ICA by how well their first components tell target trials from the others.

    Fisher's discriminant is given the components' means in a few windows, and tested by cross-validation. The
    components and the discriminant are both found without the tested trials or any that overlap them.
    """

    op = "compare_decompositions"
    title = "Compare eigenbrains, PCA and ICA"
    menu_group = "Components"
    takes = ("epochs",)
    view = "decomposition_comparison"
    phase = Phase.MEASURE

    target: str | None = param(
        None,
        label="Target",
        help="The condition that is to be told apart from all other epochs.",
        refers_to="event",
        if_empty="the rarer of two",
    )
    keep: int = param(6, label="Components", help="How many of each kind are used.", minimum=1)
    centres_s: tuple[float, ...] = param(
        (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7), label="Window centres", help="Where the components are averaged."
    )
    width_s: float = param(0.15, label="Window width", help="How long each window is.", above=0)
    folds: int = param(
        5,
        label="Folds",
        help="The number of parts into which cross-validation splits the trials.",
        minimum=2,
        maximum=20,
    )
    distance: Distance = param(
        "mean_abs",
        label="Distance",
        help="How the eigenbrains measure the difference between two electrodes.",
        choice_labels=DISTANCE_LABELS,
    )
    skip_first: bool = param(False, label="Skip E0", help="Leaves out the eigenbrain that has one sign throughout.")
    ica_method: IcaMethod = param(
        "automatic",
        label="ICA",
        help="The ICA algorithm. The published comparison used JADE.",
        choice_labels=METHOD_LABELS,
    )

    def validate(self) -> None:
        if not self.centres_s:
            raise SequenceError("There is no window centre.", "Give at least one time.")

    def apply(self, data: Epochs) -> Epochs:
        windows = [data.window(centre - self.width_s / 2, centre + self.width_s / 2) for centre in self.centres_s]
        target = self._target(data)
        is_target = np.array([label == target for label in data.labels])
        means = np.array([[epoch[:, each].mean(axis=1) for each in windows] for _, epoch in data.each_kept()])
        methods: list[FittedStep] = [
            Eigenbrains(distance=self.distance, skip_first=self.skip_first, keep=self.keep),
            Pca(matrix="covariance", keep=self.keep),
            Ica(method=self.ica_method, keep=self.keep),
        ]
        scores, notices = np.empty((2, len(methods), self.folds)), []
        for fold, (train, test) in enumerate(self._folds(data, is_target)):
            training = eeg_training_data(only(data, list(compress(data.kept, train))))
            for number, method in enumerate(methods):
                found, told = method.decompose_on(training)
                weights = found.unmixing[np.isin(found.components, method.wanted(found.components))]
                features = means[:, :, [data.channel_index(name) for name in found.channel_names]] @ weights.T
                if not np.isfinite(features).all():
                    raise DataError("Some epochs have missing samples.", "Set noise thresholds first, which drop them.")
                scores[:, number, fold] = held_out_scores(features.reshape(len(means), -1), is_target, train, test)
                # Counts of samples differ between folds: one fold's word on each matter is enough.
                notices += [each for each in told if fold == 0 or "converge" in each]
        titles = tuple(method.title for method in methods)
        errors = dict(zip(titles, scores[0], strict=True))
        result = DecompositionScores(
            methods=titles,
            errors=scores[0],
            aucs=scores[1],
            p_values={(a, b): smaller_errors_p(errors[a], errors[b]) for a, b in permutations(titles, 2)},
            target=target,
            n_targets=int(is_target.sum()),
            n_others=int((~is_target).sum()),
        )
        return (
            data.with_findings(decomposition_scores=result)
            .with_rows(_rows(result))
            .with_notices(*notices, *self._warnings(data, result))
        )

    def _target(self, data: Epochs) -> str:
        counts = Counter(data.labels)
        if len(counts) < 2:
            raise DataError("The kept epochs are all of one condition.", "Cut epochs around targets and non-targets.")
        if self.target is None and len(counts) > 2:
            raise DataError(f"There are {len(counts)} conditions.", f"Name the target: one of {', '.join(counts)}.")
        if self.target is not None and self.target not in counts:
            raise DataError(f"No epoch of '{self.target}' is kept.", suggestion(self.target, counts))
        return self.target or min(sorted(counts), key=counts.__getitem__)

    def _folds(self, data: Epochs, is_target: BoolArray) -> list[tuple[BoolArray, BoolArray]]:
        onsets = np.array([data.trials[index].time_s for index in data.kept], dtype=float)
        folds = list(purged_folds(is_target, onsets, (data.n_samples - 0.5) / data.rate_hz, self.folds))
        for members in (is_target, ~is_target):
            if members.sum() < self.folds or any((members & train).sum() < 2 for train, _ in folds):
                raise DataError(
                    f"{is_target.sum()} target and {(~is_target).sum()} other epochs are too few for {self.folds} "
                    "folds, once those that overlap a tested one are set aside.",
                    "Keep more epochs, shorten them, or use fewer folds.",
                )
        return folds

    def _warnings(self, data: Epochs, result: DecompositionScores) -> Iterator[str]:
        channels, trials = len(data.indices("eeg")), result.n_targets + result.n_others
        if channels <= self.keep:
            yield f"With {channels} channels, {self.keep} components hold everything, so the methods cannot differ."
        if trials < 5 * (features := min(self.keep, channels) * len(self.centres_s)):
            yield f"{trials} epochs are few for {features} features. Use fewer components or windows."

    def summary(self) -> str:
        return f"Compare decompositions, {self.keep} components"

    def methods_sentence(self) -> str:
        return (
            f"Single trials were classified by Fisher's discriminant on {self.keep} eigenbrains, principal or "
            f"independent components, averaged in {len(self.centres_s)} windows of {self.width_s:g} s, with "
            f"{self.folds}-fold cross-validation in which each basis was fitted on the training trials alone; the "
            "balanced errors were compared by one-sided Kolmogorov-Smirnov tests."
        )


def _rows(result: DecompositionScores) -> Iterator[Row]:
    row = partial(Row, condition=result.target, n_epochs=result.n_targets + result.n_others)
    for method, errors, aucs in zip(result.methods, result.errors, result.aucs, strict=True):
        yield row(measure="balanced_error", value=errors.mean(), detail=method)
        yield row(measure="balanced_error_sd", value=errors.std(ddof=1), detail=method)
        yield row(measure="auc", value=aucs.mean(), detail=method)
    for (first, second), p in result.p_values.items():
        yield row(measure="ks_p", value=p, detail=f"{first} better than {second}")

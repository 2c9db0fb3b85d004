"""How well Fisher's linear discriminant tells two classes of trials apart, on trials that it has not seen."""

from collections.abc import Iterator

import numpy as np

from eeg_analyzer.engine.model.arrays import Array, BoolArray


def purged_folds(
    is_target: BoolArray, onsets: Array, length: float, count: int
) -> Iterator[tuple[BoolArray, BoolArray]]:
    """The training and the test trials of each fold.

    A fold tests one run of each class's trials. A trial that shares samples with a tested one (its onset is less
    than `length` away; NaN where unknown) is not trained on either.
    """
    fold_of = np.empty(len(is_target), dtype=int)
    for members in (is_target, ~is_target):
        fold_of[members] = np.arange(members.sum()) * count // members.sum()
    for fold in range(count):
        test = fold_of == fold
        shares_samples = np.zeros(len(test), dtype=bool)
        for onset in onsets[test]:
            shares_samples |= np.abs(onsets - onset) < length
        yield ~test & ~shares_samples, test


def held_out_scores(features: Array, is_target: BoolArray, train: BoolArray, test: BoolArray) -> tuple[float, float]:
    """The balanced error and the area under the ROC curve. The threshold lies midway between the classes."""
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    from sklearn.metrics import balanced_accuracy_score, roc_auc_score

    fitted = LinearDiscriminantAnalysis(priors=[0.5, 0.5]).fit(features[train], is_target[train])
    evidence, truth = fitted.decision_function(features[test]), is_target[test]
    return 1 - float(balanced_accuracy_score(truth, evidence > 0)), float(roc_auc_score(truth, evidence))


def smaller_errors_p(errors: Array, others: Array) -> float:
    """The one-sided Kolmogorov-Smirnov test that `errors` tend to be below `others`."""
    from scipy.stats import ks_2samp

    return float(ks_2samp(errors, others, alternative="greater").pvalue)

"""The single-trial comparison of eigenbrains, PCA and ICA."""

import numpy as np

from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.steps.components.comparison import Comparison
from eeg_analyzer.plots.catalogue import ViewOptions, view
from eeg_analyzer.plots.figure import Axes, Axis, ErrorBars, Figure, Grid, Points, Rule
from eeg_analyzer.plots.views.findings import latest, needs


@view(
    "decomposition_comparison",
    "Comparison of eigenbrains, PCA and ICA",
    "Components",
    obstacle=needs(Comparison, "Compare eigenbrains, PCA and ICA first."),
)
def decomposition_comparison(data: Data, options: ViewOptions) -> Figure:
    found = latest(data, Comparison)
    return Figure(
        "Telling single trials apart",
        (_table(found), _errors(found)),
        caption=f"{found.n_targets} epochs of '{found.target}' against {found.n_others} others. Each p is a one-sided "
        "Kolmogorov-Smirnov test that the row's method errs less; folds share training data, so it is only a guide.",
    )


def _table(found: Comparison) -> Grid:
    rows = tuple(
        (
            method,
            f"{errors.mean():.3f} ± {errors.std(ddof=1):.3f}",
            f"{aucs.mean():.3f}",
            *("" if other == method else f"{found.p_values[method, other]:.3f}" for other in found.methods),
        )
        for method, errors, aucs in zip(found.methods, found.errors, found.aucs, strict=True)
    )
    return Grid(("", "Balanced error ± SD", "AUC", *(f"p against {method}" for method in found.methods)), rows)


def _errors(found: Comparison) -> Axes:
    places, means = np.arange(float(len(found.methods))), found.errors.mean(axis=1)
    spread, offsets = found.errors.std(axis=1, ddof=1), np.linspace(-0.15, 0.15, found.errors.shape[1])
    return Axes(
        (
            Rule(y=0.5, text="Chance"),
            Points((places[:, None] + offsets).ravel(), found.errors.ravel(), "A fold"),
            ErrorBars(places, means, means - spread, means + spread, "Mean ± SD"),
        ),
        Axis(categories=found.methods),
        Axis("Balanced error", (0.0, max(0.55, 1.05 * float(found.errors.max())))),
    )

"""Views of a frequency or temporal PCA of one file."""

from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.factors import Factors
from eeg_analyzer.plots.catalogue import ViewOptions, view
from eeg_analyzer.plots.factors import loadings_figure, scores_figure
from eeg_analyzer.plots.figure import Figure
from eeg_analyzer.plots.views.findings import latest, needs

_needs_factors = needs(Factors, "Run frequency PCA or temporal PCA first.")


@view("factor_loadings", "Factor loadings", "Components", obstacle=_needs_factors)
def factor_loadings(data: Data, options: ViewOptions) -> Figure:
    return loadings_figure(latest(data, Factors))


@view("factor_scores", "Factor score maps", "Components", obstacle=_needs_factors)
def factor_scores(data: Data, options: ViewOptions) -> Figure:
    return scores_figure(latest(data, Factors))

"""Which figures a study has, section by section."""

from collections.abc import Iterable
from dataclasses import replace

from eeg_analyzer.engine.study.files.finding import made_distinct
from eeg_analyzer.engine.study.report.blocks import Section
from eeg_analyzer.engine.study.report.number_text import joined
from eeg_analyzer.engine.study.results.result import StudyResult
from eeg_analyzer.plots import factors
from eeg_analyzer.plots.figure import Figure
from eeg_analyzer.plots.study.circles import epoch_figures, measure_figures
from eeg_analyzer.plots.study.grand_averages import grand_average_figures
from eeg_analyzer.plots.study.weights import weights_figure


def sections_of(result: StudyResult, negative_up: bool) -> dict[Section, dict[str, Figure]]:
    """No two figures have the same name."""
    spanning = (
        replace(figure, title=joined(figure.title, branch))
        for branch, finding in result.findings
        for figure in factors.figures_of(finding)
    )
    built: dict[Section, Iterable[Figure]] = {
        "Measures": measure_figures(result),
        "Grand averages": grand_average_figures(result, negative_up),
        "Components": [*spanning, *map(weights_figure, result.weights)],
        "Epochs": epoch_figures(result),
    }
    listed = {section: list(figures) for section, figures in built.items()}
    names = iter(made_distinct([figure.title for figures in listed.values() for figure in figures]))
    return {section: {next(names): figure for figure in figures} for section, figures in listed.items()}

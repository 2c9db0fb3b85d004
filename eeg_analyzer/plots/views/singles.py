"""What views that go back to the single epochs need."""

from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.epochs import Epochs
from eeg_analyzer.engine.model.errors import DataError
from eeg_analyzer.engine.steps.trials import kept_numbers, singles_of
from eeg_analyzer.plots.catalogue import ViewOptions
from eeg_analyzer.plots.views.common import chosen_conditions, needs_epochs


def needs_singles(data: Data) -> str | None:
    if isinstance(data, Epochs) and not singles_of(data):
        return "Start from the recording: this file holds only the averages."
    return needs_epochs(data)


def conditions_with_epochs(data: Epochs, options: ViewOptions) -> list[str]:
    """Those of the chosen conditions that have a kept epoch."""
    wanted = chosen_conditions(data, options)
    if found := [label for label in kept_numbers(data) if label in wanted]:
        return found
    raise DataError(f"No epoch of '{wanted[0]}' is left.", "Choose another condition, or raise the thresholds.")

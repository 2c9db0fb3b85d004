"""What views that go back to the single epochs need."""

from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.epochs import Epochs
from eeg_analyzer.engine.model.errors import DataError
from eeg_analyzer.engine.steps.averaging.repeats import Pool
from eeg_analyzer.engine.steps.support.kept_epochs import kept_numbers, require_singles, singles_of
from eeg_analyzer.plots.catalogue import ViewOptions
from eeg_analyzer.plots.views.common import chosen_channel, chosen_conditions, needs_epochs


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


def chosen_pool(data: Epochs, options: ViewOptions, fewest: int) -> Pool:
    """Unless the user says, the rarest condition that has enough epochs: it decides how long a test must last."""
    numbers = kept_numbers(require_singles(data))
    wanted = conditions_with_epochs(require_singles(data), options)
    enough = [label for label in wanted if len(numbers[label]) >= fewest] or wanted
    return Pool.of(data, min(enough, key=lambda label: len(numbers[label])), chosen_channel(data, options), fewest)

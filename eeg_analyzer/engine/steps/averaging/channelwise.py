"""Methods that average each channel by itself."""

from collections.abc import Callable
from dataclasses import replace

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.epochs import Epochs
from eeg_analyzer.engine.steps.averaging.estimate import Estimates, plain_means
from eeg_analyzer.engine.steps.support.kept_epochs import each_channel, kept_numbers


def channelwise(data: Epochs, combine: Callable[[Array], tuple[Array, Array]]) -> Estimates:
    """`combine` takes (epochs, samples) to an average and its error. Only EEG and EOG channels get it."""
    estimates = plain_means(data).by_condition
    for label, numbers in kept_numbers(data).items():
        values, error = estimates[label].values, estimates[label].known_error()
        for row, epochs in each_channel(data, numbers, data.indices("eeg", "eog", bad=True), "Averaging"):
            values[row], error[row] = combine(epochs)
        estimates[label] = replace(estimates[label], values=values, error=error)
    return Estimates(estimates)

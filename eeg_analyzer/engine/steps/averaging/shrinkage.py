"""Telling the user that an average is smaller than the response."""

from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.epochs import Epochs

NOTICEABLE = 0.95
"""An average that keeps less than this of the amplitude counts as shrunken."""
CLEANING_OP = "clean_epochs"


def shares_kept(data: Data) -> str:
    """Such as "31% ('target')", for the shrunken averages; empty where there is none."""
    if not isinstance(data, Epochs) or not data.averaging or not data.averaging.amplitude_kept:
        return ""
    shrunken = zip(data.trials, data.averaging.amplitude_kept, strict=True)
    return ", ".join(f"{kept:.0%} ('{trial.label}')" for trial, kept in shrunken if kept < NOTICEABLE)


def shrinkage_warnings(data: Data, measure: str) -> list[str]:
    """For a measure of size. It relies only on what a stored file holds too."""
    remedy = "Take amplitudes and powers from the plain mean."
    if isinstance(data, Epochs) and data.averaging and data.averaging.method == "adaptive":
        remedy = "Compare it only with adaptive averages of about as many epochs."
    if shares := shares_kept(data):
        return [f"{measure} was measured on a shrunken average, which keeps {shares} of the amplitude. {remedy}"]
    if any(step.get("op") == CLEANING_OP for step in data.history):
        return [f"{measure} was measured after cleaning the epochs, which shrinks them. {remedy}"]
    return []

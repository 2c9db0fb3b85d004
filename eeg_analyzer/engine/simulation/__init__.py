"""A paired-click study whose true values are known."""

from eeg_analyzer.engine.simulation.study_folder import write_study
from eeg_analyzer.engine.simulation.subject import Truth, simulate_subject

__all__ = ["Truth", "simulate_subject", "write_study"]

"""What a reader gives and a step takes."""

from typing import TypeAlias

from eeg_analyzer.engine.model.epochs import Epochs
from eeg_analyzer.engine.model.recording import Recording

Data: TypeAlias = Recording | Epochs

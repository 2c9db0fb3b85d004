"""The study file that goes with a folder of simulated recordings."""

from pathlib import Path

from eeg_analyzer.engine.about import RESOURCES
from eeg_analyzer.engine.formats.documents import save_document
from eeg_analyzer.engine.steps.sequence import Sequence

STUDY_FILE = "study.toml"


def write_study_file(folder: Path, recordings: list[Path]) -> None:
    """It runs the paired-click gating sequence and compares the groups. Recordings of earlier runs are not in it."""
    content = Sequence.load(RESOURCES / "sequences" / "paired-click-gating.toml").to_mapping() | {
        "title": "Simulated paired-click study",
        "sources": [path.name for path in recordings],
        "statistics": {
            "measures": ["gating"],
            "channels": ["PC1"],
            "order": ["control", "patient"],
            "start_s": -0.2,
            "stop_s": 1.0,
        },
    }
    save_document(folder / STUDY_FILE, content, version=1)

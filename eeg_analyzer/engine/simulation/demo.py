"""The demo: a small simulated study, kept among the user's own files."""

from pathlib import Path

from eeg_analyzer.engine.about import RESOURCES, __version__, user_folder
from eeg_analyzer.engine.simulation.study_folder import write_study

DEMO_SEQUENCE = RESOURCES / "sequences" / "paired-click-gating.toml"
_SUBJECTS = 8


def demo_folder() -> Path:
    return user_folder(f"demo-{__version__}")


def demo_recordings() -> list[Path]:
    """Simulated the first time, and again if any part is missing."""
    folder = demo_folder()
    recordings = sorted(folder.glob("sub-??.h5"))
    if len(recordings) == _SUBJECTS and all((folder / name).is_file() for name in ("participants.tsv", "study.toml")):
        return recordings
    return write_study(folder, controls=_SUBJECTS // 2, patients=_SUBJECTS // 2)


def demo_study_file() -> Path:
    demo_recordings()
    return demo_folder() / "study.toml"


def is_demo(path: Path) -> bool:
    return path.parent == demo_folder()

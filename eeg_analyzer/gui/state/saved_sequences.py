"""The sequences that menus list: the user's own, then the examples."""

from pathlib import Path

from eeg_analyzer.engine.about import RESOURCES, user_folder
from eeg_analyzer.engine.model.errors import AnalyzerError
from eeg_analyzer.engine.steps.sequence import Sequence


def saved_sequences() -> list[tuple[str, Path]]:
    """Each with its title. A damaged one is listed too, so that choosing it says what is wrong."""
    own = [(_title(path), path) for path in user_folder("sequences").glob("*.toml")]
    examples = [(f"Example: {_title(path)}", path) for path in (RESOURCES / "sequences").glob("*.toml")]
    return sorted(own) + sorted(examples)


def _title(path: Path) -> str:
    try:
        return Sequence.load(path).title or path.stem
    except AnalyzerError:
        return path.stem

"""The ways into the batch editor."""

from dataclasses import replace
from pathlib import Path

from eeg_analyzer.engine.about import RESOURCES
from eeg_analyzer.engine.simulation.study_folder import STUDY_FILE, demo_folder, demo_study_file, is_demo
from eeg_analyzer.engine.steps.review import without_review
from eeg_analyzer.engine.steps.sequence import Sequence
from eeg_analyzer.engine.study.settings import Statistics
from eeg_analyzer.engine.study.study import Study
from eeg_analyzer.gui.batch.safety_copy import SafetyCopy
from eeg_analyzer.gui.batch.window import BatchWindow
from eeg_analyzer.gui.dialogs.files import ask_folder
from eeg_analyzer.gui.menus.parts import Parts


def open_editor(parts: Parts, study: Study, path: Path | None = None) -> BatchWindow:
    editor = BatchWindow(parts.window, parts.workspace, study, path)
    editor.show()
    return editor


def _new(study: Study) -> Study:
    """With what a stored study has to ask for."""
    rules = replace(study.rules, use_reviews=True, weigh_runs=True)
    return replace(study, rules=rules, statistics=replace(study.statistics, anova=True, quality=True))


def open_study(parts: Parts, path: Path) -> None:
    if path.resolve().is_relative_to(RESOURCES.resolve()):
        open_example(parts, path)
    else:
        open_editor(parts, Study.load(path), path)


def open_example(parts: Parts, path: Path) -> None:
    """Its recordings do not come with the program."""
    title = f"Choose the folder with the recordings for “{Study.load(path).title}”"
    ask_folder(
        parts.window, title, lambda data: open_editor(parts, Study.load(path, data)), parts.workspace.usual_folder()
    )


def open_demo(parts: Parts) -> None:
    parts.workspace.activity.run(demo_study_file, lambda path: open_editor(parts, Study.load(path)))


def recover(parts: Parts, copy: SafetyCopy) -> None:
    open_editor(parts, Study.load(copy.path), copy.origin).draft.recovered_from(copy)


def start_from(parts: Parts, sequence: Sequence, files: tuple[Path, ...] = ()) -> BatchWindow:
    return open_editor(parts, _new(Study(sequence=sequence, sources=tuple(map(str, files)))))


def start_from_folder(parts: Parts) -> None:
    """With the steps of the recording in front, if there is one."""

    def start(folder: Path) -> None:
        start_from(parts, _current_method(parts), (folder,))

    ask_folder(parts.window, "Choose the folder with the recordings", start, parts.workspace.usual_folder())


def _current_method(parts: Parts) -> Sequence:
    document = parts.workspace.current
    return replace(without_review(document.sequence), title="") if document else Sequence()


def start_from_current(parts: Parts) -> None:
    document = parts.workspace.current
    sequence = _current_method(parts)
    on_demo = document is not None and is_demo(document.session.path) and (demo_folder() / STUDY_FILE).is_file()
    study = Study.load(demo_folder() / STUDY_FILE) if on_demo else Study()
    if not set(map(type, study.sequence.steps[-2:])) <= set(map(type, sequence.steps)) or not on_demo:
        # The demo's statistics are about the results of its last two steps.
        study = replace(study, statistics=Statistics())
    editor = open_editor(parts, _new(replace(study, sequence=sequence)))
    if document and len(sequence.entries) < len(document.sequence.entries):
        editor.status.setText("Your review of the open recording will apply to that recording alone.")

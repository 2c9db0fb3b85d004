"""Batch. The editor, and all that runs a study, is loaded when it is first asked for."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QMainWindow

from eeg_analyzer.engine.about import RESOURCES
from eeg_analyzer.engine.formats.files import OPEN_FILTERS
from eeg_analyzer.engine.steps.sequence import Sequence
from eeg_analyzer.gui.actions import Action, Actions
from eeg_analyzer.gui.batch.safety_copy import SafetyCopy
from eeg_analyzer.gui.dialogs.files import SEQUENCE_FILTERS, STUDY_FILTERS, ask_open, own_folder
from eeg_analyzer.gui.dialogs.messages import ask, telling_failures
from eeg_analyzer.gui.menus.parts import Parts
from eeg_analyzer.gui.state.preferences import saved_sequences

if TYPE_CHECKING:
    from eeg_analyzer.gui.batch.window import BatchWindow


def _opening() -> Any:
    from eeg_analyzer.gui.batch import opening

    return opening


def install(actions: Actions, parts: Parts) -> None:
    window, workspace, batch = parts.window, parts.workspace, partial(Action, menu="Batch")

    def start_from_file(paths: list[Path]) -> None:
        _opening().start_from(parts, Sequence.load(paths[0]))

    def open_study(paths: list[Path]) -> None:
        _opening().open_study(parts, paths[0])

    actions.add(
        batch(
            "batch_of_folder",
            "&Analyse a folder…",
            lambda: _opening().start_from_folder(parts),
            help="Many recordings at once, with a comparison of groups or conditions.",
        ),
        batch(
            "new_batch", "&New batch with the current sequence…", lambda: _opening().start_from_current(parts), "Ctrl+B"
        ),
        batch(
            "batch_from_file",
            "New batch from a sequence &file…",
            lambda: ask_open(window, "Choose a sequence", SEQUENCE_FILTERS, start_from_file, own_folder("sequences")),
        ),
        batch(
            "open_study",
            "&Open a study…",
            lambda: ask_open(window, "Open a study", STUDY_FILTERS, open_study, workspace.usual_folder()),
        ),
        batch(
            "demo_study",
            "Open the &demo study",
            lambda: _opening().open_demo(parts),
            help="Eight simulated subjects in two groups.",
        ),
    )
    actions.add_list("Batch/Open an &example study", partial(_examples, parts), "None")
    actions.menu("Batch").addSeparator()
    actions.add_list("Batch/&Run a saved sequence on files", partial(_saved, parts), "None saved")
    QTimer.singleShot(0, window, partial(_offer_recovery, parts))


def editors_of(window: QMainWindow) -> "list[BatchWindow]":
    return [child for child in window.findChildren(QMainWindow) if hasattr(child, "close_unasked")]  # type: ignore[misc]


def settle_editors(editors: "list[BatchWindow]", then: Callable[[], object]) -> None:
    """Call `then` once the user has answered for each."""
    if editors:
        editors[0].settle(lambda: settle_editors(editors[1:], then))
    else:
        then()


def _offer_recovery(parts: Parts) -> None:
    def recover() -> None:
        for copy in copies:
            telling_failures(parts.window, _opening().recover)(parts, copy)

    def discard() -> None:
        for copy in copies:
            copy.discard()

    if copies := SafetyCopy.orphans():
        what = "a study" if len(copies) == 1 else f"{len(copies)} studies"
        answers = {"&Recover": recover, "&Discard": discard}
        ask(parts.window, f"The program ended before your work on {what} was saved. Recover it?", answers, "&Later")


def _examples(parts: Parts) -> Iterator[Action]:
    def open_example(path: Path) -> None:
        _opening().open_example(parts, path)

    for path in sorted((RESOURCES / "studies").glob("*.toml")):
        yield Action("", f"{path.stem.replace('-', ' ').capitalize()}…", partial(open_example, path))


def _saved(parts: Parts) -> Iterator[Action]:
    def run(path: Path) -> None:
        sequence = Sequence.load(path)

        def run_on(files: list[Path]) -> None:
            _opening().start_from(parts, sequence, tuple(files)).run()

        ask_open(
            parts.window, "Choose the recordings", OPEN_FILTERS, run_on, parts.workspace.usual_folder(), several=True
        )

    return (Action("", title, partial(run, path), help=str(path)) for title, path in saved_sequences())

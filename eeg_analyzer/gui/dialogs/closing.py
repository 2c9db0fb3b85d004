"""Saving sessions, and asking before unsaved work is closed."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QWidget

from eeg_analyzer.gui.dialogs.files import ask_save
from eeg_analyzer.gui.dialogs.messages import ask, telling_failures
from eeg_analyzer.gui.state.document import Document
from eeg_analyzer.gui.state.session_file import ENDING
from eeg_analyzer.gui.state.workspace import Workspace

SESSION_FILTER = f"Sessions (*{ENDING})"


def save_session(
    parent: QWidget,
    workspace: Workspace,
    document: Document,
    then: Callable[[], object] = lambda: None,
    *,
    anew: bool = False,
) -> None:
    def save(path: Path) -> None:
        # The ending is what tells a session from a recording, and so keeps one from being saved over the other.
        workspace.save(document, path if path.suffix == ENDING else path.with_name(path.name + ENDING))
        then()

    if document.session.saved_as and not anew:
        telling_failures(parent, save)(document.session.saved_as)
    else:
        ask_save(parent, "Save the session", (SESSION_FILTER,), workspace.suggested_path(""), save)


def close_documents(
    parent: QWidget, workspace: Workspace, documents: list[Document], then: Callable[[], object] = lambda: None
) -> None:
    """None is closed until the user has answered for each."""

    def settle(unsaved: list[Document]) -> None:
        if not unsaved:
            for document in documents:
                workspace.close(document)
            then()
            return
        document, *others = unsaved
        workspace.bring_to_front(document)
        answers = {
            "&Save": lambda: save_session(parent, workspace, document, lambda: settle(others)),
            "&Don't save": lambda: settle(others),
        }
        question = f"Save your work on {document.session.path.name}?\n\nIts steps and marks are lost otherwise."
        ask(parent, question, answers)

    settle([document for document in documents if document.session.modified])


def offer_recovery(parent: QWidget, workspace: Workspace) -> None:
    if copies := workspace.recovery.adopt_orphans():
        files = "a recording" if len(copies) == 1 else f"{len(copies)} recordings"
        answers: dict[str, Callable[[], object]] = {
            "&Recover": lambda: list(map(workspace.recover, copies)),
            "&Discard": lambda: workspace.recovery.discard(copies),
        }
        ask(parent, f"The program ended before your work on {files} was saved. Recover it?", answers, cancel="&Later")

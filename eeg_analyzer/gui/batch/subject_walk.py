"""Going through a study's recordings in the main window, and keeping what is decided there as each one's review."""

import secrets
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from eeg_analyzer.engine.about import user_folder
from eeg_analyzer.engine.model.errors import FileError
from eeg_analyzer.engine.steps.review import SESSION_ENDING, Review, SessionFinder
from eeg_analyzer.engine.steps.sequence import Sequence
from eeg_analyzer.gui.state.document import Document
from eeg_analyzer.gui.state.workspace import Workspace
from eeg_analyzer.gui.workers import LatestJobWorker


class SubjectWalk(QObject):
    """It closes the recordings that it opened as it moves on, and leaves alone those that the user had open."""

    reviewed = Signal(Path)
    """A recording whose review was changed, and has been saved."""

    def __init__(self, workspace: Workspace, parent: QObject) -> None:
        super().__init__(parent)
        self._workspace, self._worker = workspace, LatestJobWorker(self)
        self._opened: dict[Document, Sequence] = {}
        """Each with its sequence as it was opened or last kept."""
        self._wanted: tuple[Path, ...] = ()

    def visit(self, paths: tuple[Path, ...], method: Sequence) -> None:
        """Open these files, which are one subject's pooled runs if they are several, with their present reviews."""
        self.keep()
        self._wanted = paths
        at_hand = {each.session.path.resolve(): each for each in self._workspace.documents}
        for document in (at_hand[path.resolve()] for path in paths if path.resolve() in at_hand):
            self._workspace.bring_to_front(document)
            self._close_others()
        missing = [path for path in paths if path.resolve() not in at_hand]

        def with_reviews() -> list[tuple[Path, Sequence]]:
            finder = SessionFinder()
            return [(path, finder.review_of(path).applied_to(method)) for path in missing]

        self._worker.submit(with_reviews, self._open)

    def keep(self) -> None:
        """Save the session of each recording in which something was changed. Raises `FileError` if it cannot."""
        self._opened = {each: was for each, was in self._opened.items() if each in self._workspace.documents}
        for document, was in self._opened.items():
            if document.sequence != was:
                if document.session.modified:
                    self._save(document)
                self._opened[document] = document.sequence
                if Review.of(document.sequence) != Review.of(was):
                    self.reviewed.emit(document.session.path)

    def _save(self, document: Document) -> None:
        """Beside the recording, so that it moves with it, under a name that is kept for this."""
        session = document.session
        beside = session.path.with_name(f"{session.path.name}-review{SESSION_ENDING}")
        try:
            self._workspace.save(document, session.saved_as or beside)
        except FileError:
            name = f"{session.path.name}-{secrets.token_hex(3)}{SESSION_ENDING}"
            self._workspace.save(document, user_folder("reviews") / name)

    def _open(self, found: list[tuple[Path, Sequence]]) -> None:
        for path, sequence in found:
            self._workspace.open(path, sequence, self._adopt)

    def _adopt(self, document: Document) -> None:
        document.session.saved, self._opened[document] = document.session.work, document.sequence
        self._close_others()

    def _close_others(self) -> None:
        wanted = {path.resolve() for path in self._wanted}
        for document, was in list(self._opened.items()):
            if document.session.path.resolve() not in wanted and document.sequence == was:
                del self._opened[document]
                self._workspace.close(document)

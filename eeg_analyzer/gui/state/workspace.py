"""The open recordings, which one is in front, and the copies of unsaved work that survive a crash."""

import secrets
import shutil
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import shiboken6
from PySide6.QtCore import QLockFile, QObject, Signal

from eeg_analyzer.engine.about import user_folder
from eeg_analyzer.engine.formats.files import first_look, read
from eeg_analyzer.engine.formats.plausibility import doubts
from eeg_analyzer.engine.model.epochs import Data
from eeg_analyzer.engine.model.errors import AmbiguousFileError, AnalyzerError, FileError
from eeg_analyzer.engine.simulation.study_folder import DEMO_SEQUENCE, demo_recordings, is_demo
from eeg_analyzer.engine.steps.exported_average import AsAverage, is_exported_average
from eeg_analyzer.engine.steps.outcome import Outcome
from eeg_analyzer.engine.steps.review import SESSION_ENDING, Review, SessionFinder, remember_session
from eeg_analyzer.engine.steps.sequence import Entry, Sequence
from eeg_analyzer.gui.dialogs.messages import inform, show_failure
from eeg_analyzer.gui.state.document import Document
from eeg_analyzer.gui.state.preferences import Preferences
from eeg_analyzer.gui.state.session import Session, Work
from eeg_analyzer.gui.state.session_file import StoredSession, load_session, save_session
from eeg_analyzer.gui.workers import Activity, LatestJobWorker, stop_all


class Recovery:
    """Each running program has a locked folder of copies; a folder whose lock is free was left by a crash."""

    def __init__(self) -> None:
        self._folder = user_folder("recovery") / secrets.token_hex(6)
        self._lock: QLockFile | None = None

    def keep(self, session: Session) -> None:
        if session.modified:
            self._claim_folder()
            save_session(session, self._copy_of(session))
        else:
            self.forget(session)

    def forget(self, session: Session) -> None:
        self.discard([self._copy_of(session)])

    def adopt_orphans(self) -> list[Path]:
        """Take over the copies that a crash left, so that no other window offers them too."""
        orphans = []
        for folder in sorted(self._folder.parent.glob("*/")):
            lock = _lock_in(folder)
            if folder != self._folder and lock.tryLock(0):
                with suppress(OSError):
                    for copy in sorted(folder.glob(f"*{SESSION_ENDING}")):
                        self._claim_folder()
                        orphans.append(copy.replace(self._folder / f"{secrets.token_hex(6)}{SESSION_ENDING}"))
                    lock.unlock()
                    shutil.rmtree(folder)
        return orphans

    def discard(self, copies: list[Path]) -> None:
        for copy in copies:
            with suppress(OSError):
                copy.unlink()

    def close(self) -> None:
        """Orphans that were neither recovered nor discarded stay, and are offered again."""
        if self._lock:
            self._lock.unlock()
            self._lock = None
            with suppress(OSError):
                self._folder.rmdir()

    def _claim_folder(self) -> None:
        if not self._lock:
            with suppress(OSError):  # saving the copy will say what is wrong
                self._folder.mkdir(parents=True, exist_ok=True)
            self._lock = _lock_in(self._folder)
            self._lock.tryLock(0)

    def _copy_of(self, session: Session) -> Path:
        return self._folder / f"{id(session):x}{SESSION_ENDING}"


def _lock_in(folder: Path) -> QLockFile:
    lock = QLockFile(str(folder / "lock"))
    lock.setStaleLockTime(0)  # stale only when its process is gone, however old
    return lock


class Workspace(QObject):
    changed = Signal()
    """Another document is in front, or the one in front has changed."""
    edited = Signal()
    """The sequence in front has changed, and its results are on their way."""
    previewed = Signal()
    preview_shown = Signal()
    pointed = Signal()
    """The cursor has moved to another time or channel."""
    paged = Signal()
    step_added = Signal(object)
    needs_import_choices = Signal(Path, object, object)
    """A file, the sequence to open it with, and the reader's AmbiguousFileError."""
    session_found = Signal(object, Path, object)
    """A document that was just opened, and the path and sequence of an earlier session of its recording."""
    told = Signal(str)
    """A passing word for the status bar."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.preferences = Preferences(self)
        self.activity = Activity(self)
        self.recovery = Recovery()
        self.documents: list[Document] = []
        self.current: Document | None = None
        self._writing: list[LatestJobWorker] = []
        self._copied: dict[Document, Work] = {}

    def open(
        self, path: Path, sequence: Sequence | None = None, then: Callable[[Document], None] | None = None
    ) -> None:
        """Open a recording, with a sequence applied if one is given, or a saved session."""
        path = path.absolute()
        if path.suffix == SESSION_ENDING:
            self.activity.run(lambda: load_session(path), lambda stored: self._open(stored, path, then))
        elif then or (sequence and sequence.entries):
            self._open(StoredSession(path, sequence or Sequence()), None, then)
        else:
            self._open_by_first_look(StoredSession(path, sequence or Sequence()), asks=sequence is None)

    def recover(self, copy: Path) -> None:
        """Open the work that a crash left. The copy goes only once the work is safe again."""

        def adopt(document: Document) -> None:
            document.session.saved = None
            self._copied.pop(document, None)
            if self._keep_copy(document):
                self.recovery.discard([copy])
            self.changed.emit()

        self.activity.run(lambda: load_session(copy), lambda stored: self._open(stored, None, adopt))

    def save(self, document: Document, path: Path) -> None:
        session = document.session
        save_session(session, path)
        remember_session(session.path, path)
        session.saved_as, session.saved = path, session.work
        self.recovery.forget(session)
        self.preferences.remember_file(path)
        self.told.emit(f"Saved {path.name}")
        self.changed.emit()

    def reviews(self) -> dict[Path, Review]:
        """Those of the open recordings whose review was loaded from a session, or has been changed here."""
        found = {}
        for session in (document.session for document in self.documents):
            saved = session.saved_as.name if session.saved_as and not session.modified else ""
            review = Review.of(session.sequence, saved or "the window, not yet saved")
            if review.decisions or session.saved_as:
                found[session.path.resolve()] = review
        return found

    def open_all(self, paths: list[Path]) -> None:
        for path in paths:
            self.open(path)

    @property
    def is_writing(self) -> bool:
        return any(shiboken6.isValid(worker) and worker.busy for worker in self._writing)

    def open_demo(self) -> None:
        def opened(document: Document) -> None:
            document.show("Recording")

        self.activity.run(demo_recordings, lambda paths: self.open(paths[0], Sequence.load(DEMO_SEQUENCE), opened))

    def write(self, path: Path, work: Callable[[], object]) -> None:
        """Write a file in a worker, unless it is a recording that is open."""
        if any(
            path.exists() and each.session.path.exists() and path.samefile(each.session.path) for each in self.documents
        ):
            raise FileError("This recording is open, and is never changed.", "Choose another name.", path)

        def written(losses: object) -> None:
            self.told.emit(f"Saved {path.name}")
            if isinstance(losses, tuple) and losses:
                inform(self, "\n\n".join((f"{path.name} is saved.", *losses)))

        self._writing = [*filter(shiboken6.isValid, self._writing), self.activity.run(work, written)]

    def suggested_path(self, what: str) -> Path:
        """Beside the recording in front and named after it, with no ending."""
        if not self.current:
            return self.usual_folder() / what
        path = self.current.session.path
        folder = self.usual_folder() if is_demo(path) else path.parent
        return folder / "-".join(filter(None, (path.name.partition(".")[0], what)))

    def usual_folder(self) -> Path:
        return next((path.parent for path in self.preferences.recent_files() if not is_demo(path)), Path.home())

    def point_at_channel(self, name: str | None) -> None:
        if self.current:
            self.current.session.display.channel = name
            self.pointed.emit()

    def bring_to_front(self, document: Document | None) -> None:
        if self.current:
            self.current.end_preview()
        self.current = document
        self.changed.emit()

    def close(self, document: Document) -> None:
        """Without asking: unsaved work is gone."""
        if document not in self.documents:
            return
        index = self.documents.index(document)
        self.documents.remove(document)
        stop_all(document)
        self.recovery.forget(document.session)
        self._copied.pop(document, None)
        document.deleteLater()
        front = self.documents[min(index, len(self.documents) - 1)] if self.documents else None
        self.bring_to_front(front if document is self.current else self.current)

    def _open_by_first_look(self, stored: StoredSession, *, asks: bool) -> None:
        path, options = stored.recording, stored.sequence.import_options.to_mapping()

        def show(traces: Data | None) -> None:
            if traces is None:
                self._open(stored, None, self._look_for_session, asks=asks)
            else:
                session = Session(path, stored.sequence, Outcome.of(traces))
                self._look_for_session(self._add(session, partial(read, path, **options)))
                self.preferences.remember_file(path)

        # Whatever is wrong with the file is met again, and told, in opening it whole.
        self.activity.run(partial(first_look, path, **options), show, lambda _: show(None))

    def _look_for_session(self, document: Document) -> None:
        def offer(found: tuple[Path, Sequence] | None) -> None:
            is_open = found and any(each.session.saved_as == found[0] for each in self.documents)
            if found and found[1].entries and document in self.documents and not is_open:
                self.session_found.emit(document, *found)

        self.activity.run(partial(SessionFinder().find, document.session.path), offer)

    def _open(
        self,
        stored: StoredSession,
        saved_as: Path | None,
        then: Callable[[Document], None] | None,
        *,
        asks: bool = False,
    ) -> None:
        def opened(result: tuple[Sequence, Outcome, AnalyzerError | None]) -> None:
            sequence, outcome, failure = result
            session = Session(stored.recording, sequence, outcome)
            session.saved_as, session.showing, session.report = saved_as, stored.showing, stored.report
            session.saved = session.work
            session.display.montage = stored.montage
            session.display.viewpoints.update(stored.viewpoints)
            document = self._add(session)
            self.preferences.remember_file(saved_as or stored.recording)
            if then:
                then(document)
            if failure:
                failure.remedy += " The steps that cannot run have been switched off."
                show_failure(self, failure)

        def failed(error: Exception) -> None:
            if isinstance(error, AmbiguousFileError):
                self.needs_import_choices.emit(stored.recording, stored.sequence, error)
            else:
                show_failure(self, error)

        self.activity.run(partial(_read_and_run, stored.recording, stored.sequence, asks), opened, failed)

    def _add(self, session: Session, read_whole: Callable[[], Data] | None = None) -> Document:
        session.display.filters = self.preferences.reading_filters()
        document = Document(session, self.activity, self)
        if read_whole:
            document.finish_opening(read_whole)
        document.lost.connect(lambda: self.close(document))
        document.changed.connect(lambda: self._on_change(document))
        document.edited.connect(lambda: self._on_edit(document))
        document.previewed.connect(self.previewed)
        document.preview_shown.connect(self.preview_shown)
        document.step_added.connect(lambda step: self.step_added.emit(step) if document is self.current else None)
        self.documents.append(document)
        self.bring_to_front(document)
        return document

    def _on_edit(self, document: Document) -> None:
        if document in self.documents:
            self._keep_copy(document)
            self.edited.emit()

    def _on_change(self, document: Document) -> None:
        if document in self.documents:
            self._keep_copy(document)
            self.changed.emit()

    def _keep_copy(self, document: Document) -> bool:
        if self._copied.get(document) != document.session.work:
            try:
                self.recovery.keep(document.session)
            except AnalyzerError:
                self.told.emit("No safety copy of your work could be written: the disk may be full. Save it elsewhere.")
                return False
            self._copied[document] = document.session.work
        return True


def _read_and_run(path: Path, sequence: Sequence, asks: bool) -> tuple[Sequence, Outcome, AnalyzerError | None]:
    """Steps that fail are switched off rather than lost, so that saved work always opens.

    With `asks`, a doubtful reading goes to the import dialog first.
    """
    source = read(path, **sequence.import_options.to_mapping())
    if asks and (found := doubts(source)):
        raise AmbiguousFileError(found[0], "", path)
    if not sequence.entries and is_exported_average(source):
        sequence = replace(sequence, entries=(Entry(AsAverage()),))
    outcome, first_failure = Outcome.of(source), None
    for index, entry in enumerate(sequence.entries):
        try:
            outcome = outcome.following(sequence, index + 1)
        except AnalyzerError as failure:
            first_failure = first_failure or failure
            sequence = sequence.spliced(index, index + 1, replace(entry, enabled=False))
            outcome = outcome.following(sequence, index + 1)
    # Release 1 dropped components by name, which the next fit would give to others.
    for index, entry in reversed(list(enumerate(sequence.entries))):
        if entry.enabled and entry.step.in_review:
            sequence = sequence.spliced(index, index + 1, *map(Entry, entry.step.as_added(outcome.results[index])))
    return sequence, outcome.following(sequence), first_failure

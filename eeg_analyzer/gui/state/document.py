"""One open recording at work: edits go to a worker, and signals tell the widgets what came of them."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

from PySide6.QtCore import QObject, Signal

from eeg_analyzer.engine.model.epochs import Data
from eeg_analyzer.engine.model.errors import AnalyzerError, Fix
from eeg_analyzer.engine.steps.base import Phase, Step
from eeg_analyzer.engine.steps.outcome import Outcome
from eeg_analyzer.engine.steps.preview import remembering
from eeg_analyzer.engine.steps.review import ReportEntries
from eeg_analyzer.engine.steps.sequence import Sequence
from eeg_analyzer.engine.steps.suggestion import completed
from eeg_analyzer.gui.dialogs.messages import ask, failure_text, show_failure
from eeg_analyzer.gui.state import editing
from eeg_analyzer.gui.state.session import History, Session, tab_of
from eeg_analyzer.gui.text import menu_text
from eeg_analyzer.gui.workers import Activity, LatestJobWorker

T = TypeVar("T")
Refused = Callable[[AnalyzerError], object]
STREAM_PATIENCE_S = 0.25


class Document(QObject):
    changed = Signal()
    """The sequence, its results, or which of them is on show."""
    edited = Signal()
    """The sequence, whose results are still to come."""
    previewed = Signal()
    """`visible_sequence` follows the mouse."""
    preview_shown = Signal()
    """`shown` has caught up with it."""
    step_added = Signal(object)
    lost = Signal()
    """Opening it has failed, or was cancelled, after a first look was shown."""

    def __init__(self, session: Session, activity: Activity, parent: QObject) -> None:
        super().__init__(parent)
        self.session = session
        self._steps = activity.worker(self)
        self._steps.cancelled.connect(self._abandon_edits)
        self._previews = LatestJobWorker(self)
        self._lookups = activity.worker(self)
        self._previewed: Sequence | None = None
        self._preview_outcome: tuple[Outcome, int] | None = None
        self._preview_base: tuple[object, Outcome] | None = None
        self._refused: Refused | None = None
        self._afterwards: Callable[[], object] | None = None
        self._read_whole: Callable[[], Data] | None = None

    @property
    def still_opening(self) -> bool:
        """Whether the data is only a first look, which lacks the events. An edit waits for the whole."""
        return self._read_whole is not None

    def finish_opening(self, read_whole: Callable[[], Data]) -> None:
        self._read_whole = read_whole
        self._compute()

    @property
    def sequence(self) -> Sequence:
        return self.session.sequence

    @property
    def data(self) -> Data:
        """The final result."""
        return self.session.outcome.final

    @property
    def shown_outcome(self) -> tuple[Outcome, int]:
        """The outcome that the traces come from, and the number of their result in it."""
        return self._preview_outcome or (self.session.outcome, self.session.shown_number)

    @property
    def shown(self) -> Data:
        outcome, number = self.shown_outcome
        return outcome.results[number]

    @property
    def visible_sequence(self) -> Sequence:
        return self._previewed or self.sequence

    @property
    def previewing(self) -> bool:
        return self._previewed is not None

    def edit(
        self,
        sequence: Sequence,
        change: str,
        afterwards: Callable[[], object] | None = None,
        refused: Refused | None = None,
    ) -> None:
        """Make `sequence` the work, as one undoable `change`. If it fails, nothing changes, and `refused` or else the
        user is told why.
        """
        if sequence == self.sequence:
            self.end_preview()
        else:
            self._move_to(self.session.history.edited(sequence, change), afterwards, refused)

    def add_step(self, step: Step, refused: Refused | None = None) -> None:
        """Put a step where it belongs, and show its result."""

        def show_result() -> None:
            outcome = self.session.outcome
            number = max((n for n, entry in enumerate(outcome.entries, 1) if entry.step is step), default=0)
            if number and (step.gives or step.component_role or step.takes == ("averages",)):
                self.session.showing = tab_of(outcome.results[number])
            self.step_added.emit(step)

        self.edit(editing.with_new_step(self.session, step), step.title, show_result, refused)

    def complete(self, up_to: Phase, change: str, then: Callable[[], object] = lambda: None) -> None:
        """Add what is missing of the usual analysis up to a phase, as one change, and then go on."""
        outcome, sequence = self.session.outcome, self.sequence

        def adopt(whole: Sequence) -> None:
            if self.sequence != sequence:
                self.complete(up_to, change, then)
            elif whole == sequence and self.session.settled:
                then()
            else:
                history = self.session.history
                self._move_to(history if whole == sequence else history.edited(whole, change), then)

        self.run(partial(completed, outcome, sequence, up_to), adopt)

    def apply_fix(self, fix: Fix, sequence: Sequence | None = None) -> None:
        """To the work, or to a sequence that was refused."""
        self.edit(editing.with_fix(self.session, sequence or self.sequence, fix), fix.label)

    def change_step(self, step: Step, refused: Refused | None = None) -> None:
        """Put a step in place of the one of its kind."""
        self.edit(
            editing.with_only(self.session, step), f"Edit {step.title}", lambda: self.step_added.emit(step), refused
        )

    def enter_in_report(self, entries: ReportEntries) -> None:
        """Text fields have an undo of their own, so this is no part of the history."""
        if entries != self.session.report:
            was_modified, self.session.report = self.session.modified, entries
            (self.edited if self.session.modified == was_modified else self.changed).emit()

    def undo(self) -> None:
        if self.session.history.past:
            self._move_to(self.session.history.undone())

    def redo(self) -> None:
        if self.session.history.future:
            self._move_to(self.session.history.redone())

    def run(self, work: Callable[[], T], done: Callable[[T], object]) -> None:
        """Something that an edit needs to know first, and that may read samples."""
        self._lookups.submit(work, done)

    def show(self, which: str | int | None) -> None:
        self.session.showing = which
        self._drop_preview()
        self.changed.emit()

    def preview(self, sequence: Sequence) -> None:
        """Show what `sequence` would give, without making it the work. `edit` or `end_preview` ends this."""
        self._previewed = sequence
        outcome, number = self.session.outcome, self.session.shown_number
        shared, growth = outcome.shared_with(sequence.entries), len(sequence.entries) - len(outcome.entries)
        number = max(shared, number + growth) if shared <= number else number
        # A change among the epochs is carried on to the last of them, whose rejections are shaded on any stage.
        among_epochs = outcome.results[shared].stage == "epochs"
        count = max(number, (outcome.last("epochs") or 0) + growth) if among_epochs else number
        base = self.preview_base(sequence) if shared < number else outcome
        self._previews.submit(
            lambda: (base.following(sequence, count, mode="preview"), number),
            self._show_preview,
            raise_if_unexpected,
            patience_s=STREAM_PATIENCE_S,
        )
        self.previewed.emit()

    def preview_base(self, sequence: Sequence) -> Outcome:
        """What a previewed sequence has in common with the work, read only once for the whole drag."""
        outcome = self.session.outcome
        key = outcome, outcome.shared_with(sequence.entries)
        if not self._preview_base or self._preview_base[0] != key:
            self._preview_base = key, remembering(*key)
        return self._preview_base[1]

    def end_preview(self) -> None:
        if self.previewing:
            self._drop_preview()
            self.changed.emit()

    def _show_preview(self, outcome: tuple[Outcome, int]) -> None:
        self._preview_outcome = outcome
        self.preview_shown.emit()

    def _drop_preview(self) -> None:
        self._previews.cancel()
        self._previewed = self._preview_outcome = self._preview_base = None

    def _move_to(
        self, history: History, afterwards: Callable[[], object] | None = None, refused: Refused | None = None
    ) -> None:
        self.session.move_to(history)
        self._afterwards, self._refused = afterwards, refused
        self._compute()
        self.edited.emit()

    def _compute(self) -> None:
        outcome, sequence, read_whole = self.session.outcome, self.sequence, self._read_whole
        self._steps.submit(
            lambda: (Outcome.of(read_whole()) if read_whole else outcome).following(sequence),
            self._confirm,
            self._refuse,
        )

    def _confirm(self, outcome: Outcome) -> None:
        self._read_whole = None
        self.session.confirm(outcome)
        self._drop_preview()
        afterwards, self._afterwards = self._afterwards, None
        if afterwards:
            afterwards()
        self.changed.emit()

    def _refuse(self, error: Exception) -> None:
        if self.still_opening and self.session.settled:
            self.lost.emit()
            show_failure(self.parent(), error)
            return
        attempted = self.sequence
        self.session.take_back()
        refused, self._refused, self._afterwards = self._refused, None, None
        self._drop_preview()
        if self.still_opening or not self.session.settled:
            self._compute()
        self.changed.emit()
        if (
            isinstance(error, AnalyzerError)
            and error.fix
            and editing.with_fix(self.session, attempted, error.fix) != attempted
        ):
            ask(self, failure_text(error), {menu_text(error.fix.label): partial(self.apply_fix, error.fix, attempted)})
        elif refused and isinstance(error, AnalyzerError):
            refused(error)
        else:
            show_failure(self, error)

    def _abandon_edits(self) -> None:
        self.session.take_back(every_edit=True)
        self._drop_preview()
        (self.lost if self.still_opening else self.changed).emit()


def raise_if_unexpected(error: Exception) -> None:
    """For previews: what is wrong with one is told when the user lets go of the mouse, not during the drag."""
    if not isinstance(error, AnalyzerError):
        raise error

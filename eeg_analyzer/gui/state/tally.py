"""Which epochs are kept, and one channel's average of them, worked out afresh while the mouse moves."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from PySide6.QtCore import QObject, QTimer, Signal

from eeg_analyzer.engine.model.epochs import Epochs
from eeg_analyzer.engine.model.errors import AnalyzerError
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.engine.steps import preview
from eeg_analyzer.engine.steps.outcome import Outcome
from eeg_analyzer.engine.steps.sequence import Entry, Sequence
from eeg_analyzer.gui.state.document import STREAM_PATIENCE_S, Document, raise_if_unexpected
from eeg_analyzer.gui.state.session import window_of
from eeg_analyzer.gui.state.workspace import Workspace
from eeg_analyzer.gui.workers import LatestJobWorker
from eeg_analyzer.plots.catalogue import ViewOptions
from eeg_analyzer.plots.views.common import chosen_channel

_PENCIL_RESTS_MS = 150


@dataclass(frozen=True, eq=False)
class TallyResult:
    reasons: tuple[str | None, ...]
    average: Epochs | None
    """Of one channel; None where no epoch is kept."""
    exact: bool = True
    """If not, the reasons are those from before the stroke of the filter pencil."""

    @property
    def words(self) -> str:
        return f"{self.reasons.count(None)} of {len(self.reasons)} epochs kept"


class Tally(QObject):
    changed = Signal()

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.count: TallyResult | None = None
        self.problem = ""
        self._workspace = workspace
        self._document: Document | None = None
        self._asked: tuple[object, ...] = ()
        self._channel: tuple[object, str, Epochs] | None = None
        """The latest channel that was read of all epochs, after its source and its name. Only the worker uses it."""
        self._exact: Callable[[], TallyResult | None] = lambda: None
        self._worker, self._quick_worker = workspace.activity.worker(self), LatestJobWorker(self)
        self._rest = QTimer(self, singleShot=True, interval=_PENCIL_RESTS_MS)
        self._rest.timeout.connect(self._count_exactly)
        for signal in (workspace.changed, workspace.previewed, workspace.pointed):
            signal.connect(self._follow)

    def _follow(self) -> None:
        document = self._workspace.current
        epochs = document.session.outcome.last_epochs() if document else None
        if document is not self._document or not epochs:
            self._document, self._asked, self._channel = document, (), None
            self._worker.cancel()
            self._stop_guessing()
            self._publish(None)
        if not (document and epochs):
            return
        outcome, wanted = document.session.outcome, document.session.display.channel
        sequence = document.visible_sequence if document.previewing else Sequence(outcome.entries)
        known = wanted if wanted in epochs.channel_names else None
        name = epochs.channels[chosen_channel(epochs, ViewOptions(channel=known))].name
        if (asked := (outcome, sequence, name)) != self._asked:
            self._asked = asked
            self._submit(document, sequence, name)

    def _submit(self, document: Document, sequence: Sequence, name: str) -> None:
        outcome = document.session.outcome
        count = (outcome.last("epochs") or 0) + len(sequence.entries) - len(outcome.entries)
        self._exact = lambda: self._exact_count(outcome.following(sequence, count, mode="preview"), name)
        base = document.preview_base(sequence) if document.previewing else outcome
        epochs = outcome.last_epochs()
        if document.previewing and isinstance(base.final, Recording) and epochs:
            entries, window_s = sequence.entries[len(base.entries) : count], document.session.display.window_s
            quick = partial(_quick_count, base.final, entries, epochs, name, window_of(epochs, window_s))
            self._worker.cancel()
            self._quick_worker.submit(quick, self._publish_guess, raise_if_unexpected, patience_s=STREAM_PATIENCE_S)
            self._rest.start()
        else:
            self._count_exactly(STREAM_PATIENCE_S * document.previewing)

    def _count_exactly(self, patience_s: float = 0.0) -> None:
        self._stop_guessing()
        self._worker.submit(self._exact, self._publish, self._fail, patience_s=patience_s)

    def _stop_guessing(self) -> None:
        self._rest.stop()
        self._quick_worker.cancel()

    def _publish_guess(self, count: TallyResult | None) -> None:
        if count:
            self._publish(count)

    def _exact_count(self, outcome: Outcome, name: str) -> TallyResult | None:
        epochs = outcome.last_epochs()
        if not epochs:
            return None
        channel = self._channel
        if not (channel and channel[0] is epochs.source and channel[1] == name):
            self._channel = channel = epochs.source, name, preview.one_channel(epochs, name)
        return TallyResult(epochs.reasons, preview.plain_average(channel[2], epochs.reasons))

    def _fail(self, error: Exception) -> None:
        self._publish(None, error.cause if isinstance(error, AnalyzerError) else "")
        raise_if_unexpected(error)

    def _publish(self, count: TallyResult | None, problem: str = "") -> None:
        self.count, self.problem = count, problem
        self.changed.emit()


def _quick_count(
    source: Recording, entries: tuple[Entry, ...], before: Epochs, name: str, window_s: tuple[float, float]
) -> TallyResult | None:
    average = preview.quick_average(source, entries, before, name, window_s)
    return TallyResult(before.reasons, average, exact=False) if average else None

"""Which epochs are kept, and one channel's average of them, worked out afresh while the mouse moves."""

from dataclasses import dataclass

from PySide6.QtCore import QObject, Signal

from eeg_analyzer.engine.model.epochs import Epochs
from eeg_analyzer.engine.model.errors import AnalyzerError
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.engine.steps import preview
from eeg_analyzer.engine.steps.outcome import Outcome
from eeg_analyzer.engine.steps.sequence import Sequence
from eeg_analyzer.gui.state.document import STREAM_PATIENCE_S, Document, raise_if_unexpected
from eeg_analyzer.gui.state.workspace import Workspace
from eeg_analyzer.plots.catalogue import ViewOptions
from eeg_analyzer.plots.views.common import chosen_channel


@dataclass(frozen=True, eq=False)
class Count:
    reasons: tuple[str | None, ...]
    average: Epochs | None
    """Of one channel; None where no epoch is kept."""
    exact: bool = True
    """If not, the verdicts are those from before the stroke of the filter pencil."""

    @property
    def words(self) -> str:
        return f"{self.reasons.count(None)} of {len(self.reasons)} epochs kept"


class Tally(QObject):
    changed = Signal()

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.count: Count | None = None
        self.problem = ""
        self._workspace = workspace
        self._document: Document | None = None
        self._asked: tuple[object, ...] = ()
        self._channel: tuple[object, str, Epochs] | None = None
        """The latest channel that was read of all epochs, after its source and its name. Only the worker uses it."""
        self._lane = workspace.activity.lane(self)
        for signal in (workspace.changed, workspace.previewed, workspace.pointed):
            signal.connect(self._follow)

    def _follow(self) -> None:
        document = self._workspace.current
        epochs = document.session.outcome.last_epochs() if document else None
        if document is not self._document or not epochs:
            self._document, self._asked, self._channel = document, (), None
            self._lane.cancel()
            self._publish(None)
        if not (document and epochs):
            return
        outcome, wanted = document.session.outcome, document.session.display.channel
        sequence = document.visible_sequence if document.previewing else Sequence(outcome.entries)
        known = wanted if wanted in epochs.channel_names else None
        name = epochs.channels[chosen_channel(epochs, ViewOptions(channel=known))].name
        if (asked := (outcome, sequence, name)) != self._asked:
            self._asked = asked
            self._submit(outcome, sequence, name, quick=document.previewing and self.count is not None)

    def _submit(self, outcome: Outcome, sequence: Sequence, name: str, *, quick: bool) -> None:
        asked, reasons = self._asked, self.count.reasons if self.count else ()
        count = (outcome.last("epochs") or 0) + len(sequence.entries) - len(outcome.entries)

        def work() -> Count | None:
            guess = _quick_count(outcome, sequence, count, name, reasons) if quick else None
            return guess or self._exact_count(outcome.following(sequence, count, as_preview=True), name)

        def done(result: Count | None) -> None:
            self._publish(result)
            if result and not result.exact and asked is self._asked:
                self._submit(outcome, sequence, name, quick=False)

        self._lane.submit(work, done, self._fail, patience_s=STREAM_PATIENCE_S * quick)

    def _exact_count(self, outcome: Outcome, name: str) -> Count | None:
        epochs = outcome.last_epochs()
        if not epochs:
            return None
        channel = self._channel
        if not (channel and channel[0] is epochs.source and channel[1] == name):
            self._channel = channel = epochs.source, name, preview.one_channel(epochs, name)
        return Count(epochs.reasons, preview.plain_average(channel[2], epochs.reasons))

    def _fail(self, error: Exception) -> None:
        self._publish(None, error.cause if isinstance(error, AnalyzerError) else "")
        raise_if_unexpected(error)

    def _publish(self, count: Count | None, problem: str = "") -> None:
        self.count, self.problem = count, problem
        self.changed.emit()


def _quick_count(
    outcome: Outcome, sequence: Sequence, count: int, name: str, reasons: tuple[str | None, ...]
) -> Count | None:
    """While a filter changes: only the one channel is filtered, and the epochs keep their verdicts."""
    shared = outcome.shared_with(sequence.entries)
    source = outcome.results[shared]
    if not isinstance(source, Recording) or name not in source.channel_names:
        return None
    channel = preview.one_channel_from(source, sequence.entries[shared:count], name)
    if not channel or len(channel.trials) != len(reasons):
        return None
    return Count(reasons, preview.plain_average(channel, reasons), exact=False)

"""What automatic cleaning did and why, before and after, with a tick box to overrule each decision."""

from collections import Counter
from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QSplitter, QTreeWidget, QTreeWidgetItem, QVBoxLayout, QWidget

from eeg_analyzer.engine.model.cleaning import CleaningDecision
from eeg_analyzer.engine.model.epochs import Epochs
from eeg_analyzer.engine.model.errors import Remark
from eeg_analyzer.engine.model.wording import counted, listed, seconds
from eeg_analyzer.engine.steps.cleaning.auto_clean import EYE_TITLES, MARKED_BEFORE
from eeg_analyzer.engine.steps.outcome import Outcome
from eeg_analyzer.engine.steps.reject import Reject
from eeg_analyzer.engine.steps.sequence import Sequence
from eeg_analyzer.gui.dialogs.messages import failure_line
from eeg_analyzer.gui.figures.figure_view import FigurePage
from eeg_analyzer.gui.state import cleaning
from eeg_analyzer.gui.state.cleaning import CleaningStage
from eeg_analyzer.gui.state.workspace import Workspace
from eeg_analyzer.gui.text import plain_label, tooltip_text
from eeg_analyzer.gui.workers import LatestJobWorker
from eeg_analyzer.plots.cleaning import average_figure, decision_figure
from eeg_analyzer.plots.figure import Figure

_HINT = "Untick a line to overrule it. That is kept in this recording's review."
_NOT_CLEANED = "This recording has not been cleaned. Press Clean."


class CleaningDialog(QDialog):
    """Follows the recording in front, and leaves the main window free."""

    def __init__(self, workspace: Workspace, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Cleaning")
        self._workspace, self._drawing = workspace, LatestJobWorker(self)
        self._outcome: Outcome | None = None
        self._lines: list[tuple[CleaningStage, CleaningDecision | None]] = []
        """As in the list. The line without a decision stands for the average."""
        self.heading, self.list, self.page = plain_label(wrap=True), QTreeWidget(), FigurePage(workspace)
        self.list.setAccessibleName("Decisions")
        self.list.setHeaderLabels(["What", "Done", "Why"])
        for number, widest in enumerate(("Sideways eye movements", "interpolated")):
            self.list.setColumnWidth(number, self.fontMetrics().horizontalAdvance(widest) + (12 if number else 36))
        self.list.setRootIsDecorated(False)
        self.list.setUniformRowHeights(True)
        self.list.setAlternatingRowColors(True)
        self.list.currentItemChanged.connect(self._draw)
        self.list.itemChanged.connect(self._overrule)
        buttons, halves = QDialogButtonBox(QDialogButtonBox.StandardButton.Close), QSplitter(Qt.Orientation.Vertical)
        buttons.rejected.connect(self.reject)
        halves.addWidget(self.list)
        halves.addWidget(self.page)
        halves.setSizes([200, 340])
        halves.setChildrenCollapsible(False)
        column = QVBoxLayout(self)
        column.addWidget(self.heading)
        column.addWidget(halves, 1)
        column.addWidget(buttons)
        self.resize(1060, 660)
        workspace.changed.connect(self._follow)

    def present(self) -> None:
        self.show()
        self._follow()
        self.raise_()
        self.activateWindow()
        self.list.setFocus()

    def hideEvent(self, event: QHideEvent) -> None:
        if not event.spontaneous():  # as when it is only minimised
            self._drawing.cancel()
            self._outcome, self._lines = None, []
            self.list.clear()

    def _follow(self) -> None:
        if not self.isVisible():
            return
        document = self._workspace.current
        outcome = document.session.outcome if document else None
        if outcome is not self._outcome or outcome is None:
            self._fill(outcome)
        if document:
            self._tick(document.sequence)

    def _fill(self, outcome: Outcome | None) -> None:
        stages = cleaning.stages_of(outcome) if outcome else []
        chosen, scrolled = self.list.currentItem(), self.list.verticalScrollBar().value()
        title = chosen.text(0) if chosen else None
        self._outcome = outcome
        self._lines = [(stage, None) for stage in stages[-1:] if isinstance(stage.after, Epochs)]
        self._lines += [(stage, decision) for stage in stages for decision in stage.decisions]
        self.heading.setText(_summary(stages, outcome) if outcome and stages else _NOT_CLEANED)
        items = [_item(decision) for _, decision in self._lines]
        self.list.blockSignals(True)
        self.list.clear()
        self.list.addTopLevelItems(items)
        if items:
            self.list.setCurrentItem(next((each for each in items if each.text(0) == title), items[0]))
        self.list.blockSignals(False)
        self.list.verticalScrollBar().setValue(scrolled)
        self._draw()

    def _tick(self, sequence: Sequence) -> None:
        self.list.blockSignals(True)
        for number, (_, decision) in enumerate(self._lines):
            if decision and decision.reason != MARKED_BEFORE and (item := self.list.topLevelItem(number)):
                overruled = cleaning.is_overruled(sequence, decision)
                item.setCheckState(0, Qt.CheckState.Unchecked if overruled else Qt.CheckState.Checked)
                item.setText(1, "overruled" if overruled else decision.action)
        self.list.blockSignals(False)

    def _overrule(self, item: QTreeWidgetItem) -> None:
        decision, document = self._lines[self.list.indexOfTopLevelItem(item)][1], self._workspace.current
        if decision and document:
            if cleaning.is_overruled(document.sequence, decision):
                document.edit(cleaning.accepting(document.sequence, decision), f"Clean {_title(decision)}")
            else:
                document.edit(cleaning.overruling(document.session, decision), f"Keep {_title(decision)}")
            self._tick(document.sequence)

    def _draw(self) -> None:
        number = self.list.currentIndex().row()
        if not (self._outcome and 0 <= number < len(self._lines)):
            self._drawing.cancel()
            self.page.show_message("There is nothing to show.")
            return
        (stage, decision), negative_up = self._lines[number], self._workspace.preferences.switch("negative_up")
        work: Callable[[], Figure] = (
            partial(decision_figure, decision, stage.before, stage.after, _sentence_case(_title(decision)), negative_up)
            if decision
            else partial(_averages, self._outcome, stage, negative_up)
        )
        self._drawing.submit(work, self.page.show_figure, self._tell_failure)

    def _tell_failure(self, error: Exception) -> None:
        self.page.show_message(failure_line(error))


def _averages(outcome: Outcome, stage: CleaningStage, negative_up: bool) -> Figure:
    uncleaned = cleaning.without_cleaning(Sequence(outcome.entries))
    before = outcome.following(uncleaned, outcome.results.index(stage.after)).final
    assert isinstance(before, Epochs) and isinstance(stage.after, Epochs), "the line is listed only for epochs"
    return average_figure(before, stage.after, negative_up)


def _title(decision: CleaningDecision) -> str:
    if decision.subject == "eyes":
        return EYE_TITLES[decision.name]
    when = (
        f" at {seconds(round(decision.time_s, 1))} s"
        if decision.subject == "epoch" and decision.time_s is not None
        else ""
    )
    return f"{decision.subject} {decision.name}{when}"


def _sentence_case(text: str) -> str:
    return text[:1].upper() + text[1:]


def _item(decision: CleaningDecision | None) -> QTreeWidgetItem:
    if decision is None:
        return QTreeWidgetItem(["The average", "", "Before and after all that follows."])
    item = QTreeWidgetItem([_sentence_case(_title(decision)), decision.action, _sentence_case(decision.reason)])
    item.setToolTip(2, tooltip_text(decision.reason))
    return item


def _summary(stages: list[CleaningStage], outcome: Outcome) -> str:
    decisions = [each for stage in stages for each in stage.decisions]
    done = Counter((each.subject, each.action) for each in decisions if not each.overruled)
    nouns = {"channel": "channel", "eyes": "eye component", "epoch": "epoch"}
    parts = [f"{counted(count, nouns[subject])} {action}" for (subject, action), count in done.items()]
    sentences = [f"{listed(parts)}." if parts else "Nothing was changed."]
    if stages[0].before.stage != "recording":
        sentences.append("Bad channels and eye artefacts are looked for only before epochs are cut.")
    if stages[-1].after.stage == "recording":
        sentences.append("Epochs are judged once you press Average.")
    elif any(isinstance(entry.step, Reject) and not entry.enabled for entry in outcome.entries):
        sentences.append("The fixed noise thresholds are switched off.")
    sentences += [text for stage in stages for text in stage.notices if not isinstance(text, Remark)]
    return " ".join([*sentences, _HINT] if decisions else sentences)

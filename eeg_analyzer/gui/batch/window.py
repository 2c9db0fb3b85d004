"""The batch editor's window: its pages, and checking, trying, running and saving the study."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import get_args

from PySide6.QtCore import QSize, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import QHBoxLayout, QMainWindow, QProgressBar, QTabWidget, QVBoxLayout, QWidget

from eeg_analyzer.engine.model.errors import SequenceError
from eeg_analyzer.engine.model.table import Sheet
from eeg_analyzer.engine.model.wording import counted
from eeg_analyzer.engine.study.check import Problem
from eeg_analyzer.engine.study.results.result import StudyResult
from eeg_analyzer.engine.study.runner import FileStatus, State
from eeg_analyzer.engine.study.study import Study
from eeg_analyzer.gui.batch.draft import Draft
from eeg_analyzer.gui.batch.files_page import FilesPage
from eeg_analyzer.gui.batch.quality_page import FileRow, QualityPage, rows_of
from eeg_analyzer.gui.batch.results_page import ResultsPage
from eeg_analyzer.gui.batch.sequence_page import SequencePage
from eeg_analyzer.gui.batch.settings_page import SettingsPage
from eeg_analyzer.gui.batch.study_bar import StudyBar
from eeg_analyzer.gui.dialogs.files import STUDY_FILTERS, ask_save, dropped_paths
from eeg_analyzer.gui.dialogs.messages import ask, inform, telling_failures
from eeg_analyzer.gui.dialogs.reading import show_text
from eeg_analyzer.gui.state.workspace import Workspace
from eeg_analyzer.gui.text import plain_label
from eeg_analyzer.gui.widgets import order_tab_stops, push_button
from eeg_analyzer.gui.workers import LatestJobWorker, stop_all
from eeg_analyzer.plots.figure import Figure
from eeg_analyzer.plots.study import figures_of

_MOST_PROBLEMS_ASKED = 4


class BatchWindow(QMainWindow):
    def __init__(self, parent: QMainWindow, workspace: Workspace, study: Study, path: Path | None = None) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setAcceptDrops(True)
        self._workspace, self._main_window = workspace, parent
        self.draft, self.worker = Draft(study, path, self), LatestJobWorker(self)
        self.files = FilesPage(self.draft, workspace.usual_folder())
        self.sequence = SequencePage(self.draft, workspace)
        self.settings = SettingsPage(self.draft)
        self.quality = QualityPage(self.draft, workspace)
        self.results = ResultsPage(self.draft, workspace)
        self.bar = StudyBar(parent)
        self.pages, self.progress, self.status = QTabWidget(), QProgressBar(), plain_label()
        self.buttons = {
            "save": push_button("&Save the study…", self._save),
            "check": push_button("&Check", lambda: self._check(self._tell_problems)),
            "try": push_button("&Try on one file", self._try),
            "cancel": push_button("Ca&ncel", self.worker.cancel),
            "run": push_button("&Run", self.run),
        }
        self._news: deque[FileStatus] = deque()
        self._news_timer = QTimer(self, interval=100)
        self._may_close = False
        self._lay_out()
        self._connect()
        self._follow()

    def run(self) -> None:
        """After a check. If only some files would fail, the user may go on without them."""

        def checked(problems: list[Problem]) -> None:
            fatal = [problem for problem in problems if problem.fatal]
            if not fatal:
                self._run_unchecked()
                return
            self._mark(fatal)
            listed = "\n\n".join(map(str, fatal[:_MOST_PROBLEMS_ASKED]))
            text = f"The check found {counted(len(fatal), 'problem')}.\n\n{listed}"
            ask(
                self,
                f"{text}\n\nA file that fails is listed, and the others still run.",
                {"&Run anyway": self._run_unchecked},
            )

        self._check(checked)

    def settle(self, then: Callable[[], object]) -> None:
        """Call `then` once the user has agreed to lose nothing by closing this window."""

        def ask_to_save() -> None:
            self.settings.keep_what_is_valid()
            if self.draft.study == self.draft.saved:
                then()
            else:
                ask(
                    self,
                    "Save this study's files, sequence and choices?",
                    {"&Save": lambda: self._save(then), "&Don't save": then},
                )

        self._come_back()
        if self.worker.busy:
            question = "The batch is still running. Finished files are kept, and a later run goes on from there."
            ask(self, question, {"&Stop it": ask_to_save}, cancel="&Keep running")
        else:
            ask_to_save()

    def close_unasked(self) -> None:
        self._may_close = True
        self.close()

    def closeEvent(self, event: QCloseEvent) -> None:
        if self._may_close:
            stop_all(self)
            self.draft.copy.discard()
            self.bar.deleteLater()
        else:
            event.ignore()
            self.settle(lambda: QTimer.singleShot(0, self, self.close_unasked))

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(bool(dropped_paths(event)))

    def dropEvent(self, event: QDropEvent) -> None:
        self.draft.add_sources(dropped_paths(event))

    def _lay_out(self) -> None:
        titles = ("&1 Files", "&2 Sequence", "&3 Rules and statistics", "&4 Quality", "&5 Results")
        pages = self.files, self.sequence, self.settings, self.quality, self.results
        for page, title in zip(pages, titles, strict=True):
            self.pages.addTab(page, title)
        self.status.setMinimumWidth(1)
        self.buttons["run"].setProperty("role", "main")
        self.progress.setFixedWidth(170)
        row = QHBoxLayout()
        for button in self.buttons.values():
            row.addWidget(button)
        row.insertWidget(1, self.status, 1)
        row.insertWidget(2, self.progress)
        self.setCentralWidget(middle := QWidget())
        column = QVBoxLayout(middle)
        column.addWidget(self.pages, 1)
        column.addLayout(row)
        self.resize(QSize(1200, 720).boundedTo(self.screen().availableSize() - QSize(20, 70)))
        order_tab_stops(middle)

    def _connect(self) -> None:
        self.draft.changed.connect(self._follow)
        self.worker.busy_changed.connect(self._follow)
        self.worker.progressed.connect(self._advance)
        self.worker.cancelled.connect(
            lambda: self.status.setText("Cancelled. Finished files are kept for the next run.")
        )
        self._news_timer.timeout.connect(self._show_news)
        self._workspace.told.connect(self.status.setText)
        self.results.recording_opened.connect(self._give_way)
        self.results.grand_average_opened.connect(lambda: self._step_aside("The study's grand average", False))
        self.quality.recording_opened.connect(lambda text: self._step_aside(text, True))
        self.bar.stepped.connect(telling_failures(self.bar, self.quality.step))
        self.bar.excluded.connect(lambda: self.quality.exclude(self.bar))
        self.bar.left.connect(self._come_back)
        self.sequence.told.connect(self.status.setText)
        self.quality.reviewed.connect(self._use_reviews)
        self.draft.unprotected.connect(
            lambda: self.status.setText("No safety copy of the study could be written: the disk may be full.")
        )
        QShortcut(QKeySequence("Ctrl+W"), self, self.close)
        QShortcut(QKeySequence("Ctrl+S"), self, self.buttons["save"].click)
        QShortcut(QKeySequence("Ctrl+C"), self.results, self.results.copy)

    def _follow(self) -> None:
        draft, busy = self.draft, self.worker.busy
        name = draft.path.name if draft.path else draft.study.title or "New study"
        self.setWindowTitle(f"Batch: {name}{' *' if draft.study != draft.saved else ''}")
        for key in ("check", "try", "run"):
            self.buttons[key].setEnabled(not busy)
        self.buttons["cancel"].setEnabled(busy)
        self.progress.setVisible(busy)
        if not busy:
            self._news_timer.stop()
            self._show_news()
            self.files.model.forget_states("waiting", "running")

    def _give_way(self) -> None:
        self._main_window.raise_()
        self._main_window.activateWindow()

    def _step_aside(self, text: str, is_walking: bool) -> None:
        self.bar.present(text, is_walking)
        self.hide()
        self._give_way()

    def _come_back(self) -> None:
        self.bar.hide()
        self.show()
        self.activateWindow()
        telling_failures(self, self.quality.walk.keep)()

    def _use_reviews(self) -> None:
        if not self.draft.study.rules.use_reviews:
            self.settings.use_reviews()
            self.status.setText("The study now uses each file's review.")

    def _advance(self, share: float, doing: str) -> None:
        self.progress.setValue(round(100 * share))
        self.status.setText(doing)

    def _show_news(self) -> None:
        if news := [self._news.popleft() for _ in range(len(self._news))]:
            self.files.model.show_states(news)

    def _study(self) -> Study:
        """With what is typed in the forms; a field that cannot be understood is shown, and raises."""
        for page, take in ((self.files, self.files.take_labels), (self.settings, self.settings.take)):
            try:
                take()
            except SequenceError:
                self.pages.setCurrentWidget(page)
                raise
        return self.draft.study

    def _runnable(self) -> Study:
        self.quality.walk.keep()
        study = self._study()
        if not (study.sources or study.files):
            self.pages.setCurrentWidget(self.files)
            raise SequenceError("The study has no files.", "Add files or a folder.")
        study.variants()
        return replace(study, open_reviews=self._workspace.reviews())

    def _begin(self, doing: str) -> None:
        self.files.model.forget_states(*get_args(State))
        self._advance(0, doing)

    def _check(self, then: Callable[[list[Problem]], object]) -> None:
        study = self._runnable()
        self._begin("Checking")
        self.worker.submit(study.check, then)

    def _mark(self, problems: list[Problem]) -> None:
        self.status.setText("")
        self.files.model.show_states([FileStatus(each.path, "failed", each.text) for each in problems if each.fatal])

    def _tell_problems(self, problems: list[Problem]) -> None:
        self._mark(problems)
        if problems:
            show_text(self, "Check", "\n\n".join(f"{'Error' if each.fatal else 'Notice'}: {each}" for each in problems))
        else:
            inform(self, "The sequence fits the files.")

    def _try(self) -> None:
        study, rows = self._runnable(), self.files.model.rows
        chosen = [rows[row] for row in self.files.selected_rows] or [row for row in rows if row.include]
        if not chosen:
            raise SequenceError("The study has no files.", "Add files or a folder, or tick some.")
        self._compute(lambda: study.try_file(chosen[0].path), study, f"Tried on {Path(chosen[0].path).name} alone. ")

    def _run_unchecked(self) -> None:
        study, running = replace(self.draft.study, open_reviews=self._workspace.reviews()), self.settings.running
        news: deque[FileStatus] = deque()
        self._news = news  # a cancelled run may still be writing to the last one
        self.pages.setCurrentWidget(self.files)
        self._compute(lambda: study.run(running, save_dir=running.save_dir, on_status=news.append), study)
        self._news_timer.start()

    def _compute(self, work: Callable[[], StudyResult], study: Study, preface: str = "") -> None:
        negative_up = self._workspace.preferences.switch("negative_up")

        def with_parts() -> tuple[StudyResult, dict[str, Sheet | Figure], list[FileRow]]:
            result = work()
            return result, {**result.sheets(), **figures_of(result, negative_up)}, rows_of(result)

        def show(found: tuple[StudyResult, dict[str, Sheet | Figure], list[FileRow]]) -> None:
            result, parts, rows = found
            self.status.setText(f"{counted(result.unchanged, 'file')} had not changed." if result.unchanged else "")
            self.results.show_result(result, parts, study, preface)
            if not preface:
                self.quality.show_result(result, rows)
            # Quality comes before statistics: a file that stands out is best judged before the results are known.
            look_first = result.study.statistics.quality and any(row.flags for row in rows) and not result.unchanged
            self.pages.setCurrentWidget(self.quality if look_first else self.results)

        self._begin("Starting")
        self.worker.submit(with_parts, show)

    def _save(self, then: Callable[[], object] = lambda: None) -> None:
        def save(path: Path) -> None:
            self.draft.save(path)
            self.status.setText(f"Saved {path.name}")
            then()

        self._study()
        suggested = self.draft.path.with_suffix("") if self.draft.path else self._workspace.usual_folder() / "study"
        ask_save(self, "Save the study", STUDY_FILTERS, suggested, save)

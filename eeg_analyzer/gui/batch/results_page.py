"""What a run found: its figures and tables, one at a time."""

from collections.abc import Mapping
from datetime import datetime
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QHBoxLayout, QListWidget, QListWidgetItem, QMenu, QStackedWidget, QVBoxLayout, QWidget

from eeg_analyzer.engine.about import user_folder
from eeg_analyzer.engine.model.errors import DataError
from eeg_analyzer.engine.model.table import Sheet
from eeg_analyzer.engine.model.wording import counted
from eeg_analyzer.engine.study.results.result import StudyResult
from eeg_analyzer.engine.study.study import Study
from eeg_analyzer.gui.batch.draft import Draft
from eeg_analyzer.gui.dialogs.files import ask_save
from eeg_analyzer.gui.dialogs.saving import ask_to_save_table
from eeg_analyzer.gui.figures.figure_view import FigurePage
from eeg_analyzer.gui.output import copy_plot, export_plot
from eeg_analyzer.gui.sheet_view import SheetView
from eeg_analyzer.gui.state.workspace import Workspace
from eeg_analyzer.gui.text import menu_text, plain_label, tooltip_text
from eeg_analyzer.gui.widgets import button_row
from eeg_analyzer.plots.figure import Figure
from eeg_analyzer.plots.study import REPORT_FILTERS, save_report

_OF_A_TEST = (
    "branch", "measure", "detail", "channel", "effect", "at", "group", "condition", "score", "first", "second", "F",
    "df1", "df2", "r", "start_s", "stop_s", "p_corrected", "p", "difference", "effect_size",
)  # fmt: skip


class ResultsPage(QWidget):
    recording_opened = Signal()
    grand_average_opened = Signal()

    def __init__(self, draft: Draft, workspace: Workspace) -> None:
        super().__init__()
        self._draft, self._workspace = draft, workspace
        self.result: StudyResult | None = None
        self._shown: list[Sheet | Figure] = []
        self._headline, self._made_from = "", draft.study
        self.summary = plain_label("Nothing has run yet.", wrap=True)
        self.contents, self.sheet, self.figure = QListWidget(), SheetView(), FigurePage(workspace)
        self.contents.setAccessibleName("Tables and figures")
        self.contents.setFixedWidth(250)
        self.contents.setWordWrap(True)
        self.contents.setProperty("role", "roomy")
        self.contents.currentRowChanged.connect(self._turn_to)
        self.figure.view.picked.connect(self._open_origin)
        self._pages = QStackedWidget()
        self._pages.addWidget(self.sheet)
        self._pages.addWidget(self.figure)
        self._buttons = QWidget()
        row = button_row(
            {
                "Open the &grand average": self._open_grand_average,
                "Save the t&able…": self._save_table,
                "Save the re&port…": self._save_report,
                "Cop&y": self.copy,
                "&Export the figure…": lambda: export_plot(self.figure.copyable, workspace, self),
            }
        )
        row.setContentsMargins(0, 0, 0, 0)
        self._buttons.setLayout(row)
        self._buttons.setEnabled(False)
        middle = QHBoxLayout()
        middle.addWidget(self.contents)
        middle.addWidget(self._pages, 1)
        column = QVBoxLayout(self)
        column.addWidget(self.summary)
        column.addLayout(middle, 1)
        column.addWidget(self._buttons)
        draft.changed.connect(self._sum_up)

    def show_result(
        self, result: StudyResult, parts: Mapping[str, Sheet | Figure], made_from: Study, preface: str
    ) -> None:
        self.result, self._shown, self._made_from = result, list(parts.values()), made_from
        self._headline = preface + result.summary
        if result.files and not result.table:
            self._headline += " The sequence measures nothing: add a measure for values and statistics."
        if result.study.rules.use_reviews:
            reviewed = {each.source.name for each in result.files if any(r.steps for r in each.job.reviews)}
            self._headline += f" Reviews were used for {counted(len(reviewed), 'file')}." if reviewed else ""
        if result.notices:
            self._headline += f" See the {counted(len(result.notices), 'notice')}."
        if result.series:
            self._headline += " A click on a subject's circle opens that recording."
        self.contents.clear()
        for name, part in parts.items():
            text = f"{name} ({counted(len(part.rows), 'row')})" if isinstance(part, Sheet) else name
            QListWidgetItem(text, self.contents).setToolTip(tooltip_text(name))
        wanted = ("ANOVA",) if result.table else ("Exclusions", "Grand average")
        rows = (row for start in wanted for row, name in enumerate(parts) if name.startswith(start))
        self.contents.setCurrentRow(next(rows, 0))
        self._buttons.setEnabled(True)
        self._sum_up()

    def copy(self) -> None:
        if self._pages.currentWidget() is self.figure:
            copy_plot(self.figure.copyable, self._workspace)
        else:
            self.sheet.copy_all()
            self._workspace.told.emit("Copied the table")

    def _sum_up(self) -> None:
        if self.result:
            stale = " The study has been changed since: run it again." if self._made_from != self._draft.study else ""
            self.summary.setText(self._headline + stale)

    def _turn_to(self, row: int) -> None:
        part = self._shown[row] if row >= 0 else None
        if isinstance(part, Figure):
            self.figure.show_figure(part)
            self._pages.setCurrentWidget(self.figure)
        elif part:
            self.figure.show_message("")
            self.sheet.set_sheet(part, _OF_A_TEST if "p_corrected" in part.header else ())
            self._pages.setCurrentWidget(self.sheet)

    def _open_origin(self, key: str) -> None:
        if origin := self.result.origin(key) if self.result else None:
            for path, sequence in zip(origin.paths, origin.sequences, strict=True):
                self._workspace.open(path, sequence)
            self.recording_opened.emit()

    def _open_grand_average(self) -> None:
        if not (result := self.result) or not result.grand_averages:
            raise DataError("This study has no grand average.", "Cut epochs in its sequence, and tick Grand averages.")
        # A folder for each, since a session may come to name the file.
        folder = user_folder("grand averages") / datetime.now().strftime("%Y-%m-%d %H.%M.%S.%f")

        def opened(number: int, paths: list[Path]) -> None:
            self._workspace.open(paths[number])
            self.grand_average_opened.emit()

        def open_one(number: int) -> None:
            self._workspace.activity.run(partial(result.save_grand_averages, folder), partial(opened, number))

        if len(result.grand_averages) == 1:
            open_one(0)
        else:
            branches = tuple(each.branch for each in result.grand_averages)
            menu = QMenu(self)
            menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
            for number, branch in enumerate(branches):
                menu.addAction(menu_text(branch), partial(open_one, number))
            menu.popup(self._buttons.mapToGlobal(self._buttons.rect().bottomLeft()))

    def _suggested(self, what: str) -> Path:
        path = self._draft.path
        return path.with_name(f"{path.stem}-{what}") if path else self._workspace.usual_folder() / what

    def _save_table(self) -> None:
        if result := self.result:

            def write(path: Path, wide: bool, decimal_comma: bool) -> None:
                result.study.members().refuse_overwriting([path])
                result.save_table(path, wide, decimal_comma)

            ask_to_save_table(self, self._workspace, self._suggested("results"), write)

    def _save_report(self) -> None:
        if result := self.result:
            negative_up = self._workspace.preferences.switch("negative_up")

            def save(path: Path) -> None:
                self._workspace.write(path, lambda: save_report(result, path, negative_up))

            ask_save(self, "Save the report", REPORT_FILTERS, self._suggested("report"), save)

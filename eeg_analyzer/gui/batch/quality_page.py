"""The overview of a study's files: a row for each, to sort, to open, and to exclude with a reason."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from PySide6.QtCore import QAbstractTableModel, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPen, QPolygonF
from PySide6.QtWidgets import QStyledItemDelegate, QStyleOptionViewItem, QTableView, QVBoxLayout, QWidget

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.wording import counted, listed, natural_key
from eeg_analyzer.engine.reports.page import joined, number
from eeg_analyzer.engine.reports.study import measure_name
from eeg_analyzer.engine.steps.sequence import Sequence
from eeg_analyzer.engine.study.analysis.quality import FileQuality, Overview
from eeg_analyzer.engine.study.job import Exclusion
from eeg_analyzer.engine.study.results.result import StudyResult
from eeg_analyzer.gui.appearance import theme_of
from eeg_analyzer.gui.batch.draft import Draft
from eeg_analyzer.gui.batch.files_page import Index, ask_reason
from eeg_analyzer.gui.batch.subject_walk import SubjectWalk
from eeg_analyzer.gui.dialogs.messages import inform, telling_failures
from eeg_analyzer.gui.state.workspace import Workspace
from eeg_analyzer.gui.text import plain_label, tooltip_text
from eeg_analyzer.gui.widgets import button_row, hint_within

COLUMNS = {
    "File": "Click a row to open its recording.",
    "Group": "",
    "Waveform": "The average of each condition. All rows have the same scale.",
    "Epochs\nkept": "Of all conditions together.",
    "Bad\nchannels": "Those that are left out.",
    "Channels\ninterpolated": "",
    "Components\nremoved": "",
    "Noise": "The usual standard error of a point of the average, in the unit of the waveforms.",
    "Value": "The mean over the conditions.",
    "Measurement\nerror": "The standard error of that value in one condition.",
    "Remarks": "What stands out against the other files, and what has been decided.",
}
_WAVE, _REMARKS = list(COLUMNS).index("Waveform"), len(COLUMNS) - 1
_ROLE = Qt.ItemDataRole
_ROW_PX, _WAVE_PX = 40, 190
_DASHES = (Qt.PenStyle.SolidLine, Qt.PenStyle.DashLine, Qt.PenStyle.DotLine, Qt.PenStyle.DashDotLine)


@dataclass(eq=False)
class FileRow:
    paths: tuple[Path, ...]
    method: Sequence
    cells: list[tuple[str, float | None]]
    """What is shown, and the number by which it is sorted; without the remarks."""
    remarks: str = ""
    flags: int = 0
    waves: dict[str, Array] = field(default_factory=dict)
    decided: str = ""
    """What has happened to it since the run."""

    def text(self, column: int) -> str:
        return "; ".join(filter(None, (self.decided, self.remarks))) if column == _REMARKS else self.cells[column][0]


def _row_of(each: FileQuality, overview: Overview, left_out: list[Exclusion]) -> FileRow:
    source, (kept, total), (*counts, noise) = each.file.source, each.epochs, each.file.cleaning
    factor = overview.variable.shown_factor if overview.variable else 1.0
    value = factor * float(np.mean(list(each.values.values()))) if each.values else None
    error = None if each.measurement_error is None else factor * each.measurement_error
    cells: list[tuple[str, float | None]] = [
        (source.name, None),
        (source.group, None),
        ("", None),
        (f"{kept} of {total}", kept) if total else ("", None),
    ]
    cells += [(number(found), found) for found in (*counts, noise, value, error)]
    reviewed = ["Reviewed"] if any(review.steps for review in each.file.job.reviews) else []
    flags = [f"⚠ {', '.join(each.flags).capitalize()}"] if each.flags else []
    remarks = "; ".join([*flags, *reviewed, *map(_excluded, left_out)])
    return FileRow(source.paths, each.file.variant.sequence, cells, remarks, len(each.flags), each.waves)


def _excluded(each: Exclusion) -> str:
    part = joined(each.branch, each.condition)
    return f"{'Failed' if each.failed else 'Excluded'}{f' ({part})' if part else ''}: {each.reason}"


def rows_of(result: StudyResult) -> list[FileRow]:
    """The files that failed or were excluded too, since those are the ones to look at."""
    left_out: dict[str, list[Exclusion]] = {}
    for each in (each for each in result.exclusions if each.path):
        left_out.setdefault(each.file, []).append(each)
    rows = [_row_of(each, result.overview, left_out.pop(each.file.source.name, [])) for each in result.overview.files]
    for name, own in left_out.items():
        cells: list[tuple[str, float | None]] = [(name, None), (own[0].group, None), *[("", None)] * (_REMARKS - 2)]
        rows.append(FileRow((Path(own[0].path),), result.variants[0].sequence, cells, "; ".join(map(_excluded, own))))
    return sorted(rows, key=lambda row: natural_key(row.text(0)))


class QualityTable(QAbstractTableModel):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.rows: list[FileRow] = []
        self._page = parent

    def show(self, rows: list[FileRow]) -> None:
        self.beginResetModel()
        self.rows = rows
        self.endResetModel()

    def note(self, row: FileRow, decided: str) -> None:
        row.decided = decided
        self.dataChanged.emit(self.index(0, _REMARKS), self.index(len(self.rows) - 1, _REMARKS))

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        """Rows with nothing in that column come last either way."""

        def key(row: FileRow) -> tuple[float, object]:
            return -row.flags if column == _REMARKS else row.cells[column][1] or 0, natural_key(row.text(column))

        if column >= 0:
            filled = sorted((r for r in self.rows if r.text(column)), key=key, reverse=order.name == "DescendingOrder")
            self.show(filled + [row for row in self.rows if not row.text(column)])

    def rowCount(self, parent: Index | None = None) -> int:
        return len(self.rows)

    def columnCount(self, parent: Index | None = None) -> int:
        return len(COLUMNS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _ROLE.DisplayRole) -> object:
        if orientation != Qt.Orientation.Horizontal:
            return None
        title, tip = list(COLUMNS.items())[section]
        return title if role == _ROLE.DisplayRole else tip if role == _ROLE.ToolTipRole else None

    def data(self, index: Index, role: int = _ROLE.DisplayRole) -> object:
        row, column = self.rows[index.row()], index.column()
        if role == _ROLE.TextAlignmentRole and _WAVE < column < _REMARKS:
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        if role == _ROLE.ForegroundRole and column == _REMARKS and row.flags:
            return QColor(theme_of(self._page).bad)
        if role == _ROLE.ToolTipRole and (text := listed(row.waves, None) if column == _WAVE else row.text(column)):
            return tooltip_text(text)
        return row.text(column) if role == _ROLE.DisplayRole else None


class WaveDelegate(QStyledItemDelegate):
    def __init__(self, model: QualityTable, view: QTableView, is_negative_up: Callable[[], bool]) -> None:
        super().__init__(view)
        self._model, self._view, self._is_negative_up = model, view, is_negative_up
        self.reach = 1.0
        """Half the height of a row, in the waves' unit. A wave past it is cut off, so as not to flatten the rest."""
        self._conditions: list[str] = []

    def fit(self, rows: list[FileRow]) -> None:
        peaks = [np.abs(wave).max() for row in rows for wave in row.waves.values() if np.isfinite(wave).all()]
        self.reach = float(f"{1.1 * np.quantile(peaks, 0.9):.2g}") or 1.0 if peaks else 1.0
        self._conditions = list(dict.fromkeys(condition for row in rows for condition in row.waves))

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        box, theme = QRectF(option.rect).adjusted(3, 1, -3, -1), theme_of(self._view)
        down = box.height() / 2 / self.reach * (1 if self._is_negative_up() else -1)
        painter.save()
        painter.setClipRect(box)
        painter.fillRect(box, QColor(theme.background))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QColor(theme.grid))
        painter.drawLine(QPointF(box.left(), box.center().y()), QPointF(box.right(), box.center().y()))
        for condition, wave in self._model.rows[index.row()].waves.items():
            ink, x = self._conditions.index(condition), np.linspace(box.left(), box.right(), len(wave))
            y = box.center().y() + np.clip(down * np.nan_to_num(wave), -box.height(), box.height())
            painter.setPen(QPen(QColor(theme.colour(ink)), 1, _DASHES[ink % len(_DASHES)]))
            painter.drawPolyline(QPolygonF(list(map(QPointF, x.tolist(), y.tolist()))))
        painter.restore()


class QualityPage(QWidget):
    recording_opened = Signal(str)
    """With words that say which, and what is known of it."""
    reviewed = Signal()

    def __init__(self, draft: Draft, workspace: Workspace) -> None:
        super().__init__()
        self._draft, self._workspace = draft, workspace
        self.walk, self.model, self.table = SubjectWalk(workspace, self), QualityTable(self), QTableView()
        self._visited: FileRow | None = None
        self._waves = WaveDelegate(self.model, self.table, lambda: workspace.preferences.switch("negative_up"))
        self.summary = plain_label(wrap=True)
        self._hint = hint_within(self.table, "Run the study to see each subject here.")
        self._lay_out()
        self.table.clicked.connect(telling_failures(self, lambda index: self._visit(index.row())))
        self.table.activated.connect(telling_failures(self, lambda index: self._visit(index.row())))
        self.model.modelReset.connect(self._select_visited)
        self.walk.reviewed.connect(self._note_review)

    def show_result(self, result: StudyResult, rows: list[FileRow]) -> None:
        overview, header = result.overview, self.table.horizontalHeader()
        self._visited = next((row for row in rows if self._visited and row.paths == self._visited.paths), None)
        self._waves.fit(rows)
        self.model.show(rows)
        self.model.sort(header.sortIndicatorSection(), header.sortIndicatorOrder())
        for column in range(1, _REMARKS):
            # Counts that are zero throughout would push the remarks out of sight.
            is_filled = any(row.waves if column == _WAVE else row.text(column) not in ("", "0") for row in rows)
            self.table.setColumnHidden(column, not is_filled)
        self.table.resizeColumnsToContents()
        self.table.setColumnWidth(0, min(260, self.table.columnWidth(0) + 8))
        self.table.setColumnWidth(_WAVE, _WAVE_PX)
        self.table.setColumnWidth(_REMARKS, 120)
        flagged = sum(bool(row.flags) for row in rows)
        told = [
            f"{counted(len(rows), 'file')}, of which {flagged or 'none'} {'stand' if flagged > 1 else 'stands'} out."
        ]
        if failed := {each.file for each in result.exclusions if each.failed}:
            told.append(f"{len(failed)} failed: see the remarks.")
        if overview.channel and result.grand_averages:
            told.append(f"Waveforms at {overview.channel}, ±{self._waves.reach:g} {result.grand_averages[0].unit}.")
        if variable := overview.variable:
            told.append(f"Value: {measure_name(variable)} at {variable.channel}.")
        self.summary.setText(" ".join([*told, "Click a row to open it: what you mark there becomes its review."]))
        self._hint.setVisible(not rows)

    def step(self, by: int) -> None:
        """Open the next or the previous file, in the order on show."""
        rows = self.model.rows
        place = rows.index(self._visited) + by if self._visited in rows else 0
        if 0 <= place < len(rows):
            self._visit(place)
        else:
            self.walk.keep()
            end = f"That was the {'last' if by > 0 else 'first'} file." if rows else "Run the study first."
            self._workspace.told.emit(end)

    def exclude(self, asker: QWidget) -> None:
        if row := self._chosen():

            def leave_out(reason: str) -> None:
                self._draft.set_files(map(str, row.paths), include=False, reason=reason)
                self.model.note(row, f"Excluded from the next run: {reason}")
                if not self.isVisible():
                    self._tell_of(row)

            ask_reason(asker, row.text(0), leave_out)

    def _include(self) -> None:
        if row := self._chosen():
            unticked = {each.path for each in self._draft.study.files if not each.include}
            if unticked.isdisjoint(map(str, row.paths)):
                inform(self, "You have not excluded this file. If it is missing, its remarks say why.")
            else:
                self._draft.set_files(map(str, row.paths), include=True, reason="")
                self.model.note(row, "Included in the next run")

    def _chosen(self) -> FileRow | None:
        if rows := self.table.selectionModel().selectedRows():
            return self.model.rows[rows[0].row()]
        inform(self, "Select a file in the overview first.")
        return None

    def _lay_out(self) -> None:
        table = self.table
        table.setModel(self.model)
        table.setItemDelegateForColumn(_WAVE, self._waves)
        table.setAccessibleName("Overview of the files")
        table.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        table.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        table.setTabKeyNavigation(False)
        table.verticalHeader().hide()
        table.verticalHeader().setDefaultSectionSize(_ROW_PX)
        table.horizontalHeader().setStretchLastSection(True)
        table.horizontalHeader().setResizeContentsPrecision(60)
        table.horizontalHeader().setSortIndicator(0, Qt.SortOrder.AscendingOrder)
        table.setSortingEnabled(True)
        buttons: dict[str, Callable[[], object]] = {
            "&Previous": lambda: self.step(-1),
            "Ne&xt": lambda: self.step(1),
            "&Exclude…": lambda: self.exclude(self),
            "&Include again": self._include,
        }
        column = QVBoxLayout(self)
        column.addWidget(self.summary)
        column.addWidget(table, 1)
        column.addLayout(button_row(buttons))

    def _visit(self, place: int) -> None:
        row = self.model.rows[place]
        self.walk.visit(row.paths, row.method)
        self._visited = row
        self._select_visited()
        self._tell_of(row)

    def _tell_of(self, row: FileRow) -> None:
        where = f"File {self.model.rows.index(row) + 1} of {len(self.model.rows)}: {row.text(0)}"
        self.recording_opened.emit(f"{where}   {row.text(_REMARKS)}".strip())

    def _select_visited(self) -> None:
        if self._visited in self.model.rows:
            self.table.selectRow(self.model.rows.index(self._visited))

    def _note_review(self, path: Path) -> None:
        for row in self.model.rows:
            if path.resolve() in (each.resolve() for each in row.paths):
                self.model.note(row, "Review changed: run again")
        self.reviewed.emit()

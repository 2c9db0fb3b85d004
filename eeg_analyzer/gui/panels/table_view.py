"""A table of results that can be sorted, and copied into a spreadsheet."""

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QGuiApplication, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QTableView

from eeg_analyzer.engine.formats.tables import Sheet, sheet_text
from eeg_analyzer.engine.model.table import Cell
from eeg_analyzer.gui.text import tooltip_text

Index = QModelIndex | QPersistentModelIndex
_ROLE = Qt.ItemDataRole
_WIDEST_PX = 420


class SheetModel(QAbstractTableModel):
    def __init__(self, parent: QTableView) -> None:
        super().__init__(parent)
        self.header: tuple[str, ...] = ()
        self.rows: list[tuple[Cell, ...]] = []

    def rowCount(self, parent: Index | None = None) -> int:
        return len(self.rows)

    def columnCount(self, parent: Index | None = None) -> int:
        return len(self.header)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _ROLE.DisplayRole) -> str | None:
        wanted = role == _ROLE.DisplayRole and orientation == Qt.Orientation.Horizontal
        return self.header[section] if wanted and section < len(self.header) else None

    def data(self, index: Index, role: int = _ROLE.DisplayRole) -> object:
        cell = self.rows[index.row()][index.column()]
        if role == _ROLE.DisplayRole:
            return "" if cell is None else f"{cell:.4g}" if isinstance(cell, float) else str(cell)
        if role == _ROLE.TextAlignmentRole and not isinstance(cell, str):
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        return tooltip_text(str(cell)) if role == _ROLE.ToolTipRole and cell not in (None, "") else None

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        if 0 <= column < len(self.header):
            self.beginResetModel()
            self.rows.sort(
                key=lambda row: (row[column] is None, isinstance(row[column], str), row[column]),
                reverse=order == Qt.SortOrder.DescendingOrder,
            )
            self.endResetModel()


class TableView(QTableView):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.cells = SheetModel(self)
        self.setModel(self.cells)
        self.setAccessibleName(name)
        self.setAlternatingRowColors(True)
        self.setTabKeyNavigation(False)
        self.setWordWrap(False)
        self.setShowGrid(False)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.horizontalHeader().setResizeContentsPrecision(40)
        self.horizontalHeader().setMaximumSectionSize(_WIDEST_PX)
        self.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.setSortingEnabled(True)

    def show_sheet(self, sheet: Sheet) -> None:
        """Columns that are empty throughout are hidden."""
        self.cells.beginResetModel()
        self.cells.header, self.cells.rows = tuple(sheet.header), list(map(tuple, sheet.rows))
        self.cells.endResetModel()
        self.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        for column in range(len(sheet.header)):
            self.setColumnHidden(column, all(row[column] in (None, "") for row in sheet.rows))
        self.resizeColumnsToContents()

    def copy(self) -> None:
        """The selected rows, or else all, with every digit."""
        chosen = sorted(index.row() for index in self.selectionModel().selectedRows())
        rows = [self.cells.rows[row] for row in chosen] or self.cells.rows
        QGuiApplication.clipboard().setText(sheet_text(Sheet(self.cells.header, tuple(rows)), tabs=True))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy()
        else:
            super().keyPressEvent(event)

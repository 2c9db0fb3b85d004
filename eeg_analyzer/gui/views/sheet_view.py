"""A table that pastes into a spreadsheet."""

from PySide6.QtCore import QAbstractTableModel, QEvent, QLocale, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QGuiApplication, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QTableView, QWidget

from eeg_analyzer.engine.formats.tables import Sheet, sheet_text

_Index = QModelIndex | QPersistentModelIndex
_TOP = QModelIndex()


class SheetView(QTableView):
    """Numbers are shown rounded, and copied in full."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._model = _SheetModel(self)
        self.setModel(self._model)
        self.setAlternatingRowColors(True)
        self.setWordWrap(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.horizontalHeader().setResizeContentsPrecision(100)

    def set_sheet(self, sheet: Sheet) -> None:
        if sheet != self._model.sheet:
            self._model.beginResetModel()
            self._model.sheet = sheet
            self._model.endResetModel()
            self.resizeColumnsToContents()

    def copy_all(self) -> None:
        _copy(self._model.sheet)

    def event(self, event: QEvent) -> bool:
        # The window's Copy takes a picture of the view; while the table has the focus it takes cells.
        if event.type() == QEvent.Type.ShortcutOverride and _is_copy(event):
            event.accept()
            return True
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if _is_copy(event):
            _copy(self._selection())
        else:
            super().keyPressEvent(event)

    def _selection(self) -> Sheet:
        """The selected rows and columns under their headings; everything, where at most one cell is selected."""
        sheet, cells = self._model.sheet, self.selectedIndexes()
        if len(cells) < 2:
            return sheet
        rows, columns = sorted({cell.row() for cell in cells}), sorted({cell.column() for cell in cells})
        return Sheet(
            tuple(sheet.header[x] for x in columns), tuple(tuple(sheet.rows[y][x] for x in columns) for y in rows)
        )


def _is_copy(event: QEvent) -> bool:
    return isinstance(event, QKeyEvent) and event.matches(QKeySequence.StandardKey.Copy)


def _copy(sheet: Sheet) -> None:
    """With the decimal sign that this computer's spreadsheet expects."""
    decimal_comma = QLocale().decimalPoint() == ","
    QGuiApplication.clipboard().setText(sheet_text(sheet, tabs=True, decimal_comma=decimal_comma))


class _SheetModel(QAbstractTableModel):
    sheet = Sheet((), ())

    def rowCount(self, parent: _Index = _TOP) -> int:
        return 0 if parent.isValid() else len(self.sheet.rows)

    def columnCount(self, parent: _Index = _TOP) -> int:
        return 0 if parent.isValid() else len(self.sheet.header)

    def data(self, index: _Index, role: int = Qt.ItemDataRole.DisplayRole) -> object:
        cell = self.sheet.rows[index.row()][index.column()]
        if role == Qt.ItemDataRole.DisplayRole:
            return f"{cell:.4g}" if isinstance(cell, float) else "" if cell is None else str(cell)
        if role == Qt.ItemDataRole.TextAlignmentRole and not isinstance(cell, str):
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        return None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole) -> object:
        is_heading = role == Qt.ItemDataRole.DisplayRole and orientation == Qt.Orientation.Horizontal
        return self.sheet.header[section] if is_heading else None

"""A table that pastes into a spreadsheet."""

import re
from collections.abc import Sequence

from PySide6.QtCore import QAbstractTableModel, QEvent, QLocale, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QGuiApplication, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QTableView, QWidget

from eeg_analyzer.engine.formats.tables import sheet_text
from eeg_analyzer.engine.model.table import Cell, Sheet
from eeg_analyzer.engine.model.wording import measure_words, milliseconds, window_words
from eeg_analyzer.engine.reports.page import p_value
from eeg_analyzer.gui.text import tooltip_text

_Index = QModelIndex | QPersistentModelIndex
_WIDEST_PX, _MOST_MEASURED = 760, 1000
_TOP = QModelIndex()
_TITLES = {
    "n_epochs": "Epochs", "n": "n", "p": "p", "p_corrected": "p, corrected", "sd": "SD", "df": "df",
    "ci_low": "CI from", "ci_high": "CI to", "n_first": "n, first", "n_second": "n, second",
    "p_gg": "p, Greenhouse–Geisser", "p_unequal": "p, unequal spread", "epsilon": "ε",
    "partial_eta_squared": "Partial η²", "generalised_eta_squared": "Generalised η²",
    "r": "r", "r_low": "CI from", "r_high": "CI to", "reliability_low": "CI from", "reliability_high": "CI to",
}  # fmt: skip
_IN_THE_UNIT = ("value", "mean", "sd", "median", "difference", "ci_low", "ci_high", "measurement_error")
_P_COLUMNS = ("p", "p_corrected", "p_gg", "p_unequal")
_WINDOW = re.compile(r"(−?[\d.]+) to (−?[\d.]+) s\b")


class CopyableTable(QTableView):
    """Whatever it shows, it copies the cells as files have them."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.setTabKeyNavigation(False)

    @property
    def sheet(self) -> Sheet:
        """In the order on show."""
        raise NotImplementedError

    def selected_sheet(self) -> Sheet:
        raise NotImplementedError

    def copy_all(self) -> None:
        _copy(self.sheet)

    def event(self, event: QEvent) -> bool:
        # The window's Copy takes a picture of the view; while the table has the focus it takes cells.
        if event.type() == QEvent.Type.ShortcutOverride and _is_copy(event):
            event.accept()
            return True
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if _is_copy(event):
            _copy(self.selected_sheet())
        else:
            super().keyPressEvent(event)


class SheetView(CopyableTable):
    """It shows words, rounded numbers and milliseconds."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._model = _SheetModel(self)
        self.setModel(self._model)
        self.setAlternatingRowColors(True)
        self.setWordWrap(False)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.setSortingEnabled(True)
        self._given = self._model.sheet

    @property
    def sheet(self) -> Sheet:
        return self._model.sheet

    def set_sheet(self, sheet: Sheet, first: Sequence[str] = ()) -> None:
        """The columns `first` are shown first. Those that are empty throughout are hidden."""
        if sheet != self._given:
            self._given = sheet
            hidden = ("name",) if "measure" in sheet.header else ()  # it is part of the measure's title
            some = [shown_row(sheet.header, row) for row in sheet.rows[:_MOST_MEASURED]]
            self._model.replace_sheet(sheet)
            self.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
            for column in range(len(sheet.header)):
                empty = all(row[column] in (None, "") for row in sheet.rows)
                self.setColumnHidden(
                    column, sheet.header[column] in hidden or (empty and sheet.header[column] != "value")
                )
                self.setColumnWidth(column, self._width_of(sheet.header[column], [row[column] for row in some]))
            order = sorted(range(len(sheet.header)), key=lambda x: (*first, sheet.header[x]).index(sheet.header[x]))
            for place, column in enumerate(order):
                self.horizontalHeader().moveSection(self.horizontalHeader().visualIndex(column), place)

    def _width_of(self, name: str, texts: Sequence[str]) -> int:
        """Qt's own fitting asks the model for each cell many times over."""
        longest = max(texts, key=len, default="")
        advance = self.fontMetrics().horizontalAdvance
        return min(_WIDEST_PX, max(advance(longest) + 12, advance(column_title(name)) + 14))

    def selected_sheet(self) -> Sheet:
        """The selected rows and columns under their headings; everything, where at most one cell is selected."""
        sheet, cells = self._model.sheet, self.selectedIndexes()
        if len(cells) < 2:
            return sheet
        rows, columns = sorted({cell.row() for cell in cells}), sorted({cell.column() for cell in cells})
        return Sheet(
            tuple(sheet.header[x] for x in columns), tuple(tuple(sheet.rows[y][x] for x in columns) for y in rows)
        )


def column_title(name: str) -> str:
    """Words for a column of our own. A channel's name stays as it is."""
    return _TITLES.get(name) or (
        name.replace("_", " ").capitalize() if re.fullmatch(r"[a-z]+(_[a-z]+)*", name) else name
    )


def shown_row(header: Sequence[str], row: Sequence[Cell], rate_hz: float | None = None) -> list[str]:
    """With a measure in words, and a latency and its window in milliseconds, to the digits that the rate allows."""
    cells = dict(zip(header, row, strict=False))
    texts = [f"{cell:.4g}" if isinstance(cell, float) else "–" if cell is None else str(cell) for cell in row]
    in_ms = cells.get("unit") == "s" and re.search("latency|_time", str(cells.get("measure")))
    p_columns = (*_P_COLUMNS, "value") if str(cells.get("measure")).endswith("_p") else _P_COLUMNS
    for column, (name, cell) in enumerate(zip(header, row, strict=False)):
        if name == "measure" and isinstance(cell, str) and re.fullmatch(r"[a-z\d_]+", cell):
            texts[column] = measure_words(cell, str(cells.get("name") or ""))
        elif name == "detail" and isinstance(cell, str):
            texts[column] = _WINDOW.sub(
                lambda ends: window_words(*(float(end.replace("−", "-")) for end in ends.groups())), cell
            )
        elif name in p_columns and isinstance(cell, float):
            texts[column] = p_value(cell)
        elif in_ms and name == "unit":
            texts[column] = "ms"
        elif in_ms and name in _IN_THE_UNIT and isinstance(cell, float):
            is_on_a_sample = rate_hz and str(cells["measure"]).endswith("peak_latency")
            texts[column] = milliseconds(cell, rate_hz) if is_on_a_sample else f"{1000 * cell:.4g}"
    return texts


def _is_copy(event: QEvent) -> bool:
    return isinstance(event, QKeyEvent) and event.matches(QKeySequence.StandardKey.Copy)


def _copy(sheet: Sheet) -> None:
    """With the decimal sign that this computer's spreadsheet expects."""
    decimal_comma = QLocale().decimalPoint() == ","
    QGuiApplication.clipboard().setText(sheet_text(sheet, tabs=True, decimal_comma=decimal_comma))


class _SheetModel(QAbstractTableModel):
    sheet = Sheet((), ())

    def replace_sheet(self, sheet: Sheet) -> None:
        self.beginResetModel()
        self.sheet = sheet
        self.endResetModel()

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        if 0 <= column < len(self.sheet.header):
            rows = sorted(
                self.sheet.rows,
                key=lambda row: (row[column] is None, isinstance(row[column], str), row[column]),
                reverse=order == Qt.SortOrder.DescendingOrder,
            )
            self.replace_sheet(Sheet(self.sheet.header, tuple(rows)))

    def rowCount(self, parent: _Index = _TOP) -> int:
        return 0 if parent.isValid() else len(self.sheet.rows)

    def columnCount(self, parent: _Index = _TOP) -> int:
        return 0 if parent.isValid() else len(self.sheet.header)

    def data(self, index: _Index, role: int = Qt.ItemDataRole.DisplayRole) -> object:
        cell = self.sheet.rows[index.row()][index.column()]
        if role == Qt.ItemDataRole.DisplayRole:
            return shown_row(self.sheet.header, self.sheet.rows[index.row()])[index.column()]
        if role == Qt.ItemDataRole.TextAlignmentRole and not isinstance(cell, str):
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        return tooltip_text(cell) if role == Qt.ItemDataRole.ToolTipRole and cell and isinstance(cell, str) else None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole) -> object:
        is_heading = role == Qt.ItemDataRole.DisplayRole and orientation == Qt.Orientation.Horizontal
        return column_title(self.sheet.header[section]) if is_heading else None

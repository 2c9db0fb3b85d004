"""The results in a narrow panel: each value beside its name, under a heading for its condition and channel."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtWidgets import QHeaderView, QWidget

from eeg_analyzer.engine.formats.tables import sheet_of
from eeg_analyzer.engine.model.table import Row, Sheet, Table
from eeg_analyzer.gui.sheet_view import CopyableTable, column_title, shown_row
from eeg_analyzer.gui.text import tooltip_text

_ROLE = Qt.ItemDataRole
_Index = QModelIndex | QPersistentModelIndex
_TOP = QModelIndex()
_MOST_MEASURED = 200


class _Lines(QAbstractTableModel):
    """Only the lines on screen are ever turned into text."""

    def __init__(self, view: QWidget) -> None:
        super().__init__(view)
        self._view = view
        self.lines: list[Row | str] = []
        """A text is a heading."""
        self._namesakes: set[tuple[str, ...]] = set()
        self._rate_hz: float | None = None

    def show_rows(self, rows: Sequence[Row], rate_hz: float | None) -> None:
        groups: dict[tuple[str, str], list[Row]] = {}
        for row in rows:
            groups.setdefault((row.channel, row.condition), []).append(row)
        self.beginResetModel()
        self.lines, self._rate_hz = [], rate_hz
        for place, own in groups.items():
            self.lines += ["  ·  ".join(filter(None, place)) or "Whole recording", *own]
        details = Counter(name for name, _ in {(_name_of(row), row.detail) for row in rows})
        self._namesakes = {name for name, count in details.items() if count > 1}
        self.endResetModel()

    def cells_of(self, row: Row) -> dict[str, str]:
        record = {name: cell for name, cell in row.record().items() if cell not in (None, "") or name == "value"}
        return dict(zip(record, shown_row(list(record), list(record.values()), self._rate_hz), strict=True))

    def texts_of(self, row: Row) -> tuple[str, str]:
        cells = self.cells_of(row)
        name = [cells["measure"], f"epoch {row.epoch}" if row.epoch else "", row.edited]
        name += [cells.get("detail", "")] if _name_of(row) in self._namesakes or row.value is None else []
        value = "–" if row.value is None else f"{cells['value'].replace('-', '−')} {cells.get('unit', '')}"
        return ", ".join(filter(None, name)), value.strip()

    def rowCount(self, parent: _Index = _TOP) -> int:
        return 0 if parent.isValid() else len(self.lines)

    def columnCount(self, parent: _Index = _TOP) -> int:
        return 0 if parent.isValid() else 2

    def data(self, index: _Index, role: int = _ROLE.DisplayRole) -> Any:
        line = self.lines[index.row()]
        if isinstance(line, str):
            return self._of_heading("" if index.column() else line, role)
        if role == _ROLE.TextAlignmentRole and index.column():
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        if role == _ROLE.ToolTipRole:
            told = (item for item in self.cells_of(line).items() if item[0] not in ("file", "name"))
            return tooltip_text("\n".join(f"{column_title(name)}: {text}" for name, text in told))
        return self.texts_of(line)[index.column()] if role == _ROLE.DisplayRole else None

    def _of_heading(self, text: str, role: int) -> Any:
        if role == _ROLE.FontRole:
            font = self._view.font()
            font.setBold(True)
            return font
        if role == _ROLE.BackgroundRole:
            return self._view.palette().window()
        if role == _ROLE.ToolTipRole:
            return tooltip_text(text)
        return text if role == _ROLE.DisplayRole else None


def _name_of(row: Row) -> tuple[str, ...]:
    return row.condition, row.channel, row.name, row.measure


class MeasureList(CopyableTable):
    def __init__(self) -> None:
        super().__init__()
        self.lines = _Lines(self)
        self.setModel(self.lines)
        self.setShowGrid(False)
        self.setWordWrap(True)
        self.setSelectionBehavior(self.SelectionBehavior.SelectRows)
        self.setVerticalScrollMode(self.ScrollMode.ScrollPerPixel)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.horizontalHeader().hide()
        self.horizontalHeader().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.horizontalHeader().sectionResized.connect(self._fit_heights)
        self.verticalScrollBar().valueChanged.connect(self._fit_heights)

    @property
    def sheet(self) -> Sheet:
        return _sheet(self.lines.lines)

    def selected_sheet(self) -> Sheet:
        """Everything, where at most one line is selected."""
        chosen = sorted(index.row() for index in self.selectionModel().selectedRows())
        return _sheet([self.lines.lines[row] for row in chosen]) if len(chosen) > 1 else self.sheet

    def show_rows(self, rows: Sequence[Row], rate_hz: float | None) -> None:
        """`rate_hz` sets the digits of latencies."""
        self.clearSpans()
        self.lines.show_rows(rows, rate_hz)
        for number, line in enumerate(self.lines.lines):
            if isinstance(line, str):
                self.setSpan(number, 0, 1, 2)
        values = ["−0.8888 µV", *(self.lines.texts_of(row)[1] for row in rows[:_MOST_MEASURED])]
        self.setColumnWidth(1, max(map(self.fontMetrics().horizontalAdvance, values)) + 14)
        self._fit_heights()

    def _fit_heights(self) -> None:
        """A long name wraps. Qt's own fitting would measure every line, of which there may be thousands."""
        metrics, first = self.fontMetrics(), max(0, self.rowAt(0))
        for number, line in enumerate(self.lines.lines[first : first + 80], first):
            text = "" if isinstance(line, str) else self.lines.texts_of(line)[0]
            box = metrics.boundingRect(0, 0, max(40, self.columnWidth(0) - 8), 0, Qt.TextFlag.TextWordWrap, text)
            self.setRowHeight(number, max(metrics.height(), box.height()) + 6)


def _sheet(lines: Sequence[Row | str]) -> Sheet:
    return sheet_of(Table(tuple(line for line in lines if isinstance(line, Row))))

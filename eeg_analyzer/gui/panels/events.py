"""The list of a recording's events and bad spans: search it, narrow it to one label, and click to go there."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt, Signal
from PySide6.QtWidgets import QAbstractItemView, QHBoxLayout, QHeaderView, QLineEdit, QTableView, QVBoxLayout, QWidget

from eeg_analyzer.engine.model.arrays import IntArray
from eeg_analyzer.engine.model.clock import elapsed_text, time_text
from eeg_analyzer.engine.model.events import Event
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.engine.model.wording import counted, natural_key
from eeg_analyzer.gui.state.workspace import Workspace
from eeg_analyzer.gui.text import plain_label, tooltip_text
from eeg_analyzer.gui.widgets import hint_within, narrow_combo
from eeg_analyzer.gui.workers import LatestJobWorker

_MOST_OFFERED = 200
_ROLE = Qt.ItemDataRole
_ALIGNMENTS = [
    side | Qt.AlignmentFlag.AlignVCenter for side in (Qt.AlignmentFlag.AlignRight, Qt.AlignmentFlag.AlignLeft)
]
_Index = QModelIndex | QPersistentModelIndex


@dataclass(frozen=True, eq=False)
class _ListedEvents:
    events: list[Event]
    """In the order of time."""
    labels: list[str]
    folded: list[str]
    codes: IntArray
    """Each event's place in `labels`."""

    @classmethod
    def of(cls, recording: Recording) -> "_ListedEvents":
        spans = (Event(f"Bad: {each.label}", each.time_s, each.duration_s) for each in recording.bad_spans)
        events = sorted((*recording.events, *spans), key=lambda event: event.time_s)
        numbers: dict[str, int] = {}
        codes = np.array([numbers.setdefault(event.label, len(numbers)) for event in events], dtype=np.int64)
        return cls(events, list(numbers), [label.casefold() for label in numbers], codes)

    def matching(self, words: list[str], code: int | None) -> IntArray:
        fits = np.ones(len(self.labels), np.bool_) if code is None else np.arange(len(self.labels)) == code
        for word in words:
            fits &= np.array([word in label for label in self.folded], np.bool_)
        return np.flatnonzero(fits[self.codes])


class _EventModel(QAbstractTableModel):
    """Only the rows on screen are ever turned into text."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.events: list[Event] = []
        self.rows: IntArray = np.empty(0, np.int64)
        self.recording: Recording | None = None
        self.of_day = False

    def rowCount(self, parent: _Index = QModelIndex()) -> int:  # noqa: B008
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: _Index = QModelIndex()) -> int:  # noqa: B008
        return 0 if parent.isValid() else 2

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _ROLE.DisplayRole) -> Any:
        if role == _ROLE.TextAlignmentRole:
            return _ALIGNMENTS[min(section, 1)]
        is_title = role == _ROLE.DisplayRole and orientation == Qt.Orientation.Horizontal
        return ("Time", "Event")[section] if is_title else None

    def data(self, index: _Index, role: int = _ROLE.DisplayRole) -> Any:
        if role == _ROLE.TextAlignmentRole:
            return _ALIGNMENTS[index.column()]
        if role not in (_ROLE.DisplayRole, _ROLE.ToolTipRole):
            return None
        event = self.event_in(index.row())
        text = event.label + (f"  ({elapsed_text(event.duration_s, 0.1)})" if event.duration_s >= 0.05 else "")
        if role == _ROLE.ToolTipRole:
            return tooltip_text(text)
        return text if index.column() else self.time_in_words(event.time_s)

    def event_in(self, row: int) -> Event:
        return self.events[int(self.rows[row])]

    def time_in_words(self, time_s: float) -> str:
        return time_text(self.recording, time_s, 0.1, of_day=self.of_day) if self.recording else ""


class EventsPanel(QWidget):
    chosen = Signal(float)
    """The time of the event that was clicked, or reached by the keys."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._listing: _ListedEvents | None = None
        self._listed: tuple[object, ...] = (None, None)
        self._worker = LatestJobWorker(self)
        self.search = QLineEdit(placeholderText="Search", clearButtonEnabled=True)
        self.search.setAccessibleName("Search the events")
        self.label = narrow_combo("Events to list", 11)
        self.count = plain_label()
        self.table, self._model = QTableView(showGrid=False, wordWrap=False), _EventModel(self)
        self._set_up_table()
        self._hint = hint_within(self.table, "")
        row = QHBoxLayout()
        row.addWidget(self.search, 1)
        row.addWidget(self.label, 1)
        column = QVBoxLayout(self)
        column.setContentsMargins(4, 4, 4, 4)
        column.setSpacing(4)
        column.addLayout(row)
        column.addWidget(self.table)
        column.addWidget(self.count)
        for signal in (self.search.textChanged, self.label.activated):
            signal.connect(self._narrow)
        self.search.returnPressed.connect(self._choose_next)
        for signal in (workspace.changed, workspace.preferences.changed):
            signal.connect(self._follow)

    def _set_up_table(self) -> None:
        table = self.table
        table.setModel(self._model)
        table.setAccessibleName("Events")
        table.setProperty("role", "spaced")
        table.setTabKeyNavigation(False)
        table.setAlternatingRowColors(True)
        table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        table.horizontalHeader().setStretchLastSection(True)
        table.horizontalHeader().setHighlightSections(False)
        rows = table.verticalHeader()
        rows.hide()
        rows.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        rows.setDefaultSectionSize(self.fontMetrics().height() + 5)
        table.selectionModel().selectionChanged.connect(self._go)
        table.clicked.connect(self._go)  # also when the row was selected already

    def _go(self) -> None:
        for index in self.table.selectionModel().selectedRows():
            self.chosen.emit(self._model.event_in(index.row()).time_s)

    def _choose_next(self) -> None:
        if count := self._model.rowCount():
            self.table.selectRow((self.table.currentIndex().row() + 1) % count)

    def _follow(self) -> None:
        document, model = self._workspace.current, self._model
        results = document.session.outcome.results if document else ()
        recording = next((data for data in reversed(results) if isinstance(data, Recording)), None)
        model.recording, model.of_day = recording, self._workspace.preferences.switch("time_of_day")
        if recording:
            self.table.setColumnWidth(
                0, self.fontMetrics().horizontalAdvance(model.time_in_words(recording.stop_s)) + 26
            )
        self.table.viewport().update()
        marks = (recording.events, recording.bad_spans) if recording else (None, None)
        if all(new is old for new, old in zip(marks, self._listed, strict=True)) and model.rowCount():
            return
        self._listed = marks
        if recording and any(marks):
            self._worker.submit(lambda: _ListedEvents.of(recording), self._adopt)
        else:
            self._worker.cancel()
            self._adopt(None)

    def _adopt(self, listing: _ListedEvents | None) -> None:
        before = (
            self._listing.labels[code] if self._listing and (code := self.label.currentData()) is not None else None
        )
        self._listing = listing
        self.label.clear()
        self.label.addItem("All labels", None)
        if listing:
            counts = np.bincount(listing.codes)
            commonest = np.argsort(-counts, kind="stable")[:_MOST_OFFERED].tolist()
            for code in sorted(commonest, key=lambda code: natural_key(listing.labels[code])):
                self.label.addItem(f"{listing.labels[code][:60]} ({counts[code]:,})", code)
                if listing.labels[code] == before:
                    self.label.setCurrentIndex(self.label.count() - 1)
        self._narrow()

    def _narrow(self) -> None:
        listing, model, document = self._listing, self._model, self._workspace.current
        model.beginResetModel()
        model.events = listing.events if listing else []
        words = self.search.text().casefold().split()
        model.rows = listing.matching(words, self.label.currentData()) if listing else np.empty(0, np.int64)
        model.endResetModel()
        total = counted(len(model.events), "event")
        self.count.setText(total if len(model.rows) == len(model.events) else f"{len(model.rows):,} of {total}")
        if listing:
            self._hint.setText("No event matches.")
        elif document and document.still_opening:
            self._hint.setText("The events are being read.")
        else:
            self._hint.setText("There are no events. Click on the traces and press A to annotate.")
        self._hint.setVisible(not len(model.rows))

"""The import dialog: the choices for a file that does not say all about itself, beside a preview.

The fields show the reader's guesses, but only what the user changes becomes a choice.

A guess that became a choice would be saved with the sequence, and forced on every other file of a batch.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QAbstractItemModel, QModelIndex, QPersistentModelIndex, QSignalBlocker, Qt, QTimer, Signal
from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QHBoxLayout,
    QHeaderView,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QPlainTextEdit,
    QSplitter,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableWidget,
    QTableWidgetItem,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from eeg_analyzer.engine.formats.description import description_lines
from eeg_analyzer.engine.formats.options import ImportOptions
from eeg_analyzer.engine.formats.plausibility import doubts
from eeg_analyzer.engine.formats.preview import Preview, preview
from eeg_analyzer.engine.model.channels import Channel, ChannelKind
from eeg_analyzer.engine.model.errors import AnalyzerError, SequenceError
from eeg_analyzer.engine.model.wording import counted
from eeg_analyzer.gui.appearance import theme_of
from eeg_analyzer.gui.dialogs.messages import present
from eeg_analyzer.gui.dialogs.settings import SettingsForm
from eeg_analyzer.gui.figures.figure_view import FigureView
from eeg_analyzer.gui.sheet_view import SheetView
from eeg_analyzer.gui.text import plain_label
from eeg_analyzer.gui.workers import LatestJobWorker
from eeg_analyzer.plots.figure import Figure
from eeg_analyzer.plots.import_preview import preview_figure, usual_span

KIND_TITLES: dict[ChannelKind, str] = {"eeg": "EEG", "eog": "EOG", "event": "Event", "other": "Other"}
NAME, KIND, SIZE = range(3)
_Index = QModelIndex | QPersistentModelIndex


class ChannelTable(QTableWidget):
    renamed = Signal()
    kind_changed = Signal(int)
    """The channel's row."""

    def __init__(self) -> None:
        super().__init__(0, 3)
        self.setHorizontalHeaderLabels(["Channel", "Type", "Peak to peak"])
        self.setAccessibleName("Channels")
        self.setToolTip("Click a name or a type to change it.")
        self.horizontalHeader().setSectionResizeMode(NAME, QHeaderView.ResizeMode.Stretch)
        self.setColumnWidth(KIND, 70)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self.setSelectionMode(QTableWidget.SelectionMode.SingleSelection)
        self.setTabKeyNavigation(False)
        self.setItemDelegateForColumn(KIND, _KindDelegate(self))
        self.clicked.connect(lambda index: index.column() == SIZE or self.edit(index))
        self.itemChanged.connect(self._on_change)

    @property
    def names(self) -> list[str]:
        return [self._text(row, NAME) for row in range(self.rowCount())]

    def kind(self, row: int) -> ChannelKind:
        return next(kind for kind, title in KIND_TITLES.items() if title == self._text(row, KIND))

    def show_channels(self, channels: Sequence[Channel], spans: Sequence[float]) -> None:
        """Cells that stay the same are left alone, and so is what the user is typing in one."""
        with QSignalBlocker(self):
            self.setRowCount(len(channels))
            for row, (channel, span) in enumerate(zip(channels, spans, strict=True)):
                size = f"{span:,.0f}" if 100 <= span < 1e9 else f"{span:.2g}"
                for column, text in enumerate([channel.name, KIND_TITLES[channel.kind], f"{size} {channel.unit}"]):
                    (self.item(row, column) or self._new_item(row, column)).setText(text)

    def _new_item(self, row: int, column: int) -> QTableWidgetItem:
        item = QTableWidgetItem()
        if column == SIZE:
            item.setFlags(Qt.ItemFlag.ItemIsEnabled)
            item.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.setItem(row, column, item)
        return item

    def _text(self, row: int, column: int) -> str:
        item = self.item(row, column)
        return item.text().strip() if item else ""

    def _on_change(self, item: QTableWidgetItem) -> None:
        if item.column() == NAME:
            self.renamed.emit()
        else:
            self.kind_changed.emit(item.row())


class _KindDelegate(QStyledItemDelegate):
    """One list of kinds at a time, however many channels there are."""

    def createEditor(self, parent: QWidget, option: QStyleOptionViewItem, index: _Index) -> QWidget:
        box = QComboBox(parent)
        box.addItems(list(KIND_TITLES.values()))
        box.activated.connect(lambda: self._finish(box))
        QTimer.singleShot(0, box, box.showPopup)
        return box

    def setEditorData(self, editor: QWidget, index: _Index) -> None:
        editor.setProperty("currentText", index.data())

    def setModelData(self, editor: QWidget, model: QAbstractItemModel, index: _Index) -> None:
        model.setData(index, editor.property("currentText"))

    def _finish(self, box: QComboBox) -> None:
        self.commitData.emit(box)
        self.closeEditor.emit(box)


_SIGNAL = ("rate_hz", "unit", "scale", "event_column", "trigger_mask")
_LAYOUT = (
    "time_column",
    "time_unit",
    "channels_in",
    "delimiter",
    "decimal_mark",
    "skip_lines",
    "empty_rows",
    "encoding",
)
_OFFERED = {
    "table": {*_SIGNAL, *_LAYOUT} - {"trigger_mask"},
    "datasets": {*_SIGNAL, "channels_in"} - {"trigger_mask"},
    "settled": {"unit", "scale", "event_column", "trigger_mask"},
}
_DATASET_HINTS = {
    "table": "Tick the sheet that holds the signals.",
    "datasets": "Tick the datasets that hold the signals. With none ticked, the likeliest are read.",
}
_RESHAPING = {"time_column", "channels_in", "delimiter", "decimal_mark", "skip_lines", "dataset"}
"""After these the channels may be others, so names and kinds that were given for the old ones go."""


class ImportChoices(QWidget):
    edited = Signal()

    def __init__(self, options: ImportOptions) -> None:
        super().__init__()
        self._chosen: dict[str, Any] = options.to_mapping()
        self._misread: dict[str, SequenceError] = {}
        self._columns = ["none"]
        self._names: list[str] = []
        self._kind = "table"
        self._file_has_rate = bool(options.force_rate)
        self._forms = [
            SettingsForm(ImportOptions, self._chosen, {"channel": self._columns}, only) for only in (_SIGNAL, _LAYOUT)
        ]
        self.fields = self._forms[0].fields | self._forms[1].fields
        for name, field in self.fields.items():
            field.edited.connect(partial(self._on_field, name))
        self.channels = ChannelTable()
        self.channels.renamed.connect(self._on_rename)
        self.channels.kind_changed.connect(self._on_kind)
        self.datasets = QListWidget()
        self.datasets.setAccessibleName("Datasets")
        self.datasets.itemChanged.connect(self._on_dataset)
        self._dataset_hint = plain_label("", wrap=True)
        self.tabs = QTabWidget()
        self.tabs.addTab(self.channels, "Cha&nnels")
        self.tabs.addTab(self._layout_page(), "&Layout of the file")
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self._forms[0])
        column.addWidget(self.tabs, 1)
        self._offer("table")

    def options(self) -> ImportOptions:
        """Raises `SequenceError` for a field that cannot be understood."""
        for error in self._misread.values():
            raise error
        return ImportOptions.from_mapping(self._chosen)

    def show_preview(self, found: Preview, spans: list[float]) -> None:
        self._columns[1:] = found.columns
        self._offer(found.kind, bool(found.datasets))
        self._file_has_rate |= found.guesses.get("rate_hz") not in (None, self._chosen.get("rate_hz"))
        for name, field in self.fields.items():
            if name not in self._chosen and name not in self._misread:
                self._show_guess(name, found.guesses.get(name))
            elif not field.editor.hasFocus() and name in self._chosen:
                field.set_value(self._chosen[name])
        if not found.rate_is_known:
            self.fields["rate_hz"].editor.setProperty("placeholderText", "needed")
        self._list_datasets(found.datasets)
        if found.data:
            self._names = list(found.data.channel_names)
            self.channels.show_channels(found.data.channels, spans)
        else:
            self.channels.show_channels((), ())
            self.tabs.setCurrentIndex(1)

    def forget_channels(self) -> bool:
        """Drop the names and kinds. Whether there were any."""
        return any([self._chosen.pop("names", None), self._chosen.pop("kinds", None)])

    def _layout_page(self) -> QWidget:
        page = QWidget()
        column = QVBoxLayout(page)
        for widget in (self._forms[1], self._dataset_hint):
            column.addWidget(widget)
        column.addWidget(self.datasets, 100)
        column.addStretch(1)
        return page

    def _offer(self, kind: str, has_datasets: bool = False) -> None:
        self._kind = kind
        self._dataset_hint.setText(_DATASET_HINTS.get(kind, ""))
        for form in self._forms:
            form.offer_only({*_OFFERED[kind], *self._chosen})
        for widget in (self.datasets, self._dataset_hint):
            widget.setVisible(has_datasets)
        self.tabs.setTabVisible(1, kind != "settled")

    def _show_guess(self, name: str, guess: object) -> None:
        field = self.fields[name]
        if isinstance(editor := field.editor, QLineEdit):
            editor.setPlaceholderText(field.parameter.show(guess) or field.parameter.if_empty)
            if editor.hasFocus() and editor.isModified():
                return  # just emptied, to type something else
        field.set_value(guess)
        if isinstance(editor, QLineEdit) and editor.hasFocus():
            editor.selectAll()

    def _list_datasets(self, datasets: dict[str, str]) -> None:
        if self.datasets.count() or not datasets:
            return
        chosen = {name.strip("/") for name in self._chosen.get("dataset", ())}
        with QSignalBlocker(self.datasets):
            for path, description in datasets.items():
                item = QListWidgetItem(description, self.datasets)
                item.setData(Qt.ItemDataRole.UserRole, path)
                item.setCheckState(Qt.CheckState.Checked if path.strip("/") in chosen else Qt.CheckState.Unchecked)

    def _on_field(self, name: str) -> None:
        self._misread.pop(name, None)
        try:
            value = self.fields[name].value()
        except SequenceError as error:
            self._misread[name], value = error, None
        self._choose(name, value)

    def _on_dataset(self, changed: QListWidgetItem) -> None:
        items = [self.datasets.item(row) for row in range(self.datasets.count())]
        if self._kind == "table":  # one sheet at a time
            with QSignalBlocker(self.datasets):
                for item in (each for each in items if each is not changed):
                    item.setCheckState(Qt.CheckState.Unchecked)
        ticked = [item.data(Qt.ItemDataRole.UserRole) for item in items if item.checkState() == Qt.CheckState.Checked]
        self._choose("dataset", ticked or None)

    def _on_rename(self) -> None:
        names, kinds = self.channels.names, self._kinds_by_row()
        self._names = names
        self._set_kinds(kinds)
        self._choose("names", names)

    def _on_kind(self, row: int) -> None:
        self._set_kinds(self._kinds_by_row() | {row: self.channels.kind(row)})
        self.edited.emit()

    def _kinds_by_row(self) -> dict[int, str]:
        chosen = ImportOptions(kinds=self._chosen.get("kinds")).kinds_for(self._names)
        return {row: kind for row, kind in enumerate(chosen) if kind}

    def _set_kinds(self, kinds: dict[int, str]) -> None:
        """By name, so that they also fit files whose channels are in another order; by place if names clash."""
        names = [name.casefold() for name in self._names]
        if kinds and (len(set(names)) < len(names) or "" in names):
            self._chosen["kinds"] = [self.channels.kind(row) for row in range(len(names))]
        elif kinds:
            self._chosen["kinds"] = [f"{self._names[row]}={kind}" for row, kind in sorted(kinds.items())]

    def _choose(self, name: str, value: object) -> None:
        if name in _RESHAPING:
            self.forget_channels()
            self.channels.show_channels((), ())
        self._chosen.pop(name, None)
        if value is not None:
            self._chosen[name] = value
        if name == "rate_hz":  # typing over the file's own rate says that the file is wrong
            self._chosen.pop("force_rate", None)
            if value is not None and self._file_has_rate:
                self._chosen["force_rate"] = True
        if name == "scale":  # and so does a scale for a file that describes its own channels
            self._chosen.pop("force_scale", None)
            if value is not None and self._kind == "settled":
                self._chosen["force_scale"] = True
        self.edited.emit()


_SIZE_PX = (1120, 660)
_CHOICES_WIDTH_PX = 350
_TYPING_PAUSE_MS = 200
_DOUBTS_SHOWN = 2


@dataclass(frozen=True, eq=False)
class _Outcome:
    options: ImportOptions
    preview: Preview
    figure: Figure | None
    spans: list[float]
    summary: str


class ImportDialog(QDialog):
    """Opens the file only with choices that the preview has shown to work."""

    def __init__(
        self, parent: QWidget, path: Path, options: ImportOptions, then: Callable[[ImportOptions], object], why: str
    ) -> None:
        super().__init__(parent.window())
        self.setWindowTitle(f"Import {path.name}")
        self._path, self._then = path, then
        self._outcome: _Outcome | None = None
        self._open_when_ready = False
        self._worker = LatestJobWorker(self)
        self._pause = QTimer(self, singleShot=True, interval=_TYPING_PAUSE_MS)
        self._pause.timeout.connect(self._read)
        self.choices = ImportChoices(options)
        self.choices.setFixedWidth(_CHOICES_WIDTH_PX)
        self.choices.edited.connect(self._on_edit)
        self.sheet, self.traces = SheetView(), FigureView()
        self.sheet.setAccessibleName("The table as it is read")
        self.sheet.setTabKeyNavigation(False)
        self.traces.set_theme(theme_of(self))
        self.summary = QPlainTextEdit(readOnly=True, tabChangesFocus=True, plainText="Reading…")
        self.summary.setAccessibleName("What was found")
        self.problem = plain_label(why, wrap=True)
        self.problem.setProperty("role", "problem")
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.open_button = buttons.addButton("&Open", QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.finished.connect(self._stop)
        self._arrange(buttons)
        self.open_button.setDefault(True)
        self.choices.fields["rate_hz"].editor.setFocus()
        self._read()

    @property
    def is_current(self) -> bool:
        """Whether the preview shows the choices as they now are."""
        return not self._pause.isActive() and not self._worker.busy

    def accept(self) -> None:
        if self._pause.isActive():
            self._read()
        self._open_when_ready = not self.is_current
        if self.is_current and self._outcome and not self._outcome.preview.problem:
            options = self._outcome.options
            super().accept()
            self._then(options)

    def _arrange(self, buttons: QDialogButtonBox) -> None:
        shown = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        for widget in (self.sheet, self.traces, self.summary):
            shown.addWidget(widget)
        shown.setSizes([150, 350, 95])
        middle, bottom, column = QHBoxLayout(), QHBoxLayout(), QVBoxLayout(self)
        middle.addWidget(self.choices)
        middle.addWidget(shown, 1)
        bottom.addWidget(self.problem, 1)
        bottom.addWidget(buttons)
        column.addLayout(middle, 1)
        column.addLayout(bottom)
        self.resize(*_SIZE_PX)

    def _on_edit(self) -> None:
        self._outcome, self._open_when_ready = None, False
        self._worker.cancel()
        self.open_button.setEnabled(True)  # so that Enter straight after typing is not lost
        self._pause.start()

    def _read(self) -> None:
        self._pause.stop()
        try:
            options, path = self.choices.options(), self._path
        except AnalyzerError as error:
            self._show_problem(error)
        else:
            self._worker.submit(lambda: _work(path, options), self._show)

    def _show(self, outcome: _Outcome) -> None:
        self._outcome = outcome
        if outcome.options != self.choices.options():
            self.choices.forget_channels()
        self.choices.show_preview(outcome.preview, outcome.spans)
        self.sheet.set_sheet(outcome.preview.sheet)
        self.traces.set_figure(outcome.figure)
        self.summary.setPlainText(outcome.summary)
        self._show_problem(outcome.preview.problem, doubts(outcome.preview.data) if outcome.preview.data else ())
        if self._open_when_ready:
            self.accept()

    def _show_problem(self, error: AnalyzerError | None, doubted: Sequence[str] = ()) -> None:
        """A doubt is shown in the same place, but the user may know better and open the file."""
        self.problem.setText(_without_flags(error.message if error else " ".join(doubted[:_DOUBTS_SHOWN])))
        self.open_button.setEnabled(error is None)

    def _stop(self) -> None:
        self._pause.stop()
        self._worker.cancel()


def ask_import_options(
    parent: QWidget, path: Path, options: ImportOptions, then: Callable[[ImportOptions], object], why: str = ""
) -> None:
    """`why` says what kept the file from opening, until the preview has something newer to say."""
    present(ImportDialog(parent, path, options, then, _without_flags(why)))


def _work(path: Path, options: ImportOptions) -> _Outcome:
    found = preview(path, options)
    if found.data is None and (options.names or options.kinds):
        # Names that were given for another file cannot be mended in a list of channels that fails to fill.
        unnamed = replace(options, names=None, kinds=None)
        again = preview(path, unnamed)
        if again.data:
            told = "The names and types that were chosen do not fit this file, so its own are shown."
            options, found = unnamed, replace(again, data=again.data.with_notices(told))
    spans = [] if found.samples is None else [usual_span(values) for values in found.samples]
    return _Outcome(options, found, preview_figure(found), spans, _summary(found))


def _summary(found: Preview) -> str:
    if found.data is None:
        return ""
    if not found.rate_is_known:
        channels = counted(len(found.data.channels), "channel")
        return f"{channels} of {'' if found.whole else 'over '}{found.data.n_samples:,} samples."
    _, length, *rest = description_lines(found.data)
    facts = ". ".join([length, *(line for line in rest if line.startswith(("Events", "Gaps")))])
    beside_buttons = doubts(found.data)[:_DOUBTS_SHOWN]
    notices = [_without_flags(notice) for notice in found.data.notices if notice not in beside_buttons]
    return "\n".join([f"{'' if found.whole else 'Only the start is read here. '}{facts}.", *notices])


def _without_flags(text: str) -> str:
    """Messages name the command line's flags, which mean nothing here."""
    return re.sub(r" \(--[^()]+\)", "", text)

"""The import dialog's fields. They show the reader's guesses, but only what the user changes becomes a choice.

A guess that became a choice would be saved with the sequence, and forced on every other file of a batch.
"""

from functools import partial
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QLineEdit, QListWidget, QListWidgetItem, QTabWidget, QVBoxLayout, QWidget

from eeg_analyzer.engine.formats.options import ImportOptions
from eeg_analyzer.engine.formats.preview import Preview
from eeg_analyzer.engine.model.errors import SequenceError
from eeg_analyzer.gui.dialogs.import_channels import ChannelTable
from eeg_analyzer.gui.dialogs.settings_form import SettingsForm
from eeg_analyzer.gui.text import plain_label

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
    "settled": {"unit", "event_column", "trigger_mask"},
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
        self._dataset_hint = plain_label(
            "Tick the datasets that hold the signals. With none ticked, the likeliest are read.", wrap=True
        )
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
        self._offer(found.kind)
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

    def _offer(self, kind: str) -> None:
        for form in self._forms:
            form.offer_only({*_OFFERED[kind], *self._chosen})
        for widget in (self.datasets, self._dataset_hint):
            widget.setVisible(kind == "datasets")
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

    def _on_dataset(self) -> None:
        items = map(self.datasets.item, range(self.datasets.count()))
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
        self.edited.emit()

"""The import dialog's list of channels, in which names and kinds are changed."""

from collections.abc import Sequence

from PySide6.QtCore import QAbstractItemModel, QModelIndex, QPersistentModelIndex, QSignalBlocker, Qt, QTimer, Signal
from PySide6.QtWidgets import (
    QComboBox,
    QHeaderView,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from eeg_analyzer.engine.model.channels import Channel, ChannelKind

KIND_TITLES: dict[ChannelKind, str] = {"eeg": "EEG", "eog": "EOG", "event": "Event", "other": "Other"}
NAME, KIND, SIZE = range(3)
_Index = QModelIndex | QPersistentModelIndex


class ChannelTable(QTableWidget):
    renamed = Signal()
    kind_changed = Signal(int)
    """The channel's row."""

    def __init__(self) -> None:
        super().__init__(0, 3)
        self.setHorizontalHeaderLabels(["Channel", "Kind", "Peak to peak"])
        self.setAccessibleName("Channels")
        self.setToolTip("Click a name or a kind to change it.")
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

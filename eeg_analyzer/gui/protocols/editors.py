"""Editing a protocol's text, and typing norms into a table."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QHeaderView,
    QPlainTextEdit,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from eeg_analyzer.engine.formats.atomic import write_bytes
from eeg_analyzer.engine.model.errors import AnalyzerError, SequenceError
from eeg_analyzer.engine.model.table import Row
from eeg_analyzer.engine.protocols.files import SHIPPED
from eeg_analyzer.engine.protocols.norms import Norm, Norms, typed_norm
from eeg_analyzer.engine.protocols.protocol import Protocol
from eeg_analyzer.engine.reports.patient import value_title
from eeg_analyzer.gui.dialogs.files import ask_save, own_folder
from eeg_analyzer.gui.text import plain_label

PROTOCOL_FILTERS, NORMS_FILTERS = ("Protocols (*.toml)",), ("Norms (*.toml)",)
_COLUMNS = {"low": "Lower limit", "high": "Upper limit", "mean": "Mean", "sd": "SD", "n": "Controls"}


def file_stem(title: str) -> str:
    return re.sub(r"\W+", "-", title).strip("-").lower() or "protocol"


class _SavingDialog(QDialog):
    """It stays open, and says why, until its content is sound and has been saved."""

    def __init__(self, parent: QWidget, title: str, about: str, editor: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.resize(760, 600)
        self.problem = plain_label(wrap=True)
        self.problem.setProperty("role", "problem")
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        buttons.addButton("&Save as…", QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self._try_saving)
        buttons.rejected.connect(self.reject)
        column = QVBoxLayout(self)
        for widget in (plain_label(about, wrap=True), editor, self.problem, buttons):
            column.addWidget(widget)

    def _try_saving(self) -> None:
        self.problem.clear()
        try:
            self.save()
        except AnalyzerError as error:
            self.problem.setText(error.message)

    def save(self) -> None:
        raise NotImplementedError


class ProtocolEditor(_SavingDialog):
    def __init__(self, parent: QWidget, text: str, path: Path | None) -> None:
        self.text, self._path = QPlainTextEdit(), path
        self.text.setPlainText(text)
        self.text.setAccessibleName("Protocol")
        self.text.setTabChangesFocus(True)
        self.text.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        about = "Times are in seconds. Give it a title of its own. Once saved, it is in the Protocols menu."
        super().__init__(parent, "Edit a protocol", about, self.text)

    def save(self) -> None:
        text = self.text.toPlainText()
        title, folder = Protocol.parse(text).title, own_folder("protocols")

        def write(path: Path) -> None:
            if path.parent.resolve() == SHIPPED.resolve():
                raise SequenceError("The program's own protocols are not changed.", "Save yours in another folder.")
            write_bytes(path, text.encode(errors="replace"))
            self.accept()

        own = self._path if self._path and self._path.parent == folder else folder / file_stem(title)
        ask_save(self, "Save the protocol", PROTOCOL_FILTERS, own.with_suffix(""), write)


class NormsEditor(_SavingDialog):
    """A row for each value of the protocol, for both sides alike. Norms from controls' values are kept as they are."""

    def __init__(
        self,
        parent: QWidget,
        protocol: Protocol,
        rows: Sequence[Row],
        old: Norms | None,
        then: Callable[[Path], object],
    ) -> None:
        self._protocol, self._old, self._then = protocol, old, then
        self._rows = list({(row.name, row.measure, self._condition(row)): row for row in rows}.values())
        self.table = QTableWidget(len(self._rows), 1 + len(_COLUMNS))
        self.table.setAccessibleName("Norms")
        self.table.setHorizontalHeaderLabels(["Value", *_COLUMNS.values()])
        self.table.verticalHeader().hide()
        self.table.horizontalHeader().setDefaultSectionSize(84)
        self.table.horizontalHeader().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self._shown: list[Norm] = []
        for number, row in enumerate(self._rows):
            where = (row.condition if row.measure.startswith("side_") else self._condition(row)).lower()
            title = QTableWidgetItem(", ".join(filter(None, (value_title(row), where))))
            title.setFlags(Qt.ItemFlag.ItemIsEnabled)
            self.table.setItem(number, 0, title)
            self._fill(number, row)
        about = (
            "For each value that you have a norm for, give its limits, or else your controls' mean, SD and number. "
            f"The norms are saved with the protocol “{protocol.title}”, and hold for no other."
        )
        super().__init__(parent, "Type in norms", about, self.table)

    def _condition(self, row: Row) -> str:
        return "" if self._protocol.side else row.condition

    def _fill(self, number: int, row: Row) -> None:
        place = row.name, row.measure, self._condition(row), ""
        for norm in self._old.norms if self._old else ():
            if norm.values is None and (norm.name, norm.measure, norm.condition, norm.channel) == place:
                self._shown.append(norm)
                for column, key in enumerate(_COLUMNS, 1):
                    if (value := getattr(norm, key)) is not None:
                        scale = 1000 if row.unit == "s" and key != "n" else 1
                        self.table.setItem(number, column, QTableWidgetItem(f"{scale * value:.10g}"))

    def save(self) -> None:
        typed = []
        for number, row in enumerate(self._rows):
            items = {key: self.table.item(number, column) for column, key in enumerate(_COLUMNS, 1)}
            if cells := {key: item.text() for key, item in items.items() if item and item.text().strip()}:
                self.table.selectRow(number)
                place = {"name": row.name, "measure": row.measure, "condition": self._condition(row)}
                typed.append(typed_norm(cells | place | {"unit": "ms" if row.unit == "s" else ""}))
        if not typed:
            raise SequenceError("The table is empty.", "Type in at least one limit.")
        replaced = [row for row in self._rows if any(norm.is_for(row) for norm in typed)]
        others = [
            norm
            for norm in (self._old.norms if self._old else ())
            if norm not in self._shown
            and not any(
                (norm.name, norm.measure) == (r.name, r.measure) and self._condition(r) in ("", norm.condition)
                for r in replaced
            )
        ]
        coverage = self._old.coverage_percent if self._old else Norms.coverage_percent
        norms = Norms(protocol=self._protocol, norms=(*typed, *others), coverage_percent=coverage)

        def write(path: Path) -> None:
            norms.save(path)
            self.accept()
            self._then(path)

        ask_save(self, "Save the norms", NORMS_FILTERS, own_folder("norms") / file_stem(self._protocol.title), write)

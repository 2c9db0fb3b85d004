"""Saving a table of results for Excel or MATLAB."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from PySide6.QtWidgets import QWidget

from eeg_analyzer.engine.formats.tables import TABLE_FILTERS
from eeg_analyzer.engine.model.parameters import Settings, param
from eeg_analyzer.gui.dialogs.files import ask_save
from eeg_analyzer.gui.dialogs.settings_dialog import ask_settings
from eeg_analyzer.gui.state.workspace import Workspace


@dataclass(frozen=True, kw_only=True)
class TableStyle(Settings):
    """Excel opens .xlsx best; MATLAB's readtable and R read CSV."""

    layout: Literal["long", "wide"] = param(
        "long",
        label="Layout",
        help="Statistics programs prefer a row per value.",
        choice_labels={"long": "Long: a row per value", "wide": "Wide: a row per file"},
    )
    decimal_comma: bool = param(False, label="Decimal comma", help="Write 0,5 in text files, as much of Europe does.")


def ask_to_save_table(
    parent: QWidget, workspace: Workspace, suggested: Path, write: Callable[[Path, bool, bool], object]
) -> None:
    """`write` takes the path, whether wide, and whether with decimal commas; it runs in a worker."""
    preferences = workspace.preferences

    def ask_where(style: TableStyle) -> None:
        def save(path: Path) -> None:
            workspace.write(path, lambda: write(path, style.layout == "wide", style.decimal_comma))

        preferences.set("decimal_comma", style.decimal_comma)
        ask_save(parent, "Save the table", TABLE_FILTERS, suggested, save)

    ask_settings(
        parent, "Save the table", TableStyle, {"decimal_comma": preferences.get("decimal_comma", False)}, ask_where
    )

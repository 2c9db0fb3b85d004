"""The choices for a file that does not say all about itself."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QWidget

from eeg_analyzer.engine.formats.options import ImportOptions
from eeg_analyzer.gui.dialogs.messages import present
from eeg_analyzer.gui.dialogs.settings_dialog import SettingsDialog
from eeg_analyzer.gui.dialogs.settings_form import SettingsForm


def ask_import_options(
    parent: QWidget, path: Path, options: ImportOptions, then: Callable[[ImportOptions], object], why: str = ""
) -> None:
    form = SettingsForm(ImportOptions, options.to_mapping())
    present(SettingsDialog(parent, f"Import {path.name}", why, form, then))

"""Choosing files. The dialogs do not block: the choice comes to a callback."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QFileDialog, QWidget

from eeg_analyzer.engine.about import user_folder
from eeg_analyzer.gui.dialogs.messages import present, telling_failures

SEQUENCE_FILTERS = ("Sequences (*.toml)",)
STUDY_FILTERS = ("Studies (*.toml)",)


def dropped_paths(event: QDropEvent) -> list[Path]:
    return [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]


def own_folder(name: str) -> Path:
    """One of the user's own folders, made if need be so that a dialog can start there."""
    with suppress(OSError):
        user_folder(name).mkdir(parents=True, exist_ok=True)
    return user_folder(name)


def ask_open(
    parent: QWidget,
    title: str,
    filters: Sequence[str],
    then: Callable[[list[Path]], object],
    folder: Path | None = None,
    *,
    several: bool = False,
) -> None:
    dialog = _dialog(parent, title, filters, folder, then)
    dialog.setFileMode(QFileDialog.FileMode.ExistingFiles if several else QFileDialog.FileMode.ExistingFile)
    present(dialog)


def ask_folder(parent: QWidget, title: str, then: Callable[[Path], object], folder: Path | None = None) -> None:
    dialog = _dialog(parent, title, (), folder, lambda paths: then(paths[0]))
    dialog.setFileMode(QFileDialog.FileMode.Directory)
    present(dialog)


def ask_save(
    parent: QWidget, title: str, filters: Sequence[str], suggested: Path, then: Callable[[Path], object]
) -> None:
    """`suggested` has no ending: a name without one gets that of the chosen filter."""
    dialog = _dialog(parent, title, filters, suggested.parent, lambda paths: then(paths[0]))
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(_ending_of(filters[0]))
    dialog.selectFile(suggested.name + _ending_of(filters[0]))
    dialog.filterSelected.connect(lambda chosen: dialog.setDefaultSuffix(_ending_of(chosen)))
    present(dialog)


def _dialog(
    parent: QWidget, title: str, filters: Sequence[str], folder: Path | None, then: Callable[[list[Path]], object]
) -> QFileDialog:
    dialog = QFileDialog(parent.window(), title, str(folder or ""))
    if filters:
        dialog.setNameFilters(list(filters))
    dialog.accepted.connect(lambda: telling_failures(parent, then)([Path(name) for name in dialog.selectedFiles()]))
    return dialog


def _ending_of(name_filter: str) -> str:
    found = re.search(r"\*(\.\w+)", name_filter)
    return found[1] if found else ""

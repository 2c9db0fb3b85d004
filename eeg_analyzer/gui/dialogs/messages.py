"""Errors and questions. None of them blocks: the answer comes to a callback."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import ParamSpec

from PySide6.QtCore import QObject, Qt
from PySide6.QtWidgets import QApplication, QDialog, QMessageBox, QWidget

from eeg_analyzer.engine.about import NAME
from eeg_analyzer.engine.faults import log_fault, log_path
from eeg_analyzer.engine.model.errors import AnalyzerError

P = ParamSpec("P")


def present(dialog: QDialog) -> None:
    """Show a dialog over its window, and delete it when it closes."""
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    QDialog.open(dialog)  # the print dialog hides this method behind another of its name


def show_failure(origin: QObject | None, error: BaseException) -> None:
    """Tell the user of an expected error. Any other is raised again, for the program's last-resort handler."""
    if not isinstance(error, AnalyzerError):
        raise error
    _show_once(_box(origin, QMessageBox.Icon.Warning, failure_text(error)))


def failure_text(error: AnalyzerError) -> str:
    named = f"{Path(error.file).name}\n\n" if error.file else ""
    return f"{named}{error.cause}\n\n{error.remedy}"


def failure_line(error: Exception) -> str:
    """For a label that stands in for a result. An unexpected error is raised again."""
    if not isinstance(error, AnalyzerError):
        raise error
    return error.message


def telling_failures(origin: QObject, act: Callable[P, object]) -> Callable[P, None]:
    """`act`, with its expected errors shown to the user."""

    def guarded(*arguments: P.args, **named: P.kwargs) -> None:
        try:
            act(*arguments, **named)
        except AnalyzerError as error:
            show_failure(origin, error)

    return guarded


def show_fault(error: BaseException) -> None:
    """For an error that the program did not expect."""
    details = log_fault(error)
    box = _box(
        QApplication.activeWindow(),
        QMessageBox.Icon.Critical,
        "Internal error: that action was not carried out. Your work is intact.\n\n"
        f"The details contain no patient data. They are also in {log_path()}.",
    )
    box.setDetailedText(details)
    box.addButton(QMessageBox.StandardButton.Close)
    copy = box.addButton("Copy details", QMessageBox.ButtonRole.ActionRole)
    copy.clicked.connect(lambda: QApplication.clipboard().setText(details))
    _show_once(box)


def inform(origin: QObject, text: str) -> None:
    present(_box(origin, QMessageBox.Icon.NoIcon, text))


def ask(origin: QObject, question: str, answers: Mapping[str, Callable[[], object]], cancel: str = "Cancel") -> None:
    """A button per answer, the first of them the default, and one that does nothing."""
    box = _box(origin, QMessageBox.Icon.Question, question)
    buttons = {
        box.addButton(text, QMessageBox.ButtonRole.AcceptRole): telling_failures(origin, act)
        for text, act in answers.items()
    }
    box.setDefaultButton(next(iter(buttons)))
    box.setEscapeButton(box.addButton(cancel, QMessageBox.ButtonRole.RejectRole))
    box.finished.connect(lambda _: buttons.get(box.clickedButton(), lambda: None)())  # type: ignore[call-overload]
    present(box)


def _box(origin: QObject | None, icon: QMessageBox.Icon, text: str) -> QMessageBox:
    while origin is not None and not isinstance(origin, QWidget):
        origin = origin.parent()
    box = QMessageBox(icon, NAME, "", parent=origin.window() if origin else None)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    box.setText(text)
    return box


def _show_once(box: QMessageBox) -> None:
    # Several views may meet the same vanished file at once.
    shown = (each for each in QApplication.topLevelWidgets() if isinstance(each, QMessageBox) and each.isVisible())
    if any(each.text() == box.text() for each in shown):
        box.deleteLater()
    else:
        _unowned[:] = [] if box.parent() else [box]
        present(box)


_unowned: list[QMessageBox] = []
"""Keeps alive a box that has no window to belong to."""

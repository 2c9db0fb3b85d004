"""Starting and ending the program."""

import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QEvent, QObject
from PySide6.QtGui import QFileOpenEvent
from PySide6.QtWidgets import QApplication

from eeg_analyzer.engine.about import NAME
from eeg_analyzer.engine.formats.options import ImportOptions
from eeg_analyzer.engine.steps import sequence
from eeg_analyzer.gui.closing import offer_recovery
from eeg_analyzer.gui.dialogs.messages import show_fault
from eeg_analyzer.gui.main_window import MainWindow
from eeg_analyzer.gui.workers import wait_for_threads

SWITCH_INTERVAL_S = 0.0005
"""Python's usual 5 ms would let a worker hold up the window at each call into Qt."""


class _Opener(QObject):
    """macOS hands over a double-clicked file as an event rather than an argument."""

    def __init__(self, window: MainWindow) -> None:
        super().__init__(window)
        self._workspace = window.workspace

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QFileOpenEvent):
            self._workspace.open(Path(event.file()))
        return isinstance(event, QFileOpenEvent)


def run_window(files: Sequence[Path] = (), options: ImportOptions | None = None, *, demo: bool = False) -> int:
    application = QApplication.instance() or QApplication(["eeg-analyzer"])
    application.setApplicationName(NAME)
    QApplication.setDesktopFileName("eeg-analyzer")
    sys.setswitchinterval(SWITCH_INTERVAL_S)
    sys.excepthook = lambda kind, error, trace: show_fault(error)
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # unsaved work has its safety copy
    window = MainWindow()
    if sys.platform == "darwin":
        application.installEventFilter(_Opener(window))
    window.show()
    for path in files:
        window.workspace.open(path, sequence.Sequence(import_options=options or ImportOptions()))
    if demo:
        window.workspace.open_demo()
    offer_recovery(window, window.workspace)
    status = application.exec()
    wait_for_threads(10)
    return status

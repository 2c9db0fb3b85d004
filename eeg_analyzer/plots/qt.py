"""Starting Qt where there may be no window and no display. Importing this module loads no Qt."""

import importlib
import sys

from eeg_analyzer.engine.model.errors import AnalyzerError

QT_LIBRARIES = (
    "on Debian and Ubuntu: sudo apt-get install libegl1 libgl1 libglib2.0-0 libfontconfig1 libdbus-1-3 "
    "libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 libxcb-keysyms1 libxcb-shape0"
)


def require_qt() -> None:
    """Call it before importing a module that imports Qt."""
    try:
        importlib.import_module("PySide6.QtWidgets")
    except ImportError as error:
        raise AnalyzerError(
            f"Nothing can be drawn, because Qt did not load ({error}).", f"Install its libraries; {QT_LIBRARIES}"
        ) from error


def ensure_qt() -> None:
    """Make Qt ready to paint."""
    require_qt()
    from PySide6.QtGui import QFontDatabase
    from PySide6.QtWidgets import QApplication

    if QApplication.instance() is None:
        # Windows and macOS can always paint, and Qt's offscreen platform does not find their fonts.
        platform = [] if sys.platform in ("win32", "darwin") else ["-platform", "offscreen"]
        QApplication(["eeg-analyzer", *platform])
    if not QFontDatabase.families():
        raise AnalyzerError(
            "Figures cannot be drawn, because this computer has no fonts.",
            "Install one; on Debian and Ubuntu: sudo apt-get install fonts-liberation",
        )

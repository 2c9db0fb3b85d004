"""Starting Qt where there may be no window and no display. Importing this module loads no Qt."""

import sys

from eeg_analyzer.engine.model.errors import AnalyzerError


def ensure_qt() -> None:
    """Make Qt ready to paint. Call it before importing a module that imports Qt."""
    try:
        from PySide6.QtGui import QFontDatabase
        from PySide6.QtWidgets import QApplication
    except ImportError as error:
        raise AnalyzerError(
            f"Figures cannot be drawn, because Qt did not load ({error}).",
            "Install Qt's system libraries; on Debian and Ubuntu: "
            "sudo apt-get install libegl1 libgl1 libglib2.0-0 libfontconfig1 libdbus-1-3 libxkbcommon0",
        ) from error
    if QApplication.instance() is None:
        # Windows and macOS can always paint, and Qt's offscreen platform does not find their fonts.
        platform = [] if sys.platform in ("win32", "darwin") else ["-platform", "offscreen"]
        QApplication(["eeg-analyzer", *platform])
    if not QFontDatabase.families():
        raise AnalyzerError(
            "Figures cannot be drawn, because this computer has no fonts.",
            "Install one; on Debian and Ubuntu: sudo apt-get install fonts-liberation",
        )

"""The icons of commands: Material Design Icons, from the font that QtAwesome ships.

Importing QtAwesome itself would load and check all twelve of its fonts at every start, so only this one is loaded.
"""

import json
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QColor, QFont, QFontDatabase, QIcon, QPainter, QPixmap

SIZE_PX = 18
BY_ACTION = {
    "open": "folder-open-outline",
    "import": "table-arrow-left",
    "join": "link-variant",
    "demo": "play-circle-outline",
    "info": "information-outline",
    "save": "content-save-outline",
    "save_signal": "database-export-outline",
    "save_results": "table-arrow-right",
    "export": "export-variant",
    "print": "printer-outline",
    "undo": "undo",
    "redo": "redo",
    "copy": "content-copy",
    "annotate": "comment-text-outline",
    "clean": "auto-fix",
    "designer": "draw",
    "conditions": "tag-multiple-outline",
    "step_epoch": "content-cut",
    "average_now": "sigma",
    "difference_now": "delta",
    "measure_now": "ruler",
    "step_ica": "call-split",
    "step_pca": "axis-arrow",
    "patient_report": "file-chart-outline",
    "batch_of_folder": "folder-multiple-outline",
    "new_batch": "account-group-outline",
    "manual": "book-open-outline",
    "search": "magnify",
    "keys": "keyboard-outline",
    "play": "play-outline",
    "negative_up": "swap-vertical",
    "journal_figure": "image-edit-outline",
}


@cache
def _font() -> tuple[str, dict[str, str]]:
    """The family, and each icon's code."""
    found = find_spec("qtawesome")
    assert found and found.submodule_search_locations, "it is a dependency"
    folder = Path(found.submodule_search_locations[0], "fonts")
    font, codes = (max(folder.glob(f"materialdesignicons6-*.{ending}")) for ending in ("ttf", "json"))
    family = QFontDatabase.applicationFontFamilies(QFontDatabase.addApplicationFont(str(font)))
    return "".join(family[:1]), json.loads(codes.read_bytes())


@cache
def icon(name: str, colour: str) -> QIcon:
    family, codes = _font()
    made, font = QIcon(), QFont(family)
    for size in (SIZE_PX, 2 * SIZE_PX, 4 * SIZE_PX):
        picture = QPixmap(size, size)
        picture.fill(Qt.GlobalColor.transparent)
        font.setPixelSize(size)
        with QPainter(picture) as painter:
            painter.setFont(font)
            painter.setPen(QColor(colour))
            painter.drawText(QRect(0, 0, size, size), Qt.AlignmentFlag.AlignCenter, chr(int(codes[name], 16)))
        made.addPixmap(picture)
    return made

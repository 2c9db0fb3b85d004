"""Users' text stays text: Qt would otherwise read a file or channel name as markup."""

import html
import re

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel


def plain_label(text: str = "", *, wrap: bool = False) -> QLabel:
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(wrap)
    label.setText(text)
    return label


def tooltip_text(text: str) -> str:
    return "<qt>" + html.escape(text).replace("\n", "<br>") + "</qt>"


def menu_text(text: str) -> str:
    """For menus, tabs and buttons, where & would underline the next letter."""
    return text.replace("&", "&&")


def without_menu_letter(title: str) -> str:
    return re.sub("&(.)", r"\1", title)


def first_paragraph(docstring: str | None) -> str:
    return " ".join((docstring or "").strip().split("\n\n")[0].split())

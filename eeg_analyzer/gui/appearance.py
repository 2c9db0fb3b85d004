"""Light and dark."""

from string import Template

from PySide6.QtCore import QDir, Qt
from PySide6.QtGui import QColor, QGuiApplication, QPalette
from PySide6.QtWidgets import QApplication, QWidget

from eeg_analyzer.engine.about import RESOURCES
from eeg_analyzer.plots.theme import DARK, LIGHT, Theme

CHOICES = {"system": "As the &system", "light": "&Light", "dark": "&Dark"}
_COLOURS = {
    "window": ("#f3f5f7", "#262a31"),
    "button": ("#ffffff", "#343a43"),
    "stripe": ("#f6f7f9", "#23272e"),
    "outline": ("#c5cbd3", "#4a525d"),
    "hover": ("#e3e8ee", "#3f4651"),
    "tint": ("#d9ebf6", "#24475f"),
    "highlight": (LIGHT.accent, "#2a6f9e"),
    "highlight_hover": ("#005f95", "#3079ab"),
    "disabled": ("#9299a3", "#79818c"),
}
"""Light and dark: what the controls need beyond the colours of figures."""
_STYLE = RESOURCES / "style"
_ROLE = QPalette.ColorRole


def theme_of(widget: QWidget) -> Theme:
    return DARK if widget.palette().color(_ROLE.Window).lightness() < 128 else LIGHT


def apply_appearance(choice: str) -> None:
    system_is_dark = QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
    dark = choice == "dark" or (choice == "system" and system_is_dark)
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    if application.property("dark") != dark:
        colours = vars(DARK if dark else LIGHT) | {name: pair[dark] for name, pair in _COLOURS.items()}
        application.setProperty("dark", dark)
        application.setStyleSheet("")
        application.setStyle("Fusion")
        application.setPalette(_palette(colours))
        QDir.setSearchPaths("style", [str(_STYLE)])
        application.setStyleSheet(Template((_STYLE / "window.qss").read_text("utf-8")).substitute(colours))


def _palette(colours: dict[str, str]) -> QPalette:
    palette = QPalette(QColor(colours["button"]), QColor(colours["window"]))
    texts = (_ROLE.WindowText, _ROLE.Text, _ROLE.ButtonText)
    for roles, colour in (
        ((*texts, _ROLE.ToolTipText), colours["foreground"]),
        ((_ROLE.Base, _ROLE.ToolTipBase), colours["background"]),
        ((_ROLE.AlternateBase,), colours["stripe"]),
        ((_ROLE.PlaceholderText,), colours["muted"]),
        ((_ROLE.Link, _ROLE.LinkVisited), colours["accent"]),
        ((_ROLE.Highlight, _ROLE.Accent), colours["highlight"]),
        ((_ROLE.HighlightedText,), "#ffffff"),
    ):
        for role in roles:
            palette.setColor(role, QColor(colour))
    for role in texts:
        palette.setColor(QPalette.ColorGroup.Disabled, role, QColor(colours["disabled"]))
    return palette

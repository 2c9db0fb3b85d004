"""Only the plugins that a desktop needs. The others would bring GTK, QML and drivers for embedded screens."""

from pathlib import Path

from PyInstaller.utils.hooks.qt import add_qt6_dependencies

_WANTED = {
    "platforms": ("xcb", "wayland", "offscreen", "windows", "cocoa"),
    "platformthemes": ("xdgdesktopportal",),
    "platforminputcontexts": ("compose", "ibus"),
    "imageformats": ("svg", "ico", "icns"),
    "iconengines": ("svg",),
    "wayland-decoration-client": ("adwaita", "bradient"),
    "wayland-shell-integration": ("xdg-shell",),
}


def _is_wanted(source: str, target: str) -> bool:
    folder = Path(target)
    return "plugins" not in folder.parts or any(word in Path(source).name for word in _WANTED.get(folder.name, ()))


hiddenimports, binaries, datas = add_qt6_dependencies(__file__)
binaries = [each for each in binaries if _is_wanted(*each)]

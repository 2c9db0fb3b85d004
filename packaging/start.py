"""Set up all that EEG Analyzer needs, then start it or test it. It needs only Python 3.11 or newer.

python packaging/start.py demo         any `eeg-analyzer` command line
python packaging/start.py test [...]   the tests; further arguments go to pytest
"""

import ctypes
import hashlib
import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")

INSTALLERS = {
    "apt-get": ["apt-get", "install", "-y", "--no-install-recommends"],
    "dnf": ["dnf", "install", "-y"],
    "pacman": ["pacman", "-S", "--noconfirm", "--needed"],
}
# What Qt loads on Linux, and the package that holds it, in the order of INSTALLERS.
LIBRARIES = {
    "libEGL.so.1": ("libegl1", "libglvnd-egl", "libglvnd"),
    "libGL.so.1": ("libgl1", "libglvnd-glx", "libglvnd"),
    "libglib-2.0.so.0": ("libglib2.0-0", "glib2", "glib2"),
    "libdbus-1.so.3": ("libdbus-1-3", "dbus-libs", "dbus"),
    "libfontconfig.so.1": ("libfontconfig1", "fontconfig", "fontconfig"),
    "libX11-xcb.so.1": ("libx11-xcb1", "libX11-xcb", "libx11"),
    "libxkbcommon.so.0": ("libxkbcommon0", "libxkbcommon", "libxkbcommon"),
    "libxkbcommon-x11.so.0": ("libxkbcommon-x11-0", "libxkbcommon-x11", "libxkbcommon-x11"),
    "libxcb-cursor.so.0": ("libxcb-cursor0", "xcb-util-cursor", "xcb-util-cursor"),
    "libxcb-icccm.so.4": ("libxcb-icccm4", "xcb-util-wm", "xcb-util-wm"),
    "libxcb-keysyms.so.1": ("libxcb-keysyms1", "xcb-util-keysyms", "xcb-util-keysyms"),
    "libxcb-randr.so.0": ("libxcb-randr0", "libxcb", "libxcb"),
    "libxcb-shape.so.0": ("libxcb-shape0", "libxcb", "libxcb"),
    "libxcb-sync.so.1": ("libxcb-sync1", "libxcb", "libxcb"),
    "libxcb-xfixes.so.0": ("libxcb-xfixes0", "libxcb", "libxcb"),
}
FONTS = ("fonts-liberation", "liberation-sans-fonts", "ttf-liberation")
# The tests check the clipboard and exported figures with these outside programs.
TEST_PROGRAMS = {
    "Xvfb": ("xvfb", "xorg-x11-server-Xvfb", "xorg-server-xvfb"),
    "xclip": ("xclip", "xclip", "xclip"),
    "rsvg-convert": ("librsvg2-bin", "librsvg2-tools", "librsvg"),
    "pdftoppm": ("poppler-utils", "poppler-utils", "poppler"),
}


def main(arguments):
    if sys.version_info < (3, 11):  # noqa: UP036 (this script is what meets an old Python)
        sys.exit("EEG Analyzer needs Python 3.11 or newer. Install one, and run this again with it.")
    testing = arguments[:1] == ["test"]
    if sys.platform == "linux":
        install_system_packages(testing)
    install_python_packages("test" if testing else "")
    if testing:
        return subprocess.call([PYTHON, "-m", "pytest", "-n", "auto", "--maxprocesses=4", *arguments[1:]], cwd=ROOT)
    return subprocess.call([PYTHON, "-m", "eeg_analyzer", *arguments])


def missing_system_packages(testing):
    missing = [packages for library, packages in LIBRARIES.items() if not loads(library)]
    if not any(Path("/usr/share/fonts").rglob("*.[ot]tf")):
        missing.append(FONTS)
    if not PYTHON.exists() and not importlib.util.find_spec("ensurepip"):
        missing.append((f"python3.{sys.version_info.minor}-venv", "python3-pip", "python-pip"))
    return missing + [packages for program, packages in TEST_PROGRAMS.items() if testing and not shutil.which(program)]


def loads(library):
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def install_system_packages(testing):
    """Install them where that needs no password; otherwise print the command, and try to go on."""
    missing = missing_system_packages(testing)
    if not missing:
        return
    manager = next(filter(shutil.which, INSTALLERS), "apt-get")
    column = list(INSTALLERS).index(manager)
    command = [*INSTALLERS[manager], *sorted({packages[column] for packages in missing})]
    as_root = [] if os.geteuid() == 0 else ["sudo", "-n"]
    if shutil.which(manager) and (not as_root or (shutil.which("sudo") and succeeds([*as_root, "true"]))):
        tell("Installing Qt's system libraries ...")
        if manager == "apt-get":
            succeeds([*as_root, "apt-get", "update"])
        if succeeds([*as_root, "env", "DEBIAN_FRONTEND=noninteractive", *command]):
            return
    tell(f"Some system packages are missing. Install them with:\n\n    sudo {' '.join(command)}\n")


def install_python_packages(extra):
    """Once for each state of pyproject.toml."""
    stamp = VENV / f"installed-{extra or 'program'}"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    tell(f"Installing EEG Analyzer into {VENV}; the first time takes a few minutes ...")
    if not (PYTHON.exists() and succeeds([PYTHON, "-m", "pip", "--version"])):
        require([sys.executable, "-m", "venv", "--clear", VENV], "The virtual environment could not be made.")
    target = f".[{extra}]" if extra else "."
    install = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--editable", target]
    require(install, "The Python packages could not be installed.")
    stamp.write_text(wanted)


def succeeds(command):
    return subprocess.run(command, capture_output=True, check=False).returncode == 0


def require(command, failure):
    if subprocess.call(command, cwd=ROOT, stdout=sys.stderr):
        sys.exit(f"{failure} Mend what the lines above name, and run this again.")


def tell(text):
    print(text, file=sys.stderr, flush=True)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

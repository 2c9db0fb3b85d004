"""The files that a double click opens, and how Linux, Windows and macOS are each told of them.

Text, HDF5 and MATLAB files are left out on purpose: most files with those endings are not recordings.
"""

from typing import NamedTuple

from eeg_analyzer.engine.about import NAME

COMMAND = "eeg-analyzer"
BUNDLE_ID = "app.eeg-analyzer"


class FileType(NamedTuple):
    ending: str
    title: str
    mime: str
    magic: str = ""
    """How such a file begins, where another kind of file has the same ending."""
    ours: bool = False
    """Only for its own format does the program ask to be the default."""


FILE_TYPES = (
    FileType("edf", "EDF recording", "application/x-edf"),
    FileType("bdf", "BDF recording", "application/x-biosemi-bdf", magic=r"\377BIOSEMI"),  # also a font's ending
    FileType("vhdr", "BrainVision recording", "application/x-brainvision-header"),
    FileType("set", "EEGLAB data set", "application/x-eeglab-set"),
    FileType("eegsession", f"{NAME} session", "application/x-eeg-analyzer-session", ours=True),
)


def desktop_entry() -> str:
    """install.sh adds the Exec line, once it knows where the program lies."""
    return f"""[Desktop Entry]
Type=Application
Name={NAME}
Comment=Explore EEG and evoked potentials
Icon={COMMAND}
Terminal=false
Categories=Science;MedicalSoftware;
Keywords=EEG;ERP;EDF;
StartupWMClass={NAME}
MimeType={"".join(f"{kind.mime};" for kind in FILE_TYPES)}
"""


def mime_package() -> str:
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">',
    ]
    for kind in FILE_TYPES:
        lines += [
            f'  <mime-type type="{kind.mime}">',
            f"    <comment>{kind.title}</comment>",
            f'    <icon name="{COMMAND}"/>',
            f'    <glob pattern="*.{kind.ending}"/>',
        ]
        if kind.magic:
            lines.append(f'    <magic><match type="string" offset="0" value="{kind.magic}"/></magic>')
        lines.append("  </mime-type>")
    return "\n".join([*lines, "</mime-info>", ""])


def inno_registry() -> str:
    """The lines of installer.iss's [Registry] section."""
    program = rf"{{app}}\{NAME}.exe"
    lines = []
    for kind in FILE_TYPES:
        handler = f"EEGAnalyzer.{kind.ending}"
        values = [
            (handler, "", kind.title, "uninsdeletekey"),
            (rf"{handler}\DefaultIcon", "", f"{program},0", "uninsdeletekey"),
            (rf"{handler}\shell\open\command", "", f'""{program}"" open ""%1""', "uninsdeletekey"),
            (rf".{kind.ending}\OpenWithProgids", handler, "", "uninsdeletevalue"),
        ]
        if kind.ours:
            values.append((f".{kind.ending}", "", handler, "uninsdeletevalue"))
        lines += [
            rf'Root: HKA; Subkey: "Software\Classes\{key}"; ValueType: string; ValueName: "{name}"; '
            f'ValueData: "{data}"; Flags: {flags}\n'
            for key, name, data, flags in values
        ]
    return "".join(lines)


def macos_document_types() -> list[dict[str, object]]:
    return [
        {
            "CFBundleTypeName": kind.title,
            "CFBundleTypeExtensions": [kind.ending],
            "CFBundleTypeRole": "Editor" if kind.ours else "Viewer",
            "LSHandlerRank": "Owner" if kind.ours else "Alternate",
        }
        for kind in FILE_TYPES
    ]

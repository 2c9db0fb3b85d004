"""Copying a drawing as vectors, in every form that another program may ask for."""

import atexit
import struct
from contextlib import suppress
from functools import cache
from pathlib import Path

from PySide6.QtCore import QBuffer, QMimeData
from PySide6.QtGui import QGuiApplication, QImage, QImageWriter, QWindow

from eeg_analyzer.engine.model.errors import AnalyzerError
from eeg_analyzer.gui import native_clipboard
from eeg_analyzer.plots.export import FORMATS, Drawing, Format, render

_BITMAP_FILE_HEADER = 14
_PROCESSES = Path("/proc")
_OFFICE_NAME = "SVXB (StarView Bitmap/Animation)"
OFFICE_MIME_TYPE = f'application/x-openoffice-svxb;windows_formatname="{_OFFICE_NAME}"'


def rendered_for_clipboard(drawing: Drawing) -> dict[Format, bytes]:
    """The slow part of copying, which any thread may do."""
    return {format: render(drawing, format) for format in FORMATS if format != "emf" or _system() == "windows"}


def put_on_clipboard(rendered: dict[Format, bytes]) -> None:
    """SVG, PDF and PNG together; also an enhanced metafile on Windows, and LibreOffice's own format except on macOS."""
    svg, pdf, png = rendered["svg"], rendered["pdf"], rendered["png"]
    try:
        match _system():
            case "windows":
                others: dict[int | str, bytes] = {"image/svg+xml": svg, "Portable Document Format": pdf, "PNG": png}
                others |= {_OFFICE_NAME: _office_graphic(svg), native_clipboard.CF_DIB: _bitmap(png)}
                native_clipboard.put_on_windows(int(_owner().winId()), rendered["emf"], others)
            case "cocoa":
                native_clipboard.put_on_macos({"com.adobe.pdf": pdf, "public.svg-image": svg, "public.png": png})
            case _:
                contents = {"image/svg+xml": svg, "application/pdf": pdf, "application/x-pdf": pdf, "image/png": png}
                _put_through_qt(contents | {OFFICE_MIME_TYPE: _office_graphic(svg)})
    except OSError as error:
        raise AnalyzerError(
            f"The view could not be copied: {error}.", "Try again, or export the view to a file."
        ) from error


def _system() -> str:
    return QGuiApplication.platformName()


class _Offer(QMimeData):
    """Draw and Impress paste 'application/pdf' before all else, as pixels that cannot be edited.

    So while LibreOffice runs, the PDF is listed under its other name, though still given under both.
    """

    def formats(self) -> list[str]:
        hidden = "application/pdf" if _office_is_running() else "application/x-pdf"
        return [name for name in super().formats() if name != hidden]

    def hasFormat(self, name: str) -> bool:
        return name in super().formats()


def _office_is_running() -> bool:
    for name_file in _PROCESSES.glob("[0-9]*/comm"):
        with suppress(OSError):  # the process has ended meanwhile
            if name_file.read_bytes() == b"soffice.bin\n":
                return True
    return False


def _put_through_qt(contents: dict[str, bytes]) -> None:
    data = _Offer()
    for mime_type, content in contents.items():
        data.setData(mime_type, content)
    QGuiApplication.clipboard().setMimeData(data)
    if _system() == "offscreen":
        # That platform would free the data after Python has ended, which aborts the process.
        atexit.register(QGuiApplication.clipboard().clear)


def _office_graphic(svg: bytes) -> bytes:
    """The SVG, wrapped as LibreOffice copies a picture. It would take the PNG rather than plain SVG."""
    version, svg_kind, no_owner = 1, 9, 0
    link = struct.pack("<HII", svg_kind, len(svg), no_owner)
    return b"NAT5" + struct.pack("<HIHI", version, 0, version, len(link)) + link + svg


@cache
def _owner() -> QWindow:
    """Windows takes clipboard data only from a window. This one is never shown."""
    return QWindow()


def _bitmap(png: bytes) -> bytes:
    """For the Windows programs that paste nothing else."""
    buffer = QBuffer()
    QImageWriter(buffer, b"bmp").write(QImage.fromData(png))
    return bytes(buffer.data().data())[_BITMAP_FILE_HEADER:]

"""Copying a drawing as vectors, in every form that another program may ask for."""

from functools import cache

from PySide6.QtCore import QBuffer, QMimeData
from PySide6.QtGui import QGuiApplication, QImage, QImageWriter, QWindow

from eeg_analyzer.engine.model.errors import AnalyzerError
from eeg_analyzer.gui import native_clipboard
from eeg_analyzer.plots.export import Drawing, render

_BITMAP_FILE_HEADER = 14


def copy_drawing(drawing: Drawing) -> None:
    """SVG, PDF and PNG together; also an enhanced metafile, except on macOS."""
    svg, pdf, png = render(drawing, "svg"), render(drawing, "pdf"), render(drawing, "png")
    try:
        match _system():
            case "windows":
                others: dict[int | str, bytes] = {"image/svg+xml": svg, "Portable Document Format": pdf, "PNG": png}
                others[native_clipboard.CF_DIB] = _bitmap(png)
                native_clipboard.put_on_windows(int(_owner().winId()), render(drawing, "emf"), others)
            case "cocoa":
                native_clipboard.put_on_macos({"com.adobe.pdf": pdf, "public.svg-image": svg, "public.png": png})
            case _:
                _put_through_qt({"image/svg+xml": svg, "application/pdf": pdf, "image/png": png})
    except OSError as error:
        raise AnalyzerError(
            f"The view could not be copied: {error}.", "Try again, or export the view to a file."
        ) from error


def _system() -> str:
    return QGuiApplication.platformName()


def _put_through_qt(contents: dict[str, bytes]) -> None:
    data = QMimeData()
    for mime_type, content in contents.items():
        data.setData(mime_type, content)
    QGuiApplication.clipboard().setMimeData(data)


@cache
def _owner() -> QWindow:
    """Windows takes clipboard data only from a window. This one is never shown."""
    return QWindow()


def _bitmap(png: bytes) -> bytes:
    """For the Windows programs that paste nothing else."""
    buffer = QBuffer()
    QImageWriter(buffer, b"bmp").write(QImage.fromData(png))
    return bytes(buffer.data().data())[_BITMAP_FILE_HEADER:]

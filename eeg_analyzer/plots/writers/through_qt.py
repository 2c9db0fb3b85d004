"""PDF and PNG, which Qt writes well."""

import math

from PySide6.QtCore import QBuffer, QIODevice, QMarginsF, QRectF, QSizeF, Qt
from PySide6.QtGui import QImage, QImageWriter, QPageSize, QPainter, QPdfWriter

from eeg_analyzer.engine.about import NAME
from eeg_analyzer.plots.writers.recorder import Paint, Size

_PNG_DPI = 300
_MOST_PIXELS = 40e6


def pdf_bytes(paint: Paint, size: Size, title: str) -> bytes:
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setTitle(title)
    writer.setCreator(NAME)
    writer.setResolution(96)
    # Qt's pages are whole points. Rounding up cuts nothing off, and the picture keeps its true size.
    page = QSizeF(*(math.ceil(side * 72 / 96 - 1e-6) for side in size))
    writer.setPageSize(QPageSize(page, QPageSize.Unit.Point, "", QPageSize.SizeMatchPolicy.ExactMatch))
    writer.setPageMargins(QMarginsF())
    with QPainter(writer) as painter:
        painter.setRenderHint(QPainter.RenderHint.LosslessImageRendering)
        paint(painter, QRectF(0, 0, *size))
    return bytes(buffer.data().data())


def png_bytes(paint: Paint, size: Size, title: str) -> bytes:
    """At 300 dpi, or less for a poster."""
    zoom = min(_PNG_DPI / 96, math.sqrt(_MOST_PIXELS / (size[0] * size[1])))
    image = QImage(round(size[0] * zoom), round(size[1] * zoom), QImage.Format.Format_RGB32)
    image.fill(Qt.GlobalColor.white)
    with QPainter(image) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.scale(zoom, zoom)
        paint(painter, QRectF(0, 0, *size))
    image.setDotsPerMeterX(round(zoom * 96 / 0.0254))
    image.setDotsPerMeterY(round(zoom * 96 / 0.0254))
    image.setText("Title", title)
    return encoded_png(image)


def encoded_png(image: QImage) -> bytes:
    buffer = QBuffer()
    QImageWriter(buffer, b"png").write(image)
    return bytes(buffer.data().data())

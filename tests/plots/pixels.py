"""Pictures as arrays, made by Qt or by an outside program."""

import shutil
import subprocess

import numpy as np
import pytest
from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QImage, QPainter, QPixmap

from eeg_analyzer.plots.painting import paint_figure
from eeg_analyzer.plots.theme import LIGHT


def outside(program, *arguments, **how):
    """What the program prints. The test is skipped where it is not installed."""
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    return subprocess.run([program, *map(str, arguments)], capture_output=True, check=True, timeout=120, **how).stdout


def pixels(picture):
    """(rows, columns, red green blue), of an image or of a PNG's bytes."""
    image = QImage.fromData(picture) if isinstance(picture, bytes) else picture
    image = image.convertToFormat(QImage.Format.Format_RGBX8888)
    return np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), -1, 4)[:, :, :3].astype(np.int16)


def painted(figure, width=400, height=300, theme=LIGHT, ratio=1):
    """The pixels as on the screen, and what lies where."""
    picture = QPixmap(width * ratio, height * ratio)
    picture.setDevicePixelRatio(ratio)
    with QPainter(picture) as painter:
        regions = paint_figure(painter, QRectF(0, 0, width, height), figure, theme)
    return pixels(picture.toImage()), regions


def near(picture, colour, tolerance=40):
    """Where the picture has about this colour."""
    return np.abs(picture - np.int16(QColor(colour).getRgb()[:3])).max(axis=2) <= tolerance

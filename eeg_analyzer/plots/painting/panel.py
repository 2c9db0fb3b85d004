"""What the layout needs of every kind of panel."""

from abc import ABC, abstractmethod

from PySide6.QtCore import QMarginsF, QRectF

from eeg_analyzer.plots.painting.canvas import HEADING, Canvas
from eeg_analyzer.plots.painting.regions import Regions


class PanelPainter(ABC):
    """A panel is a frame with margins for its lettering. The layout lines up the frames of neighbours."""

    def __init__(self, title: str) -> None:
        self._title = title

    @abstractmethod
    def heights(self, width: float) -> tuple[float, float, float]:
        """The least, the best and the greatest useful height of a cell of this width."""

    @abstractmethod
    def margins(self, width: float, height: float) -> QMarginsF:
        """What is needed around the frame in a cell of this size."""

    @abstractmethod
    def paint(self, canvas: Canvas, cell: QRectF, frame: QRectF, regions: Regions) -> None: ...

    def title_lines(self, width: float) -> list[str]:
        return HEADING.wrapped(self._title, width, most=2)

    def title_height(self, width: float) -> float:
        return len(self.title_lines(width)) * HEADING.height + 2 if self._title else 0.0

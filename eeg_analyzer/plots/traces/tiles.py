"""Traces painted into images that are kept while they scroll, so that a step costs only what it uncovers."""

import math
from dataclasses import dataclass, replace

from PySide6.QtGui import QColor, QImage, QPainter

from eeg_analyzer.plots.theme import Theme
from eeg_analyzer.plots.traces.layout import PageLayout
from eeg_analyzer.plots.traces.lines import Fits, Layer, fill_columns, layers_of, paint_lines
from eeg_analyzer.plots.traces.page import Content, Page

_KEPT_PAGES = 1.5
"""To either side of the current page."""
_MOST_SMOOTHED_LANES = 24


@dataclass(frozen=True, eq=False)
class Tile:
    """The columns [first, last), at the screen's own resolution."""

    first: int
    last: int
    image: QImage


@dataclass(frozen=True, eq=False, kw_only=True)
class TileCache:
    """It never changes, so a worker can extend one while the window shows it."""

    content: Content
    layout: PageLayout
    theme: Theme
    scale: float
    """Columns to a logical pixel."""
    fits: Fits | None = None
    tiles: tuple[Tile, ...] = ()

    @property
    def samples_per_column(self) -> float:
        return 1 / (self.layout.px_per_sample * self.scale)

    @property
    def page_columns(self) -> int:
        return math.ceil(self.layout.plot_width * self.scale)

    def reusing(self, older: "TileCache | None") -> "TileCache":
        """With what an older cache has painted, if that would look the same."""
        if older is None or older._appearance() != self._appearance():
            return self
        return replace(self, fits=older.fits, tiles=older.tiles)

    def unpainted(self, first: int, last: int) -> list[tuple[int, int]]:
        holes = []
        for tile in self.tiles:
            if first < min(tile.first, last):
                holes.append((first, min(tile.first, last)))
            first = max(first, tile.last)
        return [*holes, (first, last)] if first < last else holes

    def piece_beside(self, first: int, direction: int, width: int) -> tuple[int, int] | None:
        """The nearest unpainted columns of the page after (1) or before (-1) the one that starts at `first`."""
        start = first + direction * self.page_columns
        end = math.ceil(self.content.strip.length / self.samples_per_column)
        holes = self.unpainted(max(0, start), min(end, start + self.page_columns))
        if not holes:
            return None
        left, right = holes[0] if direction > 0 else holes[-1]
        return (left, min(right, left + width)) if direction > 0 else (max(left, right - width), right)

    def near(self, first: int) -> "TileCache":
        """Without what lies far from the page that starts at this column."""
        last, reach = first + self.page_columns, _KEPT_PAGES * self.page_columns
        return replace(self, tiles=tuple(s for s in self.tiles if s.last > first - reach and s.first < last + reach))

    def page_at(self, first: int) -> Page:
        """Of a cache that has been painted. May read epochs, to judge them."""
        assert self.fits
        return Page.at(self.content, self.layout, first * self.samples_per_column, self.fits.signal)

    def with_page(self, first: int) -> "TileCache":
        """With the page that starts at this column painted. Reads samples."""
        last, cache = first + self.page_columns, self.near(first)
        for hole in cache.unpainted(first, last):
            extended = None if hole == (first, last) else cache.extended(*hole)
            if extended is None:
                layers, fits = self._layers(first, last)
                kept = cache.tiles if fits == self.fits and hole == (first, last) else ()
                return replace(cache, fits=fits, tiles=kept)._with_tile(first, last, layers)
            cache = extended
        return cache

    def extended(self, first: int, last: int) -> "TileCache | None":
        """With more columns; None if a channel has left its lane there, so that the whole page needs new fits."""
        layers, fits = self._layers(first, last)
        return self._with_tile(first, last, layers) if fits == self.fits else None

    def _appearance(self) -> tuple[object, ...]:
        strips = filter(None, (self.content.strip, self.content.underlay))
        return [(id(strip.data.source), strip.length) for strip in strips], self.layout, self.theme, self.scale

    def _layers(self, first: int, last: int) -> tuple[list[Layer], Fits]:
        part = first, last, self.samples_per_column
        whole_page = last - first == self.page_columns
        return layers_of(self.content, self.layout, self.theme, *part, self.fits, whole_page=whole_page)

    def _with_tile(self, first: int, last: int, layers: list[Layer]) -> "TileCache":
        image = QImage(last - first, math.ceil(self.layout.plot_height * self.scale), QImage.Format.Format_RGB32)
        image.fill(QColor(self.theme.background))
        # Qt's hairlines are many times faster than its wider pens, so a dense screen gets two side by side.
        shifts = (0.0,) if self.scale < 1.5 else (-0.45, 0.45)
        for layer in layers:
            smooth = not layer.line.reduced or len(layer.lanes) <= _MOST_SMOOTHED_LANES
            plain = not smooth and len(shifts) == 1
            if plain and fill_columns(image, self.layout, layer, first_column=first, scale=self.scale):
                continue
            with QPainter(image) as painter:
                painter.setRenderHint(QPainter.RenderHint.Antialiasing, smooth)
                for shift in shifts:
                    painter.resetTransform()
                    painter.translate(shift + 0.45 * (shift != 0 and not smooth), shift)
                    paint_lines(painter, self.layout, layer, first_column=first, scale=self.scale)
        tiles = sorted((*self.tiles, Tile(first, last, image)), key=lambda tile: tile.first)
        return replace(self, tiles=tuple(tiles))

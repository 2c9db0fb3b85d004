"""One page of traces: all that is needed to paint it, apart from the lines."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from eeg_analyzer.engine.model.channels import ChannelKind
from eeg_analyzer.engine.model.epochs import Epochs
from eeg_analyzer.plots.traces.layout import HEADER_PX, Fit, Layout
from eeg_analyzer.plots.traces.strip import Marker, Stretch, Strip


@dataclass(frozen=True, eq=False, kw_only=True)
class Content:
    """What is on show."""

    strip: Strip
    underlay: Strip | None = None
    """The same samples before processing, drawn faintly beneath."""
    epochs: Epochs | None = None
    """Those of them that are rejected are shaded."""
    limits: Mapping[ChannelKind, float] = field(default_factory=dict)
    """The noise thresholds, in µV."""
    remark: str = ""
    """How the traces differ from the sequence's result, such as by a montage."""

    def underlay_rows(self, layout: Layout) -> dict[int, int]:
        """For each lane that has one, the underlay's channel of the same name."""
        names = self.underlay.data.channel_names if self.underlay else ()
        return {
            lane: names.index(channel.name)
            for lane, channel in enumerate(layout.channels)
            if channel.name in names and layout.calibrated(lane)
        }


@dataclass(frozen=True)
class Threshold:
    """One green line."""

    lane: int
    kind: ChannelKind
    value: float
    y: float
    parked: bool
    """Its true place is outside its lane, so it is drawn dotted at the lane's edge."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Page:
    content: Content
    layout: Layout
    start: float
    """The position at the left edge."""
    fits: tuple[Fit, ...]
    stretches: list[Stretch]
    markers: list[Marker]

    @classmethod
    def at(cls, content: Content, layout: Layout, start: float, fits: tuple[Fit, ...]) -> "Page":
        """May read epochs, to judge them."""
        first, last = math.floor(start), math.ceil(start + layout.page_samples)
        strip = content.strip
        rejected = strip.rejections(content.epochs, first, last) if content.epochs else []
        return cls(
            content=content,
            layout=layout,
            start=start,
            fits=fits,
            stretches=strip.stretches(first, last),
            markers=rejected + strip.markers(first, last),
        )

    def x_of(self, position: float) -> float:
        return self.layout.left + (position - self.start) * self.layout.px_per_sample

    def position_at(self, x: float) -> int:
        position = round(self.start + (x - self.layout.left) / self.layout.px_per_sample)
        return min(max(position, 0), self.content.strip.length - 1)

    def y_of(self, lane: int, value: float) -> float:
        return HEADER_PX + self.layout.y_of(lane, self.fits[lane], value)

    def lane_at(self, y: float) -> int:
        lane = 0 if self.layout.look.butterfly else int((y - HEADER_PX) // self.layout.lane_height)
        return min(max(lane, 0), len(self.layout.rows) - 1)

    def thresholds(self) -> list[Threshold]:
        layout, lines = self.layout, []
        reach = 0.5 * layout.lane_height - 1
        for lane, channel in enumerate(layout.channels if self.content.limits else ()):
            limit = self.content.limits.get(channel.kind)
            if limit is None or channel.bad or not layout.calibrated(lane):
                continue
            middle = HEADER_PX + layout.lane_y(lane)
            for value in (limit, -limit):
                y = self.y_of(lane, value)
                within = min(max(y, middle - reach), middle + reach)
                lines.append(Threshold(lane, channel.kind, value, within, parked=within != y))
        return lines

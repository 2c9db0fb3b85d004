"""Channels and their kinds."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

ChannelKind: TypeAlias = Literal["eeg", "eog", "event", "other"]
MICROVOLT = "µV"


@dataclass(frozen=True)
class Channel:
    """One row of samples. A bad channel is still shown, but rejection and decompositions ignore it."""

    name: str
    kind: ChannelKind = "eeg"
    unit: str = MICROVOLT
    bad: bool = False

"""Small summaries of a file that a study pools: mean spectra and averaged waveforms."""

from dataclasses import dataclass
from typing import Literal

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.table import Table


@dataclass(frozen=True, eq=False, kw_only=True)
class Curves:
    """A curve per condition and channel, over frequency (spectra) or time (averages)."""

    values: Array
    """(conditions, channels, points)"""
    axis: Array
    axis_unit: Literal["Hz", "s"]
    unit: str
    conditions: tuple[str, ...]
    channels: tuple[str, ...]
    counts: tuple[int, ...]
    """Epochs behind each condition."""
    notices: tuple[str, ...] = ()
    """What was left out on the way."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Case:
    """One file's curves, and its place in a study."""

    file: str
    curves: Curves
    subject: str = ""
    group: str = ""
    condition: str = ""
    """The whole file's condition, such as eyes closed; empty where only its events tell."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Pooled:
    """What a step that spans files makes of them."""

    table: Table
    findings: tuple[object, ...] = ()
    notices: tuple[str, ...] = ()

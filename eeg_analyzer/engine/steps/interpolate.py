"""Rebuilding bad channels from the others."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from eeg_analyzer.engine.dsp.splines import STIFFNESS, spline_weights
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.electrodes import is_electrode, position
from eeg_analyzer.engine.model.errors import DataError
from eeg_analyzer.engine.model.wording import listed
from eeg_analyzer.engine.steps.base import Step
from eeg_analyzer.engine.steps.channels import channel_list
from eeg_analyzer.engine.steps.rereference import mixed_reference_notice, require_comparable
from eeg_analyzer.engine.steps.support.channel_mixing import Blend, Trace, mixed, unchanged

FEWEST = 4
_ROUGH_BELOW = 16
_NAME_THEM = "Give the channels their 10-20 names on import."


@dataclass(frozen=True, kw_only=True)
class Interpolate(Step):
    """Replaces bad EEG channels by an estimate from the good ones, by spherical splines. They are then good again.

    The electrodes' positions follow from their 10-20 names.
    """

    op = "interpolate"
    title = "Interpolate bad channels"
    family = "Channels"

    channels: tuple[str, ...] = channel_list("Channels", "The channels to replace.", "those marked bad")

    def apply(self, data: Data) -> Data:
        wanted = data.channel_indices(self.channels) or _bad_rows(data)
        if not wanted:
            return data.with_notices("No EEG channel is marked as bad, so none was interpolated.")
        others = [row for row in data.indices("eeg") if row not in wanted]
        known = [row for row in others if position(data.channels[row].name)]
        _require_possible(data, wanted, known)
        traces = unchanged(data, range(len(data.channels)))
        for row, weights in zip(wanted, spline_weights(_sites(data, known), _sites(data, wanted)), strict=True):
            traces[row] = Trace(replace(data.channels[row], bad=False), None, Blend(known, weights))
        rough = " With so few, the estimate is rough." if len(known) < _ROUGH_BELOW else ""
        notices = [f"Interpolated from {len(known)} good channels: {_names(data, wanted, None)}.{rough}"]
        if unplaced := [row for row in others if row not in known]:
            notices.append(f"The interpolation did not use {_names(data, unplaced)}, whose position is unknown.")
        return mixed(data.with_notices(*notices, *mixed_reference_notice(data, known + wanted)), traces)

    @classmethod
    def proposal(cls, data: Data) -> dict[str, Any]:
        return {"channels": tuple(data.channels[row].name for row in _bad_rows(data))}

    @classmethod
    def obstacle(cls, data: Data) -> str | None:
        placed = sum(is_electrode(data.channels[row].name) for row in data.indices("eeg", bad=True))
        return None if placed > FEWEST else f"It needs more than {FEWEST} EEG channels with 10-20 names."

    def summary(self) -> str:
        return f"Interpolate {listed(self.channels, 4) or 'bad channels'}"

    def methods_sentence(self) -> str:
        which = f" ({listed(self.channels, None)})" if self.channels else ""
        return f"Bad channels{which} were interpolated by spherical splines of order {STIFFNESS}."


def _bad_rows(data: Data) -> list[int]:
    return [row for row in data.indices("eeg", bad=True) if data.channels[row].bad]


def _require_possible(data: Data, wanted: list[int], known: list[int]) -> None:
    if not_eeg := [row for row in wanted if data.channels[row].kind != "eeg"]:
        raise DataError(f"Only EEG can be interpolated, not {_names(data, not_eeg)}.", "Name only EEG channels.")
    if unplaced := [row for row in wanted if not position(data.channels[row].name)]:
        raise DataError(f"The position of {_names(data, unplaced)} is unknown.", _NAME_THEM)
    if len(known) < FEWEST:
        raise DataError(
            f"Interpolation needs {FEWEST} good EEG channels of known position, and has {len(known)}.",
            f"{_NAME_THEM} If there are no more, leave the bad ones out instead.",
        )
    require_comparable(data, known + wanted)


def _sites(data: Data, rows: list[int]) -> Array:
    return np.array([position(data.channels[row].name) for row in rows], dtype=np.float64)


def _names(data: Data, rows: list[int], most: int | None = 8) -> str:
    return listed((data.channels[row].name for row in rows), most)

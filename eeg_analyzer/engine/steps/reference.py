"""Steps that compute EEG channels from the others: a new reference, and interpolation."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from eeg_analyzer.engine.dsp.splines import STIFFNESS, spline_weights
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.channels import (
    MICROVOLT,
    Channel,
    electrode_key,
    electrode_name,
    is_electrode,
    is_numbered_cap,
    on_scalp,
    placed_names,
    recorded_reference,
    scalp_positions,
)
from eeg_analyzer.engine.model.epochs import Data, Epochs
from eeg_analyzer.engine.model.errors import Advice, DataError, Remark, SequenceError
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.wording import listed
from eeg_analyzer.engine.steps.base import Phase, Step
from eeg_analyzer.engine.steps.channels import Derivation, WeightedSum, channel_list, mixed, unchanged
from eeg_analyzer.engine.steps.registry import applied_steps
from eeg_analyzer.engine.steps.samples import spread_reads

_EARS = (("A1", "A2"), ("M1", "M2"), ("LM", "RM"), ("TP9", "TP10"))


@dataclass(frozen=True, kw_only=True)
class Rereference(Step):
    """Subtracts a new reference from every EEG channel: their average, the linked ears, or any channels' mean.

    Only good scalp electrodes enter the average. A sample that the reference lacks is lost in every EEG channel.
    """

    op = "rereference"
    title = "Re-reference"
    menu_group = "Channels"
    phase = Phase.REFERENCE
    rereferences = True

    to: Literal["average", "linked_ears", "channels"] | None = param(
        None,
        label="Reference",
        help="The linked ears are A1 and A2, or else the mastoids.",
        if_empty="the channels named, or else the average",
        choice_labels={"average": "Common average", "channels": "Chosen channels"},
    )
    channels: tuple[str, ...] = param(
        (),
        label="Channels",
        help="Their mean becomes the reference.",
        refers_to="channel",
        only_for=("to", ("channels", None)),
    )
    add_reference: str | None = param(
        None,
        label="Add back",
        help="The recording's original reference, such as Cz. It is added as a channel, and enters the average.",
        if_empty="none",
    )

    def validate(self) -> None:
        if self.to == "channels" and not self.channels:
            raise SequenceError("No reference channel is named.", "Name one or more.")
        if self.channels and self.to in ("average", "linked_ears"):
            raise SequenceError("Two references are given.", 'Leave the channels out, or set to = "channels".')

    def apply(self, data: Data) -> Data:
        return self._referenced(data, probe=True)

    def preview(self, data: Data) -> Data:
        return self._referenced(data, probe=False)

    def check(self, data: Data) -> Data:
        return self.preview(data) if data.channels else super().check(data)

    def _referenced(self, data: Data, *, probe: bool) -> Data:
        if not data.indices("eeg", bad=True):
            raise DataError("There is no EEG channel to re-reference.", "Set the channel types first.")
        if self.add_reference:
            data = _with_recorded_reference(data, self.add_reference)
        eeg = data.indices("eeg", bad=True)
        if self.to == "linked_ears":
            rows = ear_rows(data)
            data = data.with_notices(f"The linked ears are {listed(data.channel_names[row] for row in rows)}.")
        else:
            rows = data.channel_indices(self.channels) or average_rows(data)
        require_comparable(data, eeg + rows)
        if bad := [data.channels[row].name for row in rows if data.channels[row].bad]:
            raise DataError(
                f"{listed(bad)} is marked as bad, and would spoil every channel.",
                "Choose another reference, or interpolate it first.",
            ).fixed_by("Interpolate", "interpolate")
        if self.to != "linked_ears" and not self.channels:
            data = data.with_notices(*average_notices(data, probe=probe))
        blend = WeightedSum.minus_mean(rows)
        traces = [
            Derivation(each, row, blend if each.kind == "eeg" else None) for row, each in enumerate(data.channels)
        ]
        reference = (
            "average"
            if self.to != "linked_ears" and not self.channels
            else ", ".join(data.channel_names[row] for row in rows)
        )
        data = replace(data, info=replace(data.info, reference=reference))
        return mixed(data.with_notices(*mixed_reference_notice(data, eeg + rows)), traces)

    @classmethod
    def defaults_for(cls, data: Data) -> dict[str, Any]:
        stated = data.info.reference.strip()
        is_missing = is_electrode(stated) and data.find_channel(stated) is None
        return {"to": "average"} | ({"add_reference": electrode_name(stated)} if is_missing else {})

    @classmethod
    def disabled_reason(cls, data: Data) -> str | None:
        return None if data.indices("eeg") else "There is no good EEG channel."

    def summary(self) -> str:
        added = f", {self.add_reference} added back" if self.add_reference else ""
        return f"Reference: {self._reference(3).removeprefix('the ')}{added}"

    def methods_sentence(self) -> str:
        added = f", after its recording reference ({self.add_reference}) was restored" if self.add_reference else ""
        return f"The EEG was re-referenced to {self._reference(None)}{added}."

    def _reference(self, most: int | None) -> str:
        if self.channels:
            return ("the mean of " if len(self.channels) > 1 else "") + listed(self.channels, most)
        return "the linked ears" if self.to == "linked_ears" else "the common average"


def _with_recorded_reference(data: Data, name: str) -> Data:
    """Against itself an electrode reads zero. It comes after the last EEG channel."""
    if data.find_channel(name) is not None:
        raise DataError(f"There is a channel {name} already.", "Leave 'Add back' (add_reference) empty.")
    stated = data.info.reference
    if stated == "average" or any(step.rereferences for step in applied_steps(data)):
        raise DataError(
            f"{name} cannot be added back: the EEG has been re-referenced, so it no longer reads zero.",
            "Add it in the first step that changes the reference.",
        )
    if is_electrode(stated) and electrode_key(stated) != electrode_key(name):
        data = data.with_notices(f"{name} was added back as the reference, although the file names {stated}.")
    last = data.indices("eeg", bad=True)[-1]
    like = data.channels[last]
    traces = unchanged(data, range(len(data.channels)))
    # A weight of zero, so that it is missing wherever the recording is.
    silent = WeightedSum((data.indices("eeg") or [last])[:1], np.zeros(1))
    traces.insert(last + 1, Derivation(Channel(name, unit=like.unit, prefilter=like.prefilter), None, silent))
    return mixed(data, traces)


def average_rows(data: Data) -> list[int]:
    """The good scalp electrodes; in a recording that has none, such as an intracranial one, all good EEG."""
    scalp, good = on_scalp(data.channels), data.indices("eeg")
    rows = [row for row in good if scalp[row]]
    rows = rows if len(rows) >= 2 else good
    if len(rows) < 2:
        raise DataError("A common average needs at least two good EEG channels.", "Choose another reference.")
    return rows


def average_notices(data: Data, *, probe: bool) -> list[str]:
    """What a common average leaves out; and, with `probe`, which reads a few seconds, what it should."""
    rows, notices = average_rows(data), list[str]()
    if spare := [row for row in data.indices("eeg") if row not in rows]:
        notices.append(Remark(f"The common average leaves out {_names(data, spare)}: not known to be on the scalp."))
    if probe and (implausible := _implausible_amplitudes(data, rows)):
        sizes = listed(f"{name} ({_in_volts(size)})" for name, size in implausible.items())
        text = f"The common average takes in {sizes}: far too large for EEG, which spoils every channel."
        notices.append(Advice.of(f"{text} Mark as bad.", "Mark as bad", "bad_channels", channels=list(implausible)))
    return notices


_PROBES = 5
_MOST_OFFSET_UV = 1e6
"""No EEG amplifier reaches a volt."""


def _implausible_amplitudes(data: Data, rows: list[int]) -> dict[str, float]:
    """By name, in µV: an offset or a swing that dwarfs the other channels' for most of the time."""
    if not data.n_samples or data.channels[rows[0]].unit != MICROVOLT:
        return {}
    if isinstance(data, Epochs):
        numbers = range(0, len(data.trials), max(1, len(data.trials) // _PROBES))
        parts = [data.source.read(number)[rows] for number in numbers]
    else:
        parts = spread_reads(data, rows, min(data.n_samples, max(16, round(data.rate_hz))), _PROBES)
    if not parts:
        return {}
    values = np.array(parts)
    known = np.isfinite(values)
    count = np.maximum(known.sum(axis=2), 1)
    means = values.sum(axis=2, where=known) / count
    deviations = np.sqrt(np.square(values - means[..., None]).sum(axis=2, where=known) / count)
    offsets, swings = np.median(np.abs(means), axis=0), np.median(deviations, axis=0)
    # The lower of two middle values, so that one of two channels can stand out too.
    usual_offset, usual_swing = (np.sort(each)[(len(rows) - 1) // 2] for each in (offsets, swings))
    implausible = (offsets > min(_MOST_OFFSET_UV, max(1e4, 100 * usual_offset))) | (swings > max(500, 20 * usual_swing))
    return {data.channels[rows[at]].name: float(max(offsets[at], swings[at])) for at in np.flatnonzero(implausible)}


def _in_volts(size_uv: float) -> str:
    return f"{size_uv / 1e6:.3g} V" if size_uv >= 1e6 else f"{size_uv / 1e3:.3g} mV"


def ear_rows(data: Data) -> list[int]:
    pairs = _EARS[1:] if is_numbered_cap(data.channels) else _EARS
    for pair in pairs:
        rows = [row for row in map(data.find_channel, pair) if row is not None]
        if len(rows) == 2:
            return rows
    raise DataError(
        f"There is no pair of ear channels ({', '.join('/'.join(pair) for pair in pairs)}).",
        "Name the reference channels instead.",
    )


def require_comparable(data: Data, rows: list[int]) -> None:
    """Refuse to combine channels whose sum or difference would mean nothing."""
    first = data.channels[rows[0]]
    for channel in (data.channels[row] for row in rows):
        if channel.kind == "event":
            raise DataError(f"{channel.name} is an event channel, not a voltage.", "Choose an electrode.")
        if channel.unit != first.unit:
            raise DataError(
                f"{first.name} ({first.unit or 'no unit'}) and {channel.name} ({channel.unit or 'no unit'}) "
                "cannot be combined.",
                "Choose channels of one unit.",
            )


def mixed_reference_notice(data: Data, rows: list[int]) -> list[str]:
    """A recording's own reference cancels out of a difference only if both channels had the same."""
    references = sorted({recorded_reference(data.channels[row].name) for row in rows} - {""})
    if len(references) < 2:
        return []
    return [
        f"Channels recorded against different references ({listed(references)}) were combined, "
        "so the difference between those references remains in the result."
    ]


FEWEST = 4
_ROUGH_BELOW = 16
_NAME_THEM = "Load the electrode positions, or give the channels their 10-20 names on import."


@dataclass(frozen=True, kw_only=True)
class Interpolate(Step):
    """Replaces bad EEG channels by an estimate from the good ones, by spherical splines, and marks them as good.

    The electrodes' positions are the file's own or those that you loaded, or else follow from their 10-20 names.
    """

    op = "interpolate"
    title = "Interpolate bad channels"
    menu_group = "Channels"
    phase = Phase.REPAIR

    channels: tuple[str, ...] = channel_list("Channels", "The channels to replace.", "those marked bad")

    def apply(self, data: Data) -> Data:
        wanted = data.channel_indices(self.channels) or _bad_rows(data)
        if not wanted:
            return data.with_notices("No EEG channel is marked as bad, so none was interpolated.")
        others = [row for row in data.indices("eeg") if row not in wanted]
        placed = placed_rows(data)
        known = [row for row in others if row in placed]
        _require_possible(data, wanted, known)
        traces = unchanged(data, range(len(data.channels)))
        for row, weights in zip(wanted, spline_weights(sites_of(data, known), sites_of(data, wanted)), strict=True):
            traces[row] = Derivation(replace(data.channels[row], bad=False), None, WeightedSum(known, weights))
        rough = " With so few, the estimate is rough." if len(known) < _ROUGH_BELOW else ""
        notices = [f"Interpolated from {len(known)} good channels: {_names(data, wanted, None)}.{rough}"]
        if unplaced := [row for row in others if row not in known]:
            notices.append(f"The interpolation did not use {_names(data, unplaced)}, whose position is unknown.")
        return mixed(data.with_notices(*notices, *mixed_reference_notice(data, known + wanted)), traces)

    @classmethod
    def defaults_for(cls, data: Data) -> dict[str, Any]:
        return {"channels": tuple(data.channels[row].name for row in _bad_rows(data))}

    @classmethod
    def disabled_reason(cls, data: Data) -> str | None:
        if len(placed_rows(data)) > FEWEST:
            return None
        return f"It needs more than {FEWEST} EEG channels with 10-20 names or loaded positions."

    def summary(self) -> str:
        return f"Interpolate {listed(self.channels, 4) or 'bad channels'}"

    def methods_sentence(self) -> str:
        which = f" ({listed(self.channels, None)})" if self.channels else ""
        return f"Bad channels{which} were interpolated by spherical splines of order {STIFFNESS}."


def placed_rows(data: Data) -> list[int]:
    """The EEG channels whose position is known, bad ones included."""
    names = placed_names(data.channels)
    return [row for row in data.indices("eeg", bad=True) if data.channels[row].name in names]


def _bad_rows(data: Data) -> list[int]:
    return [row for row in data.indices("eeg", bad=True) if data.channels[row].bad]


def _require_possible(data: Data, wanted: list[int], known: list[int]) -> None:
    if not_eeg := [row for row in wanted if data.channels[row].kind != "eeg"]:
        raise DataError(f"Only EEG can be interpolated, not {_names(data, not_eeg)}.", "Name only EEG channels.")
    if unplaced := [row for row in wanted if row not in placed_rows(data)]:
        raise DataError(f"The position of {_names(data, unplaced)} is unknown.", _NAME_THEM)
    if len(known) < FEWEST:
        raise DataError(
            f"Interpolation needs {FEWEST} good EEG channels of known position, and has {len(known)}.",
            f"{_NAME_THEM} If there are no more, leave the bad ones out instead.",
        )
    require_comparable(data, known + wanted)


def sites_of(data: Data, rows: list[int]) -> Array:
    """(rows, 3): these EEG channels' places on a unit sphere; NaN where unknown."""
    scalp = data.indices("eeg", bad=True)
    sites = dict(zip(scalp, scalp_positions([data.channels[row] for row in scalp]), strict=True))
    return np.array([sites[row] or (np.nan,) * 3 for row in rows], dtype=np.float64)


def _names(data: Data, rows: list[int], most: int | None = 8) -> str:
    return listed((data.channels[row].name for row in rows), most)

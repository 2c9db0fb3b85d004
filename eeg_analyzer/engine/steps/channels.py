"""Choosing and describing channels, and making new ones as weighted sums of old ones."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, get_args

import numpy as np

from eeg_analyzer.engine.formats.positions import Cap, cap_positions, read_positions
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.channels import Channel, ChannelKind, with_positions
from eeg_analyzer.engine.model.epochs import Averages, Data, Epochs
from eeg_analyzer.engine.model.errors import DataError, SequenceError
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.recording import take_rows
from eeg_analyzer.engine.model.wording import listed
from eeg_analyzer.engine.steps.base import Phase, Step
from eeg_analyzer.engine.steps.reject import without_missing


@dataclass(frozen=True, eq=False)
class WeightedSum:
    """A weighted sum of channels. Traces that share one have it computed once."""

    rows: Sequence[int]
    weights: Array

    @classmethod
    def minus_mean(cls, rows: Sequence[int]) -> "WeightedSum":
        return cls(rows, np.full(len(rows), -1 / len(rows)))


@dataclass(frozen=True)
class Derivation:
    """A new channel: the old one numbered `row`, plus a blend. Either may be left out."""

    channel: Channel
    row: int | None
    blend: WeightedSum | None = None


def unchanged(data: Data, rows: Sequence[int]) -> list[Derivation]:
    return [Derivation(data.channels[row], row) for row in rows]


def mixed(data: Data, traces: Sequence[Derivation]) -> Data:
    """A sample is missing only where one that it is made of is missing."""
    channels = tuple(trace.channel for trace in traces)
    if isinstance(data, Epochs):
        everything = range(len(data.channels))
        selects = not any(trace.blend for trace in traces)
        return data.map(lambda epoch: _computed(traces, everything, epoch), selects=selects, channels=channels)

    def source(wanted: Sequence[int], start: int, stop: int) -> Array:
        chosen = [traces[number] for number in wanted]
        own = [trace.row for trace in chosen if trace.row is not None]
        blends = {trace.blend for trace in chosen if trace.blend}
        if not blends:
            return data.read(own, start, stop)
        rows = sorted(set(own).union(*(blend.rows for blend in blends)))
        return _computed(chosen, rows, data.read(rows, start, stop))

    return replace(data, channels=channels, source=source)


def _computed(traces: Sequence[Derivation], rows: Sequence[int], values: Array) -> Array:
    """`values` holds the old channels numbered `rows`."""
    place = {row: number for number, row in enumerate(rows)}
    out = np.empty((len(traces), values.shape[1]))
    sums: dict[WeightedSum, Array] = {}
    with np.errstate(invalid="ignore"):  # an infinite sample counts as missing
        for trace, line in zip(traces, out, strict=True):
            if trace.row is not None and trace.blend and len(trace.blend.rows) == 1 and trace.blend.weights[0] == -1:
                np.subtract(values[place[trace.row]], values[place[trace.blend.rows[0]]], out=line)  # a bipolar pair
                continue
            if trace.blend and trace.blend not in sums:
                sums[trace.blend] = trace.blend.weights @ take_rows(values, [place[row] for row in trace.blend.rows])
            own = 0.0 if trace.row is None else values[place[trace.row]]
            np.add(own, sums[trace.blend] if trace.blend else 0.0, out=line)
    return out


_KIND_WORDS: dict[ChannelKind, str] = {"eeg": "EEG", "eog": "EOG", "event": "event", "other": "other"}


def channel_list(label: str, help: str, if_empty: str = "none") -> Any:
    return param((), label=label, help=help, refers_to="channel", if_empty=if_empty)


@dataclass(frozen=True, kw_only=True)
class Pick(Step):
    """Keeps the named channels, in the order given, or leaves some out. The events stay."""

    op = "pick"
    title = "Pick channels"
    menu_group = "Channels"
    phase = Phase.PICK

    channels: tuple[str, ...] = channel_list("Keep", "The channels to keep, in this order.", "all")
    drop: tuple[str, ...] = channel_list("Leave out", "The channels to leave out.")

    def validate(self) -> None:
        if not self.channels and not self.drop:
            raise SequenceError("No channel is named.", "Name those to keep (channels) or to leave out (drop).")

    def apply(self, data: Data) -> Data:
        dropped = data.channel_indices(self.drop)
        rows = [row for row in data.channel_indices(self.channels) or range(len(data.channels)) if row not in dropped]
        if not rows:
            raise DataError("No channel would be left.", "Keep at least one.")
        return mixed(data, unchanged(data, rows))

    @classmethod
    def defaults_for(cls, data: Data) -> dict[str, Any]:
        return {"channels": data.channel_names}

    def summary(self) -> str:
        return f"Pick {self._choice(4)}"

    def methods_sentence(self) -> str:
        return f"The analysis used {self._choice(None)}."

    def _choice(self, most: int | None) -> str:
        return (listed(self.channels, most) or "all channels") + (
            f" but {listed(self.drop, most)}" if self.drop else ""
        )


@dataclass(frozen=True, kw_only=True)
class ChannelKinds(Step):
    """Says which channels are EEG, EOG, event or other, where the file has it wrong.

    The type decides which threshold applies to a channel. Only EEG channels are re-referenced or enter PCA and ICA.
    """

    op = "channel_kinds"
    title = "Set channel types"
    menu_group = "Channels"
    phase = Phase.SETUP

    eeg: tuple[str, ...] = channel_list("EEG", "Channels to treat as EEG.")
    eog: tuple[str, ...] = channel_list("EOG", "Channels to treat as eye channels.")
    event: tuple[str, ...] = channel_list("Event", "Trigger channels, which no filter touches.")
    other: tuple[str, ...] = channel_list("Other", "Channels that no threshold applies to, such as ECG.")

    def validate(self) -> None:
        if not self._named():
            raise SequenceError("No channel is named.", "Name a channel under the type that it should have.")

    def apply(self, data: Data) -> Data:
        changed: dict[int, Channel] = {}
        for kind, names in self._named().items():
            for row in data.channel_indices(names):
                if row in changed:
                    raise DataError(f"{data.channels[row].name} is given two types.", "Name it only once.")
                changed[row] = replace(data.channels[row], kind=kind)
        if new_events := [c.name for row, c in changed.items() if c.kind == "event" != data.channels[row].kind]:
            data = data.with_notices(
                f"No events were read from {listed(new_events)}: for that, choose it as the event channel on import."
            )
        return redescribed(data, changed)

    def summary(self) -> str:
        return "; ".join(f"{listed(names, 3)} as {_KIND_WORDS[kind]}" for kind, names in self._named().items())

    def methods_sentence(self) -> str:
        parts = (f"{listed(names, None)} as {_KIND_WORDS[kind]}" for kind, names in self._named().items())
        return f"Channels were treated as follows: {'; '.join(parts)}."

    def _named(self) -> dict[ChannelKind, tuple[str, ...]]:
        return {kind: getattr(self, kind) for kind in _KIND_WORDS if getattr(self, kind)}


@dataclass(frozen=True, kw_only=True)
class Positions(Step):
    """Loads the electrodes' positions from a standard cap or a file, for scalp maps and interpolation.

    Channels with 10-20 names need none. Electrodes are matched by name, unless you choose to match them by order.
    """

    op = "positions"
    title = "Load electrode positions"
    menu_group = "Channels"
    phase = Phase.SETUP

    cap: Cap | None = param(
        None,
        label="Standard cap",
        help="The cap that was used. The names with GSN are EGI's nets.",
        choice_labels={cap: cap.replace("biosemi", "BioSemi ") for cap in get_args(Cap)},
        if_empty="none",
    )
    file: str | None = param(
        None,
        label="Or a file",
        help="A .loc, .ced, .elp, .sfp, .elc, .xyz or .bvef file, a BIDS electrodes table, or a recording.",
        refers_to="file",
        if_empty="none",
    )
    by_order: bool = param(
        False, label="Match by order", help="The first EEG channel is the first electrode, whatever they are called."
    )

    def validate(self) -> None:
        if bool(self.cap) == bool(self.file):
            raise SequenceError("The positions need one source.", "Name either a standard cap or a file.")

    @classmethod
    def defaults_for(cls, data: Data) -> dict[str, Any]:
        count, is_egi = len(data.indices("eeg", bad=True)), data.find_channel("E1") is not None
        named = f"{'GSN-HydroCel-' if is_egi else 'biosemi'}{count}"
        return {"cap": next((cap for cap in get_args(Cap) if cap.partition("_")[0] == named), "biosemi64")}

    def apply(self, data: Data) -> Data:
        places = cap_positions(self.cap) if self.cap else read_positions(self.file or "")
        scalp = data.indices("eeg", bad=True)
        if self.by_order and len(scalp) != len(places):
            raise DataError(
                f"{self._source} has {len(places)} electrodes, but the recording has {len(scalp)} EEG channels.",
                "Choose another cap, or set the type of the channels that are not on the scalp.",
            )
        rows = scalp if self.by_order else [data.find_channel(name) for name in places]
        found = {row: place for row, place in zip(rows, places.values(), strict=True) if row is not None}
        # A cap numbered A1 to D32 shares a few names with the 10-20 system, and means other places by them.
        if 2 * len(found.keys() & set(scalp)) <= min(len(scalp), len(places)):
            raise DataError(
                f"Few or none of the channels are named as in {self._source} ({listed(places, 5)}).",
                "Choose another cap or file, or match the electrodes by order.",
            )
        placed = with_positions(data.channels, [found.get(row) for row in range(len(data.channels))])
        if lacking := [data.channels[row].name for row in scalp if row not in found]:
            data = data.with_notices(f"{self._source} gives no position for {listed(lacking)}.")
        return redescribed(data, dict(enumerate(placed)))

    @property
    def _source(self) -> str:
        return self.cap or Path(self.file or "").name

    def summary(self) -> str:
        return f"Positions from {self._source}"

    def methods_sentence(self) -> str:
        return f"Electrode positions were taken from {self._source}."


def redescribed(data: Data, changed: dict[int, Channel]) -> Data:
    """The same samples, with some channels described anew."""
    result = replace(data, channels=tuple(changed.get(row, each) for row, each in enumerate(data.channels)))
    if not isinstance(result, Epochs):
        return result
    if isinstance(result, Averages):
        return replace(result, members=result.members and replace(result.members, channels=result.channels))
    # A channel that counts from now on has not been searched for missing samples.
    return without_missing(result) if set(result.indices("eeg", "eog")) - set(data.indices("eeg", "eog")) else result

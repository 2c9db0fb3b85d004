"""What the user may tell a reader about a file that does not say it itself, and how that is applied."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Literal, cast, get_args

import numpy as np

from eeg_analyzer.engine.formats.labels import (
    ChannelSetup,
    is_unstated,
    kinds_of,
    microvolts_in,
    set_up_channels,
    unique_names,
)
from eeg_analyzer.engine.formats.limits import RATES_HZ
from eeg_analyzer.engine.model.channels import ChannelKind
from eeg_analyzer.engine.model.epochs import Data
from eeg_analyzer.engine.model.errors import AmbiguousFileError, Remark, SequenceError, suggestion
from eeg_analyzer.engine.model.parameters import Settings, param
from eeg_analyzer.engine.model.recording import Recording

KINDS: tuple[ChannelKind, ...] = get_args(ChannelKind)


@dataclass(frozen=True, kw_only=True)
class ImportOptions(Settings):
    """The import dialog's fields, the command line's flags and a sequence's [import] table."""

    rate_hz: float | None = param(
        None,
        label="Sampling rate",
        help="For files that do not state it.",
        minimum=RATES_HZ[0],
        maximum=RATES_HZ[1],
        if_empty="from the file",
    )
    force_rate: bool | None = param(
        None,
        label="Force the rate",
        help="Use that rate even for a text table, or another program's HDF5, that states a different one.",
        if_empty="no",
    )
    unit: str | None = param(
        None,
        label="Unit",
        help="The unit of the EEG and EOG values: µV (or uV), mV, V or nV.",
        if_empty="from the file",
    )
    scale: float | None = param(
        None,
        label="Scale",
        help="Multiplies the EEG and EOG values, for example to turn converter counts into µV.",
        if_empty="1",
    )
    force_scale: bool | None = param(
        None,
        label="Force the scale",
        help="Use that scale even for a file, such as EDF, that describes its own channels.",
        if_empty="no",
    )
    names: tuple[str, ...] | None = param(
        None, label="Channel names", help="A name for each channel, in order.", if_empty="from the file"
    )
    kinds: tuple[str, ...] | None = param(
        None,
        label="Channel types",
        help="eeg, eog, event or other for each channel, in order; or NAME=TYPE for some.",
        if_empty="automatic",
    )
    event_column: str | None = param(
        None,
        label="Event column",
        help="The name or number (from 1) of the column that marks events, or 'none'.",
        refers_to="channel",
        if_empty="automatic",
    )
    time_column: str | None = param(
        None,
        label="Time column",
        help="The name or number (from 1) of the column that holds the time, or 'none'.",
        refers_to="channel",
        if_empty="automatic",
    )
    time_unit: Literal["s", "ms", "us", "ns"] | None = param(
        None,
        label="Time unit",
        help="What the time column counts.",
        if_empty="automatic",
        choice_labels={"s": "Seconds", "ms": "Milliseconds", "us": "Microseconds", "ns": "Nanoseconds"},
    )
    channels_in: Literal["columns", "rows"] | None = param(
        None, label="Channels in", help="Whether a channel is a column or a row of the table.", if_empty="automatic"
    )
    delimiter: Literal["space", "tab", "comma", "semicolon", "bar"] | None = param(
        None, label="Separator", help="What stands between the cells of a text file.", if_empty="automatic"
    )
    decimal_mark: Literal["point", "comma"] | None = param(
        None, label="Decimal mark", help="As in 0.5 or as in 0,5.", if_empty="automatic"
    )
    skip_lines: int | None = param(
        None,
        label="Lines to skip",
        help="How many lines at the top of a text file to pass over.",
        minimum=0,
        if_empty="automatic",
    )
    empty_rows: Literal["skip", "missing"] | None = param(
        None,
        label="Empty rows",
        help="Whether an empty row amid a text file is passed over or is a missing sample.",
        if_empty="skip",
        choice_labels={"missing": "Missing samples"},
    )
    encoding: str | None = param(
        None, label="Encoding", help="The code page of a text file, such as cp1250.", if_empty="automatic"
    )
    dataset: tuple[str, ...] | None = param(
        None,
        label="Datasets",
        help="The HDF5 datasets, or the workbook's sheet, that hold the signals.",
        if_empty="automatic",
    )
    trigger_mask: int | None = param(
        None,
        label="Trigger mask",
        help="The bits of a trigger channel that count.",
        minimum=1,
        if_empty="16 bits",
    )

    def validate(self) -> None:
        if self.force_rate and self.rate_hz is None:
            raise SequenceError("There is no rate to force.", "Give the sampling rate (--rate) as well.")
        if self.force_scale and self.scale is None:
            raise SequenceError("There is no scale to force.", "Give the scale (--scale) as well.")
        if self.unit is not None and microvolts_in(self.unit) is None:
            raise SequenceError(f"The unit cannot be '{self.unit}'.", "Give µV (or uV), mV, V or nV.")
        if self.scale == 0:
            raise SequenceError("A scale of 0 would erase the signal.", "Give another, or leave it out.")
        for entry in self.kinds or ():
            if (kind := _kind_in(entry)) not in KINDS:
                raise SequenceError(f"There is no channel type '{kind}'.", suggestion(kind, KINDS))
        if len({"=" in entry for entry in self.kinds or ()}) > 1:
            raise SequenceError("Only some of the types name their channel.", "Write all as NAME=TYPE, or none.")
        if self.encoding is not None:
            try:
                "0".encode(self.encoding)
            except (LookupError, ValueError) as error:
                raise SequenceError(
                    f"There is no encoding '{self.encoding}'.", "Give one such as utf-8, utf-16 or cp1252."
                ) from error

    def names_for(self, labels: Sequence[str]) -> list[str]:
        """The chosen channel names, or else the file's own."""
        return list(_one_each(self.names, "names", labels) if self.names else labels)

    def kinds_for(self, names: Sequence[str]) -> list[ChannelKind | None]:
        """Each channel's chosen kind; None where the reader is left to find it."""
        if self.kinds and "=" not in self.kinds[0]:
            return [cast(ChannelKind, _kind_in(entry)) for entry in _one_each(self.kinds, "types", names)]
        chosen = {entry.rpartition("=")[0].strip().casefold(): _kind_in(entry) for entry in self.kinds or ()}
        for unknown in sorted(chosen.keys() - {name.casefold() for name in names}):
            raise AmbiguousFileError(f"There is no channel '{unknown}' to give a type.", suggestion(unknown, names))
        return [cast(ChannelKind | None, chosen.get(name.casefold())) for name in names]


def _kind_in(entry: str) -> str:
    return entry.rpartition("=")[2].strip().casefold()


def _one_each(given: tuple[str, ...], what: str, labels: Sequence[str]) -> tuple[str, ...]:
    if len(given) != len(labels):
        raise AmbiguousFileError(
            f"{len(given)} channel {what} were given, but the file has {len(labels)} channels.",
            "Give one for each channel; a time column and columns of text are no channels.",
        )
    return given


_CHANNEL_CHOICES = ("kinds", "event_column", "unit", "trigger_mask")


def with_unused_choices(data: Data, options: ImportOptions, used: Collection[str] = _CHANNEL_CHOICES) -> Data:
    """Tell which choices had no effect on a file that describes itself."""
    if options.force_scale and options.scale and "scale" not in used:
        data, used = _scaled(data, options.scale), (*used, "scale")
    unused = [name for name in ("names", "scale", *_CHANNEL_CHOICES) if name not in used and getattr(options, name)]
    if options.rate_hz not in (None, data.rate_hz):
        data = data.with_notices(unused_rate(data.rate_hz, options))
    if unused:
        data = data.with_notices(f"The file describes its own channels; the choice of {', '.join(unused)} is not used.")
    return data


def _scaled(data: Data, scale: float) -> Data:
    factors = np.ones((len(data.channels), 1))
    factors[data.indices("eeg", "eog", bad=True)] = scale
    told = data.with_notices(Remark(f"The file's EEG and EOG are multiplied by {scale:g}."))
    if isinstance(told, Recording):
        source = told.source
        return replace(told, source=lambda rows, start, stop: source(rows, start, stop) * factors[list(rows)])
    return told.map(lambda epoch: epoch * factors)


def unused_rate(own_hz: float, options: ImportOptions, can_be_forced: bool = False) -> str:
    """A batch's rate is meant for those of its files that lack one, and must not bend the others."""
    remedy = " If the file is wrong, force the rate (--force-rate)." * can_be_forced
    return f"The file states its rate, {own_hz:g} Hz; the {options.rate_hz:g} Hz given is not used.{remedy}"


def chosen_channels(
    labels: Sequence[str],
    units: Sequence[str],
    options: ImportOptions,
    kinds: Sequence[ChannelKind | None] | None = None,
) -> ChannelSetup:
    """`set_up_channels` with the chosen kinds and event channel, and the chosen unit where the file gives none."""
    names = unique_names(labels)[0]
    found = [
        chosen or stated or likely
        for chosen, stated, likely in zip(
            options.kinds_for(names), kinds or [None] * len(names), kinds_of(labels, units), strict=True
        )
    ]
    if options.event_column is not None:
        found = ["other" if kind == "event" else kind for kind in found]
        if (index := column_index(options.event_column, names)) is not None:
            found[index] = "event"
    filled = [
        options.unit if options.unit and is_unstated(unit) and kind in ("eeg", "eog") else unit
        for unit, kind in zip(units, found, strict=True)
    ]
    return set_up_channels(labels, filled, found)


def column_index(choice: str, names: Sequence[str]) -> int | None:
    """The channel that the user named or numbered from 1; None for 'none'."""
    wanted, folded = choice.strip().casefold(), [name.casefold() for name in names]
    if wanted in folded:
        return folded.index(wanted)
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    if wanted == "none":
        return None
    raise AmbiguousFileError(f"There is no channel '{choice}'.", suggestion(choice, names))

"""The user's import choices, applied to the channels of a binary file."""

from collections.abc import Collection, Sequence

from eeg_analyzer.engine.formats.options import ImportOptions
from eeg_analyzer.engine.formats.support.labels import ChannelSetup, kind_of, set_up_channels, unique_names
from eeg_analyzer.engine.formats.support.units import is_unstated
from eeg_analyzer.engine.model.channels import ChannelKind
from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.errors import AmbiguousFileError, suggestion

_CHANNEL_CHOICES = ("kinds", "event_column", "unit", "trigger_mask")


def with_unused_choices(data: Data, options: ImportOptions, used: Collection[str] = _CHANNEL_CHOICES) -> Data:
    """Tell which choices had no effect on a file that describes itself."""
    unused = [name for name in ("names", "scale", *_CHANNEL_CHOICES) if name not in used and getattr(options, name)]
    if options.rate_hz not in (None, data.rate_hz):
        data = data.with_notices(unused_rate(data.rate_hz, options))
    if unused:
        data = data.with_notices(f"The file describes its own channels; the choice of {', '.join(unused)} is not used.")
    return data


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
        chosen or stated or kind_of(label, unit)
        for chosen, stated, label, unit in zip(
            options.kinds_for(names), kinds or [None] * len(names), labels, units, strict=True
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

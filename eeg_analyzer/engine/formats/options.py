"""What the user may tell a reader about a file that does not say it itself."""

from dataclasses import dataclass

from eeg_analyzer.engine.model.parameters import Settings, param


@dataclass(frozen=True, kw_only=True)
class ImportOptions(Settings):
    """The import dialog's fields, the command line's flags and a sequence's [import] table."""

    rate_hz: float | None = param(
        None, label="Sampling rate", help="For files that do not state it.", above=0, if_empty="from the file"
    )
    dataset: tuple[str, ...] | None = param(
        None, label="Datasets", help="The HDF5 datasets that hold the signals.", if_empty="automatic"
    )
    trigger_mask: int | None = param(
        None,
        label="Trigger mask",
        help="The bits of a trigger channel that count.",
        minimum=1,
        if_empty="16 bits",
    )

"""What particular recording programs write, where the general rules would not do."""

import re
from dataclasses import replace

import numpy as np

from eeg_analyzer.engine.formats.text.clock import rough_period
from eeg_analyzer.engine.formats.text.headings import Heading
from eeg_analyzer.engine.formats.text.layout import Layout
from eeg_analyzer.engine.formats.text.table import TextTable
from eeg_analyzer.engine.model.arrays import BoolArray
from eeg_analyzer.engine.model.channels import MICROVOLT, ChannelKind
from eeg_analyzer.engine.model.errors import FileError

_MUSE_SITES = {"TP9", "AF7", "AF8", "TP10"}
_LEAST_EEG_RATE_HZ = 20
_NOT_USED = "Not Used"


def with_device_headings(layout: Layout) -> Layout:
    """With the names and units that a device's documentation gives and its files do not."""
    if _is_openbci(layout):
        return _openbci(layout)
    if _is_mind_monitor(layout):
        headings = [Heading(each.name[4:], MICROVOLT) if each.name[:4] == "RAW_" else each for each in layout.headings]
        return replace(layout, headings=tuple(headings), ragged=True, device="Mind Monitor")
    if {heading.name for heading in layout.headings} >= _MUSE_SITES | {"timestamps"}:
        headings = [each if each.unit or each.is_time else replace(each, unit=MICROVOLT) for each in layout.headings]
        return replace(layout, headings=tuple(headings))
    return layout


def device_kind(layout: Layout, heading: Heading) -> ChannelKind | None:
    """These programs write many columns beside the EEG, under names that no general rule knows."""
    if layout.device and not heading.is_marker:
        return "eeg" if heading.unit == MICROVOLT else "other"
    return None


def _is_mind_monitor(layout: Layout) -> bool:
    return {heading.name for heading in layout.headings} >= {f"RAW_{site}" for site in _MUSE_SITES}


def require_eeg_rate(table: TextTable, time_column: int | None) -> None:
    """By default Mind Monitor writes one row a second, which looks like a recording and is none."""
    if table.layout.device != "Mind Monitor" or time_column is None:
        return
    period_s = rough_period(table.values[time_column])
    if table.layout.contents[time_column] == "clock" and period_s > 1 / _LEAST_EEG_RATE_HZ:
        raise FileError(
            f"This Mind Monitor file holds no usable EEG: it has one row of band powers and single samples "
            f"every {period_s:.2g} s, and the signal between them was not saved.",
            "Record again with Mind Monitor's recording interval set to Constant.",
        )


def rows_of_markers_alone(table: TextTable, signals: list[int]) -> BoolArray:
    """Mind Monitor gives a blink or a button press a row of its own, which takes no time."""
    alone = np.full(table.n_rows, table.layout.device == "Mind Monitor")
    for column in signals if alone.any() else ():
        alone &= np.isnan(table.values[column])
    return alone


def _is_openbci(layout: Layout) -> bool:
    return any(line.lstrip('"').startswith("%OpenBCI") for line in layout.preamble[:3])


def _openbci(layout: Layout) -> Layout:
    names = [heading.name for heading in layout.headings] if layout.named else _old_openbci_names(layout)
    headings = tuple(Heading(name, MICROVOLT * name.startswith(("EXG", "EEG"))) for name in names)
    contents = ["unread" if name == _NOT_USED else each for name, each in zip(names, layout.contents, strict=True)]
    return replace(layout, headings=headings, contents=tuple(contents), device="OpenBCI")


def _old_openbci_names(layout: Layout) -> list[str]:
    """Before version 5 there was no header: an index, the channels, three more values, and then times."""
    stated = re.search(r"Number of channels = (\d{1,2})\b", "\n".join(layout.preamble))
    numbers = layout.contents.index("clock") if "clock" in layout.contents else len(layout.contents)
    count = int(stated[1]) if stated else next((each for each in (16, 8, 4) if each < numbers), 0)
    names = ["Sample Index", *(f"EXG Channel {n}" for n in range(count)), *(f"Aux {n}" for n in range(numbers))]
    return [*names[:numbers], "Timestamp (Formatted)", "Timestamp", *[""] * len(layout.contents)][
        : len(layout.contents)
    ]

"""What recording programs leave unsaid in their tables: which columns are EEG, in which unit, at which rate.

A program is one entry of `DEVICES`. Whatever a general rule finds has no place here.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from eeg_analyzer.engine.formats.labels import decoded, kind_of, microvolts_in
from eeg_analyzer.engine.formats.source_file import SourceFile, beside
from eeg_analyzer.engine.formats.text.cells import is_unix_time, number
from eeg_analyzer.engine.formats.text.layout import Heading, TableLayout
from eeg_analyzer.engine.formats.text.lines import Head
from eeg_analyzer.engine.model.channels import MICROVOLT
from eeg_analyzer.engine.model.epochs import Data
from eeg_analyzer.engine.model.errors import FileError, Remark
from eeg_analyzer.engine.model.recording import Recording

_LINES_JUDGED = 40
_INFO_BYTES = 2**16


@dataclass(frozen=True)
class Device:
    """Patterns for columns match a whole heading."""

    name: str = ""
    sign: str = "(?!)"
    """Found in the first lines of its files."""
    eeg: str = ""
    """The columns of EEG; all others but times, counters and markers are 'other'. If empty, labels decide."""
    other: str = ""
    """Columns that are no EEG, time, counter or marker, whatever their names suggest."""
    other_voltages: str = ""
    unread: str = ""
    prefix: str = ""
    """Stands before the names of the electrodes."""
    unit: str = MICROVOLT
    ragged: bool = False
    """It ends rows early, where the rest would be empty."""
    lone_markers: bool = False
    """It gives a marker a row of its own, which takes no time."""
    marker_numbers: str = ""
    """A column that numbers the markers, and so shows those that have no code."""
    no_events: tuple[str, ...] = ()
    """Labels that it writes into every file."""
    start: str = ""
    """In place of a time column: the setting above the table that gives the first sample's time, in seconds."""
    if_slow: tuple[str, str] | None = None
    """The cause and the remedy, where it has written too few rows a second to be EEG."""
    refusal: tuple[str, str] | None = None


DEVICES = (
    Device("OpenBCI", r'\A"?%OpenBCI', eeg=r"(EXG|EEG).*", unread="Not Used"),
    Device(
        "Mind Monitor",
        r"\bRAW_TP9\W+RAW_AF7\W+RAW_AF8\W+RAW_TP10\b",
        eeg=r"RAW_.*",
        prefix="RAW_",
        ragged=True,
        lone_markers=True,
        if_slow=(
            "This Mind Monitor file holds no usable EEG: it has one row of band powers and single samples "
            "every {period_s:.2g} s, and the signal between them was not saved.",
            "Record again with Mind Monitor's recording interval set to Constant.",
        ),
    ),
    Device("muse-lsl", r"\btimestamps\W+TP9\W+AF7\W+AF8\W+TP10\b", other_voltages=r".*AUX"),
    Device(
        "Emotiv",
        r"\b(EEG\.Counter|MarkerValueInt)\b|\blabels: ?COUNTER\b",
        eeg=r"(EEG\.)?[A-Z][A-Za-z]{0,2}(\d{1,2}|z)|EEG\.[LR][A-Q]",
        # It fills in lost samples, so its counter shows no gaps; TestBench splits its time over two columns.
        other=r"Marker(Index|Type)|COUNTER|TIME_STAMP",
        marker_numbers="MarkerIndex",
        ragged=True,
    ),
    Device("DSI", r"^\W*Sample_Frequency_\(Hz\)", other_voltages=r"CM|X\d", ragged=True, no_events=("begin", "end")),
    Device("Neuroscan", r"^\[Xmin\]", unit="", start="[Xmin]"),
    Device(
        "OpenViBE",
        r'^"?Time:\d+Hz\W+Epoch\b|^"?Time \(s\)\W.*\WSampling Rate\W*$',
        unread="Sampling Rate",
        unit="",
        ragged=True,
    ),
    Device(
        "OpenViBE's features",
        r'^"?Time:[\dx:]+\W+End Time\b',
        refusal=("This OpenViBE file holds features or spectra, and no signal.", "Write the signal stream to CSV."),
    ),
    Device(
        "TDT",
        r"\bSamp\. Per\..*\bData ?\(\w?[vV]\)|\bLevel\(dB\).*\W0\W+1\W+2\W+3\W",
        refusal=(
            "This is an export of TDT's BioSig, with one averaged waveform and its settings in each row, "
            "which cannot be read as a recording.",
            "In a spreadsheet, copy the waveforms into columns beside a column 'Time (ms)', and open that.",
        ),
    ),
)
_BRAINFLOW = Device("BrainFlow", eeg=r"Ch\d+")
_NEUROELECTRICS = Device("Neuroelectrics", unit="nV")
_BY_NAME = {device.name: device for device in (*DEVICES, _BRAINFLOW, _NEUROELECTRICS)}


class _Board(NamedTuple):
    title: str
    n_eeg: int
    rates_hz: tuple[float, ...]
    counter: int = 0
    """The EEG follows it, unless it is not the first column."""


_BRAINFLOW_BOARDS = {
    7: _Board("a four-channel headband", 4, (250, 256)),
    8: _Board("a Muse or another four-channel headband", 4, (250, 256)),
    12: _Board("an eight-channel headset", 8, (250, 256, 512, 2000)),
    15: _Board("a Ganglion", 4, (200,)),
    19: _Board("a Unicorn", 8, (250,), counter=15),
    20: _Board("a 16-channel amplifier", 16, (2000, 16_000)),
    24: _Board("a Cyton", 8, (250, 1000)),
    25: _Board("a Ganglion with Wi-Fi", 4, (1600,)),
    32: _Board("a Cyton with Daisy", 16, (125, 250, 1000)),
    35: _Board("a FreeEEG32", 32, (512,)),
    36: _Board("a 32-channel amplifier", 32, (2000, 16_000)),
    68: _Board("a 64-channel amplifier", 64, (2000, 16_000)),
}
"""By the number of columns, which is all that such a file tells of its board. The last two are time and marker."""


def device_of(layout: TableLayout) -> Device:
    return _BY_NAME.get(layout.device, Device())


def recognised(head: Head) -> Device:
    """The program that the first lines name. One whose files cannot be read is refused."""
    lines = sorted((*head.comments[:_LINES_JUDGED], *head.lines[:_LINES_JUDGED]), key=lambda line: line.number)
    top = "\n".join(line.text[:4096] for line in lines)
    device = next((each for each in DEVICES if re.search(each.sign, top, re.MULTILINE)), Device())
    if device.refusal:
        raise FileError(*device.refusal)
    return device


def with_device(layout: TableLayout, head: Head, path: Path) -> TableLayout:
    """With the names, types and units that the program's documentation gives."""
    if all(heading.name.isdecimal() or not heading.name for heading in layout.headings):
        rows = [layout.dialect.split(line.text) for line in head.lines[-9:-1] if line.number >= layout.first_line]
        rows = [row[: len(layout.contents)] for row in rows if len(row) >= len(layout.contents)]
        layout = next(filter(None, (name(layout, rows, path) for name in _NAMERS)), layout) if rows else layout
    if not (device := device_of(layout)).name:
        return layout
    columns = zip(layout.headings, layout.contents, strict=True)
    contents = ("unread" if _is(device.unread, heading) else content for heading, content in columns)
    headings = tuple(_described(heading, device) for heading in layout.headings)
    return replace(layout, headings=headings, contents=tuple(contents), ragged=device.ragged)


def with_stated_start(data: Data, layout: TableLayout) -> Data:
    if not (setting := device_of(layout).start) or data.start_s:
        return data
    found = re.search(rf"^{re.escape(setting)}\s+(-?\d*\.?\d+)\s*$", "\n".join(layout.preamble), re.MULTILINE)
    if not found or not (start_s := float(found[1])):
        return data
    if isinstance(data, Recording) and not data.events and abs(start_s) < data.stop_s:
        told = Remark(f"Its header puts the first sample at {start_s:g} s.")
        return replace(data, start_s=start_s).with_notices(told)
    return data.with_notices(
        f"Its header gives a start of {found[1]} ({setting}), which is not used: times count from 0."
    )


def _is(pattern: str, heading: Heading) -> bool:
    return bool(pattern and re.fullmatch(pattern, heading.name))


def _described(heading: Heading, device: Device) -> Heading:
    if _is(device.other, heading):
        return Heading("_".join(filter(None, (heading.name, heading.unit))), kind="other")
    if _is(device.other_voltages, heading):
        return Heading(heading.name, heading.unit or device.unit, "other")
    if _is(device.eeg, heading):
        return Heading(heading.name.removeprefix(device.prefix), heading.unit or device.unit, "eeg")
    if heading.is_time or heading.is_counter or heading.is_marker:
        return heading
    if device.eeg:
        return replace(heading, kind="other")
    return replace(heading, unit=heading.unit or device.unit) if kind_of(heading.name) != "other" else heading


def _named(layout: TableLayout, names: list[str], unit: str = "") -> TableLayout:
    headings = (
        Heading(name, unit if kind_of(name) in ("eeg", "eog") and name != "Timestamp" else "") for name in names
    )
    return replace(layout, headings=tuple(headings))


def _openbci(layout: TableLayout, rows: list[list[str]], path: Path) -> TableLayout | None:
    """Without a header: an index, the channels, more values, and then times."""
    if layout.device != "OpenBCI":
        return None
    stated = re.search(r"Number of channels = (\d{1,2})\b", "\n".join(layout.preamble))
    width = len(layout.contents)
    numbers = layout.contents.index("clock") if "clock" in layout.contents else width
    count = int(stated[1]) if stated else next((each for each in (16, 8, 4) if each < numbers), 0)
    names = ["Sample Index", *(f"EXG Channel {n}" for n in range(count)), *(f"Aux {n}" for n in range(numbers))]
    return _named(layout, [*names[:numbers], "Timestamp (Formatted)", "Timestamp", *[""] * width][:width])


def _brainflow(layout: TableLayout, rows: list[list[str]], path: Path) -> TableLayout | None:
    margin = int(layout.named and not layout.headings[0].name)  # the row numbers of a copy that pandas saved
    width, rows = len(layout.contents) - margin, [row[margin:] for row in rows]
    if not (board := _BRAINFLOW_BOARDS.get(width)) or not all(is_unix_time(row[-2], 1.0) for row in rows):
        return None
    counts = [number(row[board.counter]) for row in rows]
    if not all(count is not None and count >= 0 and count.is_integer() for count in counts):
        return None
    first = 0 if board.counter else 1
    names = [f"Ch{n + 1 - first}" if 0 <= n - first < board.n_eeg else f"Aux {n + 1}" for n in range(width - 2)]
    names[board.counter] = "Sample Index"
    columns = f"{margin + first + 1} to {margin + first + board.n_eeg}"
    told = Remark(f"Read as BrainFlow's table for {board.title}: columns {columns} are EEG, in µV.")
    layout = replace(layout, device=_BRAINFLOW.name, rates_hz=board.rates_hz, notices=(*layout.notices, told))
    return _named(layout, [*["Line"] * margin, *names, "Timestamp", "Marker"])


def _neuroelectrics(layout: TableLayout, rows: list[list[str]], path: Path) -> TableLayout | None:
    """The channels, perhaps an accelerometer, the marker and the time. A file beside it names the channels."""
    stem, width = Path(path.name.removesuffix(".gz")), len(layout.contents)
    if width < 3 or not all(is_unix_time(row[-1], 1e-3) for row in rows):
        return None
    beside_it = beside(path, f"{stem.stem}.info")
    info = decoded(SourceFile(beside_it).read(0, _INFO_BYTES)) if beside_it else ""
    stated = dict(re.findall(r"^\s*([^:\n]+):[ \t]*(\S+)", info, re.MULTILINE)[::-1])
    if stem.suffix.lower() != ".easy" and "Number of EEG channels" not in stated:
        return None
    usual = next((each for each in (32, 20, 8) if each <= width - 2), width - 2)
    count = int(text) if (text := stated.get("Number of EEG channels", "")).isdecimal() else usual
    if not 0 < count <= width - 2:
        raise FileError(
            f"The .info file beside it lists {count} channels, but its rows have room for {width - 2}.",
            "Put the .info file of this recording beside it.",
        )
    names = [stated.get(f"Channel {n}", f"Ch{n}") for n in range(1, count + 1)]
    extra = width - 2 - count
    names += ["Accel X", "Accel Y", "Accel Z"] if extra == 3 else [f"Aux {n + 1}" for n in range(extra)]
    rate_hz, unit = number(stated.get("EEG sampling rate", "500")), stated.get("EEG units", "")
    told = [] if info else [f"There is no {stem.stem}.info beside it to name the channels; nanovolts are assumed."]
    layout = replace(layout, device=_NEUROELECTRICS.name, rates_hz=(rate_hz or 500,), notices=(*layout.notices, *told))
    return _named(layout, [*names, "Marker", "Timestamp"], unit if microvolts_in(unit) else "")


_NAMERS: tuple[Callable[[TableLayout, list[list[str]], Path], TableLayout | None], ...] = (
    _openbci,
    _neuroelectrics,
    _brainflow,
)
"""For tables without a header. Each is given the last rows of the head, and names the columns if it knows them."""

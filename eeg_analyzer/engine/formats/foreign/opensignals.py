"""OpenSignals (PLUX, BITalino) files hold converter counts; this adds what they leave unsaid to their inventory."""

import re

import numpy as np

from eeg_analyzer.engine.formats.foreign.inventory import Inventory
from eeg_analyzer.engine.formats.support import limits
from eeg_analyzer.engine.formats.support.matrix import Matrix
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.channels import MICROVOLT
from eeg_analyzer.engine.model.events import Gap

_CHANNEL = re.compile(r"(/[^/]+)/raw/channel_(\d{1,3})")
_SPAN_UV = {"plux": 3e6 / 40_000, "bitalino": 3.3e6 / 41_782}
"""The converter's range divided by the EEG sensor's gain."""


def describe(inventory: Inventory) -> None:
    channels = [match for path in inventory.arrays if (match := _CHANNEL.fullmatch(path))]
    devices = {match[1] for match in channels if f"{match[1]}/resolution" in inventory.facts}
    if not devices:
        return
    for match in channels:
        _calibrate(inventory, match[0], match[1], int(match[2]))
    if len(devices) == 1:
        inventory.gaps = _lost_samples(inventory, min(devices))
    for path, matrix in list(inventory.arrays.items()):
        if "/digital/digital_" in path and np.ptp(_values(matrix)):
            inventory.facts[f"{path}/label"] = [f"Trigger {path.rpartition('_')[2]}"]
        elif not _CHANNEL.fullmatch(path):  # decimated copies, counters and the plug-ins' tables
            del inventory.arrays[path]


def _calibrate(inventory: Inventory, path: str, device: str, number: int) -> None:
    facts = inventory.facts
    sensor, resolutions = str(facts.get(f"{path}/sensor", ["RAW"])[0]).upper(), facts.get(f"{device}/resolution", [])
    numbers = facts.get(f"{device}/channels", [])
    # The list of resolutions may begin with those of the counter and the digital lines.
    bits = dict(zip(reversed(numbers), reversed(resolutions), strict=False)).get(number)
    if not sensor.startswith(("EEG", "RAW")) or bits not in range(4, 33):
        facts[f"{path}/unit"] = ["counts"]
        return
    family = "bitalino" if "bitalino" in str(facts.get(f"{device}/device", "")).casefold() else "plux"
    facts[f"{path}/scale"] = [_SPAN_UV[family] / 2 ** float(str(bits))]
    facts[f"{path}/offset"] = [-_SPAN_UV[family] / 2]
    facts[f"{path}/unit"] = [MICROVOLT]
    assumed = "The file does not say which sensor was on channel" if sensor.startswith("RAW") else "Channel"
    inventory.notices.append(
        f"{assumed} {number}{'; it' if sensor.startswith('RAW') else ''} was turned from counts into µV "
        f"as for the maker's EEG sensor, whose range is ±{_SPAN_UV[family] / 2:.3g} µV."
    )


def _lost_samples(inventory: Inventory, device: str) -> list[Gap]:
    """The sample counter wraps at a power of two; any other jump in it is samples lost on the radio link."""
    counter, rate = inventory.arrays.get(f"{device}/raw/nSeq"), inventory.facts.get(f"{device}/sampling rate", [0.0])[0]
    if counter is None or counter.dtype.kind == "f" or isinstance(rate, str) or not rate > 0:
        return []
    counts = _values(counter)
    lost = (np.diff(counts) - 1) % 2 ** int(counts.max()).bit_length()
    if np.count_nonzero(lost) > len(lost) / 10:  # then it is no counter
        return []
    return [Gap(int(at) + 1, float(lost[at]) / rate) for at in np.flatnonzero(lost)]


def _values(matrix: Matrix) -> Array:
    limits.UNPACKED_BYTES.check(8 * matrix.size)
    return matrix.values()

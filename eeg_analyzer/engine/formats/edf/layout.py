"""Fitting a rate and a range into header fields of eight characters."""

import math
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

import numpy as np

from eeg_analyzer.engine.model.errors import DataError
from eeg_analyzer.engine.model.recording import Recording

FIELD = 8
_LONGEST_RECORD_S = 100
_MOST_PER_RECORD = 200_000
_FEW_RECORDS = 20_000


@dataclass(frozen=True)
class Records:
    per_record: int
    duration: str

    @property
    def rate_hz(self) -> float:
        return self.per_record / float(self.duration)


def choose_records(recording: Recording) -> Records:
    """Records of about a second that give the rate exactly and, if any can, hold the samples with no padding."""
    rate_hz, lengths = recording.rate_hz, [stop - start for start, stop in recording.segments]
    counts = np.arange(1, min(_MOST_PER_RECORD, max(2, math.ceil(_LONGEST_RECORD_S * rate_hz))) + 1)
    exact_s = counts / rate_hz
    steps = 10.0 ** (FIELD - 2 - np.floor(np.log10(np.maximum(exact_s, 1))))
    errors = np.abs(np.rint(exact_s * steps) / steps / exact_s - 1)
    # Padding must end before the next stretch begins.
    room = [(length, gap.duration_s * rate_hz) for length, gap in zip(lengths, recording.gaps, strict=False)]
    fits = errors <= max(1e-14, errors.min())
    if not fits[exact_s <= 10].any():  # a rate that is true to a sample a day will do, in place of huge records
        fits = fits | (errors * rate_hz * 86_400 < 0.5)
    options = counts[fits]
    options = options[np.argsort(np.abs(np.log(options / rate_hz)), kind="stable")].tolist()
    common = math.gcd(*lengths)
    unpadded = (n for n in options if common % n == 0 and (n >= rate_hz / 10 or sum(lengths) <= n * _FEW_RECORDS))
    padded = (n for n in options if all(-length % n <= spare + 1e-6 for length, spare in room))
    count = next(unpadded, None) or next(padded, None)
    if count is None:
        raise DataError("The gaps are too short for the records of an EDF file.", "Save it as HDF5.")
    return Records(count, _shortest(f"{exact_s[count - 1]:.{max(0, round(math.log10(steps[count - 1])))}f}"))


def physical_range(low: float, high: float, is_whole: bool, steps: int) -> tuple[str, str]:
    """The narrowest range that can be written and holds the values. Whole numbers get steps of exactly one."""
    if low > high:
        low, high, is_whole = 0.0, 0.0, True
    if is_whole and high - low <= steps:
        exact = (f"{low:.0f}", f"{low + steps:.0f}")
        if max(map(len, exact)) <= FIELD:
            return exact
    ends = _rounded(low, ROUND_FLOOR), _rounded(high, ROUND_CEILING)
    return (
        ends if float(ends[0]) < float(ends[1]) else (ends[0], _rounded(high + max(1, abs(high) / 100), ROUND_CEILING))
    )


def _rounded(value: float, rounding: str) -> str:
    """Outwards, so that no sample is clipped. Exponents only where needed: not every program reads them."""
    if -1e7 + 1 < value < 1e8 - 1 and not 0 < abs(value) < 1e-4:
        texts = [f"{Decimal(value).quantize(Decimal(10) ** -places, rounding):f}" for places in range(6, -1, -1)]
    else:
        texts = [f"{Context(digits, rounding).create_decimal(value):e}" for digits in range(4, 0, -1)]
    return next(text for text in texts if len(text) <= FIELD)


def _shortest(number: str) -> str:
    return number.rstrip("0").rstrip(".") if "." in number else number


def ascii_field(text: str, width: int) -> str:
    plain = unicodedata.normalize("NFKD", text.replace("µ", "u").replace("°", "deg").replace("−", "-"))
    return "".join(c if " " <= c <= "~" else "?" for c in plain if not unicodedata.combining(c))[:width].strip()


def labels_for(names: Sequence[str], reserved: str) -> list[str]:
    """Labels of 16 ASCII characters that still differ."""
    taken, labels = {reserved.casefold()}, []
    for name in names:
        label, copies = ascii_field(name, 16), 1
        while label.casefold() in taken:
            copies += 1
            label = f"{ascii_field(name, 15 - len(str(copies)))}~{copies}"
        taken.add(label.casefold())
        labels.append(label)
    return labels

"""Round numbers along an axis, and how they are written."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import TypeAlias

Ticks: TypeAlias = list[tuple[float, str]]


def number(value: float, digits: int = 3) -> str:
    """To a few significant digits, with a true minus sign."""
    text = f"{value:.0f}" if 10**digits - 0.5 <= abs(value) < 1e7 else f"{value + 0.0:.{digits}g}"
    return text.replace("-", "−")


def tick_choices(low: float, high: float, most: int, logarithmic: bool = False) -> Iterator[Ticks]:
    """Ever sparser sets of ticks within the limits, each of no more than `most` (or three) and at least one."""
    choices = _logarithmic(low, high) if logarithmic and high / low >= 8 else _linear(low, high, most)
    sparsest: Ticks = []
    for ticks in choices:
        if len(ticks) < 2:
            break
        sparsest = ticks
        if len(ticks) <= max(most, 3):
            yield ticks
    if 5 <= len(sparsest) <= 2 * max(most, 3):  # every second, zero among them
        yield sparsest[next((at % 2 for at, (value, _) in enumerate(sparsest) if value == 0), 0) :: 2]
    yield sparsest[:: max(1, len(sparsest) - 1)] or [(low, number(low))]
    yield sparsest[:1] or [(low, number(low))]


def _linear(low: float, high: float, most: int) -> Iterator[Ticks]:
    most = max(most, 3)
    first = math.floor(math.log10((high - low) / most))
    for exponent in range(first, first + 4):
        for multiple in (1, 2, 5):
            step = multiple * 10.0**exponent
            counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
            if len(counts) <= 3 * most:
                yield [(count * step, _written(count * step, exponent, max(abs(low), abs(high)))) for count in counts]


@lru_cache(maxsize=1024)
def _written(value: float, exponent: int, largest: float) -> str:
    """With the decimals that a step of about 10 ** `exponent` needs."""
    if value == 0:
        return "0"
    if 1e-4 <= largest < 1e7:
        return f"{value:.{max(0, -exponent)}f}".replace("-", "−")
    mantissa, power = f"{value:.{max(0, math.floor(math.log10(largest)) - exponent)}e}".split("e")
    return f"{mantissa}e{int(power)}".replace("-", "−")


def _logarithmic(low: float, high: float) -> Iterator[Ticks]:
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for multiples, stride in [((1, 2, 5), 1), ((1, 3), 1), *(((1,), each) for each in (1, 2, 3, 5, 10, 20, 50, 100))]:
        values = [(each * 10.0**power, power) for power in decades if power % stride == 0 for each in multiples]
        yield [
            (value, _written(value, power, value))
            for value, power in values
            if low * (1 - 1e-9) <= value <= high * (1 + 1e-9)
        ]

"""Phrases that notices, errors and summaries share."""

import math
import re
from collections.abc import Iterable


def listed(names: Iterable[str], most: int | None = 8) -> str:
    """'Fz, Cz and Pz'; past `most` names, the first ones and a count of the rest."""
    items = list(names)
    if most and len(items) > most:
        items[most - 1 :] = [f"{len(items) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def seconds(time_s: float) -> str:
    """To a tenth of a millisecond, even a day into a recording."""
    return f"{round(time_s, 4) + 0.0:.10g}".replace("-", "−")


def span(start_s: float | None, stop_s: float | None) -> str:
    """'−3 to 4 s', where either end may be open."""
    if stop_s is None:
        return "start to end" if start_s is None else f"{seconds(start_s)} s to the end"
    return f"{'the start' if start_s is None else seconds(start_s)} to {seconds(stop_s)} s"


def natural_key(text: str) -> tuple[list[tuple[int, str]], str]:
    """For sorting names as people do: sub-2 before sub-10, whatever their case."""
    pieces = re.split(r"([0-9]+)", text.casefold())
    return [(len(p.lstrip("0")), p.lstrip("0")) if odd % 2 else (0, p) for odd, p in enumerate(pieces)], text


def milliseconds(time_s: float, rate_hz: float | None = None) -> str:
    """The number alone, with the decimals that the rate supports: '402' at 250 Hz, and '5.55' at 20 kHz."""
    if rate_hz is None:
        return f"{round(1000 * time_s, 3) + 0.0:.10g}".replace("-", "−")
    decimals = max(0, math.ceil(math.log10(rate_hz / 1000) - 1e-9))
    return f"{round(1000 * time_s, decimals) + 0.0:.{decimals}f}".replace("-", "−")


def span_ms(start_s: float | None, stop_s: float | None) -> str:
    """'−200 to 800 ms', for a window within an epoch. Either end may be open."""
    if stop_s is None:
        return "start to end" if start_s is None else f"{milliseconds(start_s)} ms to the end"
    return f"{'the start' if start_s is None else milliseconds(start_s)} to {milliseconds(stop_s)} ms"


def window_words(start_s: float | None, stop_s: float | None) -> str:
    """For a step that does not know its stage: in milliseconds where the window is short enough to lie in an epoch."""
    return (span_ms if max(abs(start_s or 0), abs(stop_s or 0)) <= 5 else span)(start_s, stop_s)


_MEASURE_WORDS = {
    "sme": "measurement error", "itc": "inter-trial coherence", "auc": "AUC", "sd": "SD", "se": "standard error",
    "ci": "CI", "ks": "Kolmogorov–Smirnov", "eog": "EOG", "snr": "SNR",
}  # fmt: skip


def measure_words(measure: str, name: str = "") -> str:
    """'P300 latency' for the measure peak_latency named P300, and 'Peak latency' where it has no name."""
    parts = measure.split("_")
    if name and parts[0] in ("peak", "interpeak") and parts[1:2] != ["to"]:
        parts = parts[1:] if parts[0] == "peak" else ["interval", *parts[2:]]
    words = " ".join(
        part.upper() if re.fullmatch(r"[nps]\d+", part) else _MEASURE_WORDS.get(part, part) for part in parts
    )
    return f"{name} {words}" if name else words[:1].upper() + words[1:]

"""The many ways in which files spell a voltage."""

import re

# Beside the honest spellings, what the letter µ turns into when it is read in the wrong code page or lost.
_MICRO = "u|μ|mu|mc|micro|mikro|мк|âμ|î¼|æ|¦ì|¥ì|\x83ê|ƒê|\\?{1,2}|\ufffd{1,2}|\\\\mu|&micro;"
_VOLT = r"[\s_-]?(v|volts?|в)"
_MICROVOLTS_IN = {
    re.compile(f"({prefix}){_VOLT}"): factor
    for prefix, factor in ((_MICRO, 1.0), ("m|milli|м", 1e3), ("", 1e6), ("n|nano", 1e-3), ("p|pico", 1e-6))
}
_UNSTATED = {"", "?", "-", "n/a", "na", "none", "unknown"}


def microvolts_in(unit: str) -> float | None:
    """How many microvolts one `unit` is, or None if it is no voltage."""
    bare = unit.strip(" \t\0[]()").casefold()
    return next((factor for spelling, factor in _MICROVOLTS_IN.items() if spelling.fullmatch(bare)), None)


def is_unstated(unit: str) -> bool:
    return unit.strip(" \t\0").casefold() in _UNSTATED

"""The traces of a montage: the standard bipolar chains, and derivations that the user writes, such as 'Fp1-F7'."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.electrodes import electrode_name
from eeg_analyzer.engine.model.errors import DataError, suggestion
from eeg_analyzer.engine.model.wording import listed
from eeg_analyzer.engine.steps.rereference import average_rows, ear_rows, mixed_reference_notice, require_comparable
from eeg_analyzer.engine.steps.support.channel_mixing import Blend, Trace, unchanged

CHAINS = {
    "longitudinal": ("Fp1 F7 T7 P7 O1", "Fp1 F3 C3 P3 O1", "Fz Cz Pz", "Fp2 F4 C4 P4 O2", "Fp2 F8 T8 P8 O2"),
    "transverse": ("F7 Fp1 Fp2 F8", "F7 F3 Fz F4 F8", "T7 C3 Cz C4 T8", "P7 P3 Pz P4 P8", "P7 O1 O2 P8"),
}
_MINUS = re.compile(r"[-−–]")


def bipolar_traces(data: Data, chains: Sequence[str]) -> tuple[list[Trace], list[str]]:
    """The pairs that the data has, then its channels that are not EEG; and the notices."""
    sites = {site: _site_row(data, site) for chain in chains for site in chain.split()}
    traces, lacking, notices = [], [], []
    for first, second in (pair for chain in chains for pair in pairwise(chain.split())):
        plus, minus = sites[first], sites[second]
        if plus is None or minus is None:
            lacking.append(f"{first}-{second}")
        else:
            name = "-".join(electrode_name(data.channels[row].name) for row in (plus, minus))
            traces.append(_difference(data, name, plus, Blend.minus_mean([minus])))
            notices += mixed_reference_notice(data, [plus, minus])
    if not traces:
        raise DataError(
            "No two channels are neighbours in this montage, which needs electrodes with 10-20 names.",
            "Name the channels on import, or make a montage of your own.",
        )
    if lacking:
        notices.append(f"The montage lacks {listed(lacking)}: an electrode of each was not recorded.")
    return traces + unchanged(data, data.indices("eog", "other", "event", bad=True)), notices


def written_traces(data: Data, derivations: Sequence[str]) -> tuple[list[Trace], list[str]]:
    """A trace per derivation, and the notices."""
    traces, notices = [], []
    blends: dict[tuple[int, ...], Blend] = {}
    for derivation in map(str.strip, derivations):
        plus, minus = _rows_of(data, derivation)
        if minus:
            traces.append(_difference(data, derivation, plus, blends.setdefault(tuple(minus), Blend.minus_mean(minus))))
            notices += mixed_reference_notice(data, [plus, *minus])
        else:
            traces += unchanged(data, [plus])
    return traces, notices


def _difference(data: Data, name: str, plus: int, minus: Blend) -> Trace:
    rows = [plus, *minus.rows]
    require_comparable(data, rows)
    return Trace(replace(data.channels[plus], name=name, bad=any(data.channels[row].bad for row in rows)), plus, minus)


def _site_row(data: Data, site: str) -> int | None:
    rows = (data.find_channel(site + prime) for prime in ("", "'", "′"))
    return next((row for row in rows if row is not None and data.channels[row].kind == "eeg"), None)


def _rows_of(data: Data, derivation: str) -> tuple[int, list[int]]:
    """The channel, and those whose mean it is set against. A channel's own name may hold a hyphen."""
    if (row := _named_row(data, derivation)) is not None:
        return row, []
    unknown = _MINUS.split(derivation)[0]
    for sign in _MINUS.finditer(derivation):
        plus, reference = _named_row(data, derivation[: sign.start()]), derivation[sign.end() :].strip()
        if plus is not None:
            if reference.casefold() in ("avg", "average"):
                return plus, average_rows(data)
            if reference.casefold() == "ears":
                return plus, ear_rows(data)
            names = [reference] if _named_row(data, reference) is not None else reference.strip("()").split("+")
            rows = [_named_row(data, name) for name in names]
            if None not in rows:
                return plus, [row for row in rows if row is not None]
            unknown = names[rows.index(None)]
    raise DataError(
        f"There is no channel '{unknown.strip()}' for the derivation '{derivation}'.",
        suggestion(unknown.strip(), data.channel_names),
    )


def _named_row(data: Data, name: str) -> int | None:
    name = name.strip()
    row = data.find_channel(name)
    # Looked up by electrode, 'Fp1-A1' would find plain Fp1 and lose its reference.
    if row is not None and _MINUS.search(name) and name.casefold() not in data.channels[row].name.casefold():
        return None
    return row

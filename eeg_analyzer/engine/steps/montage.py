"""Montages: the standard bipolar chains, derivations such as 'Fp1-F7', and those that the user has saved."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Literal, TypeAlias
from urllib.parse import quote

from eeg_analyzer.engine.about import user_folder
from eeg_analyzer.engine.formats.documents import load_document, save_document
from eeg_analyzer.engine.model.channels import electrode_name, ten_twenty_names
from eeg_analyzer.engine.model.epochs import Data
from eeg_analyzer.engine.model.errors import AnalyzerError, DataError, FileError, SequenceError, naming, suggestion
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.engine.model.wording import listed
from eeg_analyzer.engine.steps.base import Phase, Step
from eeg_analyzer.engine.steps.channels import Derivation, WeightedSum, mixed, unchanged
from eeg_analyzer.engine.steps.reference import (
    Rereference,
    average_notices,
    average_rows,
    ear_rows,
    mixed_reference_notice,
    require_comparable,
)

CHAINS = {
    "longitudinal": ("Fp1 F7 T7 P7 O1", "Fp1 F3 C3 P3 O1", "Fz Cz Pz", "Fp2 F4 C4 P4 O2", "Fp2 F8 T8 P8 O2"),
    "transverse": ("F7 Fp1 Fp2 F8", "F7 F3 Fz F4 F8", "T7 C3 Cz C4 T8", "P7 P3 Pz P4 P8", "P7 O1 O2 P8"),
}
_MINUS = re.compile(r"[-−–]")
_AGAINST_AVERAGE = re.compile(r"[-−–]\s*(avg|average)\s*$", re.IGNORECASE)


def bipolar_traces(data: Data, chains: Sequence[str]) -> tuple[list[Derivation], list[str]]:
    """The pairs that the data has, then its channels that are not EEG; and the notices."""
    sites = {site: site_row(data, site) for chain in chains for site in chain.split()}
    traces, lacking, notices = [], [], []
    for first, second in (pair for chain in chains for pair in pairwise(chain.split())):
        plus, minus = sites[first], sites[second]
        if plus is None or minus is None:
            lacking.append(f"{first}-{second}")
        else:
            name = "-".join(electrode_name(data.channels[row].name) for row in (plus, minus))
            traces.append(_difference(data, name, plus, WeightedSum.minus_mean([minus])))
            notices += mixed_reference_notice(data, [plus, minus])
    if not traces:
        raise DataError(
            "No two channels are neighbours in this montage, which needs electrodes with 10-20 names.",
            "Name the channels on import, or make a montage of your own.",
        )
    if lacking:
        notices.append(f"The montage lacks {listed(lacking)}: an electrode of each was not recorded.")
    return traces + unchanged(data, data.indices("eog", "other", "event", bad=True)), notices


def written_traces(data: Data, derivations: Sequence[str]) -> tuple[list[Derivation], list[str]]:
    """A trace per derivation, and the notices."""
    traces, notices = [], []
    blends: dict[tuple[int, ...], WeightedSum] = {}
    for derivation in map(str.strip, derivations):
        plus, minus = _rows_of(data, derivation)
        if minus:
            traces.append(
                _difference(data, derivation, plus, blends.setdefault(tuple(minus), WeightedSum.minus_mean(minus)))
            )
            notices += mixed_reference_notice(data, [plus, *minus])
        else:
            traces += unchanged(data, [plus])
    return traces, notices


def _difference(data: Data, name: str, plus: int, minus: WeightedSum) -> Derivation:
    rows = [plus, *minus.rows]
    require_comparable(data, rows)
    return Derivation(
        replace(data.channels[plus], name=name, position=None, bad=any(data.channels[row].bad for row in rows)),
        plus,
        minus,
    )


def site_row(data: Data, site: str) -> int | None:
    rows = [row for prime in ("", "'", "′") if (row := data.find_channel(site + prime)) is not None]
    sites = ten_twenty_names(data.channels)
    return next((row for row in rows if data.channels[row].kind == "eeg" and data.channels[row].name in sites), None)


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


FORMAT = 1
Kind: TypeAlias = Literal["as_recorded", "average", "linked_ears", "channel", "longitudinal", "transverse", "own"]
_TITLES = {
    "as_recorded": "As recorded",
    "average": "Common average",
    "linked_ears": "Linked ears",
    "channel": "Against one channel",
    "longitudinal": "Longitudinal bipolar",
    "transverse": "Transverse bipolar",
    "own": "Own montage",
}


@dataclass(frozen=True, kw_only=True)
class Montage(Step):
    """Replaces the channels by those of a montage, so that later steps and saved files have them too.

    Old and new electrode names (T3 and T7) mean the same.
    """

    op = "montage"
    title = "Apply a montage"
    menu_group = "Channels"
    phase = Phase.REFERENCE
    rereferences = makes_channels = True

    kind: Kind = param("longitudinal", label="Montage", help="Which traces to make.", choice_labels=_TITLES)
    reference: str = param(
        "", label="Reference", help="The reference channel.", refers_to="channel", only_for=("kind", ("channel",))
    )
    name: str = param("", label="Name", help="What your montage is called.", only_for=("kind", ("own",)))
    derivations: tuple[str, ...] = param(
        (),
        label="Derivations",
        help="One per trace: Fp1-F7, Cz-avg, Cz-ears, Cz-A1+A2 (against their mean), or a channel alone.",
        only_for=("kind", ("own",)),
    )

    def validate(self) -> None:
        for kind, field, given in (("channel", "reference", self.reference), ("own", "derivations", self.derivations)):
            if self.kind == kind and not given:
                raise SequenceError(f"The montage has no {field}.", f"Fill in '{field}'.")
            if self.kind != kind and given:
                raise SequenceError(
                    f"The montage '{_TITLES[self.kind]}' takes no {field}.", f'Leave that out, or set kind = "{kind}".'
                )
        folded = [derivation.strip().casefold() for derivation in self.derivations]
        for derivation, key in zip(self.derivations, folded, strict=True):
            if not key or folded.count(key) > 1:
                raise SequenceError(f"The derivation '{derivation}' is empty or repeated.", "List each trace once.")

    def apply(self, data: Data) -> Data:
        return self._derived(data, probe=True)

    def preview(self, data: Data) -> Data:
        return self._derived(data, probe=False)

    def check(self, data: Data) -> Data:
        return self.preview(data) if data.channels else super().check(data)

    def _derived(self, data: Data, *, probe: bool) -> Data:
        if self.kind == "as_recorded":
            return data
        if rereference := self._as_rereference():
            return rereference.apply(data) if probe else rereference.preview(data)
        if any(_AGAINST_AVERAGE.search(each) and _named_row(data, each) is None for each in self.derivations):
            data = data.with_notices(*average_notices(data, probe=probe))
        own = self.kind == "own"
        traces, notices = written_traces(data, self.derivations) if own else bipolar_traces(data, CHAINS[self.kind])
        return mixed(data.with_notices(*notices), traces)

    @property
    def shown_name(self) -> str:
        if self.kind == "channel":
            return f"Against {self.reference}"
        return self.name if self.kind == "own" and self.name else _TITLES[self.kind]

    def summary(self) -> str:
        return f"Montage: {self.shown_name}"

    def methods_sentence(self) -> str:
        if rereference := self._as_rereference():
            return rereference.methods_sentence()
        if self.kind == "own":
            return f"The derivations were {listed(self.derivations, None)}."
        if self.kind == "as_recorded":
            return "The channels were used as recorded."
        return f"A {_TITLES[self.kind].lower()} montage was applied."

    def _as_rereference(self) -> Rereference | None:
        if self.kind == "average" or self.kind == "linked_ears":
            return Rereference(to=self.kind)
        return Rereference(channels=(self.reference,)) if self.kind == "channel" else None


_STANDARD = (
    Montage(kind="as_recorded"),
    Montage(kind="average"),
    Montage(kind="linked_ears"),
    Montage(kind="channel", reference="Cz"),
    Montage(kind="longitudinal"),
    Montage(kind="transverse"),
)


def available_montages(data: Data) -> dict[str, Montage]:
    """The standard and saved montages that fit the data, by name, with 'As recorded' first. Reads no samples."""
    fitting = {}
    for montage in (*_STANDARD, *saved_montages().values()):
        with suppress(DataError):
            # Averages are computed at once, so the trial is made on a recording that has only their channels.
            montage.apply(Recording.from_array([[]] * len(data.channels), data.rate_hz, data.channels))
            fitting[montage.shown_name] = montage
    return fitting


def saved_montages() -> dict[str, Montage]:
    """The user's own, by name. A damaged file costs no other montage."""
    return {each.name: each for _, each in _saved() if each}


def unreadable_montages() -> list[Path]:
    """The files that `saved_montages` passes over. `load_montage` says what is wrong with each."""
    return [path for path, montage in _saved() if not montage]


def _saved() -> Iterator[tuple[Path, Montage | None]]:
    for path in sorted(user_folder("montages").glob("*.toml")):
        try:
            yield path, load_montage(path)
        except AnalyzerError:
            yield path, None


def load_montage(path: Path) -> Montage:
    content = load_document(path, "montage", FORMAT, ("name", "derivations"))
    with naming(path):
        return _own(content.get("name", path.stem), content.get("derivations", ()))


def save_montage(name: str, derivations: Iterable[str]) -> Montage:
    """Keep a montage among the user's own, in place of any of that name, and give it as a step."""
    montage = _own(name.strip(), tuple(derivations))
    save_document(_path_of(montage.name), {"name": montage.name, "derivations": list(montage.derivations)}, FORMAT)
    return montage


def delete_montage(name: str) -> None:
    try:
        _path_of(name).unlink()
    except OSError as error:
        raise FileError(
            f"The montage '{name}' cannot be deleted ({error.strerror}).",
            f"Remove its file from {user_folder('montages')}.",
        ) from error


def _own(name: str, derivations: tuple[str, ...]) -> Montage:
    montage = Montage(kind="own", name=name, derivations=derivations)
    if not montage.name or montage.name in (standard.shown_name for standard in _STANDARD):
        raise SequenceError(f"A montage of your own cannot be called '{name}'.", "Give it another name.")
    return montage


def _path_of(name: str) -> Path:
    return user_folder("montages") / f"{quote(name, safe=' ')}.toml"

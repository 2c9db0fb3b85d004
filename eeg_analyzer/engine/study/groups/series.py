"""A study's values sorted for comparing: a series per measure, channel and branch, an observation per unit."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple, TypeAlias

from eeg_analyzer.engine.model.electrodes import electrode_key
from eeg_analyzer.engine.model.errors import suggestion
from eeg_analyzer.engine.model.table import Row
from eeg_analyzer.engine.study.files.finding import natural_key
from eeg_analyzer.engine.study.results.pieces import Piece, channel_keys
from eeg_analyzer.engine.study.settings import Statistics


class Cell(NamedTuple):
    group: str
    condition: str


class Observation(NamedTuple):
    value: float
    key: str
    """For `StudyResult.origin`."""


class Quantity(NamedTuple):
    branch: str
    measure: str
    detail: str
    channel: str
    unit: str


Sample: TypeAlias = dict[Hashable, Observation]
"""By subject, file or epoch. What two samples have in common can be paired."""


@dataclass(frozen=True, eq=False)
class Series:
    quantity: Quantity
    samples: dict[Cell, Sample]


def series_of(measured: Iterable[tuple[Piece, Sequence[Row]]], settings: Statistics) -> list[Series]:
    """A subject's value is the mean over its files of each file's mean over its epochs."""
    gathered: dict[Quantity, dict[Cell, dict[Hashable, list[Observation]]]] = {}
    spellings: dict[str, str] = {}
    for piece, rows in measured:
        for (quantity, condition), values in _values_of(piece, rows, settings, spellings).items():
            units = gathered.setdefault(quantity, {}).setdefault(Cell(piece.source.group, condition), {})
            if settings.unit == "epoch":
                for number, value in enumerate(values):
                    units[piece.source.name, condition, number] = [Observation(value, piece.key)]
            else:
                unit = piece.source.person if settings.unit == "subject" else piece.source.name
                units.setdefault(unit, []).append(Observation(fmean(values), piece.key))
    return [
        Series(quantity, {cell: _merged(cells[cell]) for cell in cells_in_order(cells, settings)})
        for quantity, cells in gathered.items()
    ]


def cells_in_order(cells: Iterable[Cell], settings: Statistics) -> list[Cell]:
    places = {label.casefold(): place for place, label in enumerate(settings.order)}

    def rank(label: str) -> tuple[object, ...]:
        return places.get(label.casefold(), len(places) + (not label)), natural_key(label)

    return sorted(cells, key=lambda cell: (rank(cell.condition), rank(cell.group)))


def is_chosen(channel: str, settings: Statistics) -> bool:
    return not settings.channels or not channel or electrode_key(channel) in map(electrode_key, settings.channels)


def unmet_names(measured: Sequence[tuple[Piece, Sequence[Row]]], settings: Statistics) -> Iterator[str]:
    """Notices on names among the settings that the results do not hold."""
    rows = [row for _, each in measured for row in each]
    labels = [piece.source.group for piece, _ in measured] + [row.condition for row in rows]
    labels += [piece.source.condition_of(label) for piece, _ in measured for label in piece.outcome.counts]
    for what, asked, known, key in (
        ("measure", settings.measures, [row.measure for row in rows], str.casefold),
        ("channel", settings.channels, [row.channel for row in rows], electrode_key),
        ("group or condition", settings.order, labels, str.casefold),
    ):
        names = dict.fromkeys(filter(None, known))
        for name in asked or ():
            if names and key(name) not in map(key, names):
                yield f"The statistics name the {what} '{name}', which the results lack. {suggestion(name, names)}"


def _values_of(
    piece: Piece, rows: Sequence[Row], settings: Statistics, spellings: dict[str, str]
) -> dict[tuple[Quantity, str], list[float]]:
    keys = channel_keys(list(dict.fromkeys(row.channel for row in rows)))
    names = {name: spellings.setdefault(key, name) for name, key in keys.items() if is_chosen(name, settings)}
    measures = {name.casefold() for name in settings.measures or ()}
    met: Counter[tuple[object, ...]] = Counter()
    values: dict[tuple[Quantity, str], list[float]] = {}
    for row in rows:
        if row.channel in names and (not measures or row.measure.casefold() in measures):
            quantity = Quantity(piece.variant.name, row.measure, row.detail, names[row.channel], row.unit)
            met[place := (quantity, row.condition, row.epoch)] += 1
            if met[place] > 1:  # measured again, after further steps
                quantity = quantity._replace(detail=f"{row.detail} #{met[place]}".strip())
            if row.value is not None:
                values.setdefault((quantity, row.condition), []).append(row.value)
    return values


def _merged(units: dict[Hashable, list[Observation]]) -> Sample:
    return {unit: Observation(fmean(one.value for one in each), each[0].key) for unit, each in units.items()}

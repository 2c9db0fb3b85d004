"""The rows of all files as one table, each with its file's labels and notices."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

from eeg_analyzer.engine.formats.tables import NOTICE_SEPARATOR, NOTICES
from eeg_analyzer.engine.model.table import Row, Table
from eeg_analyzer.engine.study.results.gathering import Gathered
from eeg_analyzer.engine.study.results.pieces import Notice, Piece

H = TypeVar("H", bound=Hashable)


def by_branch(found: Iterable[tuple[str, H]], n_variants: int) -> Iterator[tuple[str, H]]:
    """Each thing once, with the names of the variants that it was found in; with none if it was in all."""
    branches: dict[H, dict[str, None]] = {}
    for branch, thing in found:
        branches.setdefault(thing, {})[branch] = None
    return (("; ".join(names) * (len(names) < n_variants), thing) for thing, names in branches.items())


def table_of(
    pieces: Sequence[Piece], gathered: Sequence[Gathered]
) -> tuple[Table, list[tuple[Piece, list[Row]]], list[Notice]]:
    """The table, the rows of each admitted piece, and the notices of each file."""
    notices = _notices_by_file(pieces)
    shared: dict[tuple[str, str], list[Row]] = {}
    for each in gathered:
        for row in (row for pooled in each.pooled for row in pooled.table):
            shared.setdefault((each.variant.name, row.file), []).append(row)
    named = [column for column in ("subject", "group") if any(getattr(piece.source, column) for piece in pieces)]
    measured, noticed = [], any(notices.values())
    for piece in (piece for piece in pieces if not piece.excluded):
        source = piece.source
        labels = (*((column, getattr(source, column)) for column in named), *piece.variant.labels)
        if noticed:
            labels += ((NOTICES, NOTICE_SEPARATOR.join(piece.outcome.notices)),)
        rows = [
            replace(row, file=source.name, condition=source.condition_of(row.condition), labels=labels + row.labels)
            for row in piece.outcome.rows
            if row.condition not in piece.left_out
        ]
        rows += [replace(row, labels=labels + row.labels) for row in shared.get((piece.variant.name, source.name), ())]
        measured.append((piece, rows))
    of_no_file = (
        replace(row, labels=each.variant.labels + row.labels)
        for each in gathered
        for row in shared.get((each.variant.name, ""), ())
    )
    table = Table((*(row for _, rows in measured for row in rows), *of_no_file))
    return table, measured, [Notice(file, text) for file, texts in notices.items() for text in texts]


def _notices_by_file(pieces: Sequence[Piece]) -> dict[str, list[str]]:
    by_file: dict[str, list[Piece]] = {}
    for piece in pieces:
        by_file.setdefault(piece.source.name, []).append(piece)
    return {
        file: [
            f"{branch}: {text}" if branch else text
            for branch, text in by_branch(((p.variant.name, text) for p in own for text in p.outcome.notices), len(own))
        ]
        for file, own in by_file.items()
    }

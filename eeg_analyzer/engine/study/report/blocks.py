"""What a report says, as plain blocks that HTML, PDF and the console each lay out. Its figures are its caller's."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal, TypeAlias

from eeg_analyzer.engine.formats.tables import Sheet
from eeg_analyzer.engine.model.wording import counted
from eeg_analyzer.engine.study.groups.comparisons import Comparison
from eeg_analyzer.engine.study.groups.series import Quantity
from eeg_analyzer.engine.study.groups.waveforms import cluster_p_corrected
from eeg_analyzer.engine.study.report.methods import methods_paragraphs, software_versions
from eeg_analyzer.engine.study.report.number_text import joined, number, p_value
from eeg_analyzer.engine.study.results import sheets
from eeg_analyzer.engine.study.results.result import StudyResult

Section: TypeAlias = Literal["Measures", "Grand averages", "Components", "Epochs"]
MOST_FIGURES = 24
"""In one section."""
MOST_ROWS = 300
"""Of a table of measures."""
_CLUSTERS_SHOWN = 3
_NUMERIC = re.compile(r"([\d.,−–∞<+ ]|to |(?<=\d)e)*")


@dataclass(frozen=True)
class Text:
    text: str
    style: Literal["title", "heading", "subheading", "body", "item", "note"] = "body"


@dataclass(frozen=True)
class Listing:
    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    marked: frozenset[int] = frozenset()
    """The rows with a significant result."""

    def is_numeric(self, column: int) -> bool:
        return column > 0 and all(_NUMERIC.fullmatch(row[column]) for row in self.rows)


@dataclass(frozen=True)
class Illustration:
    name: str


Block: TypeAlias = Text | Listing | Illustration


def report_blocks(result: StudyResult, figures: Mapping[Section, Collection[str]]) -> list[Block]:
    """`figures` holds the names of each section's figures."""

    def shown(section: Section) -> list[Block]:
        names = list(figures.get(section, ()))
        more = f"Not shown: {counted(len(names) - MOST_FIGURES, 'more figure')}. Choose measures and channels."
        return [*map(Illustration, names[:MOST_FIGURES]), *[Text(more, "note")] * (len(names) > MOST_FIGURES)]

    sections: dict[str, Sequence[Block]] = {
        "Cautions": [Text(each.text, "item") for each in result.notices if not each.file],
        "Methods": [Text(paragraph) for paragraph in methods_paragraphs(result)],
        "Statistics": list(statistics_blocks(result)),
        "Measures": [*shown("Measures"), *_groups(result)],
        "Grand averages": [*shown("Grand averages"), *cluster_blocks(result)],
        "Components": shown("Components"),
        "Epochs": [*shown("Epochs"), *_listing(sheets.epochs(result.pieces, len(result.variants)))],
        "Exclusions": _listing(sheets.exclusions(result.exclusions)) or [Text("Nothing was excluded.")],
        "Notices": [Text(f"{each.file}: {each.text}", "item") for each in result.grouped_notices() if each.file],
        "Software": [Text(software_versions())],
    }
    blocks: list[Block] = [
        Text(result.study.title or "Study report", "title"),
        Text(f"{date.today()}. {result.summary}"),
    ]
    for heading, content in sections.items():
        blocks += [Text(heading, "heading"), *content] if content else []
    return blocks


def statistics_blocks(result: StudyResult) -> Iterator[Block]:
    """A table per measure."""
    settings = result.study.statistics
    by_measure: dict[str, list[Comparison]] = {}
    for each in result.comparisons[:MOST_ROWS]:
        by_measure.setdefault(_measure_name(each.quantity), []).append(each)
    interval = f"{settings.confidence_percent:g}% CI"
    header = ("Of", "Comparison", "n", "Difference", interval, "Effect", "Test", "p", "p corrected")
    for name, own in by_measure.items():
        significant = (
            n for n, each in enumerate(own) if each.p_corrected is not None and each.p_corrected < settings.alpha
        )
        yield Text(name, "subheading")
        yield Listing(header, tuple(map(_comparison_row, own)), frozenset(significant))
        yield from (
            Text(remark, "note") for remark in dict.fromkeys(f"{c.contrast}: {c.remark}" for c in own if c.remark)
        )
    yield from _remainder(len(result.comparisons))


def cluster_blocks(result: StudyResult) -> Iterator[Block]:
    """Of each test, the significant clusters and the largest few."""
    settings, rows, marked = result.study.statistics, [], set()
    for grand in result.grand_averages:
        for test in grand.tests:
            start = (joined(grand.branch, str(test.contrast)), "{}, {}".format(*test.sizes))
            rows += [(*start, "no cluster", "", "", "", "")] * (not test.clusters)
            for rank, each in enumerate(test.clusters):
                corrected = cluster_p_corrected(each, result.grand_averages, settings)
                if corrected < settings.alpha:
                    marked.add(len(rows))
                if rank < _CLUSTERS_SHOWN or corrected < settings.alpha:
                    span = f"{number(each.start)} to {number(each.stop)} {grand.axis_unit}"
                    rows.append((*start, each.channel, span, number(each.mass), p_value(each.p), p_value(corrected)))
    if rows:
        yield Text("Cluster permutation tests", "subheading")
        yield Listing(
            ("Comparison", "n", "Channel", "Span", "Mass", "p", "p corrected"), tuple(rows), frozenset(marked)
        )
        yield Text(
            "A significant cluster shows that the waveforms differ, not where the difference starts or ends.", "note"
        )


def _measure_name(quantity: Quantity) -> str:
    return joined(quantity.measure, quantity.detail) + f" ({quantity.unit})" * bool(quantity.unit)


def _comparison_row(each: Comparison) -> tuple[str, ...]:
    start = (joined(each.quantity.branch, each.quantity.channel), str(each.contrast), "{}, {}".format(*each.sizes))
    if not (verdict := each.verdict):
        return (*start, "", "", "", "not tested", "", "")
    symbol = verdict.test.split()[-1]
    statistic = (
        f"t({verdict.df:.1f}) = {number(verdict.statistic)}" if symbol == "t" else f"{symbol} = {verdict.statistic:g}"
    )
    return (
        *start,
        number(verdict.difference),
        f"{number(verdict.low)} to {number(verdict.high)}",
        f"{verdict.effect_name.split()[-1]} = {verdict.effect:.2f}".replace("-", "−"),
        statistic.replace(".0)", ")"),
        p_value(verdict.p),
        p_value(each.p_corrected),
    )


def _groups(result: StudyResult) -> Iterator[Block]:
    sheet = sheets.groups(result.series)
    if sheet.rows:
        yield Text(f"Means over {result.study.statistics.unit}s", "subheading")
        yield from _listing(Sheet(sheet.header, sheet.rows[:MOST_ROWS]))
        yield from _remainder(len(sheet.rows))


def _listing(sheet: Sheet) -> list[Block]:
    header = tuple({"sd": "SD", "n": "n"}.get(name, name.capitalize()) for name in sheet.header)
    return [Listing(header, tuple(tuple(map(number, row)) for row in sheet.rows))] if sheet.rows else []


def _remainder(rows: int) -> Iterator[Block]:
    if rows > MOST_ROWS:
        yield Text(f"These are the first {MOST_ROWS} of {rows:,} rows. The saved tables hold them all.", "note")

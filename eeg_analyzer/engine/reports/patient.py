"""One patient's report as plain values: who, the waves, the values against their limits, and how they were got."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from eeg_analyzer.engine.about import NAME, __version__, user_folder
from eeg_analyzer.engine.dsp.detection import ALPHA
from eeg_analyzer.engine.formats.atomic import write_bytes
from eeg_analyzer.engine.model.epochs import Averages, Data
from eeg_analyzer.engine.model.errors import DataError
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.table import Row, Sheet
from eeg_analyzer.engine.model.wording import counted, listed, measure_words
from eeg_analyzer.engine.protocols.binding import departures, prepares
from eeg_analyzer.engine.protocols.examination import Examination, age_years
from eeg_analyzer.engine.protocols.norms import Limits, Norms
from eeg_analyzer.engine.reports.page import Block, Illustration, Paragraph, number, p_value
from eeg_analyzer.engine.reports.waves import PanelRow, interval_of, lead_name, panel_rows
from eeg_analyzer.engine.steps.base import Phase
from eeg_analyzer.engine.steps.measures.named_peaks import NamedPeaks
from eeg_analyzer.engine.steps.measures.sweeps import terms_of
from eeg_analyzer.engine.steps.review import ReportEntries

_MOST_NOTES = 6
_BY_HAND = "*"
_SIDE = re.compile(r"side_(?:difference|ratio)_")
_TITLES = {
    "p50_amplitude_s1": "P50 amplitude, first click",
    "p50_amplitude_s2": "P50 amplitude, second click",
    "p50_latency_s1": "P50 latency, first click",
    "p50_latency_s2": "P50 latency, second click, from the first",
    "p50_ratio": "P50 ratio, second / first",
    "p50_ratio_floor": "The ratio that noise alone would give",
    "p50_difference": "P50 difference, first − second",
    "power_s1": "{} power, first click",
    "power_s2": "{} power, second click",
    "gating": "{} power gating, (first − second) / first",
    "steady_state_amplitude": "{} amplitude",
    "steady_state_phase": "{} phase",
    "peak_frequency": "Posterior rhythm",
    "posterior_power": "Posterior 8–13 Hz power",
    "reactivity": "Reactivity, closed / open",
    "asymmetry": "{} asymmetry, ln(right / left)",
    "band_power": "{} power, whole head",
    "relative_band_power": "{} share of 1–30 Hz",
    "peak_to_peak": "{} peak to peak",
}


@dataclass(frozen=True, kw_only=True)
class ReportOptions(ReportEntries):
    """What the clinician adds to a report. What is left empty about the patient is taken from the file."""

    heading: str = param("", label="Lab's heading", help="Its name and address. The first line is stressed.")
    paper: Literal["A4", "Letter"] = param("A4", label="Paper", help="The size of the pages.")


def saved_heading() -> str:
    with suppress(OSError):
        return user_folder("report-heading.txt").read_text("utf-8", "replace")
    return ""


def save_heading(heading: str) -> None:
    write_bytes(user_folder("report-heading.txt"), heading.encode(errors="replace"))


@dataclass(frozen=True, eq=False, kw_only=True)
class PatientReport:
    title: str
    options: ReportOptions
    person: tuple[tuple[str, str], ...]
    """Labels with their texts."""
    pictures: tuple[PanelRow, ...]
    values: Sheet
    legend: str
    quality: Sheet
    visits: Sheet
    facts: tuple[tuple[str, str], ...]
    footer: str = f"Measured with {NAME} {__version__}. These are measurements, not a diagnosis."

    def blocks(self) -> list[Block]:
        """For a web page. Each illustration is named by the number of its row of pictures."""
        comment = self.options.comment.splitlines()
        return [
            Paragraph(self.title, "title"),
            *(Paragraph(line, "note") for line in self.options.heading.splitlines()),
            Sheet(tuple(label for label, _ in self.person), (tuple(text for _, text in self.person),)),
            *(Illustration(str(row)) for row in range(len(self.pictures))),
            *(block for block in (self.values, Paragraph(self.legend, "note")) if self.values.rows),
            *(sheet for sheet in (self.visits, self.quality) if sheet.rows),
            *(Paragraph(f"{label}: {text}", "note") for label, text in self.facts),
            *([Paragraph("Comment", "subheading"), *map(Paragraph, comment)] if comment else []),
            Paragraph(self.footer, "note"),
        ]


def patient_report(
    examination: Examination,
    options: ReportOptions | None = None,
    norms: Norms | None = None,
    earlier: Sequence[Examination] = (),
    pictures: Sequence[PanelRow] | None = None,
) -> PatientReport:
    """`pictures` saves making them again when only the words have changed."""
    options, info = options or ReportOptions(), examination.data.info
    if norms:
        norms.require_fit(examination)
    for visit in earlier:
        known = (visit.data.info.patient_id, info.patient_id), (visit.data.info.birth_date, info.birth_date)
        if any(one and other and one != other for one, other in known):
            raise DataError("This earlier visit is another patient's.", "Choose one of this patient.", visit.data.file)
    visits = [(_visit_label(visit, place, options), visit) for place, visit in enumerate(earlier, 1)]
    age, sex = age_years(info) if options.age is None else options.age, options.sex or info.sex
    limits = {row: norms.limits_for(row, age, sex) for row in examination.values} if norms else {}
    facts = list(_facts(examination, visits))
    if options.anonymous:
        names = [Path(file).stem for each in (examination, *earlier) for file in each.files]
        facts = [(label, _without(text, [*names, info.patient_name, info.patient_id])) for label, text in facts]
    return PatientReport(
        title=examination.protocol.title,
        options=options,
        person=_person(examination, options, age, sex),
        pictures=tuple(panel_rows(examination, visits) if pictures is None else pictures),
        values=_value_sheet(examination, limits),
        legend=_legend(examination, norms, limits),
        quality=_quality_sheet(examination.data),
        visits=_visit_sheet(visits),
        facts=tuple(facts),
    )


def _without(text: str, names: Sequence[str]) -> str:
    for name in sorted(filter(None, names), key=len, reverse=True):
        text = re.sub(rf"(?<!\w){re.escape(name)}(?!\w)", "…", text)
    return text


def _visit_label(visit: Examination, place: int, options: ReportOptions) -> str:
    day = visit.data.info.start_date
    return f"Earlier visit {place}" if options.anonymous or not day else f"Visit of {day.isoformat()}"


def _person(
    examination: Examination, options: ReportOptions, age: float | None, sex: str
) -> tuple[tuple[str, str], ...]:
    if options.anonymous:
        return (("Patient", "Anonymous"),)
    info = examination.data.info
    years = "" if age is None else f"{int(age)} years" if age >= 2 else f"{int(12 * age)} months"
    fields = {
        "Patient": options.patient or info.patient_name.replace("_", " "),
        "ID": info.patient_id,
        "Born": str(info.birth_date or ""),
        "Age and sex": ", ".join(filter(None, (years, sex))),
        "Recorded": " ".join(
            filter(None, (str(info.start_date or ""), f"{info.start_time:%H:%M}" if info.start_time else ""))
        ),
        "File": listed([Path(file).name for file in examination.files if file], 2),
    }
    return tuple(
        (label, text or "not stated") for label, text in fields.items() if text or label in ("Patient", "Recorded")
    )


def value_title(row: Row) -> str:
    """With its unit, as reports and the table of norms show it."""
    measure = _SIDE.sub("", row.measure)
    words = _TITLES[measure].format(row.name).strip() if measure in _TITLES else measure_words(measure, row.name)
    words = f"Wave {words}" if re.fullmatch("[IVX]+", row.name) else words
    words += f", {row.detail}" if measure == "band_power" else ""
    return f"{words} ({'ms' if row.unit == 's' else row.unit})" if row.unit else words


def _text(data: Data, row: Row, value: float) -> str:
    """Latencies get the decimals that are customary for responses as fast as this."""
    if row.unit == "s":
        decimals = 2 if data.stop_s < 0.03 else 1 if data.stop_s < 0.35 else 0
        value *= 1000
    elif row.unit in ("Hz", "%"):
        decimals = 1
    else:
        size = abs(row.value or value)
        decimals = 0 if size >= 100 or row.unit == "°" else 1 if size >= 10 else 3 if 0 < size < 0.03 else 2
    return f"{round(value, decimals) + 0.0:.{decimals}f}".replace("-", "−")


def _range(data: Data, row: Row, low: float | None, high: float | None) -> str:
    if low is None:
        return "" if high is None else f"≤ {_text(data, row, high)}"
    return f"≥ {_text(data, row, low)}" if high is None else f"{_text(data, row, low)} to {_text(data, row, high)}"


def _flag(row: Row, limits: Limits | None) -> str:
    if row.value is None or not limits:
        return ""
    if limits.high is not None and row.value > limits.high:
        return "▲ "
    return "▼ " if limits.low is not None and row.value < limits.low else ""


def _shown(data: Data, row: Row) -> str:
    untested = data.table.where(measure="response_p", condition=row.condition, channel=row.channel, value=None)
    absent = "absent" if row.measure.startswith(("peak_latency", "p50_latency", "peak_frequency")) else "–"
    absent = "not tested" if untested and absent != "–" and not row.edited else absent
    return (absent if row.value is None else _text(data, row, row.value)) + (_BY_HAND if row.edited else "")


def _value_sheet(examination: Examination, limits: dict[Row, Limits | None]) -> Sheet:
    """A column group for each condition, and one for the comparison of the sides. Latencies come first."""
    data = examination.data
    rows = examination.values or [row for row in data.table if row.epoch is None][:40]
    places = Counter((row.name, row.measure, row.condition) for row in rows)
    lines: dict[tuple[str, str, str], dict[str, Row]] = {}
    for row in rows:
        apart = f"{row.channel} {row.detail}".strip() if places[row.name, row.measure, row.condition] > 1 else ""
        column = "Between sides" if _SIDE.match(row.measure) else row.condition or "Value"
        lines.setdefault((row.name, _SIDE.sub("", row.measure), apart), {})[column] = row
    columns = list(dict.fromkeys(column for line in lines.values() for column in line))
    columns.sort(key=lambda column: column == "Between sides")

    def cells(row: Row | None) -> list[str]:
        if row is None:
            return ["", "", ""]
        own, divides = limits.get(row), row.measure.startswith("side_ratio") and row.value is not None
        return [
            _flag(row, own) + ("× " if divides else "") + _shown(data, row),
            _range(data, row, *interval_of(data, row) or (None, None)),
            _range(data, row, own.low, own.high) if own else "",
        ]

    measures = list(dict.fromkeys(measure for _, measure, _ in lines))
    first = ["peak_latency", "interpeak_latency", *(each for each in measures if each.startswith("p50"))]
    marking = (step for step in examination.sequence.steps if isinstance(step, NamedPeaks))
    usual_s = {name: time_s for step in marking for name, time_s in zip(step.peaks, step.usual_s, strict=True)}
    order = sorted(lines, key=lambda key: ([*first, *measures].index(key[1]), usual_s.get(key[0], 0.0)))
    table = [
        [", ".join(filter(None, (value_title(next(iter(lines[key].values()))), key[2])))]
        + [cell for column in columns for cell in cells(lines[key].get(column))]
        for key in order
    ]
    header = ["Measure", *(title for column in columns for title in (column, "95% CI", "Limits"))]
    filled = [place for place in range(len(header)) if any(line[place] for line in table)]
    marked = (n for n, key in enumerate(order) if any(_flag(row, limits.get(row)) for row in lines[key].values()))
    return Sheet(
        tuple(header[p] for p in filled), tuple(tuple(line[p] for p in filled) for line in table), frozenset(marked)
    )


def _legend(examination: Examination, norms: Norms | None, limits: dict[Row, Limits | None]) -> str:
    rows, parts = examination.values, []
    if sides := next((row.condition for row in rows if row.measure.startswith("side_difference")), None):
        parts.append(f"Between sides: {sides}; × marks their ratio.")
    if any(row.edited for row in rows):
        parts.append(f"{_BY_HAND} Set by hand, or follows from a peak that was.")
    if not norms:
        return " ".join([*parts, "No norms were applied."])
    used = [each for each in limits.values() if each]
    if not used:
        return " ".join([*parts, f"The norms in {norms.source} hold no limits for these conditions and channels."])
    parts.append(f"Limits: the lab's own{f' ({norms.source})' if norms.source else ''}; ▲ above, ▼ below.")
    if counts := sorted({each.n for each in used if each.n}):
        controls = f"{counts[0]} to {counts[-1]}" if len(counts) > 1 else counts[0]
        allowed = listed(dict.fromkeys(name for each in used for name in each.allows_for))
        parts.append(
            f"From {controls} controls, they would hold {norms.coverage_percent:g}% of new controls"
            f"{f' of this {allowed}' if allowed else ''}, value by value."
        )
    return " ".join([*parts, *dict.fromkeys(each.caution for each in used if each.caution)])


def _kept(data: Data, row: Row) -> str:
    if not isinstance(data, Averages) or not data.members:
        return counted(row.n_epochs, "segment") if row.n_epochs else ""
    offered, kept = Counter(trial.label for trial in data.members.trials), Counter(data.members.labels)
    return "; ".join(f"{kept[each]:,} of {offered[each]:,}" for each in terms_of(data, row.condition))


def _quality_sheet(data: Data) -> Sheet:
    lines = []
    for test in data.table.where(measure="response_p"):
        noise = data.table.where(measure="residual_noise", condition=test.condition, channel=test.channel).rows
        # The permutation tests cannot tell smaller values apart.
        chance = "< 0.001" if test.value is not None and test.value < 0.001 else p_value(test.value)
        found = "detected" if (test.value or 0) < ALPHA else "NOT DETECTED"
        lines.append(
            {
                "Wave": ", ".join(filter(None, (test.condition, lead_name(test.channel)))),
                "Sweeps kept" if data.stage != "recording" else "Kept": _kept(data, test),
                "Residual noise": f"{number(noise[0].value)} {noise[0].unit}" if noise and noise[0].value else "",
                "Response": f"{found}, p {chance if '<' in chance else f'= {chance}'}"
                if chance
                else "cannot be tested",
            }
        )
    return Sheet.of(lines)


def _visit_sheet(visits: Sequence[tuple[str, Examination]]) -> Sheet:
    lines = []
    for label, visit in visits:
        timed = [row for row in visit.values if row.unit == "s" and row.measure.startswith(("peak", "interpeak"))]
        rows = timed if len(timed) > 2 else [row for row in visit.values if not _SIDE.match(row.measure)]
        for condition in dict.fromkeys(row.condition for row in rows):
            own = [row for row in rows if row.condition == condition][: 7 if rows is timed else 3]
            cells = {f"{row.name} (ms)" if rows is timed else value_title(row): _shown(visit.data, row) for row in own}
            lines.append({"Earlier": ", ".join(filter(None, (label, condition)))} | cells)
    return Sheet.of(lines)


def _facts(examination: Examination, visits: Sequence[tuple[str, Examination]]) -> Iterator[tuple[str, str]]:
    data, steps = examination.data, examination.sequence.steps
    method = [step for step in steps if not step.in_review]
    filters = dict.fromkeys(step.summary() for step in method if step.phase is Phase.FILTER)
    others = (s.summary() for s in method if s.changes_samples or s.selects_epochs or s.phase is Phase.AVERAGE)
    yield "Recording", "; ".join([f"Sampled at {data.rate_hz:,.6g} Hz", *examination.roles]) + "."
    yield "Filters", ("; ".join(filters) or "None") + "."
    if rest := [each for each in dict.fromkeys(others) if each not in filters]:
        yield "Analysis", "; ".join(rest) + "."
    by_hand = [step.summary() for step in steps if step.in_review or prepares(step)]
    by_hand += departures(examination.protocol, examination.sequence, data.rate_hz)
    yield "Changed by hand", ("; ".join(by_hand) or "Nothing") + "."
    # Notices about reading the files come first, and matter least here.
    notes, unshown = [*examination.doubts, *data.notices[-_MOST_NOTES:]], len(data.notices) - _MOST_NOTES
    notes += [
        f"{label} was measured at another channel."
        for label, visit in visits
        if not {lead_name(r.channel) for r in visit.values} & {lead_name(r.channel) for r in examination.values}
    ]
    if unshown > 0:
        notes.append(f"The program shows {unshown} more.")
    if notes:
        yield "Notes", " ".join(notes)


def table_with_limits(examination: Examination, options: ReportOptions, norms: Norms | None) -> list[Row]:
    """Every row; after a value that has a norm, its limits."""
    info, rows, listed_rows = examination.data.info, [], set(examination.values)
    age = age_years(info) if options.age is None else options.age
    for row in examination.data.table:
        rows.append(row)
        if norms and row in listed_rows and (own := norms.limits_for(row, age, options.sex or info.sex)):
            ends = {"low": own.low, "high": own.high}
            rows += [replace(row, measure=f"{row.measure}_limit_{end}", value=each) for end, each in ends.items()]
    return rows

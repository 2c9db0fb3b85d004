"""`report` and `norms`: one patient's page, and the limits that it is held against."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from eeg_analyzer.cli import console
from eeg_analyzer.cli.files import with_import_flags
from eeg_analyzer.engine.formats.tables import table_ending, write_table
from eeg_analyzer.engine.model.errors import SequenceError
from eeg_analyzer.engine.model.table import Table

ProtocolName = Annotated[
    str, typer.Option("--protocol", metavar="NAME", help="p50, n100, p300, mmn, assr, abr, vep, sep, rest, or a file.")
]
Roles = Annotated[
    list[str] | None, typer.Option("--role", metavar="ROLE=A,B", help="Fill any role of the protocol. May be repeated.")
]


def _text(help: str, metavar: str = "TEXT") -> Any:
    return typer.Option(metavar=metavar, help=help)


def _given(typed: list[str] | None) -> dict[str, tuple[str, ...]]:
    if wrong := [each for each in typed or () if "=" not in each]:
        raise SequenceError(f"'{wrong[0]}' does not name a role and its value.", "Write it like --role channel=Cz.")
    pairs = (each.split("=", 1) for each in typed or ())
    return {key.strip(): tuple(filter(None, map(str.strip, names.split(",")))) for key, names in pairs}


def _refuse_overwriting(outputs: list[Path | None], inputs: list[Path | None]) -> None:
    for output in filter(None, outputs):
        if output.is_dir():
            raise SequenceError("This is a folder.", "Give the name of a file.", output)
        if output.exists() and any(each and each.exists() and output.samefile(each) for each in inputs):
            raise SequenceError("This is one of the input files, and would be overwritten.", "Save elsewhere.", output)


@with_import_flags
def report(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="One patient's recording, or several runs.")],
    protocol_name: ProtocolName,
    out: Annotated[Path, _text("A .pdf or .html file.", "REPORT")],
    table: Annotated[Path | None, _text("Also save the values, as .csv, .tsv or .xlsx.", "TABLE")] = None,
    norms: Annotated[Path | None, _text("The lab's norms for this protocol.", "FILE")] = None,
    channel: Annotated[str | None, _text("The channel or lead to measure, such as Cz or Cz-A1.", "NAME")] = None,
    event: Annotated[str | None, _text("The stimuli; in an oddball test, the rare ones.", "A,B")] = None,
    side: Annotated[Literal["left", "right"] | None, typer.Option(help="For stimuli whose labels state none.")] = None,
    roles: Roles = None,
    earlier: Annotated[
        list[Path] | None, _text("An earlier visit to lay over this one. May be repeated.", "FILE")
    ] = None,
    save_sequence: Annotated[Path | None, _text("Also save the steps as a sequence, for a study.", "FILE")] = None,
    reviews: Annotated[bool, typer.Option("--reviews", help="Apply the file's review, from its session.")] = False,
    heading: Annotated[str | None, _text("The lab's name; | starts a new line. By default, the window's.")] = None,
    patient: Annotated[str, _text("The patient's name, if the file lacks it.")] = "",
    age: Annotated[float | None, _text("For the norms, if the file lacks it.", "YEARS")] = None,
    sex: Annotated[Literal["F", "M"] | None, typer.Option(help="For the norms, if the file lacks it.")] = None,
    comment: Annotated[str, _text("The clinician's comment.")] = "",
    paper: Annotated[Literal["A4", "Letter"], typer.Option(case_sensitive=False, help="The page size.")] = "A4",
    anonymous: Annotated[bool, typer.Option("--anonymous", help="Leave out the patient, dates and files.")] = False,
    *,
    choices: dict[str, Any],
) -> None:
    """Run a clinical protocol on one patient, and save the report. Channels and events are guessed unless named."""
    from eeg_analyzer.engine.protocols.examination import examine_files
    from eeg_analyzer.engine.protocols.norms import Norms
    from eeg_analyzer.engine.protocols.protocol import Protocol
    from eeg_analyzer.engine.reports.patient import ReportOptions, patient_report, saved_heading, table_with_limits
    from eeg_analyzer.engine.steps.review import without_review
    from eeg_analyzer.plots.patient import report_ending, write_report

    report_ending(out)
    if table:
        table_ending(table)
    _refuse_overwriting([out, table, save_sequence], [*files, *(earlier or ()), norms, Path(protocol_name)])
    if len({file.resolve() for file in files}) < len(files):
        raise SequenceError("A file is named twice, so its sweeps would count twice.", "Name each run once.")
    protocol, limits = Protocol.load(protocol_name), Norms.load(norms) if norms else None
    if limits:
        limits.require_for(protocol)
    if side and not protocol.side:
        raise SequenceError(f"The protocol '{protocol.title}' has no sides.", "Leave --side out.")
    typed = list(roles or ())
    for flag, value, kinds in (
        ("--channel", channel, ("channel", "channels")),
        ("--event", event, ("events", "spans")),
    ):
        role = next((each for each in protocol.roles if each.kind in kinds), None)
        if value and not role:
            raise SequenceError(f"The protocol '{protocol.title}' has no role for {flag}.", "Leave it out.")
        typed += [f"{role.name}={value}"] if role and value else []
    lab = saved_heading() if heading is None else "\n".join(map(str.strip, heading.split("|")))
    options = ReportOptions(
        heading=lab, patient=patient, age=age, sex=sex or "", comment=comment, paper=paper, anonymous=anonymous
    )
    with console.progress_bar():
        made, *visits = (
            examine_files(protocol, runs, _given(typed), side or "", reviews=reviews, **choices)
            for runs in (files, *([each] for each in earlier or ()))
        )
        write_report(patient_report(made, options, limits, visits), out)
    taken = [f"Channels and events used (change them with --role). {'; '.join(made.roles)}."] if made.roles else []
    console.notices(made.data.file, [*taken, *made.doubts, *made.data.notices])
    if save_sequence:
        without_review(made.sequence).save(save_sequence)
    if table:
        write_table(Table(tuple(table_with_limits(made, options, limits))), table)


@with_import_flags
def norms(
    protocol_name: ProtocolName,
    out: Annotated[Path, _text("The .toml file to write.", "NORMS")],
    files: Annotated[
        list[str] | None, typer.Argument(metavar="[FILE]...", help="Controls' files or folders, or a study file.")
    ] = None,
    group: Annotated[str | None, _text("The controls' group, where the files have several.", "NAME")] = None,
    from_table: Annotated[Path | None, _text("Take typed limits from this table instead.", "TABLE")] = None,
    roles: Roles = None,
    *,
    choices: dict[str, Any],
) -> None:
    """Build a lab's norms for a protocol, from its controls or from a table."""
    from eeg_analyzer.engine.protocols.norms import build_norms, norms_from_table
    from eeg_analyzer.engine.protocols.protocol import Protocol
    from eeg_analyzer.engine.study.study import Study

    if bool(files) == bool(from_table):
        raise SequenceError("Norms come from controls or from a table.", "Name the controls' files, or --from-table.")
    if out.suffix.lower() != ".toml":
        raise SequenceError("Unsupported file extension for norms.", "End it in .toml.", out)
    protocol, sources = Protocol.load(protocol_name), files or []
    _refuse_overwriting([out], [protocol.path, *map(Path, sources)])
    if from_table:
        norms_from_table(protocol, from_table).save(out)
        return
    is_study = len(sources) == 1 and sources[0].lower().endswith(".toml")
    study = Study.load(sources[0]) if is_study else Study(sources=tuple(sources))
    with console.progress_bar():
        built, notices = build_norms(protocol, study, group, _given(roles), **choices)
    built.save(out)
    console.notices("", notices)

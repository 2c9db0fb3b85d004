"""`run` and `study`."""

import sys
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from eeg_analyzer.cli import console
from eeg_analyzer.cli.files import with_import_flags
from eeg_analyzer.engine.formats.folders import is_results_table
from eeg_analyzer.engine.formats.tables import sheet_of, sheet_text, table_ending
from eeg_analyzer.engine.model.errors import SequenceError
from eeg_analyzer.engine.model.parameters import parameters_of
from eeg_analyzer.engine.model.table import Sheet
from eeg_analyzer.engine.reports.page import Paragraph
from eeg_analyzer.engine.steps.sequence import Sequence
from eeg_analyzer.engine.study.files.discovery import identity
from eeg_analyzer.engine.study.settings import Labels, Rules, Running, Statistics
from eeg_analyzer.engine.study.study import Study

if TYPE_CHECKING:
    from eeg_analyzer.engine.reports.page import Block
    from eeg_analyzer.engine.study.results.result import StudyResult

_HELP = {each.name: each.help for each in parameters_of(Running)}
Jobs = Annotated[int | None, typer.Option(metavar="N", help=f"{_HELP['jobs']} By default, one per core.")]
Memory = Annotated[int | None, typer.Option(metavar="MB", help=_HELP["memory_mb"])]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help=f"Run on Dask. {_HELP['scheduler']}")]
Fresh = Annotated[bool, typer.Option("--fresh", help=_HELP["fresh"])]
SaveDir = Annotated[Path | None, typer.Option(metavar="DIR", help="Keep each final signal as DIR/<stem>.h5.")]
Wide = Annotated[bool, typer.Option("--wide", help="A row per file instead of a row per value.")]
DecimalComma = Annotated[bool, typer.Option("--decimal-comma", help="Write 1,5 for 1.5, with ; between CSV cells.")]


@with_import_flags
def run(
    sequence: Path,
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Files, folders or patterns.")],
    out: Annotated[
        Path | None, typer.Option(metavar="TABLE", help="A .csv, .tsv or .xlsx file. By default, standard output.")
    ] = None,
    save_dir: SaveDir = None,
    wide: Wide = False,
    decimal_comma: DecimalComma = False,
    jobs: Jobs = None,
    memory_mb: Memory = None,
    scheduler: Scheduler = None,
    fresh: Fresh = False,
    reviews: Annotated[bool, typer.Option("--reviews", help="Apply each file's own review, from its session.")] = False,
    *,
    choices: dict[str, Any],
) -> None:
    """Run a sequence on each file, and write a table of its measures."""
    steps = Sequence.load(sequence)
    if out and is_results_table(out):  # at a rerun, the shell's *.csv takes in the first run's table
        files = [name for name in files if identity(name) != identity(out)]
    batch = Study(
        sequence=replace(steps, import_options=replace(steps.import_options, **choices)),
        sources=tuple(files),
        labels=Labels(detect=False),
        rules=Rules(use_reviews=reviews),
        statistics=Statistics(compare="nothing", averages=False),
    )
    if out:
        table_ending(out)
        if out.is_dir():
            raise SequenceError("This is a folder.", "Give --out the name of a table.", out)
        batch.members().refuse_overwriting([out])
    result = run_with_notices(
        batch, Running(jobs=jobs, memory_mb=memory_mb, scheduler=scheduler, fresh=fresh), save_dir
    )
    if not result.table and not save_dir and not result.failures:
        console.notices("", ["The sequence measures nothing. Add a measure, or keep the signals with --save-dir."])
    if not out:
        sys.stdout.write(sheet_text(sheet_of(result.table, wide), decimal_comma=decimal_comma))
    elif result.files or not out.exists():
        result.save_table(out, wide, decimal_comma)
    else:
        console.notices(str(out), ["No file could be processed, so this still holds the results of an earlier run."])
    _exit_as(result)


def study(
    file: Annotated[Path, typer.Argument(metavar="STUDY")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Save the report, the tables and the grand averages here.")
    ] = None,
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Look for the recordings here, not beside the study file.")
    ] = None,
    check: Annotated[bool, typer.Option("--check", help="Only check the sequence against the files.")] = False,
    tables: Annotated[Literal["csv", "tsv", "xlsx"], typer.Option(help="The format of the tables.")] = "csv",
    figures: Annotated[
        Literal["svg", "pdf", "emf", "png"] | None, typer.Option(help="Also save each figure, in this format.")
    ] = None,
    save_dir: SaveDir = None,
    wide: Wide = False,
    decimal_comma: DecimalComma = False,
    jobs: Jobs = None,
    memory_mb: Memory = None,
    scheduler: Scheduler = None,
    fresh: Fresh = False,
) -> None:
    """Run a study file: print its statistics and, with --out, save its report and tables."""
    from eeg_analyzer.plots.study import save_figures, save_report

    loaded = Study.load(file, data)
    if check:
        _check(loaded)
        return
    _require_folder(out, "--out")
    if figures and not out:
        raise SequenceError("The figures have nowhere to go.", "Name a folder with --out.")
    result = run_with_notices(
        loaded, Running(jobs=jobs, memory_mb=memory_mb, scheduler=scheduler, fresh=fresh), save_dir
    )
    if out and result.files:
        with console.progress_bar():
            result.save_tables(out, f".{tables}", wide, decimal_comma)
            result.save_grand_averages(out / "grand-averages")
            for name in ("report.html", "report.pdf"):
                save_report(result, out / name)
            if figures:
                save_figures(result, out / "figures", figures)
        console.tell(f"The report and the tables are in {out}.")
    print_findings(result)
    _exit_as(result)


def run_with_notices(study: Study, running: Running, save_dir: Path | None = None) -> "StudyResult":
    """Run a study, and pass on its notices, exclusions and failures."""
    _require_folder(save_dir, "--save-dir")
    with console.progress_bar():
        result = study.run(running, save_dir=save_dir)
    for notice in result.grouped_notices():
        console.notices(notice.file, [notice.text])
    from eeg_analyzer.engine.study.results.sheets import reviews

    for row in reviews(result.files).records():
        used = f"used, from {row['from']}: {row['decisions']}" if row.get("decisions") else "none"
        console.tell(f"Review: {row['file']}: {used}")
    for exclusion in result.exclusions:
        console.tell(f"{'Error' if exclusion.failed else 'Excluded'}: {exclusion}")
    console.tell(result.summary + (f" Unchanged since the last run: {result.unchanged}." if result.unchanged else ""))
    return result


def print_findings(result: "StudyResult") -> None:
    """The statistics, for a person to read; where nothing was compared, the table of results."""
    from eeg_analyzer.engine.reports.study import finding_blocks

    blocks = finding_blocks(result)
    sys.stdout.write("".join(f"{line}\n" for line in _lines(blocks)) or sheet_text(sheet_of(result.table)))


def _lines(blocks: "Iterable[Block]") -> Iterable[str]:

    for block in blocks:
        if isinstance(block, Paragraph):
            yield block.text
        elif isinstance(block, Sheet):
            widths = [max(map(len, column)) for column in zip(block.header, *block.text_rows, strict=True)]
            for number, row in enumerate((block.header, *block.text_rows), -1):
                yield "  " + "  ".join(map(str.ljust, row, widths)).rstrip() + (" *" if number in block.marked else "")
            yield ""


def _check(study: Study) -> None:
    with console.progress_bar():
        problems = study.check()
    for problem in problems:
        console.tell(f"{'Error' if problem.fatal else 'Notice'}: {problem}")
    if any(problem.fatal for problem in problems):
        raise typer.Exit(1)
    console.tell("The sequence fits the files.")


def _require_folder(path: Path | None, flag: str) -> None:
    if path and path.is_file():
        raise SequenceError("This is a file.", f"Give {flag} the name of a folder.", path)


def _exit_as(result: "StudyResult") -> None:
    if result.failures:
        raise typer.Exit(2 if result.sequence_at_fault else 1)

"""`plot`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from eeg_analyzer.cli import console
from eeg_analyzer.cli.import_flags import with_import_flags
from eeg_analyzer.engine.formats.files import read
from eeg_analyzer.engine.steps.sequence import Sequence
from eeg_analyzer.plots.export import format_of
from eeg_analyzer.plots.pages import TRACES, FigureOptions, check_view_name, save_figure


def _number(flag: str, help: str) -> Any:
    return typer.Option(flag, help=help, metavar="NUMBER")


@with_import_flags
def plot(
    file: Path,
    out: Annotated[Path, typer.Option(metavar="FIGURE", help="A name that ends in .svg, .pdf, .emf or .png.")],
    sequence: Annotated[Path | None, typer.Option(metavar="S", help="Steps to apply first.")] = None,
    view: Annotated[str, typer.Option(help="What to show; '?' lists the views.")] = TRACES,
    channel: Annotated[str | None, typer.Option(help="For views of one channel.")] = None,
    condition: Annotated[str | None, typer.Option(help="For views by condition.")] = None,
    start_s: Annotated[float | None, _number("--start", "The first second to show.")] = None,
    stop_s: Annotated[float | None, _number("--stop", "The end of what is shown, in seconds.")] = None,
    time_s: Annotated[float | None, _number("--time", "The second that a scalp map shows.")] = None,
    uv_per_mm: Annotated[float | None, _number("--uv-per-mm", "Of traces; fitted if left out.")] = None,
    mm_per_s: Annotated[float | None, _number("--mm-per-s", "Of traces; 30 for a recording.")] = None,
    width_mm: Annotated[float | None, _number("--width-mm", "The figure's width.")] = None,
    negative_up: Annotated[bool, typer.Option("--negative-up/--positive-up", help="Which way traces point.")] = True,
    *,
    choices: dict[str, Any],
) -> None:
    """Draw a recording, or the result of a sequence, into a file. It needs no display."""
    options = FigureOptions(
        channel=channel,
        condition=condition,
        start_s=start_s,
        stop_s=stop_s,
        time_s=time_s,
        uv_per_mm=uv_per_mm,
        mm_per_s=mm_per_s,
        width_mm=width_mm,
        negative_up=negative_up,
    )
    format_of(out)
    check_view_name(view)
    steps = Sequence.load(sequence) if sequence else Sequence()
    with console.progress_bar():
        data = steps.run(read(file, **steps.import_options.to_mapping() | choices))
    console.notices(data.file, data.notices)
    with console.progress_bar():
        save_figure(data, out, view, **options.to_mapping())

"""`plot`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from eeg_analyzer.cli import console
from eeg_analyzer.cli.import_flags import with_import_flags
from eeg_analyzer.engine.formats.files import read
from eeg_analyzer.engine.model.errors import SequenceError
from eeg_analyzer.engine.steps.sequence import Sequence


def _number(flag: str, help: str, least: float | None = None, most: float | None = None) -> Any:
    return typer.Option(flag, help=help, min=least, max=most, metavar="NUMBER")


@with_import_flags
def plot(
    file: Path,
    out: Annotated[Path, typer.Option(metavar="FIGURE", help="A name that ends in .svg, .pdf, .emf or .png.")],
    sequence: Annotated[Path | None, typer.Option(metavar="S", help="Steps to apply first.")] = None,
    view: Annotated[str, typer.Option(help="What to show; a wrong name lists them.")] = "traces",
    channel: Annotated[str | None, typer.Option(help="For views of one channel.")] = None,
    condition: Annotated[str | None, typer.Option(help="For views by condition.")] = None,
    start_s: Annotated[float | None, _number("--start", "The first second to show.")] = None,
    stop_s: Annotated[float | None, _number("--stop", "The end of what is shown, in seconds.")] = None,
    time_s: Annotated[float | None, _number("--time", "The second that a scalp map shows.")] = None,
    sensitivity: Annotated[float | None, _number("--uv-per-mm", "Of traces; fitted if left out.", 1e-6, 1e9)] = None,
    speed: Annotated[float | None, _number("--mm-per-s", "Of traces; 30 for a recording.", 0.01, 1e6)] = None,
    width_mm: Annotated[float | None, _number("--width-mm", "The figure's width.", 60, 2000)] = None,
    negative_up: Annotated[bool, typer.Option("--negative-up/--positive-up")] = True,
    *,
    choices: dict[str, Any],
) -> None:
    """Draw a recording, or the result of a sequence, into a file. It needs no display."""
    from eeg_analyzer.plots.catalogue import ViewOptions
    from eeg_analyzer.plots.export import export, format_of
    from eeg_analyzer.plots.pages import PageOptions, check_view_name, drawing_for

    format_of(out)
    check_view_name(view)
    if any(
        value is not None and not abs(value) < 1e12 for value in (start_s, stop_s, time_s, sensitivity, speed, width_mm)
    ):
        raise SequenceError("A time, a scale or a width is not a usable number.", "Give one such as 0.5.")
    steps = Sequence.load(sequence) if sequence else Sequence()
    options = ViewOptions(
        channel=channel, condition=condition, time_s=time_s, start_s=start_s, stop_s=stop_s, negative_up=negative_up
    )
    with console.progress_bar():
        data = steps.run(read(file, **steps.import_options.to_mapping() | choices))
    console.notices(data.file, data.notices)
    with console.progress_bar():
        export(drawing_for(data, view, options, PageOptions(sensitivity, speed, width_mm)), out)

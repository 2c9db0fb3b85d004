"""The commands on single files (`info`, `convert`, `plot`), and the import choices as flags."""

import functools
import inspect
import json
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from eeg_analyzer.cli import console
from eeg_analyzer.engine.formats.description import describe, description_lines
from eeg_analyzer.engine.formats.files import read, write
from eeg_analyzer.engine.formats.options import ImportOptions
from eeg_analyzer.engine.model.epochs import Data
from eeg_analyzer.engine.model.parameters import Parameter, parameters_of
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.engine.steps.exported_average import AsAverage, is_exported_average
from eeg_analyzer.engine.steps.sequence import Sequence


def with_import_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command a flag per import choice. It gets those that were given as `choices: dict[str, Any]`."""
    declared = parameters_of(ImportOptions)

    @functools.wraps(command)
    def flagged(**arguments: Any) -> None:
        given = {each: arguments.pop(each.name) for each in declared}
        choices = {each.name: each.parse(value) for each, value in given.items() if isinstance(value, str)}
        choices |= {each.name: value for each, value in given.items() if isinstance(value, bool)}
        command(**arguments, choices=choices)

    own = [each for each in inspect.signature(command).parameters.values() if each.name != "choices"]
    signature = inspect.Signature([*own, *map(_flag, declared)])
    flagged.__signature__ = signature  # type: ignore[attr-defined]
    flagged.__annotations__ = {each.name: each.annotation for each in signature.parameters.values()}
    return flagged


def flag_name(parameter: Parameter) -> str:
    return "--" + parameter.name.removesuffix("_hz").replace("_", "-")


def _flag(parameter: Parameter) -> inspect.Parameter:
    name = flag_name(parameter)
    annotation: Any
    if parameter.shape == "switch":
        annotation = Annotated[bool | None, typer.Option(f"{name}/--no-{name[2:]}", help=parameter.help)]
    else:
        placeholder = "|".join(parameter.choices) or parameter.unit.upper() or _PLACEHOLDERS.get(parameter.shape)
        annotation = Annotated[str | None, typer.Option(name, help=parameter.help, metavar=placeholder)]
    return inspect.Parameter(parameter.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


_PLACEHOLDERS = {"number": "NUMBER", "whole": "N", "text": "TEXT", "texts": "A,B,…"}


@with_import_flags
def info(
    file: Path,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")] = False,
    identity: Annotated[bool, typer.Option("--identity", help="Show the patient's details too.")] = False,
    *,
    choices: dict[str, Any],
) -> None:
    """Describe a recording."""
    data = read_with_notices(file, choices)
    print(json.dumps(describe(data, identity), indent=1) if as_json else "\n".join(description_lines(data, identity)))


@with_import_flags
def convert(
    source: Annotated[Path, typer.Argument(metavar="IN")],
    target: Annotated[Path, typer.Argument(metavar="OUT")],
    identity: Annotated[bool, typer.Option("--identity", help="Keep the patient's details and the date.")] = False,
    *,
    choices: dict[str, Any],
) -> None:
    """Save a recording in the format that OUT's ending names."""
    data = read_with_notices(source, choices)
    with console.progress_bar():
        losses = write(data, target, identity=identity)
    if not identity and data.info != data.info.anonymous():
        losses += ("The date and the patient's details are left out. To keep them, add --identity.",)
    console.notices(str(target), losses)


def read_with_notices(file: Path, choices: dict[str, Any]) -> Data:
    """Read a file, and pass on what its reader had to say."""
    with console.progress_bar():
        data = read(file, **choices)
    console.notices(data.file, data.notices)
    return data


def _number(flag: str, help: str) -> Any:
    return typer.Option(flag, help=help, metavar="NUMBER")


def _list_views(view: str) -> str:
    if view != "?":
        return view
    from eeg_analyzer.plots.catalogue import all_views
    from eeg_analyzer.plots.pages import TRACES

    titles = {TRACES: "A page of traces"} | {name: each.title for name, each in all_views().items()}
    for name, title in titles.items():
        print(f"{name:{max(map(len, titles))}}  {title}")
    raise typer.Exit


@with_import_flags
def plot(
    file: Path,
    out: Annotated[Path, typer.Option(metavar="FIGURE", help="A name that ends in .svg, .pdf, .emf or .png.")],
    sequence: Annotated[Path | None, typer.Option(metavar="S", help="Steps to apply first.")] = None,
    view: Annotated[
        str, typer.Option(help="What to show; '?' lists the views.", callback=_list_views, is_eager=True)
    ] = "traces",
    style: Annotated[Path | None, typer.Option(metavar="FILE", help="A figure style, in place of a view.")] = None,
    channel: Annotated[str | None, typer.Option(help="For views of one channel.")] = None,
    condition: Annotated[str | None, typer.Option(help="For views by condition.")] = None,
    start_s: Annotated[float | None, _number("--start", "The first second to show.")] = None,
    stop_s: Annotated[float | None, _number("--stop", "The end of what is shown, in seconds.")] = None,
    time_s: Annotated[float | None, _number("--time", "The second that a scalp map shows.")] = None,
    uv_per_mm: Annotated[float | None, _number("--uv-per-mm", "Of traces; fitted if left out.")] = None,
    mm_per_s: Annotated[float | None, _number("--mm-per-s", "Of traces; 30 for a recording.")] = None,
    width_mm: Annotated[float | None, _number("--width-mm", "The figure's width.")] = None,
    negative_up: Annotated[
        bool | None, typer.Option("--negative-up/--positive-up", help="Which way traces point.")
    ] = None,
    time_of_day: Annotated[bool, typer.Option("--time-of-day", help="Number the traces by the clock.")] = False,
    patient: Annotated[bool, typer.Option("--patient", help="Print the patient's details on the traces.")] = False,
    *,
    choices: dict[str, Any],
) -> None:
    """Draw a recording, or the result of a sequence, into a file. It needs no display."""
    from eeg_analyzer.plots.catalogue import all_views
    from eeg_analyzer.plots.export import format_of
    from eeg_analyzer.plots.pages import TRACES, FigureOptions, check_view_name, chosen_style, save_figure

    options = FigureOptions(
        channel=channel,
        condition=condition,
        start_s=start_s,
        stop_s=stop_s,
        time_s=time_s,
        uv_per_mm=uv_per_mm,
        mm_per_s=mm_per_s,
        width_mm=width_mm,
        style=None if style is None else str(style),
    ).to_mapping()
    # Only the switches that were given are passed on, since they overrule a style.
    switches = {"negative_up": negative_up, "time_of_day": time_of_day or None, "patient": patient or None}
    options = {name: value for name, value in (options | switches).items() if value is not None}
    format_of(out)
    check_view_name(view)
    if style:
        chosen_style(view, options)
    steps = Sequence.load(sequence) if sequence else Sequence()
    with console.progress_bar():
        data = steps.run(read(file, **steps.import_options.to_mapping() | choices))
        of_averages = style or (view != TRACES and all_views()[view].section != "Frequency")
        if of_averages and isinstance(data, Recording) and is_exported_average(data):
            data = AsAverage().apply(data)
    console.notices(data.file, data.notices)
    with console.progress_bar():
        save_figure(data, out, view, **options)

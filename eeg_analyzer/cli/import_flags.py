"""The import choices as flags, made from their one declaration."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from eeg_analyzer.engine.formats.options import ImportOptions
from eeg_analyzer.engine.model.parameters import Parameter, parameters_of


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

"""Write docs/steps.md from the step classes: `python -m tests.docs.make_reference`."""

import inspect
from typing import get_args

import tomli_w

from eeg_analyzer.engine.about import DOCS
from eeg_analyzer.engine.formats.options import ImportOptions
from eeg_analyzer.engine.model.parameters import parameters_of
from eeg_analyzer.engine.steps.base import Family
from eeg_analyzer.gui.state.editing import steps_of

INTRODUCTION = """# Sequences and their steps

A sequence file lists steps in order. It is data: loading one runs no code. An unknown step or parameter is an error
that suggests the nearest name.

```toml
format = 1
title = "Shown in menus"

[import]
rate_hz = 1000

[[step]]
op = "epoch"
event = "S1"
start_s = -3.0
stop_s = 4.0

[[step]]
op = "reject"
enabled = false

[[step]]
op = "average"
```

Only `op` is needed, and the parameters marked *required*. `enabled = false` switches a step off. Units are microvolts,
seconds and hertz. A window includes its start but not its end, each rounded to the nearest sample. Channel names match
without regard to case. A list of one item may be written without brackets.

The rest of this page is generated from the steps' own declarations.
"""
KINDS = {"number": "number", "whole": "whole number", "switch": "true or false", "text": "text"}
KINDS |= {"texts": "list of texts", "wholes": "list of whole numbers", "numbers": "list of numbers"}
KINDS |= {"pairs": "list of pairs"}


def table(settings):
    lines = ["| Parameter | Takes | Default | Meaning |", "|---|---|---|---|"]
    for each in parameters_of(settings):
        bounds = (("≥", each.minimum), (">", each.above), ("≤", each.maximum))
        takes = [*(f"`{choice}`" for choice in each.choices)] or [KINDS[each.shape]]
        takes += [f"{sign} {bound:,.15g}" for sign, bound in bounds if bound is not None]
        meaning = each.help
        if each.only_for:
            meaning += f" Only with `{each.only_for[0]}` = {' or '.join(map(written, each.only_for[1]))}."
        default = each.if_empty or "none" if each.default in (None, (), "") else written(each.default)
        cells = (f"`{each.name}`", ", ".join(takes), "*required*" if each.required else default, meaning)
        lines.append("| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |")
    return "\n".join(lines) if len(lines) > 2 else "It has no parameters."


def written(value):
    if value is None:
        return "nothing"
    return "`" + " ".join(tomli_w.dumps({"x": value}).removeprefix("x = ").split()) + "`"


def reference():
    parts = [INTRODUCTION.strip()]
    for family in get_args(Family):
        parts.append(f"## {family}")
        for kind in steps_of(family):
            stages = f"Takes: {', '.join(kind.takes)}." + f" Gives: {kind.gives}." * bool(kind.gives)
            parts += [f"### `{kind.op}`: {kind.title}", inspect.cleandoc(kind.__doc__), stages, table(kind)]
    about = "They go in the `[import]` table, and are flags of every command that reads: `rate_hz` is `--rate`."
    return "\n\n".join([*parts, "## Import choices", about, table(ImportOptions)]) + "\n"


if __name__ == "__main__":
    (DOCS / "steps.md").write_text(reference(), encoding="utf-8")

"""Write docs/steps.md from the step classes: `python -m tests.docs.make_reference`."""

import inspect
from typing import get_args

from eeg_analyzer.engine.about import DOCS
from eeg_analyzer.engine.formats.options import ImportOptions
from eeg_analyzer.engine.model.parameters import parameters_of
from eeg_analyzer.engine.steps.base import MenuGroup
from eeg_analyzer.engine.steps.registry import step_classes
from eeg_analyzer.gui.state.editing import steps_of

INTRODUCTION = """# Sequences and their steps

All that you do to a recording is a step, and a sequence is the list of them. This page tells what each step does and
what its settings mean. A step has the same name here as in the menus. The last group is in no menu: protocols, joining
runs and your [review](review.md) add those steps.

## Sequence files

The window writes these files for you, and any text editor can change them. Each step and setting has a short name for
use in the file, given below in `this type`.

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

- A step needs only `op` and the settings marked *required*. `enabled = false` switches it off.
- Units are microvolts, seconds and hertz.
- A time window includes its start but not its end, each rounded to the nearest sample.
- Channel names match without regard to case.
- Names and choices go in quotes, and lists in brackets: `["Fz", "Cz"]`. One item needs no brackets.
- A misspelt step or setting is an error that suggests the nearest name. Loading a file runs no code.
"""
KINDS = {"number": "number", "whole": "whole number", "switch": "`true` or `false`", "text": "text"}
KINDS |= {"texts": "list of names", "wholes": "list of whole numbers", "numbers": "list of numbers"}
KINDS |= {"pairs": "list of pairs"}
STAGES = {"recording": "a recording", "epochs": "epochs", "averages": "averages"}
HEADINGS = {"Filter": "Filters", "Measure": "Measures"}


def either(words):
    *others, last = words
    return f"{', '.join(others)} or {last}" if others else last


def allowed(each):
    if each.choices:
        return either(f"`{choice}`" for choice in each.choices)
    kind = each.unit if each.shape == "number" and each.unit else KINDS[each.shape]
    bounds = (("from", each.minimum), ("above", each.above), ("up to", each.maximum))
    limits = " ".join(f"{words} {plain(bound)}" for words, bound in bounds if bound is not None)
    return f"{kind}, {limits}" if limits else kind


def plain(number):
    return f"{number:,f}".rstrip("0").rstrip(".")


def written(value):
    if isinstance(value, tuple):
        return ", ".join(map(written, value))
    if isinstance(value, bool | str):
        return f"`{str(value).lower() if isinstance(value, bool) else value}`"
    return "left out" if value is None else plain(value)


def table(settings):
    declared = {each.name: each for each in parameters_of(settings)}
    lines = ["| Setting | Meaning | Values | Default |", "|---|---|---|---|"]
    for each in declared.values():
        meaning = each.help
        if each.only_for:
            other, values = each.only_for
            meaning += f" Only where {declared[other].label} is {either(map(written, values))}."
        default = each.if_empty or "none" if each.default in (None, (), "") else written(each.default)
        cells = (f"{each.label} (`{each.name}`)", meaning, allowed(each), "*required*" if each.required else default)
        lines.append("| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |")
    return "\n".join(lines) if declared else "It has no settings."


def section(kind):
    gives = f", and gives {STAGES[kind.gives]}" if kind.gives else ""
    stages = f"It works on {either(STAGES[stage] for stage in kind.takes)}{gives}."
    return [f"### {kind.title} (`{kind.op}`)", inspect.cleandoc(kind.__doc__), stages, table(kind)]


def reference():
    families = {HEADINGS.get(menu_group, menu_group): steps_of(menu_group) for menu_group in get_args(MenuGroup)}
    families["Added by other commands"] = [kind for kind in step_classes().values() if not kind.in_menus]
    rows = (f"| {heading} | {'; '.join(kind.title for kind in kinds)} |" for heading, kinds in families.items())
    parts = [INTRODUCTION.strip(), "## All steps", "\n".join(["| Group | Steps |", "|---|---|", *rows])]
    for heading, kinds in families.items():
        parts += [f"## {heading}", *(part for kind in kinds for part in section(kind))]
    about = "They go in the `[import]` table, and are flags of every command that reads: `rate_hz` is `--rate`."
    return "\n\n".join([*parts, "## Import choices", about, table(ImportOptions)]) + "\n"


if __name__ == "__main__":
    (DOCS / "steps.md").write_text(reference(), encoding="utf-8")

"""Protocols: from one patient's recording to a report. The work is loaded when it is first asked for."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from importlib import import_module

from eeg_analyzer.engine.protocols.files import own_files, protocol_files, shipped_files, title_of
from eeg_analyzer.gui.actions import Action, Actions
from eeg_analyzer.gui.menus.parts import Parts
from eeg_analyzer.gui.text import menu_text

_DEMOS = {"normal": "&normal", "delayed": "&delayed", "absent": "&absent"}
DEMO_MENUS = tuple(f"Protocols/Try a simulated patient/With the response {words}" for words in _DEMOS.values())
_OWN_MENU = "Protocols/The &lab's own"


def offered_protocols(actions: Actions) -> list[Action]:
    """For the Report button and the start screen. The lab's own come first, as those that it uses most."""
    own = [replace(each, title=f"{menu_text(each.title)}…") for each in actions.listed(_OWN_MENU)]
    return own + [each for name, each in actions.declared.items() if name.startswith("protocol_")]


def install(actions: Actions, parts: Parts) -> None:
    def command(name: str, *arguments: object) -> Callable[[], object]:
        return lambda: getattr(import_module("eeg_analyzer.gui.protocols.commands"), name)(parts, *arguments)

    def still_opening() -> str | None:
        return parts.needs_file() if parts.workspace.current else None

    def no_protocol() -> str | None:
        return None if parts.document.sequence.title else "Run a protocol first."

    def no_steps() -> str | None:
        return None if parts.document.sequence.steps else "The sequence has no steps yet."

    def own() -> Iterator[Action]:
        for path in own_files():
            yield Action("", title_of(path), command("run_protocol", path), "", still_opening, help=str(path))

    def editable() -> Iterator[Action]:
        return (Action("", title_of(path), command("edit_protocol", path), help=str(path)) for path in protocol_files())

    def demos(state: str) -> Iterator[Action]:
        return (Action("", title_of(path), command("open_demo", path, state)) for path in shipped_files())

    item = partial(Action, menu="Protocols")
    for path in shipped_files():
        title, run = f"{menu_text(title_of(path))}…", command("run_protocol", path)
        actions.add(
            item(f"protocol_{path.stem}", title, run, "", still_opening, help="From the recording to a report.")
        )
    actions.add_list(_OWN_MENU, own, "None saved")
    actions.add(
        item("protocol_from_file", "From a &file…", command("run_from_file"), "", still_opening),
        item(
            "patient_report",
            "Show the &report",
            command("show_report"),
            "",
            parts.needs(no_protocol),
            starts_group=True,
        ),
        item(
            "study_of_protocol",
            "Run this protocol on a &study…",
            lambda: actions["new_batch"].trigger(),
            "",
            parts.needs(no_protocol),
            help="With the channels and events that were confirmed for this recording.",
        ),
        item(
            "join_runs",
            "&Join a patient's runs…",
            command("join_runs"),
            help="Such as left and right, or eyes open and closed, for one report.",
        ),
        item(
            "save_protocol",
            "Save the sequence as a &protocol…",
            command("save_as_protocol"),
            "",
            parts.needs(no_steps),
            starts_group=True,
        ),
    )
    actions.add_list("Protocols/&Edit a protocol", editable, "None")
    actions.menu("Protocols").addSeparator()
    for state, menu in zip(_DEMOS, DEMO_MENUS, strict=True):
        actions.add_list(menu, partial(demos, state), "None")

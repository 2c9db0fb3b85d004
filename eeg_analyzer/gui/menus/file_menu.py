"""File and Edit."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from eeg_analyzer.engine.formats.description import description_lines
from eeg_analyzer.engine.formats.files import OPEN_FILTERS, SAVE_FILTERS, write
from eeg_analyzer.engine.formats.options import ImportOptions
from eeg_analyzer.engine.steps.review import SESSION_ENDING
from eeg_analyzer.engine.steps.sequence import Sequence
from eeg_analyzer.gui import output
from eeg_analyzer.gui.actions import Action, Actions
from eeg_analyzer.gui.dialogs import saving
from eeg_analyzer.gui.dialogs.files import ask_folder, ask_open, ask_save
from eeg_analyzer.gui.dialogs.messages import ask
from eeg_analyzer.gui.dialogs.reading import show_text
from eeg_analyzer.gui.menus.parts import Parts
from eeg_analyzer.gui.menus.processing_menu import join_runs
from eeg_analyzer.gui.state.document import Document

_FILTERS = (OPEN_FILTERS[0].replace(")", f" *{SESSION_ENDING})"), saving.SESSION_FILTER, *OPEN_FILTERS[1:])


def install(actions: Actions, parts: Parts) -> None:
    window, workspace, needs_file = parts.window, parts.workspace, parts.needs_file

    def choose(then: Callable[[list[Path]], object], *, several: bool) -> None:
        ask_open(window, "Open a recording", _FILTERS, then, workspace.usual_folder(), several=several)

    def save(*, anew: bool) -> None:
        saving.save_session(window, workspace, parts.document, anew=anew)

    file = partial(Action, menu="File")
    actions.add(
        file("open", "&Open…", lambda: choose(workspace.open_all, several=True), "Ctrl+O"),
        file(
            "open_folder",
            "Open a &folder of trials…",
            lambda: ask_folder(window, "Open a folder of trials", workspace.open, workspace.usual_folder()),
            help="One subject's trial files, as labelled epochs.",
        ),
        file(
            "import",
            "&Import with choices…",
            lambda: choose(lambda paths: import_with_choices(parts, paths[0], Sequence()), several=False),
            help="Set the rate, unit, names and types yourself, with a preview.",
        ),
        file("join", "&Join other runs to this one…", partial(join_runs, parts), disabled_reason=needs_file),
    )
    actions.add_list("File/Open &recent", partial(_recent, parts), "No files yet")
    actions.add(
        file("demo", "Open the &demo", workspace.open_demo, help="A simulated paired-click study."),
        file("info", "File informatio&n", partial(_describe, parts), "Ctrl+I", needs_file, starts_group=True),
        file("reimport", "Change the import c&hoices…", partial(_reimport, parts), disabled_reason=needs_file),
        file(
            "save",
            "&Save session",
            lambda: save(anew=False),
            "Ctrl+S",
            needs_file,
            help="Your steps and marks, in a small file of their own. The recording is not touched.",
            starts_group=True,
        ),
        file("save_as", "Save session &as…", lambda: save(anew=True), "Ctrl+Shift+S", needs_file),
        file("save_signal", "E&xport data…", partial(_save_signal, parts), disabled_reason=needs_file),
        file(
            "clip",
            "Export a c&lip…",
            partial(_hand_on, parts, as_clip=True),
            disabled_reason=parts.needs(parts.view.why_no_recording),
            help="The selected stretch, or any other, as a recording of its own.",
        ),
        file(
            "save_results",
            "Save the resul&ts…",
            parts.docks.results.save,
            disabled_reason=parts.needs(lambda: None if parts.document.data.table else "Measure something first."),
        ),
        file(
            "export",
            "&Export view…",
            lambda: output.export_plot(output.plot_in_front(parts.window), workspace, window),
            "Ctrl+E",
            needs_file,
            help="As SVG, PDF, EMF or PNG.",
            starts_group=True,
        ),
        file(
            "print",
            "&Print view…",
            lambda: output.print_plot(output.plot_in_front(parts.window), workspace, window),
            "Ctrl+P",
            needs_file,
        ),
        file(
            "print_pages",
            "Print a ran&ge of pages…",
            partial(_hand_on, parts, as_clip=False),
            "Ctrl+Shift+P",
            parts.needs(parts.view.why_no_recording),
            help="On a printer, or into a PDF file.",
        ),
        file(
            "patient_on_paper",
            "Na&me the patient on pages",
            partial(workspace.preferences.toggle, "patient_on_paper"),
            checked=partial(workspace.preferences.switch, "patient_on_paper"),
            help="On traces that are printed, exported or copied.",
        ),
        file(
            "close",
            "&Close",
            lambda: saving.close_documents(window, workspace, [parts.document]),
            "Ctrl+W",
            parts.needs_tab,
            starts_group=True,
        ),
        file("quit", "&Quit", window.close, "Ctrl+Q"),
    )
    actions.add(*_edit_actions(parts))


def _edit_actions(parts: Parts) -> Iterator[Action]:
    edit = partial(Action, menu="Edit")

    def change(which: str) -> str:
        changes = getattr(parts.document.session.history, which) if parts.workspace.current else ()
        return str(changes[-1][1]) if changes else ""

    for name, which, keys in (("undo", "past", "Ctrl+Z"), ("redo", "future", "Ctrl+Y, Ctrl+Shift+Z")):
        yield edit(
            name,
            f"&{name.capitalize()}",
            partial(lambda name: getattr(parts.document, name)(), name),
            keys,
            partial(lambda name, which: None if change(which) else f"There is nothing to {name}.", name, which),
            detail=partial(change, which),
        )
    yield edit(
        "copy",
        "&Copy view",
        lambda: output.copy_plot(output.plot_in_front(parts.window), parts.workspace),
        "Ctrl+C",
        parts.needs_file,
        help="Copies the plot that you last opened or clicked, as vector graphics.",
        starts_group=True,
    )


def import_with_choices(
    parts: Parts, path: Path, sequence: Sequence, why: str = "", then: Callable[[Document], None] | None = None
) -> None:
    from eeg_analyzer.gui.dialogs.importing import ask_import_options

    def open_with(options: ImportOptions) -> None:
        parts.workspace.open(path, replace(sequence, import_options=options), then)

    ask_import_options(parts.window, path, sequence.import_options, open_with, why)


def _reimport(parts: Parts) -> None:
    old = parts.document
    wanted = old.sequence

    def take_over(new: Document) -> None:
        new.session.saved_as, new.session.saved = old.session.saved_as, old.session.saved
        new.session.report = old.session.report
        if old.sequence == wanted:
            parts.workspace.close(old)
        new.changed.emit()

    import_with_choices(parts, old.session.path, wanted, then=take_over)


def _hand_on(parts: Parts, *, as_clip: bool) -> None:
    from eeg_analyzer.gui.viewer.stretches import ask_clip, ask_pages

    if (page := parts.view.canvas.page) and page.content.strip.data.stage == "recording":
        (ask_clip if as_clip else ask_pages)(parts.view, page, parts.cursor.selection)


def _recent(parts: Parts) -> Iterator[Action]:
    for path in parts.workspace.preferences.recent_files():
        yield Action("", f"{path.name}  ({path.parent.name})", partial(parts.workspace.open, path), help=str(path))


def _describe(parts: Parts) -> None:
    source = parts.document.session.outcome.results[0]
    notices = [f"\nNotice: {notice}" for notice in source.notices]
    identity = parts.workspace.preferences.switch("show_patient")
    parts.document.run(
        lambda: description_lines(source, identity=identity),
        lambda lines: show_text(parts.window, "File information", "\n".join(lines + notices)),
    )


def _save_signal(parts: Parts) -> None:
    data, workspace = parts.document.shown, parts.workspace
    suggested = workspace.suggested_path("processed" if data.stage == "recording" else data.stage)

    def save(path: Path, identity: bool) -> None:
        workspace.write(path, lambda: write(data, path, identity=identity))

    def confirm(path: Path) -> None:
        if data.info == data.info.anonymous():
            save(path, False)
        else:
            answers = {"&Anonymous": partial(save, path, False), "With the &details": partial(save, path, True)}
            ask(parts.window, f"Should {path.name} hold the patient's details and the date of the recording?", answers)

    ask_save(
        parts.window,
        f"Export the {data.stage}",
        SAVE_FILTERS,
        suggested,
        confirm,
    )

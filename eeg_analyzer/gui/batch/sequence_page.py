"""A study's sequence, and the branches over which it runs."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import get_args

from PySide6.QtCore import Signal
from PySide6.QtWidgets import (
    QFormLayout,
    QGroupBox,
    QHBoxLayout,
    QLineEdit,
    QListWidget,
    QMenu,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from eeg_analyzer.engine.formats.files import read
from eeg_analyzer.engine.formats.options import ImportOptions
from eeg_analyzer.engine.model.epochs import Data
from eeg_analyzer.engine.model.errors import AnalyzerError, SequenceError
from eeg_analyzer.engine.model.parameters import Parameter, parameters_of
from eeg_analyzer.engine.steps.base import MenuGroup, Step
from eeg_analyzer.engine.steps.outcome import Outcome
from eeg_analyzer.engine.steps.placement import first_stage, place_for
from eeg_analyzer.engine.steps.review import without_review
from eeg_analyzer.engine.steps.sequence import Entry, Sequence
from eeg_analyzer.engine.steps.suggestion import completed, proposed_values, wanted_phase
from eeg_analyzer.engine.study.branches import Branch
from eeg_analyzer.gui.batch.draft import Draft
from eeg_analyzer.gui.dialogs.files import SEQUENCE_FILTERS, ask_open, ask_save, own_folder
from eeg_analyzer.gui.dialogs.messages import present
from eeg_analyzer.gui.dialogs.settings import Form, SettingsDialog, ask_settings
from eeg_analyzer.gui.panels.sequence import SequenceList
from eeg_analyzer.gui.state import editing
from eeg_analyzer.gui.state.document import raise_if_unexpected
from eeg_analyzer.gui.state.workspace import Workspace
from eeg_analyzer.gui.text import plain_label
from eeg_analyzer.gui.widgets import button_row, hint_within, narrow_combo
from eeg_analyzer.gui.workers import LatestJobWorker

_ABOUT = "The sequence runs once for each value, which the results name in a column. Put semicolons between values."


class BranchForm(Form):
    def __init__(self, sequence: Sequence) -> None:
        super().__init__()
        self._entries = sequence.entries
        self.step, self.parameter = narrow_combo("Step"), narrow_combo("Parameter")
        self.values, self.name = QLineEdit(), QLineEdit()
        for number, entry in enumerate(sequence.entries, 1):
            if entry.enabled and parameters_of(type(entry.step)):
                self.step.addItem(f"{number}. {entry.step.summary()}", number)
        if not self.step.count():
            raise SequenceError("There is no step to branch.", "Add steps to the sequence first.")
        rows = QFormLayout(self)
        rows.setContentsMargins(0, 0, 0, 0)
        for label, field in (
            ("Step", self.step),
            ("Parameter", self.parameter),
            ("Values", self.values),
            ("Column", self.name),
        ):
            rows.addRow(label, field)
        self.step.activated.connect(self._offer_parameters)
        self.parameter.activated.connect(self._propose)
        for line in (self.values, self.name):
            line.textEdited.connect(self.edited)
        self._offer_parameters()

    def settings(self) -> Branch:
        parameter = self._parameter()
        typed = [text.strip() for text in self.values.text().split(";") if text.strip()]
        switches = {"true": True, "yes": True, "false": False, "no": False} if parameter.shape == "switch" else {}
        values = [switches[text.lower()] if text.lower() in switches else parameter.parse(text) for text in typed]
        return Branch.over(self.name.text().strip(), self.step.currentData(), parameter.name, values)

    def _parameter(self) -> Parameter:
        step = self._entries[self.step.currentData() - 1].step
        return next(each for each in parameters_of(type(step)) if each.name == self.parameter.currentData())

    def _offer_parameters(self) -> None:
        step = self._entries[self.step.currentData() - 1].step
        self.parameter.clear()
        for each in parameters_of(type(step)):
            self.parameter.addItem(f"{each.label} ({each.unit})" if each.unit else each.label, each.name)
        self._propose()

    def _propose(self) -> None:
        parameter, step = self._parameter(), self._entries[self.step.currentData() - 1].step
        every = ("yes", "no") if parameter.shape == "switch" else parameter.choices
        self.values.setText("; ".join(every) or parameter.show(getattr(step, parameter.name)))
        self.name.setText(step.op if parameter.name == "name" else f"{step.op}_{parameter.name}")


def ask_branch(parent: QWidget, sequence: Sequence, then: Callable[[Branch], object]) -> None:
    present(SettingsDialog(parent, "Add a branch", _ABOUT, BranchForm(sequence), then))


def _fitted_to(path: Path, sequence: Sequence, kind: type[Step]) -> tuple[Sequence, Data | None]:
    """The sequence with the usual steps that a new step builds on, and what that step would get from this file.

    A measure that is added to single epochs stays with them. It reads samples.
    """
    outcome = Outcome.of(read(path, **sequence.import_options.to_mapping()))
    if (phase := wanted_phase(kind)) and (kind.gives or not any(step.gives for step in sequence.steps)):
        sequence = completed(outcome, sequence, phase, for_study=True)
    place = place_for(sequence, kind, outcome.final.stage)
    return sequence, None if place is None else outcome.following(sequence, place, "check").final


class SequencePage(QWidget):
    told = Signal(str)

    def __init__(self, draft: Draft, workspace: Workspace) -> None:
        super().__init__()
        self._draft, self._workspace = draft, workspace
        self._worker = LatestJobWorker(self)
        self.steps = SequenceList("Add a measure, and the usual steps that lead up to it are added too.")
        self.steps.edited.connect(self._rearrange)
        self.branches, self.problem = QListWidget(), plain_label(wrap=True)
        self.branches.setAccessibleName("Branches")
        self.branches.setWordWrap(True)
        self._hint = hint_within(
            self.branches, "A branch runs the sequence once for each of several values, such as five frequency bands."
        )
        self.add_step = QPushButton("&Add a step")
        self.add_step.setMenu(self._step_menu())
        self.add_measure = QPushButton("Add a m&easure")
        self.add_measure.setMenu(self._offer_steps(QMenu(self), "Measure"))
        row = button_row(
            {
                "&Use the open recording's steps": self._use_current,
                "&Load…": lambda: ask_open(
                    self, "Load a sequence", SEQUENCE_FILTERS, self._load, own_folder("sequences")
                ),
                "Sa&ve…": self._save,
                "&Import choices…": self._ask_import_choices,
            }
        )
        row.insertWidget(0, self.add_measure)
        row.insertWidget(1, self.add_step)
        left, box = QVBoxLayout(), QGroupBox("Branches")
        left.addLayout(row)
        left.addWidget(self.steps, 1)
        left.addWidget(self.problem)
        right = QVBoxLayout(box)
        right.addWidget(self.branches)
        right.addLayout(button_row({"Add a &branch…": self._ask_branch, "Re&move the branch": self._remove_branch}))
        whole = QHBoxLayout(self)
        whole.addLayout(left, 2)
        whole.addWidget(box, 1)
        draft.changed.connect(self._follow)
        self._follow()

    def _step_menu(self) -> QMenu:
        menu = QMenu(self)
        for menu_group in get_args(MenuGroup):
            part = self._offer_steps(menu.addMenu(menu_group), menu_group)
            part.menuAction().setVisible(not part.isEmpty())
        return menu

    def _offer_steps(self, menu: QMenu, menu_group: MenuGroup) -> QMenu:
        for kind in editing.steps_of(menu_group):
            menu.addAction(f"{kind.title}…", partial(self._ask_step, kind))
        return menu

    def _ask_step(self, kind: type[Step]) -> None:
        """The first file gives the dialog its channels, events and proposals."""
        before = self._draft.study.sequence
        path = next((Path(file.path) for file in self._draft.members.files if file.include), None)

        def ask(fitted: tuple[Sequence, Data | None]) -> None:
            self.told.emit("")
            sequence, data = fitted if self._draft.study.sequence == before else (self._draft.study.sequence, None)

            def add(step: Step) -> None:
                self._add(sequence, step)
                if path and data and sequence != before:
                    self.told.emit(f"The usual steps were added too, as they suit {path.name}.")

            ask_settings(self, kind.title, kind, proposed_values(kind, sequence, data) if data else {}, add, data)

        def ask_without_file(error: Exception) -> None:
            raise_if_unexpected(error)
            ask((before, None))  # the check before the run says what is wrong with it

        if path:
            self.told.emit(f"Reading {path.name}…")
            self._worker.submit(partial(_fitted_to, path, before, kind), ask, ask_without_file)
        else:
            ask((before, None))

    def _follow(self) -> None:
        study = self._draft.study
        self.steps.show_sequence(study.sequence)
        self.branches.clear()
        self.branches.addItems([f"{branch.name}: {', '.join(branch.choices)}" for branch in study.branches])
        self.branches.setCurrentRow(len(study.branches) - 1)
        self._hint.setVisible(not study.branches)
        try:
            study.variants()
            self.problem.setText("")
        except AnalyzerError as error:
            self.problem.setText(f"This cannot run yet. {error}")

    def _add(self, sequence: Sequence, step: Step) -> None:
        """Where it is correct, or else at the end."""
        found = place_for(sequence, type(step), first_stage(sequence))
        place = len(sequence.entries) if found is None else found
        self._rearrange(sequence.spliced(place, place, Entry(step)))
        self.steps.list.setCurrentRow(place)

    def _rearrange(self, sequence: Sequence) -> None:
        """Branches name steps by number, so they are renumbered to stay with theirs; that of a removed step goes."""
        before = self._draft.study.sequence.entries
        numbers = {id(entry.step): number for number, entry in enumerate(sequence.entries, 1)}
        edited_in_place = len(before) == len(sequence.entries)
        moved = {old: numbers.get(id(entry.step), old * edited_in_place) for old, entry in enumerate(before, 1)}
        branches = []
        for branch in self._draft.study.branches:
            choices = {
                label: tuple(
                    {**change, "step": moved[change["step"]]} for change in changes if moved.get(change["step"])
                )
                for label, changes in branch.choices.items()
            }
            branches += [Branch(branch.name, choices)] * any(choices.values())
        self._draft.change(sequence=sequence, branches=tuple(branches))

    def _use_current(self) -> None:
        if not (document := self._workspace.current):
            raise SequenceError("No recording is open.", "Open one in the main window, and work on it there.")
        self._draft.change(sequence=without_review(document.sequence), branches=())

    def _load(self, paths: list[Path]) -> None:
        self._draft.change(sequence=Sequence.load(paths[0]), branches=())

    def _save(self) -> None:
        ask_save(
            self,
            "Save the sequence",
            SEQUENCE_FILTERS,
            own_folder("sequences") / "my-sequence",
            self._draft.study.sequence.save,
        )

    def _ask_import_choices(self) -> None:
        def take(options: ImportOptions) -> None:
            self._draft.change(sequence=replace(self._draft.study.sequence, import_options=options))

        study = self._draft.study
        if paths := self._draft.members.paths:
            from eeg_analyzer.gui.dialogs.importing import ask_import_options

            ask_import_options(
                self, paths[0], study.sequence.import_options, take, "These choices apply to every file."
            )
        else:
            ask_settings(self, "Import choices", ImportOptions, study.sequence.import_options.to_mapping(), take)

    def _ask_branch(self) -> None:
        def add(branch: Branch) -> None:
            study = replace(self._draft.study, branches=(*self._draft.study.branches, branch))
            study.variants()
            self._draft.adopt(study)

        ask_branch(self, self._draft.study.sequence, add)

    def _remove_branch(self) -> None:
        branches, row = self._draft.study.branches, self.branches.currentRow()
        self._draft.change(branches=tuple(branch for place, branch in enumerate(branches) if place != row))

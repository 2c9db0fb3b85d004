"""A study's sequence, and the branches over which it runs."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import get_args

from PySide6.QtWidgets import QGroupBox, QHBoxLayout, QListWidget, QMenu, QPushButton, QVBoxLayout, QWidget

from eeg_analyzer.engine.formats.options import ImportOptions
from eeg_analyzer.engine.model.errors import AnalyzerError, SequenceError
from eeg_analyzer.engine.steps.base import Family, Step
from eeg_analyzer.engine.steps.sequence import Entry, Sequence
from eeg_analyzer.engine.study.branches import Branch
from eeg_analyzer.gui.batch.branch_dialog import ask_branch
from eeg_analyzer.gui.batch.draft import Draft
from eeg_analyzer.gui.dialogs.files import SEQUENCE_FILTERS, ask_open, ask_save, own_folder
from eeg_analyzer.gui.dialogs.settings_dialog import ask_new_step, ask_settings
from eeg_analyzer.gui.panels.sequence_list import SequenceList
from eeg_analyzer.gui.state import editing
from eeg_analyzer.gui.state.workspace import Workspace
from eeg_analyzer.gui.text import plain_label
from eeg_analyzer.gui.widgets import button_row, hint_within


class SequencePage(QWidget):
    def __init__(self, draft: Draft, workspace: Workspace) -> None:
        super().__init__()
        self._draft, self._workspace = draft, workspace
        self.steps = SequenceList("Add steps, or load a saved sequence.")
        self.steps.edited.connect(self._rearrange)
        self.branches, self.problem = QListWidget(), plain_label(wrap=True)
        self.branches.setAccessibleName("Branches")
        self.branches.setWordWrap(True)
        self._hint = hint_within(
            self.branches, "A branch runs the sequence once for each of several values, such as five frequency bands."
        )
        self.add_step = QPushButton("&Add a step")
        self.add_step.setMenu(self._step_menu())
        row = button_row(
            {
                "&Use the open recording's": self._use_current,
                "&Load…": lambda: ask_open(
                    self, "Load a sequence", SEQUENCE_FILTERS, self._load, own_folder("sequences")
                ),
                "Sa&ve…": self._save,
                "&Import choices…": self._ask_import_choices,
            }
        )
        row.insertWidget(0, self.add_step)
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
        for family in get_args(Family):
            part = menu.addMenu(family)
            for kind in editing.steps_of(family):
                part.addAction(f"{kind.title}…", partial(ask_new_step, self, kind, None, self._add))
        return menu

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

    def _add(self, step: Step) -> None:
        """After the selected step, or else at the end."""
        sequence = self._draft.study.sequence
        place = self.steps.list.currentRow() + 1 or len(sequence.entries)
        self._rearrange(editing.spliced(sequence, place, place, Entry(step)))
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
        self._draft.change(sequence=editing.without_marks(document.sequence), branches=())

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
            from eeg_analyzer.gui.dialogs.import_dialog import ask_import_options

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

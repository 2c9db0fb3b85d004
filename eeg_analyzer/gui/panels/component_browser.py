"""One browser for PCA, eigenbrains and ICA: see the components, drop some, and watch the rebuilt traces."""

from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QSize
from PySide6.QtGui import QHideEvent, QPalette, QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QPushButton, QTabWidget, QVBoxLayout, QWidget

from eeg_analyzer.engine.formats.basis import ENDING, save_basis
from eeg_analyzer.engine.formats.tables import Sheet
from eeg_analyzer.engine.model.decomposition import Decomposition
from eeg_analyzer.engine.model.errors import AnalyzerError
from eeg_analyzer.engine.steps.components.eog import MOST_SUSPECTS, EyeLikeness, eye_likeness
from eeg_analyzer.engine.steps.sequence import Sequence
from eeg_analyzer.gui.dialogs.files import ask_save
from eeg_analyzer.gui.dialogs.messages import show_failure
from eeg_analyzer.gui.panels.component_choice import Choice
from eeg_analyzer.gui.panels.component_list import ComponentList, CourseLegend, Rows
from eeg_analyzer.gui.panels.component_survey import Survey, matrix_sheet, survey_of
from eeg_analyzer.gui.state.document import Document
from eeg_analyzer.gui.state.session import landmark_of
from eeg_analyzer.gui.state.workspace import Workspace
from eeg_analyzer.gui.text import plain_label
from eeg_analyzer.gui.views.sheet_view import SheetView
from eeg_analyzer.gui.workers import Lane
from eeg_analyzer.plots.catalogue import ViewOptions
from eeg_analyzer.plots.components import Courses, courses_figure, kept_sentence, matrix_figure
from eeg_analyzer.plots.export import Drawing, drawing_of

_NOTHING = "There are no components. Choose PCA, Eigenbrains or ICA from the Processing menu."
_PAGING_PATIENCE_S = 0.25


class ComponentBrowser(QWidget):
    """Follows the newest decomposition of the recording in front, and works only while it can be seen."""

    def __init__(self, workspace: Workspace, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._workspace = workspace
        self._choice: Choice | None = None
        self._survey: Survey | None = None
        self._eyes: EyeLikeness | None = None
        self._eyes_asked_of: Decomposition | None = None
        self._surveying, self._eye_search = Lane(self), Lane(self)
        self.heading, self.advice, self._description = (plain_label(wrap=True) for _ in range(3))
        self.list, self.matrix, self._legend, self.tabs = ComponentList(), SheetView(), CourseLegend(), QTabWidget()
        self.drop_suggested = QPushButton()
        self.copy_matrix = QPushButton("Copy matrix")
        self.save_basis = QPushButton("Save basis…")
        self._lay_out()
        self.list.toggled.connect(self._toggle)
        self.drop_suggested.clicked.connect(self._drop_suspects)
        self.copy_matrix.clicked.connect(self._copy_matrix)
        self.save_basis.clicked.connect(self._ask_where_to_save)
        for signal in (workspace.changed, workspace.paged, workspace.preferences.changed):
            signal.connect(self._follow)

    def drawing(self) -> Drawing | None:
        """The matrix and the shares of power, or the rows that are in sight."""
        if not (rows := self.list.rows):
            return None
        kept = [name for name in rows.found.components if name not in rows.dropped]
        if self.list.isVisible():
            return drawing_of(courses_figure(rows.found, kept, self.list.names_in_sight(), rows.courses, rows.options))
        return drawing_of(matrix_figure(rows.found, kept))

    def sizeHint(self) -> QSize:
        return QSize(480, 600)

    def showEvent(self, event: QShowEvent) -> None:
        self._follow()

    def hideEvent(self, event: QHideEvent) -> None:
        self._forget()

    def _lay_out(self) -> None:
        self.matrix.setAccessibleName("Transformation matrix")
        self.copy_matrix.setToolTip("Copies the transformation matrix as a table, for a spreadsheet.")
        self.save_basis.setToolTip("Saves these components, for the step 'Apply a saved basis' on other files.")
        self._description.setForegroundRole(QPalette.ColorRole.PlaceholderText)
        # The rows must not move under the mouse when the button comes or goes.
        self.advice.setMinimumHeight(self.drop_suggested.sizeHint().height())
        suggestion, buttons, page = QHBoxLayout(), QHBoxLayout(), QWidget()
        suggestion.addWidget(self.advice, 1)
        suggestion.addWidget(self.drop_suggested)
        rows = QVBoxLayout(page)
        rows.setContentsMargins(0, 4, 0, 0)
        rows.setSpacing(3)
        rows.addLayout(suggestion)
        for widget in (self.list, self._legend, self._description):
            rows.addWidget(widget)
        self.tabs.setDocumentMode(True)
        self.tabs.addTab(page, "Components")
        self.tabs.addTab(self.matrix, "Transformation matrix")
        buttons.addStretch()
        buttons.addWidget(self.copy_matrix)
        buttons.addWidget(self.save_basis)
        whole = QVBoxLayout(self)
        whole.setContentsMargins(6, 6, 6, 6)
        whole.addWidget(self.heading)
        whole.addWidget(self.tabs, 1)
        whole.addLayout(buttons)

    def _follow(self) -> None:
        if not self.isVisible():
            return
        document = self._workspace.current
        choice = Choice.of(document.session.outcome) if document else None
        if not (choice and self._choice and choice.found is self._choice.found):
            self._forget()
        self._choice = choice
        if choice:
            options, earlier = self._options(), self._survey
            self._surveying.submit(
                lambda: survey_of(choice, options, earlier),
                self._take_survey,
                self._tell_failure,
                patience_s=_PAGING_PATIENCE_S,
            )
        self._show()

    def _forget(self) -> None:
        self._surveying.cancel()
        self._eye_search.cancel()
        self._choice = self._survey = self._eyes = self._eyes_asked_of = None
        self.advice.setText("")
        self._description.setText("Reading the components…")

    def _options(self) -> ViewOptions:
        document = self._workspace.current
        start_s, stop_s = (document and document.session.display.page_s) or (None, None)
        return ViewOptions(
            start_s=start_s, stop_s=stop_s, negative_up=self._workspace.preferences.switch("negative_up")
        )

    def _take_survey(self, survey: Survey) -> None:
        self._survey = survey
        if (choice := self._choice) and self._eyes_asked_of is not choice.found:
            self._eyes_asked_of = choice.found
            self.advice.setText("Looking for components that follow the EOG…")
            self._eye_search.submit(lambda: eye_likeness(choice.every_component()), self._take_eyes, self._no_eyes)
        self._show()

    def _take_eyes(self, eyes: EyeLikeness) -> None:
        self._eyes = eyes
        suspects = eyes.suspects()[:MOST_SUSPECTS]
        who = f"{' and '.join(suspects) or 'No component'} follow{'' if len(suspects) > 1 else 's'}"
        self.advice.setText(" ".join((f"{who} the {'eyes' if eyes.notices else 'EOG'}.", *eyes.notices)))
        self._show()

    def _no_eyes(self, error: Exception) -> None:
        if not isinstance(error, AnalyzerError):
            raise error
        self.advice.setText(error.cause)

    def _tell_failure(self, error: Exception) -> None:
        if not isinstance(error, AnalyzerError):
            raise error
        self._description.setText(f"{error.cause} {error.remedy}")

    def _show(self) -> None:
        choice, survey, document = self._choice, self._survey, self._workspace.current
        for widget in (self.tabs, self.copy_matrix, self.save_basis):
            widget.setEnabled(choice is not None)
        self.drop_suggested.setVisible(bool(suspects := self._kept_suspects()))
        self.drop_suggested.setText(f"Drop {' and '.join(suspects)}")
        if not (choice and document):
            self.heading.setText(_NOTHING)
            self._description.setText("")
            self.list.show_rows(None)
            self._legend.describe(None)
            self.matrix.set_sheet(Sheet((), ()))
            return
        found, dropped = choice.found, choice.dropped(document.sequence)
        kept = [name for name in found.components if name not in dropped]
        self.heading.setText(f"{found.method}. {kept_sentence(found, kept)}")
        self.matrix.set_sheet(matrix_sheet(found))
        rows = Rows(found, survey.courses if survey else Courses.none(), self._options(), dropped)
        if eyes := self._eyes:
            rows = replace(rows, suspects={name: eyes.correlations[name] for name in eyes.suspects()})
        self.list.show_rows(rows)
        self._legend.describe(rows.courses.panel(next(iter(rows.courses.marks), ""), rows.options))
        if survey:
            self._description.setText(f"Click a component, or press Space, to drop or restore it. {survey.description}")

    def _kept_suspects(self) -> list[str]:
        if not (self._choice and self._eyes and self._workspace.current):
            return []
        dropped = self._choice.dropped(self._workspace.current.sequence)
        return [name for name in self._eyes.suspects()[:MOST_SUSPECTS] if name not in dropped]

    def _editable(self) -> tuple[Document, Choice] | None:
        document, choice = self._workspace.current, self._choice
        return (document, choice) if document and choice and choice.holds_for(document.sequence) else None

    def _toggle(self, name: str) -> None:
        if not (editable := self._editable()):
            return
        document, choice = editable
        if name not in choice.dropped(document.sequence):
            self._edit(document, choice.dropping(document.sequence, [name]), f"Drop {name}")
            return
        try:
            sequence = choice.restoring(document.sequence, name)
        except AnalyzerError as error:
            show_failure(self, error)
            return
        if choice.replaces_a_rule(name):
            self._workspace.told.emit("The sequence now drops components by name, in place of its rule.")
        self._edit(document, sequence, f"Restore {name}")

    def _drop_suspects(self) -> None:
        if editable := self._editable():
            document, choice = editable
            names = self._kept_suspects()
            self._edit(document, choice.dropping(document.sequence, names), f"Drop {' and '.join(names)}")
            self.list.setFocus()

    def _edit(self, document: Document, sequence: Sequence, change: str) -> None:
        def show_rebuilt() -> None:
            choice = Choice.of(document.session.outcome)
            if choice and choice.first <= document.session.shown_number <= choice.last:
                document.show(landmark_of(choice.rebuilt))

        document.edit(sequence, change, show_rebuilt)
        self._show()

    def _copy_matrix(self) -> None:
        self.matrix.copy_all()
        self._workspace.told.emit("Copied the transformation matrix")

    def _ask_where_to_save(self) -> None:
        if not ((document := self._workspace.current) and (choice := self._choice)):
            return

        def save(path: Path) -> None:
            save_basis(choice.found, path)
            self._workspace.told.emit(f"Saved {path.name}")

        ask_save(self, "Save basis", [f"Bases (*{ENDING})"], document.session.path.with_suffix(""), save)

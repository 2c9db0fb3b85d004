"""The report beside what the clinician adds to it. It follows the recording's sequence and review."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QKeySequence, QPageSize, QPainter, QShortcut
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLineEdit,
    QPlainTextEdit,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from eeg_analyzer.engine.formats.files import OPEN_FILTERS
from eeg_analyzer.engine.formats.tables import TABLE_FILTERS, write_table
from eeg_analyzer.engine.model.errors import AnalyzerError
from eeg_analyzer.engine.model.parameters import parameters_of
from eeg_analyzer.engine.model.table import Row, Table
from eeg_analyzer.engine.protocols.examination import Examination, age_years, examine_files
from eeg_analyzer.engine.protocols.norms import Norms, build_norms
from eeg_analyzer.engine.protocols.protocol import Protocol
from eeg_analyzer.engine.protocols.roles import Guess, described
from eeg_analyzer.engine.reports.patient import (
    PatientReport,
    ReportOptions,
    patient_report,
    save_heading,
    saved_heading,
    table_with_limits,
)
from eeg_analyzer.engine.reports.waves import PanelRow
from eeg_analyzer.engine.steps.measures.amplitudes import MovePeak
from eeg_analyzer.engine.steps.review import ReportEntries
from eeg_analyzer.engine.steps.sequence import Sequence
from eeg_analyzer.engine.study.study import Study
from eeg_analyzer.gui.dialogs.files import STUDY_FILTERS, ask_open, ask_save, own_folder
from eeg_analyzer.gui.dialogs.messages import failure_line, inform, present, show_failure, telling_failures
from eeg_analyzer.gui.protocols.editors import NORMS_FILTERS, NormsEditor, file_stem
from eeg_analyzer.gui.protocols.preview import ReportPreview
from eeg_analyzer.gui.state import editing
from eeg_analyzer.gui.state.document import Document
from eeg_analyzer.gui.state.workspace import Workspace
from eeg_analyzer.gui.text import plain_label
from eeg_analyzer.gui.widgets import button_row, push_button
from eeg_analyzer.gui.workers import LatestJobWorker
from eeg_analyzer.plots.patient import report_ending, write_report
from eeg_analyzer.plots.patient.pages import PAPERS, ReportPage, pages_of

_REPORT_FILTERS = ("PDF document (*.pdf)", "Web page (*.html)")
_AGE = next(each for each in parameters_of(ReportOptions) if each.name == "age")


class ReportWindow(QDialog):
    """One for each recording. Closing hides it, so that the norms and the earlier visits stay."""

    def __init__(self, parent: QWidget, workspace: Workspace, document: Document) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.document, self._workspace = document, workspace
        self.protocol = Protocol(title="", steps=())
        self._guess = Guess({}, ())
        self.norms: Norms | None = None
        self.report: PatientReport | None = None
        self._earlier: list[Examination] = []
        self._drawn: tuple[object, tuple[PanelRow, ...]] | None = None
        self._worker = LatestJobWorker(self)
        self._make_fields()
        self._lay_out()
        self.resize(parent.size().boundedTo(self.screen().availableSize()) * 0.94)
        document.changed.connect(self._refresh)
        document.destroyed.connect(self.deleteLater)
        self.preview.peak_moved.connect(self._move_peak)
        self.preview.peak_restored.connect(self._restore_peak)
        keys = QKeySequence.StandardKey
        for key, act in (
            (keys.Undo, document.undo),
            (keys.Redo, document.redo),
            (keys.Save, self._save),
            (keys.Print, self._print),
        ):
            QShortcut(key, self).activated.connect(telling_failures(self, act))

    def _make_fields(self) -> None:
        info, entries = self.document.data.info, self.document.session.report
        self.preview = ReportPreview()
        self.heading, self.comment = QPlainTextEdit(tabChangesFocus=True), QPlainTextEdit(tabChangesFocus=True)
        self.heading.setPlainText(saved_heading())
        self.heading.setPlaceholderText("The lab's name and address")
        self.heading.setFixedHeight(3 * self.fontMetrics().lineSpacing() + 12)
        self.patient = QLineEdit(entries.patient, placeholderText=info.patient_name or "not in the file")
        self.comment.setPlainText(entries.comment)
        age = age_years(info)
        self.age = QLineEdit(placeholderText="years" if age is None else f"{int(age)}")
        self.age.setText("" if entries.age is None else f"{entries.age:g}")
        self.sex, self.paper, self.anonymous = QComboBox(), QComboBox(), QCheckBox("Anon&ymous")
        self.sex.addItems(["", "F", "M"])
        self.sex.setCurrentText(entries.sex or info.sex)
        self.anonymous.setChecked(entries.anonymous)
        self.paper.addItems(list(PAPERS))
        self.paper.setCurrentText(self._workspace.preferences.get("report_paper", "A4"))
        self.norms_name, self.visits, self.problem = plain_label(), plain_label("none"), plain_label(wrap=True)
        self.problem.setProperty("role", "problem")
        for signal in (
            *(each.textChanged for each in (self.heading, self.comment, self.patient, self.age)),
            *(each.currentTextChanged for each in (self.sex, self.paper)),
            self.anonymous.toggled,
        ):
            signal.connect(self._keep_entries)
            signal.connect(self._refresh)

    def _lay_out(self) -> None:
        form = QFormLayout()
        form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        form.addRow("&Heading", self.heading)
        form.addRow("Pa&tient", self.patient)
        form.addRow("&Age", self.age)
        form.addRow("Se&x", self.sex)
        form.addRow("Pap&er", self.paper)
        form.addRow("", self.anonymous)
        form.addRow("Norms", self.norms_name)
        norms = {"Choose…": self._choose_norms, "Type in…": self._type_norms, "Build…": self._build_norms}
        form.addRow(button_row(norms | {"None": lambda: self._use_norms(None)}))
        form.addRow("Earlier visits", self.visits)
        form.addRow(button_row({"Add a visit…": self._add_visits, "Remove the visits": lambda: self._use_visits([])}))
        label = plain_label("&Comment")
        label.setBuddy(self.comment)
        self._outputs = [
            push_button("&Save the report…", self._save),
            push_button("&Print…", self._print),
            push_button("Save the &values…", self._save_values),
        ]
        self._outputs[0].setProperty("role", "main")
        side, outputs = QWidget(), QHBoxLayout()
        side.setFixedWidth(max(370, 52 * self.fontMetrics().averageCharWidth()))
        column = QVBoxLayout(side)
        column.addLayout(form)
        column.addWidget(label)
        column.addWidget(self.comment, 1)
        column.addWidget(
            plain_label(
                "Drag a peak to move it. Right-click a wave to place a peak, or to declare it absent.", wrap=True
            )
        )
        column.addWidget(self.problem)
        column.addLayout(outputs)
        for button in self._outputs:
            outputs.addWidget(button)
        for button in side.findChildren(QPushButton):
            button.setAutoDefault(False)
        self.scroll_area = QScrollArea(widgetResizable=True)
        self.scroll_area.setFrameShape(QFrame.Shape.NoFrame)
        self.scroll_area.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.scroll_area.setWidget(self.preview)
        whole = QHBoxLayout(self)
        whole.setContentsMargins(0, 0, 0, 0)
        whole.addWidget(self.scroll_area, 1)
        whole.addWidget(side)

    def show_for(self, protocol: Protocol, guess: Guess | None = None) -> None:
        """Without a `guess`, the roles stay as they were last confirmed."""
        self.setWindowTitle(f"{protocol.title} – {self.document.session.path.name}")
        if protocol != self.protocol:
            self.protocol, self._guess, self._earlier = protocol, Guess({}, ()), []
            self.visits.setText("none")
            self.norms = None
            if Path(last := self._workspace.preferences.get(self._norms_key, "")).is_file():
                telling_failures(self, self._use_norms)(Path(last))
        self._guess = guess or self._guess
        self.show()
        self.raise_()
        self.activateWindow()
        self._refresh()

    @property
    def _norms_key(self) -> str:
        return f"norms/{file_stem(self.protocol.title)}"

    def _examination(self) -> Examination:
        outcome, roles = self.document.session.outcome, described(self.protocol, self._guess.choices)
        files = (str(self.document.session.path),)
        return Examination(
            self.protocol, Sequence(outcome.entries), outcome.final, tuple(roles), self._guess.doubts, files
        )

    def _keep_entries(self) -> None:
        age, sex = self.document.session.report.age, self.sex.currentText()
        with suppress(AnalyzerError):  # the report says what is wrong with it
            age = _AGE.parse(self.age.text())
        texts: dict[str, Any] = {"sex": "" if sex == self.document.data.info.sex else sex}
        self.document.enter_in_report(
            ReportEntries(
                patient=self.patient.text().strip(),
                age=age,
                comment=self.comment.toPlainText(),
                anonymous=self.anonymous.isChecked(),
                **texts,
            )
        )

    def _options(self) -> ReportOptions:
        page = {"heading": self.heading.toPlainText(), "paper": self.paper.currentText()}
        entries = replace(self.document.session.report, age=_AGE.parse(self.age.text()))
        return ReportOptions.from_mapping(entries.to_mapping() | page)

    def _refresh(self) -> None:
        if not self.isVisible():
            return
        self._offer(None, "")
        self.norms_name.setText(self.norms.source if self.norms else "none")
        try:
            if self.document.sequence.title != self.protocol.title:
                self.preview.show_pages([])
                raise AnalyzerError("The recording's sequence is no longer this protocol.", "Run the protocol again.")
            made, options, norms, earlier = self._examination(), self._options(), self.norms, list(self._earlier)
        except AnalyzerError as error:
            self._worker.cancel()
            self._failed(error)
            return
        key = made.data, tuple(earlier), options.anonymous
        pictures = self._drawn[1] if self._drawn and self._drawn[0] == key else None

        def work() -> tuple[PatientReport, list[ReportPage], str]:
            problem, fitting = "", norms
            try:
                if norms:
                    norms.require_fit(made)
            except AnalyzerError as error:
                problem, fitting = error.message, None
            report = patient_report(made, options, fitting, earlier, pictures)
            return report, pages_of(report), problem

        def done(result: tuple[PatientReport, list[ReportPage], str]) -> None:
            self._drawn = key, result[0].pictures
            self.preview.show_pages(result[1])
            self._offer(result[0], result[2])

        self._worker.submit(work, done, self._failed)

    def _failed(self, error: Exception) -> None:
        self._offer(None, failure_line(error))

    def _offer(self, report: PatientReport | None, problem: str) -> None:
        """Only a report that is up to date can be saved."""
        self.report = report
        if report or problem:
            self.problem.setText(problem)
            self.problem.setVisible(bool(problem))
            for button in self._outputs:
                button.setEnabled(report is not None)

    def _move_peak(self, row: Row, latency_s: float | None) -> None:
        change = f"{row.name} absent" if latency_s is None else f"Move {row.name}"
        self.document.edit(editing.with_moved_peak(self.document.session, row, latency_s), change)

    def _restore_peak(self, row: Row) -> None:
        sequence = self.document.sequence.without(lambda step: isinstance(step, MovePeak) and step.is_about(row))
        self.document.edit(sequence, f"Find {row.name}")

    def _use_norms(self, path: Path | None) -> None:
        norms = Norms.load(path) if path else None
        if norms:
            norms.require_for(self.protocol)
        self.norms = norms
        self._workspace.preferences.set(self._norms_key, str(path or ""))
        self._refresh()

    def _choose_norms(self) -> None:
        ask_open(self, "Choose the norms", NORMS_FILTERS, lambda paths: self._use_norms(paths[0]), own_folder("norms"))

    def _type_norms(self) -> None:
        present(NormsEditor(self, self.protocol, self._examination().values, self.norms, self._use_norms))

    def _build_norms(self) -> None:
        protocol, workspace = self.protocol, self._workspace

        def build(paths: list[Path]) -> None:
            is_study = paths[0].suffix.lower() == ".toml"
            study = Study.load(paths[0]) if is_study else Study(sources=tuple(map(str, paths)))
            workspace.activity.run(lambda: build_norms(protocol, study), offer, lambda error: show_failure(self, error))

        def offer(built: tuple[Norms, list[str]]) -> None:
            def save(path: Path) -> None:
                built[0].save(path)
                self._use_norms(path)
                inform(self, "\n\n".join(built[1][:12]))

            ask_save(self, "Save the norms", NORMS_FILTERS, own_folder("norms") / file_stem(protocol.title), save)

        title, filters = "Choose the controls' recordings, or their study", (*OPEN_FILTERS, *STUDY_FILTERS)
        ask_open(self, title, filters, build, workspace.usual_folder(), several=True)

    def _add_visits(self) -> None:
        present_visit, choices = self._examination(), self._guess.choices

        def measured(path: Path) -> Examination:
            try:
                visit = examine_files(present_visit.protocol, [path], choices, reviews=True)
            except AnalyzerError:  # its channels or events have other names
                visit = examine_files(present_visit.protocol, [path], reviews=True)
            patient_report(present_visit, earlier=[visit], pictures=())  # refuses another patient's
            return visit

        def add(paths: list[Path]) -> None:
            self._workspace.activity.run(
                lambda: [measured(path) for path in paths],
                lambda visits: self._use_visits([*self._earlier, *visits]),
                lambda error: show_failure(self, error),
            )

        ask_open(self, "Choose earlier visits", OPEN_FILTERS, add, self.document.session.path.parent, several=True)

    def _use_visits(self, visits: list[Examination]) -> None:
        self._earlier = visits
        self.visits.setText(str(len(visits) or "none"))
        self._refresh()

    def _remember(self) -> None:
        self._workspace.preferences.set("report_paper", self.paper.currentText())
        if self.heading.toPlainText() != saved_heading():
            save_heading(self.heading.toPlainText())

    def _suggested(self, what: str) -> Path:
        suggested = self._workspace.suggested_path(what)
        stem = what if self.anonymous.isChecked() else f"{self.document.session.path.name.partition('.')[0]}-{what}"
        return suggested.with_name(stem)

    def _save(self) -> None:
        def save(path: Path) -> None:
            report_ending(path)
            if not (report := self.report):
                raise AnalyzerError("The report is not ready.", "Wait until it shows, and save it again.")
            self._workspace.write(path, lambda: write_report(report, path))
            self._remember()

        ask_save(self, "Save the report", _REPORT_FILTERS, self._suggested("report"), save)

    def _save_values(self) -> None:
        def save(path: Path) -> None:
            norms = None if self.problem.text() else self.norms
            rows = table_with_limits(self._examination(), self._options(), norms)
            rows = [replace(row, file="") for row in rows] if self.anonymous.isChecked() else rows
            self._workspace.write(path, lambda: write_table(Table(tuple(rows)), path))

        ask_save(self, "Save the values", TABLE_FILTERS, self._suggested("values"), save)

    def _print(self) -> None:
        from PySide6.QtPrintSupport import QPrintDialog, QPrinter

        printer = QPrinter(QPrinter.PrinterMode.HighResolution)
        printer.setPageSize(QPageSize(PAPERS[self.paper.currentText()]))
        printer.setFullPage(True)

        def chosen() -> None:
            painter = QPainter()
            if not self.report or not painter.begin(printer):
                raise AnalyzerError("The report cannot be printed.", "Check the printer, or save a PDF and print that.")
            try:
                paper = printer.paperRect(QPrinter.Unit.DevicePixel)
                for number, page in enumerate(self.preview.pages):
                    if number:
                        printer.newPage()
                    painter.resetTransform()
                    zoom = min(paper.width() / page.size.width(), paper.height() / page.size.height())
                    painter.scale(zoom, zoom)
                    page.paint(painter)
            finally:
                painter.end()
            self._remember()

        dialog = QPrintDialog(printer, self)
        dialog.finished.connect(lambda accepted: telling_failures(self, chosen)() if accepted else None)
        present(dialog)

    def done(self, result: int) -> None:
        QTimer.singleShot(0, self, telling_failures(self, self._remember))
        super().done(result)

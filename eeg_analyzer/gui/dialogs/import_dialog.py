"""The choices for a file that does not say all about itself, beside a preview of what they give."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QHBoxLayout, QPlainTextEdit, QSplitter, QVBoxLayout, QWidget

from eeg_analyzer.engine.formats.options import ImportOptions
from eeg_analyzer.engine.formats.preview import Preview, preview
from eeg_analyzer.engine.model.description import description_lines
from eeg_analyzer.engine.model.errors import AnalyzerError
from eeg_analyzer.engine.model.wording import counted
from eeg_analyzer.gui.appearance import theme_of
from eeg_analyzer.gui.dialogs.import_choices import ImportChoices
from eeg_analyzer.gui.dialogs.messages import present
from eeg_analyzer.gui.text import plain_label
from eeg_analyzer.gui.views.figure_view import FigureView
from eeg_analyzer.gui.views.sheet_view import SheetView
from eeg_analyzer.gui.workers import Lane
from eeg_analyzer.plots.figure import Figure
from eeg_analyzer.plots.import_preview import preview_figure, usual_span

_SIZE_PX = (1120, 660)
_CHOICES_WIDTH_PX = 350
_TYPING_PAUSE_MS = 200


@dataclass(frozen=True, eq=False)
class _Outcome:
    options: ImportOptions
    preview: Preview
    figure: Figure | None
    spans: list[float]
    summary: str


class ImportDialog(QDialog):
    """Opens the file only with choices that the preview has shown to work."""

    def __init__(
        self, parent: QWidget, path: Path, options: ImportOptions, then: Callable[[ImportOptions], object], why: str
    ) -> None:
        super().__init__(parent.window())
        self.setWindowTitle(f"Import {path.name}")
        self._path, self._then = path, then
        self._outcome: _Outcome | None = None
        self._open_when_ready = False
        self._lane = Lane(self)
        self._pause = QTimer(self, singleShot=True, interval=_TYPING_PAUSE_MS)
        self._pause.timeout.connect(self._read)
        self.choices = ImportChoices(options)
        self.choices.setFixedWidth(_CHOICES_WIDTH_PX)
        self.choices.edited.connect(self._on_edit)
        self.sheet, self.traces = SheetView(), FigureView()
        self.sheet.setAccessibleName("The table as it is read")
        self.sheet.setTabKeyNavigation(False)
        self.traces.set_theme(theme_of(self))
        self.summary = QPlainTextEdit(readOnly=True, tabChangesFocus=True, plainText="Reading…")
        self.summary.setAccessibleName("What was found")
        self.problem = plain_label(why, wrap=True)
        self.problem.setStyleSheet(f"color: {theme_of(self).bad}")
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.open_button = buttons.addButton("&Open", QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.finished.connect(self._stop)
        self._arrange(buttons)
        self.open_button.setDefault(True)
        self.choices.fields["rate_hz"].editor.setFocus()
        self._read()

    @property
    def is_current(self) -> bool:
        """Whether the preview shows the choices as they now are."""
        return not self._pause.isActive() and not self._lane.busy

    def accept(self) -> None:
        if self._pause.isActive():
            self._read()
        self._open_when_ready = not self.is_current
        if self.is_current and self._outcome and not self._outcome.preview.problem:
            options = self._outcome.options
            super().accept()
            self._then(options)

    def _arrange(self, buttons: QDialogButtonBox) -> None:
        shown = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        for widget in (self.sheet, self.traces, self.summary):
            shown.addWidget(widget)
        shown.setSizes([150, 350, 95])
        middle, bottom, column = QHBoxLayout(), QHBoxLayout(), QVBoxLayout(self)
        middle.addWidget(self.choices)
        middle.addWidget(shown, 1)
        bottom.addWidget(self.problem, 1)
        bottom.addWidget(buttons)
        column.addLayout(middle, 1)
        column.addLayout(bottom)
        self.resize(*_SIZE_PX)

    def _on_edit(self) -> None:
        self._outcome, self._open_when_ready = None, False
        self._lane.cancel()
        self.open_button.setEnabled(True)  # so that Enter straight after typing is not lost
        self._pause.start()

    def _read(self) -> None:
        self._pause.stop()
        try:
            options, path = self.choices.options(), self._path
        except AnalyzerError as error:
            self._show_problem(error)
        else:
            self._lane.submit(lambda: _work(path, options), self._show)

    def _show(self, outcome: _Outcome) -> None:
        self._outcome = outcome
        if outcome.options != self.choices.options():
            self.choices.forget_channels()
        self.choices.show_preview(outcome.preview, outcome.spans)
        self.sheet.set_sheet(outcome.preview.sheet)
        self.traces.set_figure(outcome.figure)
        self.summary.setPlainText(outcome.summary)
        self._show_problem(outcome.preview.problem)
        if self._open_when_ready:
            self.accept()

    def _show_problem(self, error: AnalyzerError | None) -> None:
        self.problem.setText(_without_flags(f"{error.cause} {error.remedy}") if error else "")
        self.open_button.setEnabled(error is None)

    def _stop(self) -> None:
        self._pause.stop()
        self._lane.cancel()


def ask_import_options(
    parent: QWidget, path: Path, options: ImportOptions, then: Callable[[ImportOptions], object], why: str = ""
) -> None:
    """`why` says what kept the file from opening, until the preview has something newer to say."""
    present(ImportDialog(parent, path, options, then, _without_flags(why)))


def _work(path: Path, options: ImportOptions) -> _Outcome:
    found = preview(path, options)
    if found.data is None and (options.names or options.kinds):
        # Names that were given for another file cannot be mended in a list of channels that fails to fill.
        unnamed = replace(options, names=None, kinds=None)
        again = preview(path, unnamed)
        if again.data:
            told = "The names and kinds that were chosen do not fit this file, so its own are shown."
            options, found = unnamed, replace(again, data=again.data.with_notices(told))
    spans = [] if found.samples is None else [usual_span(values) for values in found.samples]
    return _Outcome(options, found, preview_figure(found), spans, _summary(found))


def _summary(found: Preview) -> str:
    if found.data is None:
        return ""
    if not found.rate_is_known:
        channels = counted(len(found.data.channels), "channel")
        return f"{channels} of {'' if found.whole else 'over '}{found.data.n_samples:,} samples."
    _, length, *rest = description_lines(found.data)
    facts = ". ".join([length, *(line for line in rest if line.startswith(("Events", "Gaps")))])
    return "\n".join([f"{'' if found.whole else 'Only the start is read here. '}{facts}.", *found.data.notices])


def _without_flags(text: str) -> str:
    """Messages name the command line's flags, which mean nothing here."""
    return re.sub(r" \(--[a-z-]+\)", "", text)

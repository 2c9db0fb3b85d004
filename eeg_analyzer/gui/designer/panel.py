"""The filter designer: each stroke is previewed on the traces, and becomes a step when the mouse is let go."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, get_args

import numpy as np
from PySide6.QtCore import QSize
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import (
    QButtonGroup,
    QCheckBox,
    QComboBox,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QSizePolicy,
    QSpinBox,
    QVBoxLayout,
    QWidget,
)

from eeg_analyzer.engine.dsp.fir import MAX_TAPS, FilterDesign, WindowName, drawn_gain, odd, taps_needed
from eeg_analyzer.engine.model.epochs import Data
from eeg_analyzer.engine.model.errors import SequenceError
from eeg_analyzer.engine.model.parameters import parameters_of
from eeg_analyzer.engine.steps.filters import DrawnFilter, Filter
from eeg_analyzer.engine.steps.preview import quick_spectrum
from eeg_analyzer.engine.steps.sequence import Sequence
from eeg_analyzer.gui.appearance import theme_of
from eeg_analyzer.gui.designer import sketch
from eeg_analyzer.gui.designer.plot import LONG_TAPS, ResponsePlot
from eeg_analyzer.gui.designer.sketch import Point, Points
from eeg_analyzer.gui.dialogs.files import ask_open, ask_save, own_folder
from eeg_analyzer.gui.dialogs.messages import show_failure
from eeg_analyzer.gui.output import offer_output, plot_of
from eeg_analyzer.gui.state import editing
from eeg_analyzer.gui.state.document import Document, raise_if_unexpected
from eeg_analyzer.gui.state.workspace import Workspace
from eeg_analyzer.gui.text import plain_label
from eeg_analyzer.gui.widgets import tool_button
from eeg_analyzer.gui.workers import LatestJobWorker
from eeg_analyzer.plots.export import Drawing, drawing_of
from eeg_analyzer.plots.theme import Theme
from eeg_analyzer.plots.views.filter_response import logarithmic_start_hz, quality_words, response_figure

_TOOLS = {
    "Pencil": "Draw freehand. With the keyboard: arrows move the pencil, Shift+arrows draw.",
    "Line": "Drag a straight segment.",
    "Eraser": "Erase frequencies: their gain becomes 0.",
}
_BUTTONS = {
    "Undo": "Undo the last stroke.",
    "Clear": "Start from a filter that passes nothing, and draw what to keep.",
    "Pass all": "Start from a filter that changes nothing.",
    "Keep": "Keep only this band. Leave an edge empty for a high-pass or a low-pass.",
    "Remove": "Take this band out of the drawing.",
    "Load…": "Load a saved filter.",
    "Save…": "Save this filter for other recordings.",
    "Use taps": "The drawing is finer than the frequency samples. A longer filter follows it.",
    "Zoom in": "Show fewer frequencies. The wheel zooms too, and Shift+wheel moves along.",
    "Zoom out": "Show more frequencies.",
}


class Controls:
    def __init__(self, parent: QWidget) -> None:
        self.buttons = {text: tool_button(text, tip) for text, tip in (_TOOLS | _BUTTONS).items()}
        self._tools = QButtonGroup(parent)
        for tool in _TOOLS:
            self.buttons[tool].setCheckable(True)
            self._tools.addButton(self.buttons[tool])
        self.buttons["Pencil"].setChecked(True)
        self.low, self.high = (QLineEdit(placeholderText=name) for name in ("low", "high"))
        for edge in (self.low, self.high):
            edge.setAccessibleName(f"{edge.placeholderText().capitalize()} edge")
            edge.setFixedWidth(edge.fontMetrics().horizontalAdvance("high") + 16)
        self.taps = QSpinBox(minimum=3, maximum=MAX_TAPS, singleStep=100)
        self.taps.setFixedWidth(self.taps.fontMetrics().horizontalAdvance(str(MAX_TAPS)) + 30)
        self.taps.setKeyboardTracking(False)
        self.taps.setAccessibleName("Taps")
        self.taps.setToolTip("The filter's length. More taps follow the drawing more closely, and ring for longer.")
        self.automatic = QCheckBox("Auto")
        self.automatic.setChecked(True)
        self.automatic.setToolTip("Choose as many taps as the drawing needs.")
        self.window = QComboBox()
        self.window.setToolTip("A window leaks less, and has softer edges. None is the original's method.")
        self.window.setAccessibleName("Window")
        for name in get_args(WindowName):
            self.window.addItem(name.capitalize(), name)
        self.decibels = QCheckBox("dB")
        self.logarithmic = QCheckBox("Log Hz")
        self.logarithmic.setToolTip("A logarithmic frequency axis, on which an edge below 1 Hz can be seen and drawn.")
        self.legend, self.status, self.pointer = QLabel(), plain_label(), plain_label()
        self.status.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.above = self._row(
            [*_TOOLS, "Undo", "Clear", "Pass all"],
            [self.low, "to", self.high, "Hz", "Keep", "Remove"],
            ["Taps", self.taps, self.automatic, " Window", self.window],
            ["Load…", "Save…"],
        )
        self.below = self._row(
            [self.legend],
            [self.status, "Use taps"],
            [self.pointer, self.logarithmic, self.decibels, "Zoom in", "Zoom out"],
        )
        self.below.setStretchFactor(self.status, 100)

    @property
    def tool(self) -> str:
        return next(tool for tool in _TOOLS if self.buttons[tool].isChecked())

    def colour_legend(self, theme: Theme) -> None:
        keys = (("▬", theme.good, "desired"), ("—", theme.foreground, "actual"), ("●", theme.bad, "samples"))
        parts = [f'<span style="color: {colour}">{sign}</span> {name}' for sign, colour, name in keys]
        self.legend.setText("&nbsp; ".join([*parts, f'<span style="color: {theme.muted}">▒</span> EEG']))

    def _row(self, *groups: list[QWidget | str]) -> QHBoxLayout:
        row = QHBoxLayout()
        row.setSpacing(3)
        for group in groups:
            if row.count():
                row.addSpacing(10)
                row.addStretch(1)
            for item in group:
                row.addWidget(item if isinstance(item, QWidget) else self.buttons.get(item) or plain_label(item))
        return row


_FILTERS = ("Filters (*.toml)",)
_UNTOUCHED = DrawnFilter(points=sketch.level(1.0))


@dataclass
class _Stroke:
    before: Points
    drawn: Points
    path: list[Point]


class Designer(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.step = _UNTOUCHED
        """On the drawing board. One that passes nothing stays here, and out of the sequence."""
        self._followed: tuple[Document | None, DrawnFilter | None] = None, None
        self._chosen_place: int | None = None
        self._input: Data | None = None
        self._stroke: _Stroke | None = None
        self._worker, self._long_designs = LatestJobWorker(self), LatestJobWorker(self)
        self._proposed_taps: int | None = None
        self.controls, self.board = Controls(self), ResponsePlot()
        self.copyable = plot_of(self._drawing, workspace)
        offer_output(self.board, self.copyable, workspace)
        column = QVBoxLayout(self)
        column.setContentsMargins(4, 2, 4, 2)
        column.setSpacing(3)
        column.addLayout(self.controls.above)
        column.addWidget(self.board, 1)
        column.addLayout(self.controls.below)
        self._connect()

    def sizeHint(self) -> QSize:
        return QSize(800, 225)

    def showEvent(self, event: QShowEvent) -> None:
        self._follow()

    def edit_step_at(self, place: int) -> None:
        self._chosen_place = place
        self._follow()

    def _connect(self) -> None:
        controls, board = self.controls, self.board
        for text, act in {
            "Undo": self._undo,
            "Clear": lambda: self._commit(points=sketch.level(0.0)),
            "Pass all": lambda: self._commit(points=sketch.level(1.0)),
            "Keep": lambda: self._use_edges(keep=True),
            "Remove": lambda: self._use_edges(keep=False),
            "Use taps": lambda: self._set_taps(self._proposed_taps or self.step.taps),
            "Load…": lambda: ask_open(self, "Load a filter", _FILTERS, self._load, own_folder("filters")),
            "Save…": lambda: ask_save(self, "Save the filter", _FILTERS, own_folder("filters") / "filter", self._save),
            "Zoom in": lambda: board.zoom_to_shares(*((0.15, 0.85) if board.logarithmic else (0, 0.5))),
            "Zoom out": lambda: board.zoom_to(board.span_hz[0] / 2 if board.logarithmic else 0, 2 * board.span_hz[1]),
        }.items():
            controls.buttons[text].clicked.connect(act)
        for edge in (controls.low, controls.high):
            edge.returnPressed.connect(controls.buttons["Keep"].click)
        controls.taps.valueChanged.connect(self._set_taps)
        controls.automatic.clicked.connect(lambda: self._commit())
        controls.logarithmic.toggled.connect(board.use_logarithm)
        controls.window.activated.connect(lambda: self._commit(window=controls.window.currentData()))
        controls.decibels.toggled.connect(board.use_decibels)
        board.pressed.connect(self._begin_stroke)
        board.dragged.connect(self._continue_stroke)
        board.told.connect(self._workspace.told)
        board.released.connect(self._end_stroke)
        board.hovered.connect(lambda point: controls.pointer.setText(f"{point[0]:.4g} Hz, gain {point[1]:.2f} "))
        self._workspace.changed.connect(self._follow)

    @property
    def _rate_hz(self) -> float:
        return self._input.rate_hz if self._input else 1000.0

    def _place(self, sequence: Sequence) -> int | None:
        drawn = [n for n, each in enumerate(sequence.entries) if each.enabled and isinstance(each.step, DrawnFilter)]
        return self._chosen_place if self._chosen_place in drawn else max(drawn, default=None)

    def _follow(self) -> None:
        document = self._workspace.current
        if not self.isVisible() or not (document and document.session.settled):
            return
        place = self._place(document.sequence)
        step = None if place is None else document.sequence.entries[place].step
        assert step is None or isinstance(step, DrawnFilter)
        if document is not self._followed[0]:
            self._stroke = None
        is_new = (document, step) != self._followed and not self._stroke
        is_own = step is not None and (step.points, step.taps) == (self.step.points, self.step.taps)
        if is_new:
            self.step = step or _UNTOUCHED
        elif not self._stroke and self._passes_something():
            self.step = step or self._blank()
        self._followed = document, step
        source = (
            editing.input_for(document.session, DrawnFilter)
            if place is None
            else document.session.outcome.results[place]
        )
        if source and source is not self._input:
            self._input = source
            self._worker.submit(lambda: quick_spectrum(source), self.board.show_spectrum, raise_if_unexpected)
        if is_new and not is_own:  # an undo, another recording, or an edit made elsewhere
            self.controls.automatic.setChecked(step is None or step.taps == self._taps_for(step))
            self._reveal_low_edge()
        self.controls.colour_legend(theme_of(self))
        self._show()

    def _blank(self) -> DrawnFilter:
        return replace(self.step, points=_UNTOUCHED.points)

    def _passes_something(self) -> bool:
        taps = odd(self.step.taps)
        return bool(drawn_gain(self.step.points, np.arange(taps // 2 + 1) * self._rate_hz / taps).any())

    def _taps_for(self, step: DrawnFilter) -> int:
        """No longer than the signal, to which more would add nothing."""
        longest = max(3, self._input.n_samples - 1) if self._input else MAX_TAPS
        return odd(min(taps_needed(step.points, step.window, self._rate_hz), longest))

    def _set_taps(self, taps: int) -> None:
        self.controls.automatic.setChecked(False)
        self._commit(taps=taps | 1)

    def _reveal_low_edge(self) -> None:
        if (low_hz := logarithmic_start_hz(self.step.points)) is not None:
            self.board.show_filter(self.step.points, self._rate_hz, None)
            self.controls.logarithmic.setChecked(True)
            self.board.zoom_to(min(low_hz, self.board.span_hz[0]), self.board.span_hz[1])

    def _show(self) -> None:
        controls, step, rate_hz = self.controls, self.step, self._rate_hz
        controls.taps.blockSignals(True)
        controls.taps.setValue(self.step.taps)
        controls.taps.blockSignals(False)
        controls.window.setCurrentIndex(controls.window.findData(self.step.window))
        if step.taps <= LONG_TAPS:
            self._long_designs.cancel()
            self._show_design(step.design(rate_hz))
        else:
            self.board.show_filter(step.points, rate_hz, None)
            self._long_designs.submit(lambda: step.design(rate_hz), self._show_design)

    def _show_design(self, design: FilterDesign) -> None:
        controls, self._proposed_taps = self.controls, design.proposed_taps
        self.board.show_filter(self.step.points, design.rate_hz, design)
        if not design.sample_gain.any():
            controls.status.setText("Nothing passes yet, so this is not applied. Draw what to keep.")
        elif self.step.points == _UNTOUCHED.points:
            controls.status.setText("Draw the response from left to right, or type a band.")
        else:
            controls.status.setText(quality_words(design))
        controls.status.setToolTip(controls.status.text())
        controls.buttons["Use taps"].setText(f"Use {design.proposed_taps} taps")
        controls.buttons["Use taps"].setVisible(design.proposed_taps is not None and not self._stroke)

    def _sequence_with_step(self, document: Document) -> Sequence:
        place = self._place(document.sequence)
        if place is None:
            return editing.with_new_step(document.session, self.step)
        return editing.with_step_at(document.sequence, place, self.step)

    def _commit(self, **changes: Any) -> None:
        self.step = replace(self.step, **changes)
        if self.controls.automatic.isChecked():
            self.step = replace(self.step, taps=self._taps_for(self.step))
        self._show()
        if not (document := self._workspace.current):
            return
        needless = self.step.points == _UNTOUCHED.points and self._place(document.sequence) is None
        if needless or not self._passes_something():
            document.end_preview()
        else:
            document.edit(self._sequence_with_step(document), "Draw the filter")

    def _begin_stroke(self, point: Point) -> None:
        self._stroke = _Stroke(self.step.points, self.step.points, [self._as_drawn(point)])

    def _as_drawn(self, point: Point) -> Point:
        return (point[0], 0.0) if self.controls.tool == "Eraser" else point

    def _continue_stroke(self, point: Point) -> None:
        document, stroke = self._workspace.current, self._stroke
        if not (stroke and document):
            return
        if self.controls.tool == "Line":
            stroke.drawn, stroke.path = stroke.before, stroke.path[:1]
        stroke.path.append(self._as_drawn(point))
        stroke.drawn = sketch.with_line(stroke.drawn, *stroke.path[-2:])
        points = sketch.carried_past_edges(stroke.before, stroke.drawn, stroke.path, self.board.edges_hz)
        points = sketch.stopped_beyond(stroke.before, points, stroke.path)
        if points != self.step.points:
            self.step = replace(self.step, points=points)
            if self.controls.automatic.isChecked():
                self.step = replace(self.step, taps=min(self._taps_for(self.step), LONG_TAPS))
            if self._passes_something():
                document.preview(self._sequence_with_step(document))
            self._show()

    def _end_stroke(self) -> None:
        stroke, self._stroke = self._stroke, None
        if stroke and self.step.points != stroke.before:  # a plain click draws nothing
            self._commit()
        elif stroke and (document := self._workspace.current):
            document.end_preview()

    def _undo(self) -> None:
        if not self._passes_something():
            self.step = self._followed[1] or self._blank()
            self._show()
        elif document := self._workspace.current:
            document.undo()

    def _use_edges(self, *, keep: bool) -> None:
        declared = {each.name: each for each in parameters_of(Filter)}
        try:
            edges = Filter(
                low_hz=declared["low_hz"].parse(self.controls.low.text()),
                high_hz=declared["high_hz"].parse(self.controls.high.text()),
            )
        except SequenceError as error:
            show_failure(self, error)
            return
        if (highest_hz := edges.high_hz or edges.low_hz or 0.0) > self.board.span_hz[1]:
            self.board.zoom_to(self.board.span_hz[0] if self.board.logarithmic else 0, 1.5 * highest_hz)
        if keep:
            self._commit(points=sketch.band(edges.low_hz, edges.high_hz))
        else:
            self._commit(points=sketch.erased(self.step.points, edges.low_hz or 0.0, edges.high_hz or self._rate_hz))
        self._reveal_low_edge()
        self._show()

    def _load(self, paths: list[Path]) -> None:
        steps = [step for step in Sequence.load(paths[0]).steps if isinstance(step, DrawnFilter)]
        if len(steps) != 1:
            cause = f"It holds {len(steps) or 'no'} drawn filters."
            raise SequenceError(cause, "Choose a file that the filter designer saved.", paths[0])
        self.controls.automatic.setChecked(steps[0].taps == self._taps_for(steps[0]))
        self._commit(**steps[0].to_mapping())

    def _save(self, path: Path) -> None:
        """A filter file is a sequence of one step, so the command line and Python run it as it is."""
        sequence = Sequence.of(self.step)
        self._workspace.write(path, lambda: sequence.save(path))

    def _drawing(self) -> Drawing:
        board = self.board
        return drawing_of(response_figure(self.step, self._rate_hz, board.span_hz, board.in_db, board.logarithmic))

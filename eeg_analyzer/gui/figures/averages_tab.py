"""The middle of the window: the traces, or on the Averages tab the conditions overlaid, where measures are dragged."""

import string
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np
from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence, QResizeEvent
from PySide6.QtWidgets import QHBoxLayout, QMenu, QSizePolicy, QStackedWidget, QVBoxLayout, QWidget

from eeg_analyzer.engine.model.epochs import Averages
from eeg_analyzer.engine.model.errors import AnalyzerError
from eeg_analyzer.engine.model.table import Row
from eeg_analyzer.engine.model.wording import milliseconds
from eeg_analyzer.engine.steps.base import Step
from eeg_analyzer.engine.steps.derived import Difference
from eeg_analyzer.engine.steps.measures.base import InWindow
from eeg_analyzer.gui import output
from eeg_analyzer.gui.actions import Actions
from eeg_analyzer.gui.appearance import theme_of
from eeg_analyzer.gui.dialogs.messages import telling_failures
from eeg_analyzer.gui.figures.dragging import MovedPeak, MovedWindow
from eeg_analyzer.gui.figures.figure_view import FigurePage
from eeg_analyzer.gui.figures.side_pane import options_for
from eeg_analyzer.gui.state import editing
from eeg_analyzer.gui.state.document import Document, raise_if_unexpected
from eeg_analyzer.gui.state.session import tab_of, window_of
from eeg_analyzer.gui.state.workspace import Workspace
from eeg_analyzer.gui.text import menu_text, plain_label
from eeg_analyzer.gui.viewer.view import TraceView, traces_plot
from eeg_analyzer.gui.widgets import menu_button, narrow_combo, tool_button
from eeg_analyzer.plots.catalogue import ViewOptions
from eeg_analyzer.plots.export import Drawing, drawing_of
from eeg_analyzer.plots.figure import Axes, Figure, Line
from eeg_analyzer.plots.views.averages import channel_figure
from eeg_analyzer.plots.views.common import chosen_channel, shared_limits, waves_of
from eeg_analyzer.plots.views.overview import overview, suits_a_head

Arrangement: TypeAlias = Literal["Stacked", "Head", "One channel", "Traces"]
_ARRANGEMENTS: dict[Arrangement, str] = {
    "Stacked": "Every channel, one beneath another, on one scale.",
    "Head": "Every channel where it lies on the head, on one scale.",
    "One channel": "One channel, large. Drag a measure's window or a peak to move it.",
    "Traces": "The averages end to end, at the scales of the toolbar.",
}
_ZOOM_STEP, _MOST_ZOOM = 1.4, 8
_FEWEST_SAMPLES = 8
_SCALE_ACTIONS = {"larger": (1, 0), "smaller": (-1, 0), "faster": (0, 1), "slower": (0, -1), "fit": (0, 0)}
"""Steps of voltage and of time."""
_KEY = Qt.Key
_CHANNEL_KEYS = {_KEY.Key_Right: 1, _KEY.Key_PageDown: 1, _KEY.Key_Left: -1, _KEY.Key_PageUp: -1}


@dataclass
class _Choices:
    """How the user looks at one recording's averages. None of it changes a result."""

    arrangement: Arrangement | None = None
    """None leaves it to the number of channels and their positions."""
    back_to: Arrangement | None = None
    """What was on show before a channel was enlarged."""
    hidden: frozenset[str] = field(default_factory=frozenset)
    zoom: int = 0


@dataclass(frozen=True)
class _WantedFigure:
    data: Averages
    options: ViewOptions
    arrangement: Arrangement | None
    hidden: frozenset[str]
    zoom: int

    def figure(self) -> tuple[Arrangement, Figure]:
        """May take a while."""
        data, options, every = self.data, self.options, waves_of(self.data, self.options)
        waves = [wave for wave in every if wave.condition not in self.hidden] or every
        arrangement = self.arrangement or ("Head" if suits_a_head(data) else "Stacked")
        if self.arrangement is None and len(_shown_names(data)) == 1:
            arrangement = "One channel"
        if arrangement == "One channel":
            figure = channel_figure(data, waves, options)
        else:
            figure = overview(data, waves, options, on_head=arrangement == "Head")
        return arrangement, _zoomed(figure, _ZOOM_STEP**self.zoom) if self.zoom else figure


def _zoomed(figure: Figure, factor: float) -> Figure:
    """About zero, or about the middle where an offset has put zero out of sight."""

    def zoom(panel: Axes) -> Axes:
        curves = (mark.y for mark in panel.marks if isinstance(mark, Line))
        low, high = panel.y.limits or shared_limits(curves, room=0.14) or (-1.0, 1.0)
        fixed = 0.0 if low <= 0 <= high else (low + high) / 2
        limits = fixed + (low - fixed) / factor, fixed + (high - fixed) / factor
        return replace(panel, y=replace(panel.y, limits=limits))

    return replace(figure, panels=tuple(zoom(each) if isinstance(each, Axes) else each for each in figure.panels))


def _shown_names(data: Averages) -> list[str]:
    return [channel.name for channel in data.channels if channel.kind != "event"] or list(data.channel_names)


class AveragesTab(QWidget):
    """It holds the traces too, and shows them at every other stage."""

    swapped = Signal()
    """The averages have taken the place of the traces, or given it back."""

    def __init__(self, workspace: Workspace, traces: TraceView) -> None:
        super().__init__()
        self._workspace, self._traces = workspace, traces
        self._choices: WeakKeyDictionary[Document, _Choices] = WeakKeyDictionary()
        self._asked: _WantedFigure | None = None
        self._scale_keys: dict[str, str] = {}
        self._stage: tuple[int, str] | None = None
        self._worker = workspace.activity.worker(self)
        self.page = FigurePage(workspace, self.copyable)
        self.buttons = {name: tool_button(name, tip) for name, tip in _ARRANGEMENTS.items()}
        self.channel = narrow_combo("Channel shown", 6)
        self.conditions = menu_button("All conditions", QMenu(self), "Choose which are drawn. No result changes.")
        self.zoom_buttons = {
            -1: tool_button("−", "Smaller waves (key Down)"),
            1: tool_button("+", "Larger waves (key Up)"),
        }
        self.journal = tool_button("Figure…", "Make a figure for a journal.")
        self.readout, self.montage_note = plain_label(), plain_label(wrap=True)
        self.apply_montage = tool_button("Apply it to the analysis", "Adds the montage to the sequence, as a step.")
        self._bar, self._montage_bar, self._pages = QWidget(), QWidget(), QStackedWidget()
        self._lay_out()
        self._connect()
        self._follow()

    @property
    def shows_averages(self) -> bool:
        return self._pages.currentWidget() is self.page

    def copyable(self, paper: output.Paper | None, then: Callable[[Drawing], object]) -> None:
        """Made from the present state, which the figure on screen may not have caught up with."""
        if self.shows_averages and (asked := self._asked):
            self._workspace.activity.run(lambda: drawing_of(asked.figure()[1]), then)
        else:
            traces_plot(self._traces)(paper, then)

    def arrange(self, arrangement: Arrangement | None) -> None:
        if not (document := self._workspace.current):
            return
        choices, display = self._choices_of(document), document.session.display
        if arrangement == "One channel" != choices.arrangement:
            choices.back_to = choices.arrangement
        choices.arrangement, choices.zoom = arrangement, 0
        if arrangement != "Traces" and (display.compare != "processed" or display.butterfly):
            display.compare, display.butterfly = "processed", False
            self._workspace.changed.emit()
        self._follow()
        output.put_in_front(self)

    def use_actions(self, actions: Actions) -> None:
        """The keys and the buttons of the traces act on the averages that stand in their place."""
        self.journal.clicked.connect(actions["journal_figure"].trigger)
        apply = actions["apply_montage"]
        self.apply_montage.clicked.connect(apply.trigger)
        apply.enabledChanged.connect(self.apply_montage.setEnabled)
        self.page.view.installEventFilter(actions)
        self.page.view.installEventFilter(self)  # the later filter is asked first
        for name, (voltage, time) in _SCALE_ACTIONS.items():
            self._scale_keys |= dict.fromkeys(filter(None, actions.declared[name].keys.split(", ")), name)
            actions[name].triggered.connect(lambda _=False, voltage=voltage, time=time: self._zoom(voltage, time))

    def _zoom(self, voltage: int, time: int) -> None:
        """By steps; with neither, the scales fit the waves again. Time is stretched about the event."""
        document, asked = self._workspace.current, self._asked
        if not (document and asked):
            return
        choices, display = self._choices_of(document), document.session.display
        choices.zoom = max(-_MOST_ZOOM, min(choices.zoom + voltage, _MOST_ZOOM))
        if time:
            start_s, stop_s = window_of(asked.data, display.window_s)
            fixed_s = 0.0 if start_s <= 0 < stop_s else start_s
            start_s, stop_s = (fixed_s + (end_s - fixed_s) / _ZOOM_STEP**time for end_s in (start_s, stop_s))
            if (stop_s - start_s) * asked.data.rate_hz >= _FEWEST_SAMPLES:
                display.window_s = start_s, stop_s
        elif not voltage:
            choices.zoom, display.window_s = 0, None
        self._workspace.pointed.emit()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Keys that mean something else here than on the traces. The others are theirs."""
        document = self._workspace.current
        if event.type() != QEvent.Type.KeyPress or not isinstance(event, QKeyEvent) or not (document and self._asked):
            return False
        held = event.modifiers() & ~Qt.KeyboardModifier.KeypadModifier
        typed = {event.text().strip(string.ascii_letters), "" if held else QKeySequence(event.key()).toString()}
        if name := next((self._scale_keys[each] for each in typed if each in self._scale_keys), None):
            self._zoom(*_SCALE_ACTIONS[name])
            return True
        if held:
            return False
        key, choices = _KEY(event.key()), self._choices_of(document)
        if key == _KEY.Key_Escape and self.page.view.cancel_drag():
            return True
        if key in _CHANNEL_KEYS:
            index = (self.channel.currentIndex() + _CHANNEL_KEYS[key]) % self.channel.count()
            self._workspace.point_at_channel(self.channel.itemText(index))
        elif key in (_KEY.Key_Return, _KEY.Key_Enter, _KEY.Key_Escape) and choices.arrangement == "One channel":
            self.arrange(choices.back_to)
        elif key in (_KEY.Key_Return, _KEY.Key_Enter):
            self._enlarge(self.channel.currentText())
        else:
            return False
        return True

    def _lay_out(self) -> None:
        self._bar.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        row = QHBoxLayout(self._bar)
        row.setContentsMargins(4, 2, 8, 2)
        row.setSpacing(3)
        for button in self.buttons.values():
            button.setCheckable(True)
            row.addWidget(button)
        row.addSpacing(8)
        row.addWidget(self.channel)
        row.addWidget(self.conditions)
        for steps, button in self.zoom_buttons.items():
            button.setAccessibleName(button.toolTip())
            button.clicked.connect(lambda _=False, steps=steps: self._zoom(steps, 0))
            row.addWidget(button)
        row.addSpacing(8)
        row.addWidget(self.readout, 1)
        row.addWidget(self.journal)
        self.readout.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        row = QHBoxLayout(self._montage_bar)
        row.setContentsMargins(8, 0, 4, 2)
        row.addWidget(self.montage_note, 1)
        row.addWidget(self.apply_montage)
        self._pages.addWidget(self._traces)
        self._pages.addWidget(self.page)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self._bar)
        column.addWidget(self._montage_bar)
        column.addWidget(self._pages, 1)

    def _connect(self) -> None:
        workspace, view = self._workspace, self.page.view
        for signal in (workspace.changed, workspace.preview_shown, workspace.pointed, workspace.preferences.changed):
            signal.connect(self._follow)
        workspace.step_added.connect(self._show_difference)
        self._worker.cancelled.connect(lambda: self.page.show_message("Cancelled."))
        for name, button in self.buttons.items():
            button.clicked.connect(lambda _=False, name=name: self.arrange(name))
        self.channel.textActivated.connect(self._enlarge)
        self.conditions.menu().aboutToShow.connect(self._offer_conditions)
        view.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        view.can_drag, view.extend_menu = self._can_drag, self._offer_peak_menu
        view.picked.connect(self._enlarge)
        view.x_picked.connect(self._move_cursor)
        view.x_hovered.connect(self._read_out)
        view.dragged.connect(telling_failures(self, self._edit))
        output.follow_clicks(self._traces.canvas)

    def _choices_of(self, document: Document) -> _Choices:
        return self._choices.setdefault(document, _Choices())

    def _follow(self) -> None:
        document = self._workspace.current
        stage = (id(document), tab_of(document.shown)) if document else None
        if stage != self._stage:
            self._stage, self._asked = stage, None
            self._worker.cancel()
            self.page.show_message("")  # another patient's averages must not linger
            output.put_in_front(self)
        data = document.shown if document and tab_of(document.shown) == "Averages" else None
        self._bar.setVisible(data is not None)
        if not (document and isinstance(data, Averages)):
            self._montage_bar.hide()
            self._swap(to_averages=False)
            return
        choices, display = self._choices_of(document), document.session.display
        as_traces = choices.arrangement == "Traces" or display.compare != "processed" or display.butterfly
        self._swap(to_averages=not as_traces)
        self._show_controls(document, data, "Traces" if as_traces else choices.arrangement)
        if as_traces:
            self._asked = None
            return
        options = replace(options_for(data, document, self._workspace.preferences), time_s=None)
        if choices.arrangement != "One channel":  # the chosen channel is only framed, which needs no new figure
            self.page.view.frame_panel(options.channel)
            options = replace(options, channel=None)
        asked = _WantedFigure(data, options, choices.arrangement, choices.hidden, choices.zoom)
        if asked != self._asked:
            self._asked = asked
            self._worker.submit(asked.figure, self._show, self._fail, patience_s=0.25)

    def _swap(self, to_averages: bool) -> None:
        """Whatever gives the focus to the traces gives it to the averages, while they stand in their place."""
        if to_averages != self.shows_averages:
            canvas = self._traces.canvas
            had_focus = self.window().focusWidget() in (canvas, self.page.view)
            canvas.setFocusProxy(self.page.view if to_averages else None)  # type: ignore[arg-type]
            self._pages.setCurrentWidget(self.page if to_averages else self._traces)
            if had_focus:
                canvas.setFocus()
            self.swapped.emit()

    def _show_controls(self, document: Document, data: Averages, arrangement: Arrangement | None) -> None:
        display, names = document.session.display, _shown_names(data)
        if arrangement:
            self._check(arrangement)
        if names != [self.channel.itemText(index) for index in range(self.channel.count())]:
            self.channel.clear()
            self.channel.addItems(names)
        known = display.channel if display.channel in names else None
        self.channel.setCurrentText(data.channels[chosen_channel(data, ViewOptions(channel=known))].name)
        shown = len(set(data.conditions) - self._choices_of(document).hidden) or len(data.conditions)
        everything = shown == len(data.conditions)
        self.conditions.setText("All conditions" if everything else f"{shown} of {len(data.conditions)} conditions")
        self.channel.setVisible(arrangement != "Traces")
        self.conditions.setVisible(arrangement != "Traces" and len(data.conditions) > 1)
        self._fit_bar()
        self._montage_bar.setVisible(display.montage is not None)
        if display.montage:
            where = "these traces only: the results" if arrangement == "Traces" else "the traces only: these averages"
            self.montage_note.setText(f"The montage '{display.montage.shown_name}' is for {where} do not use it.")
            self.montage_note.setStyleSheet(f"color: {theme_of(self).series[1]}; font-weight: bold")

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit_bar()

    def _fit_bar(self) -> None:
        """Beside a plot, the buttons that have keys give way, so that the others keep their words."""
        zooms = list(self.zoom_buttons.values())
        needed = [each for each in (*self.buttons.values(), self.channel, self.conditions) if not each.isHidden()]

        def fit(*further: QWidget) -> bool:
            return sum(each.sizeHint().width() + 3 for each in (*needed, *further)) + 28 <= self.width()

        for button in zooms:
            button.setVisible(self.shows_averages and fit(*zooms))
        self.journal.setVisible(fit(*zooms, self.journal))

    def _check(self, arrangement: Arrangement) -> None:
        for name, button in self.buttons.items():
            button.setChecked(name == arrangement)
        self._read_out(None)

    def _show(self, made: tuple[Arrangement, Figure]) -> None:
        self.page.show_figure(made[1])
        if self.shows_averages:
            self._check(made[0])

    def _fail(self, error: Exception) -> None:
        self.page.show_message(error.message if isinstance(error, AnalyzerError) else "")
        raise_if_unexpected(error)

    @property
    def _enlarged(self) -> Axes | None:
        figure = self.page.view.figure
        panel = figure.panels[0] if figure and not figure.compact and self.shows_averages else None
        return panel if isinstance(panel, Axes) else None

    def _enlarge(self, name: str) -> None:
        if document := self._workspace.current:
            document.session.display.channel = name
            self.arrange("One channel")
            self._workspace.pointed.emit()

    def _show_difference(self, step: Step) -> None:
        """A new difference is shown large, with only the conditions that it was made from."""
        document = self._workspace.current
        number = document.session.tabs().get("Averages") if document and isinstance(step, Difference) else None
        data = document.session.outcome.results[number] if document and number is not None else None
        if document and isinstance(data, Averages) and isinstance(step, Difference) and step.label in data.differences:
            self._choices_of(document).hidden = frozenset(data.conditions) - {step.label, *data.differences[step.label]}
            document.session.showing = "Averages"
            self.arrange("One channel")

    def _offer_conditions(self) -> None:
        menu, asked = self.conditions.menu(), self._asked
        menu.clear()
        if not asked:
            return
        conditions = frozenset(asked.data.conditions)
        hidden = asked.hidden & conditions if conditions - asked.hidden else frozenset()
        for name in asked.data.conditions:
            item = menu.addAction(menu_text(name), partial(self._hide, hidden ^ {name}))
            item.setCheckable(True)
            item.setChecked(name not in hidden)
            item.setEnabled(conditions - hidden != {name})
        menu.addSeparator()
        menu.addAction("Show all", lambda: self._hide(frozenset())).setEnabled(bool(hidden))

    def _hide(self, conditions: frozenset[str]) -> None:
        if document := self._workspace.current:
            self._choices_of(document).hidden = conditions
            self._follow()

    def _move_cursor(self, time_s: float) -> None:
        if (document := self._workspace.current) and self._enlarged:
            document.session.display.cursor_s = time_s
            self._workspace.pointed.emit()

    def _read_out(self, time_s: float | None) -> None:
        panel, asked = self._enlarged, self._asked
        if not (panel and asked):
            self.readout.setText("Click a channel to enlarge it." if self.shows_averages else "")
        elif time_s is None:
            movable = any(self._can_drag(getattr(mark, "handle", None)) for mark in panel.marks)
            back = "Esc shows all channels." if self.channel.count() > 1 else ""
            self.readout.setText(f"{'Drag a window or a peak to move it. ' if movable else ''}{back}")
        else:
            lines = [mark for mark in panel.marks if isinstance(mark, Line)]
            at, unit = (
                int(np.abs(lines[0].x - time_s).argmin()),
                asked.data.channels[chosen_channel(asked.data, asked.options)].unit,
            )
            values = (f"{line.label.rsplit(' (', 1)[0]} {line.y[at]:.2f} {unit}".replace(" -", " −") for line in lines)
            self.readout.setText(f"{milliseconds(lines[0].x[at], asked.data.rate_hz)} ms:  {',  '.join(values)}")

    def _place_of(self, step: object) -> int | None:
        """In the sequence. A measure that came with the file has none."""
        entries = self._workspace.current.sequence.entries if self._workspace.current else ()
        return max((place for place, each in enumerate(entries) if each.enabled and each.step == step), default=None)

    def _can_drag(self, handle: object) -> bool:
        document = self._workspace.current
        if not (document and self._enlarged and document.session.settled):
            return False
        return not document.shown.table.stored if isinstance(handle, Row) else self._place_of(handle) is not None

    def _offer_peak_menu(self, menu: QMenu, handle: object) -> None:
        if isinstance(handle, Row) and (document := self._workspace.current):
            sequence = editing.with_moved_peak(document.session, handle, None)
            menu.addAction("Mark this peak as &absent", lambda: document.edit(sequence, "Mark a peak as absent"))
            menu.addSeparator()

    def _edit(self, moved: MovedWindow | MovedPeak) -> None:
        document, handle = self._workspace.current, moved.handle
        if not (document and self._can_drag(handle)):
            return
        if isinstance(moved, MovedPeak) and isinstance(handle, Row):
            document.edit(editing.with_moved_peak(document.session, handle, moved.time_s), "Move a peak")
        elif isinstance(moved, MovedWindow) and isinstance(handle, InWindow):
            place = self._place_of(handle)
            assert place is not None
            step = replace(
                handle,
                start_s=handle.start_s if moved.start_s is None else moved.start_s,
                stop_s=handle.stop_s if moved.stop_s is None else moved.stop_s,
            )
            document.edit(
                editing.with_step_at(document.sequence, place, step),
                f"Move the window of {step.result_name or step.title}",
            )

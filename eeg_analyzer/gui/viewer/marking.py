"""The user's own marks, made at the cursor: annotations, bad spans, bad channels, and epochs kept or dropped."""

from eeg_analyzer.engine.steps.base import Step
from eeg_analyzer.engine.steps.marks import Annotate, BadSpan
from eeg_analyzer.gui.dialogs.settings import ask_settings
from eeg_analyzer.gui.state import editing
from eeg_analyzer.gui.state.document import Document
from eeg_analyzer.gui.viewer.cursor import Cursor
from eeg_analyzer.gui.viewer.view import TraceView

_NO_CURSOR = "Click on the traces first, or drag along them."


class Marking:
    """Each `why_not_…` says why the method that it is named for cannot be used now."""

    def __init__(self, view: TraceView, cursor: Cursor) -> None:
        self._view, self._cursor = view, cursor

    @property
    def _document(self) -> Document:
        assert self._view.workspace.current
        return self._view.workspace.current

    def why_not_annotate(self) -> str | None:
        if not self._cursor.selection:
            return _NO_CURSOR
        if self._document.session.outcome.results[0].stage != "recording":
            return "This file holds no continuous recording to mark."
        return None if self._span_s() else "Show the recording or its epochs: an average has no place in time."

    def annotate(self) -> None:
        start_s, stop_s = self._span_s() or (0.0, 0.0)
        values = {"start_s": start_s, "duration_s": round(stop_s - start_s, 6)}
        ask_settings(self._view, "Annotate", Annotate, values, self._add, self._document.data)

    def why_not_mark_span(self) -> str | None:
        selection = self._cursor.selection
        if not selection or selection.first == selection.last:
            return "Drag along the traces first, over the stretch to leave out."
        return self.why_not_annotate()

    def mark_span(self) -> None:
        start_s, stop_s = self._span_s() or (0.0, 0.0)
        self._add(BadSpan(start_s=start_s, stop_s=stop_s))

    def why_not_unmark(self) -> str | None:
        return None if self._marks_at_cursor() else "Click on an annotation or a bad span of your own first."

    def unmark(self) -> None:
        marks = self._marks_at_cursor()
        self._document.edit(self._document.sequence.without(marks.__contains__), "Remove the mark")

    def why_not_toggle_channel(self) -> str | None:
        if not (self._view.content and self._view.session.display.channel):
            return "Click on a channel first."
        if self._view.session.display.channel not in self._document.shown.channel_names:
            return "This trace belongs to the montage. Show the channels as recorded, and click on one."
        return None

    def toggle_channel(self) -> None:
        name = self._view.session.display.channel or ""
        self._document.edit(editing.with_channel_toggled(self._document.session, name), f"Mark {name}")

    def why_not_toggle_epoch(self) -> str | None:
        if not (self._view.content and self._view.content.epochs):
            return "Cut epochs first, and show them or the recording."
        return None if self._epoch_at_cursor() is not None else "Click within an epoch first."

    def toggle_epoch(self) -> None:
        content, index, document = self._view.content, self._epoch_at_cursor(), self._document
        if not (content and content.epochs) or index is None:
            return
        epochs = content.epochs

        def toggle(reason: str | None) -> None:
            sequence = editing.with_epoch_toggled(document.session, epochs, index, reason is None)
            document.edit(sequence, f"{'Keep' if reason else 'Drop'} epoch {index + 1}")

        document.run(lambda: epochs.reason(index), toggle)

    def _add(self, step: Step) -> None:
        self._cursor.clear()
        if self._view.workspace.current:
            self._document.add_step(step)

    def _span_s(self) -> tuple[float, float] | None:
        content, selection = self._view.content, self._cursor.selection
        if not (content and selection):
            return None
        start_s, stop_s = content.strip.clock_at(selection.first), content.strip.clock_at(selection.last)
        return None if start_s is None or stop_s is None else (round(start_s, 6), round(stop_s, 6))

    def _marks_at_cursor(self) -> list[Step]:
        span, layout = self._span_s(), self._view.page_layout
        if not (span and layout):
            return []
        near_s = 5 / (layout.px_per_sample * layout.rate_hz)

        def touches(step: Step) -> bool:
            values = step.to_mapping()
            stop_s = values.get("stop_s", values["start_s"] + values.get("duration_s", 0))
            return bool(values["start_s"] - near_s <= span[1] and span[0] <= stop_s + near_s)

        return [
            step for step in self._document.sequence.steps if isinstance(step, Annotate | BadSpan) and touches(step)
        ]

    def _epoch_at_cursor(self) -> int | None:
        """Of overlapping epochs, the one whose event is nearest."""
        content, selection = self._view.content, self._cursor.selection
        if not (content and content.epochs and selection):
            return None
        to_event = -content.epochs.start_s * content.strip.data.rate_hz
        touched = content.strip.epochs_within(content.epochs, selection.reach, selection.reach + 1)
        return min(touched, key=lambda each: abs(each[1] + to_event - selection.reach))[0] if touched else None

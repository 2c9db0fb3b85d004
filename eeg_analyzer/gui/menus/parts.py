"""What the menus act on."""

from collections.abc import Callable
from dataclasses import dataclass

from PySide6.QtWidgets import QMainWindow

from eeg_analyzer.gui.figures.side_pane import SidePane
from eeg_analyzer.gui.panels.docks import Docks
from eeg_analyzer.gui.state.document import Document
from eeg_analyzer.gui.state.workspace import Workspace
from eeg_analyzer.gui.viewer.cursor import Cursor
from eeg_analyzer.gui.viewer.view import TraceView

NOTHING_OPEN = "Open a recording first."
STILL_OPENING = "Wait a moment: the events are still being read."


@dataclass(frozen=True)
class Parts:
    window: QMainWindow
    workspace: Workspace
    view: TraceView
    cursor: Cursor
    side: SidePane
    docks: Docks

    @property
    def document(self) -> Document:
        """For an action whose `disabled_reason` has made sure that there is one."""
        assert self.workspace.current
        return self.workspace.current

    def needs_tab(self) -> str | None:
        return None if self.workspace.current else NOTHING_OPEN

    def needs_file(self) -> str | None:
        return self.needs_tab() or (STILL_OPENING if self.document.still_opening else None)

    def needs_traces(self) -> str | None:
        return None if self.view.page_layout else NOTHING_OPEN

    def needs(self, further: Callable[[], str | None]) -> Callable[[], str | None]:
        """A `disabled_reason` that is asked only once a file is open."""
        return lambda: self.needs_file() or further()

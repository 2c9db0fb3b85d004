"""The state of one open recording, with no Qt: a file, its sequence with undo, and where the user is looking."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal, TypeAlias

from eeg_analyzer.engine.model.decomposition import open_decomposition
from eeg_analyzer.engine.model.epochs import Data, Epochs
from eeg_analyzer.engine.model.parameters import Settings, param
from eeg_analyzer.engine.steps.filters import ClinicalFilter
from eeg_analyzer.engine.steps.montage import Montage
from eeg_analyzer.engine.steps.outcome import Outcome
from eeg_analyzer.engine.steps.review import ReportEntries
from eeg_analyzer.engine.steps.sequence import Sequence
from eeg_analyzer.engine.steps.trend import Trend

TABS = ("Recording", "Epochs", "Averages", "Components")
Work: TypeAlias = tuple[Sequence, ReportEntries]
_LONG_EPOCH_S = 2.5
_RESPONSE_S = (-0.2, 1.0)


@dataclass(frozen=True)
class History:
    """The present sequence between those that undo and redo lead to, each with the name of its change."""

    present: Sequence
    past: tuple[tuple[Sequence, str], ...] = ()
    future: tuple[tuple[Sequence, str], ...] = ()

    def edited(self, sequence: Sequence, change: str) -> "History":
        return History(sequence, (*self.past, (self.present, change)))

    def undone(self) -> "History":
        sequence, change = self.past[-1]
        return History(sequence, self.past[:-1], (*self.future, (self.present, change)))

    def redone(self) -> "History":
        sequence, change = self.future[-1]
        return History(sequence, (*self.past, (self.present, change)), self.future[:-1])


@dataclass(frozen=True, kw_only=True)
class Viewpoint(Settings):
    """Where one stage of the signal is being read, and at what scales."""

    position_s: float = param(0.0, label="Position", help="The left edge, from the first sample.", minimum=0)
    first_channel: int = param(0, label="First channel", help="The top lane, counted from 0.", minimum=0)
    mm_per_s: float | None = param(None, label="Time scale", help="The paper speed.", minimum=0.01, maximum=1e6)
    sensitivity: float | None = param(None, label="Sensitivity", help="Units per mm.", minimum=1e-6, maximum=1e9)
    page_s: float | None = param(
        None, label="Seconds per page", help="If given, the paper speed follows it.", minimum=0.001, maximum=1e5
    )


@dataclass(kw_only=True)
class Display:
    """How the user reads this recording. None of it changes a result."""

    viewpoints: dict[str, Viewpoint] = field(default_factory=dict)
    """By tab, stage and unit."""
    gains: dict[str, float] = field(default_factory=dict)
    montage: Montage | None = None
    filters: ClinicalFilter = field(default_factory=ClinicalFilter)
    """The toolbar's, for reading."""
    filters_in_analysis: ClinicalFilter | None = None
    """The toolbar's once the sequence filters or cuts epochs: none, until the user asks again."""
    shows_trend: bool | None = None
    """None leaves it to the recording's length."""
    trend: tuple[frozenset[str], Trend] | None = None
    """After the bad channels that it leaves out."""
    compare: Literal["processed", "raw", "overlay"] = "processed"
    butterfly: bool = False
    lanes: int | None = None
    """Channels to a page; None leaves it to the viewer."""
    channel: str | None = None
    """The one last clicked, which the live average and the views show."""
    cursor_s: float | None = None
    page_s: tuple[float, float] | None = None
    """The stretch of the recording on show."""
    window_s: tuple[float, float] | None = None
    """The part of an epoch that figures show."""
    notices: dict[str, bool] = field(default_factory=dict)
    """Whether each has been dismissed, in the order in which they first came."""
    on_screen: Data | None = None
    """The signal as the traces have it, in their montage but without the toolbar's filters."""


class Session:
    """Edits enter the history at once and are confirmed when their results arrive; one that fails is taken back."""

    def __init__(self, path: Path, sequence: Sequence, outcome: Outcome) -> None:
        self.path = path
        self.history = History(sequence)
        self.outcome = outcome
        self.display = Display()
        self.saved_as: Path | None = None
        self.report = ReportEntries()
        self.saved: Work | None = self.work
        """As it is on disk; None for work that was recovered after a crash."""
        self.showing: str | int | None = None
        """One of `TABS`, a result's number, or None for the final result."""
        self._before_edits: list[History] = []

    @property
    def sequence(self) -> Sequence:
        return self.history.present

    @property
    def settled(self) -> bool:
        """Whether `outcome` belongs to `sequence`."""
        return not self._before_edits

    @property
    def work(self) -> Work:
        """What would be lost without saving."""
        return self.sequence, self.report

    @property
    def modified(self) -> bool:
        return self.work != self.saved

    def move_to(self, history: History) -> None:
        self._before_edits.append(self.history)
        self.history = history

    def confirm(self, outcome: Outcome) -> None:
        if isinstance(self.showing, int):
            self.showing = tab_of(self.outcome.results[self.showing])
        self.outcome = outcome
        self._before_edits.clear()

    def take_back(self, *, every_edit: bool = False) -> None:
        """Forget the latest unconfirmed edit, or all of them."""
        while self._before_edits:
            self.history = self._before_edits.pop()
            if not every_edit:
                break

    def tabs(self) -> dict[str, int]:
        """The number of the last result of each kind there is."""
        return {tab_of(data): number for number, data in enumerate(self.outcome.results)}

    @property
    def shown_number(self) -> int:
        if isinstance(self.showing, int):
            return self.showing
        return self.tabs().get(self.showing or "", len(self.outcome.results) - 1)

    def stay_on_shown(self) -> None:
        """Keep showing this kind of result although later steps are added."""
        self.showing = tab_of(self.outcome.results[self.shown_number])

    def viewpoint(self, key: str) -> Viewpoint:
        return self.display.viewpoints.setdefault(key, Viewpoint())

    def change_viewpoint(self, key: str, **changes: float | None) -> None:
        if "mm_per_s" in changes:
            changes.setdefault("page_s", None)
        self.display.viewpoints[key] = replace(self.viewpoint(key), **changes)  # type: ignore[arg-type]


def tab_of(data: Data) -> str:
    return "Components" if open_decomposition(data) else data.stage.capitalize()


def window_of(data: Data, wanted: tuple[float, float] | None) -> tuple[float, float]:
    """The part of `wanted` that the data has. Of a long epoch, the second after the event unless told otherwise."""
    if wanted is None and isinstance(data, Epochs) and data.stop_s - data.start_s > _LONG_EPOCH_S and data.start_s < 0:
        wanted = _RESPONSE_S
    start_s, stop_s = wanted or (data.start_s, data.stop_s)
    start_s, stop_s = max(start_s, data.start_s), min(stop_s, data.stop_s)
    return (start_s, stop_s) if stop_s - start_s > 2 / data.rate_hz else (data.start_s, data.stop_s)

"""A session on disk: the name of a recording, its sequence and review, the montage, the viewpoints and the comment."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from eeg_analyzer.engine.formats.documents import save_document
from eeg_analyzer.engine.model.errors import SequenceError, naming
from eeg_analyzer.engine.steps.montage import Montage
from eeg_analyzer.engine.steps.review import SESSION_FORMAT, ReportEntries, read_session
from eeg_analyzer.engine.steps.sequence import Sequence, relative_path
from eeg_analyzer.gui.state.session import TABS, Session, Viewpoint, tab_of


@dataclass(frozen=True)
class StoredSession:
    recording: Path
    sequence: Sequence = field(default_factory=Sequence)
    viewpoints: Mapping[str, Viewpoint] = field(default_factory=dict)
    showing: str | None = None
    montage: Montage | None = None
    report: ReportEntries = field(default_factory=ReportEntries)


def save_session(session: Session, path: Path) -> None:
    content = {
        "recording": relative_path(session.path, path.parent),
        "showing": tab_of(session.outcome.results[session.shown_number]),
        "view": {key: viewpoint.to_mapping() for key, viewpoint in session.display.viewpoints.items()},
    }
    if session.display.montage:
        content["montage"] = session.display.montage.to_mapping()
    if session.report != ReportEntries():
        content["report"] = session.report.to_mapping()
    save_document(path, content | session.sequence.relative_to(path.parent).to_mapping(), SESSION_FORMAT)


def load_session(path: Path) -> StoredSession:
    recording, sequence, content = read_session(path)
    views, montage, report = content.get("view", {}), content.get("montage"), content.get("report", {})
    with naming(path):
        if not isinstance(views, dict) or not all(isinstance(view, dict) for view in views.values()):
            raise SequenceError("The session's 'view' is damaged.", "Delete its [view] lines; no result is lost.")
        if not isinstance(montage, dict | None):
            raise SequenceError("The session's 'montage' is damaged.", "Delete its [montage] lines; no result is lost.")
        if not isinstance(report, dict):
            raise SequenceError("The session's 'report' is damaged.", "Delete its report line; no result is lost.")
        return StoredSession(
            recording,
            sequence,
            {key: Viewpoint.from_mapping(view) for key, view in views.items()},
            next((name for name in TABS if name == content.get("showing")), None),
            Montage.from_mapping(montage) if montage else None,
            ReportEntries.from_mapping(report),
        )

"""The review of a recording: what the user decided about that one, apart from the method, which is for all.

A decision is a step with the trait `in_review`. It stands in the recording's own sequence, so that undo, the preview
and a saved file's provenance cover it, and it is stored with the recording's session.
"""

import hashlib
import os
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import takewhile
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

from eeg_analyzer.engine.about import user_folder
from eeg_analyzer.engine.formats.atomic import write_bytes
from eeg_analyzer.engine.formats.documents import load_document
from eeg_analyzer.engine.model.errors import AnalyzerError, SequenceError, naming
from eeg_analyzer.engine.model.parameters import Settings, param, parameters_of
from eeg_analyzer.engine.model.signal import Stage
from eeg_analyzer.engine.model.wording import listed
from eeg_analyzer.engine.steps.base import Phase, Step
from eeg_analyzer.engine.steps.placement import first_stage, place_for
from eeg_analyzer.engine.steps.sequence import KEYS, Entry, Sequence

SESSION_FORMAT = 2
SESSION_ENDING = ".eegsession"


@dataclass(frozen=True, kw_only=True)
class ReportEntries(Settings):
    """What the clinician has typed into one patient's report. It changes no step, and is stored with the session."""

    patient: str = param("", label="Patient", help="The patient's name.")
    age: float | None = param(None, label="Age", help="In years.", minimum=0, maximum=130)
    sex: Literal["", "F", "M"] = param("", label="Sex", help="For norms that depend on it.")
    comment: str = param("", label="Comment", help="The clinician's own words.")
    anonymous: bool = param(False, label="Anonymous", help="Leaves out the patient, the dates and the files' names.")


class Decision(NamedTuple):
    entry: Entry
    after: str = ""
    """The `op` of the step that made the channels or components which it names; empty for the file's own."""


@dataclass(frozen=True)
class Review:
    decisions: tuple[Decision, ...] = ()
    source: str = ""
    """For a study: where it was found, as the results say it."""

    @classmethod
    def of(cls, sequence: Sequence, source: str = "") -> Self:
        decisions, makers = [], list[Step]()
        for entry in sequence.entries:
            step = entry.step
            if step.joins_files and source:
                continue  # a study has those files already, and pools them by its own rule
            if step.in_review:
                names_channels = step.phase < Phase.MEASURE and any(
                    each.refers_to == "channel" for each in parameters_of(type(step))
                )
                decisions.append(Decision(entry, makers[-1].op if makers and names_channels else ""))
            elif entry.enabled and step.makes_channels:
                makers.append(step)
            elif entry.enabled and step.component_role == "rebuilds":
                del makers[max((n for n, each in enumerate(makers) if each.component_role), default=0) :]
        return cls(tuple(decisions), source)

    @property
    def steps(self) -> list[Step]:
        """The decisions that are switched on."""
        return [each.entry.step for each in self.decisions if each.entry.enabled]

    def applied_to(self, method: Sequence, stage: Stage | None = None) -> Sequence:
        """The method with each decision where it belongs. One that has no place in it is switched off, at the end."""
        stage = stage or first_stage(method)
        for entry, after in self.decisions:
            if entry not in method.entries:
                index = _after_maker(method, after) if after else place_for(method, type(entry.step), stage)
                if index is None:
                    index, entry = len(method.entries), replace(entry, enabled=False)
                method = method.spliced(index, index, entry)
        return method

    def unused_notices(self, applied: Sequence) -> list[str]:
        """For a sequence that `applied_to` gave."""
        unused = [f"“{step.summary()}”" for step in self.steps if step not in applied.steps]
        return [f"The sequence has no place for part of this recording's review: {listed(unused)}."] if unused else []


def without_review(sequence: Sequence) -> Sequence:
    """The method: what may be run on other recordings."""
    return sequence.without(lambda step: step.in_review)


def _after_maker(method: Sequence, op: str) -> int | None:
    """Past the rules that remove components, too: a decision must not change what those remove."""
    places = {entry.step.op: index + 1 for index, entry in reversed(list(enumerate(method.entries))) if entry.enabled}
    if (index := places.get(op)) is None:
        return None
    return index + len(list(takewhile(lambda entry: entry.step.component_role == "needs", method.entries[index:])))


def read_session(path: Path) -> tuple[Path, Sequence, dict[str, Any]]:
    """The recording, its sequence, and the whole content, of which the rest is the window's."""
    with naming(path):
        keys = ("recording", "showing", "view", "montage", "report", *KEYS)
        content = load_document(path, "session", SESSION_FORMAT, keys)
        if not isinstance(recording := content.get("recording"), str) or "\0" in recording:
            raise SequenceError("The session names no recording.", 'Add a line such as recording = "patient.edf".')
        return (path.parent / recording).resolve(), Sequence.from_mapping(content).resolved_from(path.parent), content


def remember_session(recording: Path, session: Path) -> None:
    """So that it is found although it is not beside the recording, whose folder may be read-only."""
    with suppress(AnalyzerError):
        write_bytes(_pointer(recording), os.fsencode(session.resolve()))


def _pointer(recording: Path) -> Path:
    return user_folder("sessions") / hashlib.sha256(os.fsencode(recording.resolve())).hexdigest()[:32]


@dataclass
class SessionFinder:
    """Finds a recording's latest session: in its folder, or wherever this user saved it. Lists each folder once."""

    notices: list[str] = field(default_factory=list)
    _by_recording: dict[Path, list[tuple[int, Path, Sequence]]] = field(default_factory=dict)
    _seen: set[Path] = field(default_factory=set)

    def find(self, recording: Path) -> tuple[Path, Sequence] | None:
        candidates = []
        with suppress(OSError):
            candidates.append(Path(os.fsdecode(_pointer(recording).read_bytes())))
        if recording.parent not in self._seen:
            self._seen.add(recording.parent)
            with suppress(OSError):
                candidates += recording.parent.glob(f"*{SESSION_ENDING}")
        for path in candidates:
            self._read(path)
        found = self._by_recording.get(recording.resolve())
        return max(found, key=lambda each: each[:2])[1:] if found else None

    def review_of(self, recording: Path) -> Review:
        found = self.find(recording)
        return Review.of(found[1], found[0].name) if found else Review()

    def _read(self, path: Path) -> None:
        if path in self._seen:
            return
        self._seen.add(path)
        try:
            saved_at = path.stat().st_mtime_ns
            recording, sequence, _ = read_session(path)
            self._by_recording.setdefault(recording, []).append((saved_at, path, sequence))
        except OSError:
            pass  # it has been deleted since
        except AnalyzerError as error:
            self.notices.append(f"The review in {path.name} is not used. {error.message}")

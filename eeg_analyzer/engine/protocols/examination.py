"""One patient's recording, put through a protocol."""

import os
from collections.abc import Sequence as Several
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from eeg_analyzer.engine.dsp.detection import ALPHA, FLIPS
from eeg_analyzer.engine.formats.files import read
from eeg_analyzer.engine.model.epochs import Averages, Data
from eeg_analyzer.engine.model.errors import AnalyzerError, naming
from eeg_analyzer.engine.model.info import RecordingInfo
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.engine.model.table import Row
from eeg_analyzer.engine.protocols.binding import bind
from eeg_analyzer.engine.protocols.protocol import Protocol
from eeg_analyzer.engine.protocols.roles import (
    STANDS_IN,
    Choices,
    Guess,
    described,
    guess_roles,
    joined_runs,
    require_recording,
    slots_in_use,
)
from eeg_analyzer.engine.steps.measures.detection import response_test
from eeg_analyzer.engine.steps.measures.named_peaks import NamedPeaks
from eeg_analyzer.engine.steps.measures.subaverages import HIGH, LOW
from eeg_analyzer.engine.steps.review import Review, SessionFinder
from eeg_analyzer.engine.steps.sequence import Sequence

_ABOUT_A_VALUE = ("response_p", "residual_noise", "_sme", LOW, HIGH)


@dataclass(frozen=True, eq=False)
class Examination:
    protocol: Protocol
    sequence: Sequence
    """With the recording's review."""
    data: Data
    """What the sequence gave."""
    roles: tuple[str, ...] = ()
    """What filled each role, in words."""
    doubts: tuple[str, ...] = ()
    files: tuple[str, ...] = ()

    @property
    def values(self) -> list[Row]:
        """The rows that a report lists and that norms are kept for: those with a name, less their statistics."""
        return [row for row in self.data.table if row.name and not row.measure.endswith(_ABOUT_A_VALUE)]


def as_reviewed(recording: Recording, review: Review) -> Recording:
    """With the user's annotations and bad channels, which the roles may depend on."""
    return require_recording(review.applied_to(Sequence(), "recording").run(recording))


def guess_for(protocol: Protocol, recording: Recording, given: Choices | None = None, side: str = "") -> Guess:
    """`guess_roles`; and where the channels' names say nothing of their places, the channel that shows the response."""
    guess = guess_roles(protocol, recording, given, side)
    everything = tuple(recording.channels[row].name for row in recording.indices("eeg"))
    keys = [
        slot.key
        for slot in slots_in_use(protocol, guess.choices)
        if slot.role.kind == "channel" and slot.key not in (given or {}) and guess.choices[slot.key] == everything
    ]
    if len(keys) != 1 or len(everything) < 3 or not (best := _best_channel(protocol, recording, guess.choices)):
        return guess
    doubt = (
        f"The channels' places are unknown. Together they hold a response, and it is clearest at {best}; "
        "choosing the channel by that makes its amplitude a little too large."
    )
    return Guess({**guess.choices, keys[0]: (best,)}, (*(e for e in guess.doubts if STANDS_IN not in e), doubt))


def _best_channel(protocol: Protocol, recording: Recording, choices: Choices) -> str | None:
    """Only if one test of all channels finds a response: among many, noise alone would always have a best one."""
    try:
        sequence = bind(protocol, recording, choices)
        data = sequence.run(recording)
    except AnalyzerError:
        return None
    step = next((each for each in sequence.steps if isinstance(each, NamedPeaks)), None)
    rows = [row for row in data.indices("eeg") if data.channels[row].name in recording.channel_names]
    if not step or not isinstance(data, Averages) or not rows:
        return None
    condition, window = next(step.places(data))[0], step.window(data)
    if condition not in data.labels or not response_test(data, condition, rows, window).found:
        return None
    # The chosen channel's own test must allow for the choice, or its wave could be the best of many noises.
    alpha = max(ALPHA / len(rows), 1 / FLIPS)
    clearest_first = sorted(rows, key=lambda row: -step.clearness(data, condition, row))
    best = next((row for row in clearest_first if response_test(data, condition, [row], window).p < alpha), None)
    return None if best is None else data.channels[best].name


def examine(
    protocol: Protocol, recording: Recording, given: Choices | None = None, side: str = "", review: Review | None = None
) -> Examination:
    """Guess the roles that are not given, and run the protocol."""
    with naming(recording.file):
        review = review or Review()
        marked = as_reviewed(recording, review)
        choices, doubts = guess_for(protocol, marked, given, side)
        sequence = review.applied_to(bind(protocol, marked, choices), "recording")
        data = sequence.run(recording).with_notices(*review.unused_notices(sequence))
    return Examination(protocol, sequence, data, tuple(described(protocol, choices)), doubts, (recording.file,))


def examine_files(
    protocol: Protocol,
    paths: Several[str | os.PathLike[str]],
    given: Choices | None = None,
    side: str = "",
    *,
    reviews: bool = False,
    **import_choices: Any,
) -> Examination:
    """Several files are runs of one patient. With `reviews`, a single file gets the review of its latest session."""
    options = protocol.import_options.to_mapping() | import_choices
    recording, finder = joined_runs([read(path, **options) for path in paths]), SessionFinder()
    found = [finder.review_of(Path(path)) for path in paths] if reviews else []
    made = examine(protocol, recording, given, side, found[0] if len(found) == 1 else None)
    doubts = [*made.doubts, *finder.notices]
    if len(found) > 1 and any(each.decisions for each in found):
        doubts.append("The files' reviews are not used. Join the runs in the window, and review the joined recording.")
    return Examination(protocol, made.sequence, made.data, made.roles, tuple(doubts), tuple(map(str, paths)))


def age_years(info: RecordingInfo) -> float | None:
    """On the day of the recording."""
    if not (info.birth_date and info.start_date) or info.start_date < info.birth_date:
        return None
    return (info.start_date - info.birth_date).days / 365.2425

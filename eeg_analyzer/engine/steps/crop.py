"""Keeping a stretch of time."""

from dataclasses import dataclass, replace
from typing import Any

from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.epochs import Epochs
from eeg_analyzer.engine.model.events import Event, Gap
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.engine.model.wording import listed, span
from eeg_analyzer.engine.steps.base import Step, require_in_order


@dataclass(frozen=True, kw_only=True)
class Crop(Step):
    """Keeps a stretch of the recording, or of each epoch. What is kept keeps its times."""

    op = "crop"
    title = "Crop in time"
    family = "Epochs"

    start_s: float | None = param(None, label="From", help="The time of the first sample kept.", if_empty="the start")
    stop_s: float | None = param(None, label="To", help="The time at which it ends.", if_empty="the end")

    def validate(self) -> None:
        require_in_order(self.start_s, self.stop_s, "The stretch to keep")

    def apply(self, data: Data) -> Data:
        kept = data.window(self.start_s, self.stop_s)
        if isinstance(data, Epochs):
            start_s, length = data.start_s + kept.start / data.rate_hz, kept.stop - kept.start
            return data.map(lambda epoch: epoch[:, kept], selects=True, start_s=start_s, n_samples=length)
        return _cropped(data, kept.start, kept.stop)

    @classmethod
    def proposal(cls, data: Data) -> dict[str, Any]:
        return {"start_s": round(data.start_s, 6), "stop_s": round(data.stop_s, 6)}

    def summary(self) -> str:
        return f"Crop {span(self.start_s, self.stop_s)}"

    def methods_sentence(self) -> str:
        return f"The signals were cropped from {span(self.start_s, self.stop_s)}."


def _cropped(recording: Recording, first: int, last: int) -> Recording:
    start_s, stop_s = recording.time_at(first), recording.time_at(last - 1) + 1 / recording.rate_hz
    half_s = 0.5 / recording.rate_hz
    # Moving the onset of an event that is under way would invent a stimulus to cut an epoch around.
    under_way = dict.fromkeys(e.label for e in recording.events if e.time_s < start_s - half_s < e.stop_s - 2 * half_s)
    if under_way:
        recording = recording.with_notices(f"Events that began before the crop are left out: {listed(under_way)}.")
    return replace(
        recording,
        start_s=start_s,
        n_samples=last - first,
        source=lambda channels, start, stop: recording.read(channels, first + start, first + stop),
        events=tuple(event for event in recording.events if start_s - half_s <= event.time_s < stop_s - half_s),
        gaps=tuple(Gap(gap.sample - first, gap.duration_s) for gap in recording.gaps if first < gap.sample < last),
        bad_spans=tuple(
            Event(bad.label, max(bad.time_s, start_s), min(bad.stop_s, stop_s) - max(bad.time_s, start_s))
            for bad in recording.bad_spans
            if bad.time_s < stop_s and (bad.stop_s > start_s or bad.time_s == start_s)
        ),
    )

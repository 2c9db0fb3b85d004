"""The settings that measures and spectra share: which channels, and which stretch of time."""

from abc import ABC
from dataclasses import dataclass

from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.errors import DataError, SequenceError
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.wording import span
from eeg_analyzer.engine.steps.base import Step, require_in_order


@dataclass(frozen=True, kw_only=True)
class OnChannels(Step, ABC):
    channels: tuple[str, ...] | None = param(
        None, label="Channels", help="The channels to measure.", refers_to="channel", if_empty="all EEG"
    )

    def chosen_channels(self, data: Data) -> list[int]:
        """Those marked bad included."""
        if self.channels:
            return data.channel_indices(self.channels)
        if found := data.indices("eeg", bad=True) or data.indices("eog", "other", bad=True):
            return found
        raise DataError("There is no channel to measure.", "Name the channels, or set their kinds.")

    def good_channels(self, data: Data) -> list[int]:
        if good := [row for row in self.chosen_channels(data) if not data.channels[row].bad]:
            return good
        raise DataError("Every channel to measure is marked bad.", "Unmark one, or name another.")


@dataclass(frozen=True, kw_only=True)
class InWindow(OnChannels, ABC):
    start_s: float | None = param(None, label="From", help="Start of the window.", if_empty="the start")
    stop_s: float | None = param(None, label="To", help="End of the window, itself left out.", if_empty="the end")

    def validate(self) -> None:
        require_in_order(self.start_s, self.stop_s, "The window")

    def window(self, data: Data) -> slice:
        return data.window(self.start_s, self.stop_s)

    @property
    def span(self) -> str:
        """The window as it was asked for, so that it reads the same for every file."""
        return "" if self.start_s is None and self.stop_s is None else span(self.start_s, self.stop_s)

    @property
    def where(self) -> str:
        """The window, to end a sentence."""
        return f" in the window {self.span}" if self.span else ""

    def with_span(self, words: str) -> str:
        return ", ".join(filter(None, (words, self.span)))


def require_rising(low_hz: float | None, high_hz: float | None, what: str) -> None:
    if low_hz is not None and high_hz is not None and high_hz <= low_hz:
        raise SequenceError(f"The {what} runs from {low_hz:g} down to {high_hz:g} Hz.", "Give its lower edge first.")

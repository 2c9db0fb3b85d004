"""Sensory gating: the response to the second stimulus of a pair against that to the first."""

from dataclasses import dataclass

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.epochs import Epochs
from eeg_analyzer.engine.model.errors import DataError
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.steps.measures.base import POWER, Measure, Meter, Quantity, ratio
from eeg_analyzer.engine.steps.measures.pairs import pair_interval_s


@dataclass(frozen=True, kw_only=True)
class Gating(Measure):
    """Measures the power after each stimulus of a pair, and (first − second) / first.

    1 means that the second response is wholly suppressed, and 0 that it is as strong as the first.
    """

    op = "gating"
    title = "Gating"

    window_s: float = param(0.5, label="Window", help="How long after each stimulus power is measured.", above=0)
    second_s: float | None = param(
        None, label="Second stimulus", help="Its time after the first.", above=0, if_empty="from the events"
    )

    @property
    def quantities(self) -> tuple[Quantity, ...]:
        return Quantity("power_s1", POWER), Quantity("power_s2", POWER), Quantity("gating", "")

    def meter(self, data: Epochs) -> Meter:
        second_s = self.second_s or pair_interval_s(data)
        windows = [data.window(onset, onset + self.window_s) for onset in (0.0, second_s)]
        if windows[0].stop > windows[1].start + 1:
            raise DataError("The first window runs past the second stimulus.", f"Shorten it to {second_s:g} s.")

        def read(values: Array) -> list[Array]:
            first, second = ((values[..., window] ** 2).mean(axis=-1) for window in windows)
            return [first, second, ratio(first - second, first)]

        return Meter(read, f"{self.window_s:g} s window")

    def summary(self) -> str:
        return f"Gating over {self.window_s:g} s"

    def methods_sentence(self) -> str:
        return (
            f"Gating was measured as (P1 − P2) / P1, where P1 and P2 are the mean power in the {self.window_s:g} s "
            "after the first and the second stimulus."
        )

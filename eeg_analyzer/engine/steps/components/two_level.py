"""Two-level PCA of single trials (Palaniappan, Anandan and Raveendran)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from eeg_analyzer.engine.dsp.pca import Matrix, kaiser_rebuild
from eeg_analyzer.engine.model.epochs import Data, Epochs, EpochSource
from eeg_analyzer.engine.model.errors import DataError
from eeg_analyzer.engine.model.findings import CleanedTrials, Findings
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.table import Row
from eeg_analyzer.engine.steps.base import Phase, Step, require_in_order
from eeg_analyzer.engine.steps.registry import applied_steps
from eeg_analyzer.engine.steps.reject import dropped_for_good, loss_notices, usable
from eeg_analyzer.engine.steps.samples import kept_numbers

FEWEST_TRIALS = 3


@dataclass(frozen=True, kw_only=True)
class TwoLevelPca(Step):
    """Cleans the single trials of one channel, and measures the P3 in each.

    Each trial is rebuilt from its strong components across the EEG channels; then the chosen channel's trials are
    rebuilt from their strong components across the trials of their condition. Each trial's mean is removed.
    Low-pass filter first: the method was published for 8 Hz.
    """

    op = "two_level_pca"
    title = "Two-level PCA"
    menu_group = "Components"
    takes = ("epochs",)
    view = "two_level_pca"
    phase = Phase.SINGLE_TRIALS
    changes_channels = True

    channel: str = param("Pz", label="Channel", help="The channel whose trials are cleaned.", refers_to="channel")
    matrix: Matrix = param(
        "covariance",
        label="Matrix",
        help="Covariance is as published, and keeps components above 1 µV². Correlation removes far more.",
    )
    levels: Literal["both", "channels", "trials"] = param(
        "both",
        label="Levels",
        help="The first level is meant to remove noise, the second background EEG.",
        choice_labels={"channels": "Across channels only", "trials": "Across trials only"},
    )
    least_eigenvalue: float = param(
        1.0, label="Least eigenvalue", help="Components above this are kept; 1 is Kaiser's rule.", minimum=0
    )
    p3_start_s: float = param(0.3, label="P3 from", help="The P3 is the most positive value in this window.")
    p3_stop_s: float = param(0.6, label="P3 to", help="The end of that window.")

    def validate(self) -> None:
        require_in_order(self.p3_start_s, self.p3_stop_s, "The P3 window")

    @classmethod
    def defaults_for(cls, data: Data) -> dict[str, Any]:
        at_hand = [data.find_channel("Pz"), data.find_channel("Cz"), *data.indices("eeg")]
        return next(({"channel": data.channels[row].name} for row in at_hand if row is not None), {})

    def apply(self, data: Epochs) -> Epochs:
        row = data.channel_index(self.channel)
        if row not in data.indices("eeg"):
            raise DataError(f"'{self.channel}' is not a good EEG channel.", "Choose one that is.")
        if self.levels != "trials" and len(data.indices("eeg")) < 2:
            raise DataError("PCA across channels needs at least two EEG channels.", "Choose 'Across trials only'.")
        try:
            window, notices = data.window(self.p3_start_s, self.p3_stop_s), []
        except DataError as error:
            window, notices = None, [f"The P3 was not measured. {error.message}"]
        data = usable(data)
        numbers = kept_numbers(data)
        found = [self._cleaned(data, row, label, window) for label in numbers]
        if self.levels != "channels" and all(each.kept_across_trials is None for each in found):
            raise DataError(
                f"PCA across trials needs at least {FEWEST_TRIALS} epochs of one condition.",
                "Keep more epochs, or choose 'Across channels only'.",
            )
        cleaned = {i: trial for each in found for i, trial in zip(numbers[each.condition], each.after, strict=True)}
        source = EpochSource(lambda i: cleaned[i][None] if i in cleaned else data.source.read(i)[[row]])
        result = replace(
            data,
            source=source,
            trials=dropped_for_good(data),
            channels=(data.channels[row],),
            findings=Findings(cleaned_trials=tuple(found)),
        )
        rows = [one for each in found for one in _p3_rows(each, numbers[each.condition])]
        return result.with_rows(rows).with_notices(
            *notices, *loss_notices(data, self.title), *self._warnings(data, found)
        )

    def _cleaned(self, data: Epochs, row: int, condition: str, window: slice | None) -> CleanedTrials:
        scalp = data.indices("eeg") if self.levels != "trials" else [row]
        before, between, counts = [], [], []
        for index, epoch in data.each_kept(condition, "Cleaning trials"):
            if not np.isfinite(epoch[scalp]).all():
                raise DataError(f"Epoch {index + 1} has missing samples.", "Set noise thresholds first, which drop it.")
            before.append(epoch[row] - epoch[row].mean())
            if self.levels != "trials":
                rebuilt, count = kaiser_rebuild(epoch[scalp], self.matrix, self.least_eigenvalue)
                between.append(rebuilt[scalp.index(row)].copy())
                counts.append(count)
        after, across_trials = np.array(between or before), None
        if self.levels != "channels" and len(after) >= FEWEST_TRIALS:
            after, across_trials = kaiser_rebuild(after, self.matrix, self.least_eigenvalue)
        return CleanedTrials(
            condition=condition,
            channel=data.channels[row].name,
            unit=data.channels[row].unit,
            times_s=data.times_s.round(9),
            before=np.array(before),
            after=after,
            kept_across_channels=float(np.mean(counts)) if counts else None,
            kept_across_trials=across_trials,
            p3_window=window,
        )

    def _warnings(self, data: Epochs, found: list[CleanedTrials]) -> Iterator[str]:
        if any(step.baseline_s and step.baseline_s[1] == 0 for step in applied_steps(data)):
            yield "Two-level PCA sets each trial's mean to zero, in place of the baseline before the event."
        for each in found:
            if self.levels != "channels" and each.kept_across_trials is None:
                yield f"'{each.condition}' has fewer than {FEWEST_TRIALS} epochs, too few for PCA across trials."
            elif each.kept_across_trials == len(each.after):
                yield f"PCA across trials kept every component of '{each.condition}', and so removed nothing."
        if window := found[0].p3_window:
            latencies = np.concatenate([each.p3[0] for each in found])
            if at_edge := np.count_nonzero(np.isin(latencies, found[0].times_s[window][[0, -1]])):
                yield f"In {at_edge} of {len(latencies)} trials the P3 is at an end of its window, and may be no peak."

    def summary(self) -> str:
        name = "Two-level PCA" if self.levels == "both" else f"PCA across {self.levels}"
        return f"{name} at {self.channel} ({self.matrix})"

    def methods_sentence(self) -> str:
        across = "channels and then across trials" if self.levels == "both" else self.levels
        return (
            f"Single trials at {self.channel} were rebuilt from their principal components across {across} "
            f"({self.matrix} matrix, eigenvalues above {self.least_eigenvalue:g}), and the P3 was taken as the most "
            f"positive value from {self.p3_start_s:g} to {self.p3_stop_s:g} s."
        )


def _p3_rows(trials: CleanedTrials, numbers: list[int]) -> Iterator[Row]:
    for index, latency, amplitude in zip(numbers, *trials.p3, strict=False):
        for measure, value, unit in (("p3_amplitude", amplitude, trials.unit), ("p3_latency", latency, "s")):
            yield Row(
                condition=trials.condition,
                channel=trials.channel,
                measure=measure,
                value=value,
                unit=unit,
                n_epochs=1,
                epoch=index + 1,
            )

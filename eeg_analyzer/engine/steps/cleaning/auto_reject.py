"""Epochs repaired or dropped by limits that come from the data. No decision depends on an epoch's condition."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from eeg_analyzer.engine.dsp.epoch_repair import FEWEST_EPOCHS, HARMLESS_UV, EpochModel, Repair, power_limit
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.channels import MICROVOLT
from eeg_analyzer.engine.model.cleaning import CleaningDecision
from eeg_analyzer.engine.model.epochs import Data, Epochs, EpochSource, RejectionCriteria
from eeg_analyzer.engine.model.errors import DataError, Remark
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.progress import tracked
from eeg_analyzer.engine.model.table import Row
from eeg_analyzer.engine.model.wording import counted, listed
from eeg_analyzer.engine.steps.base import Phase, Step
from eeg_analyzer.engine.steps.registry import applied_steps
from eeg_analyzer.engine.steps.reject import usable

_MOST_VALUES, _LEAST_LEARNT_FROM = 2**22, 40
_ENOUGH_RATE_HZ, _ENOUGH_SAMPLES = 125, 128
_CHANNEL_LIMIT = 5.0
"""An epoch goes if one channel, which cannot be repaired, has this many times its usual noise."""


@dataclass(frozen=True, kw_only=True)
class AutoReject(Step):
    """Repairs an epoch in which few channels are bad, and drops one that would make the average noisier.

    The limits come from the epochs themselves, whatever their conditions. Only EEG channels count, so that a blink
    which has been removed from them costs no epoch. Each decision can be overruled in the recording's review.
    """

    op = "auto_reject"
    title = "Repair or drop bad epochs"
    menu_group = "Epochs"
    takes = ("epochs",)
    phase = Phase.REJECTION
    builds_on = Phase.BASELINE
    is_common = is_unique = True
    changes_samples = True

    repair: bool = param(True, label="Repair", help="Estimates a few bad channels of an epoch from its other channels.")

    @classmethod
    def disabled_reason(cls, data: Data) -> str | None:
        return None if data.indices("eeg") else "There is no good EEG channel."

    def apply(self, data: Epochs) -> Epochs:
        if reason := self.disabled_reason(data):
            raise DataError(reason, "Set the channel types first, or leave this step out.")
        data = usable(data)
        judge = _Judge(data, self.repair)
        if len(judge.indices) < FEWEST_EPOCHS:
            return data.with_notices(f"No epoch was repaired or dropped: limits take at least {FEWEST_EPOCHS} epochs.")
        if others := [data.channels[row].name for row in judge.rows if data.channels[row].unit != MICROVOLT]:
            data = data.with_notices(
                f"Swings under {HARMLESS_UV:g} are spared as if in µV, which {listed(others)} are not in."
            )
        decided = judge.decide()
        spared = {index for step in applied_steps(data) if isinstance(step, SpareEpochs) for index in step.among(data)}
        spared |= {
            index for index, each in decided.items() if each.action == "dropped" and data.trials[index].kept_by_hand
        }
        done = {index: each for index, each in decided.items() if index not in spared}
        source = judge.repaired_source([index for index, each in done.items() if each.action == "repaired"])
        dropped = {index: each.reason for index, each in done.items() if each.action == "dropped"}
        fixed = _FixedDecisions(source, data.channels, np.full(len(data.channels), np.nan), dropped=dropped)
        decisions = (replace(each, overruled=index in spared) for index, each in decided.items())
        result = replace(data, source=source, criteria=(*data.criteria, fixed))
        result.require_some_kept("Check that the right channels and events were chosen.")
        result = result.with_findings(cleaning=(*data.findings.cleaning, *decisions))
        counts = {"epochs_repaired": len(done) - len(dropped), "epochs_dropped": len(dropped)}
        rows = (Row(measure=name, value=count, n_epochs=len(judge.indices)) for name, count in counts.items())
        told = Remark(
            f"Cleaning repaired {len(done) - len(dropped):,} and dropped {len(dropped):,} "
            f"of {counted(len(judge.indices), 'epoch')}."
        )
        return result.with_rows(rows).with_notices(told, *_uneven_notices(data, judge.indices, done))

    def summary(self) -> str:
        return "Repair or drop bad epochs" if self.repair else "Drop bad epochs"

    def methods_sentence(self) -> str:
        repaired = (
            "Single bad channels of an epoch were estimated from the others by regression. " if self.repair else ""
        )
        return (
            f"{repaired}Epochs were dropped, without regard to condition, if their noise power exceeded twice the mean "
            f"of those kept, or one channel had {_CHANNEL_LIMIT:g} times its usual noise."
        )


@dataclass(frozen=True, kw_only=True)
class SpareEpochs(Step):
    """Overrules automatic rejection: these epochs are neither repaired nor dropped by it. It comes before that step."""

    op = "spare_epochs"
    title = "Spare epochs from cleaning"
    menu_group = "Marks"
    takes = ("epochs",)
    phase = Phase.BASELINE
    in_review = per_run = True
    in_menus = changes_samples = False

    times_s: tuple[float, ...] = param((), label="At", help="The event times of the epochs.", if_empty="none")
    numbers: tuple[int, ...] = param((), label="Numbers", help="Counted from 1.", minimum=1, if_empty="none")

    def among(self, data: Epochs) -> set[int]:
        """The indices of the epochs that it names."""
        events_s = np.array([np.inf if trial.time_s is None else trial.time_s for trial in data.trials])
        at = (np.flatnonzero(np.abs(events_s - time_s) < 1 / data.rate_hz).tolist() for time_s in self.times_s)
        return {number - 1 for number in self.numbers if number <= len(data.trials)}.union(*at)

    def apply(self, data: Epochs) -> Epochs:
        if any(isinstance(step, AutoReject) for step in applied_steps(data)):
            return data.with_notices(f"“{self.summary()}” has no effect after the cleaning. Move it before that step.")
        if (lost := len(self.times_s + self.numbers) - len(self.among(data))) > 0:
            return data.with_notices(f"{counted(lost, 'epoch')} that you spared from cleaning can no longer be found.")
        return data

    def later_by(self, seconds: float) -> Self:
        return replace(self, times_s=tuple(each + seconds for each in self.times_s))

    def summary(self) -> str:
        return f"Spare {counted(len(self.times_s + self.numbers), 'epoch')} from cleaning"

    def methods_sentence(self) -> str:
        return "Single epochs were exempted from automatic rejection after inspection."


@dataclass(frozen=True, eq=False)
class _FixedDecisions(RejectionCriteria):
    """Decided once for all epochs. As with thresholds, the user may still keep one by hand."""

    dropped: Mapping[int, str] = field(default_factory=dict)

    def reason(self, index: int, kept_by_hand: bool) -> str | None:
        return None if kept_by_hand else self.dropped.get(index)


class _Judge:
    """Learns from some of the epochs, then reads them all once."""

    def __init__(self, data: Epochs, may_repair: bool) -> None:
        self.data, self.may_repair = data, may_repair
        self.rows, self.indices = data.indices("eeg"), data.kept
        self.names = [data.channels[row].name for row in self.rows]
        self.has_offsets = not any(step.removes_offsets for step in applied_steps(data))
        self.stride = max(1, min(int(data.rate_hz // _ENOUGH_RATE_HZ), data.n_samples // _ENOUGH_SAMPLES))
        self.repairs: dict[int, Repair] = {}

    def decide(self) -> dict[int, CleaningDecision]:
        model = self._model()
        powers, swings, flat = {}, {}, {}
        for index, whole in self.data.each_kept(doing="Judging epochs"):
            epoch = self._judged_part(whole)
            if self.may_repair and (repair := model.repair(epoch)):
                self.repairs[index], epoch = repair, repair.applied(epoch)
            (powers[index], swings[index]), flat[index] = model.noise(epoch), model.flat(epoch)
        live = [each.mean() for index, each in powers.items() if not flat[index].any()]
        limit, decided = power_limit(np.array(live or [np.inf])), {}
        for index, power in powers.items():
            excess = np.where(swings[index] > HARMLESS_UV, np.sqrt(power / model.powers), 0)
            worst, reason = np.argsort(-excess)[:4].tolist(), None
            if flat[index].any():
                worst = np.flatnonzero(flat[index]).tolist()
                reason = f"flat in {listed((self.names[place] for place in worst), 4)}"
            elif excess.any() and power.mean() > limit:
                reason = f"noise of {np.sqrt(power.mean()):.3g} µV RMS, past the limit of {np.sqrt(limit):.3g} µV"
            elif excess.max() > _CHANNEL_LIMIT:
                reason = f"{self.names[worst[0]]} has {excess.max():.1f} times its usual noise"
            if reason:
                decided[index] = self._decision(index, reason, worst)
            elif repair := self.repairs.get(index):
                decided[index] = replace(self._decision(index, self._why(repair), repair.rows), action="repaired")
        return decided

    def repaired_source(self, indices: list[int]) -> EpochSource:
        source, rows, has_offsets = self.data.source, self.rows, self.has_offsets
        repairs = {index: self.repairs[index] for index in indices}

        def fetch(index: int) -> Array:
            epoch = source.read(index)
            if index in repairs:
                levels = epoch[rows].mean(axis=1, keepdims=True) if has_offsets else 0.0
                epoch = epoch.copy()
                epoch[rows] = repairs[index].applied(epoch[rows] - levels) + levels
            return epoch

        return EpochSource(fetch, source.recording, read_ahead=source.read_ahead) if repairs else source

    def _model(self) -> EpochModel:
        size = len(self.rows) * (self.data.n_samples // self.stride)
        count = min(len(self.indices), max(_LEAST_LEARNT_FROM, _MOST_VALUES // size))
        chosen = [self.indices[number * len(self.indices) // count] for number in range(count)]
        epochs = (self.data.source.read(index) for index in tracked(chosen, "Setting limits"))
        return EpochModel.of(np.array([self._judged_part(epoch) for epoch in epochs]))

    def _judged_part(self, epoch: Array) -> Array:
        part = epoch[self.rows, :: self.stride]
        return part - part.mean(axis=1, keepdims=True) if self.has_offsets else part

    def _why(self, repair: Repair) -> str:
        first, *others = (self.names[place] for place in repair.rows)
        fault = (
            "is flat"
            if np.isinf(repair.excess)
            else f"differs from the others {repair.excess:.1f} times as much as usual"
        )
        return f"{first} {fault}" + (f"; also {listed(others, 4)}" if others else "")

    def _decision(self, index: int, reason: str, places: list[int]) -> CleaningDecision:
        return CleaningDecision(
            subject="epoch",
            name=str(index + 1),
            action="dropped",
            reason=reason,
            time_s=self.data.trials[index].time_s,
            channels=tuple(self.names[place] for place in places),
        )


def _uneven_notices(data: Epochs, judged: list[int], done: Mapping[int, CleaningDecision]) -> Iterator[str]:
    """The labels are looked at only now, to warn."""
    totals, changed = (Counter(data.trials[index].label for index in each) for each in (judged, done))
    for label, count in changed.items():
        others = (len(done) - count) / max(1, len(judged) - totals[label])
        if count >= 5 and totals[label] < len(judged) and count / totals[label] > others + 0.4:
            yield (
                f"{count} of the {totals[label]} epochs of '{label}' were repaired or dropped, against {others:.0%} of "
                "the others. Look at them: an artefact, or a very large response, comes with that event."
            )

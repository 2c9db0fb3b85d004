"""Equal numbers of epochs."""

from collections import Counter
from dataclasses import dataclass, replace

from eeg_analyzer.engine.model.epochs import Epochs
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.progress import tracked
from eeg_analyzer.engine.model.wording import counted
from eeg_analyzer.engine.steps.base import Step
from eeg_analyzer.engine.steps.reject import usable


@dataclass(frozen=True, kw_only=True)
class LimitEpochs(Step):
    """Keeps only the first good epochs of each condition. Put it after the thresholds.

    An average of fewer epochs holds more noise, so unequal counts can fake a difference in power or peak size.
    """

    op = "limit_epochs"
    title = "Limit the number of epochs"
    family = "Epochs"
    takes = ("epochs",)

    count: int | None = param(
        None, label="Epochs", help="How many to keep of each condition.", minimum=1, if_empty="as the rarest has"
    )
    condition: str | None = param(
        None, label="Condition", help="The one event label to limit.", refers_to="event", if_empty="all"
    )

    def apply(self, data: Epochs) -> Epochs:
        data = usable(data)
        limit = self.count or min(Counter(data.labels).values())
        trials, kept = list(data.trials), Counter[str]()
        for index in tracked(range(len(trials)), "Checking epochs"):
            trial = trials[index]
            if self.condition not in (None, trial.label):
                continue
            if kept[trial.label] < limit:
                kept[trial.label] += data.reason(index) is None
            elif not trial.dropped:
                trials[index] = replace(trial, dropped=f"comes after the first {counted(limit, 'good epoch')}")
        short = [
            f"'{label}' has only {counted(kept[label], 'good epoch')}, not {limit}."
            for label in ((self.condition,) if self.condition else data.conditions)
            if kept[label] < limit
        ]
        return replace(data, trials=tuple(trials)).with_notices(*short)

    def summary(self) -> str:
        limit = f"First {counted(self.count, 'epoch')}" if self.count else "Equal epoch counts"
        return f"{limit} of {self.condition}" if self.condition else limit

    def methods_sentence(self) -> str:
        which = f"condition {self.condition}" if self.condition else "each condition"
        if self.count:
            return f"Only the first {counted(self.count, 'accepted epoch')} of {which} entered the analysis."
        return f"Of {which}, only as many accepted epochs as the rarest condition had entered the analysis."

"""Which epochs count: the noise thresholds, and limits on their number."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.channels import MICROVOLT, Channel, ChannelKind
from eeg_analyzer.engine.model.epochs import MISSING, AmplitudeTest, Data, Epochs, RejectionCriteria, Trial
from eeg_analyzer.engine.model.errors import Advice, NoEpochsError, SequenceError
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.progress import tracked
from eeg_analyzer.engine.model.wording import counted, listed, span_ms
from eeg_analyzer.engine.steps.base import Phase, Step, require_in_order, require_window
from eeg_analyzer.engine.steps.paradigm import label_meant
from eeg_analyzer.engine.steps.registry import applied_steps

_MOST_LOOKED_AT = 300
_STUCK_UV = 1e-3
"""No live electrode is this still for a whole epoch."""


def _limit(label: str, help: str) -> Any:
    return param(None, label=label, help=help, above=0, if_empty="not tested")


@dataclass(frozen=True, kw_only=True)
class Reject(Step):
    """Rejects every epoch in which an EEG or EOG channel exceeds its limit, or that fails one of the optional tests.

    Bad channels are not tested. If you give a time window or channels, all the tests are restricted to them.
    """

    op = "reject"
    title = "Set noise thresholds"
    menu_group = "Epochs"
    takes = ("epochs",)
    phase = Phase.REJECTION
    builds_on = Phase.BASELINE
    is_common = is_unique = True

    eeg_uv: float = param(
        99.0, label="EEG limit", help="The largest amplitude allowed in EEG channels, positive or negative.", above=0
    )
    eog_uv: float = param(
        70.0, label="EOG limit", help="The largest amplitude allowed in EOG channels, positive or negative.", above=0
    )
    peak_to_peak_uv: float | None = _limit("Peak to peak", "The widest range allowed in an EEG channel.")
    step_uv: float | None = _limit(
        "Step", "Finds eye movements: the largest difference allowed between the two halves of a moving 200 ms window."
    )
    flat_uv: float | None = _limit("Flat", "An EEG channel whose range is smaller than this has lost its signal.")
    start_s: float | None = param(None, label="From", help="Start of the window that is tested.", if_empty="the start")
    stop_s: float | None = param(None, label="To", help="End of the window that is tested.", if_empty="the end")
    channels: tuple[str, ...] | None = param(
        None, label="Channels", help="The channels to test.", refers_to="channel", if_empty="all EEG and EOG"
    )

    def validate(self) -> None:
        require_in_order(self.start_s, self.stop_s, "The window")
        if self.flat_uv and self.peak_to_peak_uv and self.flat_uv >= self.peak_to_peak_uv:
            raise SequenceError(
                "No range is both above the flat limit and below peak to peak.", "Lower the flat limit."
            )

    def apply(self, data: Epochs) -> Epochs:
        rows = self._rows(data)
        if not rows:
            data = data.with_notices("The thresholds drop nothing: there is no good EEG or EOG channel.")
        if untested := [name for name in self.channels or () if data.channel_index(name) not in rows]:
            data = data.with_notices(f"Not tested, being bad or neither EEG nor EOG: {listed(untested)}.")
        if others := [data.channels[row].name for row in rows if data.channels[row].unit != MICROVOLT]:
            data = data.with_notices(
                f"The thresholds are meant for µV, but are applied to values in another unit: {listed(others)}. "
                "If these are components, set the thresholds before making them."
            )
        try:
            return self.preview(data).require_some_kept(
                "Raise the thresholds, mark a noisy channel as bad, or remove the offset first "
                "with a high-pass filter or a baseline."
            )
        except NoEpochsError as error:
            error.fix = _loss_advice(self.preview(data), "").fix
            raise

    def preview(self, data: Epochs) -> Epochs:
        """It may leave no epoch."""
        window, rows = data.window(self.start_s, self.stop_s), self._rows(data)
        start, stop = window.start, None if window.stop == data.n_samples else window.stop
        half = max(1, min(round(0.1 * data.rate_hz), (window.stop - window.start) // 2))
        if not data.criteria and (self.channels or start or stop):
            data = without_missing(data)
        data = with_criteria(data, {"eeg": self.eeg_uv, "eog": self.eog_uv}, AmplitudeTest("size", start, stop), rows)
        if self.peak_to_peak_uv:
            data = with_criteria(data, {"eeg": self.peak_to_peak_uv}, AmplitudeTest("range", start, stop), rows)
        if self.step_uv and window.stop - window.start > 1:
            limits: dict[ChannelKind, float] = {"eeg": self.step_uv, "eog": self.step_uv}
            data = with_criteria(data, limits, AmplitudeTest("step", start, stop, half), rows)
        if self.flat_uv:
            data = with_criteria(data, {"eeg": self.flat_uv}, AmplitudeTest("flat", start, stop), rows)
        return data

    def check(self, data: Data) -> Data:
        require_window(data, self.start_s, self.stop_s)
        if data.channels:
            data.channel_indices(self.channels or ())
        return data

    def with_limit(self, field: str, value_uv: float) -> Self:
        return self.from_mapping(self.to_mapping() | {field: value_uv})

    def _rows(self, data: Data) -> list[int]:
        chosen = data.channel_indices(self.channels or ())
        return [row for row in data.indices("eeg", "eog") if not chosen or row in chosen]

    def summary(self) -> str:
        further = (("peak to peak", self.peak_to_peak_uv), ("step", self.step_uv), ("flat", self.flat_uv))
        tests = "".join(f", {words} {uv:g} µV" for words, uv in further if uv)
        return f"Reject past ±{self.eeg_uv:g} µV EEG, ±{self.eog_uv:g} µV EOG{tests}{self._where()}"

    def methods_sentence(self) -> str:
        return self._sentence(with_eog=True)

    def methods_sentence_for(self, data: Data) -> str:
        return self._sentence(any(data.channels[row].kind == "eog" for row in self._rows(data)))

    def _sentence(self, with_eog: bool) -> str:
        eog = f" or ±{self.eog_uv:g} µV (EOG)" if with_eog else ""
        further = (
            ("an EEG range above {:g} µV", self.peak_to_peak_uv),
            ("a step above {:g} µV within 200 ms", self.step_uv),
            ("an EEG range below {:g} µV", self.flat_uv),
        )
        tests = "".join(f", or with {words.format(uv)}" for words, uv in further if uv)
        return f"Epochs with a sample outside ±{self.eeg_uv:g} µV (EEG){eog}{tests}{self._where()} were dropped."

    def _where(self) -> str:
        window = "" if self.start_s is None and self.stop_s is None else f" from {span_ms(self.start_s, self.stop_s)}"
        return window + (f" at {listed(self.channels)}" if self.channels else "")


def with_criteria(
    epochs: Epochs,
    limits: Mapping[ChannelKind, float],
    test: AmplitudeTest | None = None,
    rows: Collection[int] | None = None,
) -> Epochs:
    """With one more test of the good channels, or of those among `rows`."""
    tested = [not each.bad and (rows is None or row in rows) for row, each in enumerate(epochs.channels)]
    per_channel = np.where(tested, [limits.get(each.kind, np.nan) for each in epochs.channels], np.nan)
    added = RejectionCriteria(epochs.source, epochs.channels, per_channel, test or AmplitudeTest())
    return replace(epochs, criteria=(*epochs.criteria, added))


def without_missing(epochs: Epochs) -> Epochs:
    """Drop the epochs in which a good EEG or EOG channel lacks a sample, so that no average does."""
    return with_criteria(epochs, {"eeg": np.inf, "eog": np.inf})


def usable(epochs: Epochs) -> Epochs:
    """For a step that combines epochs: some are kept, and none of those lacks a sample."""
    if not epochs.criteria:  # epochs from a file have not been through the epoch step
        epochs = without_missing(epochs)
    return epochs.require_some_kept("Raise the thresholds, or keep some epochs by hand.")


def dropped_for_good(epochs: Epochs) -> tuple[Trial, ...]:
    """The trials for a step that cleans the kept epochs: one that came back later would not have been cleaned."""
    return tuple(
        replace(trial, dropped=why and f"{why}, so not cleaned")
        for trial, why in zip(epochs.trials, epochs.reasons, strict=True)
    )


def loss_notices(epochs: Epochs, subject: str = "The average") -> list[str]:
    """What the user may not expect of the screening. For a step that has read every epoch, when it costs nothing."""
    judged = [reason for reason, trial in zip(epochs.reasons, epochs.trials, strict=True) if not trial.dropped]
    missing = sum(reason.startswith(MISSING) for reason in judged if reason)
    noisy = len(judged) - judged.count(None) - missing
    notices = [f"{subject} leaves out {counted(missing, 'epoch')} with missing samples."] if missing else []
    if noisy > len(judged) / 2:
        notices.append(_loss_advice(epochs, f"The thresholds dropped {noisy:,} of {len(judged):,} epochs."))
    return notices + _stuck_notices(epochs)


def _loss_advice(epochs: Epochs, loss: str) -> Advice:
    """Why so many epochs fail: offsets, one noisy channel, or limits that are too strict for the recording."""
    indices = [index for index, trial in enumerate(epochs.trials) if not trial.dropped][:_MOST_LOOKED_AT]
    tests = [each for each in epochs.criteria if np.isfinite(each.limits).any()]
    sized = next((each for each in reversed(tests) if each.test.kind == "size"), None)
    if not (indices and sized):
        return Advice.of(f"{loss} Look for a noisy channel.", "Clean the recording", "auto_clean")
    failing = np.array([sized.failing(index) for index in indices])
    sizes, ranges = (
        np.array([sized.source.sizes(index, sized.test._replace(kind=kind)) for index in indices])
        for kind in ("size", "range")
    )
    with_offset = (failing & (ranges < sized.limits)).any(axis=1) & ~(ranges > 2 * sized.limits).any(axis=1)
    if with_offset.mean() > 0.25 and not any(step.baseline_s for step in applied_steps(epochs)):
        return Advice.of(f"{loss} Offsets push them past the limits.", "Subtract a baseline", "baseline")
    alone = (failing & (failing.sum(axis=1, keepdims=True) == 1)).sum(axis=0)
    if alone.max() > failing.any(axis=1).sum() / 2 and np.isfinite(sized.limits).sum() > 1:
        name = sized.channels[int(alone.argmax())].name
        return Advice.of(
            f"{loss} Look for a noisy channel: most fail in {name} alone.",
            f"Mark {name} as bad",
            "bad_channels",
            channels=[name],
        )
    limits = fitting_limits(np.where(np.isnan(sized.limits), np.nan, sizes), sized.channels)
    return Advice.of(
        f"{loss} Look for a noisy channel, or raise the limits.", "Fit the limits to this recording", "reject", **limits
    )


def fitting_limits(sizes: Array, channels: Sequence[Channel]) -> dict[str, float]:
    """`eeg_uv` and `eog_uv` for epochs whose channels reach `sizes`, (epochs, channels), NaN where not tested.

    The customary limits, unless they would cost over a third of the epochs. Then the limit is that of an outlier
    among this recording's epochs: two robust standard deviations above the median, on a logarithmic scale.
    """
    limits = {"eeg_uv": Reject.eeg_uv, "eog_uv": Reject.eog_uv}
    worst = {
        kind: np.nan_to_num(sizes[:, [each.kind == kind for each in channels]]).max(axis=1, initial=0)
        for kind in ("eeg", "eog")
    }
    if np.mean((worst["eeg"] > limits["eeg_uv"]) | (worst["eog"] > limits["eog_uv"])) <= 1 / 3:
        return limits
    for kind, peaks in worst.items():
        logs = np.log(np.maximum(peaks, 1e-9))
        # From the lower half alone, which the artefacts have not reached.
        median, quartile = np.quantile(logs, [0.5, 0.25])
        fitted = max(float(np.exp(median + 2 * (median - quartile) / 0.6745)), 1.2 * float(np.exp(median)))
        step = 10 ** math.floor(math.log10(fitted) - 1)
        limits[f"{kind}_uv"] = max(limits[f"{kind}_uv"], float(step * math.ceil(fitted / step)))
    return limits


def _stuck_notices(epochs: Epochs) -> list[str]:
    """An electrode that holds one value passes every limit, and shrinks the average by its share of the epochs."""
    first, kept = next(iter(epochs.criteria), None), epochs.kept
    if not (first and kept):
        return []
    ranges = np.array([first.source.sizes(index, first.test._replace(kind="range")) for index in kept])
    good = {epochs.channels[row].name for row in epochs.indices("eeg")}
    stuck = {
        channel.name: count
        for channel, count in zip(first.channels, (ranges < _STUCK_UV).sum(axis=0).tolist(), strict=True)
        if 0 < count < len(kept) and channel.name in good and channel.unit == MICROVOLT
    }
    if not stuck:
        return []
    which = listed(f"{name} in {count}" for name, count in stuck.items())
    text = f"An electrode is stuck at one value, which shrinks its average: {which} of the {len(kept)} epochs kept."
    return [Advice.of(text, "Reject flat epochs", "reject", flat_uv=0.1)]


@dataclass(frozen=True, kw_only=True)
class LimitEpochs(Step):
    """Keeps only the first good epochs of each condition. Put it after the thresholds.

    An average of fewer epochs holds more noise, so unequal counts can fake a difference in power or peak size.
    """

    op = "limit_epochs"
    title = "Limit the number of epochs"
    menu_group = "Epochs"
    takes = ("epochs",)
    phase = Phase.LIMIT

    count: int | None = param(
        None,
        label="Epochs",
        help="How many to keep of each condition.",
        minimum=1,
        if_empty="as many as the rarest condition",
    )
    condition: str | None = param(
        None, label="Condition", help="The one event label to limit.", refers_to="event", if_empty="all"
    )

    def apply(self, data: Epochs) -> Epochs:
        data = usable(data)
        limit = self.count or min(Counter(data.labels).values())
        trials, kept = list(data.trials), Counter[str]()
        wanted = self.condition and (label_meant(self.condition, data.conditions) or self.condition)
        for index in tracked(range(len(trials)), "Checking epochs"):
            trial = trials[index]
            if wanted not in (None, trial.label):
                continue
            if kept[trial.label] < limit:
                kept[trial.label] += data.reason(index) is None
            elif not trial.dropped:
                trials[index] = replace(trial, dropped=f"comes after the first {counted(limit, 'good epoch')}")
        short = [
            f"'{label}' has only {counted(kept[label], 'good epoch')}, not {limit}."
            for label in ((wanted,) if wanted else data.conditions)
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

"""When the second stimulus of a pair comes."""

from bisect import bisect_right

import numpy as np

from eeg_analyzer.engine.model.epochs import Epochs
from eeg_analyzer.engine.model.errors import DataError
from eeg_analyzer.engine.steps.support.kept_epochs import singles_of

TOLERANCE_S = 0.01
_AGREEING = 0.8


def pair_interval_s(data: Epochs) -> float:
    """From the recording's events or, for stored epochs, from the pulses of an event channel."""
    singles = singles_of(data) or data
    lags = np.array(_event_lags(singles) or _pulse_lags(singles))
    if len(lags):
        usual = float(np.median(lags))
        if (np.abs(lags - usual) <= max(TOLERANCE_S, 1.5 / data.rate_hz)).mean() >= _AGREEING:
            return round(usual * data.rate_hz) / data.rate_hz
    raise DataError(
        "The events do not tell when the second stimulus comes.",
        "Give its time (second_s), and cut the epochs around the first stimulus only.",
    )


def _event_lags(epochs: Epochs) -> list[float]:
    if not epochs.source.recording:
        return []
    events = epochs.source.recording.events
    times = sorted([each.time_s for each in events if each.label == "S2"] or [each.time_s for each in events])
    onsets = [trial.time_s for trial in epochs.trials if trial.time_s is not None]
    following = ((onset, bisect_right(times, onset + TOLERANCE_S)) for onset in onsets)
    return [times[place] - onset for onset, place in following if place < len(times)]


def _pulse_lags(epochs: Epochs) -> list[float]:
    lags = []
    for row in epochs.indices("event")[:1]:
        for _, epoch in epochs.each_kept():
            high = epoch[row] > (epoch[row].min() + epoch[row].max()) / 2
            rises = epochs.times_s[1:][high[1:] & ~high[:-1]]
            lags += rises[rises > TOLERANCE_S][:1].tolist()
    return lags

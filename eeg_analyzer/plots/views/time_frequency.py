"""Maps of power and inter-trial coherence."""

import numpy as np

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.epochs import Epochs
from eeg_analyzer.engine.model.errors import DataError
from eeg_analyzer.engine.model.wording import counted
from eeg_analyzer.engine.steps.frequency.time_frequency import FEWEST_EPOCHS, TimeFrequency
from eeg_analyzer.plots.catalogue import ViewOptions, view
from eeg_analyzer.plots.figure import Axes, Figure, Heatmap, Rule
from eeg_analyzer.plots.views.common import time_axis
from eeg_analyzer.plots.views.singles import chosen_pool, needs_singles
from eeg_analyzer.plots.views.spectra import decibels, frequency_axis, settings_in
from eeg_analyzer.plots.views.waves import samples_on_show, sentences

_USUAL_HZ = (3.0, 45.0)
_ROWS = 43


@view("time_frequency", "Time-frequency power and coherence", "Frequency", ("channel", "condition"), needs_singles)
def time_frequency(data: Epochs, options: ViewOptions) -> Figure:
    settings, pool = settings_in(data, TimeFrequency), chosen_pool(data, options, FEWEST_EPOCHS)
    epochs, channel = pool.values, data.channels[pool.row]
    top_hz = min(max(_USUAL_HZ[1], 1.25 * settings.high_hz), 0.4 * data.rate_hz)
    axis_hz = np.linspace(min(_USUAL_HZ[0], settings.low_hz, top_hz / 10), top_hz, _ROWS)
    maps, shown = settings.maps(epochs, axis_hz, data.rate_hz), samples_on_show(data, options)
    if not (maps.total[:, shown] > 0).any():
        raise DataError("The channel is flat, or the epochs are too short for a wavelet.", "Cut longer epochs.")
    powers = np.stack([settings.change_db(power, data) for power in (maps.total, maps.induced)])[..., shown]
    relative = bool(np.isfinite(powers[0]).any(axis=1).mean() >= 0.5)
    if not relative:
        powers = decibels(np.stack([maps.total, maps.induced]))[..., shown]
    low, high = np.nanpercentile(powers, [0.5, 99.8]).tolist()
    reach = max(high, -low, 1.0)
    limits, times_s = (-reach, reach) if relative else (min(max(low, high - 40), high - 1), high), data.times_s[shown]

    def panel(title: str, values: Array, unit: str, signed: bool, limits: tuple[float, float]) -> Axes:
        image = Heatmap(times_s, axis_hz, values, unit, signed, limits)
        return Axes((image, Rule(x=0.0)), time_axis(times_s), frequency_axis(axis_hz), title, height=0.8)

    panels = (
        panel("Total power", powers[0], "dB", relative, limits),
        panel("Induced power: not phase-locked to the event", powers[1], "dB", relative, limits),
        panel("Inter-trial coherence", maps.coherence[:, shown], "", False, (0.0, 1.0)),
    )
    caption = sentences(
        "Power is against the baseline."
        if relative
        else f"The epochs start too late for a baseline, so power is in dB re 1 {channel.unit}².",
        f"By chance, coherence is about {np.sqrt(np.pi / 4 / len(epochs)):.2f} with this many epochs.",
        "Grey: too near an end of the epoch to be measured, or filtered out.",
    )
    title = f"Time-frequency maps of '{pool.condition}' at {channel.name} ({counted(len(epochs), 'epoch')})"
    return Figure(title, panels, caption=caption)

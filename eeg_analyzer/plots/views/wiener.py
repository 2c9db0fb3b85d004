"""The filters of Wiener averaging: figures 5 and 7 of Vinther (2002)."""

import numpy as np

from eeg_analyzer.engine.dsp.wiener import gains, group_delays_s
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.epochs import Epochs
from eeg_analyzer.engine.model.errors import DataError
from eeg_analyzer.engine.model.wording import counted
from eeg_analyzer.engine.steps.averaging.cleaning import WienerFilters
from eeg_analyzer.engine.steps.frequency.mean_spectra import mean_spectra
from eeg_analyzer.engine.steps.support.kept_epochs import singles_of
from eeg_analyzer.plots.catalogue import ViewOptions, view
from eeg_analyzer.plots.figure import Axes, Axis, Band, Bars, Figure, Line, Mark, Rule
from eeg_analyzer.plots.views.common import chosen_channel, chosen_conditions
from eeg_analyzer.plots.views.findings import latest, needs
from eeg_analyzer.plots.views.spectra import frequency_axis
from eeg_analyzer.plots.views.waves import first_few, sentences

_NEEDS_FILTERS = needs(WienerFilters, "Average or clean the epochs with the Wiener method first.")
_EXAMPLES = 4
_TOP_HZ, _DELAY_TOP_HZ = 100.0, 50.0
_NEGLIGIBLE = 1e-4


@view("wiener_filters", "Wiener filters' responses", "Averaging", ("channel", "condition"), _NEEDS_FILTERS)
def wiener_filters(data: Epochs, options: ViewOptions) -> Figure:
    fitted = latest(data, WienerFilters)
    channel, chosen, more = _chosen(data, options)
    axis_hz = np.linspace(0, min(_TOP_HZ, _occupied_hz(data, channel)), 201)
    panels = []
    for condition, filters in chosen:
        responses = gains(filters, axis_hz, fitted.rate_hz)
        low, middle, high = np.percentile(responses, [10, 50, 90], axis=0)
        examples = np.unique(np.linspace(0, len(filters) - 1, _EXAMPLES).round().astype(int))
        marks: tuple[Mark, ...] = (
            Band(axis_hz, low, high, "Middle 80%", "muted"),
            *(Line(axis_hz, responses[i], f"Kept epoch {i + 1}", ink, thin=True) for ink, i in enumerate(examples)),
            Line(axis_hz, middle, "Median", "foreground"),
        )
        title = f"{condition}: {counted(len(filters), 'filter')} of {counted(filters.shape[1], 'tap')}"
        panels.append(Axes(marks, frequency_axis(axis_hz), Axis("Gain"), title))
    caption = (
        "Each epoch has its own filter. Wherever the gain is below 1, the response is shrunk along with the noise."
    )
    return Figure(f"Wiener filters at {channel}", tuple(panels), caption=sentences(caption, more))


@view("group_delay", "Wiener filters' group delay", "Averaging", ("channel", "condition"), _NEEDS_FILTERS)
def group_delay(data: Epochs, options: ViewOptions) -> Figure:
    fitted = latest(data, WienerFilters)
    channel, chosen, more = _chosen(data, options)
    top_hz, panels = min(_DELAY_TOP_HZ, _occupied_hz(data, channel)), []
    for condition, filters in chosen:
        delays_ms = 1000 * group_delays_s(filters, fitted.look_ahead, top_hz, fitted.rate_hz)
        delays_ms = delays_ms[np.isfinite(delays_ms)]
        if not delays_ms.size:
            raise DataError(f"'{channel}' is flat, so its filters have no delay.", "Choose another channel.")
        reach = max(1.0, float(np.abs(delays_ms).max()))
        counts, edges = np.histogram(delays_ms, 21, (-reach, reach))
        bars = Bars((edges[1:] + edges[:-1]) / 2, counts.astype(np.float64), 0.9 * float(edges[1] - edges[0]))
        title = f"{condition}: median {np.median(delays_ms):.1f} ms, SD {delays_ms.std():.1f} ms".replace(" -", " −")
        panels.append(Axes((bars, Rule(x=0.0)), Axis("Group delay (ms)"), Axis("Epochs", whole=True), title))
    caption = (
        f"Each filter's median delay up to {top_hz:.3g} Hz. A positive delay moves an "
        "early response later. Noise alone spreads the delays too, so the spread is not a measure of latency jitter."
    )
    return Figure(f"Group delay of the Wiener filters at {channel}", tuple(panels), caption=sentences(caption, more))


def _occupied_hz(data: Epochs, channel: str) -> float:
    """How far up the epochs hold any power. Above that a filter has nothing to work on, and its gain means nothing."""
    curves = mean_spectra(
        singles_of(data) or data, channels=[data.channel_index(channel)], taper="hann", quantity="power"
    )
    power = curves.values.mean(axis=(0, 1))
    top_hz = curves.axis[max(1, np.flatnonzero(power >= _NEGLIGIBLE * power.max())[-1])]
    return min(float(top_hz), latest(data, WienerFilters).rate_hz / 2)


def _chosen(data: Epochs, options: ViewOptions) -> tuple[str, list[tuple[str, Array]], str]:
    """The channel's name, its filters by condition, and a sentence on the conditions left out."""
    fitted, channel = latest(data, WienerFilters).filters, data.channels[chosen_channel(data, options)].name
    wanted = chosen_conditions(data, options)
    found = [(label, fitted[label][channel]) for label in wanted if channel in fitted.get(label, {})]
    if not found:
        raise DataError(f"No filter was fitted to '{wanted[0]}' at {channel}.", "Choose another channel or condition.")
    return channel, *first_few(found)

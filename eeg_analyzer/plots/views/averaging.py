"""Views that judge an average, whichever method made it, and the Wiener method's filters."""

from dataclasses import replace

import numpy as np

from eeg_analyzer.engine.dsp.averages import amplitude_kept
from eeg_analyzer.engine.dsp.wiener import gains, group_delays_s
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.epochs import Averages, Data, Epochs
from eeg_analyzer.engine.model.errors import DataError
from eeg_analyzer.engine.model.findings import WienerFilters
from eeg_analyzer.engine.model.table import Sheet
from eeg_analyzer.engine.model.wording import counted, milliseconds
from eeg_analyzer.engine.steps.averaging.estimators import NOTICEABLE, shares_kept
from eeg_analyzer.engine.steps.averaging.reliability import (
    FEWEST_FOR_CURVE,
    FEWEST_FOR_HALVES,
    ChannelEpochs,
    ErrorCurve,
    correlation,
    error_curve,
    halves,
    method_of,
)
from eeg_analyzer.engine.steps.measures.base import is_plain_mean
from eeg_analyzer.engine.steps.measures.spectra import Spectrum, mean_spectra
from eeg_analyzer.engine.steps.samples import require_singles, singles_of
from eeg_analyzer.plots.catalogue import Control, ViewOptions, view
from eeg_analyzer.plots.figure import Axes, Axis, Bars, ErrorBand, Figure, Line, Mark, Panel, Points, Rule, TablePanel
from eeg_analyzer.plots.views.common import (
    averages_of,
    chosen_channel,
    chosen_conditions,
    chosen_pool,
    first_few,
    latest,
    needs,
    needs_singles,
    refuse_difference,
    samples_on_show,
    sentences,
    shared_limits,
    time_axis,
    voltage_axis,
    waves_of,
    waves_with_epochs,
    with_errors,
    zero_lines,
)
from eeg_analyzer.plots.views.spectra import decibels, frequency_axis, power_axis

PLAIN = "Plain mean"
_RESTORED = "The band is one standard error to either side."
_SAME = "This average is the plain mean itself. Choose another method in the Average step to compare them."
_CONTROLS: tuple[Control, ...] = ("channel", "condition")


def _needs_averages(data: Data) -> str | None:
    return needs_singles(data) if data.stage == "averages" else "Average first."


@view("against_mean", "Against the plain mean", "Averaging", _CONTROLS, _needs_averages)
def against_mean(data: Epochs, options: ViewOptions) -> Figure:
    row, method = chosen_channel(data, options), method_of(data).title
    waves, more = first_few(waves_with_epochs(data, options))
    plain = {wave.condition: wave.values[row] for wave in waves_of(require_singles(data), options, with_error=False)}
    parts, restored = [], method_of(data).pools_conditions
    curves = [*with_errors(waves, [row]), *plain.values()]
    for wave in waves:
        own, mean = wave.values[row], plain[wave.condition]
        kept = amplitude_kept(own, mean)
        marks: list[Mark] = [*zero_lines([own, mean]), Line(wave.times_s, mean, PLAIN, "muted", thin=True)]
        marks += replace(wave, label=method, ink=0).marks(row)
        if not restored and 0.05 < kept < NOTICEABLE and isinstance(data, Averages) and data.amplitude_kept:
            enlarged = own.mean() + (own - own.mean()) / kept
            marks.append(Line(wave.times_s, enlarged, f"{method}, enlarged to compare shapes", 1, thin=True))
            curves.append(enlarged)
        share = f"{kept:.0%} of the plain mean's amplitude at this channel"
        title = (
            wave.label
            if restored or is_plain_mean(data)
            else f"{wave.condition}: {counted(wave.n_epochs, 'epoch')}, {share}"
        )
        parts.append((tuple(marks), title))
    x, y = time_axis(waves[0].times_s), voltage_axis(options, data.channels[row].unit, shared_limits(curves))
    panels = [Axes(drawn, x, y, title) for drawn, title in parts]
    caption = "The plain mean holds noise too, so a method that removes only noise also comes out a little smaller."
    if shares := shares_kept(data):
        caption += f" Over all channels, the average keeps {shares}."
    caption = _SAME if is_plain_mean(data) else _RESTORED if restored else caption
    subject = PLAIN if is_plain_mean(data) else f"{method} against the plain mean"
    return Figure(f"{subject} at {data.channels[row].name}", tuple(panels), 1, sentences(caption, more))


@view("average_spectra", "Spectra of the average and the plain mean", "Averaging", _CONTROLS, _needs_averages)
def average_spectra(data: Epochs, options: ViewOptions) -> Figure:
    channel, method = data.channels[chosen_channel(data, options)], method_of(data).title
    settings = Spectrum(channels=(channel.name,), high_hz=100)
    plain, own = settings.curves(averages_of(require_singles(data))), settings.curves(data)
    waves, more = first_few(waves_with_epochs(data, options, with_error=False))
    panels = []
    for wave in waves:
        mean, made = (decibels(each.values[each.conditions.index(wave.condition), 0]) for each in (plain, own))
        marks = (Line(plain.axis, mean, PLAIN, "muted"), Line(own.axis, made, method))
        panels.append(Axes(marks, frequency_axis(own.axis), power_axis(own.unit, [mean, made]), wave.condition))
    caption = "Where the two differ, the method has removed power: noise, response or both."
    caption = _SAME if is_plain_mean(data) else caption
    return Figure(f"Spectra of the averages at {channel.name}", tuple(panels), 1, sentences(caption, more))


@view("split_half", "Split-half agreement", "Averaging", _CONTROLS, needs_singles)
def split_half(data: Epochs, options: ViewOptions) -> Figure:
    pool, shown = chosen_pool(data, options, FEWEST_FOR_HALVES), samples_on_show(data, options)
    plain, own = halves(pool)
    pairs = {PLAIN: plain[:, shown]} | ({} if is_plain_mean(data) else {method_of(data).title: own[:, shown]})
    times_s, judged = data.times_s[shown], _after_event(data.times_s[shown])
    y = voltage_axis(options, data.channels[pool.row].unit)
    panels = tuple(
        Axes(
            (
                *zero_lines([one, other]),
                Line(times_s, one, "Replication 1", 0),
                Line(times_s, other, "Replication 2", 1),
            ),
            time_axis(times_s),
            y,
            f"{name}: correlation {_number(correlation(one[judged], other[judged]), '.2f')}",
        )
        for name, (one, other) in pairs.items()
    )
    caption = "Each half is averaged by itself. Trust the waves that both show. Smoothing alone raises the correlation."
    return Figure(f"Split halves of {_subject(pool)}", panels, caption=caption)


@view("epochs_needed", "Error against number of epochs", "Averaging", _CONTROLS, needs_singles)
def epochs_needed(data: Epochs, options: ViewOptions) -> Figure:
    pool, shown = chosen_pool(data, options, FEWEST_FOR_CURVE), samples_on_show(data, options)
    window = slice(shown.start + _after_event(data.times_s[shown]).start, shown.stop)
    curve, unit = error_curve(pool, window), data.channels[pool.row].unit
    method = None if is_plain_mean(data) else method_of(data).title
    span = " to ".join(milliseconds(data.times_s[end], data.rate_hz) for end in (window.start, window.stop - 1)) + " ms"
    caption = sentences(
        f"Error is the root mean square distance from the response, over {span}.",
        _advice(curve, unit),
        "A method's error comes from random draws held against the epochs left out. Shrinking lowers it too, "
        "even down to a flat line, so it does not mean that fewer stimuli would do."
        if method
        else "",
    )
    panels: tuple[Panel, ...] = (_errors(curve, len(pool.values), unit, method), _scores(curve, unit, method))
    return Figure(f"Error against number of epochs: {_subject(pool)}", panels, caption=caption)


def _errors(curve: ErrorCurve, at_hand: int, unit: str, method: str | None) -> Axes:
    counts = np.geomspace(curve.counts[0] * 0.8, max(2 * at_hand, min(curve.epochs_for(0.25) or 0, 8 * at_hand)), 80)
    marks: list[Mark] = [
        Rule(x=at_hand, text=f"{at_hand} at hand"),
        Line(counts, curve.plain_errors(counts), PLAIN, "foreground"),
    ]
    if curve.response:
        marks.append(Rule(y=curve.response, text="size of the response"))
    if method:
        marks += [Line(curve.counts, curve.errors, method), Points(curve.counts, curve.errors, method)]
    top = float(np.nanmax([curve.plain_errors(counts)[0], *curve.errors, curve.response or 0]))
    x = Axis("Epochs in the average", (float(counts[0]), float(counts[-1])), logarithmic=True)
    return Axes(tuple(marks), x, Axis(f"Error ({unit})", (0, 1.08 * top or 1)), height=1.3)


def _scores(curve: ErrorCurve, unit: str, method: str | None) -> TablePanel:
    lines = [
        (f"{PLAIN}: error ({unit})", curve.plain_errors(curve.counts), "#.3g"),
        (f"{PLAIN}: correlation with the rest", curve.plain_likeness, ".2f"),
    ]
    if method:
        lines += [
            (f"{method}: error ({unit})", curve.errors, "#.3g"),
            (f"{method}: correlation with the rest", curve.likeness, ".2f"),
            (f"{method}: amplitude kept", curve.amplitude_kept, ".0%"),
        ]
    rows = tuple((name, *(_number(value, form) for value in values)) for name, values, form in lines)
    return TablePanel(Sheet(("Epochs", *(f"{count:.0f}" for count in curve.counts)), rows))


def _advice(curve: ErrorCurve, unit: str) -> str:
    if not curve.response:
        return "No response stands out from the noise here, so the number of epochs needed cannot be told."
    half, quarter = (curve.epochs_for(share) or 0 for share in (1 / 2, 1 / 4))
    return (
        f"The response measures {curve.response:.2g} {unit}. For an error of half that, the plain mean needs about "
        f"{counted(half, 'epoch')}; for a quarter, {quarter}."
    )


def _subject(pool: ChannelEpochs) -> str:
    return f"'{pool.condition}' at {pool.data.channels[pool.row].name} ({counted(len(pool.values), 'epoch')})"


def _after_event(times_s: Array) -> slice:
    """Or everything, where hardly anything follows the event."""
    first = int(np.searchsorted(times_s, -1e-9))
    return slice(first if len(times_s) - first > 2 else 0, None)


def _number(value: float, form: str) -> str:
    return format(value, form).replace("-", "−") if np.isfinite(value) else "unknown"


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
            ErrorBand(axis_hz, low, high, "Middle 80%", "muted"),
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
    refuse_difference(data, options)
    wanted = chosen_conditions(data, options)
    found = [(label, fitted[label][channel]) for label in wanted if channel in fitted.get(label, {})]
    if not found:
        raise DataError(f"No filter was fitted to '{wanted[0]}' at {channel}.", "Choose another channel or condition.")
    return channel, *first_few(found)

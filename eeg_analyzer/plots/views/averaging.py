"""Views that judge an average, whichever method made it."""

from dataclasses import replace

import numpy as np

from eeg_analyzer.engine.dsp.averages import amplitude_kept
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.epochs import Epochs
from eeg_analyzer.engine.model.wording import counted
from eeg_analyzer.engine.steps.averaging.reliability import (
    FEWEST_FOR_CURVE,
    FEWEST_FOR_HALVES,
    ErrorCurve,
    correlation,
    error_curve,
    halves,
)
from eeg_analyzer.engine.steps.averaging.repeats import Pool, method_of
from eeg_analyzer.engine.steps.averaging.shrinkage import NOTICEABLE, shares_kept
from eeg_analyzer.engine.steps.frequency.spectrum import Spectrum
from eeg_analyzer.engine.steps.measures.uncertainty import is_plain_mean
from eeg_analyzer.engine.steps.support.kept_epochs import require_singles
from eeg_analyzer.plots.catalogue import Control, ViewOptions, view
from eeg_analyzer.plots.figure import Axes, Axis, Figure, Grid, Line, Mark, Panel, Points, Rule
from eeg_analyzer.plots.views.common import averages_of, chosen_channel, time_axis, voltage_axis
from eeg_analyzer.plots.views.singles import chosen_pool, needs_singles
from eeg_analyzer.plots.views.spectra import decibels, frequency_axis, power_axis
from eeg_analyzer.plots.views.waves import first_few, samples_on_show, sentences, waves_of, zero_lines

PLAIN = "Plain mean"
_RESTORED = "The band is one standard error to either side."
_SAME = "This average is the plain mean itself. Choose another method in the Average step to compare them."
_CONTROLS: tuple[Control, ...] = ("channel", "condition")


def _needs_averages(data: Data) -> str | None:
    return needs_singles(data) if data.stage == "averages" else "Average first."


@view("against_mean", "Against the plain mean", "Averaging", _CONTROLS, _needs_averages)
def against_mean(data: Epochs, options: ViewOptions) -> Figure:
    row, method = chosen_channel(data, options), method_of(data).title
    waves, more = first_few(waves_of(data, options))
    plain = {wave.condition: wave.values[row] for wave in waves_of(require_singles(data), options, with_error=False)}
    panels, restored = [], method_of(data).restores_amplitude
    for wave in waves:
        own, mean = wave.values[row], plain[wave.condition]
        kept = amplitude_kept(own, mean)
        marks: list[Mark] = [*zero_lines([own, mean]), Line(wave.times_s, mean, PLAIN, "muted", thin=True)]
        marks += replace(wave, label=method, ink=0).marks(row)
        if not restored and 0.05 < kept < NOTICEABLE and data.averaging and data.averaging.amplitude_kept:
            enlarged = own.mean() + (own - own.mean()) / kept
            marks.append(Line(wave.times_s, enlarged, f"{method}, enlarged to compare shapes", 1, thin=True))
        share = f"{kept:.0%} of the plain mean's amplitude at this channel"
        title = wave.label if restored else f"{wave.condition}: {counted(wave.n_epochs, 'epoch')}, {share}"
        panels.append(
            Axes(tuple(marks), time_axis(wave.times_s), voltage_axis(options, data.channels[row].unit), title)
        )
    caption = "The plain mean holds noise too, so a method that removes only noise also comes out a little smaller."
    if shares := shares_kept(data):
        caption += f" Over all channels, the average keeps {shares}."
    caption = _SAME if is_plain_mean(data) else _RESTORED if restored else caption
    return Figure(
        f"{method} against the plain mean at {data.channels[row].name}", tuple(panels), 1, sentences(caption, more)
    )


@view("average_spectra", "Spectra of the average and the plain mean", "Averaging", _CONTROLS, _needs_averages)
def average_spectra(data: Epochs, options: ViewOptions) -> Figure:
    channel, method = data.channels[chosen_channel(data, options)], method_of(data).title
    settings = Spectrum(channels=(channel.name,), high_hz=100)
    plain, own = settings.curves(averages_of(require_singles(data))), settings.curves(data)
    waves, more = first_few(waves_of(data, options, with_error=False))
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
            (*zero_lines([odd, even]), Line(times_s, odd, "Odd epochs", 0), Line(times_s, even, "Even epochs", 1)),
            time_axis(times_s),
            y,
            f"{name}: correlation {_number(correlation(odd[judged], even[judged]), '.2f')}",
        )
        for name, (odd, even) in pairs.items()
    )
    caption = "Each half is averaged by itself. Trust the waves that both show. Smoothing alone raises the correlation."
    return Figure(f"Split halves of {_subject(pool)}", panels, caption=caption)


@view("epochs_needed", "Error against number of epochs", "Averaging", _CONTROLS, needs_singles)
def epochs_needed(data: Epochs, options: ViewOptions) -> Figure:
    pool, shown = chosen_pool(data, options, FEWEST_FOR_CURVE), samples_on_show(data, options)
    window = slice(shown.start + _after_event(data.times_s[shown]).start, shown.stop)
    curve, unit = error_curve(pool, window), data.channels[pool.row].unit
    method = None if is_plain_mean(data) else method_of(data).title
    span = f"{data.times_s[window.start]:.3g} to {data.times_s[window.stop - 1]:.3g} s"
    caption = sentences(
        f"Error is the root mean square distance from the response, over {span}.",
        _advice(curve, unit),
        _saving(curve, method) if method else "",
        "A method's error comes from random draws held against the epochs left out. Shrinking lowers it too, "
        "so read it together with the amplitude kept."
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


def _scores(curve: ErrorCurve, unit: str, method: str | None) -> Grid:
    lines = [
        (f"{PLAIN}: error ({unit})", curve.plain_errors(curve.counts), "#.3g"),
        (f"{PLAIN}: correlation with the rest", curve.plain_likeness, ".2f"),
    ]
    if method:
        lines += [
            (f"{method}: error ({unit})", curve.errors, "#.3g"),
            (f"{method}: correlation with the rest", curve.likeness, ".2f"),
            (f"{method}: worth this many epochs", curve.equivalent_epochs, ".0f"),
            (f"{method}: amplitude kept", curve.amplitude_kept, ".0%"),
        ]
    rows = tuple((name, *(_number(value, form) for value in values)) for name, values, form in lines)
    return Grid(("Epochs", *(f"{count:.0f}" for count in curve.counts)), rows)


def _advice(curve: ErrorCurve, unit: str) -> str:
    if not curve.response:
        return "No response stands out from the noise here, so the number of epochs needed cannot be told."
    half, quarter = (curve.epochs_for(share) or 0 for share in (1 / 2, 1 / 4))
    return (
        f"The response measures {curve.response:.2g} {unit}. For an error of half that, the plain mean needs about "
        f"{counted(half, 'epoch')}; for a quarter, {quarter}."
    )


def _saving(curve: ErrorCurve, method: str) -> str:
    half, quarter = (curve.epochs_for(share, curve.worth) if curve.worth else None for share in (1 / 2, 1 / 4))
    if not half:
        return ""
    return f"{method} needs about {half} and {quarter}, if each epoch stays worth {curve.worth:.1f}."


def _subject(pool: Pool) -> str:
    return f"'{pool.condition}' at {pool.data.channels[pool.row].name} ({counted(len(pool.values), 'epoch')})"


def _after_event(times_s: Array) -> slice:
    """Or everything, where hardly anything follows the event."""
    first = int(np.searchsorted(times_s, -1e-9))
    return slice(first if len(times_s) - first > 2 else 0, None)


def _number(value: float, form: str) -> str:
    return format(value, form).replace("-", "−") if np.isfinite(value) else "unknown"

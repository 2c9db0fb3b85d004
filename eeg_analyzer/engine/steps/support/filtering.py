"""Putting a filter over a recording or epochs, and what every filter step checks first."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eeg_analyzer.engine.dsp.fir import Fir
from eeg_analyzer.engine.dsp.fir_design import MAX_TAPS, Edge, odd, windowed_sinc
from eeg_analyzer.engine.dsp.kernels import Kernel, filter_rows, margin
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.epochs import Epochs
from eeg_analyzer.engine.model.errors import DataError


def windowed_fir(edges: Sequence[Edge], rate_hz: float, taps: int | None) -> Fir:
    if not taps and (steepest := min(edges, key=lambda edge: edge.width_hz)).taps(rate_hz) > MAX_TAPS:
        raise DataError(
            f"The edge near {steepest.middle_hz:g} Hz would need a filter of over {MAX_TAPS:,} taps.",
            "Move it away from 0 Hz and from half the sampling rate, or resample to a lower rate first.",
        )
    return Fir(windowed_sinc(edges, rate_hz, taps and odd(taps)))


def convolved(data: Data, fir: Fir) -> Data:
    return filtered(data.with_notices(*short_signal_notice(data, len(fir.coefficients) / data.rate_hz)), fir)


def filtered(data: Data, kernel: Kernel) -> Data:
    wanted = [channel.kind != "event" for channel in data.channels]
    if isinstance(data, Epochs):
        return data.map(lambda epoch: filter_rows(kernel, epoch, wanted))

    def source(channels: Sequence[int], start: int, stop: int) -> Array:
        parts = []
        for first, last in data.segments_within(start, stop):
            low, high = max(first, start - margin(kernel)), min(last, stop + margin(kernel))
            keep = slice(max(start, first) - low, min(stop, last) - low)
            parts.append(filter_rows(kernel, data.read(channels, low, high), [wanted[row] for row in channels], keep))
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)

    return replace(data, source=source)


def require_below_nyquist(data: Data, *frequencies_hz: float | None) -> None:
    for hz in frequencies_hz:
        if hz and hz >= data.rate_hz / 2:
            raise DataError(
                f"{hz:g} Hz is too high: {nyquist_words(data)}.", f"Choose a frequency below {data.rate_hz / 2:g} Hz."
            )


def nyquist_words(data: Data) -> str:
    return f"a signal sampled at {data.rate_hz:g} Hz holds only frequencies below {data.rate_hz / 2:g} Hz"


def odd_taps_notice(taps: int) -> list[str]:
    return [] if taps % 2 else [f"The filter has {odd(taps)} taps, not {taps}: only an odd number delays nothing."]


def short_signal_notice(data: Data, needed_s: float) -> list[str]:
    if isinstance(data, Epochs):
        samples, what, advice = data.n_samples, f"the {data.stage}", " If you can, filter before cutting epochs."
    else:
        samples, advice = min(stop - start for start, stop in data.segments), ""
        what = "the shortest stretch between gaps" if data.gaps else "the recording"
    if samples / data.rate_hz >= needed_s:
        return []
    return [
        f"The filter spans {needed_s:.3g} s, more than {what} ({samples / data.rate_hz:.3g} s), "
        f"so the result there is only approximate.{advice}"
    ]

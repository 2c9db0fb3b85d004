"""New channels as weighted sums of old ones, sample by sample: for picks, references, montages and interpolation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.channels import Channel
from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.epochs import Epochs
from eeg_analyzer.engine.model.recording import take_rows


@dataclass(frozen=True, eq=False)
class Blend:
    """A weighted sum of channels. Traces that share one have it computed once."""

    rows: Sequence[int]
    weights: Array

    @classmethod
    def minus_mean(cls, rows: Sequence[int]) -> "Blend":
        return cls(rows, np.full(len(rows), -1 / len(rows)))


@dataclass(frozen=True)
class Trace:
    """A new channel: the old one numbered `row`, plus a blend. Either may be left out."""

    channel: Channel
    row: int | None
    blend: Blend | None = None


def unchanged(data: Data, rows: Sequence[int]) -> list[Trace]:
    return [Trace(data.channels[row], row) for row in rows]


def mixed(data: Data, traces: Sequence[Trace]) -> Data:
    """A sample is missing only where one that it is made of is missing."""
    channels = tuple(trace.channel for trace in traces)
    if isinstance(data, Epochs):
        everything = range(len(data.channels))
        selects = not any(trace.blend for trace in traces)
        return data.map(lambda epoch: _computed(traces, everything, epoch), selects=selects, channels=channels)

    def source(wanted: Sequence[int], start: int, stop: int) -> Array:
        chosen = [traces[number] for number in wanted]
        own = [trace.row for trace in chosen if trace.row is not None]
        blends = {trace.blend for trace in chosen if trace.blend}
        if not blends:
            return data.read(own, start, stop)
        rows = sorted(set(own).union(*(blend.rows for blend in blends)))
        return _computed(chosen, rows, data.read(rows, start, stop))

    return replace(data, channels=channels, source=source)


def _computed(traces: Sequence[Trace], rows: Sequence[int], values: Array) -> Array:
    """`values` holds the old channels numbered `rows`."""
    place = {row: number for number, row in enumerate(rows)}
    out = np.empty((len(traces), values.shape[1]))
    sums: dict[Blend, Array] = {}
    with np.errstate(invalid="ignore"):  # an infinite sample counts as missing
        for trace, line in zip(traces, out, strict=True):
            if trace.blend and trace.blend not in sums:
                sums[trace.blend] = trace.blend.weights @ take_rows(values, [place[row] for row in trace.blend.rows])
            own = 0.0 if trace.row is None else values[place[trace.row]]
            np.add(own, sums[trace.blend] if trace.blend else 0.0, out=line)
    return out

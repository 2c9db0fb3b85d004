"""The traces that the import dialog shows."""

import numpy as np

from eeg_analyzer.engine.formats.preview import Preview
from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.plots.figure import Axes, Axis, Figure, Line, Mark, Rule

MOST_TRACES = 10
_MOST_EVENTS = 25


def usual_span(values: Array) -> float:
    """From trough to peak, in a stretch without an artefact; 0 for a flat or empty channel."""
    known = values[np.abs(values) < 1e150]
    if not len(known):
        return 0.0
    stretches = np.array_split(known, min(5, 1 + len(known) // 100))
    return float(np.median([np.ptp(stretch) for stretch in stretches]) or np.ptp(known))


def preview_figure(found: Preview) -> Figure | None:
    """EEG and EOG share one scale, so that a column which is no EEG stands out. Any other fills its own row."""
    data, samples = found.data, found.samples
    if data is None or samples is None or samples.shape[1] < 2:
        return None
    signals, events = data.indices("eeg", "eog", bad=True), data.indices("event")[:1]
    shown = (signals or data.indices("other"))[: MOST_TRACES - len(events)] + events
    spans = {index: usual_span(samples[index]) for index in shown}
    shared = 1.1 * float(np.median([spans[index] for index in shown if index in signals and spans[index]] or [1]))
    first, step = (data.start_s, 1 / data.rate_hz) if found.rate_is_known else (1, 1)
    x = first + step * np.arange(samples.shape[1], dtype=np.float64)
    marks: list[Mark] = []
    for row, index in enumerate(reversed(shown)):
        values = samples[index]
        known = values[np.isfinite(values)]
        height = shared if index in signals else 2.4 * (spans[index] or 1)
        trace = np.clip(values - (np.median(known) if len(known) else 0), -height, height) / height
        marks.append(Line(x, row + trace, ink="foreground" if index in signals else "muted", thin=True))
    if isinstance(data, Recording):
        places = ((data.sample_at(event.time_s), event.label) for event in data.events[:_MOST_EVENTS])
        marks += [Rule(x=x[sample], text=label[:12], ink=0) for sample, label in places if 0 <= sample < len(x)]
    names = tuple(data.channels[index].name[:18] for index in reversed(shown))
    across = Axis("Time (s)" if found.rate_is_known else "Sample", limits=(x[0], x[-1]))
    return Figure("", (Axes(tuple(marks), across, Axis(limits=(-0.7, len(shown)), categories=names)),))

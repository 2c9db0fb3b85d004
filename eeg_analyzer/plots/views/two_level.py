"""Single trials before and after two-level PCA."""

import numpy as np

from eeg_analyzer.engine.model.arrays import Array
from eeg_analyzer.engine.model.epochs import Epochs
from eeg_analyzer.engine.model.wording import counted
from eeg_analyzer.engine.steps.components.two_level import CleanedTrials
from eeg_analyzer.plots.catalogue import ViewOptions, view
from eeg_analyzer.plots.figure import Axes, Figure, Line, Mark, Points, Rule, Shade
from eeg_analyzer.plots.views.common import chosen_conditions, time_axis, voltage_axis
from eeg_analyzer.plots.views.findings import needs

MOST_TRIALS_DRAWN = 40


@view("two_level_pca", "Two-level PCA", "Components", ("condition",), needs(CleanedTrials, "Run two-level PCA first."))
def two_level_pca(data: Epochs, options: ViewOptions) -> Figure:
    every = [each for each in data.findings if isinstance(each, CleanedTrials)]
    shown = [each for each in every if each.condition in chosen_conditions(data, options)] or every
    reach = 1.05 * max(float(np.abs(trials).max()) for each in shown for trials in (each.before, each.after)) or 1.0
    y = voltage_axis(options, shown[0].unit, (-reach, reach))
    panels = []
    for each in shown:
        x, name = time_axis(each.times_s), f"{each.condition}, {counted(len(each.before), 'epoch')}"
        panels.append(Axes(_trials(each.times_s, each.before), x, y, f"{name}: before"))
        panels.append(Axes((*_trials(each.times_s, each.after), *_p3(each)), x, y, f"{each.condition}: after"))
    thinned = any(len(each.before) > MOST_TRIALS_DRAWN for each in shown)
    caption = " ".join(map(_components_kept, shown)) + (f" At most {MOST_TRIALS_DRAWN} are drawn." if thinned else "")
    return Figure(f"Two-level PCA at {shown[0].channel}", tuple(panels), columns=2, caption=caption)


def _drawn(count: int) -> slice:
    return slice(None, None, -(-count // MOST_TRIALS_DRAWN))


def _trials(times_s: Array, trials: Array) -> tuple[Mark, ...]:
    singles = (Line(times_s, trial, ink="muted", thin=True) for trial in trials[_drawn(len(trials))])
    return (Rule(y=0.0), *singles, Line(times_s, trials.mean(axis=0), "Mean"))


def _p3(found: CleanedTrials) -> tuple[Mark, ...]:
    if found.p3_window is None:
        return ()
    searched, (latencies, amplitudes), drawn = found.times_s[found.p3_window], found.p3, _drawn(len(found.after))
    return Shade(searched[0], searched[-1]), Points(latencies[drawn], amplitudes[drawn], "P3 of a trial", ink=1)


def _components_kept(found: CleanedTrials) -> str:
    levels = (
        f"{found.kept_across_channels:.1f} components across channels" if found.kept_across_channels else "",
        f"{found.kept_across_trials} of {len(found.after)} across trials" if found.kept_across_trials else "",
    )
    return f"{found.condition}: kept {' and '.join(filter(None, levels)) or 'as it was'}."

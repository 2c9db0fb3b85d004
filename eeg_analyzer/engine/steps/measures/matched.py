"""The size of each condition's response against a template: a saved average, or the other subjects of a study."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from eeg_analyzer.engine.dsp.detection import cosines, independent_blocks, onsets_apart
from eeg_analyzer.engine.dsp.matched import (
    NoiseModel,
    cosine,
    cosine_count,
    held_out_scores,
    lag_finder,
    matched_weights,
    onto_span,
)
from eeg_analyzer.engine.formats.files import read
from eeg_analyzer.engine.model.arrays import Array, BoolArray, spacing
from eeg_analyzer.engine.model.channels import electrode_key
from eeg_analyzer.engine.model.epochs import Averages, Data, Epochs
from eeg_analyzer.engine.model.errors import DataError, Remark, suggestion
from eeg_analyzer.engine.model.findings import Case, Curves, Pooled, TemplateMatch, TemplateMatches
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.progress import tracked
from eeg_analyzer.engine.model.table import Row, Table
from eeg_analyzer.engine.model.wording import listed, span_ms
from eeg_analyzer.engine.steps.averaging.average import Average
from eeg_analyzer.engine.steps.averaging.estimators import shares_kept, shrinkage_warnings
from eeg_analyzer.engine.steps.base import Phase, SpanningStep
from eeg_analyzer.engine.steps.measures.sweeps import JointMeasure, levelled, span_of, terms_of, zero_level
from eeg_analyzer.engine.steps.paradigm import label_meant
from eeg_analyzer.engine.steps.registry import applied_steps
from eeg_analyzer.engine.steps.samples import singles_of

_FEWEST_FOR_OWN_ERROR = 10
"""A condition with fewer epochs takes its standard error from the scatter of all the conditions."""
_FEWEST_FOR_ERROR = 5
_FEWEST_BLOCKS = 20
_SHIFTS, _FURTHEST = 25, 0.15
"""The template is tried at up to so many delays to either side, as far as this share of the window."""


@dataclass(frozen=True, kw_only=True)
class MatchedAmplitude(JointMeasure, SpanningStep):
    """Measures the size of each condition's response against a template: 1 is the template's size, and 0 is none.

    All channels and times are weighted by this recording's own noise, so it needs fewer epochs than a mean amplitude.
    It is linear, and few epochs do not bias it. A response of another shape or latency reads as a smaller one:
    look at the fit beside it. The template must not contain the recording that is measured.
    """

    op = "matched_amplitude"
    title = "Amplitude against a template"
    view = "template_match"

    template: str | None = param(
        None,
        label="Template",
        help="A file of saved averages, filtered and referenced like this recording.",
        refers_to="file",
        if_empty="a study's other subjects",
    )
    template_condition: str | None = param(
        None,
        label="Template's condition",
        help="Which of the template's averages or difference waves to use. All conditions are measured against it.",
        if_empty="the only one",
    )

    def apply(self, data: Data) -> Data:
        assert isinstance(data, Epochs)
        if not self.template:
            raise DataError(
                "There is no template to measure against.",
                "Choose a file of saved averages, or run the step on several subjects from the Batch menu.",
            )
        curves = self.collect(data)
        assert curves.template is not None
        found = _matches(curves, curves.template, self._title(self.template))
        notices = (*curves.notices, *_fit_warnings(found))
        return data.with_rows(self._rows(found)).with_findings(template_matches=found).with_notices(*notices)

    def collect(self, data: Epochs) -> Curves:
        rows, window = self.good_channels(data), self.window(data)
        if len(units := {data.channels[row].unit for row in rows}) > 1:
            raise DataError(f"The channels differ in unit: {listed(sorted(units))}.", "Name channels of one unit.")
        notices = list(self.bad_channel_notices(data))
        template = None
        if self.template:
            source, label = self._saved_template(self.template)
            whole = _aligned(
                source.read(label)[0], source.channel_names, source.times_s, data.channel_names, data.times_s
            )
            whole[[row for row in rows if _is_bad_in(source, data.channel_names[row])]] = np.nan
            window = self._covered(data, source, window)
            known = [row for row in rows if np.isfinite(whole[row, window]).all()]
            notices += self._left_out(data, [row for row in rows if row not in known], bool(known))
            notices += _template_warnings(source, data)
            rows, template = known, _levelled_template(whole[known], zero_level(data, window))
        curves = _curves(data, rows, window)
        singles = singles_of(data)
        notices += shrinkage_warnings(singles or data, self.title)
        if not singles:
            notices.append(
                f"{self.title}: the file holds no single epochs, so all channels and times count alike, and there is "
                "no standard error. Do not compare these values with those from whole recordings."
            )
        return replace(curves, template=template, notices=tuple(notices))

    def combine(self, cases: Sequence[Case]) -> Pooled:
        others = None if self.template else OtherSubjects(cases, self.template_condition)
        rows: list[Row] = []
        files_by_notice: dict[str, list[str]] = {}
        for case in tracked(cases, self.title):
            try:
                template = others.template_for(case) if others else case.curves.template
                assert template is not None
                found = _matches(case.curves, template, self._title(self.template))
            except DataError as error:
                files_by_notice.setdefault(error.message, []).append(case.file)
                continue
            rows += (
                replace(row, file=case.file, condition=case.condition_of(row.condition), name=self.result_name)
                for row in self._rows(found)
            )
            for text in _fit_warnings(found):
                files_by_notice.setdefault(text, []).append(case.file)
        notices = (f"{listed(files)}: {text}" for text, files in files_by_notice.items())
        return Pooled(table=Table(tuple(rows)), notices=(*(others.notices if others else ()), *notices))

    def _saved_template(self, file: str) -> tuple[Averages, str]:
        source = read(file)
        if not isinstance(source, Epochs):
            raise DataError("The template is a continuous recording.", "Average it, and save the averages.", file)
        source = source if isinstance(source, Averages) else Average().apply(source)
        known = source.labels
        if self.template_condition is None and len(known) > 1:
            raise DataError(
                f"The template holds several averages: {listed(known)}.", "Name one as the template's condition.", file
            )
        wanted = known[0] if self.template_condition is None else self.template_condition
        if (label := label_meant(wanted, known)) is None:
            raise DataError(f"The template has no condition '{wanted}'.", suggestion(wanted, known), file)
        return source, label

    def _covered(self, data: Epochs, source: Averages, window: slice) -> slice:
        """An end of the window that was left open goes no further than the template."""
        inside = np.flatnonzero(
            np.isfinite(_aligned(source.times_s[None], [""], source.times_s, [""], data.times_s)[0])
        )
        first, last = (int(inside[0]), int(inside[-1]) + 1) if inside.size else (0, 0)
        start = max(window.start, first) if self.start_s is None else window.start
        stop = min(window.stop, last) if self.stop_s is None else window.stop
        if not first <= start < stop <= last:
            raise DataError(
                f"The template covers only {span_ms(source.start_s, source.stop_s)}.", "Choose a window within that."
            )
        return slice(start, stop)

    def _left_out(self, data: Epochs, rows: list[int], some_left: bool) -> Iterator[str]:
        names = listed(data.channels[row].name for row in rows)
        if rows and (self.channels or not some_left):
            raise DataError(f"The template has no good channel for {names}.", "Name channels that both files have.")
        if rows:
            yield f"{self.title} leaves out {names}, for which the template has no good channel."

    def _title(self, file: str | None) -> str:
        source = Path(file).name if file else "the other subjects"
        return f"'{self.template_condition}' of {source}" if self.template_condition else source

    def _rows(self, found: TemplateMatches) -> Iterator[Row]:
        for match in found.matches:
            quantities = (
                ("matched_amplitude", match.amplitude, ""),
                ("matched_amplitude_se", match.error, ""),
                ("template_fit", match.fit, ""),
                ("template_lag", match.lag_s, "s"),
                ("template_lag_se", match.lag_error_s, "s"),
            )
            for measure, value, unit in quantities:
                yield Row(
                    condition=match.condition,
                    channel=self.joint_name(found.channels),
                    measure=measure,
                    value=value,
                    unit=unit,
                    n_epochs=match.n_epochs,
                    detail=self.span,
                )

    def summary(self) -> str:
        return f"Amplitude against {self._title(self.template)} {self.shown_span}".strip()

    def methods_sentence(self) -> str:
        template = "a saved average" if self.template else "the grand average of the other subjects"
        condition = f" ('{self.template_condition}')" if self.template_condition else ""
        return (
            f"The size of each response{self.place} was estimated by a matched filter, with {template}{condition} as "
            "the template and the noise covariance of the recording's own epochs."
        )


def _is_bad_in(source: Averages, name: str) -> bool:
    row = source.find_channel(name)
    return row is not None and source.channels[row].bad


def _template_warnings(source: Averages, data: Epochs) -> Iterator[str]:
    theirs, ours = (
        [step.summary() for step in applied_steps(each) if step.phase is Phase.FILTER or step.rereferences]
        for each in (source, data)
    )
    if source.history and sorted(theirs) != sorted(ours):
        yield (
            f"The template was filtered or referenced otherwise ({listed(theirs) or 'not at all'}) than this recording "
            f"({listed(ours) or 'not at all'}), so an equal response does not read 1."
        )
    if shares := shares_kept(source):
        yield f"The template is a shrunken average, which keeps {shares}. Responses read larger against it."


def _aligned(values: Array, names: Sequence[str], times_s: Array, wanted: Sequence[str], wanted_s: Array) -> Array:
    """(channels, samples) at other electrodes and times; NaN where it has none."""
    by_name = {name.casefold(): row for row, name in enumerate(names)}
    by_electrode = {electrode_key(name): row for row, name in enumerate(names)}
    result = np.full((len(wanted), len(wanted_s)), np.nan)
    slack = 1.001 * spacing(times_s)
    covered = (wanted_s >= times_s[0] - slack) & (wanted_s <= times_s[-1] + slack)
    for place, name in enumerate(wanted):
        if (row := by_name.get(name.casefold(), by_electrode.get(electrode_key(name)))) is not None:
            result[place, covered] = np.interp(wanted_s[covered], times_s, values[row])
    return result


def _levelled_template(template: Array, level: slice) -> Array:
    """Measured from the same baseline as the epochs, if it reaches that far."""
    return levelled(template, level) if np.isfinite(template[:, level]).all() else template


def _curves(data: Epochs, rows: list[int], window: slice) -> Curves:
    """The plain means, whatever the method of averaging, and the noise of each epoch."""
    singles, level, length = singles_of(data), zero_level(data, window), window.stop - window.start
    basis, source = cosines(length, cosine_count(length, data.rate_hz)), singles or data
    sums: dict[str, Array] = {}
    waves, trials = [], []
    for index, epoch in source.each_kept(doing="Measuring"):
        values, trial = levelled(epoch[rows], level), source.trials[index]
        if np.isfinite(values[:, window]).all():
            sums[trial.label] = sums.get(trial.label, 0) + values
            waves.append(values[:, window] @ basis)
            trials.append(trial)
    if not trials:
        raise DataError(
            "No epoch is left to measure.", "Raise the thresholds, or leave out channels that miss samples."
        )
    counts = Counter(trial.label for trial in trials)
    means = {label: total / counts[label] for label, total in sums.items()}
    terms = {label: terms_of(data, label) if singles else {label: 1.0} for label in data.conditions}
    terms = {label: each for label, each in terms.items() if each and each.keys() <= means.keys()}
    behind = counts if singles else {trial.label: trial.n_epochs for trial in trials}
    span_s = span_of(data, level, window)
    onsets_s = onsets_apart([trial.time_s for trial in trials], span_s)
    order = [place for place in np.argsort(onsets_s, kind="stable").tolist() if counts[trials[place].label] > 1]
    centres = {label: mean[:, window] @ basis for label, mean in means.items()}
    residuals = np.empty((len(order), *waves[0].shape), np.float32)
    for place, number in enumerate(order):
        label = trials[number].label
        residuals[place] = (waves[number] - centres[label]) * np.sqrt(counts[label] / (counts[label] - 1))
    return Curves(
        values=np.stack([sum(weight * means[part] for part, weight in each.items()) for each in terms.values()]),
        axis=data.times_s,
        axis_unit="s",
        unit=data.channels[rows[0]].unit,
        conditions=tuple(terms),
        channels=tuple(data.channels[row].name for row in rows),
        counts=tuple(min(behind[part] for part in each) for each in terms.values()),
        window=(window.start, window.stop),
        terms=terms,
        residuals=residuals,
        residual_labels=tuple(trials[number].label for number in order),
        residual_onsets_s=onsets_s[order],
        span_s=span_s,
    )


class OtherSubjects:
    """Each subject's template in a study: the mean of all the others, each of whom counts once."""

    def __init__(self, cases: Sequence[Case], condition: str | None) -> None:
        self._waves: dict[tuple[str, str], list[tuple[Curves, Array]]] = {}
        self._totals: dict[object, tuple[Array, Array]] = {}
        known: dict[str, None] = {}
        for case in cases:
            own = case.curves
            for label, wave in zip(own.conditions, own.values, strict=True):
                names = dict.fromkeys(filter(None, (label, case.condition, case.condition_of(label))))
                known |= names
                if label_meant(condition, names) if condition else label in own.terms[label]:
                    self._waves.setdefault(self._person(case), []).append((own, wave))
        if condition and not self._waves:
            raise DataError(f"No file has the template's condition '{condition}'.", suggestion(condition, known))
        if len(self._waves) < 2:
            raise DataError(
                "A template from the other subjects needs at least two subjects.",
                "Add subjects, or choose a file of saved averages as the template.",
            )
        self.notices: list[str] = []
        if not condition and len({case.condition_of(each) for case in cases for each in case.curves.conditions}) > 1:
            self.notices.append(Remark("No template condition is named, so the template is the mean of all of them."))

    @staticmethod
    def _person(case: Case) -> tuple[str, str]:
        return case.group, case.subject or case.file

    def _of(self, person: tuple[str, str], like: Curves) -> tuple[Array, Array]:
        """A subject's wave, and 1 where it is known."""
        own = self._waves.get(person, ())
        waves = [_aligned(wave, each.channels, each.axis, like.channels, like.axis) for each, wave in own]
        stack = np.reshape(waves, (-1, len(like.channels), len(like.axis)))
        count = np.isfinite(stack).sum(axis=0)
        return np.nansum(stack, axis=0) / np.maximum(count, 1), np.minimum(count, 1.0)

    def template_for(self, case: Case) -> Array:
        like = case.curves
        if (layout := (like.channels, like.axis.tobytes())) not in self._totals:
            total, count = np.sum([self._of(person, like) for person in self._waves], axis=0)
            self._totals[layout] = total, count
        total, count = np.subtract(self._totals[layout], self._of(self._person(case), like))
        template: Array = total / np.where(count > 0, count, np.nan)
        return template


def _matches(curves: Curves, template: Array, title: str) -> TemplateMatches:
    assert curves.residuals is not None
    window, step_s = slice(*curves.window), spacing(curves.axis)
    rows = np.flatnonzero(np.isfinite(template[:, window]).all(axis=1))
    if not rows.size:
        raise DataError("No other subject has its channels over the whole window.", "Choose a window that all share.")
    template, means = template[rows], curves.values[:, rows]
    basis = cosines(window.stop - window.start, curves.residuals.shape[2])
    residuals, waves = curves.residuals[:, rows].astype(np.float64), means[..., window] @ basis
    held = float(np.sum((template[:, window] @ basis) ** 2) / max(np.sum(template[:, window] ** 2), 1e-300))
    shifted, stride = _shifted(template, window)
    shifted = onto_span(shifted @ basis, (residuals, waves))
    aim = shifted[len(shifted) // 2]
    if np.linalg.norm(aim) <= 1e-9 * np.nanmax(np.abs(template)):
        raise DataError("The template is flat in the window.", "Choose another window or template.")
    noise = NoiseModel.of(residuals)
    weights, scores, find_lag = matched_weights(aim, noise), held_out_scores(aim, residuals), lag_finder(shifted, noise)
    powers, labels, matches = np.sum(residuals**2, axis=(1, 2)), np.array(curves.residual_labels), []
    for label, count, mean, wave in zip(curves.conditions, curves.counts, means, waves, strict=True):
        terms = curves.terms[label]
        error = _standard_error(curves, scores, terms)
        lag = find_lag(wave, error)
        left = sum(weight**2 * _variance_of_mean(powers, labels == part) for part, weight in terms.items())
        matches.append(
            TemplateMatch(
                condition=label,
                n_epochs=count,
                mean=mean,
                amplitude=float(np.vdot(weights, wave)),
                error=error,
                fit=cosine(wave, aim),
                best_fit=float(np.sqrt(np.maximum(1 - left / max(float(np.sum(wave**2)), 1e-300), 0))),
                lag_s=lag.steps * stride * step_s if lag else np.nan,
                lag_error_s=lag.error * stride * step_s if lag else np.nan,
            )
        )
    return TemplateMatches(
        title=title,
        channels=tuple(curves.channels[row] for row in rows),
        unit=curves.unit,
        times_s=curves.axis,
        window=window,
        template=template,
        share_used=held,
        matches=tuple(matches),
    )


def _shifted(template: Array, window: slice) -> tuple[Array, int]:
    """The window of the template at rising delays, and the samples between them. Past its ends it stays level."""
    furthest = _FURTHEST * (window.stop - window.start)
    stride = max(1, round(furthest / _SHIFTS))
    count = int(furthest / stride)
    gaps = np.flatnonzero(~np.isfinite(template).all(axis=0))
    first, last = (
        gaps[gaps < window.start].max(initial=-1) + 1,
        gaps[gaps >= window.stop].min(initial=template.shape[1]) - 1,
    )
    places = np.arange(window.start, window.stop) - stride * np.arange(-count, count + 1)[:, None]
    return template[:, np.clip(places, first, last)].transpose(1, 0, 2), stride


def _variance_of_mean(squares: Array, own: BoolArray) -> float:
    """`own` marks a condition's epochs. A lone epoch has left no residual."""
    if len(squares) < _FEWEST_FOR_ERROR:
        return np.nan
    count = int(np.count_nonzero(own))
    return float((squares[own] if count >= _FEWEST_FOR_OWN_ERROR else squares).mean()) / max(1, count)


def _standard_error(curves: Curves, scores: Array, terms: Mapping[str, float]) -> float:
    """From the scatter of the epochs; or where they overlap and so share their noise, from that of blocks of them."""
    assert curves.residual_onsets_s is not None
    labels = np.array(curves.residual_labels)
    apart = sum(weight**2 * _variance_of_mean(scores**2, labels == part) for part, weight in terms.items())
    used = np.isin(labels, list(terms))
    onsets_s = curves.residual_onsets_s[used]
    if np.any(np.diff(onsets_s) < 0.999 * curves.span_s):
        blocks, counts = independent_blocks(onsets_s, curves.span_s), Counter(curves.residual_labels)
        if len(blocks) >= _FEWEST_BLOCKS and min(counts[part] for part in terms) >= _FEWEST_BLOCKS:
            shares = np.array([terms[label] / counts[label] for label in labels[used].tolist()])
            sums = np.add.reduceat(shares * scores[used], blocks)
            return float(np.sqrt(sums @ sums * len(blocks) / (len(blocks) - 1)))
    return float(np.sqrt(apart))


def _fit_warnings(found: TemplateMatches) -> Iterator[str]:
    if found.share_used < 0.5:
        yield "Most of the template is too fast for the matched filter in so long a window. Shorten the window."
    # Other conditions, such as an oddball test's standards, are not expected to be like the template.
    largest = max(
        found.matches, key=lambda each: np.nan_to_num(each.best_fit) * each.mean[:, found.window].std(), default=None
    )
    # Where the mean is mostly noise, a poor fit says nothing of the response's shape.
    if largest and largest.best_fit > 0.75 and abs(largest.fit) < 0.5 * largest.best_fit:
        yield (
            f"The response in '{largest.condition}' is unlike the template in shape or latency. "
            "Its matched amplitude tells how much of the template it holds, and understates its size."
        )

"""Bad channels and eye artefacts, found in a continuous recording and mended."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np

from eeg_analyzer.engine.dsp.artefacts import ChannelFault, EyeArtefact, channel_faults, eye_sources
from eeg_analyzer.engine.model.channels import MICROVOLT
from eeg_analyzer.engine.model.cleaning import CleaningDecision
from eeg_analyzer.engine.model.decomposition import open_decomposition
from eeg_analyzer.engine.model.epochs import Data
from eeg_analyzer.engine.model.errors import DataError, Remark, SequenceError, suggestion
from eeg_analyzer.engine.model.parameters import param
from eeg_analyzer.engine.model.recording import Recording
from eeg_analyzer.engine.model.table import Row
from eeg_analyzer.engine.model.wording import counted, listed
from eeg_analyzer.engine.steps.base import Phase, Step
from eeg_analyzer.engine.steps.cleaning.excerpt import LOWEST_RATE_HZ, Excerpt
from eeg_analyzer.engine.steps.cleaning.eyes import EyeRemoval, removals, without_eyes
from eeg_analyzer.engine.steps.marks import BadChannels
from eeg_analyzer.engine.steps.reference import FEWEST, Interpolate, placed_rows, sites_of
from eeg_analyzer.engine.steps.registry import applied_steps

EYE_TITLES = {"blinks": "blinks", "vertical": "vertical eye movements", "sideways": "sideways eye movements"}
MARKED_BEFORE = "It was marked as bad."
_FEWEST_SECONDS, _FEWEST_SECONDS_FOR_EYES = 5, 20
_FEWEST_CHANNELS_FOR_EYES = 3


@dataclass(frozen=True, kw_only=True)
class AutoClean(Step):
    """Finds flat, noisy and disconnected channels and interpolates them, and removes blinks and eye movements.

    It needs no EOG channel, and changes nothing where it finds no artefact. A bad channel whose position is unknown
    is marked as bad instead. Each decision can be overruled in the recording's review.
    """

    op = "auto_clean"
    title = "Clean channels and eye artefacts"
    menu_group = "Channels"
    takes = ("recording",)
    phase = Phase.ARTEFACTS
    is_common = is_unique = True
    is_lazy = False

    bad_channels: Literal["interpolate", "mark", "ignore"] = param(
        "interpolate",
        label="Bad channels",
        help="What to do with channels that are bad more than half of the time.",
        choice_labels={"mark": "Mark as bad", "ignore": "Do not look for them"},
    )
    eyes: bool = param(
        True, label="Remove eye artefacts", help="Finds blinks and eye movements by ICA, and subtracts them."
    )

    @classmethod
    def disabled_reason(cls, data: Data) -> str | None:
        if open_decomposition(data):
            return "It needs channels, not components."
        if not data.indices("eeg"):
            return "There is no good EEG channel."
        if data.rate_hz < LOWEST_RATE_HZ:
            return f"It needs at least {LOWEST_RATE_HZ:g} samples a second."
        return None

    def apply(self, data: Recording) -> Recording:
        if reason := self.disabled_reason(data):
            raise DataError(reason, "Leave this step out, or move it earlier.")
        eeg, eog = data.indices("eeg"), data.indices("eog")
        excerpt = Excerpt.of(data, eeg + eog)
        if len(excerpt.starts_s) < _FEWEST_SECONDS:
            return data.with_notices(
                f"Nothing was cleaned: that takes {_FEWEST_SECONDS} s of signal outside gaps and bad spans."
            )
        data, channels = self._with_bad_marked(data, excerpt)
        data, eyes = _without_eye_artefacts(data, excerpt, eeg + eog) if self.eyes else (data, [])
        if self.bad_channels == "interpolate":
            data, channels = _interpolated(data, channels)
        decisions = (*channels, *eyes)
        result = data.with_findings(cleaning=(*data.findings.cleaning, *decisions))
        return result.with_rows(_quality_rows(decisions)).with_notices(
            *_notices(decisions, len(data.indices("eeg", bad=True)))
        )

    def _with_bad_marked(self, data: Recording, excerpt: Excerpt) -> tuple[Recording, list[CleaningDecision]]:
        if self.bad_channels == "ignore":
            return data, []
        eeg = data.indices("eeg")
        faults = {eeg[place]: fault for place, fault in channel_faults(excerpt.windows[: len(eeg)]).items()}
        if (reference := data.find_channel(data.info.reference or "")) is not None:
            faults.pop(reference, None)  # against itself, it is rightly flat
        marks = (step for step in applied_steps(data) if isinstance(step, BadChannels))
        vouched = {data.find_channel(name) for step in marks for name in step.good}
        if len(faults) == len(eeg) and vouched.isdisjoint(faults):
            raise DataError(
                "Every EEG channel is flat or missing most of the time.", "Crop to the part that was recorded."
            )
        decisions = [
            CleaningDecision(
                subject="channel",
                name=(name := data.channels[row].name),
                action="marked bad",
                reason=_why_bad(faults[row]) if row in faults else MARKED_BEFORE,
                overruled=row in faults and row in vouched,
                time_s=float(excerpt.starts_s[faults[row].window]) + 0.5 if row in faults else None,
                channels=(name,),
            )
            for row in data.indices("eeg", bad=True)
            if row in faults or data.channels[row].bad
        ]
        marked = faults.keys() - vouched
        channels = (replace(each, bad=each.bad or row in marked) for row, each in enumerate(data.channels))
        return replace(data, channels=tuple(channels)), decisions

    def summary(self) -> str:
        parts = (("channels", self.bad_channels != "ignore"), ("eye artefacts", self.eyes))
        return f"Clean {listed(words for words, is_on in parts if is_on) or 'nothing'}"

    def methods_sentence_for(self, data: Data) -> str:
        can_interpolate = len(placed_rows(data)) > FEWEST
        fate = "mark" if self.bad_channels == "interpolate" and not can_interpolate else self.bad_channels
        has_enough = len(data.indices("eeg", "eog")) >= _FEWEST_CHANNELS_FOR_EYES
        return replace(self, bad_channels=fate, eyes=self.eyes and has_enough).methods_sentence()

    def methods_sentence(self) -> str:
        fate = "interpolated by spherical splines" if self.bad_channels == "interpolate" else "left out"
        channels = f"Any channel that was flat, noisy or unrelated to the others most of the time was {fate}."
        eyes = (
            "Independent components (Picard, on a copy filtered at 1–40 Hz) were screened for blinks and eye "
            "movements by their maps and time courses, and any that were found were subtracted."
        )
        return " ".join(text for text, is_on in ((channels, self.bad_channels != "ignore"), (eyes, self.eyes)) if is_on)


@dataclass(frozen=True, kw_only=True)
class KeepEyeArtefacts(Step):
    """Overrules automatic cleaning: these kinds of eye artefact stay in this recording. It comes before that step."""

    op = "keep_eye_artefacts"
    title = "Keep eye artefacts"
    menu_group = "Marks"
    takes = ("recording",)
    phase = Phase.MARKS
    in_menus = False

    kinds: tuple[str, ...] = param(("blinks",), label="Keep", help="Any of blinks, vertical and sideways.")

    def validate(self) -> None:
        for kind in self.kinds:
            if kind not in get_args(EyeArtefact):
                raise SequenceError(f"'{kind}' is no kind of eye artefact.", suggestion(kind, EYE_TITLES))

    def apply(self, data: Recording) -> Recording:
        if any(isinstance(step, AutoClean) and step.eyes for step in applied_steps(data)):
            return data.with_notices(f"“{self.summary()}” has no effect after the cleaning. Move it before that step.")
        return data

    def summary(self) -> str:
        return f"Keep {listed(EYE_TITLES[kind] for kind in self.kinds) or 'no eye artefact'}"

    def methods_sentence(self) -> str:
        return "Components that had been taken for eye artefacts were kept after inspection."


def _why_bad(fault: ChannelFault) -> str:
    when = f"{fault.share:.0%} of the time"
    return {
        "missing": f"Its samples are missing {when}.",
        "flat": f"It is flat {when}.",
        "noisy": f"It is noisy {when}: {fault.measure:.1f} times the usual size, and unlike its neighbours.",
        "disconnected": f"It seems disconnected {when}: it follows no other channel (r = {fault.measure:.2f}).",
    }[fault.kind]


def _interpolated(data: Recording, decisions: list[CleaningDecision]) -> tuple[Recording, list[CleaningDecision]]:
    placed = placed_rows(data)
    has_enough = sum(not data.channels[row].bad for row in placed) >= FEWEST
    names = [each.name for each in decisions if has_enough and data.channel_index(each.name) in placed]
    if wanted := tuple(name for name in names if data.channels[data.channel_index(name)].bad):
        result = Interpolate(channels=wanted).apply(data)
        assert isinstance(result, Recording), "it keeps the stage"
        data = result
    return data, [replace(each, action="interpolated") if each.name in names else each for each in decisions]


def _without_eye_artefacts(
    data: Recording, excerpt: Excerpt, read: list[int]
) -> tuple[Recording, list[CleaningDecision]]:
    """`read` are the excerpt's channels, of which some have since been marked as bad."""
    sizes = np.nan_to_num(excerpt.windows.std(axis=2))
    is_live = dict(zip(read, np.median(sizes, axis=1) > 1e-4, strict=True))
    eeg, eog = data.indices("eeg"), [row for row in data.indices("eog") if is_live[row]]
    rows = eeg + eog
    excerpt = excerpt.without_gross_artefacts([read.index(row) for row in rows])
    if needed := _needed_for_eyes(data, rows, excerpt):
        return data.with_notices(f"Eye artefacts were not looked for: that takes {needed}."), []
    sites = sites_of(data, eeg)
    sources = eye_sources(excerpt.windows.reshape(len(rows), -1), excerpt.rate_hz, sites, len(eog))
    kept = {kind for step in applied_steps(data) if isinstance(step, KeepEyeArtefacts) for kind in step.kinds}
    found = removals(data, rows, sources)
    decisions = []
    for each in found:
        strongest = np.argsort(-np.abs(each.source.pattern[: len(eeg)]))[:4]
        names = tuple(data.channels[eeg[place]].name for place in strongest)
        decisions.append(
            CleaningDecision(
                subject="eyes",
                name=each.source.kind,
                action="removed",
                reason=_why_eyes(each, names[0], len(excerpt.starts_s)),
                overruled=each.source.kind in kept,
                time_s=excerpt.time_at(each.source.example),
                channels=names,
            )
        )
    if not found and not eog and np.isnan(sites).all():
        data = data.with_notices(
            "With neither an EOG channel nor electrode positions, eye artefacts may have been missed."
        )
    return without_eyes(data, rows, [each for each in found if each.source.kind not in kept]), decisions


def _needed_for_eyes(data: Recording, rows: list[int], excerpt: Excerpt) -> str | None:
    if len(rows) < _FEWEST_CHANNELS_FOR_EYES:
        return "three good channels"
    if any(data.channels[row].unit != MICROVOLT for row in rows):
        return "channels in µV"
    return (
        f"{_FEWEST_SECONDS_FOR_EYES} s of usable signal" if len(excerpt.starts_s) < _FEWEST_SECONDS_FOR_EYES else None
    )


def _why_eyes(removal: EyeRemoval, strongest: str, seconds: int) -> str:
    source = removal.source
    what = (
        f"{counted(source.count, 'blink')} in {seconds} s, of about {source.size_uv:.0f} µV"
        if source.count
        else f"Slow waves of {source.size_uv:.0f} µV RMS"
    )
    evidence = {
        "map": f"with the eyes' map (r = {source.likeness:.2f})",
        "eog": f"following the EOG (r = {source.likeness:.2f})",
        "shape": "known by their shape alone",
    }[source.evidence]
    where = "throughout" if removal.share == 1 else f"at blinks only, {removal.share:.0%} of the time"
    return f"{what} at {strongest}, {evidence}. Removed {where}."


def _done(decisions: tuple[CleaningDecision, ...], action: str) -> list[str]:
    return [each.name for each in decisions if each.action == action and not each.overruled]


def _quality_rows(decisions: tuple[CleaningDecision, ...]) -> Iterator[Row]:
    yield Row(measure="channels_interpolated", value=len(_done(decisions, "interpolated")))
    yield Row(measure="channels_marked_bad", value=len(_done(decisions, "marked bad")))
    yield Row(measure="components_removed", value=len(_done(decisions, "removed")))


def _notices(decisions: tuple[CleaningDecision, ...], n_channels: int) -> Iterator[str]:
    if (count := len(_done(decisions, "interpolated"))) > n_channels / 4:
        yield f"{count} of {n_channels} channels are interpolated. That is too many to trust measures taken at them."
    if marked := _done(decisions, "marked bad"):
        yield f"Marked as bad and not interpolated: {listed(marked)}."
    if removed := _done(decisions, "removed"):
        yield Remark(f"Removed from the EEG: {listed(EYE_TITLES[kind] for kind in removed)}.")
    if not decisions:
        yield Remark("Automatic cleaning found nothing to change in the recording.")

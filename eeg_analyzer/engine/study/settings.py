"""The choices of a study beyond its sequence. Each class is a table in the study file and a form in the editor."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from eeg_analyzer.engine.model.arrays import Array, spacing
from eeg_analyzer.engine.model.errors import SequenceError
from eeg_analyzer.engine.model.parameters import Settings, param
from eeg_analyzer.engine.model.wording import natural_key
from eeg_analyzer.engine.steps.base import require_in_order
from eeg_analyzer.engine.study.files.discovery import compiled


@dataclass(frozen=True, kw_only=True)
class Labels(Settings):
    """Where each file's subject, group and condition come from, unless its own row says."""

    detect: bool = param(
        True,
        label="Detect",
        help="Read BIDS names such as sub-01, and a participants.tsv or participants.csv that lies with the files.",
    )
    participants: str | None = param(
        None,
        label="Participants table",
        help="A TSV or CSV table with a column participant_id, subject or file.",
        refers_to="file",
        if_empty="detected",
    )
    group_column: str = param("group", label="Group column", help="The column of that table that holds the group.")
    factors: tuple[str, ...] = param(
        (), label="Factor columns", help="Further columns of that table that are factors, such as sex.", if_empty="none"
    )
    pattern: str | None = param(
        None,
        label="Name pattern",
        help="How a file's name tells its labels, such as {group}/{subject}_{condition}; * stands for anything. "
        "Any other name in braces is a further factor.",
        if_empty="none",
    )
    rename: tuple[str, ...] = param(
        (), label="Rename", help="Plainer names for groups, conditions and events, such as R01=eyes open or 1=Standard."
    )

    def validate(self) -> None:
        if self.pattern:
            compiled(self.pattern)
        for entry in self.rename:
            if not all(map(str.strip, entry.partition("="))):
                raise SequenceError(f"'{entry}' renames nothing.", "Write the old name, = and the new name.")

    @property
    def new_names(self) -> dict[str, str]:
        """By the old ones. Of two entries for one name, the first holds."""
        names: dict[str, str] = {}
        for old, new in (entry.split("=", 1) for entry in self.rename):
            names.setdefault(old.strip(), new.strip())
        return names


@dataclass(frozen=True, kw_only=True)
class Rules(Settings):
    """How each subject's files and reviews are used, and how many good epochs a subject needs to be included."""

    use_reviews: bool = param(
        False,
        label="Use each file's review",
        help="The bad channels and spans, annotations, chosen epochs and dropped components in a recording's saved "
        "session apply to that recording alone.",
    )
    pool_runs: bool = param(
        False, label="Pool runs", help="Treat the files of one subject and condition as one recording."
    )
    weigh_runs: bool = param(
        False,
        label="Weigh runs by epochs",
        help="A subject's files of one condition count by their numbers of good epochs, instead of all alike.",
        only_for=("pool_runs", (False,)),
    )
    min_epochs: int | None = param(
        None,
        label="Fewest good epochs",
        help="A condition with fewer good epochs than this is left out for that subject.",
        minimum=1,
        if_empty="no minimum",
    )
    equal_epochs: bool = param(
        False,
        label="Equal epoch counts",
        help="Keep as many epochs of each condition for everyone as the subject with the fewest has.",
    )


@dataclass(frozen=True, kw_only=True)
class Statistics(Settings):
    """What is compared, and how. Choose before you see the results."""

    anova: bool = param(
        False,
        label="ANOVA",
        help="Test the groups, the conditions, any further factors and their interactions in one design.",
    )
    channel_factor: bool = param(
        False,
        label="Channel as a factor",
        help="One ANOVA over the chosen channels, instead of one for each.",
        only_for=("anova", (True,)),
    )
    event_pattern: str | None = param(
        None,
        label="Factors in events",
        help="How an event's label tells its factors, such as {emotion}/{side}.",
        if_empty="one factor",
        only_for=("anova", (True,)),
    )
    covariates: tuple[str, ...] = param(
        (),
        label="Covariates",
        help="Columns of the participants table, such as age, that the ANOVA and the correlations adjust for.",
        if_empty="none",
    )
    correlate: tuple[str, ...] = param(
        (),
        label="Correlate with",
        help="Columns of the participants table, such as a symptom score.",
        if_empty="nothing",
    )
    compare: Literal["auto", "groups", "conditions", "both", "nothing"] = param(
        "auto",
        label="Compare in pairs",
        help="Conditions are compared within subjects.",
        choice_labels={"auto": "Groups, or else conditions", "both": "Groups and conditions"},
    )
    test: Literal["t", "rank"] = param(
        "t",
        label="Test",
        help="Rank tests are not swayed by a few extreme values.",
        choice_labels={"t": "Welch or paired t-test", "rank": "Mann–Whitney or Wilcoxon rank test"},
    )
    alternative: Literal["different", "less", "greater"] = param(
        "different",
        label="Hypothesis",
        help="A one-sided test needs the order to be given.",
        choice_labels={
            "different": "They differ (two-sided)",
            "less": "The first is less (one-sided)",
            "greater": "The first is greater (one-sided)",
        },
    )
    order: tuple[str, ...] = param(
        (), label="Order", help="Groups or conditions in the order wanted. A difference is the first minus the second."
    )
    unit: Literal["subject", "file", "epoch"] = param(
        "subject",
        label="Unit",
        help="What counts as one observation. Files and epochs of one subject are not independent.",
    )
    correction: Literal["holm", "fdr", "bonferroni", "none"] = param(
        "holm",
        label="Correction",
        help="For multiple comparisons, over all the tests of the study.",
        choice_labels={"fdr": "False discovery rate (Benjamini–Hochberg)"},
    )
    confidence_percent: float = param(
        95.0,
        label="Confidence",
        help="The intervals' confidence level. At 95, a p below 0.05 is significant.",
        minimum=50,
        maximum=99.99,
    )
    measures: tuple[str, ...] | None = param(
        None, label="Measures", help="The measures to compare and draw, or their names, such as P300.", if_empty="all"
    )
    channels: tuple[str, ...] | None = param(
        None, label="Channels", help="The channels to compare and draw.", refers_to="channel", if_empty="all"
    )
    conditions: tuple[str, ...] | None = param(
        None, label="Conditions", help="The conditions or events to compare and draw.", if_empty="all"
    )
    averages: bool = param(
        True, label="Grand averages", help="Average waveforms and the weights of components over subjects."
    )
    clusters: bool = param(
        False, label="Cluster test", help="Compare whole waveforms by permutation.", only_for=("averages", (True,))
    )
    join_channels: bool | None = param(
        None,
        label="Join neighbours",
        help="Let a cluster spread over neighbouring electrodes. Automatic does so in a study with an ANOVA.",
        if_empty="automatic",
        only_for=("clusters", (True,)),
    )
    permutations: int = param(
        2000,
        label="Permutations",
        help="More permutations give a more precise p value.",
        minimum=100,
        maximum=1_000_000,
        only_for=("clusters", (True,)),
    )
    start_s: float | None = param(
        None,
        label="Waveforms from",
        help="The start of what is drawn and tested.",
        if_empty="the start",
        shown_in="ms",
        only_for=("averages", (True,)),
    )
    stop_s: float | None = param(
        None,
        label="Waveforms to",
        help="The end of what is drawn and tested.",
        if_empty="the end",
        shown_in="ms",
        only_for=("averages", (True,)),
    )
    jackknife: bool = param(
        False,
        label="Jackknife latencies",
        help="Test fractional-area latencies in grand averages that leave out one subject at a time.",
        only_for=("averages", (True,)),
    )
    quality: bool = param(
        False,
        label="Quality of subjects",
        help="Work out each file's measurement error, and report the files that stand out.",
    )
    reliability: bool = param(
        False,
        label="Reliability and planning",
        help="How reliable each measure is, and how many epochs and subjects a further study needs.",
    )
    sessions: tuple[str, ...] = param(
        (),
        label="Sessions",
        help="The conditions of files that repeat one test, such as day 1, day 2.",
        if_empty="ses- or {session} in the names",
        only_for=("reliability", (True,)),
    )
    planned_difference: float | None = param(
        None,
        label="Difference to find",
        help="The smallest difference that matters, in the results table's unit: µV, or seconds for a latency.",
        above=0,
        if_empty="as found",
        only_for=("reliability", (True,)),
    )
    power_percent: float = param(
        80.0,
        label="Power",
        help="The wanted chance of finding a true difference.",
        minimum=50,
        maximum=99.9,
        only_for=("reliability", (True,)),
    )

    def validate(self) -> None:
        if self.event_pattern:
            compiled(self.event_pattern)
        require_in_order(self.start_s, self.stop_s, "The window of the waveforms")
        if self.alternative != "different" and not self.order:
            raise SequenceError(
                "A one-sided test needs to know which group or condition is the first.",
                'Give the order, such as order = ["patient", "control"].',
            )

    @property
    def alpha(self) -> float:
        return round(1 - self.confidence_percent / 100, 10)

    @property
    def joins_channels(self) -> bool:
        return self.anova if self.join_channels is None else self.join_channels

    def rank(self, label: str) -> tuple[object, ...]:
        """For sorting groups, conditions and levels."""
        order = [name.casefold() for name in self.order]
        place = order.index(label.casefold()) if label.casefold() in order else len(order) + (not label)
        return place, natural_key(label)

    def window_of(self, times_s: Array) -> slice:
        """The points of [start, stop), each end rounded to the nearest."""
        shifted = times_s + spacing(times_s) / 2
        ends = -np.inf if self.start_s is None else self.start_s, np.inf if self.stop_s is None else self.stop_s
        return slice(*np.searchsorted(shifted, ends, side="right").tolist())


@dataclass(frozen=True, kw_only=True)
class Running(Settings):
    """Where and how hard a study runs. It changes no result, and is not saved with the study."""

    jobs: int | None = param(
        None, label="Workers", help="How many files are worked on at once.", minimum=1, if_empty="all cores"
    )
    memory_mb: int | None = param(
        None,
        label="Memory (MB)",
        help="Fewer files run at once where they would need more than this.",
        minimum=1,
        if_empty="3/4 of what is free",
    )
    scheduler: str | None = param(
        None,
        label="Dask scheduler",
        help="The address of a cluster's scheduler, such as tcp://host:8786.",
        if_empty="this computer",
    )
    fresh: bool = param(False, label="Redo all", help="Work on every file again, even if nothing has changed.")

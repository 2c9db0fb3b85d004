"""What the component browser reads from the signal, away from the GUI thread. No Qt."""

from dataclasses import dataclass, replace

from eeg_analyzer.engine.formats.tables import Sheet
from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.decomposition import Decomposition
from eeg_analyzer.engine.model.epochs import Epochs
from eeg_analyzer.gui.panels.component_choice import Choice
from eeg_analyzer.plots.catalogue import ViewOptions
from eeg_analyzer.plots.components import Courses, mapping_notice


@dataclass(frozen=True, eq=False)
class Survey:
    found: Decomposition
    courses: Courses
    description: str
    subject: tuple[object, ...]
    """All that the courses depend on."""


def survey_of(choice: Choice, options: ViewOptions, earlier: Survey | None) -> Survey:
    """Dropping a component seldom changes the time courses, so `earlier` is used again where it holds."""
    cutting = choice.cutting()
    is_paged = choice.origin.stage == "recording" and not cutting
    subject = (choice.origin, cutting, is_paged and (options.start_s, options.stop_s))
    if earlier and earlier.subject == subject:
        return earlier
    signal = choice.every_component()
    if cutting:
        signal = _only_at(cutting[0].apply(signal), cutting[1]) or signal
    what = "Averages by condition" if isinstance(signal, Epochs) else "The page on show"
    description = f"{what}, in {choice.found.unit} against seconds. {mapping_notice(choice.found)}".strip()
    return Survey(choice.found, Courses.of(signal, choice.found, options), description, subject)


def _only_at(epochs: Data, times_s: frozenset[float | None]) -> Epochs | None:
    assert isinstance(epochs, Epochs), "the step gives epochs"
    trials = tuple(each if each.time_s in times_s else replace(each, dropped="later on") for each in epochs.trials)
    chosen = replace(epochs, trials=trials)
    return chosen if chosen.kept else None


def matrix_sheet(found: Decomposition) -> Sheet:
    rows = zip(found.components, found.shares_percent.tolist(), found.unmixing.tolist(), strict=True)
    return Sheet(
        ("Component", "Power (%)", *found.channel_names),
        tuple((name, share, *weights) for name, share, weights in rows),
    )

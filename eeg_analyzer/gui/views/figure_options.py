"""What a figure of the recording in front is to show: from the cursor, the page and the user's choices."""

from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.decomposition import open_decomposition
from eeg_analyzer.engine.model.epochs import Epochs
from eeg_analyzer.gui.state.document import Document
from eeg_analyzer.gui.state.preferences import Preferences
from eeg_analyzer.gui.state.session import window_of
from eeg_analyzer.plots.catalogue import View, ViewOptions


def data_for(view: View, document: Document) -> Data:
    """What the traces show, where this view can show it; or else the latest result that has something for it."""
    session = document.session
    shown, latest_first = session.outcome.results[session.shown_number], session.outcome.results[::-1]
    if view.section in ("Signals", "Frequency"):
        candidates = [session.display.on_screen or shown, shown, *latest_first]
    elif view.section == "Averaging":  # of single epochs on show, it is the averages further on that are meant
        alike = [data for data in latest_first if bool(open_decomposition(data)) == bool(open_decomposition(shown))]
        candidates = [*[shown] * (shown.stage == "averages"), *alike, *latest_first]
    else:
        candidates = list(latest_first)
    return next((data for data in candidates if view.obstacle(data) is None), document.data)


def options_for(data: Data, document: Document, preferences: Preferences) -> ViewOptions:
    display = document.session.display
    same_clock = (data.stage == "recording") == (document.shown.stage == "recording")
    start_s, stop_s = window_of(data, display.window_s if isinstance(data, Epochs) else display.page_s)
    return ViewOptions(
        channel=display.channel if display.channel in data.channel_names else None,
        time_s=display.cursor_s if same_clock else None,
        start_s=start_s,
        stop_s=stop_s,
        negative_up=preferences.switch("negative_up"),
    )

"""The montage on screen. It is a way of looking, and changes no result."""

from contextlib import suppress
from functools import lru_cache

from eeg_analyzer.engine.model.data import Data
from eeg_analyzer.engine.model.decomposition import open_decomposition
from eeg_analyzer.engine.model.errors import DataError
from eeg_analyzer.engine.steps.montage import Montage, available_montages
from eeg_analyzer.gui.state.workspace import Workspace

_AS_RECORDED = Montage(kind="as_recorded")


def on_offer(workspace: Workspace) -> dict[str, Montage]:
    """By name, 'As recorded' first."""
    document = workspace.current
    if not document or open_decomposition(document.shown):
        return {_AS_RECORDED.shown_name: _AS_RECORDED}
    session = document.session
    return _fitting(session.outcome.results[session.shown_number], session.display.montage)


@lru_cache(1)
def _fitting(data: Data, chosen: Montage | None) -> dict[str, Montage]:
    offered = available_montages(data)
    with suppress(DataError):
        if chosen and offered.get(chosen.shown_name) != chosen and chosen.apply(data):
            offered[chosen.shown_name] = chosen
    return offered


def place_of_shown(workspace: Workspace, offered: dict[str, Montage]) -> int:
    shown = workspace.current.session.display.montage if workspace.current else None
    return next((place for place, montage in enumerate(offered.values()) if montage == shown), 0)


def show(workspace: Workspace, montage: Montage | None) -> None:
    if workspace.current:
        workspace.current.session.display.montage = None if montage == _AS_RECORDED else montage
        _fitting.cache_clear()
        workspace.changed.emit()


def show_next(workspace: Workspace, direction: int) -> None:
    offered = on_offer(workspace)
    show(workspace, list(offered.values())[(place_of_shown(workspace, offered) + direction) % len(offered)])

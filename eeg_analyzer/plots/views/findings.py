"""Registering a view that shows what one step has found."""

from collections.abc import Callable
from typing import TypeVar

from eeg_analyzer.engine.model.data import Data

T = TypeVar("T")


def needs(kind: type, remedy: str) -> Callable[[Data], str | None]:
    """The obstacle of a view of a finding."""
    return lambda data: None if data.finding(kind) else remedy


def latest(data: Data, kind: type[T]) -> T:
    found = data.finding(kind)
    assert found is not None, "a view's obstacle is asked first"
    return found

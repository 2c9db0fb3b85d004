"""How long work reports progress and is cancelled, for the window and the command line alike.

The caller wraps the work in `reporting(listener)`; the work, however deep, calls `report`.
A listener cancels by raising `Cancelled`.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias, TypeVar

Listener: TypeAlias = Callable[[float, str], None]
"""Takes the share done (0 to 1) and a few words on what is being done."""

T = TypeVar("T")
_listener: ContextVar[Listener | None] = ContextVar("progress", default=None)


class Cancelled(BaseException):
    """The user stopped the work. No `Exception`, so that no handler mistakes it for a failure."""


@contextmanager
def reporting(listener: Listener | None) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def report(share_done: float, doing: str) -> None:
    if listener := _listener.get():
        listener(share_done, doing)


def tracked(items: Sequence[T], doing: str) -> Iterator[T]:
    """Iterate, reporting before each item."""
    for done, item in enumerate(items):
        report(done / len(items), doing)
        yield item

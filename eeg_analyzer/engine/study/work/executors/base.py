"""The one small interface behind which work is done."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import Protocol, TypeVar

A = TypeVar("A")
R = TypeVar("R")


class WorkerLostError(Exception):
    """A worker died before it had answered."""


class Executor(Protocol):
    def slots(self) -> int:
        """How many tasks can run at once, just now."""

    def submit(self, work: Callable[[A], R], argument: A) -> Future[R]:
        """Start `work`, a function at the top of a module. The future may fail with `WorkerLostError`."""

    def close(self) -> None:
        """Stop what still runs, and leave no thread or process behind."""


class InlineExecutor:
    """Works in the caller's thread, which spares a single file the start of a process."""

    def slots(self) -> int:
        return 1

    def submit(self, work: Callable[[A], R], argument: A) -> Future[R]:
        future: Future[R] = Future()
        future.set_result(work(argument))
        return future

    def close(self) -> None:
        pass

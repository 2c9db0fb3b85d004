"""Keeping an executor busy within a memory budget, and minding progress, cancel and lost workers."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, replace
from typing import Generic

from eeg_analyzer.engine.model.errors import AnalyzerError
from eeg_analyzer.engine.study.work.executors.base import A, Executor, R, WorkerLostError

PATIENCE_S = 300.0
"""How long a cluster may be without workers."""
_TICK_S = 0.05


@dataclass(frozen=True)
class Task(Generic[A]):
    number: int
    argument: A
    need: int = 0
    """Of memory, in bytes."""
    lost_once: str = ""
    """How its first worker died."""


def dispatch(
    executor: Executor,
    work: Callable[[A], R],
    tasks: Iterable[Task[A]],
    budget: float,
    on_start: Callable[[Task[A]], None],
    on_tick: Callable[[bool], None],
) -> Iterator[tuple[Task[A], R | WorkerLostError]]:
    """Each task with its answer, as they finish. `on_tick` hears whether there are workers, and may cancel.

    A task that needs more than the budget runs alone. So does, at the end, one whose worker died: the cause may
    have been its neighbours' appetite.
    """
    waiting = deque(tasks)
    running: dict[Future[R], Task[A]] = {}
    staffed_at = time.monotonic()

    def may_start(task: Task[A], slots: int) -> bool:
        together = [task, *running.values()]
        fits = sum(each.need for each in together) <= budget and not any(each.lost_once for each in together)
        return len(running) < slots and (fits or not running)

    def start_what_fits(slots: int) -> None:
        while waiting and may_start(waiting[0], slots):
            task = waiting.popleft()
            on_start(task)
            running[executor.submit(work, task.argument)] = task

    while waiting or running:
        slots = executor.slots()
        on_tick(slots > 0)
        if slots:
            staffed_at = time.monotonic()
        elif time.monotonic() - staffed_at > PATIENCE_S:
            raise AnalyzerError(
                "The cluster has no workers.", "Start some, and run the study again: finished files are kept."
            )
        start_what_fits(slots)
        if not running:
            time.sleep(_TICK_S)
        finished: list[tuple[Task[A], R | WorkerLostError]] = []
        for future in wait(running, _TICK_S, FIRST_COMPLETED).done:
            task = running.pop(future)
            try:
                finished.append((task, future.result()))
            except WorkerLostError as error:
                if task.lost_once:
                    finished.append((task, error))
                else:
                    waiting.append(replace(task, lost_once=str(error)))
        try:
            start_what_fits(slots)  # workers need not wait while the answers are stored
        finally:
            yield from finished

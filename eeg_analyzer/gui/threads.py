"""The threads that lanes run in, and the collecting of garbage while they do."""

import gc
import threading
import time
from collections.abc import Callable
from functools import cache
from itertools import count
from queue import SimpleQueue

from PySide6.QtCore import QTimer

_Inbox = SimpleQueue[Callable[[], None] | None]
_idle: list[_Inbox] = []
_threads: dict[threading.Thread, _Inbox] = {}


def run_in_thread(work: Callable[[], None]) -> None:
    """Threads are kept, as starting one costs a frame a millisecond or more.

    Unlike those of the standard pool, they do not keep the program from ending.
    """
    if not _idle:
        inbox = _Inbox()
        thread = threading.Thread(target=_serve, args=(inbox,), name="eeg-analyzer worker", daemon=True)
        _threads[thread] = inbox
        thread.start()
    else:
        inbox = _idle.pop()
    inbox.put(work)


def _serve(inbox: _Inbox) -> None:
    while work := inbox.get():
        work()
        del work  # or an idle thread would hold on to a closed recording
        _idle.append(inbox)


def end_threads(timeout_s: float) -> None:
    """Before the program ends: let cancelled work clear up after itself."""
    deadline = time.monotonic() + timeout_s
    for inbox in _threads.values():
        inbox.put(None)
    for thread in _threads:
        thread.join(max(0.0, deadline - time.monotonic()))
    _threads.clear()
    _idle.clear()


def collect_in_this_thread_only(wanted: bool) -> None:
    """Python collects garbage in whichever thread happens to run, but a Qt object must die in the one that owns it."""
    timer = _collecting_timer()
    if not wanted:
        timer.stop()
        gc.enable()
    elif not timer.isActive():
        gc.disable()
        timer.start()


@cache
def _collecting_timer() -> QTimer:
    timer, rounds = QTimer(interval=500), count(1)
    timer.timeout.connect(lambda: gc.collect(1 if next(rounds) % 60 else 2))
    return timer

"""Sharing array work between the cores."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
MOST_THREADS = 8
_this_thread = threading.local()


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_limit() -> int:
    """OMP_NUM_THREADS, which batch workers set so as not to crowd each other, or else the cores at hand."""
    asked = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if asked.isdecimal() and int(asked) > 0:
        return int(asked)
    return min(usable_cores(), MOST_THREADS)


def share_cores(among: int) -> None:
    """This thread is one of `among` that work at once, so its `for_each` takes only its part of the cores."""
    _this_thread.among = among


def for_each(work: Callable[[T], None], items: Sequence[T]) -> None:
    """Do `work` on every item, in any order. No thread outlives the call."""
    threads = min(thread_limit() // getattr(_this_thread, "among", 1), len(items))
    if threads > 1:
        with ThreadPoolExecutor(threads, "signal") as pool:
            list(pool.map(work, items))
    else:
        for item in items:
            work(item)

"""A worker process: it takes tasks from standard input and answers on standard output."""

import os
import pickle
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from eeg_analyzer.engine.model.progress import Cancelled, reporting

GRACE_S = 1.0
"""How long a task has to tidy up once it is no longer wanted."""


def serve() -> None:
    """Work until standard input closes, as it does when the parent cancels, ends or is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C reaches the parent too, which decides
    questions, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    for standard in (0, 1):  # no library may touch the pipes: what it prints would pass for an answer
        os.dup2(nowhere, standard)
    tasks: queue.SimpleQueue[tuple[Callable[[Any], Any], Any] | None] = queue.SimpleQueue()
    unwanted = threading.Event()

    def listen() -> None:
        try:
            with suppress(EOFError, OSError):
                while True:
                    tasks.put(pickle.load(questions))
        finally:
            unwanted.set()
            tasks.put(None)
            time.sleep(GRACE_S)
            os._exit(1)

    def stop_if_unwanted(share: float, doing: str) -> None:
        if unwanted.is_set():
            raise Cancelled

    threading.Thread(target=listen, daemon=True).start()
    with suppress(Cancelled, BrokenPipeError), reporting(stop_if_unwanted):
        while task := tasks.get():
            work, argument = task
            pickle.dump(work(argument), answers, pickle.HIGHEST_PROTOCOL)
            answers.flush()
    if sys.stderr:
        sys.stderr.flush()
    os._exit(0)

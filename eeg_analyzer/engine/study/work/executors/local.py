"""Worker processes on this computer, each with one file at a time, so that a death costs only that file.

The standard pools fail every task when one worker dies, and import the caller's script anew in each worker.
Tasks and answers are pickled, but only through the pipes between a process and the workers that it started.
"""

import os
import pickle
import queue
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from threading import Lock
from typing import Any

from eeg_analyzer.engine.about import WORKER_FLAG
from eeg_analyzer.engine.study.work.executors.base import A, R, WorkerLostError
from eeg_analyzer.engine.study.work.executors.worker import GRACE_S

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


class LocalExecutor:
    """Workers start when they are first needed."""

    def __init__(self, workers: int) -> None:
        self._slots = workers
        self._threads = ThreadPoolExecutor(workers, "batch")
        self._idle: queue.SimpleQueue[_Worker] = queue.SimpleQueue()
        self._started: list[_Worker] = []
        self._lock = Lock()
        self._closed = False

    def slots(self) -> int:
        return self._slots

    def submit(self, work: Callable[[A], R], argument: A) -> Future[R]:
        return self._threads.submit(self._ask, work, argument)

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for worker in self._started:
            worker.dismiss()
        for worker in self._started:
            worker.wait()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._started:
            worker.release()

    def _ask(self, work: Callable[[A], R], argument: A) -> Any:
        worker = self._free_worker()
        try:
            answer = worker.ask(work, argument)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError) as error:
            worker.dismiss()
            status = worker.wait()
            worker.release()
            raise WorkerLostError(f"signal {-status}" if status < 0 else f"exit status {status}") from error
        self._idle.put(worker)
        return answer

    def _free_worker(self) -> "_Worker":
        with suppress(queue.Empty):
            return self._idle.get_nowait()
        with self._lock:
            if self._closed:
                raise WorkerLostError("cancelled")
            try:
                self._started.append(_Worker())
            except OSError as error:
                raise WorkerLostError(f"it could not be started: {error.strerror}") from error
            return self._started[-1]


class _Worker:
    def __init__(self) -> None:
        # One thread each: workers do not crowd each other, and sums do not depend on how many there are.
        environment = os.environ | dict.fromkeys(_THREAD_VARIABLES, "1")
        if getattr(sys, "frozen", False):
            command = [sys.executable, WORKER_FLAG]
        else:
            command = [sys.executable, "-P", "-c", f"import {__package__}.worker as w; w.serve()"]
            environment["PYTHONPATH"] = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
        self._process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=None if os.environ.get("EEG_ANALYZER_DEBUG") else subprocess.DEVNULL,
            env=environment,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        assert self._process.stdin and self._process.stdout
        self._tasks, self._answers = self._process.stdin, self._process.stdout

    def ask(self, work: Callable[[A], R], argument: A) -> Any:
        self._tasks.write(pickle.dumps((work, argument)))
        self._tasks.flush()
        return pickle.load(self._answers)

    def dismiss(self) -> None:
        with suppress(OSError):
            self._tasks.close()

    def wait(self) -> int:
        try:
            return self._process.wait(2 * GRACE_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
            return self._process.wait()

    def release(self) -> None:
        self._answers.close()

"""Where files are worked on (here, in worker processes or on a Dask cluster), and keeping those busy.

Each worker process has one file at a time, so that its death costs only that file.
The standard pools fail every task when one worker dies, and import the caller's script anew in each worker.
Tasks and answers are pickled, but only through the pipes between a process and the workers that it started.
"""

import logging
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from threading import Lock
from typing import Any, Protocol, TypeVar

from eeg_analyzer.engine.about import WORKER_FLAG
from eeg_analyzer.engine.model.errors import AnalyzerError, SequenceError
from eeg_analyzer.engine.model.progress import Cancelled, reporting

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


MB = 2**20
WORKER_BYTES = 200 * MB
"""A worker with its libraries loaded and a lazy recording open."""
_GROWTH, _GROWTH_IF_COMPRESSED = 4, 16  # 16-bit samples become 64-bit ones
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def default_budget() -> int:
    import psutil

    free = int(psutil.virtual_memory().available)
    for limit in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            free = min(free, int(Path(limit).read_text()))
    return free * 3 // 4


def need_of(parts: Iterable[Path]) -> int:
    """An estimate on the safe side, as if the files were read whole: most formats and steps take far less."""
    need = WORKER_BYTES
    for part in parts:
        with suppress(OSError):
            need += part.stat().st_size * (_GROWTH_IF_COMPRESSED if part.suffix.lower() == ".gz" else _GROWTH)
    return need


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
            command = [sys.executable, "-P", "-c", f"import {__name__} as executors; executors.serve()"]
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


CONNECT_S = 10.0
_RECOUNT_S = 0.5


class ClusterExecutor:
    """When a worker dies, the scheduler hands its file to another; `lost` tells which workers went."""

    def __init__(self, address: str, most: int | None) -> None:
        try:
            from distributed import Client
        except ImportError as error:
            raise SequenceError(
                "Running on a cluster needs Dask, which is not installed.",
                "The standalone program cannot be given it: leave the scheduler empty, or install with pip."
                if getattr(sys, "frozen", False)
                else "Install it with: pip install distributed",
            ) from error
        logging.getLogger("distributed").setLevel(logging.CRITICAL)  # what matters is told in plain words
        self._address, self._most = address, most
        try:
            self._client = Client(address, timeout=CONNECT_S, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise self._unreachable(error) from error
        self._running: set[Any] = set()
        self._threads: dict[str, int] = {}
        self._counted_at = -_RECOUNT_S
        self.lost: list[str] = []

    def slots(self) -> int:
        if time.monotonic() - self._counted_at >= _RECOUNT_S:
            self._count_workers()
        return min(sum(self._threads.values()), self._most or 2**31)

    def submit(self, work: Callable[[A], R], argument: A) -> Future[R]:
        future: Future[R] = Future()

        def finish(remote: Any) -> None:
            try:
                future.set_result(remote.result())
            except BaseException as error:  # a cancelled task raises what is no Exception
                future.set_exception(WorkerLostError(f"Dask reports {type(error).__name__}"))
            self._running.discard(remote)

        try:
            remote = self._client.submit(work, argument, pure=False)
        except Exception as error:
            raise self._unreachable(error) from error
        self._running.add(remote)
        remote.add_done_callback(finish)
        return future

    def close(self) -> None:
        with suppress(AnalyzerError):
            self._count_workers()
        with suppress(OSError, TimeoutError):
            self._client.close(timeout=CONNECT_S)

    def _count_workers(self) -> None:
        try:
            if self._client.status != "running":
                raise ConnectionError("the connection was lost")
            threads = self._client.nthreads()
        except Exception as error:
            raise self._unreachable(error) from error
        self.lost += [worker for worker in self._threads if worker not in threads]
        self._threads, self._counted_at = threads, time.monotonic()

    def _unreachable(self, error: Exception) -> AnalyzerError:
        why = str(error).partition("\n")[0] or type(error).__name__
        return AnalyzerError(
            f"The Dask scheduler at {self._address} cannot be reached ({why}).",
            "Check its address and that it runs, then run the study again: finished files are kept.",
        )


PATIENCE_S = 300.0
"""How long a cluster may be without workers."""
_TICK_S = 0.05


def dispatch(
    executor: Executor,
    work: Callable[[A], R],
    arguments: Mapping[int, A],
    needs: Mapping[int, int],
    budget: float,
    on_start: Callable[[int], None],
    on_tick: Callable[[bool], None],
) -> Iterator[tuple[int, R | WorkerLostError, str]]:
    """As they finish: each argument's number, its result, and how its first worker died, if one did.

    `needs` and `budget` are bytes of memory. What needs more than the budget runs alone. So does, at the end, what
    lost its worker: the others may have taken its memory. `on_tick` hears whether there are workers, and may cancel.
    """
    waiting = deque(arguments)
    running: dict[Future[R], int] = {}
    lost_once: dict[int, str] = {}
    had_workers_at = time.monotonic()

    def may_start(number: int, slots: int) -> bool:
        together = [number, *running.values()]
        fits = sum(needs[each] for each in together) <= budget and lost_once.keys().isdisjoint(together)
        return len(running) < slots and (fits or not running)

    def start_what_fits(slots: int) -> None:
        while waiting and may_start(waiting[0], slots):
            number = waiting.popleft()
            on_start(number)
            running[executor.submit(work, arguments[number])] = number

    while waiting or running:
        slots = executor.slots()
        on_tick(slots > 0)
        if slots:
            had_workers_at = time.monotonic()
        elif time.monotonic() - had_workers_at > PATIENCE_S:
            raise AnalyzerError(
                "The cluster has no workers.", "Start some, and run the study again: finished files are kept."
            )
        start_what_fits(slots)
        if not running:
            time.sleep(_TICK_S)
        finished: list[tuple[int, R | WorkerLostError, str]] = []
        for future in wait(running, _TICK_S, FIRST_COMPLETED).done:
            number = running.pop(future)
            try:
                finished.append((number, future.result(), lost_once.get(number, "")))
            except WorkerLostError as error:
                if number in lost_once:
                    finished.append((number, error, lost_once[number]))
                else:
                    lost_once[number] = str(error)
                    waiting.append(number)
        try:
            start_what_fits(slots)  # workers need not wait while the results are stored
        finally:
            yield from finished

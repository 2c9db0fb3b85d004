"""Workers of a Dask cluster, which see the same files under the same paths."""

import logging
import sys
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

from eeg_analyzer.engine.model.errors import AnalyzerError, SequenceError
from eeg_analyzer.engine.study.work.executors.base import A, R, WorkerLostError

CONNECT_S = 10.0
_CENSUS_S = 0.5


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
        self._counted_at = -_CENSUS_S
        self.lost: list[str] = []

    def slots(self) -> int:
        if time.monotonic() - self._counted_at >= _CENSUS_S:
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

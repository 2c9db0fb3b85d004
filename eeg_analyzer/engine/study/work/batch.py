"""Getting errands done on many files: from the store where nothing has changed, or else by workers."""

import math
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, TypeAlias

from eeg_analyzer.engine.about import __version__
from eeg_analyzer.engine.model.parameters import parameters_of
from eeg_analyzer.engine.model.progress import report, tracked
from eeg_analyzer.engine.model.wording import counted
from eeg_analyzer.engine.study.files.sources import Source
from eeg_analyzer.engine.study.settings import Running
from eeg_analyzer.engine.study.work import memory
from eeg_analyzer.engine.study.work.dispatch import Task, dispatch
from eeg_analyzer.engine.study.work.executors.base import Executor, InlineExecutor, WorkerLostError
from eeg_analyzer.engine.study.work.job import Errand, Job, perform
from eeg_analyzer.engine.study.work.outcome import Failure, Outcome, Product
from eeg_analyzer.engine.study.work.stamps import Inventory, stamp
from eeg_analyzer.engine.study.work.store import Store, key_of

State: TypeAlias = Literal["waiting", "running", "done", "unchanged", "excluded", "failed"]


@dataclass(frozen=True)
class FileStatus:
    """News of one file while a study runs. 'unchanged' is done, by an earlier run."""

    path: str
    """As in `Study.members().files`."""
    state: State
    message: str = ""
    """Why it failed or is excluded."""


@dataclass(frozen=True)
class Answer:
    key: str
    """Under which the store has the details."""
    outcome: Outcome | Failure


Orders: TypeAlias = Sequence[tuple[Source, Sequence[Errand]]]


@dataclass
class Batch:
    store: Store
    running: Running
    on_status: Callable[[FileStatus], None]
    notices: list[str] = field(default_factory=list)
    worked_on: set[str] = field(default_factory=set)
    """The names of the sources that the store could not answer for."""

    def tell(self, source: Source, state: State, message: str = "") -> None:
        for path in source.paths:
            self.on_status(FileStatus(str(path), state, message))

    def answers(self, orders: Orders, doing: str) -> list[list[Answer]]:
        """For each source, an answer to each of its errands. Each is stored as soon as it is there."""
        inventory, tasks = Inventory(), []
        keys: list[list[str]] = []
        known: dict[str, Outcome | Failure] = {}
        missing: dict[int, list[str]] = {}
        for number, (source, errands) in enumerate(tracked(orders, "Looking for changes")):
            stamps = inventory.stamps(source.paths)
            keys.append([_key(stamps, errand) for errand in errands])
            wanted = dict(zip(keys[-1], errands, strict=True))
            known |= {key: stored for key in wanted if (stored := self._stored(key))}
            if lacking := [key for key in wanted if key not in known]:
                missing[number] = lacking
                job = Job(source.paths, tuple(wanted[key] for key in lacking), __version__)
                tasks.append(Task(number, job, memory.need_of(map(Path, stamps))))
            if errands:
                self.tell(source, "waiting" if lacking else "done" if source.name in self.worked_on else "unchanged")
        with closing(self._performed(tasks, orders, doing)) as performed:
            for number, products in performed:
                known |= self._kept(orders[number][0], dict(zip(missing[number], products, strict=True)))
        return [[Answer(key, known[key]) for key in each] for each in keys]

    def _kept(self, source: Source, products: dict[str, Product | Failure]) -> dict[str, Outcome | Failure]:
        """A failure is not stored: its cause may be gone next time."""
        for key, product in products.items():
            if isinstance(product, Product):
                self.store.save(key, product)
        self.worked_on.add(source.name)
        failure = next((each for each in products.values() if isinstance(each, Failure)), None)
        self.tell(source, "failed" if failure else "done", failure.reason if failure else "")
        return {key: each.outcome if isinstance(each, Product) else each for key, each in products.items()}

    def _stored(self, key: str) -> Outcome | None:
        outcome = None if self.running.fresh else self.store.outcome(key)
        return outcome if outcome and all(stamp(Path(path)) == was for path, was in outcome.stamps.items()) else None

    def _performed(
        self, tasks: Sequence[Task[Job]], orders: Orders, doing: str
    ) -> Generator[tuple[int, Sequence[Product | Failure]]]:
        done = len(orders) - len(tasks)

        def on_tick(staffed: bool) -> None:
            words = f"{doing}: {done} of {counted(len(orders), 'file')} done"
            report(done / len(orders), words if staffed else "Waiting for the cluster's workers")

        def on_start(task: Task[Job]) -> None:
            self.tell(orders[task.number][0], "running")

        if not tasks:
            return
        with self._executor(len(tasks), alone=len(orders) == 1) as (executor, budget):
            for task, answer in dispatch(executor, perform, tasks, budget, on_start, on_tick):
                done += 1
                if isinstance(answer, WorkerLostError):
                    cause = f"Workers died repeatedly on this file ({answer})."
                    answer = [Failure(f"{cause} It may be damaged, or too large for the memory.")]
                    answer *= len(task.argument.errands)
                elif task.lost_once:
                    name = orders[task.number][0].name
                    self.notices.append(f"A worker died ({task.lost_once}) on {name}, which was then done again.")
                yield task.number, answer

    @contextmanager
    def _executor(self, tasks: int, alone: bool) -> Iterator[tuple[Executor, float]]:
        """With the memory budget. A cluster's workers mind their own memory."""
        if self.running.scheduler:
            from eeg_analyzer.engine.study.work.executors.cluster import ClusterExecutor

            with closing(ClusterExecutor(self.running.scheduler, self.running.jobs)) as cluster:
                yield cluster, math.inf
            if cluster.lost:
                self.notices.append(f"The cluster lost {counted(len(cluster.lost), 'worker')}; others took over.")
        elif alone:
            yield InlineExecutor(), math.inf
        else:
            from eeg_analyzer.engine.study.work.executors.local import LocalExecutor

            budget = self.running.memory_mb * memory.MB if self.running.memory_mb else memory.default_budget()
            with closing(LocalExecutor(min(tasks, self.running.jobs or memory.usable_cores()))) as local:
                yield local, budget


def _key(stamps: dict[str, str], errand: Errand) -> str:
    named_files = [
        stamp(Path(name))
        for step in errand.sequence.steps
        for parameter in parameters_of(type(step))
        if parameter.refers_to == "file" and (name := getattr(step, parameter.name))
    ]
    steps = [[step.op, step.to_mapping()] for step in errand.sequence.steps]
    options = errand.sequence.import_options.to_mapping()
    return key_of(stamps, steps, options, named_files, errand.save_as, errand.averages)

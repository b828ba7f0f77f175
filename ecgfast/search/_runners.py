"""Where tasks run: on the threads of this process, or on a Dask cluster (see `_cluster`)."""

from collections.abc import Iterator, Sequence
from typing import Protocol

from ecgfast._base.threads import Pool
from ecgfast.search._evaluator import Evaluator, Report, Sweep
from ecgfast.search._tasks import Task


class Runner(Protocol):
    @property
    def workers(self) -> int: ...

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[Task, Report]]:
        """Each task with its outcomes, in any order."""

    def close(self) -> None:
        """Stops whatever still runs."""


class ThreadRunner:
    def __init__(self, sweep: Sweep, threads: int) -> None:
        self.workers, self._pool = threads, Pool(threads)
        self._evaluator = Evaluator(sweep, threads, self._pool)

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[Task, Report]]:
        return self._pool.as_finished(self._evaluator, tasks)

    def close(self) -> None:
        self._pool.close()

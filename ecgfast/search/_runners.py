"""Where tasks run: on the threads of this process, or on a Dask cluster (see `_cluster`)."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ecgfast.search._evaluator import Evaluator, Sweep
from ecgfast.search._tasks import Task
from ecgfast.svm._engine import as_finished


class Runner(Protocol):
    @property
    def workers(self) -> int: ...

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[Task, NDArray[np.void]]]:
        """Each task with its outcomes, in any order."""

    def close(self) -> None:
        """Stops whatever still runs."""


class ThreadRunner:
    def __init__(self, sweep: Sweep, threads: int) -> None:
        self.workers = threads
        self._evaluator = Evaluator(sweep, threads)
        self._pool = ThreadPoolExecutor(threads, "ecgfast-search")

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[Task, NDArray[np.void]]]:
        if self.workers == 1:
            return ((task, self._evaluator(task)) for task in tasks)
        futures = {self._pool.submit(self._evaluator, task): task for task in tasks}
        return ((futures[future], future.result()) for future in as_finished(futures))

    def close(self) -> None:
        self._evaluator.stop[0] = 1
        self._pool.shutdown(cancel_futures=True)

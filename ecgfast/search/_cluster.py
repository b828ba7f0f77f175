"""Tasks on a Dask cluster.

The data travels once, in a worker plugin. The scheduler hands that to every worker, also one that joins
or restarts later, so no task depends on anything that a dying worker could take with it.
"""

import uuid
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from distributed import WorkerPlugin, as_completed, get_worker
from numpy.typing import NDArray

from ecgfast._base.threads import Pool
from ecgfast.search._evaluator import Evaluator, Sweep
from ecgfast.search._tasks import Task
from ecgfast.svm import BackendError

MOST_ATTEMPTS = 10


class SweepPlugin(WorkerPlugin):
    def __init__(self, sweep: Sweep) -> None:
        self.sweep = sweep

    def setup(self, worker: Any) -> None:
        limit = worker.memory_manager.memory_limit or np.inf
        sweep = replace(self.sweep, memory_mb=min(self.sweep.memory_mb, limit / 2**20 / 2))
        self.pool = Pool(1)  # the threads are Dask's
        self.evaluator = Evaluator(sweep, worker.state.nthreads, self.pool)

    def teardown(self, worker: Any) -> None:
        self.pool.close()


class RemoteTask:
    """A callable, because Dask would search the tuples of a task that came as an argument."""

    def __init__(self, task: Task, plugin_name: str) -> None:
        self.task, self.plugin_name = task, plugin_name

    def __call__(self) -> NDArray[np.void] | None:
        """None if the search has ended, or this worker is closing."""
        plugin = get_worker().plugins.get(self.plugin_name)
        try:
            return plugin.evaluator(self.task) if plugin else None
        except InterruptedError:
            return None


class ClusterRunner:
    def __init__(self, sweep: Sweep, client: Any) -> None:
        self._client, self._name = client, f"ecgfast-sweep-{uuid.uuid4().hex}"
        self._futures: dict[Any, Task] = {}
        client.register_plugin(SweepPlugin(sweep), name=self._name)
        self.workers = max(2, sum(client.nthreads().values()))

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[Task, NDArray[np.void]]]:
        for _ in range(MOST_ATTEMPTS):
            self._futures = {
                self._client.submit(RemoteTask(task, self._name), pure=False): task for task in tasks
            }
            tasks = []
            for future, outcomes in as_completed(self._futures, self._client.loop, with_results=True):
                if outcomes is None:
                    tasks.append(self._futures[future])
                elif isinstance(outcomes, BaseException):
                    raise outcomes
                else:
                    yield self._futures[future], outcomes
            if not tasks:
                return
        raise BackendError("Dask workers keep turning the search's tasks away; see the workers' logs")

    def close(self) -> None:
        if self._client.status == "running":
            self._client.cancel(list(self._futures))
            self._client.unregister_worker_plugin(self._name)

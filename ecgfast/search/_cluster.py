"""Tasks on a Dask cluster.

The data travels once, in a worker plugin. The scheduler hands that to every worker, also one that joins
or restarts later, so no task depends on anything that a dying worker could take with it.
"""

import os
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from distributed import WorkerPlugin, as_completed, get_worker
from distributed.comm import get_address_host

from ecgfast._base.threads import Pool
from ecgfast.search._evaluator import Evaluator, Report, Sweep
from ecgfast.search._tasks import Task
from ecgfast.svm import BackendError
from ecgfast.svm._engine import Engine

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

    def __init__(self, task: Task, plugin_name: str, seats: dict[str, tuple[int, int]]) -> None:
        self.task, self.plugin_name, self.seats = task, plugin_name, seats

    def __call__(self) -> Report | None:
        """None if the search has ended, or this worker is closing."""
        worker = get_worker()
        plugin = worker.plugins.get(self.plugin_name)
        if worker.address in self.seats:
            Engine.share_gpus(*self.seats[worker.address])
        try:
            return plugin.evaluator(self.task) if plugin else None
        except InterruptedError:
            return None


class ClusterRunner:
    def __init__(self, sweep: Sweep, client: Any) -> None:
        self._client, self._name = client, f"ecgfast-sweep-{uuid.uuid4().hex}"
        self._futures: dict[Any, Task] = {}
        self._seats: dict[str, tuple[int, int]] = {}
        client.register_plugin(SweepPlugin(sweep), name=self._name)
        self.workers = max(2, sum(client.nthreads().values()))

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[Task, Report]]:
        for _ in range(MOST_ATTEMPTS):
            seats = self._current_seats()
            self._futures = {
                self._client.submit(RemoteTask(task, self._name, seats), pure=False): task for task in tasks
            }
            tasks = []
            for future, report in as_completed(self._futures, self._client.loop, with_results=True):
                if report is None:
                    tasks.append(self._futures[future])
                elif isinstance(report, BaseException):
                    raise report
                else:
                    yield self._futures[future], report
            if not tasks:
                return
        raise BackendError("Dask workers keep turning the search's tasks away; see the workers' logs")

    def _current_seats(self) -> dict[str, tuple[int, int]]:
        """For each worker, its rank among those of its machine that see the same GPUs, and their number."""
        if self._client.nthreads().keys() != self._seats.keys():
            visible = self._client.run(os.getenv, "CUDA_VISIBLE_DEVICES", on_error="ignore")
            benches: dict[Any, list[str]] = {}
            for address in sorted(visible):
                benches.setdefault((get_address_host(address), visible[address]), []).append(address)
            self._seats = {
                address: (rank, len(bench))
                for bench in benches.values()
                for rank, address in enumerate(bench)
            }
        return self._seats

    def close(self) -> None:
        if self._client.status == "running":
            self._client.cancel(list(self._futures))
            self._client.unregister_worker_plugin(self._name)

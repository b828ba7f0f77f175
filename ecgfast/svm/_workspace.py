"""What one thread needs to train machines on one layout, and how such threads are run."""

from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import InputError
from ecgfast._core.svm import kernel as svm_kernel
from ecgfast._core.svm import rows as svm_rows
from ecgfast._core.svm import solver as svm_solver
from ecgfast.svm._kernel import Kernel
from ecgfast.svm._layout import Layout

Item = TypeVar("Item")
Result = TypeVar("Result")
MEGABYTE = 1 << 20
POLL_SECONDS = 0.1
DEFAULT_MAX_ITER = 10_000_000


class Machines(NamedTuple):
    coefficients: NDArray[np.float64]  # machines by positions
    intercepts: NDArray[np.float64]
    steps: NDArray[np.int64]
    converged: bool


class KernelOverflowError(InputError):
    def __init__(self, message: str = "the kernel overflows; scale the features, or lower gamma or degree"):
        super().__init__(message)


def new_stop_flag() -> NDArray[np.uint8]:
    return np.zeros(1, np.uint8)


def row_storage(n_positions: int, most_bytes: float) -> NDArray[np.float32]:
    """Room for as many rows as fit, or can be used. Pages that are never written cost no memory."""
    n_rows = min(n_positions, max(svm_rows.FEWEST_ROWS, int(most_bytes // (4 * n_positions))))
    return svm_kernel.aligned_array(n_rows * n_positions, np.float32)


class Workspace:
    """The native solver and its cache of kernel rows. `weights` and `targets` are by position."""

    def __init__(
        self,
        layout: Layout,
        weights: NDArray[np.float64],
        storage: NDArray[np.float32],
        stop: NDArray[np.uint8],
        *,
        measures: NDArray[np.float32] | None = None,
        targets: NDArray[np.float64] | None = None,
    ) -> None:
        self.layout, self.weights, self.stop = layout, weights, stop
        self.rows = svm_rows.KernelRows(layout.panels, layout.starts, storage, measures)
        self.solver = svm_solver.Solver(
            self.rows, weights, np.ones(layout.size) if targets is None else targets, stop
        )

    def train(
        self,
        kernel: Kernel,
        costs: NDArray[np.float64],
        tol: float,
        max_iter: int,
        start: NDArray[np.float64] | None = None,
        growth: float = 1.0,
    ) -> Machines:
        """A machine for each row of `costs`, which holds a signed C for each segment.

        `start`, which is overwritten, holds coefficients that were found with C `growth` times smaller.
        """
        coefficients = np.zeros((len(costs), self.layout.size)) if start is None else start
        intercepts, steps = np.empty(len(costs)), np.empty(len(costs), np.int64)
        self.rows.use_kernel(*kernel.codes)
        converged = self.solver.train(costs, tol, max_iter, growth, coefficients, intercepts, steps)
        if not converged and np.isnan(intercepts).any():
            raise KernelOverflowError
        return Machines(coefficients, intercepts, steps, converged)

    def margins(
        self, kernel: Kernel, machines: Machines, segments: NDArray[np.int32], positions: NDArray[np.int64]
    ) -> NDArray[np.float64]:
        """Points by machines, for the points at `positions`, which lie in `segments`."""
        margins = np.empty((len(machines.intercepts), len(positions)))
        self.rows.use_kernel(*kernel.codes)
        self.solver.evaluate(machines.coefficients, machines.intercepts, segments, positions, margins)
        return margins.T


def as_finished(futures: Collection[Future[Result]]) -> Iterator[Future[Result]]:
    """Like `as_completed`, whose endless wait misses a Ctrl-C that the system hands to another thread."""
    finished: SimpleQueue[Future[Result]] = SimpleQueue()
    for future in futures:
        future.add_done_callback(finished.put)
    left = len(futures)
    while left:
        with suppress(Empty):
            yield finished.get(timeout=POLL_SECONDS)
            left -= 1


def run_stoppable(
    function: Callable[[Item], Result], items: Iterable[Item], threads: int, stop: NDArray[np.uint8]
) -> list[Result]:
    """Map on threads. Only the main thread sees Ctrl-C, so it passes that, or any error, on by `stop`."""
    if threads == 1:
        return list(map(function, items))
    pool = ThreadPoolExecutor(threads)
    try:
        futures = [pool.submit(function, item) for item in items]
        for future in as_finished(futures):
            future.result()
        return [future.result() for future in futures]
    except BaseException:
        stop[0] = 1
        raise
    finally:
        pool.shutdown(cancel_futures=True)

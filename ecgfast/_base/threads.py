"""Thread counts and the thread pool. Kernels release the GIL, so threads use all cores."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING, Self, TypeVar

from ecgfast._base.errors import InputError

if TYPE_CHECKING:
    from concurrent.futures import Future

Item = TypeVar("Item")
Result = TypeVar("Result")
POLL_SECONDS = 0.1  # an endless wait misses a Ctrl-C that the system hands to another thread


def thread_count(n_jobs: int | None) -> int:
    """Threads for `n_jobs`, as in scikit-learn: None is one, -1 all cores, -2 all but one."""
    if n_jobs is None:
        return 1
    if not isinstance(n_jobs, Integral) or n_jobs == 0:
        raise InputError(f"n_jobs must be a number of threads, or -1 for all cores, not {n_jobs!r}")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return int(n_jobs) if n_jobs > 0 else max(1, cores + 1 + int(n_jobs))


class Pool:
    """Runs calls on `threads` threads, or in the caller's own if that is one.

    Only the main thread sees Ctrl-C. Closing the pool passes that, or any error, on to the calls that
    still run, by setting `stop[0]`.
    """

    def __init__(self, threads: int) -> None:
        self.threads, self.stop, self._executor = threads, bytearray(1), None
        if threads > 1:
            from concurrent.futures import ThreadPoolExecutor

            self._executor = ThreadPoolExecutor(threads, "ecgfast")

    def in_order(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Like `map`, and never more than two items a thread ahead of the consumer."""
        if self._executor is None:
            yield from map(function, items)
            return
        pending: deque[Future[Result]] = deque()
        for item in items:
            pending.append(self._executor.submit(function, item))
            if len(pending) >= 2 * self.threads:
                yield _result(pending.popleft())
        while pending:
            yield _result(pending.popleft())

    def each(self, function: Callable[[Item], object], items: Iterable[Item]) -> None:
        for _ in map(function, items) if self._executor is None else self.in_order(function, items):
            pass

    def start(self, function: Callable[[], Result]) -> Callable[[], Result]:
        """Begin a call, and return what gives its result. Without threads it runs when that is asked."""
        if self._executor is None:
            return function
        return partial(_result, self._executor.submit(function))

    def as_finished(
        self, function: Callable[[Item], Result], items: Iterable[Item]
    ) -> Iterator[tuple[Item, Result]]:
        """Each item with its result, as soon as that is ready."""
        if self._executor is None:
            yield from ((item, function(item)) for item in items)
            return
        from queue import Empty, SimpleQueue

        finished: SimpleQueue[Future[Result]] = SimpleQueue()
        pending = {self._executor.submit(function, item): item for item in items}
        for future in pending:
            future.add_done_callback(finished.put)
        while pending:
            with suppress(Empty):
                future = finished.get(timeout=POLL_SECONDS)
                yield pending.pop(future), future.result()

    def share(self, function: Callable[[Item], object], items: Iterable[Item]) -> None:
        """For a call that runs in the pool: it works through the items, and idle threads join in."""
        left = deque(items)

        def work() -> None:
            while True:
                if self.stop[0]:
                    raise InterruptedError("the work was stopped")
                try:
                    item = left.popleft()
                except IndexError:
                    return
                function(item)

        executor, wanted = self._executor, min(self.threads, len(left)) - 1
        helpers = [executor.submit(work) for _ in range(wanted)] if executor else []
        work()
        for helper in helpers:
            if not helper.cancel():
                _result(helper)

    def close(self) -> None:
        self.stop[0] = 1
        if self._executor is not None:
            self._executor.shutdown(cancel_futures=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


SERIAL = Pool(1)


def _result(future: "Future[Result]") -> Result:
    while not future.done():
        with suppress(TimeoutError):
            future.exception(POLL_SECONDS)
    return future.result()


def ordered_map(
    function: Callable[[Item], Result], items: Iterable[Item], n_jobs: int | None
) -> Iterator[Result]:
    """`Pool.in_order`, on a pool of its own."""
    with Pool(thread_count(n_jobs)) as pool:
        yield from pool.in_order(function, items)

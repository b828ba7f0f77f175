"""Long-lived processes for ThunderSVM, which can crash, hang or exit, and is not safe from threads."""

import atexit
import os
import pickle
import select
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ecgfast._base.errors import EcgfastError
from ecgfast._base.threads import POLL_SECONDS


class BackendError(EcgfastError, RuntimeError):
    """ThunderSVM or a cluster worker is missing, has failed, or has died.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from ecgfast.svm import BackendError, SVC
    >>> X, y = load_iris(return_X_y=True)
    >>> try:
    ...     svc = SVC(backend="thundersvm").fit(X, y)
    ... except BackendError:
    ...     svc = SVC().fit(X, y)
    >>> svc.predict(X[:1]).tolist()
    [0]
    """


class Worker:
    """A new interpreter, never a fork: OpenMP hangs in a forked child."""

    def __init__(self, device: int | None) -> None:
        self.device = device  # its GPU, or None
        self.log = tempfile.TemporaryFile()  # noqa: SIM115
        process: Any = subprocess.Popen(
            [sys.executable, "-P", str(Path(__file__).with_name("_worker.py"))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self.log,
            env={**os.environ, "OMP_WAIT_POLICY": "passive"},
        )
        pickle.dump(sys.path, process.stdin)
        self.process = process

    @property
    def alive(self) -> bool:
        return self.process.poll() is None

    def call(self, name: str, *arguments: Any, give_up: Callable[[], Any]) -> Any:
        """Run a function of the worker. If `give_up()` turns true first, raises InterruptedError."""
        try:
            pickle.dump((name, arguments), self.process.stdin)
            self.process.stdin.flush()
            while not select.select([self.process.stdout], [], [], POLL_SECONDS)[0]:
                if give_up():
                    raise InterruptedError("the fit was stopped")
            succeeded, result = pickle.load(self.process.stdout)
        except (BrokenPipeError, EOFError, pickle.UnpicklingError) as error:
            raise BackendError(self._obituary()) from error
        if not succeeded:
            raise BackendError(result)
        return result

    def _obituary(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(5)
        code = self.process.returncode or 0
        self.log.seek(0)
        last_words = self.log.read().decode(errors="replace").strip().splitlines()[-1:]
        cause = f"signal {-code}" if code < 0 else f"exit code {code}"
        return ": ".join([f"the ThunderSVM process died with {cause}", *last_words])

    def close(self) -> None:
        self.process.kill()
        self.process.wait()
        for file in (self.process.stdin, self.process.stdout, self.log):
            with suppress(OSError):
                file.close()


class Pool:
    """Idle workers, kept for the next fit: at most one for each GPU, or on a CPU one for each caller."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self.idle: list[Worker] = []
        self.busy_devices: list[int | None] = []
        self.rank, self.peers = 0, 1
        self.changed = threading.Condition()

    def share_gpus(self, rank: int, peers: int) -> None:
        """Says that this process is number `rank` of `peers` that see the same GPUs."""
        with self.changed:
            self.rank, self.peers = rank, peers
            self.changed.notify_all()

    def _free_devices(self, gpus: int) -> list[int | None]:
        if not gpus:
            return [None]
        own = range(self.rank % gpus, gpus, self.peers)
        return [device for device in own if device not in self.busy_devices]

    @contextmanager
    def borrow(self, gpus: int) -> Iterator[Worker]:
        with self.changed:
            device = self.changed.wait_for(lambda: self._free_devices(gpus))[0]
            for dead in [worker for worker in self.idle if not worker.alive]:
                self.idle.remove(dead)
                dead.close()
            waiting = [at for at, worker in enumerate(self.idle) if worker.device == device]
            worker = self.idle.pop(waiting[-1]) if waiting else Worker(device)
            self.busy_devices.append(worker.device)
        try:
            yield worker
        except BaseException:
            worker.close()  # it may still be at work, and its reply would go to the next caller
            raise
        finally:
            with self.changed:
                self.busy_devices.remove(worker.device)
                self.idle += [worker] if worker.alive else []
                self.changed.notify()

    def close(self) -> None:
        with self.changed:
            while self.idle:
                self.idle.pop().close()


POOL = Pool()
atexit.register(POOL.close)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=POOL.forget)  # the workers still belong to the parent

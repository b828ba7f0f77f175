"""Which ThunderSVM is installed, and whether it works. It is never imported into this process."""

import threading
import time
from contextlib import closing
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from ecgfast.svm.thunder._process import POOL, BackendError, Worker

PROBE_SECONDS = 120
_PROBING = threading.Lock()


@dataclass(frozen=True)
class ThunderSvmStatus:
    """What `thundersvm_status` found.

    Attributes
    ----------
    build : {"gpu", "cpu", None}
        None if ThunderSVM is not installed.
    usable : bool
        Whether it trained a small problem.
    gpus : int
        The GPUs that it can use. ``backend="auto"`` takes ThunderSVM only if there is one.
    reason : str
        The finding in words.

    Examples
    --------
    >>> from ecgfast.svm import thundersvm_status
    >>> thundersvm_status().build in ("gpu", "cpu", None)
    True
    """

    build: str | None
    usable: bool
    gpus: int
    reason: str


@cache
def installed_build() -> str | None:
    """The CPU and CUDA packages share one name, so look for CUDA's symbols in the library."""
    try:
        spec = find_spec("thundersvm")
    except ValueError:
        return None
    if spec is None or spec.origin is None:
        return None
    package = Path(spec.origin).parent
    folders = package, package.parent.parent / "build" / "lib"  # where its own loader looks
    libraries = [path for folder in folders for path in sorted(folder.glob("libthundersvm.*"))]
    return "gpu" if libraries and b"cusparse" in libraries[0].read_bytes() else "cpu"


def gpus_for_auto() -> int:
    """Starts no process unless a GPU build is installed."""
    return thundersvm_status().gpus if installed_build() == "gpu" else 0


def thundersvm_status() -> ThunderSvmStatus:
    """Find ThunderSVM and try it in another process, since it may abort. The answer is remembered.

    Examples
    --------
    >>> from ecgfast.svm import thundersvm_status
    >>> status = thundersvm_status()
    >>> status.usable or len(status.reason) > 0
    True
    """
    with _PROBING:
        return _probe()


@cache
def _probe() -> ThunderSvmStatus:
    build = installed_build()
    if build is None:
        return ThunderSvmStatus(None, False, 0, "not installed (pip install 'ecgfast[thundersvm]')")
    try:
        gpus = _try_out(build)
    except (BackendError, OSError) as error:
        cause = f"no answer in {PROBE_SECONDS} s" if isinstance(error, InterruptedError) else error
        return ThunderSvmStatus(build, False, 0, f"a {build.upper()} build is installed, but fails ({cause})")
    if gpus:
        return ThunderSvmStatus(
            build, True, gpus, f"a GPU build works on {gpus} GPU(s), so backend='auto' uses it for large fits"
        )
    reason = "a CPU build works; backend='auto' takes the native solver, which is faster on a CPU"
    return ThunderSvmStatus(build, True, 0, reason)


def _try_out(build: str) -> int:
    deadline = time.monotonic() + PROBE_SECONDS

    def late() -> bool:
        return time.monotonic() > deadline

    gpus = 0
    if build == "gpu":  # counted first, so that the trial stays off the GPUs of other processes
        with closing(Worker(None)) as counter:
            gpus = counter.call("count_gpus", give_up=late)
    with POOL.borrow(gpus) as worker:
        points, labels = np.arange(8.0).reshape(4, 2), np.array([0, 0, 1, 1])
        options = {"gamma": 0.1, "n_jobs": 1, "gpu_id": worker.device or 0}
        support, _ = worker.call("train", points, labels, options, worker.device, give_up=late)
        if len(support) < 2:
            raise BackendError("it gave a wrong answer on a small problem")
    return gpus

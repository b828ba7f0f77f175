"""The process that runs ThunderSVM. It is run as a script, and imports nothing from ecgfast.

Each request is a pickled (function name, arguments) on standard input, and gets (succeeded, result).
"""

import ctypes
import os
import pickle
import signal
import sys
from functools import cache
from typing import Any

CARD_SHARE = 0.75  # of a GPU's memory; CUDA and a display need some too
SMALL_CARD_MB = 2048  # for a card that does not tell its size
CPU_MB = 8192  # the library's default


def cuda_driver() -> Any:
    """Started, or None."""
    try:
        driver = ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return None
    return None if driver.cuInit(0) else driver


def count_gpus() -> int:
    """As the CUDA driver counts them, so CUDA_VISIBLE_DEVICES is obeyed."""
    driver, count = cuda_driver(), ctypes.c_int()
    return 0 if driver is None or driver.cuDeviceGetCount(ctypes.byref(count)) else count.value


@cache
def usable_megabytes(gpu: int | None) -> int:
    if gpu is None:
        return CPU_MB
    driver, device, size = cuda_driver(), ctypes.c_int(), ctypes.c_size_t()
    if (
        not hasattr(driver, "cuDeviceTotalMem_v2")
        or driver.cuDeviceGet(ctypes.byref(device), gpu)
        or driver.cuDeviceTotalMem_v2(ctypes.byref(size), device)
    ):
        return SMALL_CARD_MB
    return int(CARD_SHARE * size.value) >> 20


def train(points: Any, labels: Any, options: dict[str, Any], gpu: int | None) -> tuple[Any, Any]:
    """The support vectors' rows and alphas, for labels 0 and 1.

    The estimator stays here, uncopied, because each copy would free the same model.
    """
    import thundersvm

    estimator = thundersvm.SVC(**options, max_mem_size=usable_megabytes(gpu))
    if estimator.fit(points, labels) is None:
        raise RuntimeError("training failed; the device may be out of memory")
    return estimator.support_, abs(estimator.dual_coef_[0])


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides when to stop
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # the library prints
    functions: dict[str, Any] = {"count_gpus": count_gpus, "train": train}
    requests = os.fdopen(0, "rb")
    sys.path[:] = pickle.load(requests)
    while requests.peek(1):
        name, arguments = pickle.load(requests)
        try:
            reply = True, functions[name](*arguments)
        except Exception as error:
            reply = False, f"{type(error).__name__}: {error}"
        pickle.dump(reply, replies)
        replies.flush()


if __name__ == "__main__":
    serve()

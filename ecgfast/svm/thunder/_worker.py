"""The process that runs ThunderSVM. It is run as a script, and imports nothing from ecgfast.

Each request is a pickled (function name, arguments) on standard input, and gets (succeeded, result).
"""

import ctypes
import os
import pickle
import signal
import sys
from typing import Any


def count_gpus() -> int:
    """As the CUDA driver counts them, so CUDA_VISIBLE_DEVICES is obeyed."""
    try:
        driver = ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return 0
    count = ctypes.c_int()
    return 0 if driver.cuInit(0) or driver.cuDeviceGetCount(ctypes.byref(count)) else count.value


def train(points: Any, labels: Any, options: dict[str, Any]) -> tuple[Any, Any]:
    """The support vectors' rows and alphas, for labels 0 and 1.

    The estimator stays here, uncopied, because each copy would free the same model.
    """
    import thundersvm

    estimator = thundersvm.SVC(**options)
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

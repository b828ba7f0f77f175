"""Which solver trains the machines."""

from collections.abc import Collection
from typing import Any, NamedTuple

from ecgfast._base.errors import InputError
from ecgfast._base.validate import one_of
from ecgfast.svm._shrinking import LARGE_LAYOUT, LargeWorkspace
from ecgfast.svm._workspace import Workspace
from ecgfast.svm.thunder._probe import gpus_for_auto, thundersvm_status
from ecgfast.svm.thunder._process import BackendError
from ecgfast.svm.thunder._training import ThunderWorkspace

BACKENDS = ("auto", "native", "thundersvm")
FEWEST_ROWS_FOR_A_GPU = 20_000  # a guess: with fewer, the native solver takes well under a second
THREADS_PER_GPU = 2  # one works out intercepts and scores, while the other keeps the GPU busy


class Backend(NamedTuple):
    name: str
    gpus: int = 0

    @property
    def is_native(self) -> bool:
        return self.name == "native"

    def workspace_type(self, n_positions: int) -> type[Workspace]:
        if not self.is_native:
            return ThunderWorkspace
        return LargeWorkspace if n_positions > LARGE_LAYOUT else Workspace

    def threads(self, wanted: int) -> int:
        return max(wanted, THREADS_PER_GPU * self.gpus)


NATIVE = Backend("native")


def choose_backend(name: Any, kernels: Collection[str], n_rows: int, *, weighted: bool) -> Backend:
    lacking = "the Mexican hat kernel" if "mexican_hat" in kernels else "sample weights" if weighted else None
    if one_of(name, BACKENDS, "backend") == "native":
        return NATIVE
    if name == "auto" and (lacking or n_rows < FEWEST_ROWS_FOR_A_GPU or not gpus_for_auto()):
        return NATIVE
    if lacking:
        raise InputError(f"ThunderSVM does not support {lacking}; use backend='native' or 'auto'")
    status = thundersvm_status()
    if not status.usable:
        raise BackendError(f"ThunderSVM cannot be used: {status.reason}; or use backend='native'")
    return Backend("thundersvm", status.gpus)

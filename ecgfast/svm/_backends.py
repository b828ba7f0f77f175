"""Which solver trains the machines."""

from collections.abc import Collection
from typing import Any, NamedTuple

from ecgfast._base.errors import InputError
from ecgfast._base.validate import one_of
from ecgfast.svm._workspace import Workspace
from ecgfast.svm.thunder._probe import gpus_for_auto, thundersvm_status
from ecgfast.svm.thunder._process import BackendError
from ecgfast.svm.thunder._training import ThunderWorkspace

BACKENDS = ("auto", "native", "thundersvm")


class Backend(NamedTuple):
    name: str
    engine: type[Workspace]
    takes_weights: bool
    gpus: int = 0

    def threads(self, wanted: int) -> int:
        """One for each GPU, if any is in use."""
        return self.gpus or wanted


NATIVE = Backend("native", Workspace, takes_weights=True)


def choose_backend(name: Any, kernels: Collection[str], *, weighted: bool) -> Backend:
    lacking = "the Mexican hat kernel" if "mexican_hat" in kernels else "sample weights" if weighted else None
    if one_of(name, BACKENDS, "backend") == "native" or (name == "auto" and (lacking or not gpus_for_auto())):
        return NATIVE
    if lacking:
        raise InputError(f"ThunderSVM does not support {lacking}; use backend='native' or 'auto'")
    status = thundersvm_status()
    if not status.usable:
        raise BackendError(f"ThunderSVM cannot be used: {status.reason}; or use backend='native'")
    return Backend("thundersvm", ThunderWorkspace, takes_weights=False, gpus=status.gpus)

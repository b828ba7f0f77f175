"""A kernel function and its parameters."""

from typing import NamedTuple

from ecgfast._core.svm.kernel import KINDS

KERNELS = tuple(KINDS)


class Kernel(NamedTuple):
    name: str
    gamma: float = 1.0
    degree: int = 3
    coef0: float = 0.0


def ignores_origin(kernel_name: str) -> bool:
    """Whether moving all points alike leaves the decisions of a trained machine as they were."""
    return kernel_name not in ("poly", "sigmoid")

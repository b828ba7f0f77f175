"""A kernel function and its parameters."""

from typing import NamedTuple

KERNELS = ("linear", "poly", "sigmoid", "rbf", "mexican_hat")  # in the order of _core/svm/kernel.pxd


class Kernel(NamedTuple):
    name: str
    gamma: float = 1.0
    degree: int = 3
    coef0: float = 0.0

    @property
    def codes(self) -> tuple[int, int, float, float]:
        """The fields of the C struct."""
        return KERNELS.index(self.name), self.degree, self.gamma, self.coef0


def ignores_origin(kernel_name: str) -> bool:
    """Whether moving all points alike leaves the decisions of a trained machine as they were."""
    return kernel_name not in ("poly", "sigmoid")

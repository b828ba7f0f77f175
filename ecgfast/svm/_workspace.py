"""What one thread needs to train machines on one layout."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import InputError
from ecgfast._base.threads import Pool
from ecgfast._core.svm import solver as svm_solver
from ecgfast.svm._kernel import Kernel
from ecgfast.svm._layout import Layout, aligned_floats

MEGABYTE = 1 << 20
DEFAULT_MAX_ITER = 10_000_000


class Machines(NamedTuple):
    coefficients: NDArray[np.float64]  # machines by positions
    intercepts: NDArray[np.float64]
    steps: NDArray[np.int64]
    converged: bool


class KernelOverflowError(InputError):
    def __init__(self, message: str = "the kernel overflows; scale the features, or lower gamma or degree"):
        super().__init__(message)


def row_storage(n_positions: int, most_bytes: float) -> NDArray[np.float32]:
    """The solver's scratch, and as many rows as fit or can be used. Unwritten pages cost no memory."""
    n_rows = min(n_positions, max(svm_solver.FEWEST_ROWS, int(most_bytes // (4 * n_positions))))
    return aligned_floats(svm_solver.scratch_floats(n_positions) + n_rows * n_positions)


def violation(
    coefficients: NDArray[np.float64], bounds: NDArray[np.float64], residuals: NDArray[np.float64]
) -> tuple[float, float]:
    """The largest violation among these points, and the intercept, by libsvm's rules."""
    if not np.isfinite(residuals).all():
        raise KernelOverflowError
    rises, falls = coefficients < np.maximum(bounds, 0), coefficients > np.minimum(bounds, 0)
    highest, lowest = residuals[rises].max(initial=-np.inf), residuals[falls].min(initial=np.inf)
    free = residuals[rises & falls]
    return highest - lowest, free.mean() if len(free) else (highest + lowest) / 2


class Workspace:
    """The native solver and its cache of kernel rows. `weights` and `targets` are by position."""

    shares_work = False  # whether one machine can keep several threads of `pool` busy

    def __init__(
        self,
        layout: Layout,
        weights: NDArray[np.float64],
        storage: NDArray[np.float32],
        pool: Pool,
        *,
        measures: NDArray[np.float32] | None = None,
        targets: NDArray[np.float64] | None = None,
    ) -> None:
        self.layout, self.weights, self.storage, self.pool = layout, weights, storage, pool
        targets = np.ones(layout.size) if targets is None else targets
        self.solver = svm_solver.Solver(
            layout.panels, layout.starts, weights, targets, measures, storage, pool.stop
        )

    def bounds(self, costs: NDArray[np.float64]) -> NDArray[np.float64]:
        """The signed bound of each position, from the signed C of each segment."""
        return np.repeat(costs, np.diff(self.layout.starts)) * self.weights

    def unopposed(self, kernel: Kernel, costs: NDArray[np.float64]) -> float:
        """The intercept of a machine that has points on one side at most."""
        return Workspace.train(self, kernel, costs[np.newaxis], 1.0, 0).intercepts[0]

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
        converged = self.solver.train(kernel, costs, tol, max_iter, growth, coefficients, intercepts, steps)
        if not converged and np.isnan(intercepts).any():
            raise KernelOverflowError
        return Machines(coefficients, intercepts, steps, converged)

    def margins(
        self, kernel: Kernel, machines: Machines, segments: NDArray[np.int32], positions: NDArray[np.int64]
    ) -> NDArray[np.float64]:
        """Points by machines, for the points at `positions`, which lie in `segments`."""
        margins = np.empty((len(machines.intercepts), len(positions)))
        self.solver.evaluate(kernel, machines.coefficients, machines.intercepts, segments, positions, margins)
        return margins.T

"""Training on ThunderSVM.

It is given one binary problem at a time, dense and with labels 0 and 1, and only its alphas are taken.
That keeps its class order, signs, intercepts and support-vector arrays out of the result.
"""

import numpy as np
from numpy.typing import NDArray

from ecgfast.svm._kernel import Kernel
from ecgfast.svm._sums import kernel_sums
from ecgfast.svm._workspace import KernelOverflowError, Machines, Workspace, violation
from ecgfast.svm.thunder._probe import thundersvm_status
from ecgfast.svm.thunder._process import POOL, BackendError

LARGEST_INT = 2**31 - 1
AT_BOUND = 1 - 1e-6  # its alphas are float32
MOST_CHECKED = 256  # free points, and others: enough for the intercept, without redoing a GPU's work
LARGEST_WORKING_SET = 1024  # its own limit
FLOAT32_SLACK = 10  # it judges convergence on sums in float32


class ThunderWorkspace(Workspace):
    def train(
        self,
        kernel: Kernel,
        costs: NDArray[np.float64],
        tol: float,
        max_iter: int,
        start: NDArray[np.float64] | None = None,
        growth: float = 1.0,
    ) -> Machines:
        """ThunderSVM cannot start from a solution, and does not report its steps."""
        coefficients, intercepts = np.zeros((len(costs), self.layout.size)), np.empty(len(costs))
        converged = True
        for machine, segment_costs in enumerate(costs):
            bounds = self.bounds(segment_costs)
            if not (bounds.max() > 0 > bounds.min()):  # it would hang
                intercepts[machine] = self.unopposed(kernel, segment_costs)
                continue
            positions = np.concatenate([np.flatnonzero(bounds > 0), np.flatnonzero(bounds < 0)])
            points, bounds = self.layout.points_at(positions), bounds[positions]
            signed = self._solve(kernel, points, bounds, tol, max_iter)
            coefficients[machine, positions] = signed
            gap, intercepts[machine] = self._check(kernel, points, signed, bounds)
            converged &= gap < FLOAT32_SLACK * tol
        return Machines(coefficients, intercepts, np.zeros(len(costs), np.int64), converged)

    def _solve(
        self,
        kernel: Kernel,
        points: NDArray[np.float32],
        bounds: NDArray[np.float64],
        tol: float,
        max_iter: int,
    ) -> NDArray[np.float64]:
        largest, negative = np.abs(bounds).max(), bounds < 0
        options = {
            "kernel": "polynomial" if kernel.name == "poly" else kernel.name,
            "gamma": kernel.gamma,
            "degree": kernel.degree,
            "coef0": kernel.coef0,
            "C": largest,
            "class_weight": {0: bounds[0] / largest, 1: -bounds[-1] / largest},
            "tol": tol,
            "max_iter": _last_round(max_iter, len(points)),
            "n_jobs": 1,
        }
        with POOL.borrow(thundersvm_status().gpus) as worker:
            options["gpu_id"] = worker.device or 0
            try:
                support, alphas = worker.call(
                    "train",
                    points,
                    negative.astype(int),
                    options,
                    worker.device,
                    give_up=lambda: self.pool.stop[0],
                )
            except BackendError as error:
                raise BackendError(f"{error}; try backend='native'") from error
        if not np.isfinite(alphas).all():
            raise KernelOverflowError
        signed = np.zeros(len(points))
        signed[support] = np.copysign(alphas, bounds[support])
        return np.where(signed / bounds > AT_BOUND, bounds, signed)

    def _check(
        self,
        kernel: Kernel,
        points: NDArray[np.float32],
        signed: NDArray[np.float64],
        bounds: NDArray[np.float64],
    ) -> tuple[float, float]:
        """The violation and the intercept, from a sample of the points if any is free."""
        free, support = (signed != 0) & (signed != bounds), np.flatnonzero(signed)
        looked = np.arange(len(signed))
        if free.any():
            looked = np.concatenate(
                [part[:: 1 + len(part) // MOST_CHECKED] for part in (looked[free], looked[~free])]
            )
        sums = kernel_sums(kernel, points[support], signed[support], points[looked], self.pool)
        return violation(signed[looked], bounds[looked], np.sign(bounds[looked]) - sums)


def _last_round(max_iter: int, n_points: int) -> int:
    """Its `max_iter` numbers the last round, from zero. A round counts as a step for each point in it."""
    working_set = min(1 << n_points.bit_length() - 1, LARGEST_WORKING_SET)
    return min((max_iter - 1) // working_set, LARGEST_INT)

"""Training on ThunderSVM.

It is given one binary problem at a time, dense and with labels 0 and 1, and only its alphas are taken.
That keeps its class order, signs, intercepts and support-vector arrays out of the result.
"""

import numpy as np
from numpy.typing import NDArray

from ecgfast.svm._kernel import Kernel
from ecgfast.svm._layout import Layout
from ecgfast.svm._model import assemble_model
from ecgfast.svm._scaling import Scaling
from ecgfast.svm._workspace import KernelOverflowError, Machines, Workspace
from ecgfast.svm.thunder._probe import thundersvm_status
from ecgfast.svm.thunder._process import POOL, BackendError

LARGEST_INT = 2**31 - 1
AT_BOUND = 1 - 1e-6  # its alphas are float32
MOST_FREE_POINTS = 256  # enough to fix the intercept, without redoing a GPU's work on the CPU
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
            bounds = np.repeat(segment_costs, np.diff(self.layout.starts)) * self.weights
            if not (bounds.max() > 0 > bounds.min()):  # it would hang
                intercepts[machine] = super().train(kernel, costs[machine, np.newaxis], tol, 0).intercepts[0]
                continue
            positions = np.concatenate([np.flatnonzero(bounds > 0), np.flatnonzero(bounds < 0)])
            points, bounds = self.layout.points_at(positions), bounds[positions]
            signed = self._solve(kernel, points, bounds, tol, max_iter)
            coefficients[machine, positions] = signed
            intercepts[machine], violation = _intercept(kernel, self.layout, positions, signed, bounds)
            converged &= violation < FLOAT32_SLACK * tol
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
            "max_iter": min(max_iter, LARGEST_INT),
            "n_jobs": 1,
        }
        with POOL.borrow(thundersvm_status().gpus) as worker:
            options["gpu_id"] = worker.device
            try:
                support, alphas = worker.call(
                    "train", points, negative.astype(int), options, give_up=lambda: self.stop[0]
                )
            except BackendError as error:
                raise BackendError(f"{error}; try backend='native'") from error
        if not np.isfinite(alphas).all():
            raise KernelOverflowError
        signed = np.zeros(len(points))
        signed[support] = np.copysign(alphas, bounds[support])
        return np.where(signed / bounds > AT_BOUND, bounds, signed)


def _intercept(
    kernel: Kernel,
    layout: Layout,
    positions: NDArray[np.int64],
    signed: NDArray[np.float64],
    bounds: NDArray[np.float64],
) -> tuple[float, float]:
    """The intercept by libsvm's rule, and the violation among the points that were looked at."""
    free = np.flatnonzero((signed != 0) & (signed != bounds))
    looked = free[:: -(-len(free) // MOST_FREE_POINTS)] if len(free) else np.arange(len(signed))
    width, labels = layout.panels.shape[1], np.zeros(len(signed), np.int64)
    unscaled = Scaling(np.ones(width, bool), np.zeros(width), np.ones(width))
    model = assemble_model(
        np.arange(2), kernel, False, unscaled, layout, positions, labels, signed[np.newaxis], np.zeros(1)
    )
    residuals = np.sign(bounds[looked]) - model.margins(layout.points_at(positions[looked]))[:, 0]
    if not np.isfinite(residuals).all():
        raise KernelOverflowError
    if len(free):
        return residuals.mean(), np.ptp(residuals)
    rises = signed < np.maximum(bounds, 0)
    highest, lowest = residuals[rises].max(), residuals[~rises].min()
    return (highest + lowest) / 2, highest - lowest

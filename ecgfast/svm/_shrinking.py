"""Training on more points than a cache of kernel rows can serve.

The problem is shrunk in levels. A level optimises its most promising points with the others held still,
then brings the others up to date in one pass, and repeats until none violates libsvm's rule. The lowest
level is small enough for the cached solver. Passes are most of the work, and idle threads join in.
"""

import numpy as np
from numpy.typing import NDArray

from ecgfast.svm._kernel import Kernel
from ecgfast.svm._layout import Layout
from ecgfast.svm._sums import kernel_sums
from ecgfast.svm._workspace import KernelOverflowError, Machines, Workspace, violation

LARGE_LAYOUT = 28_000  # points; below it, sharing cached rows between machines is quicker
LOWEST_LEVEL = 8192  # points, whose kernel matrix just fits the default cache
SHARES = 0.25, 0.6  # the least and the most of a level's points that go down to the next
ROOM = 2.0  # points that go down for each that is free or violates, since their neighbours soon will
LEVEL_GOAL = 0.05  # of the violation; more precision is wasted while points outside still violate
LAST_GOAL = 0.9  # of the tolerance, so that a level ends without a pass for the last rounding error
GOLDEN_SECTION = 0.6180339887498949  # its multiples, modulo one, spread any first few points evenly


class LargeWorkspace(Workspace):
    shares_work = True

    def train(
        self,
        kernel: Kernel,
        costs: NDArray[np.float64],
        tol: float,
        max_iter: int,
        start: NDArray[np.float64] | None = None,
        growth: float = 1.0,
    ) -> Machines:
        coefficients = np.zeros((len(costs), self.layout.size)) if start is None else start
        intercepts, steps, converged = np.empty(len(costs)), np.zeros(len(costs), np.int64), True
        for number, segment_costs in enumerate(costs):
            bounds = self.bounds(segment_costs)
            if not bounds.max() > 0 > bounds.min():
                coefficients[number], intercepts[number] = 0, self.unopposed(kernel, segment_costs)
                continue
            self.solver.make_feasible(kernel, segment_costs, growth, coefficients[number])
            positions = np.flatnonzero(bounds)
            positions = positions[np.argsort(np.arange(len(positions)) * GOLDEN_SECTION % 1)]
            machine = _Machine(self, kernel, positions, bounds, coefficients[number], max_iter)
            gap, intercepts[number] = machine.train(tol)
            coefficients[number, positions], steps[number] = machine.coefficients, machine.steps
            converged &= gap < tol
        return Machines(coefficients, intercepts, steps, bool(converged))

    def margins(
        self, kernel: Kernel, machines: Machines, segments: NDArray[np.int32], positions: NDArray[np.int64]
    ) -> NDArray[np.float64]:
        points, sums = self.layout.points_at(positions), []
        for coefficients in machines.coefficients:
            support = np.flatnonzero(coefficients)
            vectors = self.layout.points_at(support)
            sums.append(kernel_sums(kernel, vectors, coefficients[support], points, self.pool))
        return np.column_stack(sums) + machines.intercepts


class _Machine:
    """One binary problem. A level is an array of indices into its points."""

    def __init__(
        self,
        workspace: Workspace,
        kernel: Kernel,
        positions: NDArray[np.int64],
        bounds: NDArray[np.float64],
        start: NDArray[np.float64],
        max_iter: int,
    ) -> None:
        self.storage, self.pool, self.kernel, self.max_iter = (
            workspace.storage,
            workspace.pool,
            kernel,
            max_iter,
        )
        self.points, self.bounds = workspace.layout.points_at(positions), bounds[positions]
        self.coefficients, self.residuals, self.steps = start[positions], np.sign(self.bounds), 0

    def train(self, tol: float) -> tuple[float, float]:
        """The violation that is left, and the intercept."""
        everything, support = np.arange(len(self.points)), np.flatnonzero(self.coefficients)
        if len(support):  # a start is first settled on its own points, which spares the others a pass
            others, zeros = np.flatnonzero(self.coefficients == 0), np.zeros(len(support))
            self._update(support, support, zeros)
            self._solve(support, max(tol, LEVEL_GOAL))
            self._update(others, support, zeros)
        self._solve(everything, tol)
        return self._violation(everything)

    def _violation(self, level: NDArray[np.int64]) -> tuple[float, float]:
        return violation(self.coefficients[level], self.bounds[level], self.residuals[level])

    def _solve(self, level: NDArray[np.int64], tol: float) -> None:
        if len(level) <= LOWEST_LEVEL:
            self._solve_with_cache(level, tol)
            return
        while self.steps < self.max_iter:
            gap, intercept = self._violation(level)
            if gap < tol:
                return
            chosen = self._promising(level, intercept)
            inner = level[chosen]
            before = self.coefficients[inner]
            self._solve(inner, max(LAST_GOAL * tol, LEVEL_GOAL * gap))
            if np.array_equal(before, self.coefficients[inner]):  # float32 can do no better
                return
            self._update(level[~chosen], inner, before)

    def _promising(self, level: NDArray[np.int64], intercept: float) -> NDArray[np.bool_]:
        """The free points, the violators, and those that are nearest to violating."""
        coefficients, bounds, pull = (
            self.coefficients[level],
            self.bounds[level],
            self.residuals[level] - intercept,
        )
        rises, falls = coefficients < np.maximum(bounds, 0), coefficients > np.minimum(bounds, 0)
        upward, downward = np.where(rises, pull, -np.inf), np.where(falls, -pull, -np.inf)
        urge, free = np.maximum(upward, downward), rises & falls
        if 2 * np.count_nonzero(free) < len(level):
            urge[free] = np.inf
        urge[[upward.argmax(), downward.argmax()]] = np.inf  # the worst pair, so that a step can be taken
        wanted = ROOM * np.count_nonzero(urge > 0) if coefficients.any() else 0  # at first all violate alike
        least, most = (share * len(level) for share in SHARES)
        count = int(min(max(wanted, least, min(LOWEST_LEVEL, len(level) / 2)), most))
        last = np.partition(urge, -count)[-count]
        chosen = urge > last
        chosen[np.flatnonzero(urge == last)[: count - np.count_nonzero(chosen)]] = True
        return chosen

    def _update(
        self, stale: NDArray[np.int64], inner: NDArray[np.int64], before: NDArray[np.float64]
    ) -> None:
        """Tells the residuals of `stale` that the coefficients of `inner` have moved from `before`."""
        changes = self.coefficients[inner] - before
        moved = np.flatnonzero(changes)
        vectors = self.points[inner[moved]]
        self.residuals[stale] -= kernel_sums(
            self.kernel, vectors, changes[moved], self.points[stale], self.pool
        )

    def _solve_with_cache(self, level: NDArray[np.int64], tol: float) -> None:
        layout = Layout(self.points[level], (self.bounds[level] < 0).astype(np.int64), 2)
        workspace = Workspace(layout, layout.spread(np.abs(self.bounds[level])), self.storage, self.pool)
        coefficients, residuals = (
            layout.spread(self.coefficients[level]),
            layout.spread(self.residuals[level]),
        )
        steps = workspace.solver.resume(
            self.kernel, np.array([1.0, -1.0]), tol, self.max_iter - self.steps, coefficients, residuals
        )
        if steps < 0:
            raise KernelOverflowError
        self.coefficients[level], self.residuals[level] = (
            coefficients[layout.positions],
            residuals[layout.positions],
        )
        self.steps += steps

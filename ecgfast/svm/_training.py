"""Training all the machines of one classifier."""

import threading
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.threads import Pool
from ecgfast.svm._backends import Backend
from ecgfast.svm._kernel import ignores_origin
from ecgfast.svm._layout import Layout, machine_sides, served_machines
from ecgfast.svm._model import SvmModel, assemble_model
from ecgfast.svm._scaling import automatic_gamma, fit_scaling
from ecgfast.svm._settings import Settings
from ecgfast.svm._workspace import DEFAULT_MAX_ITER, Machines, row_storage


class Fit(NamedTuple):
    model: SvmModel
    coefficients: NDArray[np.float64]  # by the machines that a row's class takes part in, then by rows
    steps: NDArray[np.int64]
    converged: bool
    C: float


def _row_keys(X: NDArray[np.float64], labels: NDArray[np.int64]) -> NDArray[np.void]:
    table = np.ascontiguousarray(np.column_stack([X, labels]))
    return table.view(f"V{table.shape[1] * table.itemsize}").ravel()


class Problem:
    """Training rows, scaled and laid out.

    With `merge`, repeats become one point and the points take an order of their own. The model is then
    the same for any order of the rows, and a weight of n is the same as n copies.
    """

    def __init__(
        self,
        X: NDArray[np.float64],
        labels: NDArray[np.int64],
        weights: NDArray[np.float64],
        classes: NDArray[Any],
        settings: Settings,
        *,
        merge: bool,
    ) -> None:
        self.classes, self.settings, self.n_rows = classes, settings, len(X)
        self.rows = np.flatnonzero(weights)
        keys = _row_keys(X, labels)[self.rows] if merge else self.rows
        _, firsts, self.point_of = np.unique(keys, return_index=True, return_inverse=True)
        self.weights = np.bincount(self.point_of, weights[self.rows]).astype(np.float64)
        self.shares = weights[self.rows] / self.weights[self.point_of]
        X, self.labels = X[self.rows[firsts]], labels[self.rows[firsts]]
        self.X = X
        self.scaling = fit_scaling(
            X,
            settings.feature_mask,
            settings.scaling,
            may_centre=ignores_origin(settings.kernel),
            weights=self.weights,
        )
        gamma = settings.gamma
        if isinstance(gamma, str):
            gamma = automatic_gamma(gamma, X, self.scaling, settings.scaling, self.weights)
        self.kernel = settings.kernel_with(gamma)
        self.layout = Layout(self.scaling.apply(X), self.labels, len(classes))

    def solve(self, backend: Backend, threads: int, cache_bytes: float, previous: Fit | None) -> Fit:
        """`previous` is a fit to start from, on as many rows and classes."""
        settings, layout, n_classes = self.settings, self.layout, len(self.classes)
        sides = list(machine_sides(n_classes, settings.against_all))
        served = served_machines(n_classes, settings.against_all)
        costs = settings.class_costs(np.bincount(self.labels, self.weights, n_classes))
        table = np.zeros((served.shape[1], layout.size)) if previous is None else self._merged(previous)
        engine, local, at_once = (
            backend.workspace_type(layout.size),
            threading.local(),
            min(threads, len(sides)),
        )

        def train(machine: int) -> tuple[float, int, bool]:
            if not hasattr(local, "workspace"):
                storage = row_storage(layout.size, cache_bytes / at_once)
                local.workspace = engine(layout, layout.spread(self.weights), storage, pool)
            places = [
                (slot, slice(*layout.starts[label : label + 2]))
                for label, slot in np.argwhere(served == machine)
            ]
            start = np.zeros((1, layout.size))
            for slot, span in places:
                start[0, span] = table[slot, span]
            trained: Machines = local.workspace.train(
                self.kernel,
                (sides[machine] * costs)[np.newaxis],
                settings.tol,
                settings.max_iter or DEFAULT_MAX_ITER,
                start,
                settings.C / previous.C if previous else 1.0,
            )
            for slot, span in places:
                table[slot, span] = trained.coefficients[0, span]
            return trained.intercepts[0], trained.steps[0], trained.converged

        with Pool(threads if engine.shares_work else at_once) as pool:
            results = dict(pool.as_finished(train, range(len(sides))))
        intercepts, steps, converged = zip(*(results[machine] for machine in sorted(results)), strict=True)
        return self._fit(table[:, layout.positions], np.array(intercepts), np.array(steps), all(converged))

    def _merged(self, fit: Fit) -> NDArray[np.float64]:
        return self.layout.spread(
            np.array([np.bincount(self.point_of, row[self.rows]) for row in fit.coefficients])
        )

    def _fit(
        self,
        table: NDArray[np.float64],
        intercepts: NDArray[np.float64],
        steps: NDArray[np.int64],
        converged: bool,
    ) -> Fit:
        model = assemble_model(
            self.classes,
            self.kernel,
            self.settings.against_all,
            self.scaling,
            self.layout,
            self.layout.positions,
            self.labels,
            table,
            intercepts,
        )
        by_row = np.zeros((len(table), self.n_rows))
        by_row[:, self.rows] = table[:, self.point_of] * self.shares
        return Fit(model, by_row, steps, converged, self.settings.C)

"""Trains and scores the jobs of a task. One evaluator serves all the threads of a process."""

import copy
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast.search._dataset import Dataset
from ecgfast.search._scoring import ConfusionScorer
from ecgfast.search._store import Store, ViewKey
from ecgfast.search._tasks import Task, are_near
from ecgfast.search._views import Fold, View, folds_can_share
from ecgfast.svm import SVC, SvmModel
from ecgfast.svm._engine import (
    Fit,
    Kernel,
    KernelOverflowError,
    Machines,
    Parts,
    Settings,
    Workspace,
    adopt_fit,
    automatic_gamma,
    choose_backend,
    ignores_origin,
    machine_sides,
    new_stop_flag,
    row_storage,
    served_machines,
    winners,
)

OUTCOME = np.dtype(
    [("score", "f8"), ("fit_time", "f4"), ("score_time", "f4"), ("converged", "?"), ("done", "?")]
)
FEWEST_STEPS_ALLOWED = 1_000_000
STEPS_ALLOWED_PER_ROW = 200


@dataclass(frozen=True)
class Sweep:
    """All that a worker needs besides its tasks."""

    dataset: Dataset
    estimator: SVC
    preprocessor: Any  # the steps of a Pipeline before the SVC, or None
    scorer: Callable[..., float]
    memory_bytes: float


class Evaluator:
    def __init__(self, sweep: Sweep, threads: int) -> None:
        self.sweep, self.stop = sweep, new_stop_flag()
        self._store = Store(sweep.dataset, sweep.preprocessor, sweep.memory_bytes, threads, self.stop)
        self._folds_share = sweep.preprocessor is None and folds_can_share(sweep.dataset)
        self._n_classes = len(sweep.dataset.classes)
        self._local = threading.local()

    def __call__(self, task: Task) -> NDArray[np.void]:
        """An OUTCOME for each candidate and fold."""
        first = task.settings[0]
        centre = ignores_origin(first.kernel)
        if self._folds_share and first.scaling is None and not isinstance(first.gamma, str):
            return self._run_chain((None, None, centre), task.settings, task.folds)
        return np.hstack(
            [self._run_chain((fold, first.scaling, centre), task.settings, [fold]) for fold in task.folds]
        )

    def _run_chain(self, key: ViewKey, chain: Sequence[Settings], folds: Sequence[int]) -> NDArray[np.void]:
        view = self._store.view(key).masked(chain[0].feature_mask)
        sides = np.array(list(machine_sides(self._n_classes, chain[0].against_all))).take(
            view.segment_classes, axis=1
        )
        outcomes = np.zeros((len(chain), len(folds)), OUTCOME)
        starts: dict[int, NDArray[np.float64]] = {}
        for link, settings in enumerate(chain):
            before = chain[max(link - 1, 0)]
            if not are_near(before, settings):
                starts.clear()
            kernel = _kernel(view, folds[0], settings)
            workspace = self._workspace(key, view, kernel)
            for column, number in enumerate(folds):
                fold, began = view.folds[number], time.perf_counter()
                costs = settings.class_costs(fold.class_counts)[view.segment_classes] * fold.trains_on
                cap = settings.max_iter or max(
                    FEWEST_STEPS_ALLOWED, STEPS_ALLOWED_PER_ROW * len(fold.train_points)
                )
                try:
                    machines = workspace.train(
                        kernel,
                        sides * costs,
                        settings.tol,
                        cap,
                        starts.pop(number, None),
                        settings.C / before.C,
                    )
                except KernelOverflowError:
                    outcomes[link, column] = np.nan, time.perf_counter() - began, 0, False, True
                    continue
                trained = time.perf_counter()
                score = self._score(workspace, view, fold, kernel, settings, machines)
                outcomes[link, column] = (
                    score,
                    trained - began,
                    time.perf_counter() - trained,
                    machines.converged,
                    True,
                )
                if link + 1 < len(chain):
                    starts[number] = machines.coefficients
        return outcomes

    def _workspace(self, key: ViewKey, view: View, kernel: Kernel) -> Workspace:
        """This thread's. It is kept, with its kernel rows, for as long as the points stay the same."""
        local, layout = self._local, view.layout
        engine = choose_backend(self.sweep.estimator.backend, [kernel.name], weighted=False).engine
        measures = self._store.measures(key, view, kernel) if engine is Workspace else None
        wanted = view.token, view.scaling.mask.tobytes(), id(measures), engine
        if getattr(local, "wanted", None) != wanted:
            local.wanted = local.workspace = None
            if getattr(local, "storage_for", 0) < layout.size:
                local.storage = None  # let go of the old one first
                local.storage, local.storage_for = (
                    row_storage(layout.size, self._store.row_bytes),
                    layout.size,
                )
            local.workspace = engine(layout, view.weights, local.storage, self.stop, measures=measures)
            local.wanted = wanted
        return local.workspace

    def _score(
        self,
        workspace: Workspace,
        view: View,
        fold: Fold,
        kernel: Kernel,
        settings: Settings,
        machines: Machines,
    ) -> float:
        scorer, n_classes, classes = self.sweep.scorer, self._n_classes, self.sweep.dataset.classes
        if not isinstance(scorer, ConfusionScorer):
            estimator = self._fitted_estimator(view, fold, kernel, settings, machines)
            return float(scorer(estimator, view.X[fold.test_points], classes[fold.test_labels]))
        margins = workspace.margins(kernel, machines, fold.test_segments, fold.test_positions)
        cells = fold.test_labels * n_classes + winners(margins, n_classes, settings.against_all)
        return scorer.function(np.bincount(cells, minlength=n_classes**2).reshape(n_classes, n_classes))

    def _fitted_estimator(
        self, view: View, fold: Fold, kernel: Kernel, settings: Settings, machines: Machines
    ) -> SVC:
        """A true SVC, since a scorer may ask it anything."""
        classes, labels = self.sweep.dataset.classes, view.labels[fold.train_points]
        positions = view.layout.positions[fold.train_points]
        table = machines.coefficients[
            served_machines(len(classes), settings.against_all)[labels].T, positions
        ]
        support = np.flatnonzero(table.any(axis=0))
        parts = Parts(
            classes,
            kernel,
            settings.against_all,
            view.scaling,
            view.layout.points_at(positions[support]),
            labels[support],
            table[:, support],
            machines.intercepts,
        )
        estimator = copy.copy(self.sweep.estimator)
        estimator.__dict__.update(settings.as_params(classes), n_features_in_=view.X.shape[1])
        fit = Fit(SvmModel(parts), table, machines.steps, machines.converged, settings.C)
        adopt_fit(estimator, fit, view.X[fold.train_points], labels)
        return estimator


def _kernel(view: View, fold: int, settings: Settings) -> Kernel:
    if not isinstance(settings.gamma, str):
        return settings.kernel_with(settings.gamma)
    if (fold, settings.gamma) not in view.gammas:
        X = view.X[view.folds[fold].train_points]
        view.gammas[fold, settings.gamma] = automatic_gamma(settings.gamma, X, view.scaling, settings.scaling)
    return settings.kernel_with(view.gammas[fold, settings.gamma])

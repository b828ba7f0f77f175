"""Scores the jobs of a task. One evaluator serves all the threads of a process."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.threads import Pool
from ecgfast.search._scoring import ConfusionScorer
from ecgfast.search._tasks import Task
from ecgfast.svm import SVC
from ecgfast.svm._engine import Dataset, Engine, FoldFit

OUTCOME = np.dtype(
    [("score", "f8"), ("fit_time", "f4"), ("score_time", "f4"), ("converged", "?"), ("done", "?")]
)


@dataclass(frozen=True)
class Sweep:
    """All that a worker needs besides its tasks."""

    dataset: Dataset
    estimator: SVC
    preprocessor: Any  # the steps of a Pipeline before the SVC, or None
    scorer: Callable[..., float]
    memory_mb: float


class Evaluator:
    def __init__(self, sweep: Sweep, threads: int, pool: Pool) -> None:
        self._sweep = sweep
        self._engine = Engine(
            sweep.dataset, sweep.preprocessor, sweep.estimator.backend, sweep.memory_mb, threads, pool
        )

    def __call__(self, task: Task) -> NDArray[np.void]:
        """An OUTCOME for each candidate and fold."""
        outcomes = np.zeros((len(task.settings), len(task.folds)), OUTCOME)
        began = time.perf_counter()
        for fit in self._engine.fit_chain(task.settings, task.folds):
            trained = time.perf_counter()
            score = np.nan if fit.failed else self._score(fit)
            scored = time.perf_counter()
            outcome = score, trained - began, scored - trained, fit.converged, True
            outcomes[fit.link, task.folds.index(fit.fold)], began = outcome, scored
        return outcomes

    def _score(self, fit: FoldFit) -> float:
        scorer, dataset = self._sweep.scorer, self._sweep.dataset
        labels, n_classes = dataset.labels[dataset.splits[fit.fold][1]], len(dataset.classes)
        if not isinstance(scorer, ConfusionScorer):
            estimator = fit.as_estimator(self._sweep.estimator)
            return float(scorer(estimator, fit.test_rows(), dataset.classes[labels]))
        cells = labels * n_classes + fit.predict()
        return scorer.function(np.bincount(cells, minlength=n_classes**2).reshape(n_classes, n_classes))

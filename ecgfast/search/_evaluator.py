"""Scores the jobs of a task. One evaluator serves all the threads of a process."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sklearn import config_context
from sklearn.pipeline import Pipeline

from ecgfast._base.threads import Pool
from ecgfast.search._metadata import for_rows
from ecgfast.search._scoring import ConfusionScorer
from ecgfast.search._tasks import Task
from ecgfast.svm import SVC
from ecgfast.svm._engine import Dataset, Engine, FoldFit, Solution

OUTCOME = np.dtype(
    [("score", "f8"), ("fit_time", "f4"), ("score_time", "f4"), ("converged", "?"), ("done", "?")]
)


@dataclass(frozen=True)
class Sweep:
    """All that a worker needs besides its tasks."""

    datasets: list[Dataset]  # all the rows, then any samples of them
    estimator: SVC
    name: str  # the SVC's, within a Pipeline; else empty
    scorer: Callable[..., float]
    score_params: dict[str, Any]
    memory_mb: float
    config: dict[str, Any]  # scikit-learn's, which other threads and processes do not inherit


class Report(NamedTuple):
    outcomes: NDArray[np.void]  # an OUTCOME for each candidate and fold
    solutions: dict[tuple[int, int], Solution]  # by candidate and fold


class Evaluator:
    def __init__(self, sweep: Sweep, threads: int, pool: Pool) -> None:
        self._sweep = sweep
        self._engine = Engine(sweep.datasets, sweep.estimator.backend, sweep.memory_mb, threads, pool)

    def __call__(self, task: Task) -> Report:
        report = Report(np.zeros((len(task.settings), len(task.folds)), OUTCOME), {})
        began = time.perf_counter()
        with config_context(**self._sweep.config):
            for fit in self._engine.fit_chain(task.settings, task.folds, task.sample, task.inherited):
                number = task.candidates[fit.link]
                if number in task.remembered and (solution := fit.solution()):
                    report.solutions[number, fit.fold] = solution
                trained = time.perf_counter()
                score = np.nan if fit.failed else self._score(fit, self._sweep.datasets[task.sample])
                scored = time.perf_counter()
                outcome = score, trained - began, scored - trained, fit.converged, True
                report.outcomes[fit.link, task.folds.index(fit.fold)], began = outcome, scored
        return report

    def _score(self, fit: FoldFit, dataset: Dataset) -> float:
        sweep, test, n_classes = self._sweep, dataset.splits[fit.fold][1], len(dataset.classes)
        labels, params = dataset.labels[test], for_rows(sweep.score_params, test, len(dataset.labels))
        if isinstance(sweep.scorer, ConfusionScorer):
            matrix = np.bincount(
                labels * n_classes + fit.predict(), params.get("sample_weight"), n_classes**2
            )
            return sweep.scorer.function(matrix.reshape(n_classes, n_classes))
        estimator = fit.as_estimator(sweep.estimator)
        if sweep.name:
            estimator = Pipeline(
                [*(fit.preprocessor.steps if fit.preprocessor else []), (sweep.name, estimator)]
            )
        return float(sweep.scorer(estimator, dataset.rows(test), dataset.classes[labels], **params))

"""The loop of a search: ask for a generation, score it as a batch, tell, and decide whether to go on."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgfast.search._checkpoint import Checkpoint
from ecgfast.search._ledger import Ledger
from ecgfast.search._progress import Progress
from ecgfast.search._racing import heat_length, hopeless
from ecgfast.search._runners import Runner
from ecgfast.search._tasks import Task, deal_folds, make_chains
from ecgfast.search.strategies._strategy import Strategy

SECONDS_BETWEEN_SAVES = 10.0  # within a long generation


class Generation(NamedTuple):
    generation: int
    best_score: float  # so far
    mean_score: float
    best_index: int
    n_candidates: int  # distinct ones, so far


class OutOfTime(Exception):
    pass


@dataclass
class Driver:
    ledger: Ledger
    runner: Runner
    progress: Progress
    checkpoint: Checkpoint | None
    racing: bool
    patience: int | None
    time_budget: float
    history: list[Generation] = field(default_factory=list)

    def run(self, strategy: Strategy) -> str:
        """Runs a started strategy to its end, and says why it stopped."""
        self._began = self._saved = time.monotonic()
        self._best, self._unsaved = -np.inf, False
        try:
            while len(candidates := strategy.ask()):
                scores = self._score_generation(candidates)
                strategy.tell(scores)
                self._save()
                if self.patience and self._stalled(self.patience):
                    return "plateau"
            return "finished"
        except OutOfTime:
            return "time"
        finally:
            self._save()

    def _stalled(self, patience: int) -> bool:
        return (
            len(self.history) > patience
            and self.history[-1].best_score <= self.history[-1 - patience].best_score
        )

    def _score_generation(self, candidates: Sequence[dict]) -> NDArray[np.float64]:
        ledger, n_known = self.ledger, len(self.ledger.params)
        numbers = ledger.enter(candidates, len(self.history))
        new, n_folds = np.arange(n_known, len(ledger.params)), ledger.outcomes.shape[1]
        heat = heat_length(n_folds) if self.racing else n_folds
        try:
            self._run_jobs(new, range(heat))
            if heat < n_folds:
                self._run_jobs(new[~self._hopeless(new, heat)], range(heat, n_folds))
        finally:
            self._record(numbers, new)
        scores = ledger.full_means(numbers)
        return scores if heat == n_folds else np.maximum(scores, self._estimates(numbers, heat))

    def _hopeless(self, new: NDArray[np.int64], heat: int) -> NDArray[np.bool_]:
        early = self.ledger.outcomes["score"][: len(self.ledger.params), :heat]
        return hopeless(early[new], early[np.nan_to_num(early.mean(axis=1), nan=-np.inf).argmax()])

    def _estimates(self, numbers: NDArray[np.int64], heat: int) -> NDArray[np.float64]:
        """For a dropped candidate, the best score less what it lost to the best one in the first folds."""
        best, outcomes = self.history[-1], self.ledger.outcomes
        deficits = (outcomes["score"][best.best_index, :heat] - outcomes["score"][numbers, :heat]).mean(
            axis=1
        )
        estimates = np.nan_to_num(best.best_score - np.abs(deficits), nan=-np.inf, neginf=-np.inf)
        return np.where(outcomes["done"][numbers].all(axis=1), -np.inf, estimates)

    def _run_jobs(self, numbers: NDArray[np.int64], folds: range) -> None:
        ledger, tasks = self.ledger, []
        for chain in make_chains(numbers.tolist(), ledger.settings):
            done = ledger.outcomes["done"][chain]
            if left := tuple(fold for fold in folds if not done[:, fold].all()):
                tasks.append(Task(tuple(chain), tuple(ledger.settings[at] for at in chain), left))
        if tasks or not len(numbers):  # replaying a checkpoint is never cut short
            self._check_time()
        jobs_left = sum(len(task.candidates) * len(task.folds) for task in tasks)
        for task, outcomes in self.runner.run(deal_folds(tasks, self.runner.workers)):
            ledger.outcomes[np.ix_(task.candidates, task.folds)] = outcomes
            self._unsaved, jobs_left = True, jobs_left - outcomes.size
            self._best = max(self._best, ledger.full_means(list(task.candidates)).max())
            share = (folds.stop - jobs_left / len(numbers)) / ledger.outcomes.shape[1]
            self.progress.show(len(self.history) + share, self._best)
            if time.monotonic() - self._saved > SECONDS_BETWEEN_SAVES:
                self._save()
            if jobs_left:
                self._check_time()

    def _check_time(self) -> None:
        """A search goes on until it has one full score, however late that is."""
        if time.monotonic() - self._began > self.time_budget and self._best > -np.inf:
            raise OutOfTime

    def _record(self, numbers: NDArray[np.int64], new: NDArray[np.int64]) -> None:
        if len(new) and not self.ledger.outcomes["done"][new].any():
            return
        contenders = np.array([self.history[-1].best_index if self.history else 0, *new])
        means, scores = self.ledger.full_means(contenders), self.ledger.full_means(numbers)
        mean = scores[scores > -np.inf].mean() if scores.max() > -np.inf else np.nan
        best = int(contenders[means.argmax()])
        self.history.append(Generation(len(self.history), means.max(), mean, best, len(self.ledger.params)))
        self._best = means.max()
        self.progress.show(len(self.history), self._best)

    def _save(self) -> None:
        if self.checkpoint and self._unsaved:
            self.checkpoint.save(self.ledger)
        self._saved, self._unsaved = time.monotonic(), False

"""The loop of a search: ask for a generation, score it as a batch, tell, and decide whether to go on."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgfast.search._checkpoint import Checkpoint
from ecgfast.search._ladder import CARRIED_OVER, MOST_NARROWINGS, Ladder, narrower
from ecgfast.search._ledger import Ledger
from ecgfast.search._lineage import REMEMBERED
from ecgfast.search._progress import Progress
from ecgfast.search._racing import heat_length, hopeless
from ecgfast.search._runners import Runner
from ecgfast.search._space import Params
from ecgfast.search._tasks import Task, deal_folds, make_chains
from ecgfast.search.strategies._strategy import Strategy

SECONDS_BETWEEN_SAVES = 10.0  # within a long generation
SMALL_CHECKPOINT = 1 << 18  # bytes of solutions; up to here it is written after every generation
BYTES_SAVED_PER_SECOND = 5e5  # of the search, beyond that: writing then takes a few percent of the time


class Generation(NamedTuple):
    generation: int
    best_score: float  # so far, on the most rows so far
    mean_score: float
    best_index: int
    n_candidates: int  # rows of the results, so far
    n_rows: int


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
    gamma_name: str | None  # if a subsampled search may vary that parameter on its own
    history: list[Generation] = field(default_factory=list)

    def run(self, strategy: Strategy) -> str:
        """Runs a started strategy to its end, and says why it stopped."""
        self._began = self._saved = time.monotonic()
        self._best, self._unsaved, self._leader, self._in_ending = -np.inf, False, 0, False
        ladder = Ladder(len(self.ledger.sample_sizes), getattr(strategy, "generations", None))
        self._sample = ladder.sample
        try:
            reason = self._evolve(strategy, ladder)
            self._in_ending = True
            for sample, count in ladder.ending(max(1, len(self._ranked()))):
                if leaders := self._leaders(count):
                    self._score_batch(leaders, sample)
            self._narrow_leader()
            return reason
        except OutOfTime:
            self._score_leader_on_all_rows()
            return "time"
        finally:
            self._save()

    def _evolve(self, strategy: Strategy, ladder: Ladder) -> str:
        handicap, bests = 0.0, []  # more rows give higher scores, which must not pass for progress
        while len(candidates := strategy.ask()):
            scores = self._score_batch(candidates, ladder.sample)
            strategy.tell(scores - handicap)
            self._save_if_worthwhile()
            bests.append(self._best - handicap)
            if self.patience and len(bests) > self.patience and bests[-1] <= bests[-1 - self.patience]:
                return "plateau"
            leader = self.ledger.outcomes["score"][self._leader]
            if self._best > -np.inf and ladder.grows(len(bests), scores, leader):
                self._score_batch(self._leaders(CARRIED_OVER), ladder.sample, record=False)
                handicap = self._best - bests[-1] if self._best > -np.inf else handicap
        return "finished"

    def _narrow_leader(self) -> None:
        """On all rows, for as long as that gains."""
        if not self.gamma_name or self._best == -np.inf:
            return
        for _ in range(MOST_NARROWINGS if self.ledger.settings[self._leader].kernel != "linear" else 0):
            leader = self._leader
            if probe := narrower(self.ledger.params[leader], self.gamma_name, self.ledger.params):
                self._score_batch([probe], 0)
            if self._leader == leader:
                return

    def _score_leader_on_all_rows(self) -> None:
        """When time is up. A resumed search would go on otherwise, so the checkpoint must not see this."""
        if self._sample:
            self._save()
            self.ledger.forget_unreplayed()
            self.checkpoint, self.time_budget, self._in_ending = None, np.inf, True
            self._score_batch(self._leaders(1), 0)

    def _ranked(self) -> NDArray[np.int64]:
        """The candidates with a full score on the current sample, the best first."""
        numbers = self.ledger.on_sample(self._sample)
        means = self.ledger.full_means(numbers)
        return numbers[np.argsort(-means, kind="stable")[: np.count_nonzero(means > -np.inf)]]

    def _leaders(self, count: int) -> list[Params]:
        return [self.ledger.params[at] for at in self._ranked()[:count]]

    def _score_batch(
        self, candidates: Sequence[Params], sample: int, *, record: bool = True
    ) -> NDArray[np.float64]:
        ledger, n_known = self.ledger, len(self.ledger.params)
        numbers = ledger.enter(candidates, len(self.history), sample)
        new, n_folds = np.arange(n_known, len(ledger.params)), ledger.outcomes.shape[1]
        if sample != self._sample:
            self._sample, self._best, self._leader = sample, -np.inf, n_known
        ledger.lineage.move_anchor(ledger.settings[n_known:])
        heat = heat_length(n_folds) if self.racing else n_folds
        try:
            self._run_jobs(new, n_known, range(heat))
            if heat < n_folds:
                self._run_jobs(new[~self._hopeless(new, heat)], n_known, range(heat, n_folds))
        finally:
            contenders = np.array([self._leader, *new])
            means = ledger.full_means(contenders)
            self._leader, self._best = int(contenders[means.argmax()]), means.max()
            if record and (not len(new) or ledger.outcomes["done"][new].any()):
                self._record(numbers)
        scores = ledger.full_means(numbers)
        return scores if heat == n_folds else np.maximum(scores, self._estimates(numbers, heat))

    def _hopeless(self, new: NDArray[np.int64], heat: int) -> NDArray[np.bool_]:
        early = self.ledger.outcomes["score"][:, :heat]
        rivals = early[self.ledger.on_sample(self._sample)]
        return hopeless(early[new], rivals[np.nan_to_num(rivals.mean(axis=1), nan=-np.inf).argmax()])

    def _estimates(self, numbers: NDArray[np.int64], heat: int) -> NDArray[np.float64]:
        """For a dropped candidate, the best score less what it lost to the best one in the first folds."""
        outcomes = self.ledger.outcomes
        deficits = (outcomes["score"][self._leader, :heat] - outcomes["score"][numbers, :heat]).mean(axis=1)
        estimates = np.nan_to_num(self._best - np.abs(deficits), nan=-np.inf, neginf=-np.inf)
        return np.where(outcomes["done"][numbers].all(axis=1), -np.inf, estimates)

    def _tasks(self, numbers: NDArray[np.int64], n_earlier: int, folds: range) -> list[Task]:
        ledger, tasks = self.ledger, []
        chains = make_chains(numbers.tolist(), ledger.settings)
        parents = ledger.lineage.parents(
            [chain[0] for chain in chains], n_earlier, ledger.settings, ledger.samples
        )
        wanted = set(() if self._in_ending else numbers[numbers >= len(ledger.params) - REMEMBERED].tolist())
        for chain in chains:
            done = ledger.outcomes["done"][chain]
            if left := tuple(fold for fold in folds if not done[:, fold].all()):
                settings = tuple(ledger.settings[at] for at in chain)
                inherited = ledger.lineage.inheritance(parents.get(chain[0]))
                tasks.append(
                    Task(
                        tuple(chain),
                        settings,
                        left,
                        self._sample,
                        inherited,
                        frozenset(wanted.intersection(chain)),
                    )
                )
        return tasks

    def _run_jobs(self, numbers: NDArray[np.int64], n_earlier: int, folds: range) -> None:
        ledger, tasks = self.ledger, self._tasks(numbers, n_earlier, folds)
        if tasks or not len(numbers):  # replaying a checkpoint is never cut short
            self._check_time()
        jobs_left = sum(len(task.candidates) * len(task.folds) for task in tasks)
        for task, (outcomes, solutions) in self.runner.run(deal_folds(tasks, self.runner.workers)):
            for (number, fold), solution in solutions.items():
                ledger.lineage.solutions.setdefault(number, {})[fold] = solution
            ledger.outcomes[np.ix_(task.candidates, task.folds)] = outcomes
            self._unsaved, jobs_left = True, jobs_left - outcomes.size
            self._best = max(self._best, ledger.full_means(list(task.candidates)).max())
            self._show((folds.stop - jobs_left / len(numbers)) / ledger.outcomes.shape[1])
            if time.monotonic() - self._saved > SECONDS_BETWEEN_SAVES:
                self._save_if_worthwhile()
            if jobs_left:
                self._check_time()

    def _check_time(self) -> None:
        """A search goes on until it has one full score on its sample, however late that is."""
        if time.monotonic() - self._began > self.time_budget and self._best > -np.inf:
            raise OutOfTime

    def _show(self, share: float) -> None:
        rows = self.ledger.sample_sizes[self._sample]
        if self._in_ending:
            self.progress.show_ending(share, self._best, rows)
        else:
            self.progress.show(len(self.history) + share, self._best, rows, fresh=share > 0)

    def _record(self, numbers: NDArray[np.int64]) -> None:
        ledger, scores = self.ledger, self.ledger.full_means(numbers)
        mean = scores[scores > -np.inf].mean() if scores.max() > -np.inf else np.nan
        rows = ledger.sample_sizes[self._sample]
        self.history.append(
            Generation(len(self.history), self._best, mean, self._leader, len(ledger.params), rows)
        )
        self._show(float(self._in_ending))

    def _save_if_worthwhile(self) -> None:
        n_bytes = self.ledger.lineage.n_bytes if self.checkpoint else 0
        if n_bytes <= max(SMALL_CHECKPOINT, (time.monotonic() - self._saved) * BYTES_SAVED_PER_SECOND):
            self._save()

    def _save(self) -> None:
        if self.checkpoint and self._unsaved:
            self.checkpoint.save(self.ledger)
        self._saved, self._unsaved = time.monotonic(), False

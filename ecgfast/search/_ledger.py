"""Every distinct candidate of a search, and its outcome in each fold."""

import zlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import InputError
from ecgfast.search._evaluator import OUTCOME
from ecgfast.search._lineage import Lineage
from ecgfast.search._space import Params, check_names
from ecgfast.svm._engine import Settings, check_settings


class Ledger:
    """Candidates are numbered as they first appear, so a repeated one is never scored twice.

    One that is scored on another sample of the rows gets another number.
    """

    def __init__(
        self,
        base: Params,
        prefix: str,
        classes: NDArray[Any],
        n_features: int,
        n_folds: int,
        sample_sizes: list[int],
    ) -> None:
        self._base, self._prefix, self._classes, self._n_features = base, prefix, classes, n_features
        self._numbers: dict[Any, int] = {}
        self.params: list[Params] = []
        self.settings: list[Settings] = []
        self.generations: list[int] = []
        self.samples: list[int] = []  # indices into `sample_sizes`
        self.sample_sizes, self.lineage = sample_sizes, Lineage()
        self.digests: list[int] = []  # of the settings; after `restore`, also of those yet to be replayed
        self.outcomes = np.zeros((0, n_folds), OUTCOME)

    def restore(self, digests: NDArray[np.uint32], outcomes: NDArray[np.void]) -> None:
        self.digests, self.outcomes = digests.tolist(), outcomes

    def forget_unreplayed(self) -> None:
        self.restore(np.array(self.digests[: len(self.params)]), self.outcomes[: len(self.params)])

    def on_sample(self, sample: int) -> NDArray[np.int64]:
        return np.flatnonzero(np.array(self.samples) == sample)

    def enter(self, candidates: Sequence[Params], generation: int, sample: int) -> NDArray[np.int64]:
        """The number of each candidate."""
        numbers = np.array([self._number(params, generation, sample) for params in candidates])
        missing = len(self.params) - len(self.outcomes)
        if missing > 0:
            self.outcomes = np.concatenate(
                [self.outcomes, np.zeros((missing, self.outcomes.shape[1]), OUTCOME)]
            )
        return numbers

    def _number(self, params: Params, generation: int, sample: int) -> int:
        if not isinstance(params, Mapping):
            raise InputError("a strategy's ask() must return dicts of SVC arguments; use space.decode(genes)")
        check_names(params, self._prefix)
        arguments = self._base | {name.removeprefix(self._prefix): value for name, value in params.items()}
        settings = check_settings(arguments, self._classes, self._n_features)
        # Arguments that the kernel ignores still tell rows apart, as they do in GridSearchCV.
        key = settings, sample, arguments["gamma"], arguments["degree"], arguments["coef0"]
        number = self._numbers.setdefault(key, len(self.params))
        if number == len(self.params):
            digest = zlib.crc32(repr(settings).encode(), sample)
            if number == len(self.digests):
                self.digests.append(digest)
            elif self.digests[number] != digest:
                raise InputError(
                    "the strategy proposes other candidates than the checkpoint holds; delete that file, "
                    "and take all randomness from the generator that start() gets"
                )
            self.params.append(dict(params))
            self.settings.append(settings)
            self.generations.append(generation)
            self.samples.append(sample)
        return number

    def full_means(self, numbers: Any) -> NDArray[np.float64]:
        """Mean scores; minus infinity for a candidate that failed, or lacks a fold."""
        outcomes = self.outcomes[numbers]
        means = outcomes["score"].mean(axis=1)
        return np.where(outcomes["done"].all(axis=1) & ~np.isnan(means), means, -np.inf)

"""Modified cuckoo search."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.validate import whole_number
from ecgfast.search.strategies._strategy import Population, check_between

GOLDEN_RATIO = (1 + math.sqrt(5)) / 2
LEVY_INDEX = 1.5
MANTEGNA_SCALE = (
    math.gamma(1 + LEVY_INDEX)
    * math.sin(math.pi * LEVY_INDEX / 2)
    / (math.gamma((1 + LEVY_INDEX) / 2) * LEVY_INDEX * 2 ** ((LEVY_INDEX - 1) / 2))
) ** (1 / LEVY_INDEX)


@dataclass
class CuckooSearch(Population):
    """The modified cuckoo search of Walton, Hassan, Morgan and Brown (2011).

    The worst nests take Lévy flights, which shrink as 1/√generation. Each top nest picks a top nest at
    random, and lays an egg between the two, nearer the better by the golden ratio; if it picked itself, it
    takes a flight that shrinks as 1/generation². An egg takes over a random nest that it beats.

    Unlike in the paper, a generation's eggs are all laid before any is scored, so that they form one
    batch. Flights are reflected at the walls.

    Parameters
    ----------
    nests, generations : int
    abandon : float
        The share of nests that take flights. The best nest never does.
    step : float
        The scale of the first flights, as a fraction of a gene's range.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from ecgfast.search import CuckooSearch, Log2Range, SVMSearchCV
    >>> from ecgfast.svm import SVC
    >>> X, y = load_iris(return_X_y=True)
    >>> space = {"C": Log2Range(-1, 5, 2), "gamma": Log2Range(-5, -1, 2)}
    >>> search = SVMSearchCV(SVC(), space, strategy=CuckooSearch(nests=8, generations=3)).fit(X, y)
    >>> bool(search.best_score_ > 0.95)
    True
    """

    nests: int = 20
    generations: int = 50
    abandon: float = 0.75
    step: float = 0.2
    _population_name = "nests"

    def _first_genes(self, n_genes: int) -> NDArray[np.float64]:
        whole_number(self.nests, "nests", 2)
        check_between(self.abandon, "abandon", 0, 1)
        check_between(self.step, "step", 1e-6, 1)
        self._n_top = max(1, self.nests - round(self.abandon * self.nests))
        return self._random.random((self.nests, n_genes))

    def _next_genes(self, scores: NDArray[np.float64]) -> NDArray[np.float64]:
        if self._generation == 1:
            self._homes, self._scores = self._genes.copy(), scores.copy()
        else:
            self._settle(scores)
        order = np.argsort(-self._scores, kind="stable")
        self._homes, self._scores = self._homes[order], self._scores[order]
        flown = self._flights(self._homes[self._n_top :], self.step / math.sqrt(self._generation))
        return np.vstack([self._eggs(), flown])

    def _settle(self, scores: NDArray[np.float64]) -> None:
        top = self._n_top
        self._homes[top:], self._scores[top:] = self._genes[top:], scores[top:]
        for egg, host in enumerate(self._random.integers(self.nests, size=top)):
            if scores[egg] > self._scores[host]:
                self._homes[host], self._scores[host] = self._genes[egg], scores[egg]

    def _eggs(self) -> NDArray[np.float64]:
        own, mates = np.arange(self._n_top), self._random.integers(self._n_top, size=self._n_top)
        better, worse = self._homes[np.minimum(own, mates)], self._homes[np.maximum(own, mates)]
        share = np.where(self._scores[own] == self._scores[mates], 0.5, 1 / GOLDEN_RATIO)
        eggs = worse + share[:, np.newaxis] * (better - worse)
        alone = (better == worse).all(axis=1)
        eggs[alone] = self._flights(eggs[alone], self.step / self._generation**2)
        return eggs

    def _flights(self, origins: NDArray[np.float64], size: float) -> NDArray[np.float64]:
        """Mantegna's sampler of a Lévy-stable step."""
        numerator, denominator = self._random.normal(size=(2, *origins.shape))
        landed = origins + size * MANTEGNA_SCALE * numerator / np.abs(denominator) ** (1 / LEVY_INDEX)
        return 1 - np.abs(landed % 2 - 1)

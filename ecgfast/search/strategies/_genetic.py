"""A binary genetic algorithm."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.validate import whole_number
from ecgfast.search.strategies._strategy import Population, check_between


@dataclass
class GeneticSearch(Population):
    """Roulette selection, one-point crossover and bit flips on binary chromosomes.

    The defaults are those of Zhang et al. (2014), "ECG quality assessment based on a kernel support
    vector machine and genetic algorithm with a feature matrix". Unlike there, the best individual always
    survives, and genes follow the scale of their distribution, which is usually logarithmic.

    Parameters
    ----------
    population, generations : int
    bits : int
        Bits for each gene.
    crossover : float
        The chance that two parents swap the tails of their chromosomes.
    mutation : float
        The chance that a bit flips.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from ecgfast.search import GeneticSearch, Log2Range, SVMSearchCV
    >>> from ecgfast.svm import SVC
    >>> X, y = load_iris(return_X_y=True)
    >>> space = {"C": Log2Range(-1, 5, 2), "gamma": Log2Range(-5, -1, 2)}
    >>> search = SVMSearchCV(SVC(), space, strategy=GeneticSearch(population=8, generations=3)).fit(X, y)
    >>> bool(search.best_score_ > 0.95)
    True
    """

    population: int = 30
    generations: int = 240
    bits: int = 20
    crossover: float = 0.9
    mutation: float = 0.05

    def _first_genes(self, n_genes: int) -> NDArray[np.float64]:
        whole_number(self.population, "population", 2)
        whole_number(self.bits, "bits", 1, 52)
        check_between(self.crossover, "crossover", 0, 1)
        check_between(self.mutation, "mutation", 0, 1)
        self._chromosomes = self._random.random((self.population, n_genes * self.bits)) < 0.5
        return self._decoded()

    def _next_genes(self, scores: NDArray[np.float64]) -> NDArray[np.float64]:
        random, (size, length) = self._random, self._chromosomes.shape
        n_pairs = size // 2
        mothers, fathers = self._chromosomes[random.choice(size, (2, n_pairs), p=_roulette(scores))]
        cuts = np.where(
            random.random(n_pairs) < self.crossover, random.integers(1, max(length, 2), n_pairs), length
        )
        heads = np.arange(length) < cuts[:, np.newaxis]
        children = np.vstack([np.where(heads, mothers, fathers), np.where(heads, fathers, mothers)])
        children ^= random.random(children.shape) < self.mutation
        self._chromosomes = np.vstack([self._chromosomes[scores.argmax()], children])[:size]
        return self._decoded()

    def _decoded(self) -> NDArray[np.float64]:
        places = 1 << np.arange(self.bits)[::-1]
        return self._chromosomes.reshape(self.population, -1, self.bits) @ places / places.sum()


def _roulette(scores: NDArray[np.float64]) -> NDArray[np.float64] | None:
    """Chances in proportion to the scores, which are first lifted if any is negative."""
    valid = np.isfinite(scores)
    fitness = np.where(valid, scores - scores[valid].min(initial=0), 0)
    return fitness / fitness.sum() if fitness.any() else None

"""The ask/tell interface between a strategy and the evaluator."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import InputError
from ecgfast._base.validate import whole_number
from ecgfast.search._space import Params, SearchSpace


class Strategy(ABC):
    """Proposes generations of candidates. Subclass it, or write any class with these three methods.

    A search works on a copy of the strategy. To resume, it replays the strategy on the stored scores,
    so take all randomness from the generator that `start` gets. An attribute `generations`, if there is
    one, tells the progress bar how many to expect.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from ecgfast.search import Log2Range, SVMSearchCV, Strategy
    >>> from ecgfast.svm import SVC
    >>> X, y = load_iris(return_X_y=True)
    >>> class TenAtRandom(Strategy):
    ...     def start(self, space, random):
    ...         self.left = space.decode(random.random((10, space.n_genes)))
    ...     def ask(self):
    ...         return self.left
    ...     def tell(self, scores):
    ...         self.left = []
    >>> search = SVMSearchCV(SVC(), {"C": Log2Range(0, 10)}, strategy=TenAtRandom()).fit(X, y)
    >>> len(search.cv_results_["params"])
    10
    """

    _population_name: ClassVar[str] = "population"  # the argument that `--population` sets

    @abstractmethod
    def start(self, space: SearchSpace, random: np.random.Generator) -> None:
        """Called once, before the first `ask`."""

    @abstractmethod
    def ask(self) -> Sequence[Params]:
        """The next generation, as dicts of SVC arguments (see `SearchSpace.decode`); none to finish."""

    @abstractmethod
    def tell(self, scores: NDArray[np.float64]) -> None:
        """The mean scores of that generation. Higher is better; a failed candidate has minus infinity."""

    @classmethod
    def _sized(cls, population: int | None, generations: int | None) -> Self:
        """For `--population` and `--generations`; None keeps a default."""
        sizes = {cls._population_name: population, "generations": generations}
        return cls(**{name: size for name, size in sizes.items() if size is not None})


class Population(Strategy):
    """A strategy over rows of genes, which runs for a fixed number of generations."""

    generations: int

    def start(self, space: SearchSpace, random: np.random.Generator) -> None:
        whole_number(self.generations, "generations", 1)
        if space.n_genes == 0:
            raise InputError("the space is empty; name a parameter, or set select_features=True")
        self._space, self._random, self._generation = space, random, 0
        self._genes = self._first_genes(space.n_genes)

    def ask(self) -> Sequence[Params]:
        return self._space.decode(self._genes) if self._generation < self.generations else []

    def tell(self, scores: NDArray[np.float64]) -> None:
        self._generation += 1
        self._genes = self._next_genes(np.asarray(scores, float))

    @abstractmethod
    def _first_genes(self, n_genes: int) -> NDArray[np.float64]: ...

    @abstractmethod
    def _next_genes(self, scores: NDArray[np.float64]) -> NDArray[np.float64]: ...


def check_between(value: Any, name: str, lowest: float, highest: float) -> None:
    if not (isinstance(value, Real) and lowest <= float(value) <= highest):
        raise InputError(f"{name} must be a number from {lowest:g} to {highest:g}, not {value!r}")

"""Grid search, over lists or over powers of two."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import InputError
from ecgfast._base.validate import whole_number
from ecgfast.search._space import LARGEST_EXPONENT, Axis, Log2Range, Params, SearchSpace, assemble
from ecgfast.search.strategies._strategy import Strategy

WIDENING = 2  # steps added beyond an edge


@dataclass
class GridSearch(Strategy):
    """Every combination of the values, in the order of scikit-learn's GridSearchCV.

    As in Fang, Zhao and Dian (2020), doi:10.3969/j.issn.0490-6756.2020.02.015, a `Log2Range` is widened
    while the best point lies on its edge: here by two steps, and only if no point inside is as good.
    Lists are never widened.

    Parameters
    ----------
    max_widenings : int
        The most generations that follow the first.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from ecgfast.search import GridSearch, Log2Range, SVMSearchCV
    >>> from ecgfast.svm import SVC
    >>> X, y = load_iris(return_X_y=True)
    >>> space = {"C": Log2Range(-1, 5, 2), "gamma": Log2Range(-5, -1, 2)}
    >>> search = SVMSearchCV(SVC(), space, strategy=GridSearch(max_widenings=0)).fit(X, y)
    >>> bool(search.best_score_ > 0.95)
    True
    """

    max_widenings: int = 3

    @classmethod
    def _sized(cls, population: int | None, generations: int | None) -> Self:
        if population is not None:
            raise InputError("a grid has no population; leave out --population, or choose another --strategy")
        return cls() if generations is None else cls(whole_number(generations, "--generations", 1) - 1)

    def start(self, space: SearchSpace, random: np.random.Generator) -> None:
        if space._selectable is not None:
            raise InputError("a grid cannot select features; use another strategy, such as 'pso'")
        self._widenings_left = whole_number(self.max_widenings, "max_widenings", 0)
        self._grids = space._grids
        self._ticks = [[_first_ticks(axis) for axis in axes] for axes in self._grids]
        self._scores: dict[tuple[int, ...], float] = {}

    def ask(self) -> Sequence[Params]:
        points = ((grid, *point) for grid, ticks in enumerate(self._ticks) for point in product(*ticks))
        self._asked = [point for point in points if point not in self._scores]
        return [
            assemble(self._grids[grid], map(_value, self._grids[grid], ticks)) for grid, *ticks in self._asked
        ]

    def tell(self, scores: NDArray[np.float64]) -> None:
        self._scores.update(zip(self._asked, scores, strict=True))
        if not self._widenings_left:
            return
        self._widenings_left -= 1
        best = max(self._scores.values())
        leaders = [point for point, score in self._scores.items() if score == best]
        grid = leaders[0][0]
        for at, axis in enumerate(self._grids[grid]):
            if isinstance(axis.values, Log2Range):
                best_ticks = {point[1 + at] for point in leaders if point[0] == grid}
                self._ticks[grid][at] = _widened(axis.values, self._ticks[grid][at], best_ticks)


def _first_ticks(axis: Axis) -> range:
    if isinstance(axis.values, Log2Range):
        return range(int((axis.values.high - axis.values.low) / axis.values.step + 1e-9) + 1)
    if not isinstance(axis.values, list):
        raise InputError(
            f"a grid needs a list or a Log2Range for {axis.name}; "
            "for a distribution use another strategy, such as 'pso'"
        )
    return range(len(axis.values))


def _value(axis: Axis, tick: int) -> Any:
    if isinstance(axis.values, Log2Range):
        return 2.0 ** (axis.values.low + tick * axis.values.step)
    return axis.values[tick]


def _widened(span: Log2Range, ticks: range, best_ticks: set[int]) -> range:
    start = ticks.start - WIDENING * (best_ticks == {ticks[0]})
    stop = ticks.stop + WIDENING * (best_ticks == {ticks[-1]})
    in_bounds = all(abs(span.low + tick * span.step) <= LARGEST_EXPONENT for tick in (start, stop - 1))
    return range(start, stop) if in_bounds and len(ticks) > 1 else ticks

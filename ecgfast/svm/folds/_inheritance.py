"""What one fit can take over from another: its solution as a start, and distances to update."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgfast.svm._settings import Settings
from ecgfast.svm._workspace import MEGABYTE
from ecgfast.svm.folds._views import View

NEAR_GAMMA = 1.3
NEAR_C = 20.0
FEATURES_TO_SPARE = 24  # with fewer, reading a stored distance is no quicker than summing them
EDIT_COST = 4  # of a changed feature, in kept ones: it is summed row by row, and the matrix must be earned
LARGEST_ANCHOR = 700 * MEGABYTE  # its matrices in all folds, which fit the default budget


def _ratio(a: float, b: float) -> float:
    return max(a / b, b / a)


def are_near(old: Settings, new: Settings) -> bool:
    """Whether, within a chain, the old solution is a better start than zero."""
    gamma_ratio = 1 if old.gamma == new.gamma else _ratio(float(old.gamma), float(new.gamma))
    return gamma_ratio <= NEAR_GAMMA and _ratio(old.C, new.C) <= NEAR_C


class Solution(NamedTuple):
    """The coefficients of a fit that are not zero, as a start for other fits on the same fold and rows."""

    cells: NDArray[np.uint32]  # in the flat table of machines by positions
    values: NDArray[np.float32]
    C: float


class Inheritance(NamedTuple):
    """What a chain takes over from earlier candidates, which may have kept other features."""

    starts: Mapping[int, Solution]  # for its first candidate, by fold
    anchor: bytes  # a feature mask near those of many chains, whose distances they can all update


def editing_pays(settings: Settings, anchor: bytes, view: View, n_folds: int) -> bool:
    """Whether to update the anchor's distances. That rounds differently, so memory has no say in it.

    Unscaled features are left out, since taking a large one away would cancel the small ones.
    """
    n_kept = settings.mask.count(1)
    if n_kept < FEATURES_TO_SPARE or settings.kernel != "rbf" or settings.scaling is None:
        return False
    n_changed = (int.from_bytes(settings.mask) ^ int.from_bytes(anchor)).bit_count()
    fits = 4 * view.n_trained * view.layout.size * n_folds <= LARGEST_ANCHOR
    return fits and 0 < EDIT_COST * n_changed <= n_kept - FEATURES_TO_SPARE


def as_table(solution: Solution, shape: tuple[int, int]) -> NDArray[np.float64]:
    table = np.zeros(shape)
    table.put(solution.cells, solution.values, mode="clip")
    return table

"""Racing: dropping, after the first folds, candidates that cannot catch up with the leader."""

import numpy as np
from numpy.typing import NDArray

STANDARD_ERRORS = 2.0
LEAST_DEFICIT = 0.01  # of the leader's score; a few folds can agree by chance


def heat_length(n_folds: int) -> int:
    """The folds that every candidate runs."""
    return min(n_folds, max(2, -(-n_folds // 4)))


def hopeless(scores: NDArray[np.float64], leader: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Which rows of `scores` trail the leader's in every fold, and clearly so on average."""
    deficits = leader - scores
    error = deficits.std(axis=1, ddof=1) / np.sqrt(len(leader))
    margin = np.maximum(STANDARD_ERRORS * error, LEAST_DEFICIT * abs(leader.mean()))
    return np.isnan(scores).any(axis=1) | ((deficits > 0).all(axis=1) & (deficits.mean(axis=1) > margin))

"""From the margins of binary machines to classes and class scores."""

import numpy as np
from numpy.typing import NDArray

from ecgfast._core.svm import predict as svm_predict


def winners(margins: NDArray[np.float64], n_classes: int, against_all: bool) -> NDArray[np.int64]:
    """The index of each row's class."""
    indices = np.empty(len(margins), np.int64)
    svm_predict.vote(margins, n_classes, against_all, indices)
    return indices


def class_scores(margins: NDArray[np.float64], n_classes: int, against_all: bool) -> NDArray[np.float64]:
    """scikit-learn's decision function: a class's votes, plus up to a third for its summed margins."""
    if n_classes == 2:
        return -margins[:, 0]
    if against_all:
        return margins
    votes, sums = np.zeros((2, n_classes, len(margins)))
    for margin, first, second in zip(margins.T, *np.triu_indices(n_classes, 1), strict=True):
        votes[first] += margin > 0
        votes[second] += margin <= 0
        sums[first] += margin
        sums[second] -= margin
    return np.ascontiguousarray((votes + sums / (3 * (np.abs(sums) + 1))).T)

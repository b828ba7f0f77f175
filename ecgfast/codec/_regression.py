"""Sparse, coarsely rounded least squares, from normal equations."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._core.codec import regression
from ecgfast.codec._fields import Factors


def fit_factors(
    moments: NDArray[np.float64],
    samples: ArrayLike,
    strides: ArrayLike = 1,
    *,
    finest: int = 0,
    positive: bool = False,
) -> Factors:
    """One row of factors for each matrix of `moments`, whose last column is the target.

    A row will serve `samples` samples, of which one in `strides` went into its matrix.
    """
    rows, size = moments.shape[:2]
    mantissas, exponents = np.zeros((2, rows, size - 1), np.int32)
    scratch = np.empty((size, size))
    for row, (count, stride) in enumerate(np.broadcast(np.atleast_1d(samples), strides)):
        if count > 0 and moments[row, -1, -1] > 0:
            regression.fit(
                moments[row], count, stride, finest, positive, scratch, mantissas[row], exponents[row]
            )
    return Factors(mantissas, exponents)

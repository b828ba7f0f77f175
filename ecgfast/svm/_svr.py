"""Epsilon-insensitive regression on the classifier's solver. It needs only NumPy.

Each point appears twice: once with a coefficient that may be positive, and once negative.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast.svm._kernel import Kernel
from ecgfast.svm._layout import Layout
from ecgfast.svm._workspace import DEFAULT_MAX_ITER, MEGABYTE, Workspace, new_stop_flag, row_storage

CACHE_BYTES = 256 * MEGABYTE


def fit_svr(
    X: ArrayLike,
    y: ArrayLike,
    *,
    C: float,
    epsilon: float,
    gamma: float,
    kernel: str = "rbf",
    tol: float = 1e-3,
    max_iter: int = DEFAULT_MAX_ITER,
) -> tuple[NDArray[np.float64], float]:
    """A coefficient for each row of `X`, most of them zero, and the intercept."""
    layout = _doubled(np.asarray(X, np.float32).reshape(len(np.asarray(y)), -1))
    return _solve(layout, Kernel(kernel, gamma), None, np.asarray(y), C, epsilon, tol, max_iter)


def solve_svr(
    gram: ArrayLike,
    y: ArrayLike,
    *,
    C: float,
    epsilon: float,
    tol: float = 1e-3,
    max_iter: int = DEFAULT_MAX_ITER,
) -> tuple[NDArray[np.float64], float]:
    """Like `fit_svr`, for a given kernel matrix."""
    n_rows = len(np.asarray(y))
    layout = _doubled(np.zeros((n_rows, 1), np.float32))
    measures = np.zeros((2, layout.size // 2, 2, layout.size // 2), np.float32)
    measures[:, :n_rows, :, :n_rows] = np.asarray(gram)[:, np.newaxis, :]
    return _solve(
        layout, Kernel("linear"), measures.reshape(layout.size, -1), np.asarray(y), C, epsilon, tol, max_iter
    )


def _doubled(points: NDArray[np.float32]) -> Layout:
    return Layout(np.vstack([points, points]), np.repeat([0, 1], len(points)), 2)


def _solve(
    layout: Layout,
    kernel: Kernel,
    measures: NDArray[np.float32] | None,
    y: NDArray[np.float64],
    C: float,
    epsilon: float,
    tol: float,
    max_iter: int,
) -> tuple[NDArray[np.float64], float]:
    workspace = Workspace(
        layout,
        layout.spread(1.0),
        row_storage(layout.size, CACHE_BYTES),
        new_stop_flag(),
        measures=measures,
        targets=layout.spread(np.concatenate([y - float(epsilon), -(y + float(epsilon))])),
    )
    machines = workspace.train(kernel, np.array([[C, -C]], np.float64), tol, max_iter)
    return machines.coefficients[0, layout.positions].reshape(2, -1).sum(axis=0), float(
        machines.intercepts[0]
    )

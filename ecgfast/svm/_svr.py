"""Epsilon-insensitive regression on the classifier's solver. It needs only NumPy.

Each point appears twice: once with a coefficient that may be positive, and once negative.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.threads import Pool
from ecgfast.svm._kernel import Kernel
from ecgfast.svm._layout import Layout
from ecgfast.svm._workspace import DEFAULT_MAX_ITER, MEGABYTE, Workspace, row_storage

CACHE_BYTES = 256 * MEGABYTE


def fit_svr(
    X: ArrayLike, y: ArrayLike, *, C: float, epsilon: float, gamma: float, tol: float = 1e-3
) -> tuple[NDArray[np.float64], float]:
    """A coefficient for each row of `X`, most of them zero, and the intercept. The kernel is RBF."""
    y = np.asarray(y)
    points = np.asarray(X, np.float32).reshape(len(y), -1)
    layout = Layout(np.vstack([points, points]), np.repeat([0, 1], len(points)), 2)
    targets = layout.spread(np.concatenate([y - float(epsilon), -(y + float(epsilon))]))
    storage = row_storage(layout.size, CACHE_BYTES)
    workspace = Workspace(layout, layout.spread(1.0), storage, Pool(1), targets=targets)
    machines = workspace.train(Kernel("rbf", gamma), np.array([[C, -C]], np.float64), tol, DEFAULT_MAX_ITER)
    coefficients = machines.coefficients[0, layout.positions].reshape(2, -1).sum(axis=0)
    return coefficients, float(machines.intercepts[0])

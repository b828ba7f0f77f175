"""Fitting a model's sigmoids, on margins from an inner cross-validation."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.validate import whole_number
from ecgfast.svm._backends import Backend
from ecgfast.svm._layout import machine_sides
from ecgfast.svm._model import SvmModel
from ecgfast.svm._probability import fit_sigmoid
from ecgfast.svm._training import Fit, Problem

FOLDS = 5  # as in libsvm


def calibration_seed(random_state: Any) -> int:
    """None counts as 0, so that a fit depends on nothing but its input."""
    if isinstance(random_state, np.random.RandomState | np.random.Generator):
        return int.from_bytes(random_state.bytes(7))
    return 0 if random_state is None else whole_number(random_state, "random_state", 0)


def calibrated(
    fit: Fit, problem: Problem, seed: int, backend: Backend, threads: int, cache_bytes: float
) -> Fit:
    """`fit`, which solves `problem`, with a model that gives probabilities."""
    X, labels, weights, classes = problem.X, problem.labels, problem.weights, problem.classes
    settings, fold_of = problem.settings._replace(gamma=problem.kernel.gamma), _deal(labels, seed)
    # The only point of a class is never held out, and keeps the margins of the whole model.
    alone = np.bincount(labels)[labels] == 1
    margins = np.empty((len(X), len(fit.steps)))
    margins[alone] = fit.model.margins(X[alone])
    for fold in np.unique(fold_of[~alone]):
        held = (fold_of == fold) & ~alone
        part = Problem(X, labels, weights * ~held, classes, settings, merge=False)
        margins[held] = part.solve(backend, threads, cache_bytes, None).model.margins(X[held])
    trained = settings.class_costs(np.bincount(labels, weights, len(classes))) > 0
    sigmoids = []
    for sides, column in zip(machine_sides(len(classes), settings.against_all), margins.T, strict=True):
        side = (sides * trained)[labels]
        sigmoids.append(fit_sigmoid(column[side != 0], side[side != 0] > 0, weights[side != 0]))
    return fit._replace(model=SvmModel(fit.model._parts._replace(sigmoids=np.array(sigmoids))))


def _deal(labels: NDArray[np.int64], seed: int) -> NDArray[np.int64]:
    """The fold of each point: each class is shuffled, and dealt out like cards."""
    order = np.lexsort([np.random.default_rng(seed).random(len(labels)), labels])
    return np.argsort(order) % FOLDS

"""Nested cross-validation."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from ecgfast._base.errors import InputError
from ecgfast.search._dataset import check_dataset
from ecgfast.search._search import SVMSearchCV
from ecgfast.search._space import Params


@dataclass(frozen=True)
class NestedScores:
    """The result of `nested_cv`.

    Attributes
    ----------
    scores : ndarray
        For each outer fold, the score on rows that its search never saw.
    inner_scores : ndarray
        The `best_score_` of each search.
    params : list of dict
        The `best_params_` of each search.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from ecgfast.search import SVMSearchCV, nested_cv
    >>> from ecgfast.svm import SVC
    >>> X, y = load_iris(return_X_y=True)
    >>> nested = nested_cv(SVMSearchCV(SVC(), {"C": [1, 10]}), X, y, cv=3)
    >>> len(nested.scores), len(nested.params)
    (3, 3)
    """

    scores: NDArray[np.float64]
    inner_scores: NDArray[np.float64]
    params: list[Params]

    @property
    def mean(self) -> float:
        """The estimate of how the whole procedure does on new rows."""
        return float(self.scores.mean())


def nested_cv(
    search: SVMSearchCV, X: ArrayLike, y: ArrayLike, *, cv: Any = 5, groups: ArrayLike | None = None
) -> NestedScores:
    """Score a search without the bias of `best_score_`, by running it anew within each outer fold.

    Parameters
    ----------
    search : SVMSearchCV
        It is left as it is. If it names a checkpoint, each outer fold gets a file beside that one.
    X, y : array
    cv : int, splitter or list of (train, test)
        The outer folds.
    groups : array or None
        Used for the outer and the inner folds.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from ecgfast.search import SVMSearchCV, nested_cv
    >>> from ecgfast.svm import SVC
    >>> X, y = load_iris(return_X_y=True)
    >>> bool(nested_cv(SVMSearchCV(SVC(), {"C": [1, 10]}), X, y, cv=3).mean > 0.9)
    True
    """
    if isinstance(search.cv, list | tuple):
        raise InputError("the search's cv lists row numbers, which change in each outer fold; use a splitter")
    dataset = check_dataset(X, y, groups, cv, raw=isinstance(search.estimator, Pipeline))
    labels = dataset.classes[dataset.labels]
    scores, inner_scores, params = [], [], []
    for fold, (train, test) in enumerate(dataset.splits):
        inner = clone(search).set_params(refit=True)
        if search.checkpoint is not None:
            path = Path(search.checkpoint)
            inner.set_params(checkpoint=path.with_stem(f"{path.stem}.outer{fold}"))
        inner.fit(dataset.rows(train), labels[train], None if groups is None else np.asarray(groups)[train])
        scores.append(inner.score(dataset.rows(test), labels[test]))
        inner_scores.append(inner.best_score_)
        params.append(inner.best_params_)
    return NestedScores(np.array(scores), np.array(inner_scores), params)

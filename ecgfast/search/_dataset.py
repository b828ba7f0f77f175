"""The rows, labels and folds of a search, checked before any work starts."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import issparse
from sklearn.base import clone
from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold, check_cv
from sklearn.utils import indexable
from sklearn.utils.validation import check_X_y, column_or_1d

from ecgfast._base.errors import InputError
from ecgfast._base.validate import whole_number
from ecgfast.search._metadata import for_rows
from ecgfast.svm._engine import Dataset, checked_weights, encode_labels


def check_dataset(X: Any, y: Any, groups: Any, cv: Any, *, raw: bool = False, weights: Any = None) -> Dataset:
    """With `raw`, X may be anything that a Pipeline takes, and is left as it is."""
    numbers = None
    try:
        if raw:
            X, y = indexable(X, column_or_1d(y, warn=True))
        else:
            numbers, y = check_X_y(
                X, y, dtype=np.float64, order="C", accept_sparse="csr", ensure_all_finite=False
            )
        classes, labels = encode_labels(y)
    except (TypeError, ValueError) as error:
        raise InputError(str(error)) from error
    if numbers is not None:
        numbers = numbers.toarray() if issparse(numbers) else numbers
        Dataset.check_finite(numbers)
        X = X if hasattr(X, "columns") else numbers
    weights = checked_weights(weights, labels)
    splitter = _splitter(cv, grouped=groups is not None)
    _check_class_sizes(splitter, classes, labels)
    rows = np.arange(len(labels))
    try:
        splits = [(rows[train], rows[test]) for train, test in splitter.split(X, y, groups)]
    except (IndexError, ValueError) as error:
        raise InputError(f"cv cannot split these {len(rows)} rows: {error}") from error
    if not splits:
        raise InputError("cv gave no folds; if it is a generator, it may be used up, so pass a list")
    for fold, (train, test) in enumerate(splits):
        if not len(test) or np.count_nonzero(np.bincount(labels[train], weights[train])) < 2:
            raise InputError(
                f"fold {fold} has no test rows, or fewer than two classes to train on; "
                "use a stratified splitter, or fewer folds"
            )
    return Dataset(X, numbers, labels, classes, splits, weights if np.any(weights != 1) else None)


@dataclass(frozen=True)
class Preprocess:
    """Fits a copy of a Pipeline's first steps on some rows; gives it, and what it makes of them."""

    steps: Any
    dataset: Dataset
    params: dict[str, Any]

    def __call__(self, rows: NDArray[np.int64]) -> tuple[Any, Any]:
        fitted, dataset = clone(self.steps), self.dataset
        params = for_rows(self.params, rows, len(dataset.labels))
        return fitted, fitted.fit_transform(
            dataset.rows(rows), dataset.classes[dataset.labels[rows]], **params
        )


def _splitter(cv: Any, *, grouped: bool) -> Any:
    if cv is None or isinstance(cv, Integral):
        n_folds = whole_number(5 if cv is None else cv, "cv, as a number of folds,", 2)
        return StratifiedGroupKFold(n_folds) if grouped else StratifiedKFold(n_folds)
    try:
        return check_cv(cv)
    except ValueError as error:
        raise InputError(str(error)) from error


def _check_class_sizes(splitter: Any, classes: NDArray[Any], labels: NDArray[np.int64]) -> None:
    stratified = getattr(splitter, "cv", type(splitter)) in (StratifiedKFold, StratifiedGroupKFold)
    if not stratified:
        return
    n_folds = getattr(splitter, "cvargs", vars(splitter))["n_splits"]
    counts = np.bincount(labels)
    if counts.min() < n_folds:
        raise InputError(
            f"class {classes.tolist()[counts.argmin()]!r} has only {counts.min()} rows, fewer than the "
            f"{n_folds} folds; use fewer folds, or merge or drop that class"
        )

"""The dataset as the solver sees it: scaled, and laid out so that folds can share kernel rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import issparse
from sklearn.utils import _safe_indexing

from ecgfast._base.errors import InputError
from ecgfast.svm._layout import LANES, Layout
from ecgfast.svm._scaling import Scaling, fit_scaling

TRAINS, TESTS = 1, 2
MOST_SHARED_FOLDS = 64
MOST_PADDING = 0.5  # of the rows; beyond it, sharing costs more than it saves


@dataclass(frozen=True)
class Dataset:
    table: Any  # the rows as the user gave them
    X: NDArray[np.float64] | None  # the same as numbers, unless a preprocessor has to make those
    labels: NDArray[np.int64]  # indices into `classes`
    classes: NDArray[Any]
    splits: list[tuple[NDArray[np.int64], NDArray[np.int64]]]  # the training and test rows of each fold
    weights: NDArray[np.float64] | None = None
    preprocess: Callable[[NDArray[np.int64]], tuple[Any, Any]] | None = (
        None  # fitted on rows, and their output
    )
    # If the splits are samples: what multiplies C, and the class weights that restore the classes' shares.
    c_factor: float = 1.0
    class_factors: NDArray[np.float64] | None = None

    @property
    def n_columns(self) -> int:
        shape: Any = getattr(self.table if self.X is None else self.X, "shape", ())
        return shape[1] if len(shape) > 1 else 1

    def rows(self, indices: NDArray[np.int64]) -> Any:
        return _safe_indexing(self.table, indices)

    def column_names(self) -> NDArray[Any] | None:
        return _column_names(self.table)

    @staticmethod
    def check_finite(X: NDArray[np.float64]) -> None:
        bad = ~np.isfinite(X)
        if bad.any():
            row, column = np.argwhere(bad)[0]
            raise InputError(
                f"X holds NaN or infinity in {bad.any(axis=1).sum()} rows, first at row {row}, "
                f"column {column}; fill in or drop the missing features"
            )


@dataclass(frozen=True)
class Fold:
    train_points: NDArray[np.int64]
    test_points: NDArray[np.int64]
    trains_on: NDArray[np.bool_]  # by segment
    class_totals: NDArray[np.float64]  # the weight of the training points
    test_segments: NDArray[np.int32]
    test_positions: NDArray[np.int64]


@dataclass
class View:
    """Points whose segments each hold one class, and have one role in each fold."""

    X: NDArray[np.float64]  # unscaled
    labels: NDArray[np.int64]
    classes: NDArray[Any]
    scaling: Scaling
    layout: Layout
    weights: NDArray[np.float64]  # by position
    segment_classes: NDArray[np.int64]
    n_trained: int  # the positions from here on are only tested
    folds: dict[int, Fold]
    preprocessor: Any = None  # fitted
    column_names: NDArray[Any] | None = None
    gammas: dict[tuple[int, str], float] = field(default_factory=dict)  # worked out by rule, for a fold

    token: object = field(default_factory=object)  # shared with its masked copies

    @property
    def n_bytes(self) -> int:
        return 3 * self.layout.panels.nbytes + 32 * len(self.labels) * (1 + len(self.folds))

    def masked(self, mask: NDArray[np.bool_]) -> Self:
        """Scaling works column by column, so a mask can come after it."""
        kept = mask.nonzero()[0]
        if len(kept) == len(mask):
            return self
        view, scaling = object.__new__(type(self)), Scaling(mask, *(part[kept] for part in self.scaling[1:]))
        view.__dict__.update(
            self.__dict__, layout=self.layout.with_features(kept), scaling=scaling, gammas={}
        )
        return view


def folds_can_share(dataset: Dataset) -> bool:
    """Whether one layout serves all folds well, as it does for K-fold splits."""
    n_rows, splits = len(dataset.labels), dataset.splits
    if dataset.X is None or dataset.class_factors is not None or not 1 < len(splits) <= MOST_SHARED_FOLDS:
        return False
    if any(np.bincount(rows).max() > 1 for split in splits for rows in split):
        return False
    cells, _ = _cells(dataset.labels, splits)
    return len(cells) * LANES / 2 < MOST_PADDING * n_rows


def shared_view(dataset: Dataset, *, may_centre: bool) -> View:
    """All folds, unscaled."""
    assert dataset.X is not None
    scaling = fit_scaling(dataset.X, np.ones(dataset.X.shape[1], bool), None, may_centre=may_centre)
    view = _view(dataset, dataset.X, np.arange(len(dataset.X)), scaling, dict(enumerate(dataset.splits)))
    view.column_names = dataset.column_names()
    return view


def fold_view(dataset: Dataset, fold: int, kind: str | None, *, may_centre: bool) -> View:
    """One fold, with the preprocessing and the scaling fitted on its training rows."""
    train, test = dataset.splits[fold]
    rows, fitted, names = np.concatenate([train, test]), None, dataset.column_names()
    if dataset.X is not None:
        X = dataset.X[rows]
    else:
        assert dataset.preprocess
        fitted, output = dataset.preprocess(train)
        X = np.vstack([_as_numbers(output), _as_numbers(fitted.transform(dataset.rows(test)))])
        names = _column_names(output)
        dataset.check_finite(X)
    seen, weights = X[: len(train)], None if dataset.weights is None else dataset.weights[train]
    if weights is not None:
        seen, weights = seen[weights > 0], weights[weights > 0]
    scaling = fit_scaling(seen, np.ones(X.shape[1], bool), kind, may_centre=may_centre, weights=weights)
    view = _view(dataset, X, rows, scaling, {fold: (np.arange(len(train)), np.arange(len(train), len(X)))})
    view.preprocessor, view.column_names = fitted, names
    return view


def _as_numbers(output: Any) -> NDArray[np.float64]:
    try:
        return np.asarray(output.toarray() if issparse(output) else output, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"the Pipeline must give its SVC only numbers ({error}); encode the text") from error


def _column_names(table: Any) -> NDArray[Any] | None:
    names = list(getattr(table, "columns", ()))
    return np.array(names, object) if names and all(isinstance(name, str) for name in names) else None


def _cells(labels: NDArray[np.int64], splits: Sequence[Any]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The distinct rows of (never trained on, class, role in each fold), sorted, and each point's."""
    roles = np.zeros((len(splits), len(labels)), np.int64)
    for role, (train, test) in zip(roles, splits, strict=True):
        role[train] |= TRAINS
        role[test] |= TESTS
    table: NDArray[np.int64] = np.vstack([~(roles & TRAINS).any(axis=0), labels, roles])
    cell_of = np.zeros(len(labels), np.int64)
    for column in table:
        _, firsts, cell_of = np.unique(
            cell_of * (column.max() + 1) + column, return_index=True, return_inverse=True
        )
    return table.T[firsts], cell_of


def _view(
    dataset: Dataset,
    X: NDArray[np.float64],
    rows: NDArray[np.int64],
    scaling: Scaling,
    splits: dict[int, Any],
) -> View:
    """`X` holds the numbers of those `rows` of the dataset, and `splits` index it."""
    labels, classes = dataset.labels[rows], dataset.classes
    weights = np.ones(len(rows)) if dataset.weights is None else dataset.weights[rows]
    cells, cell_of = _cells(labels, list(splits.values()))
    layout = Layout(scaling.apply(X), cell_of, len(cells))
    folds = {
        fold: Fold(
            train,
            test,
            roles & TRAINS > 0,
            np.bincount(labels[train], weights[train], len(classes)).astype(np.float64),
            np.flatnonzero(roles & TESTS).astype(np.int32),
            layout.positions[test],
        )
        for (fold, (train, test)), roles in zip(splits.items(), cells.T[2:], strict=True)
    }
    n_trained = int(layout.starts[np.count_nonzero(cells[:, 0] == 0)])
    return View(X, labels, classes, scaling, layout, layout.spread(weights), cells[:, 1], n_trained, folds)

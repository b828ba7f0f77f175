"""The dataset as the solver sees it: scaled, and laid out so that folds can share kernel rows."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import issparse
from sklearn.base import clone

from ecgfast._base.errors import InputError
from ecgfast.svm._layout import LANES, Layout
from ecgfast.svm._scaling import Scaling, fit_scaling

TRAINS, TESTS = 1, 2
MOST_SHARED_FOLDS = 64
MOST_PADDING = 0.5  # of the rows; beyond it, sharing costs more than it saves


@dataclass(frozen=True)
class Dataset:
    X: NDArray[np.float64]
    labels: NDArray[np.int64]  # indices into `classes`
    classes: NDArray[Any]
    splits: list[tuple[NDArray[np.int64], NDArray[np.int64]]]  # the training and test rows of each fold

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
    class_counts: NDArray[np.int64]  # of the training points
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
    weights: NDArray[np.float64]
    segment_classes: NDArray[np.int64]
    n_trained: int  # the positions from here on are only tested
    folds: dict[int, Fold]
    gammas: dict[tuple[int, str], float] = field(default_factory=dict)  # worked out by rule, for a fold

    token: object = field(default_factory=object)  # shared with its masked copies

    @property
    def n_bytes(self) -> int:
        return 3 * self.layout.panels.nbytes + 32 * len(self.labels) * (1 + len(self.folds))

    def masked(self, mask: NDArray[np.bool_]) -> Self:
        """Scaling works column by column, so a mask can come after it."""
        if mask.all():
            return self
        view = copy.copy(self)
        view.layout = self.layout.with_features(mask)
        view.scaling, view.gammas = Scaling(mask, self.scaling.centre[mask], self.scaling.factor[mask]), {}
        return view


def folds_can_share(dataset: Dataset) -> bool:
    """Whether one layout serves all folds well, as it does for K-fold splits."""
    n_rows, splits = len(dataset.X), dataset.splits
    if not 1 < len(splits) <= MOST_SHARED_FOLDS:
        return False
    if any(np.bincount(rows).max() > 1 for split in splits for rows in split):
        return False
    cells, _ = _cells(dataset.labels, splits)
    return len(cells) * LANES / 2 < MOST_PADDING * n_rows


def shared_view(dataset: Dataset, *, may_centre: bool) -> View:
    """All folds, unscaled."""
    scaling = fit_scaling(dataset.X, np.ones(dataset.X.shape[1], bool), None, may_centre=may_centre)
    return _view(dataset.X, dataset.labels, dataset.classes, scaling, dict(enumerate(dataset.splits)))


def fold_view(dataset: Dataset, fold: int, kind: str | None, preprocessor: Any, *, may_centre: bool) -> View:
    """One fold, with the preprocessing and the scaling fitted on its training rows."""
    train, test = dataset.splits[fold]
    parts = [dataset.X[train], dataset.X[test]]
    if preprocessor is not None:
        fitted = clone(preprocessor)
        parts = [
            fitted.fit_transform(parts[0], dataset.classes[dataset.labels[train]]),
            fitted.transform(parts[1]),
        ]
        parts = [np.asarray(part.toarray() if issparse(part) else part, np.float64) for part in parts]  # type: ignore[attr-defined]
    X, labels = np.vstack(parts), dataset.labels[np.concatenate([train, test])]
    dataset.check_finite(X)
    scaling = fit_scaling(parts[0], np.ones(X.shape[1], bool), kind, may_centre=may_centre)
    split = np.arange(len(train)), np.arange(len(train), len(X))
    return _view(X, labels, dataset.classes, scaling, {fold: split})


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
    X: NDArray[np.float64],
    labels: NDArray[np.int64],
    classes: NDArray[Any],
    scaling: Scaling,
    splits: dict[int, Any],
) -> View:
    cells, cell_of = _cells(labels, list(splits.values()))
    layout = Layout(scaling.apply(X), cell_of, len(cells))
    folds = {
        fold: Fold(
            train,
            test,
            roles & TRAINS > 0,
            np.bincount(labels[train], minlength=len(classes)),
            np.flatnonzero(roles & TESTS).astype(np.int32),
            layout.positions[test],
        )
        for (fold, (train, test)), roles in zip(splits.items(), cells.T[2:], strict=True)
    }
    n_trained = int(layout.starts[np.count_nonzero(cells[:, 0] == 0)])
    return View(X, labels, classes, scaling, layout, layout.spread(1.0), cells[:, 1], n_trained, folds)

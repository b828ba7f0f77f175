"""What the two beat papers share: one training set, one test set, and two ways to choose parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from sklearn.base import clone

from ecgfast._base.storage import atomic_path
from ecgfast.search import SVMSearchCV
from ecgfast.studies.beat_scores import Confusion
from ecgfast.svm import SvmModel

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ON_TEST, ON_TRAINING = "ours, tuned on test", "ours, tuned on training"
PROTOCOL_NOTE = (
    "Percent of the test beats. The paper chooses its parameters on the test set, and so does the first of "
    "our columns; the second chooses them by cross-validation in the training set. All share patients "
    "between training and test, so none says how a model does on new people."
)


@dataclass(frozen=True)
class Split:
    train_features: NDArray[np.float64]
    train_labels: NDArray[np.str_]
    test_features: NDArray[np.float64]
    test_labels: NDArray[np.str_]


@dataclass(frozen=True)
class Tuned:
    """A finished search, its best SVM fitted to the training set, and that SVM on the test set."""

    search: SVMSearchCV
    svm: SvmModel
    confusion: Confusion


def tune(search: SVMSearchCV, split: Split, protocol: str, classes: Sequence[str]) -> Tuned:
    """`search.cv` holds for `ON_TRAINING`. Either way, scaling and SVM see only the training set."""
    search = clone(search).set_params(refit=False)
    if protocol == ON_TEST:
        rows = np.concatenate([split.train_features, split.test_features])
        search.set_params(cv=[np.split(np.arange(len(rows)), [len(split.train_labels)])])
        search.fit(rows, np.concatenate([split.train_labels, split.test_labels]))
    else:
        search.fit(split.train_features, split.train_labels)
    svc = clone(search.estimator).set_params(**search.best_params_)
    svm = svc.fit(split.train_features, split.train_labels).model_
    return Tuned(search, svm, Confusion.of(split.test_labels, svm.predict(split.test_features), classes))


def save_figures(figures: Mapping[str, "Figure"], folder: Path, study: str) -> None:
    for name, figure in figures.items():
        with atomic_path(folder / f"{study}-{name}.png") as path:
            figure.savefig(path, dpi=130)

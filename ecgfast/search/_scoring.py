"""Scores taken straight from a confusion matrix. scikit-learn's scorers cost more than a small fit."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.metrics import confusion_matrix, get_scorer, get_scorer_names

from ecgfast._base.errors import InputError
from ecgfast._base.scores import Counts

Matrix = NDArray[np.int64]


@dataclass(frozen=True)
class ConfusionScorer:
    """A scorer that needs only the confusion matrix, which a sweep has almost for free.

    It also works wherever scikit-learn takes a scorer.

    Parameters
    ----------
    function : callable
        Takes the counts as ``matrix[true, predicted]``, with the classes sorted, and returns a score
        for which higher is better. With sample weights, the counts are sums of those.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from ecgfast.search import ConfusionScorer
    >>> from ecgfast.svm import SVC
    >>> X, y = load_iris(return_X_y=True)
    >>> worst_recall = ConfusionScorer(lambda matrix: (matrix.diagonal() / matrix.sum(axis=1)).min())
    >>> bool(worst_recall(SVC().fit(X, y), X, y) > 0.9)
    True
    """

    function: Callable[[Matrix], float]

    def __call__(self, estimator: Any, X: ArrayLike, y: ArrayLike, sample_weight: Any = None) -> float:
        labels = np.union1d(estimator.classes_, y)
        return float(
            self.function(
                confusion_matrix(y, estimator.predict(X), labels=labels, sample_weight=sample_weight)
            )
        )


def _accuracy(matrix: Matrix) -> float:
    return matrix.trace() / matrix.sum()


def _balanced_accuracy(matrix: Matrix) -> float:
    return Counts.by_class(matrix).sensitivity(empty=0).sum() / np.count_nonzero(matrix.sum(axis=1))


def _averaged(measure: str, average: str | int, matrix: Matrix) -> float:
    """`average` is "macro", "weighted", or the index of the positive class."""
    true, predicted = matrix.sum(axis=1), matrix.sum(axis=0)
    counts = Counts.by_class(matrix)
    scores = {"recall": counts.sensitivity, "precision": counts.precision, "f1": counts.f1}[measure](empty=0)
    if average == "macro":
        return scores.sum() / np.count_nonzero(true + predicted)
    return scores @ true / true.sum() if average == "weighted" else scores[int(average)]


def choose_scorer(scoring: Any, classes: NDArray[Any]) -> Callable[..., float]:
    """A ConfusionScorer where one gives the same score as scikit-learn's scorer."""
    if callable(scoring):
        if getattr(scoring, "__module__", "").startswith("sklearn.metrics") and hasattr(scoring, "__name__"):
            raise InputError(f"{scoring.__name__} is a metric, not a scorer; wrap it in make_scorer")
        return scoring
    name = "accuracy" if scoring is None else scoring
    if not isinstance(name, str) or name not in get_scorer_names():
        raise InputError(f"scoring must be one scorer, or a name such as 'f1_macro', not {scoring!r}")
    if name in ("accuracy", "balanced_accuracy"):
        return ConfusionScorer(_accuracy if name == "accuracy" else _balanced_accuracy)
    measure, _, average = name.partition("_")
    if measure not in ("f1", "precision", "recall") or average not in ("", "micro", "macro", "weighted"):
        return get_scorer(name)
    if average:
        return ConfusionScorer(_accuracy if average == "micro" else partial(_averaged, measure, average))
    if len(classes) != 2 or 1 not in classes.tolist():
        raise InputError(f"scoring={name!r} needs two classes, one of them 1; use '{name}_macro' instead")
    return ConfusionScorer(partial(_averaged, measure, classes.tolist().index(1)))


def describe_scorer(scorer: Callable[..., float], n_classes: int) -> str:
    """Differs between scorers, as far as can be seen, and not between runs."""
    if isinstance(scorer, ConfusionScorer):
        return f"{scorer.function(np.arange(1, n_classes**2 + 1).reshape(n_classes, -1) ** 2):.9g}"
    text = repr(scorer)
    return text if " at 0x" not in text else getattr(scorer, "__qualname__", type(scorer).__qualname__)

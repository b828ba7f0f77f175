"""The scikit-learn estimator."""

import warnings
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import issparse
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.metaestimators import available_if
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from ecgfast._base.errors import InputError
from ecgfast._base.threads import thread_count
from ecgfast._base.validate import one_of, positive_number, real_array
from ecgfast.svm._backends import choose_backend
from ecgfast.svm._calibration import calibrated, calibration_seed
from ecgfast.svm._layout import served_machines
from ecgfast.svm._settings import Settings, check_settings
from ecgfast.svm._training import Fit, Problem
from ecgfast.svm._workspace import MEGABYTE


class SVC(ClassifierMixin, BaseEstimator):
    """C-support vector classification, with feature selection and scaling built in.

    The native solver is SMO with second-order working-set selection (Fan, Chen and Lin, JMLR 6, 2005),
    and stops by libsvm's rule. Unlike scikit-learn's SVC, it counts sample weights when it works out
    ``gamma="scale"`` and ``class_weight="balanced"``, so a weight of n is exactly n copies of a row.

    Parameters
    ----------
    C : float
        The cost of a margin violation.
    kernel : {"rbf", "linear", "poly", "sigmoid", "mexican_hat"}
        The Mexican hat is the product over features of (1 - d²/σ²)·exp(-d²/2σ²), with gamma = 1/2σ².
    gamma : float, "scale" or "auto"
    degree : int
    coef0 : float
        As in scikit-learn. They apply to the selected and scaled features.
    class_weight : dict, "balanced" or None
        Multiplies C for each class.
    multiclass : {"ovo", "ovr"}
        Train one-against-one or one-against-all machines.
    scaling : {None, "standard", "range"}
        Subtract the training mean, and divide by the standard deviation or by max - min.
    feature_mask : array of bool or None
        The columns to use.
    tol : float
        The largest violation of the optimality conditions that is accepted.
    max_iter : int or None
        The cap on the steps of each machine: None for ten million, -1 for no cap. Reaching it warns.
    cache_size : float
        Megabytes of kernel rows to keep, over all threads. It never changes the result.
    warm_start : bool
        Start from the previous fit, if that had as many rows and the same classes.
    decision_function_shape : {"ovr", "ovo"}
        Whether `decision_function` has a column for each class or for each machine.
    backend : {"auto", "native", "thundersvm"}
        "auto" takes ThunderSVM if a GPU build of it works and supports the request, from 20,000 rows.
    n_jobs : int or None
        Threads. They train different machines, and on more than 28,000 rows also share one.
    probability : bool
        Also fit `predict_proba`, by a five-fold cross-validation, as libsvm does.
    random_state : int, generator or None
        Shuffles those folds, and nothing else. None counts as 0.

    Attributes
    ----------
    model_ : SvmModel
        The trained model, which can be saved, and applied without scikit-learn.
    backend_ : str
        The backend that trained it.
    converged_ : bool
    classes_, class_weight_, support_, support_vectors_, n_support_, dual_coef_, intercept_, coef_, n_iter_
        As in scikit-learn. With one-against-all, `dual_coef_` has a row for each class.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from ecgfast.svm import SVC
    >>> X, y = load_iris(return_X_y=True)
    >>> SVC(C=10, scaling="standard").fit(X, y).predict(X[::50]).tolist()
    [0, 1, 2]
    """

    _fit: Fit
    # For pickles that are older than these arguments.
    probability: bool = False
    random_state: Any = None

    def __init__(
        self,
        C: float = 1.0,
        *,
        kernel: str = "rbf",
        gamma: float | str = "scale",
        degree: int = 3,
        coef0: float = 0.0,
        class_weight: Mapping[Any, float] | str | None = None,
        multiclass: str = "ovo",
        scaling: str | None = None,
        feature_mask: ArrayLike | None = None,
        tol: float = 1e-3,
        max_iter: int | None = None,
        cache_size: float = 256,
        warm_start: bool = False,
        decision_function_shape: str = "ovr",
        backend: str = "auto",
        n_jobs: int | None = None,
        probability: bool = False,
        random_state: Any = None,
    ) -> None:
        self.C = C
        self.kernel = kernel
        self.gamma = gamma
        self.degree = degree
        self.coef0 = coef0
        self.class_weight = class_weight
        self.multiclass = multiclass
        self.scaling = scaling
        self.feature_mask = feature_mask
        self.tol = tol
        self.max_iter = max_iter
        self.cache_size = cache_size
        self.warm_start = warm_start
        self.decision_function_shape = decision_function_shape
        self.backend = backend
        self.n_jobs = n_jobs
        self.probability = probability
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Train on rows `X` with labels `y`. A row's weight multiplies its C."""
        rows, y = validate_data(self, X, y, dtype=np.float64, accept_sparse="csr")
        rows = rows.toarray() if issparse(rows) else rows
        classes, labels = encode_labels(y)
        weights = checked_weights(sample_weight, labels)
        settings = check_settings(self.get_params(), classes, rows.shape[1])
        one_of(self.decision_function_shape, ("ovr", "ovo"), "decision_function_shape")
        if not isinstance(self.probability, bool | np.bool_):
            raise InputError(f"probability must be True or False, not {self.probability!r}")
        seed = calibration_seed(self.random_state)
        cache_bytes = positive_number(self.cache_size, "cache_size") * MEGABYTE
        backend = choose_backend(
            self.backend, [settings.kernel], len(rows), weighted=bool(np.any(weights != 1))
        )
        problem = Problem(rows, labels, weights, classes, settings, merge=backend.is_native)
        previous = self._previous_fit(len(rows), classes, settings)
        threads = backend.threads(thread_count(self.n_jobs))
        fit = problem.solve(backend, threads, cache_bytes, previous)
        if self.probability:
            fit = calibrated(fit, problem, seed, backend, threads, cache_bytes)
        self.backend_ = backend.name
        self.class_weight_ = settings.class_costs(np.bincount(labels, weights)) / settings.C
        adopt_fit(self, fit, rows, labels)
        if not fit.converged:
            who = f"after {fit.steps.max()} iterations, the solver" if backend.is_native else "ThunderSVM"
            warnings.warn(
                f"{who} stopped short of tol={self.tol}; scale the features, lower C or raise max_iter",
                ConvergenceWarning,
                stacklevel=2,
            )
        return self

    def _previous_fit(self, n_rows: int, classes: NDArray[Any], settings: Settings) -> Fit | None:
        if not (self.warm_start and hasattr(self, "_fit") and np.array_equal(classes, self.classes_)):
            return None
        width = served_machines(len(classes), settings.against_all).shape[1]
        return self._fit if self._fit.coefficients.shape == (width, n_rows) else None

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """The label of each row."""
        rows = self._checked_rows(X)
        return self.model_.predict(rows)

    def decision_function(self, X: ArrayLike) -> NDArray[np.float64]:
        """The score of each row for each class, as in scikit-learn."""
        rows = self._checked_rows(X)
        if self.decision_function_shape == "ovo" and len(self.classes_) > 2:
            return self.model_.margins(rows)
        return self.model_.decision_function(rows)

    def _gives_probabilities(self) -> bool:
        if not self.probability:
            raise AttributeError("predict_proba needs SVC(probability=True)")
        return True

    @available_if(_gives_probabilities)
    def predict_proba(self, X: ArrayLike) -> NDArray[np.float64]:
        """The probability of each class. As in scikit-learn, the likeliest may differ from `predict`."""
        rows = self._checked_rows(X)
        return self.model_.predict_proba(rows)

    @available_if(_gives_probabilities)
    def predict_log_proba(self, X: ArrayLike) -> NDArray[np.float64]:
        """The logarithm of `predict_proba`."""
        with np.errstate(divide="ignore"):
            return np.log(self.predict_proba(X))

    def _checked_rows(self, X: ArrayLike) -> NDArray[Any]:
        check_is_fitted(self, "model_")
        rows = validate_data(self, X, dtype=[np.float64, np.float32], accept_sparse="csr", reset=False)
        return rows.toarray() if issparse(rows) else rows

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags


def adopt_fit(svc: SVC, fit: Fit, rows: NDArray[Any], labels: NDArray[np.int64]) -> None:
    """Sets scikit-learn's attributes, whose signs are flipped for two classes."""
    model = fit.model
    sign = -1 if len(model.classes) == 2 else 1
    support = np.flatnonzero(fit.coefficients.any(axis=0))
    support = support[np.argsort(labels[support], kind="stable")]
    svc._fit, svc.model_, svc.classes_ = fit, model, model.classes
    svc.converged_, svc.n_iter_ = fit.converged, fit.steps
    svc.support_, svc.support_vectors_ = support.astype(np.int32), rows[support]
    svc.n_support_ = np.bincount(labels[support], minlength=len(model.classes)).astype(np.int32)
    svc.dual_coef_, svc.intercept_ = sign * fit.coefficients[:, support], sign * model._parts.intercepts
    svc.__dict__.pop("coef_", None)
    if model._parts.kernel.name == "linear":
        planes, intercepts = model._planes()
        svc.coef_, svc.intercept_ = sign * planes, sign * intercepts


def encode_labels(y: Any) -> tuple[NDArray[Any], NDArray[np.int64]]:
    """The sorted classes, and each row's index into them."""
    check_classification_targets(y)
    classes, labels = np.unique(y, return_inverse=True)
    if len(classes) < 2:
        raise InputError(f"y holds only one class, {classes.tolist()}; give rows of at least two classes")
    return classes, labels


def checked_weights(sample_weight: ArrayLike | None, labels: NDArray[np.int64]) -> NDArray[np.float64]:
    if sample_weight is None:
        return np.ones(len(labels))
    weights = np.asarray(sample_weight)
    weights = real_array(weights.astype(float) if weights.dtype == bool else weights, "sample_weight")
    if weights.shape not in ((), labels.shape):
        raise InputError(f"sample_weight must have the shape {labels.shape}, not {weights.shape}")
    weights = np.broadcast_to(weights, labels.shape).astype(np.float64)
    if not np.all((weights >= 0) & (weights < np.inf)):
        raise InputError("sample_weight must be finite and not negative; use zero to leave a row out")
    if np.count_nonzero(np.bincount(labels, weights)) < 2:
        raise InputError("sample_weight is zero for all rows, or all but one class; two classes need weight")
    return weights

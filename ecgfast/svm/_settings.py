"""The arguments of an SVC, checked."""

from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import InputError
from ecgfast._base.validate import UNLIMITED, one_of, positive_number, whole_number
from ecgfast.svm._kernel import KERNELS, Kernel
from ecgfast.svm._scaling import SCALINGS

FLOAT32_RANGE = 1e-37, 1e37


class Settings(NamedTuple):
    """Hashable, and equal for arguments that give the same machines."""

    C: float
    kernel: str
    gamma: float | str
    degree: int
    coef0: float
    class_weight: tuple[float, ...] | str  # a weight for each class, or "balanced"
    against_all: bool
    scaling: str | None
    mask: bytes
    tol: float
    max_iter: int | None

    @property
    def feature_mask(self) -> NDArray[np.bool_]:
        return np.frombuffer(self.mask, np.bool_)

    def as_params(self, classes: NDArray[Any]) -> dict[str, Any]:
        """Arguments of an SVC that give these settings."""
        weights = self.class_weight
        return {
            name: getattr(self, name) for name in ("C", "kernel", "gamma", "degree", "coef0", "scaling")
        } | {
            "class_weight": weights if isinstance(weights, str) else dict(zip(classes, weights, strict=True)),
            "multiclass": "ovr" if self.against_all else "ovo",
            "feature_mask": self.feature_mask,
        }

    def kernel_with(self, gamma: float) -> Kernel:
        return Kernel(self.kernel, gamma, self.degree, self.coef0)

    def class_costs(self, class_totals: NDArray[Any]) -> NDArray[np.float64]:
        """C for each class, given the summed sample weight of each."""
        if isinstance(self.class_weight, tuple):
            return self.C * np.array(self.class_weight)
        share = class_totals.sum() / np.count_nonzero(class_totals)
        return self.C * share / np.where(class_totals > 0, class_totals, np.inf)


def check_settings(params: Mapping[str, Any], classes: NDArray[Any], n_features: int) -> Settings:
    kernel = one_of(params["kernel"], KERNELS, "kernel")
    gamma, coef0 = _checked_gamma(params["gamma"]), params["coef0"]
    degree = whole_number(params["degree"], "degree", 0, 1000)
    if not isinstance(coef0, Real) or not abs(float(coef0)) < FLOAT32_RANGE[1]:
        raise InputError(f"coef0 must be a finite number, not {coef0!r}")
    return Settings(
        C=_single_precision(params["C"], "C"),
        kernel=kernel,
        gamma=1.0 if kernel == "linear" else gamma,
        degree=degree if kernel == "poly" else 3,
        coef0=float(coef0) if kernel in ("poly", "sigmoid") else 0.0,
        class_weight=_checked_class_weight(params["class_weight"], classes),
        against_all=one_of(params["multiclass"], ("ovo", "ovr"), "multiclass") == "ovr" and len(classes) > 2,
        scaling=one_of(params["scaling"], SCALINGS, "scaling"),
        mask=_checked_mask(params["feature_mask"], n_features),
        tol=positive_number(params["tol"], "tol"),
        max_iter=_checked_max_iter(params["max_iter"]),
    )


def _single_precision(value: Any, name: str) -> float:
    number = positive_number(value, name)
    if not FLOAT32_RANGE[0] <= number <= FLOAT32_RANGE[1]:
        raise InputError(f"{name} must lie between {FLOAT32_RANGE[0]} and {FLOAT32_RANGE[1]}, not {number}")
    return number


def _checked_gamma(gamma: Any) -> float | str:
    if isinstance(gamma, str):
        return one_of(gamma, ("scale", "auto"), "gamma, if not a number,")
    return _single_precision(gamma, "gamma")


def _checked_max_iter(max_iter: Any) -> int | None:
    if max_iter is None:
        return None
    if isinstance(max_iter, Integral) and max_iter == -1:
        return UNLIMITED
    return whole_number(max_iter, "max_iter, if not None or -1,", 1)


def _checked_class_weight(class_weight: Any, classes: NDArray[Any]) -> tuple[float, ...] | str:
    if class_weight is None:
        return (1.0,) * len(classes)
    if not isinstance(class_weight, Mapping):
        return one_of(class_weight, ("balanced",), "class_weight, if not None or a dict,")
    labels = classes.tolist()
    strangers = [label for label in class_weight if label not in labels]
    # As in scikit-learn, spare labels are allowed when every class has its weight: a fold may lack one.
    if strangers and any(label not in class_weight for label in labels):
        raise InputError(f"class_weight names {strangers}, but the classes are {labels}; use those as keys")
    weights = tuple(class_weight.get(label, 1.0) for label in labels)
    if not all(isinstance(weight, Real) and 0 <= float(weight) < np.inf for weight in weights):
        raise InputError(f"class weights must be finite and not negative, but they are {dict(class_weight)}")
    if np.count_nonzero(weights) < 2:
        raise InputError("class_weight leaves fewer than two classes; give two or more a weight above zero")
    return tuple(map(float, weights))


def _checked_mask(feature_mask: Any, n_features: int) -> bytes:
    if feature_mask is None:
        return b"\1" * n_features
    mask = np.asarray(feature_mask)
    if mask.dtype != bool or mask.shape != (n_features,):
        raise InputError(f"feature_mask must hold True or False for each of the {n_features} features")
    if not mask.any():
        raise InputError("feature_mask keeps no feature; set at least one entry to True")
    return mask.tobytes()

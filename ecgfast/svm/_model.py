"""A trained SVM, with its feature mask and scaling. It needs only NumPy."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.errors import FormatError, InputError
from ecgfast._base.storage import PathLike, atomic_path, load_bundle, save_bundle
from ecgfast._base.validate import real_array
from ecgfast._core.svm import predict as svm_predict
from ecgfast.svm._decision import class_scores, winners
from ecgfast.svm._export import flat_bytes
from ecgfast.svm._kernel import KERNELS, Kernel
from ecgfast.svm._layout import Layout, served_machines
from ecgfast.svm._probability import class_probabilities
from ecgfast.svm._scaling import Scaling

KIND = "SVM model"
VERSION = 1
VALUES_PER_CALL = 1 << 31  # multiplications between two chances for Ctrl-C


class Parts(NamedTuple):
    classes: NDArray[Any]
    kernel: Kernel
    against_all: bool
    scaling: Scaling
    vectors: NDArray[np.float32]
    vector_classes: NDArray[np.int64]
    coefficients: NDArray[np.float64]  # row s is for the s-th machine that a vector's class takes part in
    intercepts: NDArray[np.float64]
    sigmoids: NDArray[np.float64] | None = None  # A and B of each machine, if it gives probabilities

    def check(self) -> None:
        """For parts from a file. The kernel trusts these shapes."""
        classes, kernel, against_all, scaling, vectors, vector_classes, coefficients, intercepts, sigmoids = (
            self
        )
        sigmoids = np.zeros((len(intercepts), 2)) if sigmoids is None else sigmoids
        n_classes, n_kept, n_vectors = len(classes), scaling.mask.sum(), len(vectors)
        shapes = [
            (classes, (n_classes,)),
            (scaling.mask, (len(scaling.mask),)),
            (scaling.centre, (n_kept,)),
            (scaling.factor, (n_kept,)),
            (vectors, (n_vectors, n_kept)),
            (vector_classes, (n_vectors,)),
            (coefficients, (n_classes if against_all else n_classes - 1, n_vectors)),
            (intercepts, (n_classes if against_all else n_classes * (n_classes - 1) // 2,)),
            (sigmoids, (len(intercepts), 2)),
        ]
        if n_classes < 2 or n_kept < 1 or any(array.shape != shape for array, shape in shapes):
            raise ValueError("its arrays do not fit together; write it again")
        numbers = (
            [kernel.gamma, kernel.coef0],
            scaling.centre,
            scaling.factor,
            vectors,
            coefficients,
            intercepts,
            sigmoids,
        )
        if (
            kernel.name not in KERNELS
            or kernel.degree < 0
            or not np.isin(vector_classes, np.arange(n_classes)).all()
            or not all(np.isfinite(values).all() for values in numbers)
        ):
            raise ValueError("it holds impossible values; write it again")


class SvmModel:
    """A trained classifier that selects, scales and classifies rows of raw features.

    Get one from `SVC.model_`, `load` or `from_parts`. It never changes, and is safe from several threads.

    Attributes
    ----------
    classes : ndarray
        The labels, sorted.
    feature_mask : ndarray of bool
        Which columns are read.
    n_features : int
        The number of columns that a row has, read or not.
    n_support : int
        The number of support vectors.
    has_probabilities : bool
        Whether `predict_proba` works.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from ecgfast.svm import SVC, SvmModel
    >>> X, y = load_iris(return_X_y=True)
    >>> SVC().fit(X, y).model_.save("iris.npz")
    >>> SvmModel.load("iris.npz").predict(X[::50]).tolist()
    [0, 1, 2]
    """

    def __init__(self, parts: Parts) -> None:
        classes, kernel, against_all, scaling, vectors, vector_classes, coefficients, intercepts, _ = parts
        self._parts, self.classes, self.feature_mask = parts, classes, scaling.mask
        self.n_features, self.n_support = len(scaling.mask), len(vectors)
        self.has_probabilities = parts.sigmoids is not None
        layout = Layout(vectors, vector_classes, len(classes))
        self._predictor = svm_predict.Predictor(
            kernel,
            self.n_features,
            np.flatnonzero(scaling.mask),
            scaling.centre,
            scaling.factor,
            layout.panels,
            layout.starts,
            served_machines(len(classes), against_all),
            layout.spread(coefficients),
            intercepts,
            len(classes),
            against_all,
        )
        self._rows_per_call = max(16, VALUES_PER_CALL // layout.panels.size)

    def margins(self, X: ArrayLike) -> NDArray[np.float64]:
        """The value of each binary machine, as rows by machines.

        One-against-one machines come in the order (0, 1), (0, 2), ..., (1, 2), ... and are positive for
        the first class of the pair. One-against-all has a machine for each class. Two classes have one.
        """
        rows = self._checked_rows(X)
        margins = np.empty((len(rows), len(self._parts.intercepts)))
        for start in range(0, len(rows), self._rows_per_call):
            part = slice(start, start + self._rows_per_call)
            done = start + self._predictor.fill_margins(rows[part], margins[part])
            if done < min(part.stop, len(rows)):
                raise InputError(f"row {done} of X holds NaN or infinity; fill in or drop missing features")
        return margins

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """The label of each row. A tied vote goes to the first class, as in libsvm."""
        return self.classes[winners(self.margins(X), len(self.classes), self._parts.against_all)]

    def decision_function(self, X: ArrayLike) -> NDArray[np.float64]:
        """Scores as in scikit-learn: rows by classes, or for two classes one score for `classes[1]`."""
        return class_scores(self.margins(X), len(self.classes), self._parts.against_all)

    def predict_proba(self, X: ArrayLike) -> NDArray[np.float64]:
        """The probability of each class, as rows by classes. The model must have `has_probabilities`."""
        parts = self._parts
        if parts.sigmoids is None:
            raise InputError("this model gives no probabilities; train it with SVC(probability=True)")
        return class_probabilities(self.margins(X), parts.sigmoids, len(self.classes), parts.against_all)

    def _checked_rows(self, X: ArrayLike) -> NDArray[Any]:
        rows = real_array(X, "X")
        if rows.ndim != 2 or rows.shape[1] != self.n_features:
            raise InputError(
                f"X must be rows of {self.n_features} features, but its shape is {rows.shape}; "
                "pass all the columns that the model was trained on, as a 2-D array"
            )
        rows = np.ascontiguousarray(rows, np.float32 if rows.dtype == np.float32 else np.float64)
        return rows if rows.flags.aligned else rows.copy()

    def _planes(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """For a linear kernel, each machine's weights and intercept in the units of the raw features."""
        parts = self._parts
        kept = np.zeros((len(parts.intercepts), parts.vectors.shape[1]))
        for label, machines in enumerate(served_machines(len(self.classes), parts.against_all)):
            own = parts.vector_classes == label
            kept[machines] += parts.coefficients[:, own] @ parts.vectors[own] * parts.scaling.factor
        planes = np.zeros((len(kept), self.n_features))
        planes[:, self.feature_mask] = kept
        return planes, parts.intercepts - kept @ parts.scaling.centre

    def to_parts(self, prefix: str = "") -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
        """JSON settings and arrays, to store inside another file. Every key begins with `prefix`."""
        parts = self._parts
        settings = {"version": VERSION, "kernel": parts.kernel._asdict(), "against_all": parts.against_all}
        arrays = {
            "classes": np.array(self.classes.tolist()) if self.classes.dtype.hasobject else self.classes,
            **parts.scaling._asdict(),
            "vectors": parts.vectors,
            "vector_classes": parts.vector_classes,
            "coefficients": parts.coefficients,
            "intercepts": parts.intercepts,
            **({} if parts.sigmoids is None else {"sigmoids": parts.sigmoids}),
        }
        return {prefix + k: v for k, v in settings.items()}, {prefix + k: v for k, v in arrays.items()}

    @classmethod
    def from_parts(
        cls, settings: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]], prefix: str = ""
    ) -> Self:
        """The inverse of `to_parts`. Keys without `prefix` are ignored."""

        def array(name: str, dtype: Any = np.float64) -> NDArray[Any]:
            return np.ascontiguousarray(arrays[prefix + name], dtype)

        try:
            if settings[prefix + "version"] > VERSION:
                raise ValueError("it comes from a later release; upgrade ecgfast")
            parts = Parts(
                array("classes", None),
                Kernel(**settings[prefix + "kernel"]),
                bool(settings[prefix + "against_all"]),
                Scaling(array("mask", bool), array("centre"), array("factor")),
                array("vectors", np.float32),
                array("vector_classes", np.int64),
                array("coefficients"),
                array("intercepts"),
                array("sigmoids") if prefix + "sigmoids" in arrays else None,
            )
            parts.check()
            return cls(parts)
        except (KeyError, OverflowError, TypeError, ValueError) as error:
            reason = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise FormatError(f"the stored {KIND} cannot be used: {reason}") from error

    def save(self, path: PathLike) -> None:
        """Write an NPZ file that holds no pickle."""
        save_bundle(path, KIND, VERSION, *self.to_parts())

    def export(self, path: PathLike) -> None:
        """Write one flat file for `ecgfast_svm_load` of the C library. It gives labels, not probabilities."""
        with atomic_path(path) as temporary:
            temporary.write_bytes(flat_bytes(self._parts))

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read what `save` wrote."""
        bundle = load_bundle(path, KIND, VERSION)
        return cls.from_parts(bundle.settings, bundle.arrays)

    def __reduce__(self) -> tuple[Any, ...]:
        settings, arrays = self.to_parts()
        return self.from_parts, (settings, {**arrays, "classes": self.classes})

    def __repr__(self) -> str:
        return (
            f"<SvmModel: {self._parts.kernel.name} kernel, {len(self.classes)} classes, "
            f"{self.n_support} support vectors, {self.feature_mask.sum()} of {self.n_features} features>"
        )


def assemble_model(
    classes: NDArray[Any],
    kernel: Kernel,
    against_all: bool,
    scaling: Scaling,
    layout: Layout,
    positions: NDArray[np.int64],
    labels: NDArray[np.int64],
    table: NDArray[np.float64],
    intercepts: NDArray[np.float64],
) -> SvmModel:
    """From the training points at `positions`, with their `labels` and their columns of coefficients."""
    support = np.flatnonzero(table.any(axis=0))
    vectors = layout.points_at(positions[support])
    return SvmModel(
        Parts(classes, kernel, against_all, scaling, vectors, labels[support], table[:, support], intercepts)
    )

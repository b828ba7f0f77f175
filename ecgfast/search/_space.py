"""The parameters that a search may try, and how genes between 0 and 1 stand for them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.errors import InputError

Params: TypeAlias = dict[str, Any]
SEARCHABLE = (
    "C",
    "gamma",
    "kernel",
    "degree",
    "coef0",
    "class_weight",
    "feature_mask",
    "multiclass",
    "scaling",
    "tol",
    "max_iter",
)
LARGEST_EXPONENT = 100
TAIL = 1e-9  # keeps genes off 0 and 1, where a distribution's quantile is infinite or outside its support


@dataclass(frozen=True)
class Log2Range:
    """The values 2**low to 2**high.

    A grid takes every `step`-th exponent, and widens the range while the best point is on its edge.
    The other strategies treat it as a log-uniform distribution.

    Parameters
    ----------
    low, high : float
        Exponents of two.
    step : float
        Between the exponents of a grid.

    Examples
    --------
    >>> from ecgfast.search import Log2Range
    >>> float(Log2Range(-5, 15).ppf(0.5))
    32.0
    """

    low: float
    high: float
    step: float = 1

    def __post_init__(self) -> None:
        if not (
            all(isinstance(number, Real) for number in (self.low, self.high, self.step))
            and -LARGEST_EXPONENT <= self.low <= self.high <= LARGEST_EXPONENT
            and 0 < self.step < np.inf
        ):
            raise InputError(
                f"{self} needs exponents with low <= high, within ±{LARGEST_EXPONENT}, and a step above zero"
            )

    def ppf(self, quantiles: NDArray[np.float64]) -> NDArray[np.float64]:
        """The quantile function, as SciPy's distributions have."""
        return np.exp2(self.low + quantiles * (self.high - self.low))


class Axis(NamedTuple):
    name: str
    values: Any  # a list, or something with `ppf`
    label: Any = None  # the class, if this is one class's weight

    def decode(self, genes: NDArray[np.float64]) -> list[Any]:
        if isinstance(self.values, list):
            return [self.values[int(gene * len(self.values))] for gene in genes]
        values = self.values.ppf(genes)
        return (values.astype(int) if hasattr(self.values, "pmf") else values).tolist()


class SearchSpace:
    """What a strategy searches. `SVMSearchCV` makes it, and passes it to `Strategy.start`.

    Attributes
    ----------
    n_genes : int
        A gene for each parameter (in the order of their names) and class weight, then one for each
        feature if features are selected.

    Examples
    --------
    >>> import numpy as np
    >>> from ecgfast.search import Log2Range, SearchSpace
    >>> space = SearchSpace({"C": Log2Range(0, 10), "kernel": ["linear", "rbf"]})
    >>> space.decode(np.array([[0.5, 0.9]]))
    [{'C': 32.0, 'kernel': 'rbf'}]
    """

    def __init__(self, space: Any, selectable: NDArray[np.bool_] | None = None, prefix: str = "") -> None:
        """`selectable` marks the features that have a gene; `prefix` is the SVC's within a Pipeline."""
        parts = [space] if isinstance(space, Mapping) else space
        if not (isinstance(parts, Sequence) and parts and all(isinstance(part, Mapping) for part in parts)):
            raise InputError("space must be a dict such as {'C': [1, 10]}, or for a grid a list of dicts")
        self._grids = [_axes(part, prefix) for part in parts]
        self._selectable = selectable
        if selectable is not None and any("feature_mask" in part for part in parts):
            raise InputError("the space holds feature_mask and select_features is set; choose one of the two")
        self.n_genes = len(self._grids[0]) + (0 if selectable is None else int(selectable.sum()))

    def decode(self, genes: ArrayLike) -> list[Params]:
        """The parameters for each row of `genes`.

        A gene is a quantile of its distribution, or a position in its list. A feature is kept if its
        gene is above 0.5; if none is, the one with the highest gene is kept.
        """
        if len(self._grids) > 1:
            raise InputError("only the grid strategy takes a list of spaces; pass one dict")
        genes, axes = np.asarray(genes, float), self._grids[0]
        if genes.ndim != 2 or genes.shape[1] != self.n_genes or np.isnan(genes).any():
            raise InputError(
                f"genes must be rows of {self.n_genes} numbers, but have the shape {genes.shape}"
            )
        columns = [axis.decode(genes[:, at].clip(TAIL, 1 - TAIL)) for at, axis in enumerate(axes)]
        candidates = [assemble(axes, [column[row] for column in columns]) for row in range(len(genes))]
        if self._selectable is not None:
            for params, feature_genes in zip(candidates, genes[:, len(axes) :], strict=True):
                kept = feature_genes > 0.5
                kept[feature_genes.argmax()] = True
                params["feature_mask"] = np.zeros_like(self._selectable)
                params["feature_mask"][self._selectable] = kept
        return candidates

    def _describe(self) -> str:
        """Differs between spaces, and not between runs."""
        quantiles = np.linspace(0.1, 0.9, 5)
        return repr(
            [
                axis._replace(values=axis.decode(quantiles))
                if not isinstance(axis.values, list | Log2Range)
                else axis
                for axes in self._grids
                for axis in axes
            ]
        )


def assemble(axes: Sequence[Axis], values: Iterable[Any]) -> Params:
    params: Params = {}
    for axis, value in zip(axes, values, strict=True):
        if axis.label is None:
            params[axis.name] = value
        else:
            params.setdefault(axis.name, {})[axis.label] = value
    return params


def plain_params(params: Params) -> dict[str, Any]:
    """One number or word a key: a weight for each class, and a mask as a string of 0 and 1."""
    plain: dict[str, Any] = {}
    for name, value in params.items():
        if isinstance(value, Mapping):
            plain |= {f"{name}[{label}]": weight for label, weight in value.items()}
        else:
            plain[name] = "".join("01"[bool(kept)] for kept in value) if np.ndim(value) else value
    return plain


def check_names(names: Iterable[Any], prefix: str) -> None:
    known = [prefix + name for name in SEARCHABLE]
    for name in names:
        if name not in known:
            raise InputError(f"{name!r} cannot be searched; the space may hold {', '.join(known)}")


def _axes(space: Mapping[str, Any], prefix: str) -> list[Axis]:
    check_names(space, prefix)
    axes: list[Axis] = []
    for name, values in sorted(space.items()):
        if name == prefix + "class_weight" and isinstance(values, Mapping):
            axes += [Axis(name, _checked_values(name, weights), label) for label, weights in values.items()]
        else:
            axes.append(Axis(name, _checked_values(name, values)))
    return axes


def _checked_values(name: str, values: Any) -> Any:
    if hasattr(values, "ppf"):
        return values
    if isinstance(values, np.ndarray) and values.ndim:
        values = values.tolist()
    if isinstance(values, str) or not isinstance(values, Sequence) or not values:
        raise InputError(
            f"{name} needs a list of values, a Log2Range or a SciPy distribution, not {values!r}; "
            "put a single value in a list"
        )
    return list(values)

"""Which columns a model reads, and how it scales them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import InputError

SCALINGS = (None, "standard", "range")
LARGEST_FEATURE = 1e17  # its square, summed over the features, must fit a float32


class Scaling(NamedTuple):
    mask: NDArray[np.bool_]
    centre: NDArray[np.float64]  # of the kept columns, like `factor`
    factor: NDArray[np.float64]

    def apply(self, X: NDArray[Any]) -> NDArray[np.float32]:
        scaled = X.compress(self.mask, axis=1) - self.centre
        scaled *= self.factor
        if scaled.size and not max(scaled.max(), -scaled.min()) < LARGEST_FEATURE:
            raise InputError(f"X holds values beyond {LARGEST_FEATURE:g}; rescale it, or set scaling='range'")
        return scaled.astype(np.float32)


def fit_scaling(
    X: NDArray[Any],
    mask: NDArray[np.bool_],
    kind: str | None,
    *,
    may_centre: bool,
    weights: NDArray[np.float64] | None = None,
) -> Scaling:
    """Without a `kind`, centring only spares the precision of float32, where it changes no decision."""
    kept = X.compress(mask, axis=1).astype(np.float64, copy=False)
    mean = np.average(kept, axis=0, weights=weights)
    if kind is None:
        return Scaling(mask, mean if may_centre else np.zeros_like(mean), np.ones_like(mean))
    extent = spread = np.ptp(kept, axis=0)
    if kind == "standard":
        spread = np.sqrt(np.average(np.square(kept - mean), axis=0, weights=weights))
    varies = (extent > 0) & (spread > 1e-300)
    return Scaling(mask, mean, 1 / np.where(varies, spread, 1))


def automatic_gamma(
    rule: str, X: NDArray[Any], scaling: Scaling, kind: str | None, weights: NDArray[np.float64] | None = None
) -> float:
    """scikit-learn's "auto" or "scale", for the selected and scaled features."""
    kept = X.compress(scaling.mask, axis=1).astype(np.float64, copy=False)
    if rule == "auto":
        return 1 / kept.shape[1]
    if kind is not None:
        kept = (kept - scaling.centre) * scaling.factor
    mean = np.average(kept.mean(axis=1), weights=weights)
    variance = float(np.average(np.square(kept - mean).mean(axis=1), weights=weights))
    return 1 / (kept.shape[1] * variance) if variance > 1e-36 else 1.0

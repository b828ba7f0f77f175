"""The invertible smoothing transform (equations 16 and 17 of the compression paper)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.errors import InputError
from ecgfast._base.validate import one_lead
from ecgfast._core.codec import transforms

STRONGEST = 16
LONGEST_DELAY = 4096


def check_smoothing(k: int, tau: int) -> None:
    if not isinstance(k, int | np.integer) or k not in (1, 2, 4, 8, STRONGEST):
        raise InputError(f"k must be 1, 2, 4, 8 or {STRONGEST}, not {k!r}")
    if not isinstance(tau, int | np.integer) or not 1 <= tau <= LONGEST_DELAY:
        raise InputError(f"tau must be from 1 to {LONGEST_DELAY} samples, not {tau!r}")


def _finite_lead(x: ArrayLike) -> NDArray[Any]:
    lead = np.asarray(one_lead(x))
    if not np.isfinite(lead).all():
        raise InputError("the transform would spread a missing sample over all that follow; fill gaps first")
    return lead


def smooth(x: ArrayLike, k: int, tau: int) -> NDArray[Any]:
    """Average each sample with `k - 1` earlier outputs, `tau` samples apart.

    Parameters
    ----------
    x : 1-D array
        Integers give integers, which `unsmooth` restores to within `k / 2`. Floats are not rounded.
    k : {1, 2, 4, 8, 16}
    tau : int
        The paper suggests half the length of a QRS complex.

    Examples
    --------
    >>> from ecgfast.codec import smooth
    >>> smooth([0.0, 0.0, 8.0, 0.0, 0.0], k=2, tau=1).tolist()
    [0.0, 0.0, 4.0, 2.0, 1.0]
    """
    check_smoothing(k, tau)
    lead = _finite_lead(x)
    rounded = lead.dtype.kind != "f"
    out = np.empty(len(lead))
    transforms.smooth(np.ascontiguousarray(lead, dtype=np.float64), k, tau, rounded, out)
    return out.astype(np.int64) if rounded else out


def unsmooth(x: ArrayLike, k: int, tau: int) -> NDArray[Any]:
    """Invert `smooth`.

    Parameters
    ----------
    x : 1-D array
        What `smooth` gave.
    k, tau : int
        As they were given to it.

    Examples
    --------
    >>> from ecgfast.codec import smooth, unsmooth
    >>> unsmooth(smooth([0.0, 0.0, 8.0, 0.0, 0.0], 2, 1), 2, 1).tolist()
    [0.0, 0.0, 8.0, 0.0, 0.0]
    """
    check_smoothing(k, tau)
    lead = _finite_lead(x)
    lead = lead.astype(np.float64 if lead.dtype.kind == "f" else np.int64, copy=False)
    out = int(k) * lead
    for delay in range(tau, k * tau, tau):
        out[delay:] -= lead[:-delay]
    return out

"""Short stretches of a cleaned lead, by their time in seconds."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast.qrs._shared import PADDING, WORKING_RATE, PreparedLead

COMPLEX, WHOLE_BEAT = np.arange(-10, 11), np.arange(-18, 43)  # samples around a peak


def positions(times: NDArray[np.float64]) -> NDArray[np.intp]:
    return np.rint(times * WORKING_RATE).astype(np.intp) + PADDING


def complexes(
    lead: PreparedLead, times: NDArray[np.float64], reach: NDArray[Any] = COMPLEX
) -> NDArray[np.float32]:
    return lead.cleaned[positions(times)[..., np.newaxis] + reach]


def bends(x: NDArray[Any]) -> NDArray[Any]:
    """The second difference along the last axis, which keeps QRS complexes and little of slower waves."""
    return 2 * x[..., 2:-2] - x[..., :-4] - x[..., 4:]


def unit(shapes: NDArray[Any]) -> NDArray[np.float64]:
    """Rows whose products are their correlations."""
    rows = shapes - shapes.mean(axis=-1, keepdims=True, dtype=np.float64)
    return rows / (np.sqrt((rows * rows).sum(axis=-1, keepdims=True)) + 1e-12)


def likeness(shapes: NDArray[Any]) -> Any:
    """The median correlation of each row with the next, of one table or many; 0 for a single row."""
    if shapes.shape[-2] < 2:
        return 0
    rows = unit(shapes)
    return np.median((rows[..., 1:, :] * rows[..., :-1, :]).sum(axis=-1), axis=-1)

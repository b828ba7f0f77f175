"""Short stretches of a cleaned lead, by their time in seconds."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast.qrs._shared import PADDING, WORKING_RATE, PreparedLead

COMPLEX = np.arange(-10, 11)  # samples around a beat


def positions(times: NDArray[np.float64]) -> NDArray[np.intp]:
    return np.rint(times * WORKING_RATE).astype(np.intp) + PADDING


def complexes(lead: PreparedLead, times: NDArray[np.float64]) -> NDArray[np.float32]:
    return lead.cleaned[positions(times)[:, np.newaxis] + COMPLEX]


def bends(x: NDArray[Any]) -> NDArray[Any]:
    """The second difference along the last axis, which keeps QRS complexes and little of slower waves."""
    return 2 * x[..., 2:-2] - x[..., :-4] - x[..., 4:]


def likeness(shapes: NDArray[np.float32]) -> float:
    """The median correlation of each row with the next; 0 for a single one."""
    if len(shapes) < 2:
        return 0
    rows = (shapes - shapes.mean(axis=1, keepdims=True)).astype(np.float64)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True) + 1e-12
    return float(np.median((rows[1:] * rows[:-1]).sum(axis=1)))

"""Statistics over the beats before and after each beat. The first axis of every array counts beats."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ecgfast._core import beat_context

Floats: TypeAlias = NDArray[np.floating[Any]]
TINY = 1e-12  # keeps the ratios of a flat window finite; windows are scaled to about 1
_LEAST_WEIGHT = 1e-4


def shifted(values: Floats, by: int) -> Floats:
    """The value of the beat `by` later; past an end, that of the beat `by` earlier."""
    own = np.arange(len(values))
    other = own + by
    outside = (other < 0) | (other >= len(values))
    other[outside] = np.clip(own[outside] - by, 0, len(values) - 1)
    return values[other]


def running_ranks(values: Floats, before: int, after: int) -> Floats:
    """Each beat's window of values, sorted. The ends are mirrored."""
    count = len(values)
    folded = np.arange(-before, count + after) % (2 * count)
    padded = values[np.minimum(folded, 2 * count - 1 - folded)]
    return np.sort(np.ndarray((count, before + after + 1), padded.dtype, padded, 0, 2 * padded.strides))


def running_median(values: Floats, reach: int) -> Floats:
    return running_ranks(values, reach, reach)[:, reach]


def running_mean(values: Floats, reach: int, weights: Floats | None = None) -> Floats:
    """A weighted mean, which becomes a plain one where every weight is zero."""
    rows = np.ascontiguousarray(values, np.float32).reshape(len(values), -1)
    positive = np.ones(len(rows)) if weights is None else weights + _LEAST_WEIGHT
    means = np.empty_like(rows)
    beat_context.running_means(rows, positive.astype(np.float32), reach, means)
    return means.reshape(values.shape)


def leaders(scores: Floats, reach: int) -> NDArray[np.int64]:
    """The index of the highest score within `reach` of each beat."""
    best = np.empty(len(scores), np.int64)
    beat_context.leaders(np.ascontiguousarray(scores, np.float32), reach, best)
    return best


def kin_means(shapes: Floats, tolerances: Floats, values: Floats, reach: int) -> tuple[Floats, Floats]:
    """The mean of `values` over the beats within `reach` that have a like shape, and how many those are."""
    rows, summed = _widened(shapes, shapes.shape[1], 8), _widened(values, values.shape[1] + 1, 16)
    summed[:, -1] = 1
    sums = np.empty_like(summed)
    beat_context.kin_sums(rows, energy(rows), tolerances.astype(np.float32), summed, reach, sums)
    return sums[:, : values.shape[1]] / sums[:, -1:], sums[:, -1]


def _widened(values: Floats, columns: int, multiple: int) -> NDArray[np.float32]:
    wide = np.zeros((len(values), -(-columns // multiple) * multiple), np.float32)
    wide[:, : values.shape[1]] = values
    return wide


def dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("ij,ij->i", a, b)


def energy(a: Floats) -> Floats:
    return dot(a, a) + TINY


def cosine(a: Floats, b: Floats) -> Floats:
    return dot(a, b) / np.sqrt(energy(a) * energy(b))


def unlikeness(a: Floats, b: Floats) -> Floats:
    """0 for equal rows, 1 for unrelated ones and 2 for opposite ones."""
    return energy(a - b) / (energy(a) + energy(b))

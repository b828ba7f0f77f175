"""Statistics over the beats before and after each beat. The first axis of every array counts beats."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ecgfast._core.beats import context as beat_context

Floats: TypeAlias = NDArray[np.floating[Any]]
Columns: TypeAlias = dict[str, Floats]
_LEAST_WEIGHT = 1e-4 - 1e-7  # the kernel adds the rest


def shifted(values: NDArray[Any], by: int) -> NDArray[Any]:
    """The value of the beat `by` later; past an end, that of the beat `by` earlier."""
    steps = abs(by)
    if len(values) < 2 * steps:
        return values[::-1]
    if by > 0:
        return np.concatenate([values[steps:], values[-2 * steps : -steps]])
    return np.concatenate([values[steps : 2 * steps], values[:-steps]])


def running_median(values: Floats, reach: int) -> NDArray[np.float32]:
    """The ends are mirrored."""
    medians = np.empty(len(values), np.float32)
    beat_context.running_medians(np.ascontiguousarray(values, np.float32), reach, medians)
    return medians


def running_mean(values: Floats, reach: int, weights: Floats | None = None) -> Floats:
    """A weighted mean, which becomes a plain one where every weight is zero."""
    rows = np.ascontiguousarray(values, np.float32).reshape(len(values), -1)
    positive = np.ones(len(rows), np.float32) if weights is None else weights + _LEAST_WEIGHT
    means = np.empty_like(rows)
    beat_context.running_means(rows, np.asarray(positive, np.float32), reach, means)
    return means.reshape(values.shape)


def running_mean_of_others(rows: Floats, reach: int, weights: Floats) -> Floats:
    """`running_mean`, less nearly all that each beat adds to it."""
    own_part = weights / (running_mean(weights, reach) * min(len(rows), 2 * reach + 1) + 0.01)
    return running_mean(rows, reach, weights) - 0.95 * np.minimum(own_part, 1)[:, np.newaxis] * rows


def clamp(values: Floats, low: float, high: float) -> Floats:
    return np.minimum(np.maximum(values, low), high)  # `clip` takes several times as long on a short strip


def leaders(scores: Floats, reach: int) -> NDArray[np.int64]:
    """The index of the highest score within `reach` of each beat."""
    best = np.empty(len(scores), np.int64)
    beat_context.leaders(np.ascontiguousarray(scores, np.float32), reach, best)
    return best


def kin_means(shapes: Floats, tolerances: Floats, values: Floats, reach: int) -> tuple[Floats, Floats]:
    """The mean of `values` over the beats within `reach` that have a like shape, and those beats' share.

    `shapes` is float32, with a multiple of 8 columns.
    """
    summed = np.ones((len(values), (values.shape[1] // 16 + 1) * 16), np.float32)
    summed[:, : values.shape[1]] = values
    energies = np.einsum("ij,ij->i", shapes, shapes) + 1e-12
    sums = np.empty_like(summed)
    beat_context.kin_sums(shapes, energies, tolerances.astype(np.float32), summed, reach, sums)
    return sums[:, : values.shape[1]] / sums[:, -1:], sums[:, -1] / min(len(sums), 2 * reach + 1)

"""Points arranged for the kernels, and the binary machines that a set of classes needs."""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ecgfast._core.svm.kernel import PANEL_POINTS as LANES

CACHE_LINE = 64


def aligned_floats(*shape: int) -> NDArray[np.float32]:
    """Like numpy.empty, but on a cache line. NumPy's alignment splits every second vector load."""
    n_bytes = 4 * math.prod(shape)
    block = np.empty(n_bytes + CACHE_LINE, np.uint8)
    return np.ndarray(shape, np.float32, block, -block.__array_interface__["data"][0] % CACHE_LINE)


class Layout:
    """Points sorted into segments, each padded to whole panels of eight.

    `positions[i]` is where point `i` went, and `starts` holds the bounds of the segments.
    """

    def __init__(self, points: NDArray[np.float32], segment_of: NDArray[np.int64], n_segments: int) -> None:
        counts = np.bincount(segment_of, minlength=n_segments)
        padding = -counts % LANES
        self.starts = np.concatenate([[0], np.cumsum(counts + padding)])
        self.size = max(int(self.starts[-1]), LANES)
        order = np.argsort(segment_of, kind="stable")
        self.positions = np.empty(len(points), np.int64)
        self.positions[order] = np.arange(len(points)) + np.repeat(np.cumsum(padding) - padding, counts)
        self.panels = aligned_floats(self.size // LANES, points.shape[1], LANES)
        self.panels.fill(0)
        self.panels[self.positions // LANES, :, self.positions % LANES] = points

    def spread(self, values: NDArray[np.float64] | float) -> NDArray[np.float64]:
        """Values by point, along the last axis, as values by position, with zeros for the padding."""
        spread = np.zeros((*np.shape(values)[:-1], self.size))
        spread[..., self.positions] = values
        return spread

    def with_features(self, features: NDArray[np.int64]) -> Self:
        layout = object.__new__(type(self))
        layout.__dict__.update(self.__dict__, panels=aligned_floats(len(self.panels), len(features), LANES))
        self.panels.take(features, axis=1, out=layout.panels, mode="clip")
        return layout

    def points_at(self, positions: NDArray[np.int64]) -> NDArray[np.float32]:
        return self.panels[positions // LANES, :, positions % LANES]


def machine_sides(n_classes: int, against_all: bool) -> Iterator[NDArray[np.float64]]:
    """For each machine, the side of each class: 1, -1, or 0 for a class that takes no part."""
    if against_all:
        yield from 2 * np.eye(n_classes) - 1
        return
    for first, second in combinations(range(n_classes), 2):
        sides = np.zeros(n_classes)
        sides[first], sides[second] = 1, -1
        yield sides


def served_machines(n_classes: int, against_all: bool) -> NDArray[np.int64]:
    """For each class, the machines that it takes part in, in order."""
    if against_all:
        return np.tile(np.arange(n_classes), (n_classes, 1))
    pairs = np.zeros((n_classes, n_classes), np.int64)
    pairs[np.triu_indices(n_classes, 1)] = np.arange(n_classes * (n_classes - 1) // 2)
    return (pairs + pairs.T)[~np.eye(n_classes, dtype=bool)].reshape(n_classes, n_classes - 1)

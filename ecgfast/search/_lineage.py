"""What candidates inherit: the solution of a recent one to start from, and distances to update.

A start moves a solution within the solver's tolerance. So a candidate's parent is chosen from earlier
batches by their settings alone, and checkpoints hold the solutions.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast.svm._engine import Inheritance, Settings, Solution

REMEMBERED = 64  # candidates: two or three generations
ANCHOR_PRICE = 2.0  # fits from scratch; a matrix costs more, but serves several generations
# The distance between candidates, in doublings of gamma times the features kept.
C_DOUBLING = 0.3
ALL_FEATURES_CHANGED = 4.0
FARTHEST_PARENT = 4.0  # from farther, a start is no better than zero


class Lineage:
    def __init__(self) -> None:
        self.solutions: dict[int, dict[int, Solution]] = {}  # by candidate, then by fold
        self._anchor = b""

    def inheritance(self, parent: int | None) -> Inheritance:
        return Inheritance({} if parent is None else self.solutions.get(parent, {}), self._anchor)

    def move_anchor(self, batch: Sequence[Settings]) -> None:
        """To the features that most of the batch keep, once it has drifted enough to pay for new matrices."""
        if not batch:
            return
        shares = np.mean([settings.feature_mask for settings in batch], axis=0)
        old, majority = np.frombuffer(self._anchor, np.bool_), shares >= min(0.5, shares.max())
        spared = len(old) and len(batch) * (np.abs(shares - old).sum() - np.abs(shares - majority).sum())
        if not len(old) or spared > ANCHOR_PRICE * majority.sum():
            self._anchor = majority.tobytes()

    def parents(
        self, children: Sequence[int], n_earlier: int, settings: Sequence[Settings], samples: Sequence[int]
    ) -> dict[int, int]:
        """The nearest of the last candidates before number `n_earlier`, for each child that has one."""
        elders = range(max(0, n_earlier - REMEMBERED), n_earlier)
        self.solutions = {at: folds for at, folds in self.solutions.items() if at >= elders.start}
        families: dict[Any, tuple[list[int], list[int]]] = {}
        for role, numbers in enumerate([elders, children]):
            for at in numbers:
                # With a cap, or a kernel that is not positive definite, the start would decide the end.
                if settings[at].max_iter is None and settings[at].kernel != "sigmoid":
                    families.setdefault((_family(settings[at]), samples[at]), ([], []))[role].append(at)
        parents = {}
        for old, new in families.values():
            places = _places([settings[at] for at in old + new])
            for child, place in zip(new if old else [], places[len(old) :], strict=False):
                distances = np.abs(places[: len(old)] - place).sum(axis=1)
                if distances.min() <= FARTHEST_PARENT:
                    parents[child] = old[distances.argmin()]
        return parents

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        keys = [(at, fold) for at, folds in self.solutions.items() for fold in folds]
        kept = [self.solutions[at][fold] for at, fold in keys]
        return {
            "solution_keys": np.array(keys, np.int64).reshape(-1, 2),
            "solution_sizes": np.array([len(solution.cells) for solution in kept], np.int64),
            "solution_costs": np.array([solution.C for solution in kept], np.float64),
            "solution_cells": np.concatenate([np.zeros(0, np.uint32), *(each.cells for each in kept)]),
            "solution_values": np.concatenate([np.zeros(0, np.float32), *(each.values for each in kept)]),
        }

    def restore(self, arrays: Mapping[str, NDArray[Any]]) -> None:
        ends = np.cumsum(arrays["solution_sizes"])
        cells, values = (np.split(arrays[f"solution_{name}"], ends)[:-1] for name in ("cells", "values"))
        rows = arrays["solution_keys"].tolist(), cells, values, arrays["solution_costs"].tolist()
        for (at, fold), where, sizes, cost in zip(*rows, strict=True):
            self.solutions.setdefault(at, {})[fold] = Solution(where, sizes, cost)

    @property
    def n_bytes(self) -> int:
        return sum(2 * each.cells.nbytes for folds in self.solutions.values() for each in folds.values())


def _family(settings: Settings) -> Settings:
    """What a parent and its child must have in common."""
    rule = settings.gamma if isinstance(settings.gamma, str) else ""
    return settings._replace(C=0, gamma=rule, class_weight=(), mask=b"")


def _places(family: Sequence[Settings]) -> NDArray[np.float64]:
    masks = np.array([settings.feature_mask for settings in family])
    widths = [1 if isinstance(each.gamma, str) else each.gamma * each.mask.count(1) for each in family]
    costs = [settings.C for settings in family]
    features = masks * (ALL_FEATURES_CHANGED / masks.shape[1])
    return np.column_stack([np.log2(widths), C_DOUBLING * np.log2(costs), features])

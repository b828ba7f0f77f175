"""How alike each beat is to its neighbours, and means over those that are alike."""

import numpy as np
from numpy.typing import NDArray

from ecgfast._core.beats import leads as kernel
from ecgfast.beats._running import Floats
from ecgfast.beats.joint._arrays import LEAST_WEIGHT, singles

_ENOUGH = 20.0  # beats; more would not make a mean wave much cleaner


class Neighbours:
    """Shapes, beats by leads by an even number of samples, laid out to be compared within `reach` beats."""

    def __init__(self, shapes: Floats, reach: int) -> None:
        self.count, self.reach = len(shapes), reach
        self._shapes = self._padded(shapes, 0)
        self._energies = np.einsum("lkb,lkb->lb", self._shapes, self._shapes) + np.float32(1e-12)

    def _padded(self, values: Floats, filler: float) -> NDArray[np.float32]:
        """With the beats on the last axis."""
        out = np.full((*values.shape[1:], self.count + self.reach + 8), filler, np.float32)
        out[..., : self.count] = values.transpose(*range(1, values.ndim), 0)
        return out

    def nearest(self, reach: int) -> Floats:
        """In each lead, how unlike each beat is to the most alike of the others."""
        out = np.ones_like(self._energies)
        kernel.nearest(self._shapes, self._energies, self.count, min(reach, self.reach), out)
        return out[:, : self.count].T

    def kinship(self, trust: Floats, tolerances: Floats) -> "Kinship":
        """Beats stop being kin as their unlikeness, over the trusted leads, rises to a tolerance."""
        table = np.zeros((2 * self.reach + 1, self._energies.shape[1]), np.float32)
        given = self._shapes, self._energies, self._padded(trust, 0), self._padded(tolerances, 1)
        kernel.kinships(*given, self.count, table)
        table[self.reach] = 1
        return Kinship(table, self.count)


class Kinship:
    """A weight from 0 to 1 for each pair of nearby beats: a row for each lag, and a column for each beat."""

    def __init__(self, table: NDArray[np.float32], count: int) -> None:
        self._table, self._totals = table, table[:, :count].sum(axis=0)
        self.share: Floats = self._totals / min(count, len(self._table))  # of the neighbours that are kin

    def means(self, columns: list[Floats]) -> Floats:
        """Of some values that each beat has once, as a row for each."""
        count, size = len(self.share), len(self._table)
        values = np.zeros((len(columns), count + size - 1), np.float32)
        values[:, size // 2 : size // 2 + count] = columns
        around = np.ndarray((len(columns), size, count), np.float32, values, 0, (values.strides[0], 4, 4))
        return np.einsum("ckb,kb->cb", around, self._table[:, :count]) / self._totals

    def waves(self, waves: Floats, weights: Floats) -> Floats:
        """The mean wave of each beat's nearest kin; `weights` are those of each beat in each lead."""
        out = np.empty(waves.shape, np.float32)
        kernel.kin_means(self._table, singles(waves), singles(weights + LEAST_WEIGHT), _ENOUGH, out)
        return out

"""Sensitivity, precision and F1, for every score in the package."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Counts:
    """Numbers, or arrays with one for each class. A score is a share, and `empty` if nothing was counted."""

    found: Any = 0
    false: Any = 0
    missed: Any = 0

    @classmethod
    def by_class(cls, confusion: NDArray[Any]) -> Self:
        """From ``confusion[true, predicted]``."""
        found = confusion.diagonal()
        return cls(found, confusion.sum(axis=0) - found, confusion.sum(axis=1) - found)

    def __add__(self, other: Self) -> Self:
        return type(self)(self.found + other.found, self.false + other.false, self.missed + other.missed)

    def sensitivity(self, empty: float = np.nan) -> Any:
        return self._share(self.missed, empty)

    def precision(self, empty: float = np.nan) -> Any:
        return self._share(self.false, empty)

    def f1(self, empty: float = np.nan) -> Any:
        return self._share((self.false + self.missed) / 2, empty)

    def percentages(self, empty: float = np.nan) -> dict[str, Any]:
        scores = {"sensitivity": self.sensitivity, "precision": self.precision, "f1": self.f1}
        return {name: 100 * score(empty) for name, score in scores.items()}

    def _share(self, errors: Any, empty: float) -> Any:
        total = self.found + errors
        return np.where(total > 0, self.found / np.where(total > 0, total, 1), empty)[()]

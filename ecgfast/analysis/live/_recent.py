"""The latest samples of a stream, by their positions from its start."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast.qrs._shared import Leads, PreparedLead


class RecentSamples:
    def __init__(self, fs: float, n_leads: int, seconds: float) -> None:
        self.fs, self.n_leads, self.count, self._kept = fs, n_leads, 0, round(seconds * fs)
        self._leads = np.empty((n_leads, self._kept + self._kept // 4))
        self._first = 0

    def add(self, chunk: NDArray[Any]) -> None:
        """Samples by leads, a quarter of what is kept at most."""
        filled = self.count - self._first
        if filled + len(chunk) > self._leads.shape[1]:
            self._leads[:, : self._kept] = self._leads[:, filled - self._kept : filled]
            self._first, filled = self.count - self._kept, self._kept
        self._leads[:, filled : filled + len(chunk)] = chunk.T
        self.count += len(chunk)

    def ago(self, seconds: float) -> int:
        return max(0, self.count - round(seconds * self.fs))

    def signal(self, start: int, stop: int) -> NDArray[np.float64]:
        """Samples by leads; a copy, since the store moves on."""
        return self._leads[:, start - self._first : stop - self._first].copy().T

    def leads(self, start: int, stop: int) -> Leads:
        return tuple(PreparedLead(lead, self.fs) for lead in self.signal(start, stop).T)

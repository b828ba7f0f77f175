"""A piece of ECG with known beats, as the detector's training passes it around."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]


@dataclass(frozen=True)
class Strip:
    x: Floats  # leads by samples
    fs: float
    peaks: NDArray[np.int64]

    def __len__(self) -> int:
        return self.x.shape[1]

    def cut(self, start: int, stop: int) -> "Strip":
        inside = (self.peaks >= start) & (self.peaks < stop)
        return Strip(self.x[:, start:stop], self.fs, self.peaks[inside] - start)

    def samples(self, seconds: float) -> int:
        return round(seconds * self.fs)

    def heights(self) -> Floats:
        """Of the QRS complexes, as a column."""
        if not len(self.peaks):
            return np.ones((len(self.x), 1))
        reach = self.samples(0.06)
        around = np.clip(self.peaks[:9, None] + np.arange(-reach, reach), 0, len(self) - 1)
        heights = np.sort(np.ptp(self.x[:, around], axis=2), axis=1)
        return heights[:, heights.shape[1] // 2, None] + 1e-3

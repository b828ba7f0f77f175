"""Long signals, a span at a time. Code that only slices its input works on arrays and on files alike."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class LazySamples:
    """Millivolts that stay in their file until sliced along time."""

    shape: tuple[int, ...]
    load: Callable[[int, int], NDArray[Any]]

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, span: slice) -> NDArray[Any]:
        start, stop, step = span.indices(len(self))
        return self.load(start, max(start, stop))[::step]


Samples: TypeAlias = NDArray[Any] | LazySamples


@dataclass(frozen=True)
class Block:
    """Samples `start:stop` belong to the block; `first:last` adds the context around them."""

    start: int
    stop: int
    first: int
    last: int

    def beats(self, peaks: NDArray[np.int64]) -> slice:
        """The part of sorted `peaks` that belongs to the block."""
        low, high = np.searchsorted(peaks, (self.start, self.stop))
        return slice(int(low), int(high))


def blocks(length: int, size: int, margin: int = 0) -> Iterator[Block]:
    """Cover `length` samples with blocks of `size`, each with `margin` samples of context a side."""
    for start in range(0, length, size):
        stop = min(start + size, length)
        yield Block(start, stop, max(0, start - margin), min(length, stop + margin))

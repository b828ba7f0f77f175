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


def doubles(span: NDArray[Any]) -> NDArray[np.float64]:
    """As the kernels read them, without a copy where they are so already."""
    span = np.asarray(span, np.float64)
    return span if span.flags.aligned else span.copy()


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


Spans: TypeAlias = NDArray[np.int64]  # rows of (start, stop), in order and apart
NO_SPANS: Spans = np.empty((0, 2), np.int64)


def runs_of(flags: NDArray[np.bool_]) -> Spans:
    """Where `flags` is true."""
    padded = np.zeros(len(flags) + 2, bool)
    padded[1:-1] = flags
    return (padded[1:] != padded[:-1]).nonzero()[0].reshape(-1, 2)


def merged(spans: NDArray[np.int64]) -> Spans:
    """Rows of (start, stop) in any order, joined where they touch or overlap."""
    if not len(spans):
        return NO_SPANS
    starts, stops = np.sort(spans, axis=0).T
    apart = starts[1:] > stops[:-1]
    return np.column_stack((starts[np.append(True, apart)], stops[np.append(apart, True)]))


def bridged(spans: Spans, gap: int) -> Spans:
    """Joined where they are at most `gap` apart."""
    longer = np.array([0, gap])
    return merged(spans + longer) - longer


def without(spans: Spans, holes: NDArray[np.int64]) -> Spans:
    """What is left of `spans` outside `holes`, which may be in any order."""
    if not len(spans) or not len(holes):
        return spans
    far = np.iinfo(np.int64).max
    outside = np.concatenate(([-far], spans.ravel(), [far])).reshape(-1, 2)
    return merged(np.concatenate((outside, holes))).ravel()[1:-1].reshape(-1, 2)


def overlap(spans: Spans, starts: NDArray[Any], stops: NDArray[Any]) -> NDArray[np.float64]:
    """How much of each stretch from `starts` to `stops` lies in `spans`."""
    if not len(spans):
        return np.zeros(len(starts))
    spans = np.minimum(spans, 1 << 50)  # one that was left open would swamp the precision of the rest
    totals = np.cumsum(spans[:, 1] - spans[:, 0])
    covered = np.column_stack((np.append(0, totals[:-1]), totals)).ravel()
    return np.interp(stops, spans.ravel(), covered) - np.interp(starts, spans.ravel(), covered)

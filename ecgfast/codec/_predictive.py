"""The predictive coding of a block's leads: its fields, and its decoder."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgfast._core import codec_predictor
from ecgfast.codec._fields import Factors, Reader, Writer, require, within
from ecgfast.codec._residuals import Integers
from ecgfast.codec._smoothing import LONGEST_DELAY, unsmooth

MARGIN = 128  # as in the kernel
MOST_GUIDES = 15
MOST_TAPS = 188
MOST_STATES = 8
DISPERSION_SIGNS = 5
HIGHEST_ORDER = 120
COARSEST = 12
LARGEST_WEIGHT = 2**26
LARGEST_LEVEL = 2**30


@dataclass(frozen=True)
class Guide:
    """`width` samples of an earlier lead, or of the beat track, up to `ahead` samples after the present."""

    distance: int  # leads back; 0 is the track
    width: int
    ahead: int


@dataclass(frozen=True)
class Layout:
    """What a lead is predicted from."""

    order: int
    guides: tuple[Guide, ...]
    cue: int

    @property
    def widths(self) -> list[int]:
        return [self.order, *(guide.width for guide in self.guides)]

    def write(self, writer: Writer) -> None:
        writer.number(self.order // 4, len(self.guides))
        for guide in self.guides:
            writer.number(guide.distance, guide.width // 4 + 16 * guide.ahead)
        if self.guides:
            writer.number(self.cue)

    @classmethod
    def read(cls, reader: Reader, order: int, lead: int) -> "Layout":
        guides = []
        for _ in range(reader.number(0, MOST_GUIDES)):
            distance, (ahead, quads) = reader.number(0, lead), divmod(reader.number(0, 1023), 16)
            guides.append(Guide(distance, 4 * quads, ahead))
        layout = cls(order, tuple(guides), reader.number(0, 2**24) if guides else 0)
        require(min(layout.widths) > 0 and sum(layout.widths) <= MOST_TAPS, "a predictor has a wrong size")
        return layout


@dataclass(frozen=True)
class Model:
    """A filter and dispersion weights for each state, between the `thresholds` of activity."""

    thresholds: Integers
    first_size: int
    coarseness: int  # of the filters, whose sums would else wrap around on steep signals
    tail: int
    filters: Factors
    weights: Factors

    def write(self, writer: Writer) -> None:
        writer.number(4 * len(self.thresholds) + self.tail, *np.diff(self.thresholds, prepend=0))
        writer.number(self.first_size, self.coarseness)
        writer.factors(self.filters)
        writer.factors(self.weights)

    @classmethod
    def read(cls, reader: Reader, layout: Layout) -> "Model":
        count, tail = divmod(reader.number(0, 4 * MOST_STATES - 1), 4)
        thresholds = np.cumsum([reader.number(1, LARGEST_LEVEL) for _ in range(count)], dtype=np.int64)
        require(within(thresholds, 1, LARGEST_LEVEL), "a threshold is out of range")
        first_size, coarseness = reader.number(0, 2**28), reader.number(0, COARSEST)
        filters = reader.factors(count + 1, sum(layout.widths) + 1)
        weights = reader.factors(count + 1, DISPERSION_SIGNS)
        require(within(weights.values, 0, LARGEST_WEIGHT), "a dispersion weight is out of range")
        return cls(thresholds, first_size, coarseness, tail, filters, weights)


class LeadStack:
    """The series and error sizes of a block's leads so far. The last row holds the present lead's beat track."""

    def __init__(self, length: int, leads: int, scratch: int = 0) -> None:
        self.length = length
        # The allocator hands one large piece on to the next block, where several would be paged in afresh.
        shape = 2, leads + 1, length + 2 * MARGIN
        self.scratch, rows = np.split(np.zeros(scratch + math.prod(shape), np.int32), [scratch])
        self.series, self.sizes = rows.reshape(shape)

    def row(self, lead: int) -> NDArray[np.int32]:
        return self.series[lead, MARGIN:-MARGIN]

    def windows(self, lead: int, layout: Layout) -> Integers:
        rows = [(lead, -layout.order, layout.order)]
        for guide in layout.guides:
            row = lead - guide.distance if guide.distance else len(self.series) - 1
            rows.append((row, guide.ahead + 1 - guide.width, guide.width))
        return np.array(rows, np.int64)

    def kernel(self, lead: int, layout: Layout) -> codec_predictor.Lead:
        return codec_predictor.Lead(self.series, self.sizes, self.windows(lead, layout), layout.cue)


class PredictiveDecoder:
    def __init__(self, length: int, leads: int) -> None:
        self.stack = LeadStack(length, leads)

    def read(self, reader: Reader, lead: int, track: Integers | None) -> NDArray[np.int32] | Integers:
        order = 4 * reader.number(0, HIGHEST_ORDER // 4)
        if order == 0:
            return self.stack.row(lead)
        if track is not None:
            self.stack.row(-1)[:] = track
        layout = Layout.read(reader, order, lead)
        model = Model.read(reader, layout)
        kernel = self.stack.kernel(lead, layout)
        kernel.set_thresholds(model.thresholds)
        kernel.set_filters(model.filters.values >> model.coarseness, model.coarseness)
        kernel.set_dispersion(model.weights.values, model.first_size)
        require(kernel.decode(model.tail, reader.blob()), "its residuals are damaged")
        strength = 1 << reader.number(0, 4)
        if strength == 1:
            return self.stack.row(lead)
        return unsmooth(self.stack.row(lead).astype(np.int64), strength, reader.number(1, LONGEST_DELAY))

"""The predictive coding of a block's leads: its fields, and its decoder."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgfast._core.codec.predictor import (
    LANE_TABLE_WORDS,
    LANES,
    MARGIN,
    SIGNS,
    STATES,
    Lead,
    build_lane_tables,
)
from ecgfast.codec._entropy import Integers
from ecgfast.codec._fields import Factors, Reader, Writer, require, within
from ecgfast.codec.series._finish import SERIES_LIMIT
from ecgfast.codec.template._smoothing import LONGEST_DELAY, unsmooth

MOST_GUIDES = 15
MOST_TAPS = 188
FURTHEST_GUIDE = 15
NO_CUE = 31
HIGHEST_ORDER = 120
COARSEST = 8
LARGEST_WEIGHT = 2**26
LARGEST_LEVEL = 2**31 - 2
_STRAND = 4096  # the fewest samples that get a strand of their own
SHORTEST_IN_LANES = LANES * _STRAND  # a lane code takes a full set of strands


@cache
def lane_tables(tail: int) -> NDArray[np.int32]:
    tables = np.empty(LANE_TABLE_WORDS, np.int32)
    build_lane_tables(tail, tables)
    return tables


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
            distance, (ahead, quads) = (
                reader.number(0, min(lead, FURTHEST_GUIDE)),
                divmod(reader.number(0, 1023), 16),
            )
            guides.append(Guide(distance, 4 * quads, ahead))
        layout = cls(order, tuple(guides), reader.number(0, NO_CUE) if guides else NO_CUE)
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
        count, tail = divmod(reader.number(0, 4 * STATES - 1), 4)
        thresholds = np.cumsum([reader.number(1, LARGEST_LEVEL) for _ in range(count)], dtype=np.int64)
        require(within(thresholds, 1, LARGEST_LEVEL), "a threshold is out of range")
        first_size, coarseness = reader.number(0, 2**28), reader.number(0, COARSEST)
        filters = reader.factors(count + 1, sum(layout.widths) + 1)
        weights = reader.factors(count + 1, SIGNS)
        require(within(weights.values, 0, LARGEST_WEIGHT), "a dispersion weight is out of range")
        return cls(thresholds, first_size, coarseness, tail, filters, weights)


class LeadStack:
    """The series and error sizes of a block's latest leads. The last row holds the present lead's track.

    A row is times by lanes: the series is cut into strands that lie side by side, with their first and last
    values repeated through the margins.
    """

    def __init__(self, length: int, leads: int, scratch_rows: int = 0) -> None:
        self.length, self.strands = length, min(max(length // _STRAND, 1), LANES)
        self.times = -(-length // self.strands)
        self.ring = min(leads, FURTHEST_GUIDE + 1)
        # The allocator hands one large piece on to the next block, where several would be paged in afresh.
        rows = np.empty((2 * self.ring + 2 + scratch_rows, (self.times + 2 * MARGIN) * LANES), np.int32)
        self.series, self.sizes = rows[: self.ring + 1], rows[self.ring + 1 : 2 * self.ring + 2]
        self.scratch = rows[2 * self.ring + 2 :, : self.times * LANES]
        self.series[-1] = self.sizes[-1] = 0

    def row(self, lead: int | None) -> int:
        return self.ring if lead is None else lead % self.ring

    def strands_of(self, lead: int | None) -> NDArray[np.int32]:
        """Times by strands, with the margins. None is the track."""
        return self.series[self.row(lead)].reshape(-1, LANES)[:, : self.strands]

    def clear(self, lead: int, is_flat: bool) -> None:
        """Zero what the coding of this lead will not write."""
        row = self.row(lead)
        if is_flat or self.strands < LANES:
            self.series[row] = self.sizes[row] = 0
        else:
            self.sizes[row, : MARGIN * LANES] = self.sizes[row, -MARGIN * LANES :] = 0

    def put(self, lead: int | None, values: NDArray[np.signedinteger]) -> None:
        strands = self.strands_of(lead)
        for strand in range(self.strands):
            part = values[strand * self.times : (strand + 1) * self.times]
            strands[MARGIN : MARGIN + len(part), strand] = part
        strands[MARGIN + self.times - (self.strands * self.times - self.length) : -MARGIN, -1] = values[-1]
        strands[:MARGIN], strands[-MARGIN:] = strands[MARGIN], strands[-MARGIN - 1]

    def windows(self, lead: int, layout: Layout) -> Integers:
        rows = [(self.row(lead), -layout.order, layout.order)]
        for guide in layout.guides:
            row = self.row(lead - guide.distance if guide.distance else None)
            rows.append((row, guide.ahead + 1 - guide.width, guide.width))
        return np.array(rows, np.int64)

    def kernel(self, lead: int, layout: Layout) -> Lead:
        return Lead(self.series, self.sizes, self.windows(lead, layout), self.strands, layout.cue)


class CodedLead(NamedTuple):
    """A lead whose fields are read. A flat one has no kernel."""

    lead: int
    kernel: Lead | None
    tail: int = 0
    codes: Sequence[memoryview] = ()  # of the strands; the kernel holds a lane code
    strength: int = 1  # of the smoothing
    delay: int = 1


class PredictiveDecoder:
    def __init__(self, length: int, leads: int, in_lanes: bool) -> None:
        require(length >= SHORTEST_IN_LANES or not in_lanes, "a block is too short for a lane code")
        self.stack, self.in_lanes = LeadStack(length, leads), in_lanes
        self.takes_pairs = in_lanes and leads == self.stack.ring  # else a lead may evict another's guide

    def read(self, reader: Reader, lead: int, track: Integers | None) -> NDArray[np.signedinteger]:
        return self.decode(self.read_fields(reader, lead, track))

    def read_fields(self, reader: Reader, lead: int, track: Integers | None) -> CodedLead:
        order = 4 * reader.number(0, HIGHEST_ORDER // 4)
        self.stack.clear(lead, order == 0)
        if order == 0:
            return CodedLead(lead, None)
        if track is not None:
            self.stack.put(None, track)
        layout = Layout.read(reader, order, lead)
        model = Model.read(reader, layout)
        kernel = self.stack.kernel(lead, layout)
        kernel.set_thresholds(model.thresholds)
        kernel.set_filters(model.filters.values >> model.coarseness, model.coarseness)
        kernel.set_dispersion(model.weights.values, model.first_size)
        self.stack.strands_of(lead)[:MARGIN] = [
            reader.signed(SERIES_LIMIT) for _ in range(self.stack.strands)
        ]
        if self.in_lanes:
            escapes = reader.integers(reader.number(0, LANES * self.stack.times))
            kernel.start_lanes(lane_tables(model.tail), reader.blob(), escapes)
        codes = [reader.blob() for _ in range(0 if self.in_lanes else self.stack.strands)]
        strength = 1 << reader.number(0, 4)
        delay = reader.number(1, LONGEST_DELAY) if strength > 1 else 1
        return CodedLead(lead, kernel, model.tail, codes, strength, delay)

    def decode(self, coded: CodedLead, follower: CodedLead | None = None) -> NDArray[np.signedinteger]:
        """With `takes_pairs` and no track, the next lead may be the `follower`, and gets a head start."""
        if (kernel := coded.kernel) is None:
            return np.zeros(self.stack.length, np.int32)
        if self.in_lanes:
            sound = kernel.decode_lanes(follower.kernel if follower else None)
        else:
            sound = kernel.decode(coded.tail, list(coded.codes))
        require(sound, "its residuals are damaged")
        strands = self.stack.strands_of(coded.lead)
        strands[-MARGIN:] = strands[-MARGIN - 1]
        joined = np.empty((self.stack.strands, self.stack.times), np.int32)
        kernel.join_strands(joined)
        series = joined.ravel()[: self.stack.length]
        return series if coded.strength == 1 else unsmooth(series, coded.strength, coded.delay)

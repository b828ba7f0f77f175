"""Beat tracks: a few shapes for each lead, laid down at the positions of a block's beats or waves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgfast._core.codec import transforms
from ecgfast.codec._entropy import Integers
from ecgfast.codec._fields import Reader, Writer, require, within
from ecgfast.codec.wavelet._layers import UNIT, Layer, deepest_level, transform

TRACK_UNIT = 16  # tracks and shapes are in 1/16 of a unit of the series
MOST_SHAPES = 64
NARROWEST = 8
_MOST_COVER = 4  # the events of a group may cover the block this many times over
_MOST_GROUPS = 4
_TRACK_LIMIT = 2**28
_SHAPE_LEVELS = 6


def most_events(width: int, length: int) -> int:
    return min(_MOST_COVER * length // width, length // NARROWEST)


def shapes_fit(groups: Sequence["Events"], length: int) -> bool:
    """The shapes may be no longer, all together, than the block."""
    return sum(events.width * len(events.counts) for events in groups) <= length


@dataclass(frozen=True)
class Events:
    """Where the shapes of one group start, in quarter samples. Every label from 0 up is in use."""

    width: int
    starts: Integers
    labels: Integers

    @property
    def counts(self) -> Integers:
        return np.bincount(self.labels)

    def write(self, writer: Writer) -> None:
        shift = max(bits for bits in range(3) if not np.any(self.starts % (1 << bits)))
        intervals = np.diff(self.starts >> shift, prepend=0)
        earlier = _earlier_alike(self.labels)
        writer.number(self.width, len(self.starts), shift)
        writer.integers(self.labels)
        writer.integers(intervals - np.where(earlier < 0, 0, intervals[earlier]))

    @classmethod
    def read(cls, reader: Reader, length: int) -> "Events":
        width = reader.number(NARROWEST, length)
        count, shift = reader.number(1, most_events(width, length)), reader.number(0, 2)
        labels = reader.integers(count)
        require(within(labels, 0, MOST_SHAPES - 1) and np.bincount(labels).all(), "a beat has a wrong label")
        intervals = reader.integers(count).tolist()
        for event, earlier in enumerate(_earlier_alike(labels).tolist()):
            if earlier >= 0:
                intervals[event] += intervals[earlier]
        require(max(map(abs, intervals)) <= 16 * length, "a beat lies outside its block")
        return cls(width, np.cumsum(intervals, dtype=np.int64) << shift, labels)


def _earlier_alike(labels: Integers) -> Integers:
    """For each interval, the last one between the same two labels, else the one before; -1 for the first."""
    pairs = labels + MOST_SHAPES * np.append(MOST_SHAPES, labels[:-1])
    order = np.argsort(pairs, kind="stable")
    alike = pairs[order[1:]] == pairs[order[:-1]]
    earlier = np.arange(len(labels)) - 1
    earlier[order[1:][alike]] = order[:-1][alike]
    return earlier


def lay(groups: Sequence[Events], shapes: Sequence[NDArray[np.number]], length: int) -> Integers:
    track = np.zeros(length, np.int64)
    for events, rows in zip(groups, shapes, strict=True):
        narrow = np.clip(rows, -_TRACK_LIMIT, _TRACK_LIMIT).astype(np.int32)
        transforms.lay(narrow, events.starts, events.labels, track)
    transforms.round_track(track, _TRACK_LIMIT)
    return track


def cut(x: NDArray[np.float32], starts: Integers, width: int) -> NDArray[np.float32]:
    """A row of `x` from each start, which is in quarter samples."""
    rows = np.zeros((len(starts), width), np.float32)
    transforms.cut(x, starts, rows)
    return rows


class Tracks:
    """A block's events, and the coding of their shapes, lead after lead."""

    def __init__(self, groups: Sequence[Events], length: int) -> None:
        self.groups, self.length = groups, length
        if groups:
            # An error in a shape comes back at each use, so a common shape is magnified before it is coded.
            self.emphasis = np.concatenate(
                [
                    np.repeat([math.isqrt(16 * count) for count in events.counts], events.width)
                    for events in groups
                ]
            )
            self.layer = Layer(len(self.emphasis), min(_SHAPE_LEVELS, deepest_level(len(self.emphasis))))

    def write_events(self, writer: Writer) -> None:
        writer.number(len(self.groups))
        for events in self.groups:
            events.write(writer)

    @classmethod
    def read_events(cls, reader: Reader, length: int) -> "Tracks":
        groups = [Events.read(reader, length) for _ in range(reader.number(0, _MOST_GROUPS))]
        require(shapes_fit(groups, length), "its beat shapes are too long")
        return cls(groups, length)

    def write(self, writer: Writer, shapes: Sequence[NDArray[np.float32]], step: float) -> Integers | None:
        """Code the next lead's shapes, in units of its series like `step`, and return its track."""
        if not self.groups:
            return None
        magnified = np.concatenate([rows.ravel() for rows in shapes]) * (UNIT / 4 * self.emphasis)
        coefficients = transform(np.clip(magnified, -(2**36), 2**36).astype(np.int64), self.layer.levels)
        coding = self.layer.quantise(coefficients, self.layer.fit_mix(coefficients, UNIT * step), UNIT * step)
        self.layer.write(writer, coding)
        return self._track(self.layer.restore(coding))

    def read(self, reader: Reader) -> Integers | None:
        return self._track(self.layer.read(reader)) if self.groups else None

    def _track(self, magnified: Integers) -> Integers:
        values = (magnified + 2 * self.emphasis) // (4 * self.emphasis)
        ends = np.cumsum([events.width * len(events.counts) for events in self.groups])
        parts = np.split(values, ends[:-1])
        shapes = [part.reshape(-1, events.width) for part, events in zip(parts, self.groups, strict=True)]
        return lay(self.groups, shapes, self.length)

"""The last steps of decoding a lead: from a series of small integers to the record's own samples."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._core.codec import transforms
from ecgfast.codec._entropy import Integers
from ecgfast.codec._fields import Reader, Writer, require, within

SERIES_LIMIT = 2**24
OFFSET_LIMIT = 2**52
_GRID, _DIVIDES, _LIMITS, _CORRECTIONS, _LITERALS, _ONE_LITERAL = (1 << bit for bit in range(6))


def ordinals(samples: NDArray[Any]) -> Integers:
    """Integers as they are; floats as their rank among all floats of their width."""
    if samples.dtype.kind == "i":
        return samples.astype(np.int64)
    return _flip_negatives(samples.view(f"i{samples.itemsize}")).astype(np.int64)


def _from_ordinals(ranks: Integers, dtype: np.dtype[Any]) -> NDArray[Any]:
    narrow = ranks.astype(f"i{dtype.itemsize}")
    return narrow if dtype.kind == "i" else _flip_negatives(narrow).view(dtype)


def _flip_negatives(bits: NDArray[Any]) -> NDArray[Any]:
    return np.where(bits < 0, bits ^ np.iinfo(bits.dtype).max, bits)


@dataclass(frozen=True)
class Grid:
    """Level k stands for `(k + phase) * scale`, or for `(k + phase) / scale`."""

    scale: float
    phase: float = 0.0
    divides: bool = False

    def values(self, levels: Integers) -> NDArray[np.float64]:
        with np.errstate(all="ignore"):
            return (levels + self.phase) / self.scale if self.divides else (levels + self.phase) * self.scale

    def levels(self, values: NDArray[Any]) -> Integers:
        wide = values.astype(np.float64)
        return np.rint((wide * self.scale if self.divides else wide / self.scale) - self.phase).astype(
            np.int64
        )


@dataclass(frozen=True)
class Literals:
    """Samples that are stored as they are, such as gaps. `values` has one for each place, or one for all."""

    places: NDArray[np.bool_]
    values: NDArray[Any]

    @classmethod
    def of(cls, samples: NDArray[Any], places: NDArray[np.bool_]) -> "Literals | None":
        values = samples[places]
        if len(values) == 0:
            return None
        return cls(places, values[:1] if np.all(ordinals(values) == ordinals(values[:1])) else values)

    def write(self, writer: Writer) -> None:
        edges = np.flatnonzero(np.diff(self.places, prepend=False, append=False))
        writer.number(len(edges) // 2)
        writer.integers(np.diff(edges, prepend=0))
        little = self.values.astype(self.values.dtype.newbyteorder("<"))
        writer.packed(little.view(np.uint8).reshape(len(little), -1).T.tobytes())

    @classmethod
    def read(cls, reader: Reader, length: int, dtype: np.dtype[Any], single: bool) -> "Literals":
        runs = reader.integers(2 * reader.number(1, (length + 1) // 2))
        require(within(runs, 0, length) and runs.sum() <= length, "a gap lies outside its block")
        places = np.repeat(np.arange(len(runs) + 1) % 2 == 1, np.append(runs, length - runs.sum()))
        size = dtype.itemsize * (1 if single else int(runs[1::2].sum()))
        planes = np.frombuffer(reader.packed(size), np.uint8)
        require(len(planes) == size, "literal samples are missing")
        values = planes.reshape(dtype.itemsize, -1).T.ravel().view(dtype.newbyteorder("<"))
        return cls(places, values.astype(dtype))


@dataclass(frozen=True)
class Finish:
    """Add the offset, map through the grid, clip to the limits, correct, and put the literals in."""

    offset: int = 0
    grid: Grid | None = None
    limits: tuple[int, int] | None = None
    corrections: Integers | None = None
    literals: Literals | None = None

    def samples(self, series: NDArray[Any], dtype: np.dtype[Any]) -> NDArray[Any]:
        return self.fill(np.empty(len(series), dtype), series)

    def fill(self, samples: NDArray[Any], series: NDArray[Any]) -> NDArray[Any]:
        dtype = samples.dtype
        largest = (1 << 8 * dtype.itemsize - 1) - 1
        low, high = self.limits or (-largest, largest)
        if dtype.kind == "i" and series.dtype == np.int32 and abs(self.offset) < 2**30 and not self.grid:
            transforms.place(series, self.offset, low, high, samples)
        else:
            values: NDArray[Any] = np.add(series, self.offset, dtype=np.int64)
            if self.grid:
                values = self.grid.values(values)
            if dtype.kind == "i":
                np.clip(np.rint(values, out=values) if self.grid else values, low, high, out=values)
            with np.errstate(all="ignore"):
                samples[:] = values
        if self.corrections is not None:
            samples[:] = _from_ordinals(ordinals(samples) + self.corrections, dtype)
        if self.literals:
            samples[self.literals.places] = self.literals.values
        return samples

    def write(self, writer: Writer) -> None:
        writer.number(
            (_GRID + _DIVIDES * self.grid.divides if self.grid else 0)
            + (_LIMITS if self.limits else 0)
            + (0 if self.corrections is None else _CORRECTIONS)
            + (_LITERALS + _ONE_LITERAL * (len(self.literals.values) == 1) if self.literals else 0)
        )
        writer.signed(self.offset)
        if self.grid:
            writer.real(self.grid.scale)
            writer.real(self.grid.phase)
        if self.limits:
            writer.signed(self.limits[0])
            writer.number(self.limits[1] - self.limits[0])
        if self.corrections is not None:
            writer.integers(self.corrections)
        if self.literals:
            self.literals.write(writer)

    @classmethod
    def read(cls, reader: Reader, length: int, dtype: np.dtype[Any]) -> "Finish":
        flags, offset = reader.number(0, 63), reader.signed(OFFSET_LIMIT)
        grid = Grid(reader.real(), reader.real(), bool(flags & _DIVIDES)) if flags & _GRID else None
        require(grid is None or grid.scale > 0, "a grid has no positive scale")
        limits = None
        if flags & _LIMITS:
            require(dtype.kind == "i", "floats have no limits")
            low = reader.signed(np.iinfo(dtype).max)
            limits = low, low + reader.number(0, np.iinfo(dtype).max - low)
        corrections = reader.integers(length) if flags & _CORRECTIONS else None
        literals = (
            Literals.read(reader, length, dtype, bool(flags & _ONE_LITERAL)) if flags & _LITERALS else None
        )
        return cls(offset, grid, limits, corrections, literals)

"""The first step of encoding a lead: from the record's samples to a series of small integers."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast.codec.series._finish import OFFSET_LIMIT, SERIES_LIMIT, Finish, Grid, Literals, ordinals
from ecgfast.codec.series._grids import float_grid, integer_grid

_LARGEST_CORRECTION = 2**24


class Unfit(Exception):
    """This way of coding cannot serve these samples; another must."""


@dataclass(frozen=True)
class Series:
    """Integers that `finish` turns back into samples."""

    values: NDArray[np.signedinteger]
    finish: Finish

    def about(self, level: int) -> "Series":
        return Series(
            self.values.astype(np.int64) - level, replace(self.finish, offset=self.finish.offset + level)
        )


def missing(samples: NDArray[Any]) -> NDArray[np.bool_]:
    return samples == np.iinfo(samples.dtype).min if samples.dtype.kind == "i" else ~np.isfinite(samples)


def exact_series(samples: NDArray[Any]) -> Series:
    """A series from which every bit of `samples` comes back."""
    gaps = missing(samples)
    present = samples[~gaps] if gaps.any() else samples
    is_integer = samples.dtype.kind == "i"
    grid = (integer_grid if is_integer else float_grid)(present) if len(present) else None
    if grid is None and not is_integer:
        literals = Literals.of(samples, np.ones(len(samples), bool))
        return Series(np.zeros(len(samples), np.int64), Finish(literals=literals))
    series = _on_grid(samples, gaps, grid)
    if grid is None:
        return series
    near = series.finish.samples(series.values, samples.dtype)
    corrections = ordinals(samples) - ordinals(near)
    stray = (corrections > _LARGEST_CORRECTION) | (corrections < -_LARGEST_CORRECTION)
    corrections[stray] = 0
    finish = replace(
        series.finish,
        corrections=corrections if corrections.any() else None,
        literals=Literals.of(samples, gaps | stray),
    )
    return Series(series.values, finish)


def short_step(step: float) -> float:
    """Round down to 13 bits, which take few bytes to store."""
    if not 0 < step < math.inf:
        raise Unfit
    fraction, exponent = math.frexp(step)
    return math.ldexp(math.floor(fraction * 2**13), exponent - 13)


def rounded_series(samples: NDArray[Any], step: float) -> Series:
    """A series from which `samples` come back to within half a `step`, and their gaps exactly."""
    gaps = missing(samples)
    present = samples[~gaps]
    if len(present) == 0 or present.min() == present.max():
        return exact_series(samples)
    low, high = float(present.min()), float(present.max())
    if not (
        step > 0 and high - low < (SERIES_LIMIT - 2) * step and max(-low, high) < OFFSET_LIMIT / 2 * step
    ):
        raise Unfit
    series = _on_grid(samples, gaps, None if step == 1 and samples.dtype.kind == "i" else Grid(step))
    if samples.dtype.kind == "f":
        return series
    return Series(series.values, replace(series.finish, limits=(int(low), int(high))))


def _on_grid(samples: NDArray[Any], gaps: NDArray[np.bool_], grid: Grid | None) -> Series:
    """Starts at zero, and bridges gaps with straight lines, which cost least."""
    literals = Literals.of(samples, gaps)
    present = samples[~gaps] if literals else samples
    levels = grid.levels(present) if grid else present.astype(np.int32)
    offset = int(levels[0]) if len(levels) else 0
    levels -= offset
    if literals and len(levels):
        levels = np.rint(np.interp(np.arange(len(samples)), np.flatnonzero(~gaps), levels)).astype(np.int64)
    elif literals:
        levels = np.zeros(len(samples), np.int64)
    return Series(levels, Finish(offset, grid, literals=literals))

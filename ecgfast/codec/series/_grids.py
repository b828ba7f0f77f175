"""Finds the evenly spaced levels that samples lie on. A wrong guess costs bytes, never exactness."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast.codec.series._finish import OFFSET_LIMIT, SERIES_LIMIT, Grid

_GLANCE = 4096  # samples that are enough to rule a grid out
_PROBES = 256


def integer_grid(samples: NDArray[Any]) -> Grid | None:
    """For integers that were scaled up after their conversion, or that span more than a series may."""
    low = int(samples.min())
    span = int(samples.max()) - low
    glance = samples[:: len(samples) // _GLANCE + 1].astype(np.int64) - low
    if np.gcd.reduce(glance[:64]) != 1:
        step = int(np.gcd.reduce(samples.astype(np.int64) - low))
        if step > 1 and span // step < SERIES_LIMIT:
            return Grid(float(step), low % step / step)
    if span >= SERIES_LIMIT:
        return Grid(2.0 ** (span.bit_length() - 23))
    return _rounded_lattice(samples, low, span) if span < 2**16 and _skips_levels(glance) else None


def _skips_levels(values: NDArray[np.int64]) -> bool:
    """Are there unused values between much used ones?"""
    counts = np.bincount(values)
    used = np.flatnonzero(counts)
    busy = (counts[used[:-1]] >= 8) & (counts[used[1:]] >= 8)
    return bool(busy.sum() >= 8 and np.mean(np.diff(used)[busy] > 1) > 0.08)


def _rounded_lattice(samples: NDArray[Any], low: int, span: int) -> Grid | None:
    """Levels a fractional step apart, rounded to integers, show as a line in the histogram's spectrum."""
    counts = np.bincount(samples.astype(np.int64) - low)
    used = np.flatnonzero(counts)
    gaps = np.diff(used)[(counts[used[:-1]] >= 4) & (counts[used[1:]] >= 4)]
    rough, size = 1 / np.mean(gaps[gaps <= np.median(gaps) + 1]), 16 << span.bit_length()
    spectrum = np.fft.fft(counts > 0, size)
    first = int(0.93 * rough * size)
    line = first + int(np.argmax(np.abs(spectrum[first : int(min(1.07 * rough, 0.96) * size) + 1])))
    step = size / line
    levels = np.rint(used / step + np.angle(spectrum[line]) / (2 * np.pi))
    step, origin = np.polyfit(levels, used + low, 1)
    # Least squares leaves the line off the middle of the strip in which all rounding comes out right.
    steps = step + np.linspace(-0.25, 0.25, 65)[:, np.newaxis] / np.ptp(levels)
    misses = used + low - steps * levels
    best = int(np.argmin(np.ptp(misses, axis=1)))
    if np.ptp(misses[best]) < 1.1:
        step, origin = steps[best, 0], (misses[best].max() + misses[best].min()) / 2
    if step <= 1.03:
        return None
    grid = Grid(float(np.float32(step)), float(np.float32(origin / step % 1)))
    wrong = np.rint(grid.values(grid.levels(used + low))) != used + low
    return grid if counts[used[wrong]].sum() < 0.02 * (step - 1) * len(samples) else None


def float_grid(samples: NDArray[Any]) -> Grid | None:
    """For finite floats that were made from integers by a gain and a baseline."""
    used = np.unique(samples).astype(np.float64)
    if len(used) == 1:
        return Grid(1.0, float(used[0]))
    with np.errstate(all="ignore"):
        step = _spacing(used, float(np.finfo(samples.dtype).eps))
        largest = np.abs(used).max()
        if not (
            1e-290 < step < 1e290
            and np.ptp(used) / step < SERIES_LIMIT - 2
            and largest / step < OFFSET_LIMIT / 2
        ):
            return None
        probes = used[:: len(used) // _PROBES + 1].astype(samples.dtype)
        if np.mean(np.abs((probes - used[0]) / step - np.rint((probes - used[0]) / step))) > 0.05:
            return None
        best, most = None, -1
        for grid in _likely_grids(step, float(used[np.argmin(np.abs(used))])):
            hits = np.count_nonzero(grid.values(grid.levels(probes)).astype(samples.dtype) == probes)
            if hits > most:
                best, most = grid, int(hits)
            if hits == len(probes):
                break
    return best


def _spacing(used: NDArray[np.float64], epsilon: float) -> float:
    """The common step of sorted values, from the smallest gap to ever longer ones, which tell it better."""
    gaps = np.diff(used)
    noise = 4 * epsilon * np.abs(used).max()
    gaps = gaps[gaps > noise] if np.any(gaps > noise) else gaps
    step = gaps.min()
    for _ in range(12):  # Euclid's algorithm, for values too few to have neighbours
        counts = np.rint(gaps / step)
        left = np.abs(gaps - counts * step)
        left = left[left > 2 * noise * (counts + 1)]
        if len(left) <= len(gaps) // 50:
            break
        step = left.min()
    for reach in 2, 16, 256, np.inf:
        near = gaps[gaps < reach * step + gaps.min()]
        step = near.sum() / np.rint(near / step).sum()
    return float(step)


def _likely_grids(step: float, value: float) -> list[Grid]:
    """Simple numbers first, since people choose gains; then the estimate and the floats beside it."""
    grids = []
    for divides, scale in (True, 1 / step), (False, step):
        scales = [float(f"{scale:.{digits}g}") for digits in (3, 5, 7, 10, 13)]
        scales += [float(scale + ulps * np.spacing(scale)) for ulps in (0, 1, -1, 2, -2)]
        for rank, candidate in enumerate(scales):
            if abs(candidate / scale - 1) < 1e-5:
                level = value * candidate if divides else value / candidate
                phase = level - round(level)
                grids.append((rank, Grid(candidate, round(phase, 3) + 0.0, divides)))
                grids.append((rank + 1, Grid(candidate, phase, divides)))
    return list(dict.fromkeys(grid for _, grid in sorted(grids, key=lambda pair: pair[0])))

"""Patches: wavelet coefficients that bring chosen stretches of a decoded block closer to the original."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._core.codec import coefficient_coder, transforms
from ecgfast.codec._entropy import Integers, coded, fresh_model
from ecgfast.codec._fields import Reader, Writer, require, within
from ecgfast.codec.series._from_samples import missing
from ecgfast.codec.wavelet._layers import LARGEST_STEP, UNIT, deepest_level, transform

FINEST_GRADE = 31
_LARGEST_SHIFT = 12
_LARGEST_EXPONENT = 1100
_LARGEST_CHANGE = 2**24  # in units of 2**exponent
_HALF_OCTAVES = np.array([65536, 46341])
_LOUDEST_CUE = 5  # bits

# The encoder's:
_STEP_BITS = 11  # a first step has at most so many units
_LOWEST_HERTZ = 0.7
_ROUNDING = 0.38  # below a half, since a smaller index costs less
_WOBBLE = 0.2  # of the rounding, from one attempt to the next
# Analysis sees little of what lies above these frequencies, so a coefficient there must be this much larger.
_HIGH_BANDS = ((11.0, 1.4), (22.0, 2.0), (44.0, 4.0), (88.0, 8.0))
_ALL_BANDS_GRADE = 11


@dataclass(frozen=True)
class Grading:
    """A grade for each cell of `2**shift` samples. 0 is no patch, and every two more halve the step."""

    length: int
    levels: int
    shift: int
    grades: Integers

    @classmethod
    def of(cls, length: int, fs: float, shift: int, grades: Integers) -> "Grading":
        levels = min(max(round(math.log2(fs / _LOWEST_HERTZ)), 0), deepest_level(length))
        return cls(length, levels, shift, grades)

    def bands(self) -> Iterator[tuple[int, int]]:
        """From the approximation on: the coefficients in each band, and log2 of the samples between them."""
        start = 0
        for band in range(self.levels + 1):
            stop = ((self.length - 1) >> (self.levels - band)) + 1
            yield stop - start, min(self.levels - band + 1, self.levels)
            start = stop

    def by_coefficient(self, cells: Integers) -> NDArray[np.int16]:
        """For each coefficient, the highest value of the cells that it stands for."""
        narrow = cells.astype(np.int16)
        return np.concatenate(
            [
                np.repeat(narrow, 1 << self.shift - stride)[:count]
                if stride <= self.shift
                else np.maximum.reduceat(narrow, np.arange(0, len(cells), 1 << stride - self.shift))[:count]
                for count, stride in self.bands()
            ]
        )

    @cached_property
    def patched(self) -> tuple[NDArray[np.intp], Integers]:
        """The coefficients with a grade, and that grade."""
        grades = self.by_coefficient(self.grades)
        places = np.flatnonzero(grades)
        return places, grades[places].astype(np.int64)

    def steps(self, first_step: int) -> Integers:
        lowered = np.arange(FINEST_GRADE)
        table = np.maximum(first_step * _HALF_OCTAVES[lowered & 1] >> 16 + (lowered >> 1), 1)
        return table[self.patched[1] - 1]

    def cue(self) -> NDArray[np.int32]:
        places, grades = self.patched
        cue = np.zeros(self.length, np.int32)
        cue[places] = 1 << np.minimum(grades - 1, _LOUDEST_CUE)
        return cue


@dataclass(frozen=True)
class LeadPatch:
    """`first_step` is that of grade 1, in 1/256 of `2**exponent`. Changed samples stay within `limits`."""

    exponent: int
    first_step: int
    limits: tuple[float, float]
    indices: NDArray[np.int32]

    def apply(self, grading: Grading, lead: NDArray[Any]) -> None:
        places, coefficients = grading.patched[0], np.zeros(grading.length, np.int64)
        coefficients[places] = np.clip(self.indices[places] * grading.steps(self.first_step), -(2**39), 2**39)
        transforms.inverse_wavelet(coefficients, grading.levels, np.empty_like(coefficients))
        coefficients += UNIT // 2
        coefficients >>= 8
        changed = np.flatnonzero(coefficients)
        changed = changed[~missing(lead[changed])]
        changes = np.clip(coefficients[changed], -_LARGEST_CHANGE, _LARGEST_CHANGE).astype(np.float64)
        with np.errstate(all="ignore"):
            lead[changed] = np.clip(lead[changed] + np.ldexp(changes, self.exponent), *self.limits)


def fit_patch(
    grading: Grading,
    attempts: Integers,
    original: NDArray[Any],
    decoded: NDArray[Any],
    step: float,
    fs: float,
) -> LeadPatch:
    """`step` is that of grade 1. Cells are rounded a little differently at each of their `attempts`."""
    gaps, indices = missing(original), np.zeros(grading.length, np.int32)
    if gaps.all() or not 0 < step < math.inf:
        return LeadPatch(0, 1, (0.0, 0.0), indices)
    exponent = math.frexp(step)[1] - _STEP_BITS
    exponent = max(exponent, 0) if original.dtype.kind == "i" else exponent
    first_step = max(int(UNIT * math.ldexp(step, -exponent)), 1)
    with np.errstate(all="ignore"):
        errors = np.ldexp(np.subtract(original, decoded, dtype=np.float64), 8 - exponent)
    errors[gaps] = 0
    np.clip(errors, -UNIT * _LARGEST_CHANGE, UNIT * _LARGEST_CHANGE, out=errors)
    places, grades = grading.patched
    exact = transform(errors.astype(np.int64), grading.levels)[places] / grading.steps(first_step)
    tries = grading.by_coefficient(attempts)[places]
    rounding = _ROUNDING + _WOBBLE * (tries > 0) * (2 * ((places * 0.618034 + 0.4142) * tries % 1) - 1)
    least = (1 - rounding) * np.where(grades < _ALL_BANDS_GRADE, _band_weights(grading, fs), 1)
    sizes = np.minimum(np.abs(exact) + rounding, LARGEST_STEP) * (np.abs(exact) >= least)
    indices[places] = np.copysign(sizes, exact)
    present = original[~gaps]
    return LeadPatch(exponent, first_step, (float(present.min()), float(present.max())), indices)


def _band_weights(grading: Grading, fs: float) -> NDArray[np.float64]:
    counts, strides = np.array(list(grading.bands())).T
    edges, weights = np.array(_HIGH_BANDS).T
    by_band = np.interp(fs / 2.0 ** (strides + 1), (edges[0] / 2, *edges), (1, *weights))
    return by_band[counts.cumsum().searchsorted(grading.patched[0], "right")]


def write_patches(writer: Writer, grading: Grading, patches: list[LeadPatch]) -> None:
    writer.number(grading.levels, grading.shift)
    writer.integers(np.diff(grading.grades, prepend=0))
    model, cue, neighbour = fresh_model(), grading.cue(), None
    for patch in patches:
        writer.signed(patch.exponent)
        writer.number(patch.first_step)
        writer.real(patch.limits[0])
        writer.real(patch.limits[1])
        code, model = _code(patch.indices, grading.levels, neighbour, cue, model)
        writer.blob(code)
        neighbour = patch.indices


def _code(
    indices: NDArray[np.int32],
    levels: int,
    neighbour: NDArray[np.int32] | None,
    cue: NDArray[np.int32],
    model: NDArray[np.int32],
) -> tuple[bytes, NDArray[np.int32]]:
    learnt = np.empty_like(model)

    def encode(out: NDArray[np.uint8]) -> int:
        learnt[:] = model
        return coefficient_coder.encode(indices, levels, neighbour, cue, learnt, None, 0, out)

    return coded(encode, len(indices)), learnt


def read_patches(reader: Reader, samples: NDArray[Any]) -> None:
    """Apply them to `samples`, which are by leads."""
    length, is_integer = len(samples), samples.dtype.kind == "i"
    largest = float((np.iinfo if is_integer else np.finfo)(samples.dtype).max)
    levels, shift = reader.number(0, deepest_level(length)), reader.number(0, _LARGEST_SHIFT)
    grades = np.cumsum(reader.integers(((length - 1) >> shift) + 1))
    require(within(grades, 0, FINEST_GRADE), "a patch has a wrong grade")
    grading = Grading(length, levels, shift, grades)
    model, cue, neighbour = fresh_model(), grading.cue(), None
    for lead in samples.T:
        exponent, first_step = reader.signed(_LARGEST_EXPONENT), reader.number(1, LARGEST_STEP)
        low, high = reader.real(), reader.real()
        is_whole = exponent >= 0 and low.is_integer() and high.is_integer()
        require(
            -largest <= low <= high <= largest and (is_whole or not is_integer), "a patch is out of range"
        )
        indices = np.zeros(length, np.int32)
        is_sound = coefficient_coder.decode(indices, levels, neighbour, cue, model, reader.blob())
        require(is_sound, "a patch is damaged")
        LeadPatch(exponent, first_step, (low, high), indices).apply(grading, lead)
        neighbour = indices

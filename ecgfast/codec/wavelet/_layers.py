"""Wavelet coding of one array for each lead. Each is predicted, band by band, from the leads before it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgfast._core.codec import coefficient_coder, transforms
from ecgfast.codec._entropy import Integers, coded, fresh_model
from ecgfast.codec._fields import Factors, Reader, Writer, require, within
from ecgfast.codec._regression import fit_factors

UNIT = 256  # values and steps are in 1/256 of a unit of the series
MOST_LEVELS = 12
LARGEST_STEP = 2**31 - 1
_MOST_GUIDES = 11
_MIXED_BANDS = 8  # coarser bands than these share their factors
_LARGEST_FACTOR = 2**20
_LARGEST_COEFFICIENT = 2**39
_PRICE = 0.125  # the squared error, in steps, that saving one bit is worth


def deepest_level(length: int) -> int:
    return min(MOST_LEVELS, length.bit_length() - 1)


def transform(values: Integers, levels: int) -> Integers:
    """The wavelet coefficients of an array, or of each of its rows."""
    rows = np.array(values, np.int64, order="C", ndmin=2)
    transforms.forward_wavelet(rows, levels, np.empty(rows.shape[1], np.int64))
    return rows.reshape(values.shape)


@dataclass(frozen=True)
class Mix:
    """The part of a lead's coefficients that earlier leads predict."""

    factors: Factors
    prediction: Integers | int


@dataclass(frozen=True)
class Coding:
    """One lead at one step. `model` is the coder's, after it has learnt from this lead."""

    step: int
    mix: Mix
    indices: NDArray[np.int32]
    code: bytes
    model: NDArray[np.int32]

    @property
    def coefficients(self) -> Integers:
        total = self.indices.astype(np.int64) * self.step + self.mix.prediction
        return np.clip(total, -_LARGEST_COEFFICIENT, _LARGEST_COEFFICIENT, out=total)


class Layer:
    """What the encoder and the decoder both know of the leads so far."""

    def __init__(self, length: int, levels: int) -> None:
        self.length, self.levels = length, levels
        self.model = fresh_model()
        self.guides: list[Integers] = []
        self.last_indices: NDArray[np.int32] | None = None
        ends = [((length - 1) >> level) + 1 for level in range(min(levels + 1, _MIXED_BANDS))]
        self.bands = [slice(start, stop) for start, stop in zip([*ends[1:], 0], ends, strict=True)]

    def restore(self, coding: Coding) -> Integers:
        values = coding.coefficients
        transforms.inverse_wavelet(values, self.levels, np.empty(self.length, np.int64))
        return values

    def _mix(self, factors: Factors) -> Mix:
        values = factors.values
        if not values.any():
            return Mix(factors, 0)
        prediction = np.zeros(self.length, np.int64)
        for band, guide in zip(*np.nonzero(values), strict=True):
            prediction[self.bands[band]] += values[band, guide] * self.guides[guide][self.bands[band]]
        return Mix(factors, prediction >> 16)

    def _cue(self, track: Integers | None, step: int) -> NDArray[np.int32] | None:
        """The track's coefficients in quarter steps."""
        if track is None:
            return None
        return np.clip((8 * track + step) // (2 * step), -255, 255).astype(np.int32)

    def _keep(self, coding: Coding) -> None:
        self.model, self.last_indices = coding.model, coding.indices
        self.guides = [coding.coefficients, *self.guides[: _MOST_GUIDES - 1]]

    def read(self, reader: Reader, track: Integers | None = None) -> Integers:
        """Decode the next lead. `track` holds the coefficients of its beat track."""
        step = reader.number(1, LARGEST_STEP)
        factors = reader.factors(len(self.bands), len(self.guides)) if self.guides else self._no_factors()
        require(within(factors.values, -_LARGEST_FACTOR, _LARGEST_FACTOR), "a lead's factor is too large")
        indices, code = np.zeros(self.length, np.int32), reader.blob()
        sound = coefficient_coder.decode(
            indices, self.levels, self.last_indices, self._cue(track, step), self.model, code
        )
        require(sound, "its coefficients are damaged")
        coding = Coding(step, self._mix(factors), indices, b"", self.model)
        self._keep(coding)
        return self.restore(coding)

    def _no_factors(self) -> Factors:
        return Factors(*np.zeros((2, len(self.bands), 0), np.int32))

    def fit_mix(self, coefficients: Integers, step: float) -> Mix:
        if not self.guides:
            return Mix(self._no_factors(), 0)
        moments, counts = [], []
        for band in self.bands:
            coded_at = np.flatnonzero(np.abs(coefficients[band]) > 0.4 * step)
            near = np.zeros(band.stop - band.start, bool)
            near[coded_at] = True
            near |= np.roll(near, 1) | np.roll(near, -1) | (np.abs(self.guides[0][band]) > 0.4 * step)
            rows = np.array([values[band][near] for values in (*self.guides, coefficients)], np.float64)
            moments.append(np.einsum("in,jn->ij", rows, rows))
            counts.append(len(coded_at))
        factors = fit_factors(np.array(moments), counts)
        factors.mantissas[np.abs(factors.values).max(axis=1) > _LARGEST_FACTOR] = 0
        return self._mix(factors)

    def quantise(
        self, coefficients: Integers, mix: Mix, step: float, track: Integers | None = None
    ) -> Coding:
        """Try a step for the next lead, without changing the layer."""
        whole = int(min(max(step, 1), LARGEST_STEP))
        exact, cue = (coefficients - mix.prediction) / whole, self._cue(track, whole)
        indices, model = np.empty(self.length, np.int32), np.empty_like(self.model)

        def encode(out: NDArray[np.uint8]) -> int:
            model[:] = self.model
            return coefficient_coder.encode(
                indices, self.levels, self.last_indices, cue, model, exact, _PRICE, out
            )

        return Coding(whole, mix, indices, coded(encode, self.length), model)

    def write(self, writer: Writer, coding: Coding) -> None:
        writer.number(coding.step)
        if self.guides:
            writer.factors(coding.mix.factors)
        writer.blob(coding.code)
        self._keep(coding)

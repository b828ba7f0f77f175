"""Wavelet coding of one array for each lead. Each is predicted, band by band, from the leads before it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgfast._core.codec import coefficient_coder, quantiser, transforms
from ecgfast.codec._entropy import Integers, coded, fresh_model
from ecgfast.codec._fields import Factors, Reader, Writer, require, within
from ecgfast.codec._regression import fit_factors

UNIT = 256  # values and steps are in 1/256 of a unit of the series
MOST_LEVELS = 12
LARGEST_STEP = 2**31 - 1
_MOST_GUIDES = 11
_MIXED_BANDS = 8  # coarser bands than these share their factors
_LARGEST_FACTOR = 2**20
_IDLE_BANDS = 3
_SILENT = 0.85  # steps; the coder skips a band that has nothing larger
_PRICE = 0.125  # the squared error, in steps, that saving one bit is worth


def deepest_level(length: int) -> int:
    return min(MOST_LEVELS, length.bit_length() - 1)


def _whole_step(step: float) -> int:
    return int(min(max(step, 1), LARGEST_STEP))


def transform(values: NDArray[np.signedinteger], levels: int) -> Integers:
    """The wavelet coefficients of an array, or of each of its rows. It may overwrite `values`."""
    rows = np.atleast_2d(np.ascontiguousarray(values, np.int64))
    transforms.forward_wavelet(rows, levels, np.empty(rows.shape[1], np.int64))
    return rows.reshape(values.shape)


@dataclass(frozen=True)
class Mix:
    """The part of a lead's coefficients that earlier leads predict."""

    factors: Factors
    prediction: Integers | None

    def taken_from(self, coefficients: Integers) -> Integers:
        return coefficients if self.prediction is None else coefficients - self.prediction

    def in_steps(self, coefficients: Integers, step: int) -> NDArray[np.float64]:
        return np.multiply(self.taken_from(coefficients), 1 / step, dtype=np.float64)


@dataclass(frozen=True)
class Coding:
    """One lead at one step. `model` is the coder's, after it has learnt from this lead."""

    step: int
    mix: Mix
    indices: NDArray[np.int32]
    code: bytes
    model: NDArray[np.int32]

    def coefficients(self) -> Integers:
        total = np.empty(len(self.indices), np.int64)
        quantiser.dequantise(self.indices, self.step, self.mix.prediction, total)
        return total


@dataclass(frozen=True)
class Rehearsal:
    """A quick estimate of a coding, with no code. `outlook` is that of `quantiser.rehearse`."""

    coding: Coding
    outlook: NDArray[np.float64]

    @property
    def error(self) -> float:
        return float(self.outlook[:, 0].sum()) * self.coding.step**2

    def course(self, error: float) -> NDArray[np.float64]:
        """What steers the coder to end at this squared error."""
        ahead = np.cumsum(self.outlook[::-1], axis=0)[::-1]
        return np.column_stack([error / self.coding.step**2 - ahead[:, 0], ahead[:, 1] + 1])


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
        values = coding.coefficients()
        transforms.inverse_wavelet(values, self.levels, np.empty(self.length, np.int64))
        return values

    def _mix(self, factors: Factors) -> Mix:
        values = factors.values
        if not values.any():
            return Mix(factors, None)
        prediction = np.zeros(self.length, np.int64)
        for band, guide in zip(*np.nonzero(values), strict=True):
            prediction[self.bands[band]] += values[band, guide] * self.guides[guide][self.bands[band]]
        prediction >>= 16
        return Mix(factors, prediction)

    def _cue(self, track: Integers | None, step: int) -> NDArray[np.int32] | None:
        """The track's coefficients in quarter steps."""
        if track is None:
            return None
        cue = np.empty(len(track), np.int32)
        quantiser.cue_in_steps(track, step, cue)
        return cue

    def _keep(self, coding: Coding) -> None:
        self.model, self.last_indices = coding.model, coding.indices
        self.guides = [coding.coefficients(), *self.guides[: _MOST_GUIDES - 1]]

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
            return Mix(self._no_factors(), None)
        moments, counts = [], []
        for band in self.bands:
            is_coded = np.abs(coefficients[band]) > int(0.4 * step)
            near = is_coded | (np.abs(self.guides[0][band]) > int(0.4 * step))
            near[1:] |= is_coded[:-1]
            near[:-1] |= is_coded[1:]
            places = np.flatnonzero(near)
            rows = np.array([values[band][places] for values in (*self.guides, coefficients)], np.float64)
            moments.append(np.einsum("in,jn->ij", rows, rows))
            counts.append(np.count_nonzero(is_coded))
        factors = fit_factors(np.array(moments), counts)
        factors.mantissas[np.abs(factors.values).max(axis=1) > _LARGEST_FACTOR] = 0
        return self._mix(factors)

    def rehearse(self, coefficients: Integers, mix: Mix, step: float) -> Rehearsal:
        whole = _whole_step(step)
        indices, outlook = (
            np.empty(self.length, np.int32),
            np.zeros((self.length // quantiser.STRETCH + 1, 2)),
        )
        quantiser.rehearse(mix.in_steps(coefficients, whole), self.levels, _PRICE, indices, outlook)
        return Rehearsal(Coding(whole, mix, indices, b"", self.model), outlook)

    def without_idle_bands(
        self, coefficients: Integers, rehearsal: Rehearsal, most_error: float
    ) -> tuple[Integers, float]:
        """Coefficients whose finest bands will be coded as zeros, and the squared error that this adds."""
        coding, added = rehearsal.coding, 0.0
        left, quiet = coding.mix.taken_from(coefficients), coefficients
        for band in self.bands[:_IDLE_BANDS]:
            places = band.start + np.flatnonzero(np.abs(left[band]) > int(_SILENT * coding.step))
            exact, indices = left[places] / coding.step, coding.indices[places]
            more = float(np.sum(exact**2 - (exact - indices) ** 2)) * coding.step**2
            if added + more > most_error:
                break
            quiet, added = coefficients.copy() if quiet is coefficients else quiet, added + more
            quiet[places] -= left[places]
        return quiet, added

    def quantise(
        self,
        coefficients: Integers,
        mix: Mix,
        step: float,
        track: Integers | None = None,
        course: NDArray[np.float64] | None = None,
    ) -> Coding:
        """Try a step for the next lead, without changing the layer."""
        whole = _whole_step(step)
        exact, cue = mix.in_steps(coefficients, whole), self._cue(track, whole)
        indices, model = np.empty(self.length, np.int32), np.empty_like(self.model)

        def encode(out: NDArray[np.uint8]) -> int:
            model[:] = self.model
            return coefficient_coder.encode(
                indices, self.levels, self.last_indices, cue, model, exact, _PRICE, out, course
            )

        return Coding(whole, mix, indices, coded(encode, self.length), model)

    def write(self, writer: Writer, coding: Coding) -> None:
        writer.number(coding.step)
        if self.guides:
            writer.factors(coding.mix.factors)
        writer.blob(coding.code)
        self._keep(coding)

"""Millivolts to the stored integers of a file format."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import InputError
from ecgfast.io._record_file import RecordFile, pieces
from ecgfast.record import Record

_FLOAT_GAINS = (1e5, 1e4, 5e3, 2e3, 1e3)  # the finest that fits is used; none is coarser than 1 µV
_FOLD = 512


@dataclass(frozen=True)
class Survey:
    """The range of each lead's stored values, and whether any is missing."""

    lowest: NDArray[np.float64]
    highest: NDArray[np.float64]
    has_gaps: NDArray[np.bool_]

    @classmethod
    def joined(cls, parts: Sequence["Survey"], leads: int) -> "Survey":
        lowest, highest = np.full((2, leads), np.nan)
        has_gaps = np.zeros(leads, bool)
        for part in parts:
            lowest, highest = np.fmin(lowest, part.lowest), np.fmax(highest, part.highest)
            has_gaps |= part.has_gaps
        return cls(np.nan_to_num(lowest), np.nan_to_num(highest), has_gaps)


@dataclass(frozen=True)
class Coding:
    """A lead's integers in the file are ``round(stored * factor) + shift``."""

    factor: float
    shift: int
    gain: float
    baseline: float
    lowest: int
    highest: int


def folded(operation: np.ufunc, samples: NDArray[Any]) -> NDArray[Any]:
    """Reduce each column, in its own type. NumPy is slow over short rows, so they are joined first."""
    whole = len(samples) - len(samples) % _FOLD
    if whole:
        joined = operation.reduce(samples[:whole].reshape(-1, _FOLD * samples.shape[1]), dtype=samples.dtype)
        samples = np.concatenate([joined.reshape(_FOLD, -1), samples[whole:]])
    return operation.reduce(samples, dtype=samples.dtype)


def integer_survey(samples: NDArray[Any]) -> Survey:
    """Of some samples by leads. The range of a lead that is all gaps is NaN."""
    mark = np.iinfo(samples.dtype).min
    lowest, highest = folded(np.minimum, samples), folded(np.maximum, samples)
    has_gaps = lowest == mark
    if has_gaps.any():
        lowest = folded(np.minimum, np.where(samples == mark, highest, samples))
    low, high = np.where(highest == mark, np.nan, [lowest, highest])
    return Survey(low, high, has_gaps)


def stored_floats(piece: Record) -> NDArray[np.float64]:
    """Leads by samples, with NaN for a missing sample."""
    stored = piece.signal if piece.digital is None else piece.digital
    leads = np.array(stored.T, np.float64, order="C")
    leads[~np.isfinite(leads) if piece.digital is None else leads == np.iinfo(stored.dtype).min] = np.nan
    return leads


def survey(source: RecordFile) -> Survey:
    def of(piece: Record) -> Survey:
        if piece.digital is not None:
            return integer_survey(piece.digital)
        leads = stored_floats(piece)
        has_gaps = np.logical_or.reduce(np.isnan(leads), axis=1)
        return Survey(np.fmin.reduce(leads, axis=1), np.fmax.reduce(leads, axis=1), has_gaps)

    return Survey.joined([of(piece) for piece in pieces(source)], len(source.leads))


def survey_for_16_bits(source: RecordFile) -> Survey:
    """Stored int16 fit whatever they are, so the range of their type saves reading them."""
    if source.gain is None or (first := source.read(0, 1).digital) is None or first.dtype != np.int16:
        return survey(source)
    largest = np.full(len(source.leads), 2.0**15 - 1)
    return Survey(-largest, largest, np.ones(len(source.leads), bool))


def fit(
    source: RecordFile, found: Survey, bits: int, *, keep_lowest_free: Sequence[bool], is_ecg: bool
) -> list[Coding] | None:
    """A coding of each lead that keeps stored integers whole, or None if they need more bits."""
    # Another quantity may be of any size. It gets the finest power of ten, which keeps decimals exact.
    float_gains = _FLOAT_GAINS if is_ecg else [10.0**power for power in range(bits // 4 + 2, -40, -1)]
    codings = []
    for lead, reserved in enumerate(keep_lowest_free):
        floor, ceiling = -(2 ** (bits - 1)) + int(reserved), 2 ** (bits - 1) - 1
        low, high = float(found.lowest[lead]), float(found.highest[lead])
        fitting = (
            factor
            for factor in (float_gains if source.gain is None else (1.0,))
            if (high - low) * factor + (source.gain is None) <= ceiling - floor
            and max(-low, high) * factor < 2**31
        )
        if (factor := next(fitting, None)) is None:
            return None
        lowest, highest = round(low * factor), round(high * factor)
        shift = 0 if floor <= lowest and highest <= ceiling else (floor + ceiling - lowest - highest) // 2
        gain, baseline = (
            (source.gain[lead], source.baseline[lead]) if source.gain and source.baseline else (factor, 0)
        )
        codings.append(Coding(factor, shift, gain, baseline + shift, lowest + shift, highest + shift))
    return codings


def encode(piece: Record, codings: Sequence[Coding], missing: Sequence[int]) -> NDArray[Any]:
    """Samples by leads. Stored integers that need no change keep their type; the rest are int32."""
    if piece.digital is not None:
        own_mark = np.iinfo(piece.digital.dtype).min
        if not any(coding.shift for coding in codings) and (
            set(missing) == {own_mark} or piece.digital.min(initial=0) > own_mark
        ):
            return piece.digital
    leads = stored_floats(piece)
    for lead, coding, mark in zip(leads, codings, missing, strict=True):
        np.rint(lead * coding.factor, out=lead)
        lead += coding.shift
        lead[np.isnan(lead)] = mark
    return leads.T.astype(np.int32)


def too_wide(format_name: str, remedy: str) -> InputError:
    return InputError(f"the samples span more than {format_name} can hold; check their unit, or {remedy}")

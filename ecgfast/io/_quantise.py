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


@dataclass(frozen=True)
class Survey:
    """The range of each lead's stored values, and whether any is missing."""

    lowest: NDArray[np.float64]
    highest: NDArray[np.float64]
    has_gaps: NDArray[np.bool_]


@dataclass(frozen=True)
class Coding:
    """A lead's integers in the file are ``round(stored * factor) + shift``."""

    factor: float
    shift: int
    gain: float
    baseline: float
    lowest: int
    highest: int


def stored_floats(piece: Record) -> NDArray[np.float64]:
    """Leads by samples, with NaN for a missing sample."""
    stored = piece.signal if piece.digital is None else piece.digital
    leads = np.array(stored.T, np.float64, order="C")
    leads[~np.isfinite(leads) if piece.digital is None else leads == np.iinfo(stored.dtype).min] = np.nan
    return leads


def survey(source: RecordFile) -> Survey:
    lowest, highest = np.full((2, len(source.leads)), np.nan)
    has_gaps = np.zeros(len(source.leads), bool)
    for leads in map(stored_floats, pieces(source)):
        lowest = np.fmin(lowest, np.fmin.reduce(leads, axis=1))
        highest = np.fmax(highest, np.fmax.reduce(leads, axis=1))
        has_gaps |= np.isnan(leads).any(axis=1)
    return Survey(np.nan_to_num(lowest), np.nan_to_num(highest), has_gaps)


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
    """Leads by samples, as int32."""
    leads = stored_floats(piece)
    for lead, coding, mark in zip(leads, codings, missing, strict=True):
        np.rint(lead * coding.factor, out=lead)
        lead += coding.shift
        lead[np.isnan(lead)] = mark
    return leads.astype(np.int32)


def too_wide(format_name: str, remedy: str) -> InputError:
    return InputError(f"the samples span more than {format_name} can hold; check their unit, or {remedy}")

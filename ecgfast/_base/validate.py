"""Checks of the arguments that many public functions share."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.errors import InputError
from ecgfast._base.spans import LazySamples, Samples

LOWEST_RATE = 50.0
HIGHEST_RATE = 10_000.0
UNLIMITED = 1 << 62


def positive_number(value: Any, name: str) -> float:
    try:
        number = np.nan if isinstance(value, bool | str | bytes) else float(value)
    except (TypeError, ValueError):
        number = np.nan
    if not 0 < number < np.inf:
        raise InputError(f"{name} must be a positive, finite number, not {value!r}")
    return number


def analysis_rate(fs: Any) -> float:
    """The sampling rate as a float, within the range that the analysers support."""
    rate = positive_number(fs, "fs (the sampling rate in hertz)")
    if not LOWEST_RATE <= rate <= HIGHEST_RATE:
        raise InputError(
            f"fs is {rate:g} Hz, but analysis needs {LOWEST_RATE:g} to {HIGHEST_RATE:g} Hz; "
            "give the rate in hertz, or resample the signal"
        )
    return rate


def real_array(values: ArrayLike, name: str) -> NDArray[Any]:
    """Integers or floats, not copied where possible. Masked entries become NaN."""
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise InputError(f"{name} must be a rectangular array of numbers: {error}") from error
    if array.dtype.kind not in "iuf":
        raise InputError(f"{name} must hold real numbers, not {array.dtype}; convert it to floats first")
    # `isinstance` would import numpy.ma, which takes longer than a detection.
    mask = getattr(values, "_mask", None) if isinstance(values, np.ndarray) else None
    return np.where(mask, np.nan, array) if mask is not None and mask.any() else array


def one_lead(x: ArrayLike | LazySamples) -> Samples:
    lead = x if isinstance(x, LazySamples) else real_array(x, "x")
    if lead.ndim != 1:
        raise InputError(f"x must be one lead (1-D), but its shape is {lead.shape}; pass signal[:, lead]")
    return lead


def samples_by_leads(signal: ArrayLike | LazySamples) -> Samples:
    """A 2-D signal; one lead becomes one column."""
    if isinstance(signal, LazySamples):
        return signal
    array = real_array(signal, "signal")
    if array.ndim == 1:
        return array[:, np.newaxis]
    if array.ndim != 2 or array.shape[1] == 0:
        raise InputError(f"signal must be samples by leads (2-D), but its shape is {array.shape}")
    if 0 < array.shape[0] <= 32 and array.shape[1] > 256:
        raise InputError(f"signal must be samples by leads, but its shape is {array.shape}; pass signal.T")
    return array


def beat_positions(peaks: ArrayLike, length: int) -> NDArray[np.int64]:
    """Strictly rising sample indices into a lead of `length` samples."""
    array = real_array(peaks, "peaks")
    if array.ndim != 1:
        raise InputError(f"peaks must be 1-D, but its shape is {array.shape}")
    if array.dtype.kind == "f" and not np.array_equal(array, np.rint(array)):
        raise InputError("peaks must be whole sample indices; multiply seconds by fs and round")
    if array.size and not (array.min() >= 0 and array.max() < length):
        raise InputError(
            f"peaks run from {array.min()} to {array.max()}, but x has {length} samples; "
            "give sample indices into x"
        )
    positions = np.ascontiguousarray(array, dtype=np.int64)
    if np.any(positions[1:] <= positions[:-1]):
        raise InputError("peaks must be sorted and hold no position twice; pass numpy.unique(peaks)")
    return positions


def lead_column(leads: Sequence[str], lead: int | str) -> int:
    if isinstance(lead, str):
        for names, wanted in (leads, lead), ([name.casefold() for name in leads], lead.strip().casefold()):
            if wanted in names:
                return names.index(wanted)
        lead = int(lead) if lead.isdecimal() else lead
    if isinstance(lead, int | np.integer) and 0 <= lead < len(leads):
        return int(lead)
    raise InputError(
        f"there is no lead {lead!r}; choose one of {', '.join(leads)}, or a number from 0 to {len(leads) - 1}"
    )


def one_of(value: Any, choices: tuple[Any, ...], name: str) -> Any:
    if not isinstance(value, str | None) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return choices[choices.index(value)]


def whole_number(value: Any, name: str, lowest: int, highest: int = UNLIMITED) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not lowest <= int(value) <= highest:
        span = f"of at least {lowest}" if highest == UNLIMITED else f"from {lowest} to {highest}"
        raise InputError(f"{name} must be a whole number {span}, not {value!r}")
    return int(value)

"""Measures of distortion, and the bounds that a user puts on them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import InputError
from ecgfast._base.validate import positive_number
from ecgfast.codec.series._from_samples import missing
from ecgfast.record import Record

# Bounds are kept with this much to spare, so that they also hold in another program's rounding.
_SPARE = 1e-5


def stored_samples(record: Record) -> NDArray[Any]:
    return record.signal if record.digital is None else record.digital


@dataclass(frozen=True)
class Bound:
    """PRD and PRDN in percent, and the largest error in millivolts. None is no bound.

    `keep` names what is verified beside them.
    """

    prd: float | None = None
    prdn: float | None = None
    max_error: float | None = None
    keep: str | None = None

    @classmethod
    def checked(cls, keep: str | None = None, **bounds: float | None) -> "Bound":
        given = {name: value for name, value in bounds.items() if value is not None}
        if len(given) > 1:
            raise InputError(f"give one of prd, prdn and max_error, not {' and '.join(given)}")
        for name, value in given.items():
            if isinstance(value, bool) or not (np.isscalar(value) and value == 0):
                return cls(**{name: positive_number(value, f"{name} (or 0, for no loss)")}, keep=keep)
        return cls() if given else cls(keep=keep)

    @property
    def lossless(self) -> bool:
        return self == Bound()


class Allowance:
    """The error that a bound allows in one lead of one block, in the units of its stored samples.

    `step` is the widest wavelet step to use, even if the bound allows a wider one.
    """

    def __init__(self, samples: NDArray[Any], bound: Bound, gain: float, step: float = math.inf) -> None:
        self.step = step
        gaps = missing(samples)
        self.present = ~gaps if gaps.any() else slice(None)
        values = samples[self.present].astype(np.float64)
        self.size = float(np.abs(values).max(initial=0)) or 1.0  # squares of any float stay in range
        self.values = values / self.size
        self.is_integer = samples.dtype.kind == "i"
        self.epsilon = 0.0 if self.is_integer else float(np.finfo(samples.dtype).eps)
        self.distance = None if bound.max_error is None else min(bound.max_error * abs(gain), 4 * self.size)
        self.largest = math.inf if bound.max_error is None else bound.max_error * abs(gain) * (1 - _SPARE)
        centre = self.values.mean() if bound.prdn and len(values) else 0
        share = min((bound.prd or bound.prdn or 0) / 100, 1e3) * (1 - _SPARE)
        self.energy = share**2 * float(np.square(self.values - centre).sum())
        self.original = values

    @property
    def typical_error(self) -> float:
        """About the root mean square of the error to come."""
        if self.distance is not None:
            return self.distance / 2.5
        return self.size * math.sqrt(self.energy / max(len(self.values), 1))

    def share_used(self, decoded: NDArray[Any]) -> float:
        """At most 1 if `decoded` keeps the bound."""
        with np.errstate(all="ignore"):
            errors = decoded[self.present] - self.original
            if self.distance is not None:
                used, allowed = float(np.abs(errors).max(initial=0)), self.largest
            else:
                errors /= self.size
                used, allowed = float(np.square(errors, out=errors).sum()), self.energy
        return 0.0 if used == 0 else used / allowed if allowed and used < math.inf else math.inf


@dataclass(frozen=True)
class Distortion:
    """One figure for each lead: PRD and PRDN in percent, and the largest error in millivolts.

    Examples
    --------
    >>> import ecgfast
    >>> from ecgfast.codec import distortion
    >>> record = ecgfast.datasets.synthetic_ecg(60, 250, n_leads=2).record
    >>> distortion(record, record).max_error.tolist()
    [0.0, 0.0]
    """

    prd: NDArray[np.float64]
    prdn: NDArray[np.float64]
    max_error: NDArray[np.float64]


class DistortionMeter:
    """Adds up the distortion of a long record, a span at a time."""

    def __init__(self, leads: int) -> None:
        self.count, self.mean, self.spread, self.error, self.largest = np.zeros((5, leads))

    def add(self, original: Record, decoded: Record) -> None:
        ours, theirs = stored_samples(original), stored_samples(decoded)
        for lead in range(ours.shape[1]):
            present = ~missing(ours[:, lead])
            values = ours[present, lead].astype(np.float64)
            if len(values) == 0:
                continue
            gain = original.gain[lead] if original.gain else 1.0
            if (original.gain, original.baseline) == (decoded.gain, decoded.baseline):
                errors = np.where(missing(theirs[present, lead]), np.nan, theirs[present, lead] - values)
            else:
                errors = (decoded.lead(lead)[present] - original.lead(lead)[present]) * gain
            self.error[lead] += np.square(errors).sum()
            self.largest[lead] = np.maximum(self.largest[lead], np.abs(errors).max() / abs(gain))
            shift, share = values.mean() - self.mean[lead], len(values) / (self.count[lead] + len(values))
            self.spread[lead] += len(values) * values.var() + shift**2 * share * self.count[lead]
            self.mean[lead] += shift * share
            self.count[lead] += len(values)

    def result(self) -> Distortion:
        def percent(energy: NDArray[np.float64]) -> NDArray[np.float64]:
            with np.errstate(all="ignore"):
                return np.where(self.error == 0, 0.0, 100 * np.sqrt(self.error / energy))

        return Distortion(
            percent(self.spread + self.count * self.mean**2), percent(self.spread), self.largest.copy()
        )


def distortion(original: Record, decoded: Record) -> Distortion:
    """Measure how far `decoded` is from `original`, as `compress` does for its bounds.

    PRD is the root of the squared error over the squared samples, as they are stored: integers keep their
    baseline. PRDN takes the samples' mean off first. The original's gaps are left out.

    Parameters
    ----------
    original, decoded : Record
        Of one length, with the same leads.

    Returns
    -------
    Distortion

    Examples
    --------
    >>> import ecgfast
    >>> from ecgfast.codec import distortion
    >>> record = ecgfast.datasets.synthetic_ecg(60, 250).record
    >>> decoded = ecgfast.decompress(ecgfast.compress(record, prdn=5))
    >>> bool(distortion(record, decoded).prdn[0] <= 5)
    True
    """
    if not (isinstance(original, Record) and isinstance(decoded, Record)):
        raise InputError("distortion compares two Records; wrap an array in ecgfast.Record(signal, fs)")
    shapes = stored_samples(original).shape, stored_samples(decoded).shape
    if shapes[0] != shapes[1]:
        raise InputError(f"the records have shapes {shapes[0]} and {shapes[1]}; compare the same span")
    meter = DistortionMeter(len(original.leads))
    meter.add(original, decoded)
    return meter.result()

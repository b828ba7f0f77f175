"""A recording: samples, rate, lead names and calibration."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, time
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.errors import InputError
from ecgfast._base.extras import NO_EXTRAS, Extras, Moment
from ecgfast._base.validate import lead_column, positive_number, real_array, samples_by_leads

__all__ = ["Record", "description"]


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Record:
    """An ECG recording.

    Parameters
    ----------
    signal : array, samples by leads, or one lead
        Floats are millivolts, with NaN for a missing sample. Integers are stored values, which
        `gain` and `baseline` turn into millivolts.
    fs : float
        Sampling rate in hertz.
    leads : sequence of str, optional
        Lead names; "ECG1", "ECG2" and so on by default.
    gain, baseline : number or one for each lead, optional
        For integers only: millivolts are ``(stored - baseline) / gain``. They default to 1 and 0.
    resolution : int or one for each lead, optional
        Bits of the recorder's converter, where known.
    name : str
    comments : sequence of str
        The file's own comments.
    notes : sequence of str
        What a reader passed over or assumed.
    start_time : datetime or time, optional
        When the first sample was taken; a time of day where the date is unknown.
    calibrated : bool
        False if the size of a millivolt is unknown, and the signal is only scaled to about an ECG's.
    extras : ecgfast.io.Extras, optional
        The other channels and the annotations, which `compress` and `ecgfast.io.write` keep.

    Attributes
    ----------
    signal : float array, samples by leads, in millivolts
    digital : int16 or int32 array, samples by leads, or None
        The stored integers. The lowest value of the dtype marks a missing sample.

    Examples
    --------
    >>> import numpy as np
    >>> import ecgfast
    >>> record = ecgfast.Record(np.zeros((5000, 2)), 500, leads=("I", "II"))
    >>> record.duration, record.lead("II").shape
    (10.0, (5000,))
    """

    fs: float
    leads: tuple[str, ...]
    digital: NDArray[Any] | None
    gain: tuple[float, ...] | None
    baseline: tuple[float, ...] | None
    resolution: tuple[int, ...] | None
    name: str
    comments: tuple[str, ...]
    notes: tuple[str, ...]
    # The defaults serve a record that an earlier release pickled.
    start_time: Moment | None = None
    calibrated: bool = True
    extras: Extras = NO_EXTRAS

    def __init__(
        self,
        signal: ArrayLike,
        fs: float,
        leads: Sequence[str] | None = None,
        *,
        gain: ArrayLike | None = None,
        baseline: ArrayLike | None = None,
        resolution: ArrayLike | None = None,
        name: str = "",
        comments: Sequence[str] = (),
        notes: Sequence[str] = (),
        start_time: Moment | None = None,
        calibrated: bool = True,
        extras: Extras | None = None,
    ) -> None:
        samples = np.asarray(samples_by_leads(signal))
        count = samples.shape[1]
        names = tuple(f"ECG{i + 1}" for i in range(count)) if leads is None else _strings(leads)
        if len(names) != count:
            raise InputError(f"signal has {count} leads but {len(names)} names; give one name for each lead")
        if not isinstance(start_time, datetime | time | None):
            raise InputError(f"start_time must be a datetime or a time, not {type(start_time).__name__}")
        if not isinstance(extras, Extras | None):
            raise InputError(f"extras must be an ecgfast.io.Extras, not {type(extras).__name__}")
        fields = vars(self)  # the dataclass is frozen
        fields.update(
            fs=positive_number(fs, "fs (the sampling rate in hertz)"),
            leads=names,
            resolution=None if resolution is None else _per_lead(resolution, count, "resolution", int),
            name=str(name),
            comments=_strings(comments),
            notes=_strings(notes),
            start_time=start_time,
            calibrated=bool(calibrated),
            extras=NO_EXTRAS if extras is None else extras,
        )
        if samples.dtype.kind == "f":
            if gain is not None or baseline is not None:
                raise InputError("gain and baseline apply to stored integers; floats are already millivolts")
            floats = samples if samples.dtype == np.float32 else samples.astype(np.float64, copy=False)
            fields.update(signal=floats, digital=None, gain=None, baseline=None)
            return
        gains = _per_lead(1 if gain is None else gain, count, "gain", float)
        if 0 in gains:
            raise InputError("gain is 0; give the number of stored units in one millivolt")
        baselines = _per_lead(0 if baseline is None else baseline, count, "baseline", float)
        fields.update(digital=_stored_integers(samples), gain=gains, baseline=baselines)

    @cached_property
    def signal(self) -> NDArray[Any]:
        assert self.digital is not None  # floats were stored by __init__
        signal = np.empty(self.digital.shape)
        for column in range(len(self.leads)):
            signal[:, column] = self._millivolts(column, 0, len(self))
        return signal

    def __len__(self) -> int:
        return len(self.signal if self.digital is None else self.digital)

    @property
    def duration(self) -> float:
        """Length in seconds."""
        return len(self) / self.fs

    def lead(self, lead: int | str = 0, start: int = 0, stop: int | None = None) -> NDArray[Any]:
        """Millivolts of one lead, chosen by column or by name in any letter case."""
        return self._millivolts(lead_column(self.leads, lead), start, len(self) if stop is None else stop)

    def _millivolts(self, column: int, start: int, stop: int) -> NDArray[Any]:
        if self.digital is None or self.gain is None or self.baseline is None:
            return self.signal[start:stop, column]
        stored = self.digital[start:stop, column]
        lead = stored.astype(np.float64)
        missing = np.iinfo(stored.dtype).min
        if lead.size and lead.min() == missing:
            lead[stored == missing] = np.nan
        lead -= self.baseline[column]
        lead /= self.gain[column]
        return lead

    def __repr__(self) -> str:
        return f"Record(name={self.name!r}, samples={len(self)}, fs={self.fs:g}, leads={self.leads})"


def description(record: Any) -> dict[str, Any]:
    """The arguments of `Record` that describe a record, or a file of one: all but its samples and extras."""
    names = (
        "fs",
        "leads",
        "gain",
        "baseline",
        "resolution",
        "name",
        "comments",
        "notes",
        "start_time",
        "calibrated",
    )
    return {name: getattr(record, name) for name in names}


def _strings(values: Sequence[str]) -> tuple[str, ...]:
    return (values,) if isinstance(values, str) else tuple(map(str, values))


def _per_lead(values: ArrayLike, count: int, name: str, kind: type) -> tuple[Any, ...]:
    array = real_array(values, name)
    if array.shape not in ((), (count,)) or not np.isfinite(array).all():
        raise InputError(f"{name} must be one finite number, or one for each of the {count} leads")
    return tuple(kind(value) for value in np.broadcast_to(array, count))


def _stored_integers(samples: NDArray[Any]) -> NDArray[Any]:
    if samples.dtype.kind == "i" and samples.itemsize in (2, 4):
        return samples.astype(samples.dtype.newbyteorder("="), copy=False)
    for dtype in (np.int16, np.int32):
        limits = np.iinfo(dtype)
        if samples.size == 0 or (limits.min < int(samples.min()) and int(samples.max()) <= limits.max):
            return samples.astype(dtype)
    raise InputError("stored integers must fit in 32 bits; pass the signal as floats in millivolts")

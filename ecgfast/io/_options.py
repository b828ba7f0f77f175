"""What the caller says of a file, set against what the file says of itself."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import isclose
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._errors import FormatError, InputError
from ecgfast.io._source import RecordFile
from ecgfast.io._units import Scale, voltage

RATE_TOLERANCE = 0.01
# Beats of 0.1 to 10 mV fall outside this range when they are written in volts or in microvolts.
_PLAUSIBLE_MILLIVOLTS = (0.02, 50.0)


@dataclass(frozen=True)
class Options:
    fs: float | None = None
    unit: Scale | None = None
    channels: tuple[str, ...] | None = None


def settle_rate(stated: float | None, options: Options) -> float:
    if stated is None:
        if options.fs is None:
            raise FormatError("it does not give its sampling rate; give it in hertz with --fs (fs=)")
        return options.fs
    if options.fs is not None and not isclose(options.fs, stated, rel_tol=RATE_TOLERANCE):
        raise InputError(
            f"its sampling rate is {stated:g} Hz, but {options.fs:g} Hz was given; leave out --fs (fs=)"
        )
    return stated


def in_millivolts(source: RecordFile, units: Sequence[str], options: Options) -> RecordFile:
    """Calibrate a source whose values are still in the file's `units`, which may be blank or unknown."""
    stated = [voltage(unit) for unit in units]
    unstated = [column for column, scale in enumerate(stated) if scale is None]
    if options.unit and not unstated and options.unit not in stated:
        raise InputError(f"its unit is {units[0]}, but another was given; leave out --unit (unit=)")
    if unstated and not options.unit:
        _check_could_be_millivolts(source, unstated, units)
        source = replace(source, notes=(*source.notes, "no unit is given; the values fit millivolts"))
    return _scaled(source, [scale or options.unit or Scale(1.0) for scale in stated])


def _scaled(source: RecordFile, scales: Sequence[Scale]) -> RecordFile:
    gains = np.array([scale.gain for scale in scales])
    baselines = np.array([scale.baseline for scale in scales])
    if source.gain is not None and source.baseline is not None:
        return replace(
            source,
            gain=tuple((gains * source.gain).tolist()),
            baseline=tuple((baselines * source.gain + source.baseline).tolist()),
        )
    if set(scales) == {Scale(1.0)}:
        return source

    def load(start: int, stop: int, columns: Sequence[int]) -> NDArray[Any]:
        return (source._load(start, stop, columns) - baselines[list(columns)]) / gains[list(columns)]

    return replace(source, _load=load)


def _check_could_be_millivolts(source: RecordFile, columns: Sequence[int], units: Sequence[str]) -> None:
    remedy = "give --unit (unit=): V, mV, uV, or for raw counts a gain such as 200/mV"
    for column in columns:
        if units[column]:
            raise FormatError(
                f"{source.leads[column]} is in {units[column]!r}, which is no voltage; {remedy}"
            )
    window = min(max(2, round(2 * source.fs)), 20_000)
    starts = np.unique(np.linspace(0, max(0, len(source) - window), 25).astype(np.int64)).tolist()
    spans = [source._millivolts(start, min(start + window, len(source)), columns) for start in starts]
    leads = [lead[np.isfinite(lead)] for span in spans for lead in span.T]
    moving = [lead for lead in leads if len(lead) and lead.min() < lead.max()]
    if not moving:
        return
    if all(np.array_equal(lead, np.rint(lead)) for lead in moving):
        raise FormatError(f"it holds whole numbers and gives no unit; {remedy}")
    swing = float(np.median([np.ptp(lead) for lead in moving]))
    if not _PLAUSIBLE_MILLIVOLTS[0] <= swing <= _PLAUSIBLE_MILLIVOLTS[1]:
        raise FormatError(f"it gives no unit, and swings of {swing:.3g} do not fit millivolts; {remedy}")

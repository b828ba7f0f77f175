"""The sampling rate and the gaps that a column of times implies."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from math import ceil, floor, isclose, log10

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import FormatError, InputError
from ecgfast.io._options import RATE_TOLERANCE, STAND_IN_RATE, Options, settle_rate
from ecgfast.io._refusals import wanting

Floats = NDArray[np.float64]
Locate = Callable[[int], str]  # a row's place in the file, for a message

_ECG_RATES = (49.0, 5100.0)  # narrower than a factor of 1,000, so at most one unit of time fits
_UNITS = {"days": 86_400.0, "seconds": 1.0, "milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}
_GIVE_RATE = "give the sampling rate with --fs (fs=)"
_SHORTEST_GAP_IN_UNEVEN_TIMES = 0.25  # seconds


@dataclass(frozen=True)
class Timing:
    """`missing[i]` samples were lost ahead of row `before[i]`."""

    fs: float
    before: NDArray[np.int64]
    missing: Floats
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Fit:
    period: float  # in the column's unit
    doubt: float  # relative
    before: NDArray[np.int64]
    missing: Floats


class _UnevenError(Exception):
    """The times do not advance at one rate."""


def timing_from_index(index: Floats, fs: float, locate: Locate) -> Timing:
    """From sample numbers, which may skip, or wrap round at a power of two."""
    steps = np.diff(index)
    if len(steps) and steps.min() < 0 and index.min() == 0:
        wrapped = steps % (1 << int(index.max()).bit_length())
        steps = wrapped if np.mean(wrapped[steps < 0] == 1) > 0.5 else steps
    if len(back := np.flatnonzero(steps <= 0)):
        raise FormatError(
            f"the sample number does not rise at {locate(int(back[0]) + 1)}; "
            "split the file there, or remove that column"
        )
    if len(steps) and np.median(steps) != 1:
        raise FormatError("its sample numbers do not rise by one; remove that column, or name it as time")
    before = np.flatnonzero(steps > 1)
    return Timing(fs, before + 1, np.rint(steps[before]) - 1)


def timing_from_times(times: Floats, unit: float | None, options: Options, locate: Locate) -> Timing:
    """From times in `unit` seconds, or in an unknown unit. `options.fs` is checked against them."""
    unit = unit or _epoch_unit(times[0])
    try:
        fit = _fit(times, locate)
    except _UnevenError as uneven:
        if options.fs is None:
            error = FormatError(f"{uneven}; mend the times, or {_GIVE_RATE}")
            raise wanting(error, fs=_rough_rate(times, unit)) from None
        return _despite_uneven_times(times, unit, options.fs, str(uneven))
    notes: tuple[str, ...] = ()
    if unit is None:
        if isclose(fit.period, 1, rel_tol=1e-9):  # sample numbers and milliseconds look alike
            return Timing(settle_rate(None, options), fit.before, fit.missing)
        name = _unit_that_fits(fit.period, options.fs)
        unit, notes = _UNITS[name], (f"the times have no unit; only {name} fit the rate of an ECG",)
    fs = roundest(1 / (fit.period * unit), fit.doubt)
    if options.fs is not None:
        if not isclose(fs, options.fs, rel_tol=max(RATE_TOLERANCE, fit.doubt)):
            raise _contradiction(fs, options.fs)
        fs = options.fs
    return Timing(fs, fit.before, fit.missing, notes)


def roundest(value: float, doubt: float) -> float:
    """A whole number, or else the one with the fewest decimals, within a relative `doubt` of `value`."""
    candidates = (round(float(value), decimals) for decimals in range(10))
    return next((near for near in candidates if near and abs(near - value) <= doubt * value), float(value))


def _rough_rate(times: Floats, unit: float | None) -> float:
    return len(times) / (float(np.ptp(times)) * unit) if unit and np.ptp(times) else STAND_IN_RATE


def _contradiction(found: float, given: float) -> InputError:
    return InputError(
        f"its times give {found:.6g} Hz, but the rate is said to be {given:g} Hz; "
        "leave out --fs (fs=), or remove the time column if it is wrong"
    )


def _epoch_unit(time: float) -> float | None:
    """The unit in which this is a Unix time from 1995 to 2100."""
    return next((unit for unit in (1.0, 1e-3, 1e-6, 1e-9) if 7.9e8 < time * unit < 4.1e9), None)


def unix_moment(time: float, unit: float | None) -> datetime | None:
    """In UTC, if `time` is a Unix time in its unit."""
    found = _epoch_unit(time)
    return datetime.fromtimestamp(time * found, UTC) if found and unit in (None, found) else None


def _unit_that_fits(period: float, fs: float | None) -> str:
    low, high = _ECG_RATES if fs is None else (fs / 30, fs * 30)
    for name, unit in _UNITS.items():
        if low <= 1 / (period * unit) <= high:
            return name
    raise FormatError(
        f"its times have no unit, and step by {period:g}; name the column like 'time (s)', or {_GIVE_RATE}"
    )


def _fit(times: Floats, locate: Locate) -> _Fit:
    steps = np.diff(times)
    if len(back := np.flatnonzero(steps < 0)):
        raise _UnevenError(f"time goes back at {locate(int(back[0]) + 1)}")
    moving = steps > 0
    if not moving.any():
        raise _UnevenError("its times do not advance")
    noise = 2 * float(np.spacing(np.abs(times[[0, -1]]).max()))
    usual, tick = float(np.median(steps[moving])), _tick(steps[moving], noise)
    if 0.6 < moving.mean() < 1 and usual > 1.5 * tick:  # neither a coarse clock nor one time for a packet
        raise _UnevenError(f"a time is repeated at {locate(int(np.argmin(moving)) + 1)}")
    jumps = np.flatnonzero(steps > _longest_regular_step(steps[moving], usual, tick)) + 1
    if len(jumps) > max(3, 0.1 * moving.sum()):
        raise _UnevenError("its times are unevenly spaced")
    # Where rows share a time, only the first of them is known to have it.
    rows = np.flatnonzero(np.concatenate(([moving.all()], moving)))
    period, starts, doubt = _parallel_lines(rows, times[rows] - times[0], jumps)
    lost = np.maximum.accumulate(np.rint((starts - starts[0]) / period))
    doubt += noise / (times[-1] - times[0])
    return _Fit(period, max(doubt, 1e-12), jumps, np.diff(lost))


def _tick(steps: Floats, noise: float) -> float:
    """The power of ten to which the times were rounded, or 0."""
    sample = steps[:: max(1, len(steps) // 5000)]
    top = floor(log10(np.median(sample) * 1.01))
    for tick in 10.0 ** np.arange(top, top - 3, -1):
        if (
            np.mean(np.abs(sample - np.rint(sample / tick) * tick) <= min(0.1 * tick, 1e-4 * tick + noise))
            > 0.99
        ):
            return float(tick)
    return 0.0


def _longest_regular_step(steps: Floats, usual: float, tick: float) -> float:
    if usual > 4.5 * tick:
        jitter = float(np.median(np.abs(steps - usual)))
        return max(1.5 * usual, usual + 8 * jitter)
    # Coarsely rounded times step by one of two neighbouring numbers of ticks.
    ticks, typical = np.rint(steps / tick), round(usual / tick)
    if np.mean(ticks == typical + 1) > 0.02:
        typical += 1
    period = float(ticks[ticks <= typical].mean())
    return max(1.5 * period, ceil(period) + 0.5) * tick


def _parallel_lines(
    rows: NDArray[np.intp], times: Floats, jumps: NDArray[np.intp]
) -> tuple[float, Floats, float]:
    """Fit the runs between jumps with one slope; return it, each run's intercept and the slope's doubt."""
    run = np.searchsorted(jumps, rows, "right")
    counts = np.bincount(run, minlength=len(jumps) + 1)
    if counts.max() < 2 or counts.min() < 1:
        raise _UnevenError("it has too few distinct times to give a rate")
    mean_row, mean_time = np.bincount(run, rows) / counts, np.bincount(run, times) / counts
    across, up = rows - mean_row[run], times - mean_time[run]
    period = float(np.sum(across * up) / np.sum(across * across))
    span = period * float(np.ptp(across))
    spread = float(np.ptp(up - period * across))
    if spread > 0.01 * span + 1.5 * period * float(np.median(np.diff(rows))):
        raise _UnevenError("its times do not keep one rate")
    return period, mean_time - period * mean_row, spread / span


def _despite_uneven_times(times: Floats, unit: float | None, fs: float, reason: str) -> Timing:
    """Rows are taken as evenly spaced, except where the times fall behind them for good."""
    nothing = np.empty(0, np.int64)
    notes = (f"{reason}; the rows were read as evenly spaced at {fs:g} Hz",)
    if times.min() == times.max():
        return Timing(fs, nothing, nothing.astype(np.float64), notes)
    unit = unit or _UNITS[_unit_that_fits(float(np.ptp(times)) / len(times), fs)]
    lag = (times - times[0]) * unit - np.arange(len(times)) / fs
    if np.diff(times).min() * unit < -1:
        raise FormatError(f"{reason}, by over a second; sort the rows by time, or split the file there")
    rises = np.diff(np.minimum.accumulate(lag[::-1])[::-1])
    steps = np.diff(times) * unit
    shortest = max(_SHORTEST_GAP_IN_UNEVEN_TIMES, 0.5 * float(np.median(steps[steps > 0])))
    before = np.flatnonzero(rises > shortest)
    expected = len(times) / fs
    found = (times[-1] - times[0]) * unit - float(rises[before].sum())
    if abs(found - expected) > 0.05 * expected + 4 * shortest:
        raise _contradiction(len(times) / max(found, 1e-9), fs)
    return Timing(fs, before + 1, np.rint(rises[before] * fs), notes)

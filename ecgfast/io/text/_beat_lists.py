"""Lists of RR intervals or of beat times, as chest straps, their apps and other programs export them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import FormatError, InputError
from ecgfast.io._bytes import first_bytes
from ecgfast.io._channels import printable
from ecgfast.io._encoding import is_text
from ecgfast.io._units import plain, seconds_in, voltage
from ecgfast.io.text._beat_columns import BeatColumns, Column, beat_columns

Floats = NDArray[np.float64]
_INTERVAL = re.compile(
    r"(?<![a-z])(r[-_ ]?r|nn|ibi|inter[-_ ]?beat)(s|i|_?int\w*|ms|data)?(?![a-z])|^intervals?\b"
)
_TIME = re.compile(r"time|zeit|date|beat|peak|sample|index|since|sec|^t\b")
_SAMPLES = re.compile(r"sample|index|indices")
_WAVEFORM = re.compile(r"(?<![a-z])(e[ck]g|lead|ppg|signal)(?![a-z])")
_UNITS = (1.0, 1e-3, 1e-6, 1e-9)  # in seconds; only one makes a median interval usual
_USUAL = 0.05, 8.0  # seconds
_LOST_BEAT = 0.15  # seconds by which the times of beats may exceed their intervals
_LOST = 2.5  # seconds by which a clock may run ahead of the intervals; packets carry several, and come late


@dataclass(frozen=True)
class BeatList:
    """An unknown interval is NaN. One that is `lost` stands for missing packets, and lasts as they did."""

    rr_ms: Floats
    lost: NDArray[np.bool_]
    source: str  # what was read, in words


def read_beat_list(path: Path, fs: float | None = None) -> BeatList | None:
    """None if the file is not such a list, and may be a recording. `fs` is for beats given as samples."""
    if not path.is_file() or not is_text(first_bytes(path, 4096)):
        return None
    table = beat_columns(path)
    if table is None or any(_is_waveform_title(column.title) for column in table.columns):
        return None
    named = [column for column in table.columns if _INTERVAL.search(plain(column.title))]
    if named:
        return _intervals(table, named[0])
    if len(table.titles) > 1 and (title := next(filter(_INTERVAL.search, map(plain, table.titles)), None)):
        raise FormatError(f"its column {printable(title)!r} holds no numbers; check the export")
    rising = [column for column in table.columns if _is_rising(table.values(column))]
    if len(table.columns) == 1 and not rising:
        column = table.columns[0]
        is_bare = not column.title or seconds_in(column.title) is not None
        return (
            _intervals(table, column)
            if is_bare and fs is None and _may_be_intervals(table.values(column))
            else None
        )
    if len(table.columns) == 2 and len(rising) == 1 and _runs_with_the_clock(table, rising[0]):
        return _intervals(table, next(column for column in table.columns if column is not rising[0]))
    is_of_packets = any("phone" in plain(title) for title in table.titles)  # when they came, not the beats
    return _beat_times(table, rising, fs) if len(rising) == len(table.columns) and not is_of_packets else None


def _is_waveform_title(title: str) -> bool:
    words = re.split(r"[\s()\[\]_/]+", title)
    is_named = _WAVEFORM.search(plain(title)) and not re.search(r"peak|beat", plain(title))
    return bool(is_named and not _INTERVAL.search(plain(title))) or any(
        voltage(word) for word in words if word
    )


def _is_rising(values: Floats) -> bool:
    known = values[np.isfinite(values)]
    steps = known[1:] - known[:-1]
    # One slip does not turn beat times into intervals; it is reported below.
    return bool(np.count_nonzero(steps > 0) >= max(0.95 * len(steps), 2) and known[-1] > known[0])


def _unit_of(typical: float) -> float | None:
    return next((unit for unit in _UNITS if _USUAL[0] <= typical * unit <= _USUAL[1]), None)


def _may_be_intervals(values: Floats) -> bool:
    """A bare ECG in a converter's counts has the same size, but rare and smooth spikes."""
    known = values[np.isfinite(values) & (values != 0)]
    if len(known) < 2 or np.count_nonzero(known < 0) or _unit_of(float(np.median(known))) not in _UNITS[:2]:
        return False
    steps = known[1:] - known[:-1]
    power = steps @ steps
    is_smooth = steps[1:] @ steps[:-1] > 0.1 * power
    return not (is_smooth and len(steps) * (steps**4).sum() > 8 * power**2)


def _runs_with_the_clock(table: BeatColumns, clock: Column) -> bool:
    """Whether the other column is mostly the steps of this one."""
    steps = np.diff(table.values(clock))
    other = table.values(next(column for column in table.columns if column is not clock))
    for ratio in (other[1:] / steps, other[:-1] / steps) if (steps > 0).all() else ():
        if any(np.mean(np.abs(ratio / scale - 1) < 0.01) > 0.7 for scale in (1, 1e3, 1e-3)):
            return True
    return False


def _intervals(table: BeatColumns, column: Column) -> BeatList:
    values = table.values(column)
    if (negative := np.flatnonzero((values < 0) | np.isinf(values))).size:
        raise FormatError(
            f"line {table.lines[negative[0]]} has the interval {values[negative[0]]:g}; mend it"
        )
    clock = next((other for other in table.columns if other is not column and _is_clock(table, other)), None)
    # Beside a clock, rows without an interval are those of other sensors.
    rows = np.flatnonzero(values > 0) if clock else np.arange(len(values))
    rr = np.where(values > 0, values, np.nan)[rows]
    if not (rr > 0).any():
        raise FormatError(f"{_called(column)} holds no interval; check the export")
    median = float(np.nanmedian(rr))
    unit, stated = _unit_of(median), _stated_unit(column.title)
    if unit is None or stated not in (None, unit):
        raise FormatError(
            f"{_called(column)} has a median of {median:g}, which is no RR interval; check its unit"
        )
    rr, lost = 1000 * unit * rr, np.zeros(len(rr), bool)
    if clock:
        rr, lost = _with_losses(rr, table.values(clock)[rows])
    return BeatList(rr, lost, f"RR intervals in {_unit_name(unit)}, from {_called(column)}")


def _is_clock(table: BeatColumns, column: Column) -> bool:
    if column.title and not _TIME.search(plain(column.title)):
        return False
    values = table.values(column)
    steps = values[1:] - values[:-1]
    return bool(len(steps) and (steps >= 0).all() and values[-1] > values[0] and not (steps == 1).all())


def _with_losses(rr: Floats, clock: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """Add an interval wherever the clock shows that beats are missing."""
    steps = np.diff(clock)
    moved = steps[steps > 0]
    unit = _unit_of(float(np.median(moved))) if len(moved) else None
    if unit is None:
        return rr, np.zeros(len(rr), bool)
    ahead = steps * unit - rr[1:] / 1000
    is_exact = np.median(np.abs(ahead)) < 0.005  # the times are those of the beats, not of packets
    places = np.flatnonzero(ahead > (_LOST_BEAT if is_exact else _LOST))
    return np.insert(rr, places + 1, 1000 * ahead[places]), np.insert(
        np.zeros(len(rr), bool), places + 1, True
    )


def _beat_times(table: BeatColumns, columns: Sequence[Column], fs: float | None) -> BeatList | None:
    uneven = [column for column in columns if np.ptp(np.diff(table.values(column))) != 0]  # not a row number
    timed = [column for column in uneven if not _SAMPLES.search(plain(column.title))]
    if not uneven:
        return None
    column = (timed or uneven)[0]
    values = table.values(column)
    steps = np.diff(values)
    if (slips := np.flatnonzero(steps <= 0)).size:
        raise FormatError(
            f"the beat on line {table.lines[slips[0] + 1]} is not after the one before; sort them"
        )
    stated, typical = 1.0 if column.is_clock else _stated_unit(column.title), float(np.nanmedian(steps))
    unit = stated or _unit_of(typical)
    if stated is None and np.array_equal(values, np.rint(values), equal_nan=True):
        if fs is not None:
            return BeatList(
                1000 * steps / fs, np.zeros(len(steps), bool), f"beats in samples, from {_called(column)}"
            )
        if not timed or np.nanmin(values) < 1e11:  # too small for a count of milliseconds since 1970
            raise InputError(
                "it lists beats as whole numbers, which may be samples or milliseconds; give their rate with "
                "--fs (1000 for milliseconds)"
            )
    if unit is None or not _USUAL[0] <= typical * unit <= _USUAL[1]:
        return None
    return BeatList(
        1000 * unit * steps,
        np.zeros(len(steps), bool),
        f"beat times in {_unit_name(unit)}, from {_called(column)}",
    )


def _stated_unit(title: str) -> float | None:
    return seconds_in(re.split(r"[\s(\[_/]+", title.strip())[-1])


def _unit_name(unit: float) -> str:
    return dict(zip(_UNITS, ("s", "ms", "µs", "ns"), strict=True)).get(unit, f"units of {unit:g} s")


def _called(column: Column) -> str:
    return f"the column {printable(column.title)!r}" if column.title else f"column {column.index + 1}"

"""Columns of numbers, from a table or an array, to a recording."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import FormatError
from ecgfast._base.extras import Extras, Moment
from ecgfast.io._calibration import in_millivolts
from ecgfast.io._gaps import with_gaps
from ecgfast.io._options import Options, settle_rate
from ecgfast.io._record_file import RecordFile, array_loader
from ecgfast.io._timing import Locate, Timing, timing_from_index, timing_from_times, unix_moment
from ecgfast.io._units import plain

_TIME_WORD = re.compile(
    r"time|elapsed|clock|^(t|ts|date|utc|epoch)$|zeit|\b(temps|tiempo|tempo|tijd|tid|czas|aika|время)\b|時間|时间|時刻"
)
_INDEX_NAME = re.compile(
    r"|#|n|nr|no|idx|index|row|unnamed: 0|sample[ _]?(#|n|nr|no|num|number|index|idx|id|interval)"
)
_SPARE_ROWS = 12  # totals and remarks under a table


def is_time_name(name: str) -> bool:
    return bool(_TIME_WORD.search(text := plain(name))) and not re.search(r"real[ _-]?time", text)


def is_index_name(name: str) -> bool:
    return bool(_INDEX_NAME.fullmatch(plain(name).rstrip(".")))


def counts_rows(values: NDArray[Any]) -> bool:
    return len(values) > 1 and bool(np.mean(np.diff(values.astype(np.float64)) == 1) > 0.8)


def ends_early(is_filled: NDArray[np.bool_]) -> bool:
    """Whether a column stops long before its table does, as a list of beats beside the samples."""
    rows = np.flatnonzero(is_filled)
    spacing = int(np.diff(rows).max(initial=1))  # only the first row of a packet may have a time
    return len(rows) > 0 and len(is_filled) - rows[-1] > max(_SPARE_ROWS, 2 * spacing, 0.05 * len(is_filled))


@dataclass(frozen=True)
class Clock:
    """A column of times in `unit` seconds (None if unknown), or of sample numbers."""

    values: NDArray[np.float64]
    unit: float | None = None
    is_index: bool = False


def from_columns(
    values: NDArray[Any],
    leads: tuple[str, ...],
    units: Sequence[str],
    clock: Clock | None,
    options: Options,
    notes: Sequence[str],
    locate: Locate,
    *,
    start_time: Moment | None = None,
    extras: Callable[[], Extras] = Extras,
) -> RecordFile:
    """A recording of `values`, samples by leads. `options.fs` includes any rate that the file states.

    The `extras` count in rows of `values`, with a rate of 1.
    """
    timing, kept = None, None
    if clock is not None and ends_early(np.isfinite(clock.values)):
        clock, notes = None, [*notes, "a column of times ends long before the samples do, and was not used"]
    if clock is not None and np.isfinite(clock.values).any():
        kept, times = _known_times(clock.values)
        if kept is not None:
            notes = [*notes, f"{len(values) - len(kept)} rows have no time, and were left out"]
            values, locate = values[kept], _among(kept, locate)
        timing = _timing(replace(clock, values=times), options, locate)
        start_time = start_time or (None if clock.is_index else unix_moment(float(times[0]), clock.unit))
    if not np.isfinite(values).any():
        raise FormatError("it holds no samples; export it again")
    stored, fs = as_stored(values), timing.fs if timing else settle_rate(None, options)
    is_float = stored.dtype.kind == "f"
    source = RecordFile(
        fs=fs,
        leads=leads,
        gain=None if is_float else (1.0,) * len(leads),
        baseline=None if is_float else (0.0,) * len(leads),
        notes=(*notes, *(timing.notes if timing else ())),
        start_time=start_time,
        _extras=lambda: _in_time(extras(), kept, fs),
        _length=len(stored),
        _load=array_loader(stored),
    )
    source = in_millivolts(source, units, options)
    return with_gaps(source, timing.before, timing.missing) if timing else source


def _in_time(extras: Extras, kept: NDArray[np.intp] | None, fs: float) -> Extras:
    rows = slice(None) if kept is None else kept
    channels = (replace(trace, fs=fs, samples=as_stored(trace.samples[:][rows])) for trace in extras.channels)
    marks = (
        mark._replace(fs=fs, sample=mark.sample if kept is None else int(np.searchsorted(kept, mark.sample)))
        for mark in extras.annotations
    )
    return replace(extras, channels=tuple(channels), annotations=tuple(marks))


def _timing(clock: Clock, options: Options, locate: Locate) -> Timing:
    if clock.is_index:
        return timing_from_index(clock.values, settle_rate(None, options), locate)
    return timing_from_times(clock.values, clock.unit, options, locate)


def _among(kept: NDArray[np.intp], locate: Locate) -> Locate:
    return lambda row: locate(int(kept[row]))


def _known_times(times: NDArray[np.float64]) -> tuple[NDArray[np.intp] | None, NDArray[np.float64]]:
    """The rows to keep (None for all), and their times."""
    known = np.isfinite(times)
    if known.all():
        return None, times
    if known.mean() > 0.6:
        return np.flatnonzero(known), times[known]
    # Only the first row of each packet has a time.
    return None, times[np.maximum.accumulate(np.where(known, np.arange(len(times)), np.argmax(known)))]


def as_stored(values: NDArray[Any]) -> NDArray[Any]:
    """Whole numbers as stored integers, which compress and convert without loss; the rest as floats."""
    if values.dtype.kind != "f":
        values = values.astype(np.float64)
    missing = ~np.isfinite(values)
    head = values[:1000][~missing[:1000]]
    if np.array_equal(head, np.rint(head)):
        known = np.where(missing, 0, values)
        largest = np.abs(known).max(initial=0)
        if largest < 2**31 and np.array_equal(known, np.rint(known)):
            bits = 16 if largest < 2**15 else 32
            stored = known.astype(f"int{bits}")
            stored[missing] = -(2 ** (bits - 1))
            return stored
    return np.where(missing, np.nan, values) if missing.any() else values

"""Tables that must not be read as a recording."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ecgfast._base.errors import FormatError
from ecgfast.io._channels import Kind, kind_of
from ecgfast.io._columns import is_time_name
from ecgfast.io._options import STAND_IN_RATE
from ecgfast.io._plausibility import MOST_USUAL_LEADS, check_time_runs_down, looks_sampled, rises
from ecgfast.io._refusals import NoEcgError, wanting
from ecgfast.io._units import plain, seconds_in, voltage
from ecgfast.io.text._cells import BadCellError, ClockTimes
from ecgfast.io.text._layout import Layout
from ecgfast.io.text._table_columns import Column

_FIRST_TIMES = 100
_SLOWEST_STEP = 0.5  # seconds
_NAMES_A_SERIES = re.compile(r"(lead|channel|record|recording|patient|subject)([ _]?(id|name))?")


def check_is_recording(
    columns: Sequence[Column], timer: Column | None, layout: Layout, is_whole_file: bool
) -> None:
    """Refuse a table of beats, of features or of records, unless it has the names or the times of an ECG."""
    numeric = [c for c in columns if c.values is not None and len(c.values) and not (c.is_time or c.is_index)]
    series = {c.index: c.values for c in numeric if c.values is not None}
    kinds = {c.index: kind_of(c.name, c.unit) for c in numeric}
    is_named = Kind.ECG in kinds.values() or any(voltage(c.unit) for c in numeric)
    has_text = any(c.values is None and not c.is_clock_form for c in columns)
    if len(columns) == 1 or (timer and _times_samples(timer, layout)):
        return
    candidates = [values for index, values in series.items() if kinds[index] is not Kind.OTHER]
    # Names like V1 to V187 may be of a beat's samples, so they do not spare a table this check.
    if len(candidates) > MOST_USUAL_LEADS:
        check_time_runs_down(np.column_stack([np.resize(values, len(layout.rows)) for values in candidates]))
    if is_named and not (has_text and is_whole_file):
        return
    may_begin_flat = not is_whole_file and not has_text and all(np.ptp(values) == 0 for values in candidates)
    is_described = has_text or any(column.name for column in columns)
    if candidates and is_described and not may_begin_flat and not any(map(looks_sampled, candidates)):
        raise NoEcgError(
            "none of its columns looks like the samples of an ECG; if one is, name it with --lead (channels=)"
        )


def _times_samples(timer: Column, layout: Layout) -> bool:
    """Whether a column may be the times of samples, and not the dates or the numbers of records."""
    if timer.values is not None:
        return (is_time_name(timer.name) or seconds_in(timer.unit) is not None) and rises(timer.values)
    with suppress(BadCellError):
        steps = np.diff(ClockTimes()([row[timer.index] for row in layout.rows[:_FIRST_TIMES]]))
        return not np.mean(np.abs(steps) > _SLOWEST_STEP) > 0.5 if len(steps) else True
    return True


def check_shape(layout: Layout, is_whole_file: bool) -> None:
    if is_whole_file and len(layout.names) > max(32, len(layout.rows)):
        raise FormatError(
            f"it has {len(layout.rows)} rows of {len(layout.names)} cells; put each lead in a column"
        )
    for index, name in enumerate(layout.names):
        seen = {row[index] for row in layout.rows[:-10]} - {""}
        are_labels = 1 < len(seen) <= 32 and not any("." in cell or cell.startswith("-") for cell in seen)
        if len(layout.names) > 1 and are_labels and _NAMES_A_SERIES.fullmatch(plain(name)):
            raise FormatError(
                f"its column {name!r} mixes several leads or recordings in one table; "
                "give each lead a column, and each recording a file"
            )


def check_no_unreadable_time(columns: Sequence[Column], layout: Layout) -> None:
    for column in columns:
        if column.values is None and is_time_name(column.name) and len(columns) > 1 and not column.is_short:
            error = FormatError(
                f"times like {layout.rows[0][column.index][:40]!r} give no sampling rate; "
                "write them as plain numbers or as hh:mm:ss.fff, or give the rate with --fs (fs=)"
            )
            raise wanting(error, fs=STAND_IN_RATE)

"""Delimited text: what each column is, and the recording that they make."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import FormatError
from ecgfast.io._channels import Channel, Kind, choose_channels, kind_of, lead_names
from ecgfast.io._columns import Clock, counts_rows, from_columns, is_index_name, is_time_name, rises
from ecgfast.io._options import Options, settle_rate
from ecgfast.io._record_file import RecordFile
from ecgfast.io._timing import roundest
from ecgfast.io._units import plain, seconds_in, voltage
from ecgfast.io.text._body import Parser, read_body
from ecgfast.io.text._cells import BadCellError, ClockTimes, Numbers, is_clock, is_missing, is_number
from ecgfast.io.text._layout import Layout, find_layout
from ecgfast.io.text._preamble import Stated, stated_above
from ecgfast.io.text._rows import LINES_TO_JUDGE, first_lines

_SAMPLE_INTERVAL = re.compile(r"(\d*\.?\d+(?:e-\d+)?) sec")
_NAMES_A_SERIES = re.compile(r"(lead|channel|record|recording|patient|subject)([ _]?(id|name))?")


@dataclass(frozen=True)
class _Column:
    """A column, as far as the first rows show it. `values` is None for text."""

    index: int
    name: str
    unit: str
    values: NDArray[np.float64] | None
    is_clock_form: bool = False

    @property
    def is_index(self) -> bool:
        if self.values is None or self.is_clock_form or is_time_name(self.name) or seconds_in(self.unit):
            return False
        return not voltage(self.unit) and (
            counts_rows(self.values) or bool(self.name and is_index_name(self.name))
        )

    @property
    def is_time(self) -> bool:
        if self.is_clock_form or self.values is None or self.is_index:
            return self.is_clock_form
        could_be = not voltage(self.unit) and kind_of(self.name) is Kind.UNKNOWN
        return is_time_name(self.name) or (could_be and rises(self.values))

    def as_clock(self, values: NDArray[np.float64]) -> Clock:
        return Clock(values, 1.0 if self.is_clock_form else seconds_in(self.unit), self.is_index)


def open_table(path: Path, options: Options) -> RecordFile:
    lines = first_lines(path)
    layout = find_layout(lines)
    stated = stated_above(layout.preamble, len(layout.names))
    columns = [_column(layout, index, stated) for index in range(len(layout.names))]
    _check_shape(layout, len(lines) < LINES_TO_JUDGE)
    timer = _best_timer(columns) if len(columns) > 1 else None
    if fs := stated.fs or _rate_from_interval(layout.units):
        options = replace(options, fs=settle_rate(fs, options))
    if timer is None and options.fs is None:
        _check_no_unreadable_time(columns, layout)
    signals = [column for column in columns if not (timer and (column.is_time or column.is_index))]
    chosen, leads, notes = _choose(signals, stated, options)
    if _may_be_numbered_header(layout):
        notes.append("the 0 on the first line was read as a sample; remove it if pandas wrote it as a header")
    parsers: dict[int, Parser] = {column.index: Numbers(layout.decimal_mark) for column in chosen}
    if timer:
        parsers[timer.index] = ClockTimes() if timer.is_clock_form else Numbers(layout.decimal_mark)
    body = read_body(path, layout, parsers, is_timed=timer is not None)
    clock = timer.as_clock(np.ascontiguousarray(body.values[:, -1])) if timer else None
    units = [column.unit or stated.unit or _raw_unit(columns) for column in chosen]
    samples, numbers, notes = body.values[:, : len(chosen)], body.lines, notes + body.notes
    return from_columns(samples, leads, units, clock, options, notes, lambda row: f"line {numbers[row]}")


def _column(layout: Layout, index: int, stated: Stated) -> _Column:
    name, unit = stated.lead or layout.names[index], layout.units[index].strip("()[] ")
    cells = [row[index] for row in layout.rows if not is_missing(row[index])]
    numbers = [cell for cell in cells if is_number(cell)]
    clocks = [cell for cell in cells if is_clock(cell)]
    if len(clocks) > len(cells) / 2:
        # 12:30 alone may be hours and minutes, or minutes and seconds, so it cannot give a rate.
        is_clear = any(not re.search(r"(^|[ T])\d+:\d\d( ?[AP]M)?$", cell) for cell in clocks)
        return _Column(index, name, unit, None, is_clock_form=is_clear)
    if len(numbers) < len(cells) / 2:
        return _Column(index, name, unit, None)
    try:
        values = Numbers(layout.decimal_mark)(numbers)
    except BadCellError:  # reported with its line when the whole column is read
        return _Column(index, name, unit, np.zeros(len(numbers)))
    return _Column(index, name, unit, values[np.isfinite(values)])


def _check_shape(layout: Layout, is_whole_file: bool) -> None:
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


def _may_be_numbered_header(layout: Layout) -> bool:
    return not layout.preamble and layout.rows[0] == ["0"] and all("." in row[0] for row in layout.rows[1:])


def _best_timer(columns: Sequence[_Column]) -> _Column | None:
    """The sensor's own clock before the host's, and any clock before a count."""

    def merit(column: _Column) -> tuple[bool, bool, bool, bool]:
        known = np.empty(0) if column.values is None else column.values
        is_fine = column.is_clock_form or (len(known) > 1 and bool(np.mean(np.diff(known) > 0) > 0.9))
        has_unit = column.is_clock_form or seconds_in(column.unit) is not None
        return column.is_time, is_fine, has_unit, not column.is_clock_form

    timers = [c for c in columns if (c.is_time or c.is_index) and (c.values is None or len(c.values))]
    return max(timers, key=merit, default=None)


def _check_no_unreadable_time(columns: Sequence[_Column], layout: Layout) -> None:
    for column in columns:
        if column.values is None and is_time_name(column.name) and len(columns) > 1:
            raise FormatError(
                f"times like {layout.rows[0][column.index][:40]!r} give no sampling rate; "
                "write them as plain numbers or as hh:mm:ss.fff, or give the rate with --fs (fs=)"
            )


def _rate_from_interval(units: Sequence[str]) -> float | None:
    """rdsamp writes "0.008 sec", to six digits, under a column of sample numbers."""
    interval = _SAMPLE_INTERVAL.fullmatch(units[0].strip("()"))
    return roundest(1 / float(interval[1]), 5e-6) if interval and float(interval[1]) else None


def _raw_unit(columns: Sequence[_Column]) -> str:
    is_raw = plain(columns[0].name) == "sample #" and all(
        column.values is None or np.array_equal(column.values, np.rint(column.values)) for column in columns
    )
    return "raw counts" if is_raw else ""


def _choose(
    columns: Sequence[_Column], stated: Stated, options: Options
) -> tuple[list[_Column], tuple[str, ...], list[str]]:
    def kind(column: _Column) -> Kind:
        by_name = kind_of(column.name, column.unit)
        if by_name is Kind.ECG or stated.lead:
            return Kind.ECG
        is_empty = column.values is not None and not len(column.values) and not voltage(column.unit)
        return Kind.OTHER if column.values is None or is_empty else by_name

    columns = [column for column in columns if column.name or column.values is None or len(column.values)]
    if not columns:
        raise FormatError("it has times, but no column of samples; export the ECG itself")
    channels = [Channel(column.name, column.unit, kind=kind(column)) for column in columns]
    chosen, notes = choose_channels(channels, options, any_voltage=True)
    return [columns[i] for i in chosen], lead_names(channels, chosen), notes

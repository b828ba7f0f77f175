"""Delimited text with a column for each channel."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import FormatError
from ecgfast._base.extras import Moment
from ecgfast.io._channels import Channel, Kind, choose_channels, is_personal, kind_of, lead_names
from ecgfast.io._columns import ends_early, from_columns
from ecgfast.io._moments import moment_in
from ecgfast.io._options import Options, settle_rate
from ecgfast.io._record_file import RecordFile, take_columns
from ecgfast.io._timing import roundest
from ecgfast.io._units import RAW_COUNTS, plain, voltage
from ecgfast.io.text._body import Parser, read_body
from ecgfast.io.text._cells import ClockTimes, Numbers
from ecgfast.io.text._checks import check_is_recording, check_no_unreadable_time, check_shape
from ecgfast.io.text._layout import Layout, find_layout
from ecgfast.io.text._other_columns import other_columns
from ecgfast.io.text._preamble import Stated, stated_above
from ecgfast.io.text._rows import LINES_TO_JUDGE, first_lines
from ecgfast.io.text._table_columns import Column, best_timer, judge_column

_SAMPLE_INTERVAL = re.compile(r"(\d*\.?\d+(?:e-\d+)?) sec")
_RATE_COLUMN = re.compile(r"fs|sampl(e|ing)[ _]?(rate|freq|frequency)([ _]?hz)?")


def open_table(path: Path, options: Options) -> RecordFile:
    lines = first_lines(path)
    layout = find_layout(lines)
    stated = stated_above(layout.preamble, len(layout.names))
    columns = [judge_column(layout, index, stated) for index in range(len(layout.names))]
    timer = best_timer(columns) if len(columns) > 1 else None
    fs = stated.fs or _rate_from_interval(layout.units) or _rate_in_a_column(columns)
    if options.channels is None and not fs:
        check_is_recording(columns, timer, layout, len(lines) < LINES_TO_JUDGE)
    check_shape(layout, len(lines) < LINES_TO_JUDGE)
    if fs:
        options = replace(options, fs=settle_rate(fs, options))
    if timer is None and options.fs is None:
        check_no_unreadable_time(columns, layout)
    signals = [column for column in columns if not (timer and (column.is_time or column.is_index))]
    channels = _channels(signals, stated)
    chosen, notes = _choose(channels, options)
    if _may_be_numbered_header(layout):
        notes.append("the 0 on the first line was read as a sample; remove it if pandas wrote it as a header")
    parsers: dict[int, Parser] = {index: Numbers(layout.decimal_mark) for index in chosen}
    if timer:
        parsers[timer.index] = ClockTimes() if timer.is_clock_form else Numbers(layout.decimal_mark)
    body = read_body(path, layout, parsers, is_timed=timer is not None)
    if _begins_with_counts(body.values[:, : len(chosen)]):
        notes.append(f"line {body.lines[0]} counts the samples, and was passed over")
        layout = replace(layout, first_line=int(body.lines[0]))
        body = replace(body, values=body.values[1:], lines=body.lines[1:])
    values = dict(zip(parsers, body.values.T, strict=True))
    if options.channels is None and (false := _false_leads(values, chosen, channels)):
        channels |= {index: replace(channels[index], kind=Kind.OTHER) for index in false}
        notes = [note for note in notes if not note.startswith(("left out", "no channel"))]
        chosen, remarks = _choose(channels, options)
        notes += remarks
    return from_columns(
        take_columns(body.values, [list(parsers).index(index) for index in chosen]),
        lead_names([channels[index] for index in chosen], range(len(chosen))),
        [channels[index].unit or stated.unit or _raw_unit(columns) for index in chosen],
        timer.as_clock(np.ascontiguousarray(values[timer.index])) if timer else None,
        options,
        notes + body.notes,
        lambda row: f"line {body.lines[row]}",
        start_time=stated.start_time or _start_in_rows(columns, layout),
        extras=partial(other_columns, path, layout, channels, chosen, is_timed=timer is not None),
    )


def _false_leads(
    values: Mapping[int, NDArray[np.float64]], chosen: Sequence[int], channels: Mapping[int, Channel]
) -> list[int]:
    """Columns not named as ECG that the whole table shows to be a short list, or one setting repeated."""

    def is_false(channel: Channel, column: NDArray[np.float64]) -> bool:
        known = np.isfinite(column)
        is_word = (
            bool(re.fullmatch(r"\D+", channel.name)) and not channel.unit
        )  # unlike an unused "Channel 3"
        is_setting = is_word and known.any() and not np.ptp(column[known])
        return bool(is_setting or (known.mean() < 0.5 and ends_early(known)))

    false = [i for i in chosen if channels[i].kind is not Kind.ECG and is_false(channels[i], values[i])]
    return false if len(false) < len(chosen) else []


def _begins_with_counts(samples: NDArray[np.float64]) -> bool:
    """Biopac puts the number of samples under the header, even where the rest of its header was cut off."""
    if len(samples) < 3 or not (samples[0] == len(samples) - 1).all():
        return False
    rest = samples[1:][np.isfinite(samples[1:])]
    return bool(rest.size) and not rest.min() - np.ptp(rest) <= samples[0, 0] <= rest.max() + np.ptp(rest)


def _rate_in_a_column(columns: Sequence[Column]) -> float | None:
    """A column that gives the same sampling rate in each row."""
    stating = (c.values for c in columns if _RATE_COLUMN.fullmatch(plain(c.name)) and c.values is not None)
    return next((float(rate[0]) for rate in stating if len(rate) and rate[0] > 0 and not np.ptp(rate)), None)


def _start_in_rows(columns: Sequence[Column], layout: Layout) -> Moment | None:
    """The first row's time of day. Without a date, one in the first hour is taken for elapsed time."""
    first = layout.rows[0]
    dates = [first[c.index] for c in columns if c.values is None and plain(c.name) in ("date", "datum")]
    for column in columns:
        if (
            column.is_clock_form
            and not column.is_short
            and not ("elapsed" in plain(column.name) or is_personal(column.name))
        ):
            found = moment_in(" ".join([first[column.index], *dates]))
            if isinstance(found, datetime) or (found and found.hour and "day" not in first[column.index]):
                return found
    return None


def _may_be_numbered_header(layout: Layout) -> bool:
    return not layout.preamble and layout.rows[0] == ["0"] and all("." in row[0] for row in layout.rows[1:])


def _rate_from_interval(units: Sequence[str]) -> float | None:
    """rdsamp writes "0.008 sec", to six digits, under a column of sample numbers."""
    interval = _SAMPLE_INTERVAL.fullmatch(units[0].strip("()"))
    return roundest(1 / float(interval[1]), 5e-6) if interval and float(interval[1]) else None


def _raw_unit(columns: Sequence[Column]) -> str:
    is_raw = plain(columns[0].name) == "sample #" and all(
        column.values is None or np.array_equal(column.values, np.rint(column.values)) for column in columns
    )
    return RAW_COUNTS if is_raw else ""


def _channels(columns: Sequence[Column], stated: Stated) -> dict[int, Channel]:
    """By their indices in the table."""

    def kind(column: Column) -> Kind:
        by_name = kind_of(column.name, column.unit)
        if by_name is Kind.ECG or stated.lead:
            return Kind.ECG
        is_empty = column.values is not None and not len(column.values) and not voltage(column.unit)
        return Kind.OTHER if column.values is None or is_empty or column.is_short else by_name

    columns = [column for column in columns if column.name or column.values is None or len(column.values)]
    if not columns:
        raise FormatError("it has times, but no column of samples; export the ECG itself")
    return {column.index: Channel(column.name, column.unit, kind=kind(column)) for column in columns}


def _choose(channels: Mapping[int, Channel], options: Options) -> tuple[list[int], list[str]]:
    chosen, notes = choose_channels(list(channels.values()), options, any_voltage=True)
    return [list(channels)[i] for i in chosen], notes

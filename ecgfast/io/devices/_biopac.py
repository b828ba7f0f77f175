"""Biopac's AcqKnowledge: its own files, and its exports as text and as MAT."""

import re
import struct
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ecgfast._base.errors import FormatError
from ecgfast._base.extras import Annotation, Trace
from ecgfast.io._bytes import first_bytes
from ecgfast.io._columns import as_stored
from ecgfast.io._limits import check_size_to_read_whole, check_unpacked_size
from ecgfast.io._options import Options
from ecgfast.io._record_file import RecordFile
from ecgfast.io._refusals import as_damage, library, logged_errors
from ecgfast.io._timing import roundest
from ecgfast.io._traces import from_traces
from ecgfast.io._units import seconds_in
from ecgfast.io.arrays._mat import has_variables, read_mat
from ecgfast.io.arrays._variables import texts
from ecgfast.io.devices._own_rates import at_own_rate
from ecgfast.io.text._body import read_body
from ecgfast.io.text._cells import Numbers, is_number, proven_decimal_mark, tidy
from ecgfast.io.text._layout import Layout
from ecgfast.io.text._preamble import stated_start
from ecgfast.io.text._rows import find_delimiter, first_lines, split, trimmed

_ACQ = "a Biopac AcqKnowledge file"
_INTERVAL = re.compile(r"(\d*[.,]?\d+(?:e-?\d+)?) ?(\w+)/sample", re.IGNORECASE)
_SIX_DIGITS = 5e-6  # the doubt in an interval that was printed


def is_acq(path: Path) -> bool:
    """There is no signature, only a plausible count of channels and sampling interval in milliseconds."""
    head = first_bytes(path, 24).ljust(24)
    found = (struct.unpack(f"{order}2xi4xh4xd", head) for order in "<>")
    return any(
        0 < version < 256 and 0 < count <= 1024 and 1e-4 < step < 1e5 for version, count, step in found
    )


def open_acq(path: Path, options: Options) -> RecordFile:
    bioread = library("bioread", _ACQ)
    check_size_to_read_whole(path)
    with as_damage(_ACQ), logged_errors("bioread") as errors, open(path, "rb") as file:
        channels = bioread.read_headers(file).channels
        check_unpacked_size(sum(channel.point_count * channel.sample_size for channel in channels), path)
        file.seek(0)
        found = bioread.read(file)
        traces = [_acq_trace(channel) for channel in found.channels if channel.point_count]
        markers = [marker for marker in found.event_markers or () if marker.text or marker.type]
        marks = [Annotation(int(m.sample_index), found.samples_per_second, m.text or m.type) for m in markers]
        # The marker that opens the first segment has the time at which it began.
        start = next(
            (m.date_created_utc for m in markers if m.type_code == "apnd" and not m.sample_index), None
        )
    notes = ["parts of the file could not be read, so it may be damaged"] * bool(errors)
    if segments := sum(marker.type_code == "apnd" and marker.sample_index > 0 for marker in markers):
        notes.append(f"its {segments + 1} segments were recorded apart, and are read end to end")
    start = start if start and start.year > 1970 else None
    return from_traces(traces, options, start_time=start, annotations=marks, notes=notes)


def _acq_trace(channel: Any) -> Trace:
    trace = Trace(
        channel.name, channel.units, roundest(channel.samples_per_second, 1e-9), as_stored(channel.raw_data)
    )
    if channel.raw_data.dtype.kind == "f":
        return replace(trace, samples=np.asarray(channel.raw_data, np.float64))
    step = channel.raw_scale_factor or 1.0
    return replace(trace, gain=1 / step, baseline=-channel.raw_offset / step)


def is_mat_export(path: Path) -> bool:
    return has_variables(path, "data", "isi", "isi_units")


def open_mat_export(path: Path, options: Options) -> RecordFile:
    variables = read_mat(path)
    with as_damage("a Biopac MAT export"):
        fs = _rate(float(variables["isi"].item()), texts(variables["isi_units"])[0], 1e-9)
        columns = variables["data"].reshape(len(variables["data"]), -1).T
        names, units = (
            texts(variables.get(key, np.empty(0))) or [""] * len(columns) for key in ("labels", "units")
        )
        traces = [
            Trace(name, unit, fs, as_stored(column))
            for name, unit, column in zip(names, units, columns, strict=True)
        ]
    return from_traces(traces, options)


def open_text_export(path: Path, options: Options) -> RecordFile:
    """Titles, the interval, a name and a unit for each channel, column titles, counts, and then the rows."""
    lines = first_lines(path)
    tidied = [tidy(line.strip().rstrip(",;\t")) for line in lines]
    with as_damage("a Biopac text export"):
        place, interval = next(
            (i, match) for i, text in enumerate(tidied) if (match := _INTERVAL.match(text))
        )
        fs = _rate(float(interval[1].replace(",", ".")), interval[2], _SIX_DIGITS)
        count = int(tidied[place + 1].split()[0])
        first = place + 2 + 2 * count
        names, units = tidied[place + 2 : first : 2], tidied[place + 3 : first : 2]
        delimiter = find_delimiter(lines[first + 2 :])
        rows = [trimmed(split(line, delimiter)) for line in lines[first:]]
        skipped = _header_rows(rows)
        rows = [row for row in rows[skipped:] if row]
        width = max(map(len, rows))
    if not count <= width <= count + 1:
        raise FormatError(
            f"its header names {count} channels, but its rows have {width} cells; export it again"
        )
    mark = proven_decimal_mark(cell for row in rows for cell in row) or "."
    layout = Layout(delimiter, mark, first + skipped, (), ("",) * width, ("",) * width, rows)
    body = read_body(path, layout, {i: Numbers(mark) for i in range(width - count, width)}, is_timed=False)
    traces = [
        at_own_rate(name, unit, fs, column)
        for name, unit, column in zip(names, units, body.values.T, strict=True)
    ]
    traces = [replace(trace, samples=as_stored(trace.samples[:])) for trace in traces]
    return from_traces(traces, options, start_time=stated_start(lines[:place]), notes=body.notes)


def _header_rows(rows: list[list[str]]) -> int:
    """How many of the first rows are column titles, and the counts of samples under them."""
    first = next(i for i, row in enumerate(rows) if any(map(is_number, row)))
    counts, *following = (
        [abs(float(cell.replace(",", "."))) for cell in row if is_number(cell)] for row in rows[first:][:9]
    )
    stands_out = max(counts) > 2 * max(value for row in following for value in row)
    return first + (
        stands_out and max(counts) >= len(rows) / 2 and all(count.is_integer() for count in counts)
    )


def _rate(interval: float, unit: str, doubt: float) -> float:
    seconds = seconds_in(unit)
    if seconds is None or not 0 < interval < np.inf:
        raise FormatError("its sampling interval is not valid; export it again")
    return roundest(1 / (interval * seconds), doubt)

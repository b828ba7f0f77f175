"""ADInstruments' LabChart, exported as text or as MAT. Each start of the recorder begins a block."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import accumulate, chain, pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import FormatError
from ecgfast._base.extras import Annotation, Trace
from ecgfast.io._channels import Channel, lead_names, printable
from ecgfast.io._columns import as_stored
from ecgfast.io._gaps import with_gaps
from ecgfast.io._limits import check_unpacked_size, most_gap_seconds
from ecgfast.io._moments import days_after
from ecgfast.io._options import RATE_TOLERANCE, Options
from ecgfast.io._record_file import RecordFile
from ecgfast.io._refusals import as_damage
from ecgfast.io._timing import roundest
from ecgfast.io._traces import from_traces
from ecgfast.io._units import seconds_in, voltage
from ecgfast.io.arrays._mat import has_variables, read_mat
from ecgfast.io.arrays._variables import Variables, texts
from ecgfast.io.devices._own_rates import at_own_rate
from ecgfast.io.text._cells import BadCellError, Numbers, is_number, proven_decimal_mark
from ecgfast.io.text._rows import BLANKS, blocks_of_lines, split, trimmed

_EXCEL_EPOCH = datetime(1899, 12, 30)
_MATLAB_DAY_OF_EXCEL_EPOCH = 693_960
_UNKNOWN_PAUSE = 2.0  # seconds: long enough that no interval is measured across it
_ROWS_AT_ONCE = 2000
_MOST_TIME_COLUMNS = 3  # a block's number, a date and a time
_SETTING = re.compile(r'\s*"?([A-Za-z]+) ?=[^\t,;|\w*]*?(?:([\t,;|])|(?=[\w*])|$)')
_COMMENT = re.compile(r"#(?:\*|\d+) ?")


@dataclass(frozen=True)
class _Block:
    traces: list[Trace]  # of floats
    start_time: datetime | None
    comments: list[Annotation]

    @property
    def seconds(self) -> float:
        return max((len(trace.samples) / trace.fs for trace in self.traces), default=0)


def open_text_export(path: Path, options: Options) -> RecordFile:
    with as_damage("a LabChart text export"):
        blocks = [_text_block(*part, is_first=i == 0) for i, part in enumerate(_text_parts(path))]
    return _joined(blocks, path, options)


def _text_parts(path: Path) -> Iterator[tuple[dict[str, list[str]], dict[int, str], str]]:
    """Each block's settings, its rows by their lines, and its delimiter."""
    settings: dict[str, list[str]] = {}
    rows: dict[int, str] = {}
    delimiter = "\t"
    for number, line in enumerate(chain.from_iterable(blocks_of_lines(path)), 1):
        if "=" in line and (setting := _SETTING.match(line)):
            if rows:
                yield settings, rows, delimiter
                settings, rows = {key: cells for key, cells in settings.items() if key != "exceldatetime"}, {}
            delimiter = setting[2] or delimiter
            settings[setting[1].lower()] = trimmed(split(line[setting.end() :], delimiter))
        elif settings and re.search(r"\w", line):
            rows[number] = line
    if rows:
        yield settings, rows, delimiter


def _text_block(
    settings: dict[str, list[str]], lines: dict[int, str], delimiter: str, *, is_first: bool
) -> _Block:
    step, unit = settings["interval"][0].replace(",", ".").split()
    fs = roundest(1 / (float(step) * (seconds_in(unit) or 0)), 5e-6)
    names = settings.get("channeltitle") or [""] * len(settings["range"])
    if any(len(settings.get(key, ())) > len(names) for key in ("range", "unitname")):
        raise FormatError(f"the header above line {min(lines)} has more units than channels; export it again")
    ranges, named = (settings.get(key, []) + [""] * len(names) for key in ("range", "unitname"))
    units = [own.strip("*") or span.partition(" ")[2] for own, span in zip(named, ranges, strict=False)]
    delimiter = delimiter if any(delimiter in line for line in lines.values()) else BLANKS
    numbers, comments = list(lines), []
    rows = [line if "#" not in line else _COMMENT.split(line)[0].rstrip('"') for line in lines.values()]
    for row, line in enumerate(lines.values()):
        remarks = _COMMENT.split(line)[1:] if "#" in line else ()
        comments += [Annotation(row, fs, remark.strip(f' "{delimiter}')) for remark in remarks]
    first, columns = _columns(rows, numbers, delimiter, len(names))
    traces = [
        at_own_rate(name, unit, fs, column) for name, unit, column in zip(names, units, columns, strict=False)
    ]
    ends = [split(row, delimiter)[first - 1 : first] for row in (rows[0], rows[-1])]
    times = [float(cell.replace(",", ".")) for end in ends for cell in end if first and is_number(cell)]
    if len(times) == 2 and abs((times[1] - times[0]) * fs - len(rows) + 1) > 2 + RATE_TOLERANCE * len(rows):
        raise FormatError(f"the times from line {numbers[0]} on do not fit its interval; export it again")
    serial = (settings.get("exceldatetime") or [""])[0].replace(",", ".")
    is_selection = is_first and bool(times) and times[0] != 0  # its start within the block is in doubt
    start = days_after(_EXCEL_EPOCH, float(serial)) if is_number(serial) and not is_selection else None
    return _Block(traces, start, comments)


def _columns(
    rows: list[str], lines: list[int], delimiter: str, count: int
) -> tuple[int, NDArray[np.float64]]:
    """The column of the first channel, after any date and time; and channels by samples."""
    glimpse = [trimmed(split(row, delimiter)) for row in rows[:_ROWS_AT_ONCE]]
    first = max(map(len, glimpse)) - count
    if not 0 <= first <= _MOST_TIME_COLUMNS:
        raise FormatError(f"its rows do not fit its {count} channels; export it again")
    parse = Numbers(proven_decimal_mark(cell for row in glimpse for cell in row[first:]) or ".")
    samples = np.empty((count, len(rows)))
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        cells = [split(row, delimiter) for row in rows[start : start + _ROWS_AT_ONCE]]
        for column, target in enumerate(samples[:, start : start + len(cells)], first):
            try:
                target[:] = parse([row[column] if column < len(row) else "" for row in cells])
            except BadCellError as bad:
                raise FormatError(
                    f"line {lines[start + bad.row]}, column {column + 1} {bad.problem}"
                ) from None
    return first, samples


def is_mat_export(path: Path) -> bool:
    return has_variables(path, "data", "datastart", "dataend") or has_variables(
        path, "data_block1", "ticktimes_block1"
    )


def open_mat_export(path: Path, options: Options) -> RecordFile:
    variables = read_mat(path)
    with as_damage("a LabChart MAT export"):
        blocks = list(_mat_blocks(variables) if "datastart" in variables else _simple_mat_blocks(variables))
    return _joined(blocks, path, options)


def _mat_blocks(variables: Variables) -> Iterator[_Block]:
    """`data` holds all channels of all blocks end to end; the other matrices are channels by blocks."""
    nothing, data = np.empty(0), variables["data"].ravel()
    names, units, remarks = (texts(variables.get(key, nothing)) for key in ("titles", "unittext", "comtext"))
    starts = variables["datastart"].reshape(len(names) or len(np.atleast_1d(variables["datastart"])), -1)

    def matrix(name: str, default: float) -> NDArray[Any]:
        return variables[name].reshape(starts.shape) if name in variables else np.full(starts.shape, default)

    stops, rates, unit_numbers = matrix("dataend", 0), matrix("samplerate", 0), matrix("unittextmap", 0)
    factors, offsets = matrix("scaleunits", 1), matrix("scaleoffset", 0)  # for an export of integers
    comments = variables.get("com", nothing).reshape(-1, 5)  # channel, block, tick, type, number of its text
    times, tick_rates = (variables.get(key, nothing).ravel() for key in ("blocktimes", "tickrate"))
    if np.sum((stops - starts + 1.0)[starts > 0]) > len(data) or stops.max() > len(data):
        raise FormatError("its datastart and dataend do not fit its data; export it again")
    for block in range(starts.shape[1]):
        traces = []
        for channel in np.flatnonzero(starts[:, block] > 0):  # -1 where a channel was off
            at = channel, block
            samples = (data[int(starts[at]) - 1 : int(stops[at])] + float(offsets[at])) * float(factors[at])
            unit = units[int(unit_numbers[at]) - 1] if unit_numbers[at] > 0 else ""
            traces.append(
                Trace(names[channel] if names else f"Channel {channel + 1}", unit, float(rates[at]), samples)
            )
        own = comments[comments[:, 1] == block + 1] if len(tick_rates) else []
        marks = [Annotation(int(row[2]), float(tick_rates[block]), remarks[int(row[4]) - 1]) for row in own]
        start = days_after(_EXCEL_EPOCH, times[block] - _MATLAB_DAY_OF_EXCEL_EPOCH) if len(times) else None
        yield _Block(traces, start, marks)


def _simple_mat_blocks(variables: Variables) -> Iterator[_Block]:
    """The other layout has variables of its own for each block."""
    number = 1
    while (data := variables.get(f"data_block{number}")) is not None:
        times = variables[f"ticktimes_block{number}"].ravel()
        fs = roundest((len(times) - 1) / float(times[-1] - times[0]), 1e-6)
        channels = data.reshape(-1, len(times)).astype(np.float64)
        names, units = (
            texts(variables.get(f"{key}_block{number}", np.empty(0))) or [""] * len(channels)
            for key in ("titles", "units")
        )
        yield _Block(
            [Trace(name, unit, fs, row) for name, unit, row in zip(names, units, channels, strict=True)],
            None,
            [],
        )
        number += 1


def _joined(blocks: Sequence[_Block], path: Path, options: Options) -> RecordFile:
    if not all(0 < trace.fs < np.inf for block in blocks for trace in block.traces):
        raise FormatError("the rate of a channel is impossible; export it again")
    blocks = [block for block in blocks if block.seconds]
    edges = list(accumulate((block.seconds for block in blocks), initial=0.0))
    channels: dict[str, dict[int, Trace]] = {}
    for number, block in enumerate(blocks):
        names = lead_names(
            [Channel(trace.name.casefold()) for trace in block.traces], range(len(block.traces))
        )
        for name, trace in zip(names, block.traces, strict=True):
            channels.setdefault(name, {})[number] = trace
    check_unpacked_size(
        8 * edges[-1] * sum(max(t.fs for t in parts.values()) for parts in channels.values()), path
    )
    joined = [_end_to_end(parts, edges) for parts in channels.values()]
    unfit = [f"part of {printable(trace.name)!r}" for trace, is_whole in joined if not is_whole]
    notes = [f"its rate or unit changes between blocks, so {part} became a gap" for part in unfit]
    pauses, are_known = _pauses(blocks, edges[-1])
    if not are_known:
        notes.append(
            f"the time between its blocks is unknown or very long; each pause is given {_UNKNOWN_PAUSE:g} s"
        )
    marks = [
        mark._replace(sample=mark.sample + round(edge * mark.fs))
        for block, edge in zip(blocks, edges, strict=False)
        for mark in block.comments
    ]
    start = blocks[0].start_time if blocks and are_known else None
    traces = [trace for trace, _ in joined]
    source = from_traces(traces, options, start_time=start, annotations=marks, notes=notes, left_behind=unfit)
    before = np.rint(np.array(edges[1:-1]) * source.fs).astype(np.int64)
    return with_gaps(source, before, np.rint(np.array(pauses) * source.fs))


def _end_to_end(parts: dict[int, Trace], edges: Sequence[float]) -> tuple[Trace, bool]:
    """One channel, at the rate that it has longest, and whether every block of it fitted."""
    lengths: Counter[float] = Counter()
    for trace in parts.values():
        lengths[trace.fs] += len(trace.samples)
    model = next(trace for trace in parts.values() if trace.fs == lengths.most_common(1)[0][0])
    samples, fitted = np.full(round(edges[-1] * model.fs), np.nan), 0
    for number, trace in parts.items():
        own, wanted = voltage(trace.unit), voltage(model.unit)
        if trace.fs == model.fs and (trace.unit == model.unit or (own and wanted)):
            target = samples[round(edges[number] * model.fs) :][: len(trace.samples)]
            target[:] = trace.samples[: len(target)] * (wanted.gain / own.gain if own and wanted else 1)
            fitted += 1
    return replace(model, samples=as_stored(samples)), fitted == len(parts)


def _pauses(blocks: Sequence[_Block], seconds: float) -> tuple[list[float], bool]:
    """The seconds between blocks, and whether they are the true ones."""
    pauses = [
        (second.start_time - first.start_time).total_seconds() - first.seconds
        for first, second in pairwise(blocks)
        if first.start_time and second.start_time
    ]
    count = max(len(blocks) - 1, 0)
    if (
        len(pauses) == count
        and min(pauses, default=0) > -0.01
        and sum(pauses) < 0.99 * most_gap_seconds(seconds)
    ):
        return [max(pause, 0) for pause in pauses], True
    return [_UNKNOWN_PAUSE] * count, False

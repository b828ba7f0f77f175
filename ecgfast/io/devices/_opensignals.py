"""OpenSignals text files (BITalino, biosignalsplux): raw counts under a header in JSON."""

import json
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import FormatError
from ecgfast.io._channels import Channel, Kind, choose_channels, lead_names
from ecgfast.io._columns import Clock, from_columns
from ecgfast.io._moments import moment_in
from ecgfast.io._options import Options, settle_rate
from ecgfast.io._record_file import RecordFile
from ecgfast.io._units import RAW_COUNTS
from ecgfast.io.text._body import read_body
from ecgfast.io.text._cells import Numbers
from ecgfast.io.text._layout import find_layout
from ecgfast.io.text._other_columns import other_columns
from ecgfast.io.text._rows import first_lines

_RANGE_IN_MILLIVOLTS = 3.0  # of the ECG sensor: -1.5 to 1.5


def open_opensignals(path: Path, options: Options) -> RecordFile:
    layout = find_layout(first_lines(path))
    try:
        text = next(line for line in layout.preamble if "{" in line)
        devices = list(json.loads(text[text.index("{") : text.rindex("}") + 1]).values())
        devices.sort(key=lambda device: device.get("position", 0))
        columns = [column for device in devices for column in _columns(device)]
        (rate,) = {float(device["sampling rate"]) for device in devices}
    except (StopIteration, ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise FormatError("its OpenSignals header is damaged, or mixes rates; export it again") from error
    sensors = {index: channel for index, channel in enumerate(columns) if channel}
    channels, indices = list(sensors.values()), list(sensors)
    if max(map(len, layout.rows)) < len(columns):
        raise FormatError(
            f"its header names {len(columns)} columns, but its rows have fewer; export it again"
        )
    options = replace(options, fs=settle_rate(rate if 0 < rate < np.inf else None, options))
    chosen, notes = choose_channels(channels, options, any_voltage=False)
    counter = [0] if devices[0]["column"][0] == "nSeq" and 0 not in sensors else []
    parsers = {index: Numbers(layout.decimal_mark) for index in [indices[i] for i in chosen] + counter}
    layout = replace(layout, names=("",) * len(columns))
    body = read_body(path, layout, parsers, is_timed=True)
    clock = _sequence_numbers(body.values[:, -1]) if counter else None
    leads, units = lead_names(channels, chosen), [channels[i].unit for i in chosen]
    start = moment_in(f"{devices[0].get('date')} {devices[0].get('time')}")
    rest = {
        i: Channel(str(name))
        for i, name in enumerate(name for device in devices for name in device["column"])
        if name != "nSeq"
    }
    extras = partial(other_columns, path, layout, rest | sensors, [indices[i] for i in chosen], is_timed=True)
    samples, notes = body.values[:, : len(chosen)], notes + body.notes
    return from_columns(
        samples,
        leads,
        units,
        clock,
        options,
        notes,
        lambda row: f"line {body.lines[row]}",
        start_time=start,
        extras=extras,
    )


def _columns(device: Mapping[str, Any]) -> list[Channel | None]:
    """A channel for each column that has a sensor."""
    names, labels, resolution = device["column"], device["label"], device["resolution"]
    columns: list[Channel | None] = [None] * len(names)
    for position, (label, sensor) in enumerate(zip(labels, device["sensor"], strict=True)):
        index = names.index(label)
        bits = int(resolution[index if len(resolution) == len(names) else position])
        if not 1 <= bits <= 32:
            raise ValueError(bits)
        if sensor.upper().startswith("ECG"):
            gain = f"{2**bits / _RANGE_IN_MILLIVOLTS!r}({2 ** (bits - 1)})/mV"
            columns[index] = Channel(
                str(label), "mV" if device.get("convertedValues") else gain, kind=Kind.ECG
            )
        else:
            kind = Kind.UNKNOWN if sensor.upper() == "RAW" else Kind.OTHER
            columns[index] = Channel(f"{label} ({sensor})", RAW_COUNTS, kind=kind)
    return columns


def _sequence_numbers(counter: NDArray[np.float64]) -> Clock | None:
    """The counter shows lost samples. BITalino's has four bits, so it shows their number only modulo 16."""
    if len(counter) < 2 or not np.isfinite(counter).all():
        return None
    cycle = 1 << max(4, int(counter.max()).bit_length())
    steps = (np.diff(counter) - 1) % cycle + 1
    return Clock(np.cumsum(np.append(0, steps)), is_index=True) if np.mean(steps == 1) > 0.8 else None

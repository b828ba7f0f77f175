"""XDF, as the Lab Streaming Layer records it: streams of channels, each with its own clock."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ecgfast._base.errors import FormatError
from ecgfast._base.extras import Annotation, Extras, Trace
from ecgfast.io._channels import Channel, Kind, check_one_candidate, choose_channels, kind_of, lead_names
from ecgfast.io._columns import Clock, from_columns
from ecgfast.io._limits import check_channel_count, check_size_to_read_whole
from ecgfast.io._options import Options, settle_rate
from ecgfast.io._record_file import RecordFile
from ecgfast.io._refusals import NoEcgError, as_damage, library, logged_errors

_WHAT = "an XDF file"


def open_xdf(path: Path, options: Options) -> RecordFile:
    pyxdf = library("pyxdf", _WHAT)
    check_size_to_read_whole(path)
    with as_damage(_WHAT), logged_errors("pyxdf.pyxdf") as errors, open(path, "rb") as file:
        found = [
            stream
            for stream in pyxdf.load_xdf(file, dejitter_timestamps=False)[0]
            if len(stream["time_stamps"])
        ]
        streams = [stream for stream in found if _text(stream["info"], "channel_format") != "string"]
        rates = [float(_text(stream["info"], "nominal_srate")) for stream in streams]
        places = [
            (s, column)
            for s, stream in enumerate(streams)
            for column in range(stream["time_series"].shape[1])
        ]
        check_channel_count(len(places))
        channels = [channel for number, stream in enumerate(streams) for channel in _channels(stream, number)]
        remarks = [
            (float(time), " ".join(texts))
            for stream in found
            if _text(stream["info"], "channel_format") == "string"
            for time, texts in zip(stream["time_stamps"], stream["time_series"], strict=True)
        ]
    if not streams:
        raise (FormatError if errors else NoEcgError)("it is an XDF file without samples; record it again")
    check_one_candidate(channels, options)
    # Channels of two streams share no clock, so each stream counts as a rate of its own, the fastest first.
    ranks = sorted(range(len(streams)), key=lambda s: (rates[s], len(streams[s]["time_stamps"])))
    channels = [
        replace(channel, rate=ranks.index(s)) for channel, (s, _) in zip(channels, places, strict=True)
    ]
    chosen, notes = choose_channels(channels, options, any_voltage=False)
    number = places[chosen[0]][0]
    values, times = streams[number]["time_series"], streams[number]["time_stamps"]

    def extras() -> Extras:
        others = (i for i, (s, _) in enumerate(places) if s == number and i not in chosen)
        traces = (
            Trace(channels[i].name, channels[i].unit, 1, values[:, places[i][1]], position=places[i][1])
            for i in others
        )
        marks = (Annotation(int(np.searchsorted(times, time)), 1, text) for time, text in sorted(remarks))
        return Extras(tuple(traces), tuple(marks), ("the other streams of samples",) * (len(streams) > 1))

    return from_columns(
        values[:, [places[i][1] for i in chosen]],
        lead_names(channels, chosen),
        [channels[i].unit for i in chosen],
        Clock(times, 1.0),
        replace(options, fs=settle_rate(rates[number], options)) if 0 < rates[number] < np.inf else options,
        notes + ["parts of the file could not be read, so it may be damaged"] * bool(errors),
        lambda row: f"sample {row}",
        extras=extras,
    )


def _text(node: Any, key: str) -> str:
    return str(((node or {}).get(key) or [""])[0] or "")


def _children(node: Any, *keys: str) -> list[Any]:
    nodes = [node]
    for key in keys:
        nodes = [child for parent in nodes if isinstance(parent, dict) for child in parent.get(key, ())]
    return nodes


def _channels(stream: Any, number: int) -> list[Channel]:
    """A channel's own label or type says what it is; else its stream's type, or its stream's name."""
    info, count = stream["info"], stream["time_series"].shape[1]
    described = (_children(info, "desc", "channels", "channel") + [None] * count)[:count]
    channels = []
    for column, entry in enumerate(described, 1):
        label, unit = _text(entry, "label") or _text(entry, "name"), _text(entry, "unit")
        hints = label, _text(entry, "type"), _text(info, "type"), _text(info, "name")
        kinds = (kind_of(hint, unit) for hint in hints)
        kind = next((kind for kind in kinds if kind is not Kind.UNKNOWN), Kind.UNKNOWN)
        name = label or (f"{_text(info, 'type') or f'stream {number + 1}'}" + f"[{column}]" * (count > 1))
        channels.append(Channel(name, unit, kind=kind))
    return channels

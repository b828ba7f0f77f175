"""Files that `ecgfast.compress` wrote."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from ecgfast._base.errors import InputError
from ecgfast.io._channels import Channel, Kind, choose_channels
from ecgfast.io._options import Options, settle_rate
from ecgfast.io._record_file import RecordFile, take_columns
from ecgfast.io._traces import from_traces
from ecgfast.io._units import Scale


def open_archive(path: Path, options: Options) -> RecordFile:
    from ecgfast.codec import Archive

    archive = Archive(path)
    header = archive.header
    if options.channels and not {name.strip().casefold() for name in options.channels} <= {
        lead.casefold() for lead in header.leads
    }:
        with suppress(InputError):  # it may be one of the other channels
            return from_traces(archive.extras.channels, options, start_time=header.start_time)
    if options.unit not in (None, Scale(1.0)):
        raise InputError("its scale was fixed when it was written; leave out --unit (unit=)")
    chosen, _ = choose_channels(
        [Channel(lead, kind=Kind.ECG) for lead in header.leads], options, any_voltage=True
    )

    def load(start: int, stop: int, columns: Sequence[int]) -> NDArray[Any]:
        span = archive.read(start, stop) if start < stop else header
        return take_columns(
            span.signal if span.digital is None else span.digital, [chosen[i] for i in columns]
        )

    def picked(values: tuple[Any, ...] | None) -> Any:
        return values and tuple(values[i] for i in chosen)

    return replace(
        RecordFile.from_record(header),
        fs=settle_rate(header.fs, options),
        leads=picked(header.leads),
        gain=picked(header.gain),
        baseline=picked(header.baseline),
        resolution=picked(header.resolution),
        _length=len(archive),
        _load=load,
        _extras=lambda: archive.extras,
    )

"""Named arrays, from a file of any format: which are the leads, the times, the rate and the unit."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import FormatError, InputError
from ecgfast.io._channels import Channel, Kind, choose_channels, kind_of, lead_names
from ecgfast.io._column_titles import split_unit
from ecgfast.io._columns import Clock, counts_rows, from_columns, is_time_name, rises
from ecgfast.io._limits import check_channel_count
from ecgfast.io._options import Options, settle_rate
from ecgfast.io._record_file import RecordFile
from ecgfast.io._units import plain, seconds_in

_RATE_NAME = re.compile(r"(fs|sr|srate|sfreq|f_?samp\w*|sampl(e|ing)_?(rate|freq|frequency))(_?hz)?")
_NAMES_NAME = re.compile(r"leads|labels|channels|(lead|sig|signal|ch|channel)_?names?")
ROWS_TO_JUDGE = 5000


def samples_by_leads(array: NDArray[Any]) -> NDArray[Any]:
    """The longer axis is time."""
    samples = array.squeeze() if array.ndim > 2 else array
    if array.dtype.kind not in "iuf" or samples.ndim not in (1, 2) or not array.size:
        raise FormatError(
            f"it holds {array.dtype} of shape {array.shape}; save real numbers, samples by leads"
        )
    samples = samples[:, np.newaxis] if samples.ndim == 1 else samples
    samples = samples.T if samples.shape[1] > samples.shape[0] else samples
    check_channel_count(samples.shape[1])
    return samples


def from_variables(variables: Mapping[str, NDArray[Any]], options: Options) -> RecordFile:
    short = {plain(name.rpartition(".")[2]): array for name, array in variables.items()}
    options = _with_stated_rate(short, options)
    channels, columns = _channels(variables, short)
    clock = _take_clock(channels, columns) if len(channels) > 1 else None
    if options.channels is None and not any(_NAMES_NAME.fullmatch(name) for name in short):
        _check_one_candidate(channels)
    chosen, notes = choose_channels(channels, options, any_voltage=True)
    values = np.column_stack([columns[i] for i in chosen])
    clock = clock if clock and len(clock.values) == len(values) else None
    leads, units = lead_names(channels, chosen), [channels[i].unit for i in chosen]
    return from_columns(values, leads, units, clock, options, notes, lambda row: f"sample {row}")


def _take_clock(channels: list[Channel], columns: list[NDArray[Any]]) -> Clock | None:
    """Remove the first column of times or of sample numbers, and return it."""
    longest = max(map(len, columns))
    for index, (channel, column) in enumerate(zip(channels, columns, strict=True)):
        head, unit, is_named = column[:ROWS_TO_JUDGE], seconds_in(channel.unit), is_time_name(channel.name)
        if len(column) == longest and (is_named or rises(head)):
            del channels[index], columns[index]
            return Clock(column.astype(np.float64), unit, not (is_named or unit) and counts_rows(head))
    return None


def _check_one_candidate(channels: Sequence[Channel]) -> None:
    kinds = {channel.name: kind_of(channel.name, channel.unit) for channel in channels}
    unknown = [name for name, kind in kinds.items() if kind is Kind.UNKNOWN]
    if Kind.ECG not in kinds.values() and len({name.partition("[")[0] for name in unknown}) > 1:
        raise InputError(
            f"any of {', '.join(unknown[:12])} could be the ECG; name it with --lead (channels=)"
        )


def _with_stated_rate(variables: Mapping[str, NDArray[Any]], options: Options) -> Options:
    rates = {
        float(array.flat[0])
        for name, array in variables.items()
        if _RATE_NAME.fullmatch(name) and array.dtype.kind in "iuf" and array.size and np.ptp(array) == 0
    }
    stated = rates.pop() if len(rates) == 1 else 0
    return replace(options, fs=settle_rate(stated, options)) if 0 < stated < np.inf else options


def _channels(
    variables: Mapping[str, NDArray[Any]], short: Mapping[str, NDArray[Any]]
) -> tuple[list[Channel], list[NDArray[Any]]]:
    """Every column of the numeric arrays, except of those as short as a list of beats."""
    arrays = {
        name: samples_by_leads(array)
        for name, array in variables.items()
        if array.dtype.kind in "iuf" and array.size > 1 and array.squeeze().ndim <= 2
    }
    if not arrays:
        raise FormatError("it holds no array of real numbers; save the recording as samples by leads")
    longest = max(map(len, arrays.values()))
    labels = next((_texts(array) for name, array in short.items() if _NAMES_NAME.fullmatch(name)), [])
    stated = next((_texts(short[name]) for name in ("unit", "units") if name in short), [])
    channels, columns = [], []
    for variable, array in arrays.items():
        name, unit = split_unit(variable)
        count = array.shape[1]
        if 20 * len(array) < longest and kind_of(name) is not Kind.ECG:
            continue
        names = [name] if count == 1 else [name and f"{name}[{i + 1}]" for i in range(count)]
        is_time = is_time_name(name)
        names = labels if len(labels) == count and not is_time else names
        units = [unit] * count if unit or is_time or len(stated) not in (1, count) else stated * count
        for label, own_unit, column in zip(names, units, array.T, strict=False):
            channels.append(Channel(label, own_unit, len(array)))
            columns.append(column)
    check_channel_count(len(channels))
    return channels, columns


def _texts(array: NDArray[Any]) -> list[str]:
    items = array.ravel().tolist() if array.dtype.kind in "UO" else []
    return [item.strip() for item in items] if all(isinstance(item, str) for item in items) else []

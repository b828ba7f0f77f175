"""Named arrays, from a file of any format: which are the leads, the times, the rate and the unit."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import FormatError, InputError
from ecgfast._base.extras import Extras, Trace
from ecgfast.io._channels import (
    Channel,
    Kind,
    check_one_candidate,
    choose_channels,
    is_personal,
    kind_of,
    lead_names,
    printable,
)
from ecgfast.io._column_titles import split_unit
from ecgfast.io._columns import Clock, counts_rows, from_columns, is_time_name
from ecgfast.io._limits import check_channel_count
from ecgfast.io._moments import moment_in
from ecgfast.io._options import Options, settle_rate
from ecgfast.io._plausibility import ROWS_TO_JUDGE, check_time_runs_down, rises
from ecgfast.io._record_file import RecordFile
from ecgfast.io._refusals import NoEcgError
from ecgfast.io._units import plain, seconds_in

Variables = Mapping[str, NDArray[Any]]  # by paths such as "group.name"

_RATE_NAME = re.compile(
    r"(e[ck]g_?)?(fs|sr|srate|sfreq|f_?samp\w*|sampl(e|ing)[ _-]?(rate|freq|frequency)|frequency)"
    r"(_?hz|_?e[ck]g)?"
)
_LONGEST_SETTING = 100  # values; more make a signal
_RATE_TEXT = re.compile(r"(\d+\.?\d*) ?(hz)?")
_NAMES_NAME = re.compile(r"leads|labels|channels|columns|(lead|sig|signal|ch|channel)_?names?")
_UNIT_NAME = re.compile(r"(e[ck]g_?)?units?")
_START_NAME = re.compile(r"(recording_?)?start(_?(date|time|datetime))?|recorded(_?(at|on|date))?")


@dataclass(frozen=True, eq=False)
class _Series:
    path: str
    channel: Channel
    values: NDArray[Any]
    is_labelled: bool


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


def from_variables(variables: Variables, options: Options) -> RecordFile:
    series, short = _series(variables)
    clock = _take_clock(series) if len(series) > 1 else None
    channels = [entry.channel for entry in series]
    if not any(entry.is_labelled for entry in series):
        check_one_candidate(channels, options)
    chosen, notes = choose_channels(channels, options, any_voltage=True)
    values = np.column_stack([series[i].values for i in chosen])
    if options.channels is None and not series[chosen[0]].is_labelled and not (clock and clock.unit):
        check_time_runs_down(values)
    rates = {_stated_rate(variables, path) for path in {series[i].path for i in chosen}}
    if len(rates) > 1:
        raise InputError("its leads differ in sampling rate; read them one at a time with --lead (channels=)")
    if rate := rates.pop():
        options = replace(options, fs=settle_rate(rate, options))

    def extras() -> Extras:
        others = {i: entry for i, entry in enumerate(series) if i not in chosen}
        kept = {
            i: Trace(entry.channel.name, entry.channel.unit, 1, entry.values, position=i)
            for i, entry in others.items()
            if len(entry.values) == len(values) and not is_personal(entry.channel.name)
        }
        left = [*(entry.channel.name for i, entry in others.items() if i not in kept), *short]
        return Extras(tuple(kept.values()), (), tuple(f"the array {printable(name)!r}" for name in left))

    starts = [
        text for array in _describing(variables, series[chosen[0]].path, _START_NAME) for text in texts(array)
    ]
    return from_columns(
        values,
        lead_names(channels, chosen),
        [channels[i].unit for i in chosen],
        clock if clock and len(clock.values) == len(values) else None,
        options,
        notes,
        lambda row: f"sample {row}",
        start_time=moment_in(starts[0]) if len(starts) == 1 else None,
        extras=extras,
    )


def _leaf(path: str) -> str:
    return path.rpartition(".")[2]


def _take_clock(series: list[_Series]) -> Clock | None:
    """Remove the column of times, or else the first that rises, and return it."""
    longest = max(len(entry.values) for entry in series)
    full = [entry for entry in series if len(entry.values) == longest]
    named = [entry for entry in full if is_time_name(_leaf(entry.channel.name))]
    rising = [entry for entry in full if rises(entry.values[:ROWS_TO_JUDGE])]
    if not (named or rising):
        return None
    clock = (named or rising)[0]
    series[:] = [
        e for e in series if e is not clock and not (e in rising and _leaf(e.path) == "index")
    ] or series
    unit = seconds_in(clock.channel.unit)
    is_index = not (named or unit) and counts_rows(clock.values[:ROWS_TO_JUDGE])
    return Clock(clock.values.astype(np.float64), unit, is_index)


def _describing(variables: Variables, path: str, name: re.Pattern[str]) -> list[NDArray[Any]]:
    """The variables of that name nearest above `path`; else those that belong to no other signal."""
    owners = {key: key.rpartition(".")[0] for key in variables if name.fullmatch(plain(_leaf(key)))}
    above = [owner for owner in owners.values() if not owner or f"{path}.".startswith(f"{owner}.")]
    if above:
        return [variables[key] for key, owner in owners.items() if owner == max(above, key=len)]
    signals = [
        key for key, array in variables.items() if array.dtype.kind in "iuf" and array.size > _LONGEST_SETTING
    ]
    return [
        variables[key]
        for key, owner in owners.items()
        if kind_of(owner) is not Kind.OTHER
        and not any(f"{signal}.".startswith(f"{owner}.") for signal in signals)
    ]


def _stated_rate(variables: Variables, path: str) -> float | None:
    rates = set()
    for array in _describing(variables, path, _RATE_NAME):
        if array.dtype.kind in "iuf" and array.size and np.ptp(array) == 0:
            rates.add(float(array.flat[0]))
        rates |= {float(match[1]) for text in texts(array) if (match := _RATE_TEXT.fullmatch(plain(text)))}
    rate = rates.pop() if len(rates) == 1 else 0
    return rate if 0 < rate < np.inf else None


def _series(variables: Variables) -> tuple[list[_Series], list[str]]:
    """Every column of the numeric arrays; and the names of those as short as a list of beats."""
    numeric = {
        path: array for path, array in variables.items() if array.dtype.kind in "iuf" and array.size > 1
    }
    arrays = {path: samples_by_leads(array) for path, array in numeric.items() if array.squeeze().ndim <= 2}
    largest = max(numeric, key=lambda path: numeric[path].size, default=None)
    if largest is None:
        raise NoEcgError("it holds no array of real numbers; save the recording as samples by leads")
    if largest not in arrays and not any(kind_of(path) is Kind.ECG for path in arrays):
        raise FormatError(
            f"it holds an array of shape {numeric[largest].shape}; save one recording, as samples by leads"
        )
    check_channel_count(len(arrays))
    longest = max(map(len, arrays.values()))
    series: list[_Series] = []
    short = [path for path in numeric if path not in arrays]
    for path, array in arrays.items():
        if 20 * len(array) < longest and kind_of(split_unit(path)[0]) is not Kind.ECG:
            short.append(path)
        else:
            series += _columns(variables, path, array)
    check_channel_count(len(series))
    return series, short


def _columns(variables: Variables, path: str, array: NDArray[Any]) -> Iterator[_Series]:
    (name, unit), count = split_unit(path), array.shape[1]
    if kind_of(_leaf(name)) is Kind.ECG and kind_of(name) is not Kind.ECG:  # such as "data.leads.II"
        name = _leaf(name)
    labels, stated = (
        next(map(texts, _describing(variables, path, pattern)), []) for pattern in (_NAMES_NAME, _UNIT_NAME)
    )
    is_time = is_time_name(_leaf(name))
    is_labelled = len(labels) == count and not is_time
    names = [name] if count == 1 else [name and f"{name}[{i + 1}]" for i in range(count)]
    units = [unit] * count if unit or is_time or len(stated) not in (1, count) else stated * count
    for label, own_unit, column in zip(labels if is_labelled else names, units, array.T, strict=False):
        kind = Kind.OTHER if kind_of(_leaf(label)) is Kind.OTHER else None
        yield _Series(path, Channel(label, own_unit, len(array), kind), column, is_labelled)


def texts(array: NDArray[Any]) -> list[str]:
    items = array.ravel().tolist() if array.dtype.kind in "UO" else []
    return [item.strip() for item in items] if all(isinstance(item, str) for item in items) else []

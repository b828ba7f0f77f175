"""NPY, NPZ and MAT files."""

import re
import zipfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import FormatError, InputError
from ecgfast._base.spans import blocks
from ecgfast.io._bytes import read_bytes
from ecgfast.io._channels import Channel, Kind, choose_channels, kind_of, lead_names
from ecgfast.io._columns import Clock, counts_rows, from_columns, is_time_name, rises
from ecgfast.io._limits import MOST_BYTES_READ_WHOLE, check_channel_count, check_size_to_read_whole
from ecgfast.io._names import split_unit
from ecgfast.io._options import Options, in_millivolts, settle_rate
from ecgfast.io._source import RecordFile, take_columns
from ecgfast.io._units import plain, seconds_in

_RATE_NAME = re.compile(r"(fs|sr|srate|sfreq|f_?samp\w*|sampl(e|ing)_?(rate|freq|frequency))(_?hz)?")
_NAMES_NAME = re.compile(r"leads|labels|channels|(lead|sig|signal|ch|channel)_?names?")
_DAMAGE = (ValueError, EOFError, SyntaxError, OverflowError, TypeError, TokenError)
_VALUES_IN_A_READ = 2**20
_ROWS_TO_JUDGE = 5000


def open_npy(path: Path, options: Options) -> RecordFile:
    try:
        # Mapping the file checks its header against its size; no page of it is touched.
        mapped = np.load(path, mmap_mode="r", allow_pickle=False)
    except _DAMAGE as error:
        raise FormatError(f"it is damaged, or holds Python objects ({error}); save a plain array") from error
    if mapped.dtype.names:
        check_size_to_read_whole(path)
        return _from_variables({name: np.array(mapped[name]) for name in mapped.dtype.names}, options)
    samples = _samples_by_leads(mapped)
    (length, count), dtype, offset = samples.shape, samples.dtype, mapped.offset
    if count > 1 and rises(samples[:_ROWS_TO_JUDGE, 0]):
        check_size_to_read_whole(path)
        return _from_variables({"": np.array(samples)}, options)
    interleaved = samples.flags.c_contiguous
    channels = [Channel("")] * count
    chosen, _ = choose_channels(channels, options, any_voltage=True)
    is_float = dtype.kind == "f" or not np.can_cast(dtype, np.int32)
    stored_type = (np.float32 if dtype == np.float32 else np.float64) if is_float else np.int32

    def values(first: int, number: int) -> NDArray[Any]:
        return read_bytes(path, offset + first * dtype.itemsize, number * dtype.itemsize).view(dtype)

    def load(start: int, stop: int, columns: Sequence[int]) -> NDArray[Any]:
        wanted = [chosen[column] for column in columns]
        span = np.empty((stop - start, len(wanted)), stored_type)
        for block in blocks(stop - start, max(1, _VALUES_IN_A_READ // count)):
            first, rows, target = (
                start + block.start,
                block.stop - block.start,
                span[block.start : block.stop],
            )
            if interleaved:
                target[:] = take_columns(values(first * count, rows * count).reshape(rows, count), wanted)
            else:
                target.T[:] = [values(lead * length + first, rows) for lead in wanted]
        return span

    source = RecordFile(
        fs=settle_rate(None, options),
        leads=lead_names(channels, chosen),
        gain=None if is_float else (1.0,) * len(chosen),
        baseline=None if is_float else (0.0,) * len(chosen),
        _length=length,
        _load=load,
    )
    return in_millivolts(source, [""] * len(chosen), options)


def open_npz(path: Path, options: Options) -> RecordFile:
    return _from_variables(read_npz(path), options)


def read_npz(path: Path) -> dict[str, NDArray[Any]]:
    try:
        with open(path, "rb") as file, np.load(file, allow_pickle=False) as archive:
            members = archive.zip.infolist()
            if not all(member.filename.endswith(".npy") for member in members):
                raise FormatError("it is a ZIP archive or a workbook; unpack it, or save the sheet as CSV")
            if sum(member.file_size for member in members) > MOST_BYTES_READ_WHOLE:
                raise FormatError(
                    f"it unpacks to over the limit of {MOST_BYTES_READ_WHOLE >> 30} GiB; use NPY"
                )
            return {name: np.asarray(archive[name]) for name in archive.files}
    except (FormatError, PermissionError):
        raise
    except (*_DAMAGE, OSError, RuntimeError, MemoryError, zipfile.BadZipFile, zlib.error) as error:
        raise FormatError(f"it is damaged, or holds Python objects ({error}); save plain arrays") from error


def open_mat(path: Path, options: Options) -> RecordFile:
    from scipy.io import loadmat

    check_size_to_read_whole(path)
    with open(path, "rb") as file:
        try:
            contents = loadmat(file, simplify_cells=True)
        except NotImplementedError as error:
            raise FormatError("it is a version 7.3 MAT file; save it again with save(..., '-v7')") from error
        except Exception as error:  # SciPy raises nearly every kind for a damaged file
            raise FormatError(f"it is not a sound MAT file ({error}); save it again") from error
    return _from_variables(dict(_flattened(contents)), options)


def _flattened(contents: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, NDArray[Any]]]:
    for name, value in contents.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif not name.startswith("__") and not isinstance(value, list):
            yield prefix + name, np.asarray(value)


def _samples_by_leads(array: NDArray[Any]) -> NDArray[Any]:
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


def _from_variables(variables: Mapping[str, NDArray[Any]], options: Options) -> RecordFile:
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
        head, unit, is_named = column[:_ROWS_TO_JUDGE], seconds_in(channel.unit), is_time_name(channel.name)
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
        name: _samples_by_leads(array)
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

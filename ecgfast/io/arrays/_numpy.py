"""NPY and NPZ files."""

import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import FormatError
from ecgfast._base.extras import Extras
from ecgfast._base.spans import blocks
from ecgfast.io._bytes import read_bytes
from ecgfast.io._calibration import in_millivolts
from ecgfast.io._channels import Channel, choose_channels, lead_names
from ecgfast.io._limits import MOST_BYTES_READ_WHOLE, check_size_to_read_whole
from ecgfast.io._options import Options, settle_rate
from ecgfast.io._plausibility import ROWS_TO_JUDGE, check_time_runs_down, rises
from ecgfast.io._record_file import RecordFile, take_columns
from ecgfast.io.arrays._variables import from_variables, samples_by_leads

_DAMAGE = (ValueError, EOFError, SyntaxError, OverflowError, TypeError, TokenError)
_VALUES_IN_A_READ = 2**20


def open_npy(path: Path, options: Options) -> RecordFile:
    try:
        # Mapping the file checks its header against its size; no page of it is touched.
        mapped = np.load(path, mmap_mode="r", allow_pickle=False)
    except _DAMAGE as error:
        raise FormatError(f"it is damaged, or holds Python objects ({error}); save a plain array") from error
    if mapped.dtype.names:
        check_size_to_read_whole(path)
        return from_variables({name: np.array(mapped[name]) for name in mapped.dtype.names}, options)
    samples = samples_by_leads(mapped)
    (length, count), dtype, offset = samples.shape, samples.dtype, mapped.offset
    if count > 1 and rises(samples[:ROWS_TO_JUDGE, 0]):
        check_size_to_read_whole(path)
        return from_variables({"": np.array(samples)}, options)
    if options.channels is None:
        check_time_runs_down(samples)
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
        _extras=lambda: Extras(left_behind=("the other columns",) * (len(chosen) < count)),
        _length=length,
        _load=load,
    )
    return in_millivolts(source, [""] * len(chosen), options)


def open_npz(path: Path, options: Options) -> RecordFile:
    return from_variables(read_npz(path), options)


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


def is_npz(path: Path) -> bool:
    """A ZIP archive of one NPY file is an NPZ file too. A damaged one is left to its reader."""
    try:
        with zipfile.ZipFile(path) as archive:
            return all(name.endswith(".npy") for name in archive.namelist())
    except (*_DAMAGE, RuntimeError, zipfile.BadZipFile):
        return True

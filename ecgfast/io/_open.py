"""One way in for every format."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from ecgfast._base.errors import EcgfastError, InputError
from ecgfast._base.storage import PathLike
from ecgfast._base.validate import positive_number
from ecgfast.io._channels import printable
from ecgfast.io._formats import function
from ecgfast.io._identify import identify
from ecgfast.io._options import Options
from ecgfast.io._record_file import RecordFile
from ecgfast.io._units import given_voltage
from ecgfast.record import Record


def read(
    path: PathLike, *, fs: float | None = None, unit: str | None = None, channels: Sequence[str] | None = None
) -> Record:
    """Read the ECG channels of a file, whose format is recognised by its content.

    Parameters
    ----------
    path : str or path
        A WFDB record (its name, or any of its files), or an EDF, BDF, NPY, NPZ, MAT, ECGZ or
        delimited text file.
    fs : float, optional
        Sampling rate in hertz, where the file does not say. It is never guessed.
    unit : str, optional
        "V", "mV" or "uV", where the file does not say. For raw counts, a gain such as "200/mV" or
        "200(1024)/mV" (with a baseline), or the size of one step, such as "5uV".
    channels : sequence of str, optional
        Names of the channels to read, whether or not they look like ECG.

    Returns
    -------
    Record
        Its `notes` say what was left out or assumed.

    Raises
    ------
    ValueError
        If the file is missing, damaged or ambiguous, or contradicts `fs` or `unit`.
    """
    return open_record(path, fs=fs, unit=unit, channels=channels).read()


def open_record(
    path: PathLike, *, fs: float | None = None, unit: str | None = None, channels: Sequence[str] | None = None
) -> RecordFile:
    """Open a file to read it a span at a time. The arguments are those of `read`.

    The samples of WFDB, EDF, BDF, NPY and ECGZ files stay on disk; the other formats are read at once.
    """
    if channels is not None and not len(channels):
        raise InputError("channels is empty; name at least one, or leave it out")
    options = Options(
        None if fs is None else positive_number(fs, "fs (the sampling rate in hertz)"),
        None if unit is None else given_voltage(unit),
        None if channels is None else (channels,) if isinstance(channels, str) else tuple(map(str, channels)),
    )
    with naming(path) as file:
        reader, file = identify(file)
        source: RecordFile = function(reader.function)(file, options)
    return replace(source, name=source.name or printable(file.stem))


@contextmanager
def naming(path: PathLike) -> Iterator[Path]:
    """Yield the absolute path, and put the given one ahead of any complaint about the file."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file name, not {type(path).__name__}; for an array use Record")
    try:
        yield Path(os.path.expanduser(path)).absolute()
    except EcgfastError as error:
        raise type(error)(printable(f"{os.fspath(path)}: {error}")) from error.__cause__

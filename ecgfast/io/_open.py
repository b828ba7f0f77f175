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
    path: PathLike,
    *,
    fs: float | None = None,
    unit: str | None = None,
    channels: Sequence[str] | None = None,
    allow_uncalibrated: bool = False,
    extras: bool = False,
) -> Record:
    """Read the ECG channels of a file, whose format is recognised by its content.

    Parameters
    ----------
    path : str or path
        A WFDB record (its name, or any of its files), or a file of any format in docs/files.md.
    fs : float, optional
        Sampling rate in hertz, where the file does not say. It is never guessed.
    unit : str, optional
        "V", "mV" or "uV", where the file does not say. For raw counts, a gain such as "200/mV" or
        "200(1024)/mV" (with a baseline), or the size of one step, such as "5uV".
    channels : sequence of str, optional
        Names of the channels to read, whether or not they look like ECG.
    allow_uncalibrated : bool
        Where the unit is neither stated nor given, scale the leads to about an ECG's size, and set the
        record's `calibrated` to False. Beats and rhythm need no more.
    extras : bool
        Read the file's other channels and its annotations too, into the record's `extras`.

    Returns
    -------
    Record
        Its `notes` say what was left out or assumed.

    Raises
    ------
    ValueError
        If the file is missing, damaged or ambiguous, or contradicts `fs` or `unit`.

    Examples
    --------
    >>> import numpy as np
    >>> import ecgfast
    >>> np.savetxt("strip.csv", ecgfast.datasets.synthetic_ecg(10, 250).record.signal)
    >>> ecgfast.read("strip.csv", fs=250, unit="mV").duration
    10.0
    """
    return open_record(path, fs=fs, unit=unit, channels=channels, allow_uncalibrated=allow_uncalibrated).read(
        extras=extras
    )


def open_record(
    path: PathLike,
    *,
    fs: float | None = None,
    unit: str | None = None,
    channels: Sequence[str] | None = None,
    allow_uncalibrated: bool = False,
) -> RecordFile:
    """Open a file to read it a span at a time. The arguments are those of `read`.

    The samples of WFDB, EDF, BDF, ISHNE, NPY and ECGZ files stay on disk; the other formats are read at once.

    Parameters
    ----------
    path, fs, unit, channels, allow_uncalibrated
        As in `read`.

    Returns
    -------
    RecordFile

    Examples
    --------
    >>> import ecgfast
    >>> from ecgfast.io import open_record
    >>> _ = ecgfast.io.write(ecgfast.datasets.synthetic_ecg(60, 250).record, "holter.edf")
    >>> open_record("holter.edf").read(0, 2500).duration
    10.0
    """
    if channels is not None and not len(channels):
        raise InputError("channels is empty; name at least one, or leave it out")
    options = Options(
        None if fs is None else positive_number(fs, "fs (the sampling rate in hertz)"),
        None if unit is None else given_voltage(unit),
        None if channels is None else (channels,) if isinstance(channels, str) else tuple(map(str, channels)),
        bool(allow_uncalibrated),
    )
    with naming(path) as file:
        try:
            return open_by_content(file, options)
        except EcgfastError as error:
            if others := _other_wants(file, options, error):
                raise type(error)("; also, ".join([str(error), *others])) from None
            raise


def open_by_content(path: Path, options: Options) -> RecordFile:
    reader, file = identify(path)
    source: RecordFile = function(reader.function)(file, options)
    return replace(source, name=source.name or printable(file.stem))


def _other_wants(path: Path, options: Options, error: EcgfastError) -> list[str]:
    """Read the file again with stand-ins for the options that it lacks, so that one message names all."""
    wants = []
    while (stand_in := vars(error).get("stand_in")) and replace(options, **stand_in) != options:
        options = replace(options, **stand_in)
        try:
            open_by_content(path, options)
            break
        except EcgfastError as following:
            error = following
        if "stand_in" in vars(error):
            wants.append(str(error))
    return wants


@contextmanager
def naming(path: PathLike) -> Iterator[Path]:
    """Yield the absolute path, and put the given one ahead of any complaint about the file."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file name, not {type(path).__name__}; for an array use Record")
    try:
        yield Path(os.path.expanduser(path)).absolute()
    except EcgfastError as error:
        raise type(error)(printable(f"{os.fspath(path)}: {error}")) from error.__cause__

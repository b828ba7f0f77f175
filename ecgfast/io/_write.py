"""One way out for every format."""

from dataclasses import replace
from pathlib import Path

from ecgfast._base.errors import InputError
from ecgfast._base.extras import Extras, time_of_day
from ecgfast._base.storage import PathLike
from ecgfast.io._formats import WRITERS, Writer, function
from ecgfast.io._record_file import RecordFile
from ecgfast.record import Record


def write(
    record: Record | RecordFile,
    path: PathLike,
    *,
    format: str | None = None,
    extras: bool | None = None,
    dates: bool = False,
) -> list[Path]:
    """Write a recording as WFDB, EDF+, BDF+ or CSV, in bounded memory. Existing files are replaced.

    Stored integers are kept. Floats are rounded to 1 µV or finer, except in CSV.

    Parameters
    ----------
    record : Record or RecordFile
    path : str or path
    format : {"wfdb", "edf", "bdf", "csv"}, optional
        By default the suffix decides; ".hea", ".dat" and no suffix mean WFDB.
    extras : bool, optional
        Write the other channels and the annotations too: by default for a `Record`, which has them only
        if they were asked for, and not for a `RecordFile`. CSV takes only channels of the ECG's rate.
    dates : bool
        Write the date of the start, and not only its time of day. CSV takes neither.

    Returns
    -------
    list of Path
        The files written; for WFDB, the header, the samples, and then any annotation files.

    Examples
    --------
    >>> import numpy as np
    >>> import ecgfast
    >>> from ecgfast.io import write
    >>> record = ecgfast.datasets.synthetic_ecg(60, 250).record
    >>> _ = write(record, "copy.hea")
    >>> np.array_equal(ecgfast.read("copy").digital, record.digital)
    True
    """
    source = RecordFile.from_record(record)
    if not (isinstance(record, Record) if extras is None else extras):
        source = replace(source, _extras=Extras)
    if source.start_time is not None and not dates:
        source = replace(source, start_time=time_of_day(source.start_time))
    paths = output_paths(source, path, format)
    if not len(source):
        raise InputError("the record has no samples, so there is nothing to write")
    function(_writer(path, format).function)(source, *paths)
    return paths


def output_paths(source: RecordFile, path: PathLike, format: str | None = None) -> list[Path]:
    """The files that `write` would make."""
    writer = _writer(path, format)
    return function(writer.files)(source, Path(path)) if writer.files else [Path(path)]


def _writer(path: PathLike, format: str | None) -> Writer:
    for writer in WRITERS:
        if (
            Path(path).suffix.lower() in writer.suffixes
            if format is None
            else str(format).lower() == writer.name
        ):
            return writer
    if format is None:
        suffixes = _either([writer.suffixes[0] for writer in WRITERS])
        raise InputError(f"the suffix of {path} names no format; end it in {suffixes}")
    raise InputError(f"format must be {_either([repr(writer.name) for writer in WRITERS])}, not {format!r}")


def _either(choices: list[str]) -> str:
    return f"{', '.join(choices[:-1])} or {choices[-1]}"

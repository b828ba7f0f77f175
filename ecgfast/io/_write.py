"""One way out for every format."""

from pathlib import Path

from ecgfast._base.errors import InputError
from ecgfast._base.storage import PathLike
from ecgfast.io._source import RecordFile
from ecgfast.io.edf._writer import write_edf
from ecgfast.io.text._writer import write_csv
from ecgfast.io.wfdb._writer import check_record_name, write_wfdb
from ecgfast.record import Record

_BY_SUFFIX = {"": "wfdb", ".hea": "wfdb", ".dat": "wfdb", ".edf": "edf", ".bdf": "bdf", ".csv": "csv"}


def write(record: Record | RecordFile, path: PathLike, *, format: str | None = None) -> list[Path]:
    """Write a recording as WFDB, EDF+, BDF+ or CSV, in bounded memory. Existing files are replaced.

    Stored integers are kept. Floats are rounded to 1 µV or finer, except in CSV.

    Parameters
    ----------
    record : Record or RecordFile
    path : str or path
    format : {"wfdb", "edf", "bdf", "csv"}, optional
        By default the suffix decides; ".hea", ".dat" and no suffix mean WFDB.

    Returns
    -------
    list of Path
        The files written; for WFDB, the header and then the samples.
    """
    source, chosen, paths = RecordFile.from_record(record), _format(path, format), output_paths(path, format)
    if not len(source):
        raise InputError("the record has no samples, so there is nothing to write")
    if chosen == "wfdb":
        write_wfdb(source, *paths)
    elif chosen == "csv":
        write_csv(source, paths[0])
    else:
        write_edf(source, paths[0], 16 if chosen == "edf" else 24)
    return paths


def output_paths(path: PathLike, format: str | None = None) -> list[Path]:
    """The files that `write` would make."""
    target = Path(path)
    if _format(path, format) != "wfdb":
        return [target]
    name = target.stem if target.suffix.lower() in (".hea", ".dat") else target.name
    check_record_name(name)
    return [target.with_name(f"{name}.hea"), target.with_name(f"{name}.dat")]


def _format(path: PathLike, format: str | None) -> str:
    chosen = _BY_SUFFIX.get(Path(path).suffix.lower()) if format is None else str(format).lower()
    if chosen is None:
        raise InputError(f"the suffix of {path} names no format; end it in .hea, .edf, .bdf or .csv")
    if chosen not in _BY_SUFFIX.values():
        raise InputError(f"format must be 'wfdb', 'edf', 'bdf' or 'csv', not {format!r}")
    return chosen

"""Where the public databases are on this machine."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ecgfast._base.errors import InputError, MissingDataError
from ecgfast._base.storage import PathLike


@dataclass(frozen=True)
class Database:
    title: str
    project: str  # PhysioNet's name and version for it
    unzipped: str  # a pattern for the folder in PhysioNet's ZIP file
    records: str  # the folder of the records within it
    marker: str  # a pattern for a file that only that folder has


DATABASES = {
    "mitdb": Database(
        "MIT-BIH Arrhythmia Database",
        "mitdb/1.0.0",
        "mit-bih-arrhythmia-database-*",
        "",
        "[12][0-3][0-9].atr",
    ),
    "nstdb": Database(
        "MIT-BIH Noise Stress Test Database", "nstdb/1.0.0", "mit-bih-noise-stress-test-*", "", "em.hea"
    ),
    "ludb": Database(
        "Lobachevsky University Electrocardiography Database", "ludb/1.0.1", "lobachevsky-*", "data", "*.avf"
    ),
    "cinc2011": Database(
        "PhysioNet/CinC Challenge 2011, set A",
        "challenge-2011/1.0.0",
        "*challenge-2011*",
        "set-a",
        "RECORDS-acceptable",
    ),
    "cinc2017": Database(
        "PhysioNet/CinC Challenge 2017, training set",
        "challenge-2017/1.0.0",
        "*challenge-2017*",
        "",
        "REFERENCE-v3.csv",
    ),
}


def data_folder(root: PathLike | None = None) -> Path:
    """The folder of all databases: `root`, else `$ECGFAST_DATA`, else `~/.cache/ecgfast`."""
    return Path(root or os.environ.get("ECGFAST_DATA") or "~/.cache/ecgfast").expanduser()


def known_database(name: str) -> Database:
    if name not in DATABASES:
        raise InputError(f"there is no database {name!r}; choose from {', '.join(DATABASES)}")
    return DATABASES[name]


def database_folder(name: str, root: PathLike | None = None) -> Path:
    """The folder that holds the records of a database, in our layout or in one of PhysioNet's."""
    database, top = known_database(name), data_folder(root)
    for place in _places(name, top):
        for folder in (place / database.records, place):
            if any(folder.glob(database.marker)):
                return folder
    partial = top / name / database.records
    if partial.is_dir() and any(partial.iterdir()):
        return partial  # its loader names the file that is missing
    option = f" --data {root}" if root else ""
    raise MissingDataError(f"the database {name} is not in {top}; run: ecgfast fetch {name}{option}")


def _places(name: str, top: Path) -> Iterator[Path]:
    """Where `fetch`, wget, a sync of the bucket, wfdb's downloader or unzipping would have put it."""
    database = DATABASES[name]
    yield top / name
    for parent in (top, top / name):
        for mirror in ("", "physionet.org/files", "files"):
            yield parent / mirror / database.project
        yield parent / database.project.partition("/")[0]
        yield from sorted(parent.glob(database.unzipped))
    yield top

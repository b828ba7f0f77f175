"""The records that events are trained and scored on, and the fold of each one's patient."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ecgfast._base.storage import PathLike
from ecgfast.datasets._shared import database_folder
from ecgfast.datasets.databases import cinc2011, cinc2017, cudb, mitdb, nstdb, svdb, vfdb
from ecgfast.io import read
from ecgfast.record import Record

FOLDS = 5
PURE_NOISE = ("bw", "em", "ma")
_STRESSED = tuple(
    f"{source}e{decibels:02d}".replace("-", "_") for source in nstdb.SOURCES for decibels in nstdb.DECIBELS
)
_LONG_RECORDS = {
    "cudb": cudb.TRAINING_RECORDS,
    "vfdb": vfdb.TRAINING_RECORDS,
    "mitdb": mitdb.RECORDS,
    "svdb": svdb.TRAINING_RECORDS,
    "nstdb": (*PURE_NOISE, *_STRESSED),
}
DATABASES = (*_LONG_RECORDS, "cinc2017", "cinc2011")
_QUICK = {
    "cudb": ("cu01", "cu02", "cu04", "cu05", "cu07"),
    "vfdb": ("420", "425", "429", "611"),
    "mitdb": ("106", "119", "205", "232"),
    "svdb": ("800",),
    "nstdb": ("em",),
}
_QUICK_STRIPS = 101  # one in so many


@dataclass(frozen=True)
class Source:
    database: str
    name: str
    fold: int
    load: Callable[[], Record]
    marks: Path | None = None  # the record's path, if it has annotations
    is_noise: bool = False


def sources(data: PathLike | None, databases: Sequence[str], *, quick: bool = False) -> Iterator[Source]:
    """All of nstdb is in one fold, with the two patients under its noise."""
    folders = {database: database_folder(database, data) for database in databases}  # fails before any work
    every = _QUICK_STRIPS if quick else 1
    for database, folder in folders.items():
        if database == "cinc2017":
            for at, (path, label) in enumerate(zip(*cinc2017.labelled_records(data), strict=True)):
                if at % every == 0:
                    yield Source(database, path.stem, at % FOLDS, partial(read, path), None, label == "noisy")
        elif database == "cinc2011":
            for at, (record, grade) in enumerate(cinc2011.graded_records(data, every)):
                yield Source(database, record.name, at % FOLDS, partial(_as_is, record), None, not grade)
        else:
            names = _LONG_RECORDS[database]
            for name in _QUICK[database] if quick else names:
                is_noise, patient = name in PURE_NOISE, "201" if name == "202" else name
                fold = 0 if database == "nstdb" or name in nstdb.SOURCES else names.index(patient) % FOLDS
                path = folder / name
                yield Source(database, name, fold, partial(read, path), None if is_noise else path, is_noise)


def _as_is(record: Record) -> Record:
    return record

"""Set A of the PhysioNet/Computing in Cardiology Challenge 2011: 12-lead strips, graded for quality."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import FormatError, MissingDataError
from ecgfast._base.storage import PathLike
from ecgfast.datasets._database import Database
from ecgfast.datasets._folders import database_folder
from ecgfast.io import read
from ecgfast.quality._shared import STANDARD_LEADS
from ecgfast.record import Record

DATABASE = Database(
    title="PhysioNet/CinC Challenge 2011, set A",
    project="challenge-2011/1.0.0",
    wanted=r"\d+\.(txt|hea|dat)|RECORDS",
    unzipped="*challenge-2011*",
    marker="RECORDS-acceptable",
    records="set-a",
    archive="set-a.tar.gz",
    loose=("set-a/RECORDS-acceptable", "set-a/RECORDS-unacceptable"),
)

FS = 500.0
GAIN = 200.0


def graded_records(root: PathLike | None = None, every: int = 1) -> Iterator[tuple[Record, bool | None]]:
    """Each record, or one in `every`, by name, and whether it is acceptable: None where it has no grade."""
    folder = database_folder("cinc2011", root)
    grades = {
        name: acceptable
        for acceptable, listing in ((True, "RECORDS-acceptable"), (False, "RECORDS-unacceptable"))
        for name in _existing(folder / listing).read_text().split()
    }
    names = {*grades, *(path.stem for path in folder.glob("[0-9]*") if path.suffix in (".txt", ".hea"))}
    for name in sorted(names)[::every]:
        # As int32, the converter's lowest value stays a saturated sample and does not mark a missing one.
        stored = _stored_samples(folder / f"{name}.txt").astype(np.int32, copy=False)
        yield Record(stored, FS, STANDARD_LEADS, gain=GAIN, name=name), grades.get(name)


def _stored_samples(path: Path) -> NDArray[Any]:
    """PhysioNet serves each record as text and in WFDB form."""
    header = path.with_suffix(".hea")
    if not path.is_file() and header.is_file() and (stored := read(header).digital) is not None:
        return stored
    lines = _existing(path).read_text(errors="replace").split()
    try:
        return np.loadtxt(lines or ["empty"], np.int32, delimiter=",", usecols=range(1, 13), ndmin=2)
    except ValueError as error:
        raise FormatError(f"{path} is damaged ({error}); fetch it again") from error


def _existing(path: Path) -> Path:
    if not path.is_file():
        raise MissingDataError(f"{path} is missing; run: ecgfast fetch cinc2011")
    return path

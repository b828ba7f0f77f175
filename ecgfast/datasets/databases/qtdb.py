"""The QT Database (Laguna et al., PhysioNet): Holter leads with a cardiologist's waves on some beats."""

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import MissingDataError
from ecgfast._base.storage import PathLike
from ecgfast.datasets._database import Database
from ecgfast.datasets._folders import database_folder
from ecgfast.datasets.databases.ludb import MarkedLead, marked_waves
from ecgfast.io import read

DATABASE = Database(
    title="QT Database",
    project="qtdb/1.0.0",
    wanted=r"sele?\d+\.(hea|dat|q1c|q2c)",
    unzipped="qt-database-*",
    marker="sel*.q1c",
)

RATE = 250.0
# One patient each: cuts of MIT-BIH records, and the records of sudden death.
TRAINING_RECORDS = tuple(
    f"sel{number}"
    for number in (100, 102, 103, 104, 114, 116, 117, 123, 213, 221, 223, 230, 231, 232, 233, *range(30, 53))
)
_MARGIN = round(20 * RATE)


def record_names(root: PathLike | None = None) -> list[str]:
    """Those that are on this machine."""
    return sorted(path.stem for path in database_folder("qtdb", root).glob(DATABASE.marker))


def both_opinions(root: PathLike | None = None) -> list[list[dict[str, NDArray[np.int64]]]]:
    """The waves of the first and of the second cardiologist, in each record that both marked."""
    paths = sorted(database_folder("qtdb", root).absolute().glob("sel*.q2c"))
    return [[marked_waves(path, extension) for extension in ("q1c", "q2c")] for path in paths]


def marked_leads(name: str, root: PathLike | None = None) -> list[MarkedLead]:
    """The marked part of both leads. They share their marks, which were made with both in view."""
    path = database_folder("qtdb", root).absolute() / name
    if not path.with_suffix(".q1c").is_file():
        raise MissingDataError(f"record {name} is not in {path.parent}; run: ecgfast fetch qtdb")
    waves = marked_waves(path, "q1c")
    first, last = waves["qrs"][[0, -1], 1].tolist()
    start = max(0, first - _MARGIN)
    for rows in waves.values():
        rows[rows >= 0] -= start
    return [MarkedLead(x.copy(), waves) for x in read(path).signal[start : last + _MARGIN].T]

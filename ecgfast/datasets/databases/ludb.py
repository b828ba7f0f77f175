"""The Lobachevsky University database (Kalyakulina et al., PhysioNet): twelve leads with their waves."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import FormatError, MissingDataError
from ecgfast._base.storage import PathLike
from ecgfast.datasets._database import Database
from ecgfast.datasets._folders import database_folder
from ecgfast.datasets.databases.mitdb import BEAT_SYMBOLS
from ecgfast.io import read
from ecgfast.io._shared import annotation_columns

DATABASE = Database(
    title="Lobachevsky University Electrocardiography Database",
    project="ludb/1.0.1",
    wanted=r"data/\d+\.\w+|ludb\.csv",
    unzipped="lobachevsky-*",
    marker="*.avf",
    records="data",
)

TUNING_HALF = tuple(range(1, 201, 2))
TEST_HALF = tuple(range(2, 201, 2))
RATE = 500.0
_PEAK_SYMBOLS = {"p": ("p",), "qrs": BEAT_SYMBOLS, "t": ("t",)}


@dataclass(frozen=True)
class MarkedLead:
    """`waves` maps "p", "qrs" and "t" to rows of (onset, peak, offset); a bound not marked is -1."""

    x: NDArray[np.float64]
    waves: dict[str, NDArray[np.int64]]

    @property
    def span(self) -> tuple[int, int]:
        """The first and last mark. The beats at both ends of a record are not marked."""
        marks = np.concatenate([rows[rows >= 0] for rows in self.waves.values()])
        return int(marks.min()), int(marks.max())


def marked_leads(number: int, root: PathLike | None = None) -> list[MarkedLead]:
    """The twelve leads of a record, in their standard order."""
    path = database_folder("ludb", root).absolute() / str(number)
    if not path.with_suffix(".hea").is_file():
        raise MissingDataError(f"record {number} is not in {path.parent}; run: ecgfast fetch ludb")
    record = read(path)
    return [
        MarkedLead(np.ascontiguousarray(x), marked_waves(path, name.lower()))
        for x, name in zip(record.signal.T, record.leads, strict=True)
    ]


def marked_waves(path: Path, extension: str) -> dict[str, NDArray[np.int64]]:
    """The waves in an annotation file, where brackets stand around the symbol of each peak."""
    file = path.with_suffix(f".{extension}")
    if not file.is_file():
        raise MissingDataError(f"there is no annotation file {file}; fetch its database again")
    if (marks := annotation_columns(file.read_bytes())) is None:
        raise FormatError(f"{file} is cut short; fetch its database again")
    positions, symbols = np.concatenate(([-1], marks[0], [-1])), np.concatenate(([""], marks[1], [""]))
    waves = {}
    for wave, peak_symbols in _PEAK_SYMBOLS.items():
        at = np.flatnonzero(np.isin(symbols, peak_symbols))
        onsets = np.where(symbols[at - 1] == "(", positions[at - 1], -1)
        offsets = np.where(symbols[at + 1] == ")", positions[at + 1], -1)
        waves[wave] = np.column_stack((onsets, positions[at], offsets))
    return waves
